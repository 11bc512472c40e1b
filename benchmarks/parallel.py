"""Seeded pairs of plants on a tie: how they join, share, swing, take a step and part."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from benchmarks.support import table
from tests.pairs import PARTINGS, Run, drawn, parted, quiet, step_peaks_pct, swing

PAIRS, PARTED_PAIRS = 40, 12


def joined(seed):
    pair = Run(drawn(seed), joined=False, seed=seed)
    time_s = pair.join()
    if not pair.bus.closings:
        return seed, f"refused: {pair.alarm(0)}", *[""] * 5
    _, angle_deg, slip_hz = pair.bus.closings[0]
    gaps = []
    for hosts, wait_s in ((True, 60), (False, 10)):
        for side in (0, 1):
            pair.host(side, hosts)
        pair.run(wait_s)
        own, far = pair.shares()
        gaps.append(f"{100 * abs(own - far):.1f}")
    found = sorted({*pair.trips, *pair.alarms}) or ""
    return seed, f"{time_s:.0f}", f"{abs(angle_deg):.1f}", f"{abs(slip_hz):.3f}", *gaps, found


def swung(seed):
    (fixed, hertz), *others = (swing(quiet(seed), each) for each in ("fixed", "hosts", "boards"))
    return seed, f"{hertz:.1f}", f"{fixed:.1f}", *(f"{rate / fixed:.3f}" for rate, _ in others)


def stepped(seed):
    peaks = [step_peaks_pct(drawn(seed), side, seed % 3 > 0) for side in (0, 1)]
    return seed, *(f"{peak:.2f}" for both in peaks for peak in both)


def ended(job):
    how, hosts, seed = job
    return parted(drawn(seed), how, hosts, (80, 30) if seed % 2 else (30, 80), seed)


def main() -> None:
    parts = sys.argv[1:] or ("joins", "swings", "steps", "partings")
    with ProcessPoolExecutor() as pool:
        if "joins" in parts:
            header = ("Seed", "Join, s", "°", "Hz", "Shares apart, %", "With no hosts", "Alarms")
            table("Joining and sharing", header, pool.map(joined, range(PAIRS)))
        if "swings" in parts:
            header = ("Seed", "Hz", "Decay with fixed ballasts, /s", "With hosts", "With none")
            table("The swing", header, pool.map(swung, range(PAIRS)))
        if "steps" in parts:
            header = ("Seed", "The smaller, joined", "Alone", "The larger, joined", "Alone")
            table("A step's peak beyond the droop, %", header, pool.map(stepped, range(PAIRS)))
        if "partings" in parts:
            rows = []
            for how, hosts in product(PARTINGS, (True, False)):
                found = pool.map(ended, [(how, hosts, seed) for seed in range(PARTED_PAIRS)])
                rows.append((how, hosts, {seed: each for seed, each in enumerate(found) if each}))
            table(f"Parting, in {PARTED_PAIRS} pairs", ("By", "Hosts", "What went wrong"), rows)


if __name__ == "__main__":
    main()
