"""A mill on a 25 kW set with four feeders. Tests and benchmarks share these."""

from typing import NamedTuple

from tests.steps import played
from tests.support import plant, scenario


def mill_plant(exciter_s, **changes):
    avr = {"gain": 3.43, "integral_time_s": 0.246, "exciter_time_s": exciter_s, "ceiling_pu": None}
    tables = {
        "rating": {"power_w": 25000, "inertia_s": 0.425},
        "generator": {"rating_va": 40000},
        "avr": avr,
        "ballast": {"fine_w": 12000, "stages": [{"power_w": 6000}] * 4},
        "drive": {"kind": "belt"},
        "circuits": [{"name": name} for name in ("Clinic", "Upper", "Lower", "Mill")],
    }
    return plant(**tables | changes)


class Milling(NamedTuple):
    started: bool  # No feeder ever went off.
    only_its_feeder_off: bool  # From 10 s after the motor was switched on.
    high_s: float  # With a connected home over +20 %.
    trips: list[str]
    alarms: dict[str, str]

    @property
    def is_right(self):
        served = self.started or self.only_its_feeder_off
        return served and self.high_s <= 0.1 and not self.trips


def milled(file, power_pct, host="on", circuit=4, start_s=2, flash=None, true=None):
    motor = {"power_pct": power_pct, "circuit": circuit, "start_s": start_s}
    events = ({"at_s": 0.1, "host": host}, {"at_s": 0.5, "motor": motor})
    trial, trace = played(file, scenario(11.5, *events, load_pct=30), flash=flash, true=true)
    every = (1 << len(file.circuits)) - 1
    return Milling(
        all(truth.circuits == every for truth in trace),
        all(truth.circuits == every ^ 1 << circuit - 1 for truth in trace if truth.time_s > 10.5),
        sum(truth.duration_s for truth in trace if truth.circuits and truth.voltage_v > 276),
        trial.trips,
        trial.alarms,
    )
