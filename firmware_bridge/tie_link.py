"""Adds the tie's readings to a link's samples, and takes a person's order to the board."""

from contextlib import suppress

from firmware_bridge.link import Link, RefusedError
from firmware_bridge.messages import COUNTER_MODULUS, Capability, Measurement
from firmware_bridge.tie import TIE_ORDERS, TieOrder, TieReading

# In samples: how often the tie is read, how long a reading counts, and how long an order to close
# may take to reach the board. After that, nobody may be expecting it.
READ_EVERY, STALE_AFTER, CLOSE_WITHIN = 10, 150, 150


class TieLink:
    def __init__(self, link: Link) -> None:
        self._link, self._reading = link, TieReading()
        self._counter = self._order = 0
        self._asked = self._heard = STALE_AFTER + 1  # The samples since each.
        self._ordered = 0
        self._word: int | None = None  # For the board, until it has taken that.
        self._served = self._is_due = False

    def completed(self, sample: Measurement) -> Measurement:
        passed, self._counter = (sample.counter - self._counter) % COUNTER_MODULUS, sample.counter
        self._asked, self._heard = self._asked + passed, self._heard + passed
        self._ordered += passed
        self._served = sample.can(Capability.TIE)
        return sample if self._heard > STALE_AFTER else sample._replace(tie=self._reading)

    def tend(self, order: int) -> None:
        """After each command. A change of `order` is a new one."""
        if order != self._order:
            self._order, self._word, self._is_due = order, None, True
            self._ordered = self._heard
        kind = TieOrder(order % TIE_ORDERS)
        self._is_due &= kind == TieOrder.PART or self._ordered < CLOSE_WITHIN
        if not self._served or self._asked < READ_EVERY:
            return
        self._asked = 0
        with suppress(RefusedError):  # The readings then go stale, and an alarm says so.
            if reading := self._link.poll_tie():
                self._reading, self._heard = reading, 0
                self._is_due &= reading.order != self._word
                if self._is_due:
                    self._word = self._word or kind.after(reading.order)
                    self._link.order_tie(self._word)
