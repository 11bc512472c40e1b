"""The law on real alternators: the reflex's peaks, inertia, and a sweep of machines."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.support import met, table
from firmware_bridge.address import Address
from simulator.scenarios.setups import load_firmware
from tests.machines import CORNERS, SOFTEST, drawn, judged
from tests.steps import plain_device, stepped, usb_bridge
from tests.support import plant

FIRMWARE = Path(__file__).parents[1] / "firmware" / "build" / "tailrace.elf"
TARGETS = {"village": (1.3, 0.4), "pico": (3.2, 0.7)}
LINKS = {
    "Serial, 115200 baud": {},
    "With 4 ms of USB delay": {"prepare": usb_bridge},
    "Modbus RTU, 9600 baud": {"address": Address("modbus-rtu", baud=9600)},
    "Host dead": {"host_dead": True},
}
ONE_BANK_W = {"village": 28800, "pico": 2400}
AT_60_HZ = {"rating": {"frequency_hz": 60, "rpm": 1800}}
INERTIAS_S = (0.2, 0.5, 1, 2, 5)
MACHINES = 1000


def on_waveforms(job):
    preset, tables, options = job
    return stepped(plant(preset, **tables), **{"flash": load_firmware(FIRMWARE)} | options)


def corner(machine):
    return judged(machine, load_firmware(FIRMWARE))


def cells(answer):
    figures = (answer.rejection_pct, answer.acceptance_pct, answer.recovery_s)
    return [*(f"{figure:.2f}" for figure in figures), ", ".join(answer.alarms)]


def steps(pool) -> None:
    header = ("Rejection, %", "Acceptance, %", "Recovery, s", "Alarms")
    rows = []
    for preset, (peak_pct, recovery_s) in TARGETS.items():
        answers = pool.map(on_waveforms, [(preset, {}, options) for options in LINKS.values()])
        for name, answer in zip(LINKS, answers, strict=True):
            good = answer.peak_pct <= peak_pct and answer.recovery_s <= recovery_s
            rows.append((preset, name, *cells(answer), met(good)))
        mega = {"flash": load_firmware(FIRMWARE.parent / "mega" / FIRMWARE.name)}
        bank = {"ballast": {"fine_w": ONE_BANK_W[preset], "stages": []}}
        jobs = {"On a Mega": ({}, mega), "One bank": (bank, {"gap_s": 3})}
        if preset == "village":
            jobs |= {"On a Mega, at 60 Hz": (AT_60_HZ, mega), "At 60 Hz": (AT_60_HZ, {})}
        answers = pool.map(on_waveforms, [(preset, *job) for job in jobs.values()])
        rows += [(preset, name, *cells(a), "") for name, a in zip(jobs, answers, strict=True)]
        rows.append((preset, "Averaged model", *cells(stepped(plant(preset))), ""))
    for name, shaft_speed in (("crossings", False), ("shaft speed", True)):
        answer = stepped(plant(), prepare=partial(plain_device, shaft_speed=shaft_speed))
        good = answer.peak_pct <= 2.25 and answer.recovery_s <= 0.6
        rows.append(("village", f"No reflex, on {name} (averaged)", *cells(answer), met(good)))
    table("Steps of 90 %", ("Plant", "Link", *header, ""), rows)


def inertia(pool) -> None:
    rows = []
    for preset in TARGETS:
        jobs = [(preset, {"rating": {"inertia_s": h}}, {}) for h in INERTIAS_S]
        for h, answer in zip(INERTIAS_S, pool.map(on_waveforms, jobs), strict=True):
            most_pct = max(0.7 / h, 0.3)
            rows.append(
                (preset, h, f"{most_pct:.2f}", *cells(answer), met(answer.peak_pct <= most_pct))
            )
    table(
        "Inertia",
        ("Plant", "H, s", "Target, %", "Rejection", "Acceptance", "Recovery", "", ""),
        rows,
    )


def sweep(pool) -> None:
    groups = {
        "Averaged": list(pool.map(judged, map(drawn, range(MACHINES)), chunksize=10)),
        "Corners, on waveforms": list(pool.map(corner, CORNERS)),
        "The softest, on waveforms": list(pool.map(corner, SOFTEST)),
    }
    rows = [
        (
            name,
            len(results),
            sum(result.hunts for result in results),
            sum(bool(result.alarms) for result in results),
            f"{max(result.band_pct for result in results):.2f} %",
        )
        for name, results in groups.items()
    ]
    table("Machines", ("Model", "Plants", "Hunting", "Any alarm", "Worst band"), rows)
    for results in groups.values():
        print(*(result for result in results if result.hunts or result.alarms), sep="\n")


def main() -> None:
    with ProcessPoolExecutor() as pool:
        for part in (steps, inertia, sweep):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(pool)


if __name__ == "__main__":
    main()
