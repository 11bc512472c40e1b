"""A cage motor that its capacitors excite. It builds up its voltage only with no load."""

from dataclasses import dataclass
from functools import cached_property

from controller.kinds.ac import AcRegulation, AcTripping, AlternatingCurrent
from controller.kinds.starting import Starting
from controller.law.easing import Easing, unloaded_share
from controller.law.gains import Gains, delay_bandwidth
from controller.law.per_unit import PerUnit
from controller.observation import Observation
from firmware_bridge.board_settings import BoardSettings, Trait
from firmware_bridge.levels import RUNNING_PU, UNEXCITED_PU
from firmware_bridge.registers import OF_FIRMWARE_3

# However light the set is, its flux is slow. Of its gain, 2 undoes the division by V².
LEAST_GAIN, FLUX_S = 3.0, 0.16
# Under this voltage it is losing its excitation.
FADING_PU = 0.6


class InductionRegulation(AcRegulation):
    def gains(self, delay: float, halvings: int = 0, board: int = OF_FIRMWARE_3) -> Gains:
        scale = self.design.control.gain_scale / 2**halvings
        gains = super().gains(delay, halvings, board)
        least = scale * min(LEAST_GAIN, delay_bandwidth(delay, self.design.half_cycle_s) * FLUX_S)
        return gains._replace(gain=least, compensation=1.0) if gains.gain < least else gains


class InductionStarting(Starting):
    def blind_share(self, easing: Easing, now: PerUnit, starting: bool) -> float:
        return unloaded_share(now, starting)


class InductionTripping(AcTripping):
    def is_collapsed(self, seen: Observation) -> bool:
        fading = bool(seen.sample.circuits) and seen.voltage < FADING_PU
        return fading or super().is_collapsed(seen)

    def is_unexcited(self, seen: Observation) -> bool:
        return seen.voltage < UNEXCITED_PU

    def is_building_up(self, seen: Observation, serving: bool) -> bool:
        return self.is_unexcited(seen) if serving else seen.voltage < RUNNING_PU


@dataclass(frozen=True)
class Induction(AlternatingCurrent):
    regulation = cached_property(InductionRegulation)
    starting = cached_property(InductionStarting)
    tripping = cached_property(InductionTripping)
    kind = "induction"

    def for_board(self, settings: BoardSettings) -> BoardSettings:
        return settings.with_trait(Trait.SELF_EXCITED)
