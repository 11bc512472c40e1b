"""Raises the frequency before the ballast is full, so that a solar inverter gives less.

Just past the start of its curve, an inverter stops following the sun upwards. From there an
integrator holds the ballast's reserve. The firmware's solar.c has the same law.
"""

from dataclasses import dataclass
from typing import NamedTuple

from firmware_bridge.solar import Inverter

# The integrator's bandwidth. It must be under that of the slowest inverter.
CURTAIL_PER_S = 0.4
# The frequency returns once the ballast has this many times its reserve in hand.
RELEASE = 1.5


class Curve(NamedTuple):
    """Speeds are per unit, over the rated one."""

    first: float
    last: float
    per_power_s: float  # The speed's rate for each unit of reserve that is lacking.
    reserve: float


def curve_of(inverter: Inverter) -> Curve:
    first, last = (hertz / inverter.rated_hz for hertz in inverter.profile.span_hz)
    power_per_speed = inverter.power * inverter.profile.per_hz * inverter.rated_hz
    return Curve(first, last, CURTAIL_PER_S / power_per_speed, inverter.reserve)


@dataclass(slots=True)
class Curtailing:
    lift: float = 0.0  # Of the speed, over the rated one.

    def update(self, curve: Curve, in_hand: float, load: float, speed: float, dt_s: float) -> None:
        """`in_hand` is the ballast that is off, and `load` the consumers', less the sun."""
        lack = min(curve.reserve - in_hand, -load)  # With no export, the sun is not to blame.
        if lack > 0 or self.lift:
            lift = self.lift + curve.per_power_s * lack * dt_s
            if in_hand <= 0:  # The speed is rising by itself, and that is quicker.
                lift = max(lift, speed - 1)
            released = lift < curve.first and lack < (1 - RELEASE) * curve.reserve
            self.lift = 0.0 if released else min(max(lift, curve.first), curve.last)
