"""Whether an emulated board overrides its host, by what it says on its line."""

import re
import struct

from firmware_bridge import registers
from firmware_bridge.framing import FrameReader, Kind
from firmware_bridge.registers import Register

LONGEST_REPLY = 256
# A Modbus reply's function and length, and then register 0, which holds the map's version.
READ_FROM_ZERO = re.compile(rb"[\x03\x04\x17](.)\x00\x01", re.DOTALL)


class Overheard:
    def __init__(self, modbus: bool) -> None:
        self.overriding = False
        self._modbus, self._frames, self._bytes = modbus, FrameReader(), b""

    def feed(self, data: bytes) -> None:
        if not self._modbus:
            for kind, words in self._frames.feed(data):
                if kind == Kind.SAMPLE:
                    self._take(words)
            return
        self._bytes = self._bytes[-LONGEST_REPLY:] + data
        while (start := READ_FROM_ZERO.search(self._bytes)) and (
            end := start.start() + 2 + start[1][0]
        ) <= len(self._bytes):
            self._take(struct.unpack_from(f">{start[1][0] // 2}H", self._bytes, start.start() + 2))
            self._bytes = self._bytes[end:]

    def _take(self, words: tuple[int, ...]) -> None:
        """A host that reads less than a whole sample hears only that the board is in control."""
        if len(words) > Register.STATUS and words[0] == registers.MAP_VERSION:
            if len(words) > Register.FIRMWARE:
                self.overriding = bool(words[Register.FIRMWARE] & registers.FIRMWARE_OVERRIDING)
            else:
                self.overriding = bool(words[Register.STATUS] & registers.STATUS_FALLBACK)
