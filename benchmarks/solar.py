"""A solar inverter under an hour of passing clouds, a step in the sun, and a BMS that opens."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from benchmarks.feeders import MEGA
from benchmarks.support import table
from firmware_bridge.solar import PROFILES
from simulator.scenarios.setups import load_firmware
from tests.lithium import bank
from tests.sun import clouded, sized, step_peaks_pct, sunny
from tests.support import run, scenario


def hour(job):
    seed, (profile, is_sized) = job
    file = sized(profile, 0.6) if is_sized else sunny(profile)
    day = clouded(file, seed)
    figures = (f"{day.rise_pct:.1f}", f"{day.curtailed_share:.0%}")
    return profile, f"{file.ballast.total_w / 240:.0f}", *day[:3], *figures


def step(job):
    host, flash = job
    of_sun, of_load = step_peaks_pct(sunny(stages=6), host, 5, flash=flash)
    model = "Mega" if flash else "Averaged"
    return model, host, f"{of_sun:.2f}", f"{of_load:.2f}", f"{of_sun / of_load:.2f}"


def opened(job):
    cells, emf_pu, la_s, charge_pct = job
    opens = {"at_s": 1, "faults": {"battery_disconnected": True}}
    script = scenario(3, opens, charge_pct=charge_pct, load_pct=0)
    return run(bank(cells, emf_pu=emf_pu, la_s=la_s), script)[0].voltage.rise_pct


def main() -> None:
    parts = sys.argv[1:] or ("clouds", "steps", "bms")
    with ProcessPoolExecutor() as pool:
        if "clouds" in parts:
            jobs = [*product(PROFILES, [False]), *product(("ieee1547", "vde4105"), [True])]
            header = (
                "Profile",
                "Ballast, %",
                "Trips",
                "Its trips",
                "Alarms",
                "Rise, %",
                "Curtailed",
            )
            table("An hour of clouds", header, pool.map(hour, enumerate(jobs)))
        if "steps" in parts:
            jobs = product(("on", "off"), (None, load_firmware(MEGA)))
            header = ("Model", "Host", "Sun, %", "Load, %", "Ratio")
            table("A step of 60 %", header, pool.map(step, jobs))
        if "bms" in parts:
            jobs = product((4, 8, 15, 16), (1.3, 1.9, 4), (0.002, 0.01), (50, 97, 98.5, 99))
            table("A BMS opens", ("Worst rise, %",), [(f"{max(pool.map(opened, jobs)):.1f}",)])


if __name__ == "__main__":
    main()
