"""The Mega: the faults of one phase, and the button on both boards."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from benchmarks.alternators import FIRMWARE
from benchmarks.support import met, table
from simulator.scenarios.setups import load_firmware
from tests.local import from_trip_to_running
from tests.phases import burnt_on, one_phase_fails

BUILDS = {"Uno": FIRMWARE, "Mega": FIRMWARE.parent / "mega" / FIRMWARE.name}
PRESETS = ("village", "pico", "lab", "dc-bench", "peltric", "battery")
FAULTS = (
    *({"phase_open": phase} for phase in "abc"),
    {"neutral_open": True},
    *({"voltage_sensor_pct": pct, "sensor_phase": p} for pct in (0, 150) for p in "ab"),
    *({f"{name}_sensor_pct": 0, "sensor_phase": "c"} for name in ("consumer", "ballast")),
)
HEATERS = (("a", 2), ("b", 4), ("c", "fine"), ("b", 3, "stuck_on"))


def fault(job):
    start = {"load_pct": 70, "phase_shares": [105, 0, 105]} if "neutral_open" in job[0] else {}
    return one_phase_fails(load_firmware(BUILDS["Mega"]), *job, **start)


def heater(job):
    return burnt_on(load_firmware(BUILDS["Mega"]), *job[:2], 27, *job[2:])


def button(job):
    return from_trip_to_running(job[1], load_firmware(BUILDS[job[0]]))


def main() -> None:
    parts = sys.argv[1:] or ("faults", "heaters", "button")
    with ProcessPoolExecutor() as pool:
        if "faults" in parts:
            jobs = list(product(FAULTS, ("on", "off")))
            rows = [
                (*job, f"{seconds:.2f}", ", ".join(trips), met(seconds <= 0.5))
                for job, (seconds, trips) in zip(jobs, pool.map(fault, jobs), strict=True)
            ]
            table("One phase", ("Fault", "Host", "Over +20 %, s", "Trips", ""), rows)
        if "heaters" in parts:
            rows = zip(HEATERS, pool.map(heater, HEATERS), strict=True)
            table("One heater, after 27 s", ("Fault", "Alarms"), list(rows))
        if "button" in parts:
            jobs = list(product(BUILDS, PRESETS))
            rows = [(*job, met(ok)) for job, ok in zip(jobs, pool.map(button, jobs), strict=True)]
            table("From a trip to running, by the button", ("Board", "Plant", ""), rows)


if __name__ == "__main__":
    main()
