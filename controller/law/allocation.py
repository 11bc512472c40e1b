"""Splits the ballast demand over the switched stages and the fine one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from firmware_bridge.messages import DUTY_STEPS
from firmware_bridge.nameplate import Ballast

# Fired this late, a triac mostly draws reactive power, so a switched stage gives way early.
LOW_FINE_DUTY = 0.25
# When the stages move, they leave the fine duty no further than this from the middle.
CENTRED = 0.25
# A tied set's gain is too low for the jump in reactive power when a full triac hands over to a
# stage. So it hands over early, with this much fine duty between a stage's coming and its going.
HYSTERESIS = 0.05
FINE = -1
SWAP_S = 3.0


def crest_share(duty: float) -> float:
    """sin² of a triac's firing angle, nearly. Distortion moves its power in step with this."""
    return float((4 * duty * (1 - duty)) ** (2 / 3))


class Health(NamedTuple):
    """How the ballast differs from its file. The switched stages come first, then the fine one."""

    shares: tuple[float, ...] = ()  # Of each rating, that follows the switch. Empty if all do.
    stuck: tuple[int, ...] = ()  # The elements that take their power whatever their switch says.

    def share(self, index: int) -> float:
        return self.shares[index] if self.shares else 1.0


SOUND = Health()


class Allocator:
    """Powers are in watts at the rated voltage. `order` lists the stages, the favourite first.

    A stage that ignores its switch is left switched off, so that its repair brings no step of load.
    With relays alone, the stages stay while they are within `hold_w` of the demand.
    """

    def __init__(
        self,
        ballast: Ballast,
        order: Sequence[int] = (),
        health: Health = SOUND,
        hold_w: float = 0,
        tied: bool = False,
    ) -> None:
        rated_w, self._hold_w = ballast.powers_w, hold_w
        *stages_w, self.fine_w = (power * health.share(i) for i, power in enumerate(rated_w))
        self.least_w = sum(rated_w[index] for index in health.stuck)
        self._switched_w = [self.least_w]
        for stage_w in stages_w:
            self._switched_w += [power + stage_w for power in self._switched_w]
        self.all_stages, self.low_duty = len(self._switched_w) - 1, LOW_FINE_DUTY
        self.total_w = self.power_w(1, self.all_stages)
        dead = sum(1 << index for index, stage_w in enumerate(stages_w) if not stage_w)
        self._masks = [mask for mask in range(self.all_stages + 1) if not mask & dead]
        self._masks.sort(key=lambda mask: [~mask >> index & 1 for index in order])
        self.has_lost_its_fine_stage = bool(ballast.fine_w and not self.fine_w)
        # Whether some powers lie between two steps of the stages, out of the fine one's reach.
        step_w = max((b - a for a, b in pairwise(sorted(self._switched_w))), default=0)
        self.is_stepped, self.high_duty = step_w >= self.fine_w, 1.0
        if tied and not self.is_stepped:
            high = max(LOW_FINE_DUTY + step_w / self.fine_w, 1 / 2 + CENTRED)
            self.high_duty = min(high + HYSTERESIS, 1.0)

    def power_w(self, fine_duty: float, stages: int) -> float:
        return self.fine_w * fine_duty + self._switched_w[stages & self.all_stages]

    def allows(self, stages: int) -> bool:
        return stages in self._masks

    def _duty(self, demand_w: float, stages: int) -> float:
        return (demand_w - self._switched_w[stages]) / self.fine_w if self.fine_w else -1.0

    def split(self, demand_w: float, stages: int | None) -> tuple[float, int]:
        """The fine duty and stage mask for a demand, given the stages that are on.

        Stages stay as they are while the fine one can make up the rest. When it cannot, they
        move so as to centre it, in the same half-cycle: no bump, and room on both sides.
        """
        if demand_w >= self.total_w:
            return float(not self._hold_w), self.all_stages
        switched = self._switched_w
        if demand_w < self.least_w:
            demand_w = self.least_w
        if stages is not None:
            stages &= self.all_stages
            duty = self._duty(demand_w, stages)
            lowest = self.low_duty if switched[stages] > self.least_w else 0.0
            if lowest <= duty <= self.high_duty:
                return round(duty * DUTY_STEPS) / DUTY_STEPS, stages
            if demand_w > self.least_w and abs(demand_w - switched[stages]) < self._hold_w:
                return 0.0, stages
        middle_w, slack_w = demand_w - self.fine_w / 2, CENTRED * self.fine_w

        def off_centre_w(mask: int) -> float:
            return max(round(abs(switched[mask] - middle_w), 3), slack_w)

        stages = min(self._masks, key=off_centre_w)  # Of those near enough, the favourite.
        duty = min(max(self._duty(demand_w, stages), 0.0), 1.0)
        return round(duty * DUTY_STEPS) / DUTY_STEPS, stages

    def least_lagging(self, demand_w: float, stages: int | None) -> tuple[float, int]:
        """The same, with the least reactive power. In a dip, that of the triac would deepen it."""
        duties = [(self._duty(demand_w, mask), mask) for mask in self._masks]
        fitting = [(duty, mask) for duty, mask in duties if 0 <= duty <= 1]
        if not fitting:
            return self.split(demand_w, stages)
        duty, stages = min(fitting, key=lambda each: crest_share(each[0]))
        return round(duty * DUTY_STEPS) / DUTY_STEPS, stages

    def swapped(self, stages: int, ballast: Ballast) -> int:
        """Each stage hands over to the next that has the same power and priority."""
        kinds = [(stage.power_w, stage.priority) for stage in ballast.stages]
        mask = 0
        for index, kind in enumerate(kinds):
            alike = [i for i, each in enumerate(kinds) if each == kind and self.allows(1 << i)]
            heir = alike[(alike.index(index) + 1) % len(alike)] if index in alike else index
            mask |= (stages >> index & 1) << heir
        return mask


@dataclass(slots=True)
class Rotation:
    """Among stages of one priority, the one that has been on least is the favourite."""

    on_s: list[float] = field(default_factory=list)
    order: tuple[int, ...] = ()
    due_s: float = 0.0
    unswapped_s: float = 0.0

    def is_due_to_swap(self, dt_s: float) -> bool:
        """A board reads the ballast of phases B and C too slowly to see a probe."""
        self.unswapped_s = (self.unswapped_s + dt_s) * (self.unswapped_s < SWAP_S)
        return not self.unswapped_s

    def update(self, ballast: Ballast, stages: int, dt_s: float) -> bool:
        """Returns whether it is time to choose the stages afresh."""
        self.on_s = [
            on_s + dt_s * (stages >> index & 1)
            for index, on_s in enumerate(self.on_s or [0.0] * len(ballast.stages))
        ]
        self.due_s -= dt_s
        if self.due_s > 0:
            return False
        self.due_s = ballast.rotate_s
        ranks = [(stage.priority, self.on_s[i], i) for i, stage in enumerate(ballast.stages)]
        self.order = tuple(index for *_, index in sorted(ranks))
        return True
