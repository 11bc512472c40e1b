"""The host's wire to the emulated chip's UART."""

from collections import deque
from collections.abc import Callable
from math import inf

from firmware_bridge.wires import ADAPTER_S
from simulator.boards.emulated.chip import CLOCK_HZ, Awaited, Change, Chip, Signal

# The longest that the chip runs unattended while a host on a real port may be speaking.
POLL_S = 0.0005
PARITIES = ("none", "none", "even", "odd")  # By the UART's UPM bits.


class ChipWire:
    """By itself, a chip with no plant on its pins."""

    name = "the emulated board"

    def __init__(self, chip: Chip) -> None:
        self.chip, self.byte_s = chip, chip.byte_s
        self.probe: Callable[[Change], object] = lambda change: None
        self.parity = "none"
        self.latency_s = 0.0  # What a USB bridge adds on the way to the host.
        # A frame ends in a zero. Waking its reader for each byte would only slow the run.
        self.awaited = Awaited.ANY_BYTE
        self._due_s = inf
        self._line_free_s = 0.0
        self._to_host: deque[Change] = deque()

    def now(self) -> float:
        return self.chip.time_s

    def pause(self, duration_s: float) -> None:
        self._run(self.now() + duration_s, Awaited.NOTHING)

    def send(self, data: bytes) -> None:
        self._line_free_s = max(self._line_free_s, self.now())
        for byte in data:
            ninth = 1 if self.parity == "none" else (byte.bit_count() + (self.parity == "odd")) % 2
            self.chip.byte(self._line_free_s, self._bit_s, 0xFC00 | ninth << 9 | byte << 1)
            self._line_free_s += self.byte_s

    def send_at(self, baud: int, data: bytes) -> None:
        own, (self.byte_s, self.parity) = (self.byte_s, self.parity), (10 / baud, "none")
        self.send(data)
        self.byte_s, self.parity = own
        self.pause(self._line_free_s - self.now() + ADAPTER_S)

    def receive(self, timeout_s: float) -> bytes:
        self._run(self.now() + timeout_s, self.awaited)
        data = bytearray()
        while self._to_host and self._to_host[0].time_s <= self.now():
            data.append(self._heard(self._to_host.popleft().value))
        return bytes(data)

    @property
    def _bit_s(self) -> float:
        return self.byte_s / (10 if self.parity == "none" else 11)

    def _heard(self, sent: int) -> int:
        """At another rate or parity than the chip's, the host gets some other byte."""
        bit_s, parity, byte = (sent >> 10) / CLOCK_HZ, PARITIES[sent >> 8 & 3], sent & 0xFF
        fits = abs(bit_s / self._bit_s - 1) < 0.04 and parity == self.parity
        return byte if fits else (byte * 37 + 201) % 256

    def idle_s(self) -> float:
        return POLL_S

    def close(self) -> None:
        """There is nothing to let go of."""

    def _run(self, end_s: float, awaited: Awaited) -> None:
        while True:
            for byte in self._to_host if awaited else ():
                if awaited == Awaited.ANY_BYTE or not byte.value & 0xFF:
                    end_s, awaited = min(end_s, byte.time_s), Awaited.NOTHING
                    break
            if self.now() >= end_s:
                return
            self.chip.run(min(end_s, self._due_s), awaited)
            for change in self.chip.changes():
                self.probe(change)
                if change.signal == Signal.BYTE:
                    self._to_host.append(change._replace(time_s=change.time_s + self.latency_s))
                else:
                    self._driven(change)
            if self._is_due():
                self._due()

    def _driven(self, change: Change) -> None:
        """An output pin has changed."""

    def _is_due(self) -> bool:
        return self.now() >= self._due_s

    def _due(self) -> None:
        """The plant has to be brought up to the chip's time."""
