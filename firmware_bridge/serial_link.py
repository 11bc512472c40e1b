"""The framed serial link, on which the board pushes a sample every half-cycle."""

from collections.abc import Callable

from firmware_bridge import bootloader
from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.framing import MAX_FRAME_BYTES, PROTOCOL_VERSION, FrameReader, Kind
from firmware_bridge.framing import encode_frame as frame
from firmware_bridge.link import LinkError
from firmware_bridge.messages import Command, Details, Measurement, WaterReading
from firmware_bridge.registers import (
    DETAILS_COUNT,
    SAMPLE_COUNT,
    decode_details,
    decode_measurement,
    decode_tie,
    decode_water,
    encode_command,
    encode_opening,
    tells_capabilities,
)
from firmware_bridge.tie import TieReading
from firmware_bridge.wires import Wire

# A board pushes only while it hears from a host, so a host with nothing to say pings.
KEEPALIVE_S = 0.25
# After this long without reading, even the newest buffered sample may be old.
STALL_S = 0.1
PATIENCE_S = 0.5


class SerialLink:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._reader = FrameReader()
        self._newest: tuple[int, ...] | None = None
        self._counter: int | None = None
        self._pings = 0
        self._pong: tuple[int, ...] = ()
        self._details: tuple[int, ...] = ()
        self._water: tuple[int, ...] = ()
        self._tie: tuple[int, ...] = ()
        self._sent_at = self._asked_at = self._listened_at = -float("inf")
        self._heard_at = wire.now()
        self._noise = False

    def read(self, timeout_s: float) -> Measurement | None:
        deadline = self._wire.now() + timeout_s
        self._listen(0)
        while not (words := self._unread()):
            now = self._wire.now()
            if now - self._sent_at > KEEPALIVE_S:
                if now - self._heard_at > KEEPALIVE_S:
                    bootloader.leave(self._wire)
                self._send(Kind.PING, [0])
            if now >= deadline:
                if now - self._heard_at > PATIENCE_S:
                    raise self._silence()
                return None
            self._listen(min(deadline - now, KEEPALIVE_S))
        self._counter = words[1]
        return decode_measurement(words, self._pong[1] if tells_capabilities(words) else None)

    def _unread(self) -> tuple[int, ...] | None:
        """A board's capabilities come with its pong, so its first sample may wait for that."""
        if not (words := self._newest) or words[1] == self._counter:
            return None
        return None if tells_capabilities(words) and len(self._pong) < 2 else words

    def write(self, command: Command) -> None:
        self._send(Kind.COMMAND, encode_command(command))

    def configure(self, settings: BoardSettings) -> None:
        self._send(Kind.SETTINGS, settings.encode())

    def details(self) -> Details:
        self._details = ()
        self._exchange(Kind.ASK_DETAILS, lambda: len(self._details) >= DETAILS_COUNT)
        return decode_details(self._details)

    def poll_details(self) -> Details | None:
        words, self._details = self._details, ()
        if len(words) >= DETAILS_COUNT:
            self._asked_at = -float("inf")
            return decode_details(words)
        if self._wire.now() - self._asked_at > PATIENCE_S:
            self._asked_at = self._wire.now()
            self._send(Kind.ASK_DETAILS, [0])
        return None

    def poll_water(self) -> WaterReading | None:
        words, self._water = self._water, ()
        self._send(Kind.ASK_WATER, [])
        return decode_water(words) if words else None

    def want_opening(self, opening: float) -> None:
        self._send(Kind.ASK_WATER, [encode_opening(opening)])

    def poll_tie(self) -> TieReading | None:
        words, self._tie = self._tie, ()
        self._send(Kind.ASK_TIE, [])
        return decode_tie(words)

    def order_tie(self, word: int) -> None:
        self._send(Kind.ASK_TIE, [word])

    def has_rival(self) -> bool:
        return False  # The port is opened for one user.

    def ping(self) -> float:
        return self._exchange(Kind.PING, lambda: self._pong[:1] == (self._pings,))

    def _exchange(self, kind: Kind, answered: Callable[[], bool]) -> float:
        self._listen(0)
        self._pings = self._pings % 0xFFFF + 1
        started = self._wire.now()
        deadline = started + PATIENCE_S + MAX_FRAME_BYTES * self._wire.byte_s
        self._send(kind, [self._pings])
        while not answered():
            if self._wire.now() >= deadline:
                raise self._silence()
            self._listen(deadline - self._wire.now())
        return self._wire.now() - started

    def close(self) -> None:
        self._wire.close()

    def _send(self, kind: Kind, words: list[int]) -> None:
        self._wire.send(frame(kind, words))
        self._sent_at = self._wire.now()

    def _listen(self, timeout_s: float) -> None:
        data = self._wire.receive(timeout_s)
        now = self._wire.now()
        stalled = now - self._listened_at > timeout_s + STALL_S
        self._listened_at = now
        if stalled:
            self._reader, self._newest = FrameReader(), None
            return
        self._noise |= bool(data)
        for kind, words in self._reader.feed(data):
            self._heard_at, self._noise = now, False
            if kind == Kind.SAMPLE and len(words) >= SAMPLE_COUNT:
                self._newest = words
            elif kind == Kind.PONG:
                self._pong = words
            elif kind == Kind.DETAILS:
                self._details = words
            elif kind == Kind.WATER:
                self._water = words
            elif kind == Kind.TIE:
                self._tie = words

    def _silence(self) -> LinkError:
        name = self._wire.name
        if self._reader.foreign_version is not None:
            return LinkError(
                f"the board on {name} speaks protocol version {self._reader.foreign_version}, and "
                f"Tailrace needs version {PROTOCOL_VERSION}. Flash the matching firmware"
            )
        if self._noise:
            return LinkError(
                f"bytes arrive on {name} but form no valid frame. Check the baud rate, "
                "and that the board runs Tailrace's firmware"
            )
        return LinkError(f"no answer on {name}. Check the board's power, cable and baud rate")
