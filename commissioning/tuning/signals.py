"""The periodic signals that `tune` adds to the ballast. Time is counted in half-cycles."""

from math import cos, pi
from typing import NamedTuple


class Band(NamedTuple):
    """A sum of sines. Each is a harmonic of the period."""

    name: str
    period: int
    harmonics: tuple[int, ...]
    periods: int

    def within(self, delay: int) -> "Band":
        """With the sines that a link of this delay can carry."""
        slowest = max(4 * delay - 10, 0)  # A fast link carries every sample.
        return self._replace(
            harmonics=tuple(h for h in self.harmonics if self.period > slowest * h)
        )

    def wave(self) -> list[float]:
        """One period, with a peak of 1. Schroeder's phases keep the sines from peaking together."""
        count, turn = len(self.harmonics), 2 * pi / self.period
        values = [
            sum(cos(turn * h * time + pi * k * k / count) for k, h in enumerate(self.harmonics))
            for time in range(self.period)
        ]
        peak = max(map(abs, values))
        return [value / peak for value in values]


# At 50 Hz: from 0.2 to 4 Hz, and from 4.5 to 36 Hz.
SLOW = Band("The inertia and the AVR", 500, (1, 2, 3, 4, 6, 8, 11, 15, 20), 5)
FAST = Band("The drive", 200, (*range(9, 24), *range(24, 44, 2), *range(44, 73, 4)), 8)
# The last trial is a square wave, and these are its harmonics.
TRIAL = Band("A trial of the new gains", 200, (1, 3, 5, 7), 5)


def square(half: int) -> list[float]:
    return [-1.0] * half + [1.0] * half
