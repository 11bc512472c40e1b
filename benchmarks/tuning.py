"""How near `tailrace tune` comes to plants whose inertia and stages differ from their file."""

from benchmarks.support import met, plant, table
from commissioning.tuning.experiment import Experiment
from commissioning.tuning.identify import identify
from firmware_bridge.address import Address
from firmware_bridge.errors import RunError
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import virtual

INERTIAS_S = (0.15, 0.3, 0.5, 1, 2)
LINKS = {"serial": Address("serial"), "Modbus RTU": Address("modbus-rtu")}


def main() -> None:
    rows = []
    for preset in ("village", "pico", "lab"):
        file = plant(preset)
        stages_w = [s.power_w * (1.05, 0.92)[i % 2] for i, s in enumerate(file.ballast.stages)]
        for name, address in LINKS.items():
            errors = []
            for seed, inertia_s in enumerate(2 * INERTIAS_S):
                stages = [{"power_w": power_w} for power_w in stages_w]
                true = plant(preset, rating={"inertia_s": inertia_s}, ballast={"stages": stages})
                setup = virtual(
                    file, Start(load_pct=(50, 30)[seed // 5]), seed, address, true.model
                )
                link = setup.connect()
                experiment = Experiment(file.design, setup.settings, link, setup.clock, setup.pause)
                try:
                    trace = experiment.run()
                except RunError as error:
                    print(f"{preset}, {name}, H = {inertia_s} s: {error}")
                    continue
                found = identify(file.design, trace)
                wrong = [abs(a / b - 1) for a, b in zip(found.stages_w, stages_w, strict=True) if a]
                errors.append(
                    (
                        abs(found.inertia_s / inertia_s - 1),
                        max(wrong, default=0),
                        trace.duration_s,
                        trace.peak_pu,
                    )
                )
            inertia, stage, seconds, peak = map(max, zip(*errors, strict=True))
            good = met(inertia < 0.1 and seconds < 120)
            rows.append(
                (
                    preset,
                    name,
                    f"{inertia:.1%}",
                    f"{stage:.1%}",
                    f"{seconds:.0f} s",
                    f"{peak:.1%}",
                    good,
                )
            )
    header = ("Plant", "Link", "Inertia error", "Stage error", "Time", "Deviation", "10 %, 120 s")
    table("Tuning, worst of ten runs", header, rows)


if __name__ == "__main__":
    main()
