"""Plants with a forebay and a flow valve. Tests and benchmarks share these."""

from random import Random
from typing import NamedTuple

from plant_file.cautions import cautions
from simulator.scenarios.closed_loop import closed_loop
from simulator.scenarios.trial import Trial
from tests.steps import set_up
from tests.support import plant, scenario

FLOW_L_S, LEVEL_M, MINIMUM_M = 70, 1.0, 0.4


def watered(store_s=60, stroke_s=30, preset="village", **tables):
    """`store_s` is the forebay's volume over its minimum, in seconds of full flow."""
    area_m2 = store_s * FLOW_L_S / 1000 / (LEVEL_M - MINIMUM_M)
    own = {
        "turbine": {"flow_l_s": FLOW_L_S},
        "forebay": {"area_m2": area_m2, "level_m": LEVEL_M, "minimum_m": MINIMUM_M},
        "flow_valve": stroke_s and {"stroke_s": stroke_s},
    }
    merged = {name: own[name] | values for name, values in tables.items() if own.get(name)}
    return plant(preset, **{name: v for name, v in (own | tables | merged).items() if v})


class Second(NamedTuple):
    time_s: float
    level_m: float
    opening: float
    circuits: int
    consumer_w: float


class Flowed(NamedTuple):
    seconds: list[Second]
    trial: Trial
    energy: float = 0.0  # The consumers', in joules.

    @property
    def water(self):
        return self.trial.result().water

    @property
    def speed_pct(self):
        return self.trial.verdict().frequency.peak_deviation_pct

    def swings(self, least_m):
        """How often the level turned back by this much."""
        count, rising, extreme = 0, False, self.seconds[0].level_m
        for second in self.seconds:
            back = extreme - second.level_m if rising else second.level_m - extreme
            extreme = second.level_m if back < 0 or back > least_m else extreme
            count, rising = count + (back > least_m), rising != (back > least_m)
        return count


def flowed(file, script, prepare=None, every_s=1, **options):
    """Only a little is kept, so that it can run for a day."""
    script, seconds = script.on(file, waveforms=bool(options.get("flash"))), []
    setup = set_up(file, script[0].start, **{"address": None} | options)
    course, energy = setup.plant.course, [0.0]

    def keep(truth):
        energy[0] += truth.consumer_w * truth.duration_s
        if truth.time_s >= every_s * len(seconds):
            opening = course.actuator.opening if course.actuator else 1
            kept = (course.basin.level_m, opening, truth.circuits, truth.consumer_w)
            seconds.append(Second(truth.time_s, *kept))

    trial = Trial(file, setup.plant, script, keep)
    if prepare:
        prepare(setup, trial)
    closed_loop(file, setup, trial)
    return Flowed(seconds, trial, *energy)


class Fall(NamedTuple):
    store_s: int
    stroke_s: int
    stream_pct: int
    warned: bool
    air_s: float
    lowest_m: float
    last_m: float
    swings: int
    starts: int
    speed_pct: float
    sheds: int
    alarms: list[str]


def drawn(seed):
    """The file, the true plant, and the stream. The file's area and stroke are up to 20 % out."""
    random = Random(seed)

    def between(low, high):
        return low * (high / low) ** random.choice((0, 1, random.random(), random.random()))

    store_s, stroke_s = round(between(15, 900)), round(between(10, 120))
    kind = random.choice(("pelton", "turgo", "crossflow", "francis"))
    tables = {
        "turbine": {"type": kind, "head_m": 60, "water_time_s": 0},
        "penstock": {"length_m": random.uniform(100, 400), "bore_mm": 250, "loss_pct": 5},
        "flow_valve": {"feedback": bool(seed % 2)},
    }
    tables["penstock"] |= {"material": random.choice(("steel", "pvc", "hdpe")), "rating_bar": 10}
    file = watered(store_s, stroke_s, **tables)
    tables["flow_valve"]["backlash_pct"] = random.uniform(0.5, 2)
    true = watered(
        store_s * random.uniform(0.85, 1.2), stroke_s * random.uniform(0.9, 1.1), **tables
    )
    return file, true, round(random.uniform(30, 70))


def fall(seed):
    """The load is two thirds of what the fallen stream can carry."""
    file, true, stream_pct = drawn(seed)
    works = file.water
    load_pct = 200 / 3 * works.power_of(stream_pct / 100)
    duration_s = 600 + works.store_s
    script = scenario(duration_s, {"at_s": 5, "stream_pct": stream_pct}, load_pct=load_pct)
    run = flowed(file, script, true=true)
    return Fall(
        round(works.store_s),
        works.valve.stroke_s,
        stream_pct,
        any("too slow" in caution for caution in cautions(file)),
        round(run.water.air_s, 1),
        round(run.water.lowest_level_m, 2),
        round(run.seconds[-1].level_m, 2),
        run.swings(0.1 * (LEVEL_M - MINIMUM_M)),
        run.water.valve_starts,
        round(run.speed_pct, 2),
        run.trial.verdict().sheds,
        [*run.trial.trips, *run.trial.alarms],
    )
