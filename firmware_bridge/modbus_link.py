"""The Modbus links, on which the host polls."""

import os
from collections.abc import Sequence
from contextlib import suppress

from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadWriteMultipleRegistersRequest,
    WriteMultipleRegistersRequest,
)

from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.link import LinkError, RefusedError
from firmware_bridge.messages import Command, Details, Measurement, WaterReading
from firmware_bridge.modbus_transports import Transport
from firmware_bridge.registers import (
    COMMAND_START,
    DETAILS_COUNT,
    DETAILS_START,
    HOST_TAG,
    OF_FIRMWARE_3,
    PHASES_COUNT,
    PHASES_START,
    SAMPLE_COUNT,
    SETTINGS_START,
    TIE_COUNT,
    TIE_START,
    WATER_COUNT,
    Register,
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

POLL_S = 0.001
# A sample that came with a write is used only if the next read follows at once.
KEEP_S = 0.005
BUSY, BUSY_TRIES, BUSY_S = (5, 6), 4, 0.015
GATEWAYS = (10, 11)
TAG_S, RIVAL_S = 1.0, 5.0
# By the Modbus Application Protocol Specification, section 7.
EXCEPTIONS = {
    1: "it lacks that function, or does not allow it now. Check its write protection and run mode",
    2: "it lacks those registers, or they are read-only. Check that its map counts from 0",
    3: "it takes no such value or length. Check its limit on registers in one request",
    4: "it failed inside. Look at its own diagnostics, and restart it",
    5: "it is still at work on an earlier request. Add gap_ms to the link",
    6: "it stays busy. Add gap_ms to the link, and look for another master",
    8: "its memory has a parity error. Have it serviced",
    10: "the gateway has no path to that unit. Check the gateway's routing",
    11: "the gateway gets no answer from it. Check its power, and the gateway's rate and parity",
}


class ModbusLink:
    """On a network, other hosts may reach the same board, and a connection may be half open."""

    def __init__(self, wire: Wire, transport: Transport, on_network: bool) -> None:
        self._wire, self._transport, self._on_network = wire, transport, on_network
        self._has_function_23: bool | None = None
        self._timeouts, self._in_step = 0, True
        self._kept: Measurement | None = None
        self._kept_at = self._next_due = self._tagged_at = self._rival_at = -float("inf")
        self._has_phases = False
        self._capabilities: int | None = None
        self._counter: int | None = None
        self._tag, self._claimed = int.from_bytes(os.urandom(2)) or 1, False

    def read(self, timeout_s: float) -> Measurement | None:
        wire = self._wire
        deadline = wire.now() + timeout_s
        sample = self._kept if wire.now() - self._kept_at < KEEP_S else None
        sample, self._kept = sample or self._poll(), None
        while sample.counter == self._counter:
            if wire.now() >= deadline:
                return None
            # RTU's own gap between frames paces it.
            wire.pause(0 if wire.byte_s else max(self._next_due - wire.now(), POLL_S))
            sample = self._poll()
        self._counter = sample.counter
        self._next_due = wire.now() + 0.6 * sample.interval_s
        return sample

    def write(self, command: Command) -> None:
        self._store(COMMAND_START, encode_command(command))
        if self._on_network and self._wire.now() - self._tagged_at >= TAG_S:
            self._tagged_at = self._wire.now()
            with suppress(RefusedError):  # The register is optional.
                self._look_for_rival()

    def configure(self, settings: BoardSettings) -> None:
        self._store(SETTINGS_START, settings.encode())

    def details(self) -> Details:
        words = [*self._registers(DETAILS_START, DETAILS_COUNT), *[0] * DETAILS_COUNT]
        more = self._registers(PHASES_START, PHASES_COUNT) if self._has_phases else ()
        return decode_details([*words[:DETAILS_COUNT], *more])

    poll_details = details

    def poll_water(self) -> WaterReading | None:
        return decode_water(self._registers(Register.LEVEL, WATER_COUNT))

    def want_opening(self, opening: float) -> None:
        self._store(Register.WANTED_OPENING, [encode_opening(opening)])

    def poll_tie(self) -> TieReading | None:
        return decode_tie(self._registers(TIE_START, TIE_COUNT))

    def order_tie(self, word: int) -> None:
        self._store(Register.TIE_ORDER, [word])

    def has_rival(self) -> bool:
        return self._wire.now() - self._rival_at < RIVAL_S

    def ping(self) -> float:
        started = self._wire.now()
        self._poll()
        return self._wire.now() - started

    def close(self) -> None:
        self._wire.close()

    def _look_for_rival(self) -> None:
        """Each host leaves its tag, and finds it there next time unless another has been."""
        if (found := list(self._registers(HOST_TAG, 1))) == [self._tag]:
            return
        if self._claimed and any(found):
            self._rival_at = self._wire.now()
        self._ask(WriteMultipleRegistersRequest(address=HOST_TAG, registers=[self._tag]))
        # A device that does not store it can tell nothing.
        self._claimed = list(self._registers(HOST_TAG, 1)) != found

    def _registers(self, address: int, count: int) -> Sequence[int]:
        return self._ask(ReadHoldingRegistersRequest(address=address, count=count)).registers

    def _poll(self) -> Measurement:
        return self._sample(self._registers(0, SAMPLE_COUNT))

    def _store(self, address: int, words: list[int]) -> None:
        if (known := self._has_function_23) is not False:
            try:
                reply = self._ask(
                    ReadWriteMultipleRegistersRequest(0, SAMPLE_COUNT, address, words)
                )
            except LinkError as error:
                if known and not isinstance(error, RefusedError):
                    raise
            else:
                self._has_function_23 = True
                self._kept, self._kept_at = self._sample(reply.registers), self._wire.now()
                return
        self._ask(WriteMultipleRegistersRequest(address=address, registers=words))
        self._has_function_23 = False

    def _ask(self, request: ModbusPDU) -> ModbusPDU:
        if not self._in_step:
            # Replies come in order. So none is still to come after that to a read of a new length.
            self._exchange(ReadHoldingRegistersRequest(address=0, count=2 + self._timeouts % 7))
        for _ in range(BUSY_TRIES):
            reply = self._exchange(request)
            if reply.function_code == request.function_code:
                return reply
            if reply.exception_code not in BUSY:
                break
            self._wire.pause(BUSY_S)
        code = reply.exception_code
        meaning = EXCEPTIONS.get(code, "a code of its maker's own. Look in its manual")
        raise (LinkError if code in GATEWAYS else RefusedError)(
            f"{self._device} refused function {request.function_code} with exception {code}: "
            f"{meaning}"
        )

    def _exchange(self, request: ModbusPDU) -> ModbusPDU:
        # After any failure, the device that answers next may be another.
        known = (self._has_function_23, self._capabilities)
        self._has_function_23 = self._capabilities = None
        if reply := self._transport.exchange(request):
            self._in_step = True
            if reply.exception_code not in GATEWAYS:
                self._has_function_23, self._capabilities = known
            return reply
        self._timeouts, self._in_step = self._timeouts + 1, self._transport.numbered
        if self._on_network:
            self._wire.close()
        raise LinkError(f"no answer from {self._device}. {self._transport.silence()}")

    @property
    def _device(self) -> str:
        return f"unit {self._transport.unit} on {self._wire.name}"

    def _sample(self, registers: Sequence[int]) -> Measurement:
        if len(registers) < SAMPLE_COUNT:
            raise LinkError(
                f"{self._wire.name} sent {len(registers)} registers of {SAMPLE_COUNT}. "
                "Check that it serves the whole map"
            )
        if not tells_capabilities(registers):
            self._capabilities = None
        elif self._capabilities is None:
            try:
                self._capabilities = sum(self._registers(Register.CAPABILITIES, 1))
            except RefusedError:  # By a gateway that passes on only the usual registers.
                self._capabilities = OF_FIRMWARE_3
        sample = decode_measurement(registers, self._capabilities)
        self._has_phases = sample.has_phases
        return sample
