"""Adds the water's readings to a link's samples, and sends a command's opening beside it."""

from contextlib import suppress

from firmware_bridge.link import Link, RefusedError
from firmware_bridge.messages import COUNTER_MODULUS, Capability, Command, Measurement, WaterReading

# In samples: how often the water is read, how long a reading counts, and how often the wanted
# opening is sent again.
READ_EVERY, STALE_AFTER, SEND_EVERY = 25, 300, 200
# A device that has missed this many samples may have restarted, and forgotten its opening.
LONGEST_GAP = 50


class WaterLink:
    """Each sample brings at most one more exchange, so that the loop is hardly delayed."""

    def __init__(self, link: Link) -> None:
        self._link, self._reading = link, WaterReading()
        self._counter = 0
        self._asked = self._heard = self._sent = STALE_AFTER  # The samples since each.
        self._opening: float | None = None  # That the device holds.
        self._served = False

    def completed(self, sample: Measurement) -> Measurement:
        passed, self._counter = (sample.counter - self._counter) % COUNTER_MODULUS, sample.counter
        self._asked, self._heard = self._asked + passed, self._heard + passed
        self._sent += passed
        self._served = sample.can(Capability.WATER) or not sample.can(Capability.SETTINGS)
        if passed > LONGEST_GAP or sample.fallback:
            self._opening = None
        if self._heard > STALE_AFTER:
            return sample
        return Measurement._make(sample[:-2] + self._reading)

    def write(self, command: Command) -> None:
        """The command's bit for the valve is set only once the device has an opening."""
        opening = command.opening
        self._link.write(command._replace(opening=None) if self._opening is None else command)
        to_send = opening is not None and (opening != self._opening or self._sent >= SEND_EVERY)
        if not (self._served and (to_send or self._asked >= READ_EVERY)):
            return
        with suppress(RefusedError):  # The readings then go stale, and an alarm says so.
            if self._asked >= READ_EVERY:
                self._asked = 0
                if reading := self._link.poll_water():
                    self._reading, self._heard = reading, 0
            elif opening is not None:
                self._link.want_opening(opening)
                self._opening, self._sent = opening, 0
