"""Feeders that share too little water, and a mill that is started on one of them."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

from benchmarks.alternators import FIRMWARE
from benchmarks.support import table
from simulator.scenarios.setups import load_firmware
from tests.dry_season import drawn
from tests.motors import mill_plant, milled

SEEDS = 24
MEGA = Path("firmware/build/mega/tailrace.elf")
EXCITERS_S, MOTORS_PCT = (0, 0.15, 0.3), (5, 10, 15, 20, 25, 30, 45, 60)


def dry_season(pool) -> None:
    seasons = list(pool.map(drawn, range(SEEDS)))
    rows = [
        (
            seed,
            len(each.on_s),
            f"{each.energy_share:.1%}",
            f"{each.share_with_turns:.1%}",
            f"{each.unfairness:.0%}",
            each.closings_per_hour,
            each.trips or "none",
        )
        for seed, each in enumerate(seasons)
    ]
    header = ("Seed", "Feeders", "Of the best", "With turns", "Lead", "Closings an hour", "Trips")
    table("The dry season", header, rows)


def milling(job):
    board, firmware, host, exciter_s, *case = job
    file, flash = (
        mill_plant(exciter_s, board={"arduino": board}),
        firmware and load_firmware(firmware),
    )
    return milled(file, case[0], host, *case[1:], flash=flash)


def mills(pool, emulated: bool) -> None:
    cases = list(product(EXCITERS_S, MOTORS_PCT, (1, 4), (0.5, 2, 5)))
    if emulated:
        cases = list(product((0, 0.15), (5, 15, 20, 30, 60), (4,), (2,)))
    rows = []
    for (board, firmware), host in product((("mega", MEGA), ("uno", FIRMWARE)), ("on", "off")):
        jobs = [(board, firmware if emulated else None, host, *case) for case in cases]
        runs = list(pool.map(milling, jobs))
        wrong = [case for case, run in zip(cases, runs, strict=True) if not run.is_right]
        counts = (sum(run.started for run in runs), sum(bool(run.trips) for run in runs))
        high_s = max(run.high_s for run in runs)
        rows.append((board, host, len(runs), *counts, f"{high_s:.2f}", len(wrong), wrong[:6] or ""))
    header = ("Board", "Host", "Cases", "Started", "Tripped", "Over +20 %, s", "Wrong", "Such as")
    table(f"A mill, on {'the firmware' if emulated else 'the averaged model'}", header, rows)


def main() -> None:
    parts = sys.argv[1:] or ("season", "mills", "firmware")
    with ProcessPoolExecutor() as pool:
        if "season" in parts:
            dry_season(pool)
        if "mills" in parts:
            mills(pool, emulated=False)
        if "firmware" in parts:
            mills(pool, emulated=True)


if __name__ == "__main__":
    main()
