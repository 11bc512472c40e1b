"""What the ballast holds, and with which gains. By default that is the voltage."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from controller.law.charging import Charger
from controller.law.gains import FieldGains, Gains
from controller.law.hunting import Hunting
from controller.law.per_unit import PerUnit
from controller.law.references import References
from firmware_bridge.messages import Measurement
from firmware_bridge.registers import OF_FIRMWARE_3

if TYPE_CHECKING:
    from controller.kinds.design import Design


@dataclass
class Regulation(ABC):
    design: "Design"

    @abstractmethod
    def gains(self, delay: float, halvings: int = 0, board: int = OF_FIRMWARE_3) -> Gains:
        """`delay` is in half-cycles, from the start of a sample to its answer taking effect.

        Each of the `halvings` halves the bandwidth, for a plant that has been seen to hunt.
        `board` has the capabilities of the board whose law is to use them.
        """

    def field_gains(self, delay: float, halvings: int = 0) -> FieldGains | None:
        """None unless Tailrace drives the field."""
        return None

    def tied(self, gains: Gains) -> Gains:
        """What becomes of these gains while the set is in parallel with another."""
        return gains

    def floor_pct(self, step_pu: float, delay: float) -> float | None:
        """The least frequency deviation that any controller allows, if there is a frequency."""
        return None

    def held(self, now: PerUnit, references: References) -> tuple[float, float]:
        """The value that the ballast holds, and its reference."""
        return now.voltage, references.voltage

    def voltage_aim_v(
        self, charger: Charger, setpoint_v: float, sample: Measurement, dt_s: float
    ) -> float:
        return setpoint_v

    def take_over(self, references: References, now: PerUnit, fresh: bool) -> None:
        """Start the ramps from where the plant is. Unless `fresh`, only the ballast was by hand."""
        droop = references.droop(self.design.control.droop_pct)
        self._ramp_voltage_from(references, now.voltage - droop)

    def add_droop(self, references: References, now: PerUnit) -> None:
        references.voltage += references.droop(self.design.control.droop_pct)

    def steady_speed(self, hunting: Hunting, now: PerUnit, estimate: float) -> float:
        """The speed in which to look for hunting. `estimate` is that of the held value."""
        return hunting.smoothed(now.speed, now.dt_s)

    def is_dipping(self, sample: Measurement) -> bool:
        """Whether consumers have a low voltage that more reactive power would lower further."""
        return False

    def cause_of_swing(self, swing_hz: float) -> str:
        return "gains that do not suit it"

    def _ramp_voltage_from(self, references: References, voltage: float) -> None:
        rated_v = self.design.rating.voltage_v
        references.ramped_voltage = self.design.voltage_range_v.clamp(voltage * rated_v) / rated_v
