"""Half-wave consumers take power in every other half-cycle, which the ballast must not chase."""

from dataclasses import dataclass
from math import copysign

# How far the learnt ripple may move in one sample, so that a step of load hardly moves it.
RIPPLE_STRIDE_PU = 0.004


@dataclass(slots=True)
class Ripple:
    size: float = 0.0  # What odd half-cycles take above the mean.
    last_load: float | None = None
    last_change: float = 0.0
    last_odd: bool = False

    def remove(self, load: float, odd: bool) -> float:
        """The consumers' mean load over a cycle, from this half-cycle's alone.

        It is negative with a reversed sensor, which the law takes for a missing one.
        """
        if self.last_load is not None and odd != self.last_odd:
            change = load - self.last_load if odd else self.last_load - load
            # A ripple shows in two changes running, and a step in only one.
            both = min(change, self.last_change, key=abs) if change * self.last_change > 0 else 0.0
            stride = both / 2 - self.size
            self.size += (
                stride if abs(stride) < RIPPLE_STRIDE_PU else copysign(RIPPLE_STRIDE_PU, stride)
            )
            self.last_change = change
        self.last_load, self.last_odd = load, odd
        return load - self.size if odd else load + self.size
