"""A short or a large motor collapses the voltage. This finds the feeder, and keeps the others on.

With no voltage the ballast takes nothing and the set speeds up, so there is little time.
"""

from dataclasses import dataclass, field

from controller.kinds.design import Design
from controller.observation import Observation
from controller.oversight.alarms import Alarm, of_circuits
from controller.oversight.shedding import FAULT_FREE_S, LONGEST_WAIT_S, Shedder
from firmware_bridge.levels import FUSE_S, RECOVERED_PU, RUNNING_PU, UNEXCITED_PU

# A feeder was the cause if the voltage rises this much as its contactor opens.
RELIEF_PU = 0.12
# The other trips wait this long after a collapse, while the ballast brings the speed back.
GRACE_S = 1.5
# A fault within this time of a feeder's connection is that feeder's.
JUST_CONNECTED_S = 0.45


@dataclass(slots=True)
class Feeders:
    low_s: float | None = None  # Since the collapse began.
    lowest: float = 1.0  # The voltage since then.
    grace_s: float = 0.0
    dropped: tuple[int, float] | None = None  # The last feeders dropped, and the voltage then.
    suspect: int | None = None
    failures: dict[int, int] = field(default_factory=dict)
    waits_s: dict[int, float] = field(default_factory=dict)
    fault_free_s: float = 0.0

    @property
    def searching(self) -> bool:
        return self.low_s is not None

    @property
    def barred(self) -> int:
        return sum(1 << index for index in self.waits_s)

    def update(self, design: Design, seen: Observation, shedder: Shedder) -> None:
        dt_s = seen.dt_s
        self.grace_s, self.fault_free_s = max(self.grace_s - dt_s, 0.0), self.fault_free_s + dt_s
        if not shedder.untried(len(design.circuits)):  # The sound feeders return first.
            self.waits_s = {i: left - dt_s for i, left in self.waits_s.items() if left > dt_s}
        if self.fault_free_s > FAULT_FREE_S and not self.waits_s:
            self.failures = {}
        if self.low_s is None:
            if design.tripping.is_collapsed(seen):
                self.low_s, self.lowest, self.grace_s = 0.0, seen.voltage, GRACE_S
                fresh = shedder.changed_s < JUST_CONNECTED_S + design.contactor_s
                self.suspect = shedder.newest if fresh else None
            return
        self.low_s, self.lowest = self.low_s + dt_s, min(self.lowest, seen.voltage)
        # Once a fuse has cleared it, the flux takes a while to return.
        rising = seen.voltage > self.lowest + RELIEF_PU and self.low_s < 3 * FUSE_S
        if self.dropped:
            self._look(design, seen, shedder, *self.dropped)
        elif seen.voltage > RECOVERED_PU or not (shedder.circuits and self.grace_s):
            self.low_s = None
        elif self.low_s >= FUSE_S and seen.voltage < RUNNING_PU and not rising:
            self._drop(design, seen, shedder)

    def alarm(self, design: Design) -> Alarm | None:
        if not self.waits_s:
            return None
        return of_circuits("feeder", "after a voltage collapse", self.waits_s, design)

    def _drop(self, design: Design, seen: Observation, shedder: Shedder) -> None:
        circuits = shedder.circuits
        # With nobody served, all feeders go at once, and return one by one.
        mask = circuits if seen.voltage < UNEXCITED_PU else 1 << circuits.bit_length() - 1
        if self.suspect is not None and circuits >> self.suspect & 1:
            mask = 1 << self.suspect
        elif self.suspect is None and not self.dropped and circuits.bit_count() == 1:
            self.suspect = circuits.bit_length() - 1
        mask = design.tripping.feeders_to_drop(mask, circuits)
        shedder.drop(mask)
        self.dropped, self.grace_s = (mask, seen.voltage), GRACE_S

    def _look(
        self, design: Design, seen: Observation, shedder: Shedder, mask: int, before: float
    ) -> None:
        opened = not (seen.switching or seen.sample.circuits & mask)
        relieved = seen.voltage > before + RELIEF_PU
        if relieved or (opened and not shedder.circuits):
            self.dropped = self.low_s = None
            if relieved and mask.bit_count() == 1:
                self.suspect = mask.bit_length() - 1
            if self.suspect is not None:
                self._bar(self.suspect, design.shedding.restore_s)
        elif opened:
            self._drop(design, seen, shedder)

    def _bar(self, index: int, first_wait_s: float) -> None:
        count = self.failures.get(index, 0)
        self.waits_s[index] = min(first_wait_s * 2**count, LONGEST_WAIT_S)
        self.failures[index], self.fault_free_s = min(count + 1, 20), 0.0
