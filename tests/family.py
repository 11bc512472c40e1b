"""Brushless and belt-driven sets whose owners know only the nameplate.

Tests and benchmarks share these.
"""

import tomllib
from math import degrees
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import tomlkit

from commissioning.tuning.experiment import Experiment
from plant_file.tables import PlantFile
from simulator.scenarios.scenario import Start
from simulator.scenarios.steps import floor_pct
from tailrace.commands.tuning import tuned
from tailrace.files.toml import locate, read_toml
from tests.steps import played, set_up, stepped
from tests.support import plant, scenario, span

FIELD_S = 0.261
LEAST_AVR_MARGIN_DEG = 20
START_S, STEP_S = 45, 10


class Member(NamedTuple):
    preset: str
    inertia_s: float
    drive: tuple[float, float, float] | None = None  # The generator's H, hertz, and % of damping.
    avr: tuple[float, float, float] | None = None  # Gain, integral time and the exciter's lag.

    def true(self):
        tables = {"rating": {"inertia_s": self.inertia_s}}
        if self.drive:
            keys = ("generator_inertia_s", "mode_hz", "damping_pct")
            tables["drive"] = {"kind": "coupling", **dict(zip(keys, self.drive, strict=True))}
        if self.avr:
            keys = ("gain", "integral_time_s", "exciter_time_s")
            tables["avr"] = dict(zip(keys, self.avr, strict=True))
        return plant(self.preset, **tables)

    def nameplate_data(self):
        data = read_toml(locate(self.preset, "plant"))
        del data["rating"]["inertia_s"]
        return {key: data[key] for key in ("rating", "ballast", "circuits")} | {
            "generator": {key: data["generator"][key] for key in ("model", "rating_va")},
            "avr": {"kind": data["avr"]["kind"]},
        }

    def nameplate(self):
        return PlantFile.model_validate(self.nameplate_data())


def avr_margin_deg(gain, integral_s, exciter_s):
    """On the machine with no load, as an AVR is set."""
    s = 1j * np.geomspace(0.1, 300, 2000)
    loop = gain * (1 + 1 / (integral_s * s)) / (1 + FIELD_S * s) / (1 + exciter_s * s)
    return 180 + degrees(np.unwrap(np.angle(loop))[np.argmin(abs(abs(loop) - 1))])


def drawn(seed):
    random = Random(seed)

    def between(low, high):
        """Half of the draws are at one end, where trouble is likeliest."""
        share = random.choice((0, 1, random.random(), random.random()))
        return round(low * (high / low) ** share if low else high * share, 3)

    preset, inertia_s, drive, avr = (
        ("village", "village", "pico")[seed % 3],
        between(0.2, 2),
        None,
        None,
    )
    if random.random() < 0.7:
        drive = (min(between(0.1, 0.2), round(0.8 * inertia_s, 3)), between(8, 30), between(4, 20))
    while preset == "village" and not (avr and avr_margin_deg(*avr) >= LEAST_AVR_MARGIN_DEG):
        avr = (between(1, 20), between(0.1, 1), between(0, 0.3))
    return Member(preset, inertia_s, drive, avr)


class FirstRun(NamedTuple):
    trips: list[str]
    sheds: int
    alarms: dict[str, str]
    overshoot_pct: float
    least_torque_pu: float  # In the start.
    peak_pct: float
    speed_span_pct: float
    voltage_span_pct: float
    late_error_pct: float  # From 8 s after the consumers connect.

    @property
    def holds(self):
        steady = self.speed_span_pct < 0.5 and self.voltage_span_pct < 3
        steady &= self.late_error_pct < 0.5
        return steady and not (self.trips or self.sheds) and self.least_torque_pu >= 0


def first_run(member, flash=None):
    """From the nameplate alone: a start, and steps of 90 % on and off."""
    steps = [{"at_s": START_S + n * STEP_S, "load_pct": load} for n, load in ((1, 90), (2, 0))]
    unloading = {"at_s": START_S, "load_pct": 0}
    script = scenario(START_S + 3 * STEP_S, unloading, *steps, cold=True, load_pct=50)
    trial, trace = played(member.nameplate(), script, flash=flash, true=member.true())

    def between(start_s, end_s):
        return [truth for truth in trace if start_s <= truth.time_s < end_s]

    start, stepping = between(0, START_S), between(START_S, np.inf)
    settled = [between(step["at_s"] + 7, step["at_s"] + STEP_S) for step in steps]
    connected_s = next((truth.time_s for truth in start if truth.circuits), 0)
    return FirstRun(
        trips=trial.trips,
        sheds=trial.verdict().sheds + (not stepping[0].circuits),
        alarms=trial.alarms,
        overshoot_pct=2 * span(start)[1] - 100,
        least_torque_pu=min(
            truth.drive_torques[0] if truth.drive_torques else 0 for truth in start
        ),
        peak_pct=max(abs(2 * hertz - 100) for hertz in span(stepping)),
        speed_span_pct=max(2 * np.ptp(span(each)) for each in settled),
        voltage_span_pct=max(np.ptp(span(each, "voltage_v")) / 2.3 for each in settled),
        late_error_pct=max(abs(2 * hz - 100) for hz in span(between(connected_s + 8, START_S))),
    )


def tune(member, flash=None, true=None):
    """`tune` from the nameplate, at 30 % load."""
    file, text = member.nameplate(), tomlkit.dumps(member.nameplate_data())
    setup = set_up(file, Start(load_pct=30), flash, true=true or member.true())
    experiment = Experiment(file.design, setup.settings, setup.connect(), setup.clock, setup.pause)
    return tuned(file, text, Path("site.toml"), experiment, None)


class TunedRun(NamedTuple):
    """The steps are the worse of those with the host and without."""

    alarms: dict[str, str]
    floor_pct: float
    peak_pct: float
    predicted_pct: float
    recovery_s: float
    duration_s: float
    mismatch: float

    @property
    def misses(self):
        limits = {
            "alarm": self.alarms,
            "peak": self.peak_pct > max(1.25 * self.floor_pct, 1.8),
            "recovery": self.recovery_s > 1.2,
            "prediction": abs(self.predicted_pct / self.peak_pct - 1) > 0.25,
        }
        return [name for name, missed in limits.items() if missed]


def tuned_run(member, result, flash=None, instants=3, loads_pct=(0, 50, 80, 95)):
    assert not result.problem, result.problem
    file, true = PlantFile.model_validate(tomllib.loads(result.text)), member.true()
    runs = [stepped(file, instants, 3, dead, flash=flash, true=true) for dead in (False, True)]
    alarms = dict(runs[0].alarms)
    if loads_pct:
        steps = [{"at_s": 6 * index, "load_pct": load} for index, load in enumerate(loads_pct)]
        alarms |= played(file, scenario(6 * len(steps), *steps), flash=flash, true=true)[0].alarms
    return TunedRun(
        alarms=alarms,
        floor_pct=floor_pct(true.model, 0.9, 1),
        peak_pct=max(run.peak_pct for run in runs),
        predicted_pct=result.after["peak_deviation_pct"],
        recovery_s=max(run.recovery_s for run in runs),
        duration_s=result.trace.duration_s,
        mismatch=result.mismatch,
    )
