"""The swing between two sets, beside the eigenvalue that ANDES finds for it."""

import logging

import andes
import numpy as np

from benchmarks.support import table
from tests.pairs import Run, drawn, swing
from tests.support import NO_NOISE

SEEDS = [seed for seed in range(16) if seed % 4 != 3]  # Those with the alternator's own AVR.


def theirs(files) -> float:
    """GENROU with no damper circuits, and SEXS. That has no droop kit.

    The load is a shunt, which lags as the triac does.
    """
    system, base_w = andes.System(no_output=True, default_config=True), files[0].rating.power_w
    line, pair = files[0].tie.line, Run(files, (50, 50))
    pair.run(1.5)
    for bus, (file, true) in enumerate(zip(files, pair.true, strict=True)):
        machine, avr, size = file.generator, file.avr, file.rating.power_w / base_w
        of_rating = file.rating.power_w / machine.rating_va
        system.add("Bus", idx=bus, Vn=1)
        system.add("PV" if bus else "Slack", idx=bus, bus=bus, Vn=1, v0=1, p0=size)
        system.add("Shunt", bus=bus, Vn=1, g=size, b=-size * pair.plants[bus].last_ballast.b)
        subtransient = 0.999 * machine.xd_transient_pu
        system.add(
            "GENROU",
            **{"idx": f"set {bus}", "bus": bus, "gen": bus, "Sn": 100 * size / of_rating},
            **{"Vn": 1, "fn": 50, "ra": 0, "xl": 0.05, "M": 2 * true.rating.inertia_s * of_rating},
            **{"D": of_rating / (file.turbine.runaway_ratio - 1)},
            **{"xd": machine.xd_pu, "xd1": machine.xd_transient_pu, "xd2": subtransient},
            **{"xq": machine.xq_pu, "xq1": machine.xq_transient_pu, "xq2": subtransient},
            **{"Td10": machine.td_open_s, "Tq10": machine.tq_open_s, "Td20": 1e-4, "Tq20": 1e-4},
            **{"S10": machine.saturation_10, "S12": machine.saturation_12},
        )
        lead = avr.integral_time_s / 1000
        system.add("SEXS", syn=f"set {bus}", TATB=lead, TB=1000, K=avr.gain / lead, TE=1e-3)
    system.add("Line", bus1=0, bus2=1, Vn1=1, Vn2=1, r=line.real, x=line.imag)
    system.setup()
    system.PFlow.run()
    system.EIG.run()
    rates, shapes = np.linalg.eig(np.array(system.EIG.As))
    speeds = [list(system.EIG.x_name).index(f"omega GENROU set {bus}") for bus in (0, 1)]
    slip = np.zeros(len(rates))
    slip[speeds] = 1, -1
    residues = abs(slip @ shapes * np.linalg.solve(shapes, slip))
    return rates[np.argmax(residues * (rates.imag > 1))].imag / 2 / np.pi


def main() -> None:
    andes.config_logger(logging.ERROR, file=False)
    rows = []
    for seed in SEEDS:
        files = drawn(seed, sensors=NO_NOISE, parallel={"droop_kit": False})
        ours, other = swing(files, "fixed", 1e-5)[1], theirs(files)
        rows.append((seed, f"{other:.2f}", f"{ours / other - 1:+.1%}"))
    table("The swing's frequency", ("Seed", "ANDES, Hz", "Tailrace"), rows)


if __name__ == "__main__":
    main()
