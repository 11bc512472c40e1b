"""How a plant starts and stops, and which ballast is safe meanwhile."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from controller.law.easing import Easing
from controller.law.per_unit import PerUnit
from controller.law.regulator import Regulator
from controller.observation import Observation
from firmware_bridge.levels import NEAR_PU

if TYPE_CHECKING:
    from controller.kinds.design import Design


@dataclass
class Starting:
    design: "Design"

    @property
    def charging_s(self) -> float:
        """How long half the rated power takes to lift a full battery from rest to its setpoint."""
        return 0.0

    def blind_share(self, easing: Easing, now: PerUnit, starting: bool) -> float:
        """The share of the ballast to apply with no crossings."""
        return easing.update(now, starting)

    def run_up(
        self, easing: Easing, regulator: Regulator, wanted: float, now: PerUnit, starting: bool
    ) -> float:
        """The share to apply with crossings, where the regulator has `wanted` this one."""
        return wanted

    def stopping_ballast_w(self, regulated_w: float) -> float:
        """The ballast while the water is off. `regulated_w` is what the regulator asks for."""
        return self.design.ballast.total_w

    def is_near_rated(self, seen: Observation) -> bool:
        return abs(seen.speed - 1) < NEAR_PU and abs(seen.voltage - 1) < NEAR_PU

    def is_idle(self, seen: Observation, stopped: bool, water_off_s: float) -> bool:
        """With the water off: whether the set has stopped, though its terminals are still live."""
        return False
