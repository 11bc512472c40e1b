"""Foresees the overvoltage at the end of a motor's start, from the dip at its beginning.

An AVR answers the dip with more field. When the motor comes up to speed, or its feeder opens, the
voltage jumps by the factor by which it fell. No contactor is quick enough to wait for that.
The firmware's dips.c does the same on a Mega with no host.
"""

from dataclasses import dataclass

from controller.observation import Observation
from firmware_bridge.levels import (
    DEAD_VOLTAGE_PU,
    DIPPED,
    FORESEEN_PU,
    FUSE_S,
    LEAST_MOTOR_PU,
    LOCKED,
    MOTOR_SAG,
    SETTLE_S,
    WARY_FALL,
    WARY_S,
)


@dataclass(slots=True)
class Dip:
    voltage_before: float = 0.0
    load_before: float = 0.0
    lowest: float = 0.0
    most_added: float = 0.0
    last_added: float = 0.0
    lasted_s: float = 0.0  # Zero while there is none.
    is_motor: bool = False
    wary_s: float = 0.0

    def foresees_a_surge(self, seen: Observation, generator_pu: float) -> bool:
        """`generator_pu` is its rating, over the turbine's power."""
        voltage, added = seen.voltage, seen.consumer - self.load_before
        self.lowest = max(min(self.lowest, voltage), DEAD_VOLTAGE_PU)
        # At first the current has an offset, which makes the power swing at the mains' frequency.
        self.most_added = max(self.most_added, added) if self.lasted_s > SETTLE_S else 0.0
        self.wary_s = max(self.wary_s - seen.dt_s, 0.0)
        fall, surge = self.voltage_before / self.lowest, False
        stands = bool(seen.sample.circuits) and added > max(self.most_added / 2, LEAST_MOTOR_PU)
        if stands:
            self.is_motor = (fall - 1) * generator_pu > MOTOR_SAG * added
            high = fall > WARY_FALL if self.wary_s else voltage * fall * self.is_motor > FORESEEN_PU
            locked = added > LOCKED * self.last_added and self.lasted_s > FUSE_S
            surge = locked and high
        self.last_added = added
        if stands and voltage < DIPPED * self.voltage_before:
            self.lasted_s += seen.dt_s
        else:
            self.voltage_before = self.lowest = voltage
            self.load_before, self.most_added, self.lasted_s = seen.consumer, 0.0, 0.0
        if surge:
            self.wary_s = WARY_S
        return surge
