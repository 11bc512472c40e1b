"""The history's clock. It follows the wall clock forwards, but back only when it is told to."""

import time
from collections.abc import Callable

# While it is ahead of the wall clock, it runs this much slower.
CATCH_UP = 0.01
TOLERANCE_S = 60.0
# The start of 2026. A clock that reads less than this has never been set.
EARLIEST = 1_767_225_600


class Timeline:
    def __init__(
        self,
        wall: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.wall, self.monotonic = wall, monotonic
        self.was_set = False  # The operator has vouched for the wall clock.
        self._checked_at = monotonic()
        self._offset = wall() - self._checked_at
        self.ahead_s = 0.0

    @property
    def is_behind(self) -> bool:
        """Whether the wall clock is behind the history."""
        return self.ahead_s > TOLERANCE_S

    @property
    def is_wrong(self) -> bool:
        """Whether the wall clock is known to be."""
        return self.wall() < EARLIEST or (self.is_behind and not self.was_set)

    def resume_after(self, latest: float) -> None:
        self._offset = max(self._offset, latest - self.monotonic())

    def follow(self) -> None:
        now = self.monotonic()
        wall_offset = self.wall() - now
        self._offset = max(self._offset - CATCH_UP * (now - self._checked_at), wall_offset)
        self._checked_at, self.ahead_s = now, self._offset - wall_offset

    def move_back(self, by_s: float) -> None:
        self._offset, self.ahead_s = self._offset - by_s, self.ahead_s - by_s

    def at(self, monotonic_s: float) -> float:
        return monotonic_s + self._offset

    def now(self) -> float:
        return self.at(self.monotonic())
