"""One Modbus request and its reply, on RTU or TCP.

pymodbus builds and parses the frames. Its clients are not used: they time out on the wall
clock, which jumps on a Raspberry Pi, and they hide why a port failed to open.
"""

from typing import Protocol

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import WriteMultipleRegistersRequest

from firmware_bridge import bootloader
from firmware_bridge.wires import Wire, rtu_gap_s

REPLY_TIMEOUT_S = 0.25
RTU_OPTIONS = "the baud rate, parity, stop_bits and gap_ms"
# A chip that answered this recently cannot yet be past a reset's start-up delay of 65 ms.
RESET_S = 0.05


class Transport(Protocol):
    unit: int
    numbered: bool  # Whether a reply names its request.

    def exchange(self, request: ModbusPDU) -> ModbusPDU | None:
        """The reply to this very request, or None if it does not come in time."""

    def silence(self) -> str:
        """The likely cause of the last missing reply."""


class Rtu:
    numbered = False

    def __init__(self, wire: Wire, unit: int, gap_s: float) -> None:
        self._wire, self.unit, self._gap_s = wire, unit, max(gap_s, rtu_gap_s(wire.byte_s))
        self._framer = FramerRTU(DecodePDU(is_server=False))
        self._quiet_since = -float("inf")
        self._noise = self._answering = self._silent = False

    def exchange(self, request: ModbusPDU) -> ModbusPDU | None:
        wire = self._wire
        request.dev_id = self.unit
        sent = self._framer.buildFrame(request)
        # A write's reply has a fixed size. A read's has two bytes for each register.
        count = getattr(request, "read_count", request.count)
        size = 8 if isinstance(request, WriteMultipleRegistersRequest) else 5 + 2 * count
        fresh = self._answering and wire.now() - self._quiet_since < RESET_S
        if self._silent:
            bootloader.leave(wire)
            self._quiet_since = wire.now()
        if self.unit == bootloader.ERASE and not fresh:
            wire.send(bootloader.KNOCK)
            self._quiet_since = wire.now() + len(bootloader.KNOCK) * wire.byte_s
        wire.pause(max(self._quiet_since + self._gap_s - wire.now(), 0))
        wire.receive(0)
        wire.send(sent)
        deadline = wire.now() + REPLY_TIMEOUT_S + (len(sent) + size) * wire.byte_s
        heard, reply = b"", None
        while reply is None and (left_s := deadline - wire.now()) > 0:
            heard = (heard + wire.receive(left_s))[-1024:]
            code = request.function_code
            reply = self._find(heard, code, size) or self._find(heard, code | 0x80, 5)
        self._noise, self._silent = bool(heard.removeprefix(sent)), reply is None
        self._quiet_since, self._answering = wire.now(), reply is not None
        return reply

    def _find(self, heard: bytes, code: int, size: int) -> ModbusPDU | None:
        """An intact frame of this code and size, among any echo, noise and late replies."""
        start = -1
        while 0 <= (start := heard.find(bytes([self.unit, code]), start + 1)) <= len(heard) - size:
            frame = heard[start : start + size]
            if FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
                return self._framer.decoder.decode(frame[1:-2])
        return None

    def silence(self) -> str:
        if self._noise:
            return f"Bytes arrive but form no valid reply: check the wiring, and {RTU_OPTIONS}"
        return f"Check the device's power and wiring, the unit, and {RTU_OPTIONS}"


class Tcp:
    numbered = True

    def __init__(self, wire: Wire, unit: int, gap_s: float) -> None:
        self._wire, self.unit, self._gap_s = wire, unit, gap_s
        self._answered_at = -float("inf")
        self._framer = FramerSocket(DecodePDU(is_server=False))
        self._transaction = 0

    def exchange(self, request: ModbusPDU) -> ModbusPDU | None:
        wire = self._wire
        self._transaction = self._transaction % 0xFFFF + 1
        request.dev_id, request.transaction_id = self.unit, self._transaction
        if (wait_s := self._answered_at + self._gap_s - wire.now()) > 0:
            wire.pause(wait_s)
        wire.send(self._framer.buildFrame(request))
        deadline = wire.now() + REPLY_TIMEOUT_S
        heard = b""
        while (left_s := deadline - wire.now()) > 0 and len(heard) < 4096:
            heard += wire.receive(left_s)
            try:
                used, reply = self._framer.handleFrame(heard, self.unit, self._transaction)
            except ModbusException:
                break
            if reply:
                self._answered_at = wire.now()
                return reply
            heard = heard[used:]
        return None

    def silence(self) -> str:
        return (
            "Check the unit. A slow device needs gap_ms, and a gateway that passes serial bytes "
            "as they are needs modbus-rtu-tcp://"
        )
