"""Plants with a solar inverter, under passing clouds. Tests and benchmarks share these."""

from random import Random
from typing import NamedTuple

from firmware_bridge.solar import PROFILES
from simulator.scenarios.closed_loop import closed_loop
from simulator.scenarios.trial import Trial
from tests.steps import played, set_up
from tests.support import plant, scenario


def sunny(profile="vde4105", share=0.6, stages=4, solar=(), **tables):
    """`village` at the profile's frequency. Each stage is a fifth of its power."""
    return plant(
        solar={"power_w": share * 24_000, "profile": profile} | dict(solar),
        rating={"frequency_hz": PROFILES[profile].rated_hz or 50} | tables.pop("rating", {}),
        ballast={"stages": [{"power_w": 4800}] * stages},
        **tables,
    )


def sized(profile, share):
    """With the fewest stages of which `check` does not warn."""
    files = (sunny(profile, share, stages) for stages in range(4, 9))
    return next(f for f in files if f.ballast.total_w >= f.inverter.least_ballast * 24_000)


class Day(NamedTuple):
    trips: list[str]
    inverter_trips: int
    alarms: list[str]
    rise_pct: float
    dip_pct: float
    curtailed_share: float  # Of the sun's energy.


def clouded(file, seed, duration_s=3600, host="on", **options):
    """A cloud's edge passes in 3 to 20 s. The load stays under 35 %, and moves by up to 10."""
    random, events, time_s, load_pct = Random(seed), [{"at_s": 0, "host": host}], 1, 10
    while time_s < duration_s:
        sun_pct = random.uniform(85, 100) if len(events) % 4 == 1 else random.uniform(10, 50)
        load_pct = min(max(load_pct + random.uniform(-10, 10), 0), 35)
        events.append({"at_s": time_s, "sun_pct": sun_pct, "sun_over_s": random.uniform(3, 20)})
        stay_s = random.uniform(20, min(180, duration_s / 4))
        events.append({"at_s": time_s + random.uniform(0, stay_s), "load_pct": load_pct})
        time_s += stay_s
    events = [event for event in events if event["at_s"] < duration_s]
    script = scenario(duration_s, *events, load_pct=10, sun_pct=10)
    script = script.on(file, waveforms=bool(options.get("flash")))
    setup, energies = set_up(file, script[0].start, **{"address": None} | options), [0, 0]
    solar = setup.plant.solar

    def add(truth):
        energies[:] = energies[0] + solar.sun, energies[1] + solar.output

    trial = Trial(file, setup.plant, script, add)
    closed_loop(file, setup, trial)
    speed, lost = trial.verdict().frequency, 1 - energies[1] / energies[0]
    return Day(trial.trips, solar.trips, [*trial.alarms], speed.rise_pct, speed.dip_pct, lost)


def step_peaks_pct(file, host="on", instants=3, **options):
    """For all the sun coming and going, and for the same step in load, at several instants.

    Each counts from the speed just before it, which a change of stages may have moved.
    """
    size_pct, half_s = 100 * file.inverter.power, file.design.half_cycle_s
    least_pct = max(size_pct + 120 - 100 * file.ballast.total_w / file.rating.power_w, 0)
    peaks = []
    for key, there, back, load_pct in (
        ("sun_pct", 100, 0, least_pct),
        ("load_pct", 90 - size_pct, 90, 90),
    ):
        events = [
            {"at_s": 0.5 + count + half_s * count / 2 / instants, key: back if count % 2 else there}
            for count in range(2 * instants)
        ]
        script = scenario(2 * instants + 0.5, {"at_s": 0, "host": host}, *events, load_pct=load_pct)
        trial, trace = played(file, script, **options)
        assert trial.verdict().passed and not trial.alarms
        peaks.append(max(_moved_pct(file, trace, event["at_s"]) for event in events))
    return peaks


def _moved_pct(file, trace, at_s):
    before = [truth.frequency_hz for truth in trace if truth.time_s <= at_s][-1]
    after = [truth.frequency_hz for truth in trace if at_s < truth.time_s < at_s + 0.5]
    return 100 * max(abs(hertz - before) for hertz in after) / file.rating.frequency_hz
