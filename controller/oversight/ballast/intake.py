"""Chooses the samples whose ballast reading is worth taking."""

from dataclasses import dataclass

from firmware_bridge.messages import Measurement

READ_S = 0.045
# A step of the load moves the crossings, and with them what a triac takes.
STEP_PU = 0.1
# The reading has stood still for this many samples, while the ballast moved by this much.
REPEATS, MOVED_PU = 4, 0.1
# It is fresh again once this many more samples have brought a new reading than have not.
FRESH = 50


@dataclass(slots=True)
class Intake:
    last: Measurement | None = None
    last_consumer: float = 0.0
    load_moved: bool = False
    spoilt: int = 0  # The samples that are still to be left out.
    jolt: float = 0.0  # A recent jump of the duty. That moves the next few crossings.
    unread_s: float = 0.0

    def take(self, sample: Measurement, consumer: float, dt_s: float) -> float:
        """The time since the last reading, if this sample is due for one, and otherwise zero."""
        last, self.last = self.last or sample, sample
        self.load_moved, self.last_consumer = abs(consumer - self.last_consumer) > STEP_PU, consumer
        # A board misses part of a half-cycle while it takes new settings.
        self.spoilt = 2 if sample.settings_crc != last.settings_crc else max(self.spoilt - 1, 0)
        moved, unread_s = abs(sample.fine_duty - last.fine_duty), self.unread_s + dt_s
        self.jolt = max(moved, self.jolt / 2)
        due = unread_s >= READ_S or sample.stages != last.stages or moved >= STEP_PU
        self.unread_s = 0.0 if due else unread_s
        return unread_s if due else 0.0


@dataclass(slots=True)
class Freshness:
    """Notices a device that refreshes its readings less often than its samples."""

    reading_w: float = 0.0
    ballast: float = 0.0  # What was switched on when that reading came.
    repeats: int = 0
    moved: bool = False
    owed: int = 0  # While this is above zero, the readings are stale.

    def is_new(self, reading_w: float, ballast: float) -> bool:
        """A reading of nothing counts as new. It is that of a missing sensor, or of no ballast."""
        if reading_w != self.reading_w or not reading_w:
            self.reading_w, self.ballast, self.repeats, self.moved = reading_w, ballast, 0, False
            self.owed -= self.owed > 0
            return True
        self.repeats += 1
        self.moved |= abs(ballast - self.ballast) > MOVED_PU
        if self.owed or (self.moved and self.repeats >= REPEATS):
            self.owed = min(self.owed + 1, FRESH) if self.owed else FRESH
        return False
