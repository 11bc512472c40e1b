"""Brushless and belt-driven sets: from the nameplate alone, and after `tune`. And flicker."""

import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.alternators import FIRMWARE
from benchmarks.support import met, plant, table
from simulator.scenarios.flicker import pst
from simulator.scenarios.setups import load_firmware
from tests.failures import ONE_COUNT
from tests.family import Member, drawn, first_run, tune, tuned_run
from tests.steps import played
from tests.support import scenario

DRAWS = 60
CORNERS = (
    Member("village", 0.2, None, (2, 0.15, 0.3)),
    Member("village", 2, (0.1, 8, 4), (2, 0.13, 0)),
    Member("pico", 0.2),
    Member("pico", 2, (0.1, 8, 4)),
)


def judged(member, flash=None):
    first, result = first_run(member, flash), tune(member, flash)
    options = {"instants": 1, "loads_pct": ()} if flash else {}
    return member, first, None if result.problem else tuned_run(member, result, flash, **options)


def on_firmware(member):
    return judged(member, load_firmware(FIRMWARE))


def flicker(job):
    file, script = plant(job[0], sensors=ONE_COUNT), scenario(9, load_pct=job[1])
    trace = played(file, script, flash=load_firmware(FIRMWARE))[1]
    return pst([truth.voltage_v for truth in trace if truth.time_s > 3], file.design.half_cycle_s)


def report(title, results):
    firsts, tuned = [each[1] for each in results], [each[2] for each in results if each[2]]
    rows = [
        ("Hold from the nameplate", f"{sum(run.holds for run in firsts)} of {len(results)}"),
        ("Trips and sheds", sum(len(run.trips) + run.sheds for run in firsts)),
        ("Worst peak from the nameplate", f"{max(run.peak_pct for run in firsts):.1f} %"),
        ("Worst overshoot of a start", f"{max(run.overshoot_pct for run in firsts):.1f} %"),
        ("Worst error from 8 s on", f"{max(run.late_error_pct for run in firsts):.2f} %"),
        ("Confirmed by `tune`", len(tuned)),
        ("Meet every target after it", sum(not run.misses for run in tuned)),
        ("Worst peak after it", f"{max(run.peak_pct for run in tuned):.1f} %"),
        ("Worst recovery after it", f"{max(run.recovery_s for run in tuned):.1f} s"),
        ("Longest `tune`", f"{max(run.duration_s for run in tuned):.0f} s"),
    ]
    table(title, ("", ""), rows)
    for member, first, run in results:
        if not first.holds:
            print(member, first)
        if not run or run.misses:
            print(member, run and run.misses, run)


def main() -> None:
    parts = sys.argv[1:] or ("averaged", "firmware", "flicker")
    with ProcessPoolExecutor() as pool:
        if "averaged" in parts:
            report("The averaged model", list(pool.map(judged, map(drawn, range(DRAWS)))))
        if "firmware" in parts:
            report("Corners, on the firmware", list(pool.map(on_firmware, CORNERS)))
        if "flicker" in parts:
            rows = []
            for preset in ("village", "pico", "lab", "peltric"):
                worst = max(pool.map(flicker, [(preset, 30), (preset, 80)]))
                rows.append((preset, f"{worst:.2f}", met(worst <= 0.35)))
            table("Flicker at a steady load", ("Plant", "Pst", "0.35"), rows)


if __name__ == "__main__":
    main()
