"""A DC machine with a capacitor and a chopper. A stiff drive holds it at its rated speed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from controller.kinds.design import Design
from controller.kinds.regulation import Regulation
from controller.law.gains import Gains
from firmware_bridge.board_settings import BoardSettings, Trait
from firmware_bridge.messages import TICK_S
from firmware_bridge.nameplate import BusResponse
from firmware_bridge.registers import OF_FIRMWARE_3

# Crossover frequency times delay. It is low, because an armature and its capacitor ring, and all
# the more into a constant-power load.
CROSSOVER_DELAY = 0.18


class DcRegulation(Regulation):
    design: "DirectCurrent"

    def gains(self, delay: float, halvings: int = 0, board: int = OF_FIRMWARE_3) -> Gains:
        scale = self.design.control.gain_scale / 2**halvings
        gain, tracking_s = self._pi(delay * TICK_S)
        return Gains(gain=gain * scale, tracking_s=tracking_s / scale)

    def _pi(self, delay_s: float) -> tuple[float, float]:
        """The PI's zero cancels the plant's lag, which leaves a delayed integrator."""
        response = self.design.response
        lateness = (response.lag_s + delay_s) / (delay_s + response.delay_s)
        return CROSSOVER_DELAY * lateness / response.static_gain, max(response.lag_s, delay_s / 2)


@dataclass(frozen=True)
class DirectCurrent(Design):
    response: BusResponse

    crest_factor: ClassVar[float] = 1.0
    regulation = cached_property(DcRegulation)
    kind = "dc"

    def for_board(self, settings: BoardSettings) -> BoardSettings:
        return replace(settings, phases=0).with_trait(Trait.DIRECT_CURRENT)
