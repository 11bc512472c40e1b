"""An alternator's gains: the fastest that have their margins on every plant that it may be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import pi, sqrt
from operator import sub

from controller.law.gains import (
    FASTEST_DELAY,
    Gains,
    delay_bandwidth,
    load_angle_limit,
    shaft_gains,
)
from controller.law.margins import Case, lingering, modulus_margin, spares_the_drive
from controller.law.model import Answer, Excitation, electrical, mobility
from firmware_bridge.nameplate import Drive, ShaftResponse

# The loop's gain keeps this distance from −1. The first is at least 6 dB and 29°. The second is for
# a set of unknown inertia or AVR, and holds over all the plants that it may be.
MARGIN, UNKNOWN_MARGIN = 0.5, 0.3
# What a plant may have, where its file does not say: 2H, and the drive's mode.
HEAVIEST_S, DRIVE_MODES_HZ = 4.0, (8, 12, 18, 30)
# The reactive power that a unit of ballast adds with the triac at 90 % of its power, and at 25 %.
# Under that, the gain falls with the duty.
LAGGING = (-1.0, 0.5)
# The values that are tried: of the share of a voltage swing that the speed takes, and of each
# bandwidth or filter against the last.
SWING_SHARES, STRIDE, TRIES = (0.0, 0.1, 0.2, 0.35, 0.6, 1.0), 1.25, 18


@dataclass(frozen=True)
class Plants:
    """All that a plant may be, as far as its file tells."""

    response: ShaftResponse
    inertia_known: bool  # If not, the response has the least that it can be.
    drive: Drive
    excitations: Sequence[Excitation]
    half_s: float
    phases: int
    avr_known: bool

    def best_gains(self, swing_shares: Sequence[float]) -> Gains:
        """For each share, the fastest that have the margins. Of those, the quickest to settle.

        Failing the margins, the gains that come nearest to them.
        """
        wanted = MARGIN if self.inertia_known and self.avr_known else UNKNOWN_MARGIN
        sound, tried = [], []
        for share in swing_shares:
            for gains in self._candidates(share):
                if (margin := modulus_margin(gains, self.cases, self.half_s)) >= wanted:
                    sound.append((lingering(gains, self.cases, self.half_s), gains))
                    break
                tried.append((margin, gains))
        return min(sound)[1] if sound else max(tried)[1]

    def _candidates(self, swing_share: float) -> Iterator[Gains]:
        storage_s = sqrt(min(self._storages_s) * max(self._storages_s))
        limit = load_angle_limit(self.response._replace(storage_s=storage_s), self.half_s)
        # The lightest set sets the bandwidth.
        widest = delay_bandwidth(FASTEST_DELAY, self.half_s) * min(self._storages_s) / storage_s
        for step in range(TRIES):
            gains = shaft_gains(storage_s, self.half_s, widest / STRIDE**step, limit)
            gains = gains._replace(swing_share=swing_share)
            # A filter that is slower than the loop would leave the speed to the observer alone.
            while gains.filter_s * gains.gain < storage_s:
                if spares_the_drive(gains, self.cases, self.half_s):
                    yield gains
                    break
                gains = gains._replace(filter_s=STRIDE * (gains.filter_s + self.half_s))
        yield gains

    @property
    def _storages_s(self) -> list[float]:
        storage_s = self.response.storage_s
        return [storage_s] if self.inertia_known else [storage_s, max(storage_s, HEAVIEST_S)]

    @cached_property
    def cases(self) -> list[Case]:
        drive, half_s, machine = self.drive, self.half_s, self.response.machine
        assert machine
        modes_hz = (
            () if drive.kind == "stiff" else (drive.mode_hz,) if drive.mode_hz else DRIVE_MODES_HZ
        )
        modes = [2j * pi * hertz for hertz in modes_hz]
        # Near a mode of the drive, the damping that is left takes the place of the margin.
        top = min([pi / half_s, *(abs(s) / STRIDE for s in modes)])
        swings = [0.1j * (top / 0.1) ** (index / 59) for index in range(60)]
        cases = []
        for avr in self.excitations:
            plants = [
                {s: electrical(s, machine, avr, lag, half_s, self.phases) for s in swings + modes}
                for lag in LAGGING
            ]
            for storage_s in self._storages_s:
                known = drive.mode_hz and self.inertia_known
                masses = drive.two_masses(storage_s / 2) if known else None
                early, late = (
                    [at[s].on_shaft(mobility(s, storage_s, masses)) for s in swings]
                    for at in plants
                )
                reactive = [Answer(*map(sub, a, b)) for a, b in zip(late, early, strict=True)]
                cases += [
                    Case(swings, answers, reactive, [(s, at[s]) for s in modes])
                    for answers, at in zip((early, late), plants, strict=True)
                ]
        return cases
