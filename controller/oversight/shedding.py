"""Which consumer circuits are on. The least important goes first, and equals take turns."""

from dataclasses import dataclass, field

from controller.kinds.tripping import NO_SPARE_PU
from controller.observation import Observation, Surplus
from controller.settings import Shedding
from firmware_bridge.levels import FUSE_S, RUNNING_PU

# The time between two circuits while the plant starts or stops.
STEP_S = 0.5
# A circuit returns only to this much more than it is thought to need.
RESERVE = 1.1
# Shedding this soon after a restoration doubles the next wait, and a long time without halves it.
REPEAT_S, FAULT_FREE_S, MAX_REPEATS = 120.0, 600.0, 10
# After the longest wait, a circuit is reconnected even if there seems to be too little spare power.
# With no other consumers to estimate its demand by, that happens after this many ordinary waits.
LONGEST_WAIT_S, WAITS_WITH_NO_LOAD = 900.0, 6
# After a motor or a late triac the field is still high, and consumers take too much until it has
# fallen. So above this voltage, the set may dip this many times further before a fast shed.
SURGE_PU, SURGE_FACTOR = 1.025, 1.5
# The field is also high after a shed. So the set must fall this much further before the next one,
# unless it is already twice as low as a fast shed needs.
FURTHER_PCT = 1.0


@dataclass(slots=True)
class Shedder:
    circuits: int = 0
    # For each shed circuit: the load before it went, and after.
    shed: dict[int, tuple[float, float | None]] = field(default_factory=dict)
    repeated_sheds: int = 0
    last_error: float | None = None
    shed_error: float = 0.0  # In per cent, as the last shed took effect. 0 once power is to spare.
    low_s: float = 0.0
    ready_s: float = 0.0
    changed_s: float = 0.0  # The time since a circuit was switched.
    restored_s: float = REPEAT_S
    newest: int | None = None  # The circuit that was last connected.
    barred: int = 0  # Faulty feeders, and circuits that are rationed.
    dark_s: dict[int, float] = field(default_factory=dict)  # How long each has been shed, in all.

    def adopt(self, circuits: int) -> None:
        """Follow the board while it is in charge."""
        if circuits != self.circuits:
            self.circuits, self.changed_s = circuits, 0.0
            self.shed = {i: loads for i, loads in self.shed.items() if not circuits >> i & 1}

    def bar(self, faulty: int, rationed: int) -> None:
        self.barred = faulty | rationed
        if rationed:
            self.shed = {i: loads for i, loads in self.shed.items() if not rationed >> i & 1}
        if self.circuits & rationed:
            self.drop(rationed)

    def untried(self, count: int) -> bool:
        return (self.circuits | self.barred).bit_count() + len(self.shed) < count

    def clear(self) -> None:
        self.circuits, self.shed = 0, {}

    def drop(self, mask: int) -> None:
        """For a reason other than a lack of power, so they return as at a start."""
        self.circuits &= ~mask
        self.changed_s = self.ready_s = self.low_s = 0.0
        self.newest = None

    def unload(self, dt_s: float) -> None:
        self.changed_s += dt_s
        if self.circuits and self.changed_s >= STEP_S:
            self._switch(self.circuits.bit_length() - 1)

    def serve(
        self,
        settings: Shedding,
        seen: Observation,
        surplus: Surplus,
        load: float,
        priorities: list[int],
    ) -> None:
        """`load` is the best estimate of what the connected consumers take."""
        self.changed_s += seen.dt_s
        self.restored_s += seen.dt_s
        for index in self.shed:
            self.dark_s[index] = self.dark_s.get(index, 0.0) + seen.dt_s
        if self.repeated_sheds and self.changed_s > FAULT_FREE_S and not self.shed:
            self.repeated_sheds, self.changed_s = self.repeated_sheds - 1, 0.0
        if seen.switching or seen.sample.circuits != self.circuits:
            self.last_error = None
            return
        for index, (before, after) in self.shed.items():
            if after is None:
                self.shed[index], self.shed_error = (before, load), surplus.sinking_pct or 0.0
        if self._is_overloaded(settings, seen, surplus):
            index = self._ranked(priorities, self.circuits)[-1]
            self.shed[index] = (load, None)
            if self.restored_s < REPEAT_S:
                self.repeated_sheds = min(self.repeated_sheds + 1, MAX_REPEATS)
            self.restored_s = REPEAT_S
            self._switch(index)
        elif (self.circuits | self.barred).bit_count() < len(priorities):
            index = self._ranked(priorities, ~(self.circuits | self.barred))[0]
            self._restore(index, settings, seen.dt_s, surplus, load)

    def _ranked(self, priorities: list[int], mask: int) -> list[int]:
        """These circuits, from the one with the best claim to power."""
        among = (index for index in range(len(priorities)) if mask >> index & 1)
        return sorted(among, key=lambda index: (priorities[index], -self.dark_s.get(index, 0.0)))

    def _is_overloaded(self, settings: Shedding, seen: Observation, surplus: Surplus) -> bool:
        """Under a collapsed voltage, a fuse gets its time to clear the cause."""
        error, last = surplus.sinking_pct if self.circuits else None, self.last_error
        self.last_error = error
        self.low_s = self.low_s + seen.dt_s if self.circuits and surplus.lacking else 0.0
        if error is None:
            self.shed_error = 0.0
        elif last is not None and (seen.voltage > RUNNING_PU or self.low_s > FUSE_S):
            fast_pct = settings.fast_pct * (SURGE_FACTOR if seen.voltage > SURGE_PU else 1)
            further_pct = max(self.shed_error - FURTHER_PCT, -2 * settings.fast_pct)
            if error < min(last, -fast_pct, further_pct):
                return True
        return self.low_s > settings.slow_s

    def _restore(
        self, index: int, settings: Shedding, dt_s: float, surplus: Surplus, load: float
    ) -> None:
        need, wait_s = 0.0, STEP_S
        if index in self.shed:
            wait_s = min(settings.restore_s * 2**self.repeated_sheds, LONGEST_WAIT_S)
            before, after = self.shed[index]
            need = RESERVE * (before - (after or 0.0))
            trial_s = LONGEST_WAIT_S
            if after and after > NO_SPARE_PU:
                need *= load / after  # Its demand is taken to have moved as the others' has.
            else:
                trial_s = min(WAITS_WITH_NO_LOAD * wait_s, LONGEST_WAIT_S)
            if self.changed_s > trial_s:
                need, wait_s = 0.0, STEP_S
        ready = surplus.steady and surplus.spare > max(need, NO_SPARE_PU)
        self.ready_s = self.ready_s + dt_s if ready else 0.0
        if self.ready_s >= wait_s:
            if self.shed.pop(index, None):
                self.restored_s = 0.0
            self._switch(index)

    def _switch(self, index: int) -> None:
        self.circuits ^= 1 << index
        self.newest = index if self.circuits >> index & 1 else None
        self.changed_s = self.ready_s = self.low_s = 0.0
        self.last_error = None
