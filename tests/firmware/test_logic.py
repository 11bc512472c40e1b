"""The firmware's logic: its EEPROM, its protocols, its gates and its crossings."""

import ctypes
import struct
from binascii import crc_hqx
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU
from pymodbus.pdu import register_message as pdu

from controller.realtime.board_settings import board_settings
from firmware_bridge.framing import FrameReader, Kind, encode_frame
from firmware_bridge.messages import BoardTrip, Capability
from simulator.boards.virtual.board import VirtualBoard
from simulator.plant.sensors import Reading
from tests.firmware.support import give, rtu, start
from tests.support import plant

VILLAGE = board_settings(plant().design)
for_each_board = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


class Eeprom:
    def __init__(self, native, model):
        self._native, self.version = native, {"uno": 3, "mega": 4}[model]
        self.bytes = (ctypes.c_uint8 * 1024).in_dll(native, "eeprom")
        self.bytes[:] = [0xFF] * 1024

    def village(self, **changes):
        return replace(VILLAGE, version=self.version, **changes)

    def save(self, settings, writes_left=1000):
        """Returns the number of bytes written."""
        self._native.power_on()
        writes = ctypes.c_int.in_dll(self._native, "writes")
        writes.value = 0
        ctypes.c_int.in_dll(self._native, "writes_left").value = writes_left
        give(self._native, settings)
        self._native.keep(self._native.load_trip())
        return writes.value


@pytest.fixture
def eeprom(native, model):
    return Eeprom(native, model)


@pytest.mark.parametrize("earlier_saves", [1, 2, 255, 256])
def test_a_power_cut_at_any_byte_leaves_the_old_settings_or_the_new(native, eeprom, earlier_saves):
    new = replace(board_settings(plant("pico").design), version=eeprom.version, held_off=1)
    assert not native.power_on()
    for count in range(earlier_saves):
        old = eeprom.village(gain=count + 1)
        eeprom.save(old)
        assert native.power_on() == old.crc
    before = list(eeprom.bytes)
    for cut in range(eeprom.save(new) + 1):
        eeprom.bytes[:] = before
        eeprom.save(new, cut)
        assert native.power_on() in (old.crc, new.crc)
    assert native.power_on() == new.crc


def test_only_bytes_that_change_are_written(eeprom):
    for unit in (1, 3):
        eeprom.save(eeprom.village(modbus_unit=unit))
    crc_bytes = {3: 2, 4: 4}[eeprom.version]
    assert eeprom.save(eeprom.village(modbus_unit=2)) == 2 + crc_bytes  # With the sequence.


@pytest.mark.parametrize("cause", [c for c in BoardTrip if c != BoardTrip.NO_SETTINGS])
def test_every_trip_cause_outlasts_a_reset_and_is_written_once(native, eeprom, cause):
    eeprom.save(eeprom.village())
    native.keep(cause)
    assert eeprom.save(eeprom.village()) == 0 and native.load_trip() == cause


def test_no_host_can_wear_the_eeprom_out_in_years(native, eeprom):
    """For a day, it trips, resets and sends other settings as fast as it can."""
    writes = np.zeros(1024)
    eeprom.save(eeprom.village(), writes_left=10**9)
    for turn in range(132 * 50):
        before, cause = np.array(eeprom.bytes), turn % 2
        give(native, eeprom.village(gain=turn % 7, held_off=turn % 5))
        native.keep(cause)
        assert native.load_trip() >= cause  # A trip is never put off.
        writes += before != np.array(eeprom.bytes)
        if turn % 50 == 0:
            native.renew()
    assert 30 < writes.max() < 2 * (60 + 44)
    for _ in range(40):
        native.renew()
    give(native, eeprom.village())
    native.keep(BoardTrip.NONE)
    assert native.power_on() == eeprom.village().crc and not native.load_trip()


def test_switching_a_circuit_off_is_stored_at_once_though_the_ration_is_spent(native, eeprom):
    eeprom.save(eeprom.village(), writes_left=10**9)
    for turn in range(100):
        give(native, eeprom.village(gain=turn))
        native.keep(BoardTrip.NONE)
    for held_off in (1, 0, 1, 3, 2, 7, 15, 31, 63, 127, 255):
        give(native, eeprom.village(held_off=held_off))
        native.keep(BoardTrip.NONE)
        assert not held_off & ~native.load_held_off()


def sample_after(board, words):
    board.write(64, words)
    board.cross(Reading())
    return board.sample


def sealed(words):
    return [*words, crc_hqx(struct.pack(f">{len(words)}H", *words), 0xFFFF)]


