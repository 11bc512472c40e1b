"""The forebay and the flow valve: a stream that falls, a dry day, steps, and the loop's speed."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from math import exp
from random import Random

from benchmarks.support import met, resident_mb, table
from simulator.plant.water.course import Watercourse
from tailrace import simulate
from tests.steps import stepped
from tests.support import plant, scenario
from tests.water import drawn, fall, flowed, watered

PLANTS, DAY_S = 40, 86400
STREAM, POND_S, PEAK = 0.45, 7200, 0.9


def falls(pool) -> None:
    found = list(pool.map(fall, range(PLANTS)))
    table(
        "A stream that falls", ("Seed", *found[0]._fields), ((i, *f) for i, f in enumerate(found))
    )


def step_ratio(seed):
    """With the valve holding a stream of 95 %, and with the same flow set by hand."""
    file, _, _ = drawn(seed)
    fixed = file.model_dump(exclude={"forebay", "flow_valve"}, exclude_none=True)

    def stream(setup):
        setup.plant.course.basin.stream = 0.97

    return (
        stepped(file, 3, 3, prepare=stream).peak_pct / stepped(type(file)(**fixed), 3, 3).peak_pct
    )


def demand() -> list[float]:
    """Each minute's: a night of 20 %, a day of 25 %, a breakfast, and four hours at the peak."""
    random, drift, found = Random(1), 0.0, []
    for minute in range(1440):
        hour, drift = minute / 60, 0.9 * drift + random.gauss(0, 0.01)
        base = (0.25 if 6 <= hour < 22 else 0.2) + 0.15 * exp(-(((hour - 7) / 1.2) ** 2))
        evening = max(min((hour - 17.5) / 0.5, 1, (22 - hour) / 0.5), 0)
        found.append(min(base + (PEAK - base) * evening + drift, 0.96))
    return found


def foreseen(works, loads) -> float:
    """With no reserve and no waste, a kilowatt-hour now is as good as one later."""
    full_s = works.store_s + works.forebay.freeboard_m * works.seconds_per_m
    stored_s, energy = works.store_s, 0.0
    for load in loads:
        flow = min(works.flow_for(load), STREAM + stored_s / 60)
        stored_s = min(stored_s + 60 * (STREAM - flow), full_s)
        energy += 60 * works.power_of(flow)
    return energy


def pond(stroke_s):
    return watered(POND_S, stroke_s, turbine={"type": "crossflow"}, forebay={"save_water": True})


def dry_day():
    file, loads, memory_mb = pond(30), demand(), []
    events = [{"at_s": 60 * minute, "load_pct": 100 * load} for minute, load in enumerate(loads)]

    def weigh(setup, trial):
        for time_s in (3600, DAY_S):
            setup.plant.at(time_s, lambda: memory_mb.append(resident_mb()))

    script = scenario(DAY_S, *events, load_pct=100 * loads[0], stream_pct=100 * STREAM)
    run = flowed(file, script, weigh, every_s=60)
    share = run.energy / file.rating.power_w / foreseen(file.water, loads)
    print(f"\n{run.trial.verdict().sheds} sheds, and the alarms {list(run.trial.alarms)}.")
    print("MB after an hour and after the day:", *(f"{mb:.1f}" for mb in memory_mb))
    return (
        "Tailrace",
        f"{share:.1%}",
        f"{run.water.valve_starts / 24:.1f}",
        f"{run.water.air_s / 3600:.1f}",
    )


def left_alone(name, opening):
    """The water alone. Consumers are given all the power that there is, which flatters it."""
    works, loads, energy = pond(None).water, demand(), 0.0
    course = Watercourse(works)
    course.basin.stream, course.basin.level_m = STREAM, works.forebay.level_m
    course.settle(opening)
    for second in range(DAY_S):
        course.advance(opening, 1)
        energy += min(course.power, loads[second // 60])
    return name, f"{energy / foreseen(works, loads):.1%}", 0, f"{course.basin.air_s / 3600:.1f}"


def speed(file, **start) -> float:
    times_s = []
    for _ in range(3):
        started = time.process_time()
        simulate(file, scenario(97, load_pct=40, **start))
        times_s.append(time.process_time() - started)
    return 100 / min(times_s)


def main() -> None:
    parts = sys.argv[1:] or ("speed", "falls", "steps", "day")
    if "speed" in parts:
        plain, wet = speed(plant()), speed(drawn(3)[0], stream_pct=60)
        row = (f"{plain:.0f}", f"{wet:.0f}", met(wet >= 80))
        table("Times real time", ("`village`", "With its water", "80"), [row])
    with ProcessPoolExecutor() as pool:
        if "falls" in parts:
            falls(pool)
        if "steps" in parts:
            worst = max(pool.map(step_ratio, range(PLANTS)))
            table(
                "A step's peak, over a fixed flow's",
                ("Worst", "1.1"),
                [(f"{worst:.2f}", met(worst <= 1.1))],
            )
    if "day" in parts:
        rows = [
            dry_day(),
            left_alone("Fixed, full open", 1),
            left_alone("Throttled by hand", STREAM),
        ]
        table("A dry day", ("Valve", "Of perfect foresight", "Starts an hour", "Air, h"), rows)


if __name__ == "__main__":
    main()
