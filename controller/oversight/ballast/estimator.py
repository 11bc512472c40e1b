"""A Kalman filter for steady unknowns, of which each reading is a weighted sum."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import sqrt
from operator import mul
from typing import NamedTuple


class Prediction(NamedTuple):
    """Of a weighted sum."""

    value: float
    variance: float
    spread: list[float]  # Its covariance with each unknown.


@dataclass(slots=True)
class Estimator:
    values: list[float] = field(default_factory=list)
    covariance: list[list[float]] = field(default_factory=list)

    def predict(self, weights: Sequence[float]) -> Prediction:
        spread = [sum(map(mul, row, weights)) for row in self.covariance]
        value, variance = sum(map(mul, weights, self.values)), sum(map(mul, weights, spread))
        return Prediction(value, max(variance, 0.0), spread)

    def total(self, count: int) -> tuple[float, float]:
        """The sum of the first few, and its variance."""
        variance = sum([sum(row[:count]) for row in self.covariance[:count]])
        return sum(self.values[:count]), max(variance, 0.0)

    def uncertainty(self, index: int) -> float:
        """One standard deviation."""
        return sqrt(max(self.covariance[index][index], 0.0))

    def learn(self, expected: Prediction, reading: float, variance: float) -> None:
        variance += expected.variance
        step = (reading - expected.value) / variance
        self.values = [value + step * expected.spread[i] for i, value in enumerate(self.values)]
        self.doubt_together(expected.spread, -1 / variance)

    def doubt(self, sizes: Sequence[float], variance: float) -> None:
        """Each unknown may have moved by itself, with this variance for a unit of its size."""
        for index, size in enumerate(sizes):
            self.covariance[index][index] += variance * size * size

    def doubt_together(self, sizes: Sequence[float], variance: float) -> None:
        """The same, where they have all moved by the same share of their sizes."""
        indices = range(len(sizes))
        for i in indices:
            row, scaled = self.covariance[i], variance * sizes[i]
            for j in indices:
                row[j] += scaled * sizes[j]