def test_only_a_mega_says_that_it_takes_the_second_block_and_does(model):
    board, both = VirtualBoard(model), replace(VILLAGE, held_off=0b101, version=4)
    assert both.encode()[64:67] == [1, 35, 0b101] and not both.encode()[53] >> 8
    board.hear(encode_frame(Kind.SETTINGS, both.encode()))
    board.cross(Reading())
    found = (board.sample.can(Capability.SECOND_BLOCK), board.sample.settings_crc)
    assert found == ((True, both.crc) if model == "mega" else (False, 0))
    assert sample_after(board, replace(both, version=3, held_off=2).encode()).held_off == 2


@pytest.mark.parametrize(
    ("block", "held_off"),
    [([1, 6, 3, 77, 78], 3), ([1, 3], 0), ([2, 4, 3], None), ([1, 2], None), ([1, 57, 3], None)],
    ids=["longer", "shorter", "another version", "no length", "too long"],
)
def test_a_second_block_may_be_of_any_length_that_fits(block, held_off):
    *words, first_crc = replace(VILLAGE, version=4).encode()[:64]
    words += sealed([first_crc, *block])
    sample = sample_after(VirtualBoard("mega"), words)
    assert (sample.held_off if sample.settings_crc else None) == held_off


@pytest.mark.parametrize("preset", ["village", "pico", "lab", "dc-bench"])
def test_settings_are_refused_if_any_word_changes(model, preset):
    board = VirtualBoard(model)
    words = board_settings(plant(preset).design).for_board(board.capabilities).encode()
    for index, word in enumerate(words):
        assert not sample_after(board, [*words[:index], word ^ 1, *words[index + 1 :]]).settings_crc
    assert sample_after(board, words).settings_crc == words[-1]


@for_each_board
@given(noise=st.binary(max_size=600), word=st.integers(0, 0xFFFF))
def test_a_frame_is_answered_after_any_noise(model, noise, word):
    board = VirtualBoard(model)
    board.hear(noise)
    heard = FrameReader().feed(board.hear(encode_frame(Kind.PING, [word])))
    assert heard == [(Kind.PONG, (word, board.capabilities))]
    board.hear(noise)
    assert board.hear(rtu(b"\1\3\0\0\0\1")) == rtu(b"\1\3\2\0\1")


def test_no_flipped_bit_makes_a_command(model):
    board, frame = VirtualBoard(model), encode_frame(Kind.COMMAND, [7, 5000, 3, 0, 1, 0, 0, 0])
    for bit in range(8, 8 * len(frame) - 8):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        board.hear(bytes(damaged))
        assert board.read(32, 1) == (0,)
    board.hear(frame)
    assert board.read(32, 2) == (7, 5000)


@for_each_board
@given(
    code=st.sampled_from([6, 16, 23]),
    start=st.integers(56, 195),
    values=st.lists(st.integers(0, 0xFFFF), min_size=1, max_size=30),
)
def test_pymodbus_reads_back_what_it_writes(model, code, start, values):
    board, framer = VirtualBoard(model), FramerRTU(DecodePDU(is_server=False))
    values = values[:1] if code == 6 else values
    write = {
        6: pdu.WriteSingleRegisterRequest(address=start, registers=values),
        16: pdu.WriteMultipleRegistersRequest(address=start, registers=values),
        23: pdu.ReadWriteMultipleRegistersRequest(start, len(values), start, values),
    }[code]
    for request in (write, pdu.ReadHoldingRegistersRequest(address=start, count=len(values))):
        request.dev_id = 1
        _, reply = framer.handleFrame(board.hear(framer.buildFrame(request)), 1, 0)
        if start + len(values) > {"uno": 128, "mega": 184}[model]:
            assert (reply.function_code, reply.exception_code) == (request.function_code | 128, 2)
        elif request.function_code == 16:
            assert (reply.address, reply.count) == (start, len(values))
        else:
            assert reply.registers == values


@pytest.mark.parametrize("phases", [1, 3])
def test_each_gate_is_off_before_its_own_crossing(native, phases):
    half, lead = 20_000, 1250
    for duty in range(0, 10_000, 37):
        for phase, crossing in list(enumerate((0, 13_333, 6667)))[:phases]:
            for margin in (10, lead):
                assert not native.gates_at(duty, half, phases, crossing + margin - 2) >> phase & 1


def test_crossings_are_followed_from_25_to_110_hz_across_the_clocks_wrap(native):
    start(native, VILLAGE)
    now, frequency_hz, errors = 0xFFF00000, 25.0, []
    while frequency_hz < 110:
        now += round(1e6 / frequency_hz)
        native.edge(ctypes.c_uint32(now - 300), 1)
        period = native.edge(ctypes.c_uint32(now + 300), 0)
        errors.append(abs(2e6 / period / frequency_hz - 1) if period > 0 else 1)
        frequency_hz *= 1.01
    assert now > 1 << 32 and max(errors[5:]) < 0.006
