"""Alternators of many kinds, under files that may be wrong. Tests and benchmarks share these."""

from itertools import product
from random import Random
from typing import NamedTuple

from tests.steps import played
from tests.support import plant, scenario, span

# Noise alone gives about 0.1 % of speed, and 1 % of a half-cycle's voltage behind a large triac.
SPEED_BAND_PCT, VOLTAGE_BAND_PCT = 0.5, 3


class Machine(NamedTuple):
    preset: str
    inertia_s: float
    transient_pu: float
    xq_over_xd: float
    one_bank: bool
    file_over_true: float  # Of the transient reactances.
    loads_pct: tuple[float, float]
    harmonics_pct: tuple[float, float] = (0, 0)

    def file(self, error=1):
        rated_w = plant(self.preset).rating.power_w
        reactance = self.transient_pu * error
        generator = {"xd_transient_pu": reactance, "xq_transient_pu": reactance}
        return plant(
            self.preset,
            rating={"inertia_s": self.inertia_s},
            generator=generator | {"xq_pu": 1.6 * self.xq_over_xd},
            ballast={"fine_w": 1.2 * rated_w, "stages": []} if self.one_bank else {},
        )


class Outcome(NamedTuple):
    machine: Machine
    band_pct: float
    hunts: bool
    alarms: dict[str, str]


def drawn(seed):
    random = Random(seed)

    def between(low, high):
        """Half of the draws are at one end, where trouble is likeliest."""
        return random.choice((low, high, random.uniform(low, high), random.uniform(low, high)))

    return Machine(
        preset=("village", "pico")[seed % 2],
        inertia_s=0.2 * 25 ** between(0, 1),
        transient_pu=between(0.08, 0.35),
        xq_over_xd=between(0.5, 1),
        one_bank=random.random() < 0.5,
        file_over_true=2 ** between(-1, 1),
        loads_pct=(between(0, 90), between(0, 90)),
    )


def _corner(index, preset, inertia_s, transient_pu, one_bank, error):
    """Saliency, harmonics and the load each take turns over the other extremes."""
    random = Random(index)
    return Machine(
        *(preset, inertia_s, transient_pu, random.choice((0.5, 1)), one_bank, error),
        loads_pct=random.choice(((90, 0), (0, 90), (20, 55))),
        harmonics_pct=random.choice(((10, 0), (-10, 0), (0, 10), (7, -7))),
    )


_EXTREMES = product(("village", "pico"), (0.2, 5), (0.08, 0.35), (False, True), (0.5, 1, 2))
CORNERS = [_corner(index, *values) for index, values in enumerate(_EXTREMES)]


def _softest(index):
    """Where a late triac pulls the voltage down most: one bank, most reactance, little surplus."""
    pick = Random(index).choice
    return Machine(
        preset=("village", "pico")[index % 2],
        inertia_s=pick((0.2, 0.2, 0.5, 5)),
        transient_pu=0.35,
        xq_over_xd=pick((0.5, 1)),
        one_bank=True,
        file_over_true=pick((0.5, 1, 2)),
        loads_pct=(pick((0, 30, 60, 90)), pick((70, 80, 85, 90))),
        harmonics_pct=pick(((10, 0), (-10, 0), (0, 10), (0, -10), *product((7, -7), repeat=2))),
    )


SOFTEST = list(dict.fromkeys(map(_softest, range(120))))[:100]


def judged(machine, flash=None):
    """From a start beside the running set, through one step, to the last 3 of 9 s after it."""
    (before, after), (third, fifth) = machine.loads_pct, machine.harmonics_pct
    harmonics = {"third_harmonic_pct": third, "fifth_harmonic_pct": fifth}
    script = scenario(10, {"at_s": 1, "load_pct": after}, load_pct=before, **harmonics)
    believed, true = machine.file(machine.file_over_true), machine.file()
    trial, trace = played(believed, script, flash=flash, true=true)
    (slowest, fastest), (lowest, highest) = span(trace[-300:]), span(trace[-300:], "voltage_v")
    band_pct = 2 * (fastest - slowest)
    swings = band_pct > SPEED_BAND_PCT or (highest - lowest) / 2.3 > VOLTAGE_BAND_PCT
    return Outcome(machine, band_pct, swings or "hunting" in trial.alarms, trial.alarms)
