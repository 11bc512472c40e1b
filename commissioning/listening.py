"""Listens to a board for a while. It moves no output."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from firmware_bridge.link import Link, LinkError
from firmware_bridge.messages import Details, Measurement

# An Uno that resets on opening spends up to two seconds in its bootloader, and then the firmware
# may have to find the baud rate.
FIND_S = 8.0
DETAILS_EVERY_S = 0.2


@dataclass(frozen=True)
class Heard:
    samples: list[Measurement]
    details: list[Details]  # Empty unless the board is Tailrace's, with the reflex.
    duration_s: float

    @property
    def last(self) -> Measurement:
        return self.samples[-1]

    def mean(self, name: str) -> float:
        return fmean(getattr(sample, name) for sample in self.samples)

    def of_phases(self, name: str) -> list[float]:
        """The means of B and C, or nothing from a board that does not read them."""
        pairs = [getattr(details.phases, name) for details in self.details if details.phases]
        return [fmean(values) for values in zip(*pairs, strict=True)]

    @property
    def powers(self) -> list[complex]:
        """Each consumer input's mean."""
        each = zip(*(details.powers for details in self.details), strict=True)
        return [sum(powers) / len(powers) for powers in each]


def listen(link: Link, duration_s: float, clock: Callable[[], float]) -> Heard:
    samples, details = [_first(link, clock)], list[Details]()
    started = ended = clock()
    while clock() - started < duration_s:
        if (
            samples[-1].has_reflex or samples[-1].has_phases
        ) and clock() - started >= DETAILS_EVERY_S * len(details):
            details.append(link.details())
        if sample := link.read(0.1):
            samples.append(sample)
            ended = clock()
    if len(samples) < 2:
        raise LinkError("the board answers, but its sample counter has stopped. Restart the board")
    return Heard(samples, details, ended - started)


def _first(link: Link, clock: Callable[[], float]) -> Measurement:
    deadline, problem = clock() + FIND_S, LinkError("the board sends no samples")
    for _ in range(100):  # A port that cannot be opened fails at once, and each time.
        try:
            if sample := link.read(0.3):
                return sample
        except LinkError as error:
            problem = error
        if clock() > deadline:
            break
    raise problem
