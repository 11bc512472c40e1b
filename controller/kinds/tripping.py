"""When a plant sheds its circuits, and when it trips."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from controller.observation import Observation, Surplus
from firmware_bridge.levels import DEAD_VOLTAGE_PU, NEAR_PU, RUNNING_PU

if TYPE_CHECKING:
    from controller.kinds.design import Design

# With less than this in the ballast, there is nothing left to give.
NO_SPARE_PU = 0.02
# The errors of a steady plant. A full ballast may leave it a little high, which a consumer helps.
STEADY_PU = (-0.01, 0.06)


@dataclass
class Tripping:
    design: "Design"
    # Whether the ballast takes all that the consumers leave, and so shows up their sensor.
    mirrors_consumers = True

    def surplus(self, seen: Observation) -> Surplus:
        starved, error_pct = seen.spare < NO_SPARE_PU, 100 * seen.error
        fit = self.design.avr.kind == "none" or abs(seen.voltage - 1) < NEAR_PU
        return Surplus(
            steady=seen.turning and fit and STEADY_PU[0] < seen.error < STEADY_PU[1],
            spare=seen.spare,
            lacking=starved and error_pct < -self.design.shedding.slow_pct,
            sinking_pct=error_pct if starved else None,
        )

    def is_collapsed(self, seen: Observation) -> bool:
        """Whether a faulty feeder may have pulled the voltage down."""
        return False

    def is_unexcited(self, seen: Observation) -> bool:
        return False

    def is_building_up(self, seen: Observation, serving: bool) -> bool:
        """Whether nothing can hold the speed until the generator has excited itself."""
        return False

    def guarded(self, values: dict[str, float], seen: Observation) -> dict[str, float]:
        """What the protection's levels apply to, given the usual values."""
        return values

    def crossings_due_pu(self, field_duty: float | None) -> float:
        """The voltage that shows a set to be fast enough for its crossings to be seen."""
        return RUNNING_PU

    def least_voltage_pu(self, seen: Observation) -> float:
        """A turning set that reads less has lost its voltage, or its sensor."""
        return DEAD_VOLTAGE_PU
