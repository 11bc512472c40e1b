"""Switches the consumer circuits, one at a time, towards those that the rota wants."""

from dataclasses import dataclass, field

from controller.kinds.tripping import NO_SPARE_PU
from controller.observation import Observation, Surplus
from controller.oversight.rota import MARGIN_PU, SEVERAL, Rota, members
from controller.settings import Shedding
from firmware_bridge.levels import FUSE_S, RUNNING_PU

# The time between two circuits while the plant starts or stops.
STEP_S = 0.5
# After a motor or a late triac the field is still high, and consumers take too much until it has
# fallen. So above this voltage, the set may dip this many times further before a fast shed.
SURGE_PU, SURGE_FACTOR = 1.025, 1.5
# The field is also high after a shed. So the set must fall this much further before the next one,
# unless it is already twice as low as a fast shed needs.
FURTHER_PCT = 1.0
# A circuit goes this much before a closing valve has taken the last of the spare power.
CLOSING_PU = 0.06


@dataclass(slots=True)
class Shedder:
    circuits: int = 0
    shed: int = 0  # Those that are off for lack of power.
    barred: int = 0  # Faulty feeders, and circuits that are rationed.
    rota: Rota = field(default_factory=Rota)
    switched: int | None = SEVERAL  # The circuit whose change the readings have yet to show.
    newest: int | None = None  # The circuit that was last connected.
    on_trial: bool = False  # Whether the plant has yet to show that it can carry that one.
    next_on: int | None = None
    asked: float = 0.0  # What that one is thought to need.
    last_error: float | None = None
    shed_error: float = 0.0  # In per cent, as the last shed took effect. 0 once power is to spare.
    low_s: float = 0.0
    ready_s: float = 0.0  # For how long the rota has wanted `next_on`.
    unasked_s: float = 0.0  # The time since the rota was asked.
    changed_s: float = 0.0  # The time since a circuit was switched.

    def adopt(self, circuits: int) -> None:
        """Follow the board while it is in charge."""
        if circuits != self.circuits:
            self._forget(circuits)
            self._set(circuits, SEVERAL)

    def bar(self, faulty: int, rationed: int) -> None:
        self.barred = faulty | rationed
        self._forget(rationed)
        if self.circuits & rationed:
            self.drop(rationed)

    def untried(self, count: int) -> bool:
        return (self.circuits | self.barred | self.shed).bit_count() < count

    def clear(self) -> None:
        self._forget(self.shed)
        self.drop(self.circuits)

    def drop(self, mask: int) -> None:
        """For a reason other than a lack of power, so they return as at a start."""
        self._set(self.circuits & ~mask, SEVERAL)

    def unload(self, dt_s: float) -> None:
        self.changed_s += dt_s
        if self.circuits and self.changed_s >= STEP_S:
            self.drop(1 << self.circuits.bit_length() - 1)

    def serve(
        self,
        settings: Shedding,
        seen: Observation,
        surplus: Surplus,
        load: float,
        priorities: list[int],
    ) -> None:
        """`load` is the best estimate of what the connected consumers take."""
        rota = self.rota
        self.changed_s += seen.dt_s
        rota.count(seen.dt_s, self.circuits, self.shed, priorities)
        if seen.switching or seen.sample.circuits != self.circuits:
            self.last_error = None
            return
        if self.switched is not None and self.newest is None:
            self.shed_error = surplus.sinking_pct or 0.0
        rota.follow(load, surplus.spare + min(surplus.coming, 0), surplus.reachable, self.switched)
        self.switched = None
        self.on_trial &= not (surplus.steady and surplus.spare > NO_SPARE_PU)
        dark = (1 << len(priorities)) - 1 & ~(self.circuits | self.barred)
        if self._is_overloaded(settings, seen, surplus):
            newest = self.newest if self.on_trial else None
            worst = rota.ranked(self.circuits, priorities, self.circuits)[-1]
            self._shed(worst if newest is None else newest)
        elif dark and surplus.steady:
            self._approach(dark, settings, seen.dt_s, priorities)
        else:
            self.ready_s = self.unasked_s = 0.0

    def _is_overloaded(self, settings: Shedding, seen: Observation, surplus: Surplus) -> bool:
        """Under a collapsed voltage, a fuse gets its time to clear the cause."""
        error, last = surplus.sinking_pct if self.circuits else None, self.last_error
        self.last_error = error
        self.low_s = self.low_s + seen.dt_s if self.circuits and surplus.lacking else 0.0
        if self.circuits and surplus.spare < min(-surplus.coming, CLOSING_PU):
            return True
        if error is None:
            self.shed_error = 0.0
        elif last is not None and (seen.voltage > RUNNING_PU or self.low_s > FUSE_S):
            fast_pct = settings.fast_pct * (SURGE_FACTOR if seen.voltage > SURGE_PU else 1)
            further_pct = max(self.shed_error - FURTHER_PCT, -2 * settings.fast_pct)
            if error < min(last, -fast_pct, further_pct):
                return True
        return self.low_s > settings.slow_s

    def _approach(self, dark: int, settings: Shedding, dt_s: float, priorities: list[int]) -> None:
        """Lesser circuits make room first, so that the one that comes on is no overload."""
        rota, on = self.rota, self.circuits
        self.unasked_s += dt_s
        if dark == self.shed and self.unasked_s < STEP_S:  # Nothing is urgent.
            return
        dt_s, self.unasked_s = self.unasked_s, 0.0
        wanted = rota.wanted(on, dark, priorities, settings.restore_s)
        index = next((index for index in wanted if dark >> index & 1), None)
        self.ready_s = self.ready_s + dt_s if index == self.next_on else dt_s
        self.next_on = index
        self.asked = 0.0 if index is None else rota.need(index, settings.restore_s)
        lack = self.asked + MARGIN_PU - rota.spare
        if index is None:
            if self.ready_s > settings.restore_s:
                for untried in members(dark & ~self.shed):
                    self._note_shed(untried)
        elif self.ready_s >= (settings.restore_s if self.shed >> index & 1 else STEP_S):
            if lack < 0:
                self._connect(index)
            elif lack > rota.reachable and self.changed_s >= STEP_S:
                ranked = rota.ranked(on | 1 << index, priorities, on)
                lesser = ranked[ranked.index(index) + 1 :]
                if lesser := [i for i in lesser if i not in wanted] or lesser:
                    self._shed(max(reversed(lesser), key=lambda i: rota.share(i, on)))

    def _connect(self, index: int) -> None:
        self.rota.note_return(index)
        self.shed &= ~(1 << index)
        self._set(self.circuits | 1 << index, index)
        self.newest, self.on_trial, self.asked = index, True, 0.0

    def _shed(self, index: int) -> None:
        self._note_shed(index)
        self._set(self.circuits & ~(1 << index), index)

    def _note_shed(self, index: int) -> None:
        self.rota.note_shed(index)
        self.shed |= 1 << index

    def _forget(self, mask: int) -> None:
        for index in members(self.shed & mask):
            self.rota.accounts[index].shed_s = None
        self.shed &= ~mask

    def _set(self, circuits: int, switched: int) -> None:
        self.circuits, self.switched, self.newest = circuits, switched, None
        self.changed_s = self.low_s = 0.0
        self.last_error = None
