"""Switches one element the other way for one command, so that its power shows in the reading."""

from dataclasses import dataclass, field

from controller.kinds.design import Design
from controller.law.allocation import FINE, Allocator
from controller.law.gains import FASTEST_DELAY
from firmware_bridge.levels import REMEMBERED
from firmware_bridge.messages import DUTY_STEPS, Command

# The most by which a survey's probe may change the ballast, per unit, on the fastest link.
KICK_PU, ASTRAY_KICK_PU = 0.32, 0.06
# A routine probe may kick the rotor by no more than this, unless that stage has waited this long.
GENTLE_PU, LONGEST_IDLE_S = 0.0035, 120.0
GAP_S = 0.045
# A routine probe that was not possible, or did not show, is tried again after this long.
RETRY_S = 0.5


@dataclass(slots=True)
class Probes:
    queue: list[int] = field(default_factory=list)  # The elements that a survey has yet to probe.
    surveying: bool = False
    astray: bool = False  # Whether the set is so far off that the board would override a kick.
    owed: set[int] = field(default_factory=set)  # The stages whose probe was cut short by that.
    idle_s: list[float] = field(default_factory=list)  # Since each element was last switched.
    stages: int = 0  # At the last reading.
    just_switched: int = 0
    switched: int = 0  # A bit for each stage that ever has been.
    last: int | None = None
    turn: int = 0
    since_s: float = 0.0  # Since the last probe.
    samples: int = 0  # Since the last probe.
    aged: bool = False  # Whether `idle_s` has changed since it was looked at.
    load_moved: bool = False  # In the last sample.

    @property
    def are_done(self) -> bool:
        return not self.queue and self.last is None

    def has_switched(self, index: int) -> bool:
        return bool(self.switched >> index & 1) or index == len(self.idle_s) - 1

    def note(self, count: int, stages: int, dt_s: float) -> None:
        """A reading has been taken with these stages on."""
        switched, self.stages = (stages ^ self.stages if self.idle_s else 0), stages
        self.just_switched, self.aged = switched, True
        self.switched |= switched
        if self.last is None and switched.bit_count() > 1:
            switched = 0  # Stages that the loop moved together cannot be told apart.
        times_s = enumerate(self.idle_s or [0.0] * count)
        self.idle_s = [0.0 if switched >> i & 1 else time_s + dt_s for i, time_s in times_s]

    def survey(self, elements: list[int]) -> None:
        self.queue, self.surveying = elements, True

    def repeat(self) -> None:
        """If the last reading may have been a probe's."""
        if self.last is not None:
            self.queue, self.last = [self.last, *self.queue], None

    def recheck(self) -> None:
        """After an odd reading. A stage may have been on for that one alone."""
        if self.last is None and not self.queue:
            self.queue = [i for i in range(len(self.idle_s)) if self.just_switched >> i & 1]
        self.repeat()

    def with_probe(
        self, command: Command, design: Design, allocator: Allocator, delay: int, dt_s: float
    ) -> Command:
        """The command, with a probe if one is due. On a slower link, it lasts longer."""
        self.since_s, self.samples = self.since_s + dt_s, self.samples + 1
        if self.since_s < GAP_S * delay / FASTEST_DELAY or self.samples <= FASTEST_DELAY + 1:
            return command
        # On a slow link, the board's reflex would take every command for an outdated one. So a
        # probe has to turn it off, and a step of the load then goes unanswered for a while.
        slow = delay > REMEMBERED
        if slow and self.load_moved:
            return command
        self.last, kick_pu = None, ASTRAY_KICK_PU if self.astray else KICK_PU
        self.surveying &= bool(self.queue)
        if self.owed and self.since_s > RETRY_S and not (self.astray or self.queue):
            self.survey(sorted(self.owed))
        may_be_due, self.aged = self.since_s > RETRY_S and self.aged, False
        if self.queue:
            element = self.queue.pop(0)
            self.owed.discard(element)
            if self.astray and element != FINE:
                self.owed.add(element)
        elif may_be_due and (due := self._overdue(design, allocator, slow)):
            element, self.turn = due[self.turn % len(due)], self.turn + 1
            if element == FINE:
                self.idle_s[FINE] = 0.0
            elif self.idle_s[element] < LONGEST_IDLE_S:
                kick_pu = min(GENTLE_PU * design.rotor_s / design.half_cycle_s, kick_pu)
        else:
            return command
        self.since_s, self.samples = 0.0, 0
        kick_w = kick_pu * design.rating.power_w * FASTEST_DELAY / delay
        aim = float(self.queue[:1] != [FINE])
        probe = probing(command, allocator, element, aim, kick_w, not self.surveying)
        if not probe:
            return command
        self.last = element
        return probe._replace(reflex=command.reflex and not slow)

    def _overdue(self, design: Design, allocator: Allocator, slow: bool) -> list[int]:
        """A sound fine stage shows in every reading, so it needs no routine probe."""
        every_s = design.ballast.probe_s and max(design.ballast.probe_s, LONGEST_IDLE_S * slow)
        elements = [*range(len(self.idle_s) - 1), *[FINE] * allocator.has_lost_its_fine_stage]
        return [each for each in elements if every_s and self.idle_s[each] > every_s]


def probing(
    command: Command, allocator: Allocator, element: int, aim: float, kick_w: float, routine: bool
) -> Command | None:
    """The command with a probe in it, or None if that would change the ballast by over `kick_w`.
    `aim` is the duty with which to probe the fine stage.

    Other elements make up what is over that. In a `routine` probe, other stages make up all that
    they can, which between equal ones is all of it. The fine stage is then left alone, as a change
    in its reactive power would make the lamps flicker.
    """
    duty, stages, masks = command.fine_duty, command.stages, range(allocator.all_stages + 1)
    present_w = allocator.power_w(duty, stages)
    if element == FINE:
        options = [(aim, mask) for mask in masks]
    else:
        options = [(duty, mask) for mask in masks if (mask ^ stages) >> element & 1]

    def cost(option: tuple[float, int]) -> tuple[float, int]:
        change_w = abs(round(allocator.power_w(*option) - present_w, 3))
        return change_w if routine else max(change_w, kick_w), (option[1] ^ stages).bit_count()

    duty, mask = min(options, key=cost)
    change_w = allocator.power_w(duty, mask) - present_w
    excess_w = change_w - min(max(change_w, -kick_w), kick_w)
    if excess_w and allocator.fine_w and not (routine and element != FINE):
        duty = min(max(duty - excess_w / allocator.fine_w, 0.0), 1.0)
    if abs(allocator.power_w(duty, mask) - present_w) > kick_w + 1e-3:
        return None
    return command._replace(fine_duty=round(duty * DUTY_STEPS) / DUTY_STEPS, stages=mask)
