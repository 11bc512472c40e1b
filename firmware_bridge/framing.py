"""Serial frames: a zero, then COBS of version, kind, registers and CRC, then a zero."""

import struct
from binascii import crc_hqx
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from cobs import cobs

PROTOCOL_VERSION = 1
MAX_FRAME_BYTES = 140


class Kind(IntEnum):
    SAMPLE = 1
    COMMAND = 2
    SETTINGS = 3
    PING = 4
    PONG = 5
    BENCH_OUTPUTS = 6
    BENCH_PLANT = 7
    ASK_DETAILS = 8
    DETAILS = 9
    ASK_WATER = 10
    WATER = 11
    ASK_TIE = 12
    TIE = 13


class Frame(NamedTuple):
    kind: int
    words: tuple[int, ...]


def encode_frame(kind: Kind, words: Sequence[int]) -> bytes:
    """The leading zero ends any noise before the frame, so that noise cannot spoil it."""
    body = struct.pack(f">BB{len(words)}H", PROTOCOL_VERSION, kind, *words)
    return b"\0" + bytes(cobs.encode(body + crc_hqx(body, 0xFFFF).to_bytes(2))) + b"\0"


class FrameReader:
    """Finds the intact frames in a byte stream."""

    def __init__(self) -> None:
        self._partial = b""
        self.foreign_version: int | None = None

    def feed(self, data: bytes) -> list[Frame]:
        *whole, rest = (self._partial + data).split(b"\0")
        self._partial = rest[-MAX_FRAME_BYTES:]
        return [frame for chunk in whole if chunk and (frame := self._decode(chunk))]

    def _decode(self, chunk: bytes) -> Frame | None:
        try:
            body = cobs.decode(chunk)
        except cobs.DecodeError:
            return None
        # The CRC of a message followed by its own CRC is zero.
        if len(body) < 4 or len(body) % 2 or crc_hqx(body, 0xFFFF):
            return None
        if body[0] != PROTOCOL_VERSION:
            self.foreign_version = body[0]
            return None
        return Frame(body[1], struct.unpack(f">{len(body) // 2 - 2}H", body[2:-2]))
