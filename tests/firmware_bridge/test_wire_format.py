"""The expected words and bytes are worked out from the protocol page, not from the code."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge import registers
from firmware_bridge.framing import FrameReader, Kind, encode_frame
from firmware_bridge.link import LinkError
from firmware_bridge.messages import Command, Measurement

pytestmark = pytest.mark.quick

SAMPLE = Measurement(
    counter=65535,
    frequency_hz=70.001,
    voltage_v=230.4,
    consumer_w=-2,
    ballast_w=70000,
    fine_duty=0.25,
    stages=5,
    circuits=3,
    tripped=True,
    no_crossings=True,
    trip_cause=2,
    heatsink_c=-1.5,
)
WORDS = [1, 65535, 12, 1, 4465, 2304, 65535, 65534, 1, 4464, 2500, 5, 65535, 2, 65521, 3, 0, 0]
words = st.lists(st.integers(0, 0xFFFF), max_size=60)


def test_a_sample_lies_in_the_registers_as_the_map_says():
    assert registers.decode_measurement(WORDS) == SAMPLE


def test_a_command_lies_in_the_registers_as_the_map_says():
    command = Command(7, 0.5, 3, 0.75, 1, False, True, 50.5, 231.0)
    assert registers.encode_command(command) == [7, 5000, 3, 7500, 1, 2, 5050, 2310]


def test_a_frame_matches_a_bitwise_crc_and_hand_cobs():
    crc = 0xFFFF
    for byte in (1, 4, 0, 7):
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
    assert encode_frame(Kind.PING, [7]) == bytes([0, 3, 1, 4, 4, 7, crc >> 8, crc & 0xFF, 0])


@given(st.binary(max_size=300), words, st.integers(1, 50))
def test_a_frame_survives_any_noise_before_it_and_any_chunking(noise, payload, size):
    stream, reader = noise + encode_frame(Kind.SAMPLE, payload), FrameReader()
    frames = [f for i in range(0, len(stream), size) for f in reader.feed(stream[i : i + size])]
    assert frames[-1] == (Kind.SAMPLE, tuple(payload))


def test_no_flipped_bit_gets_through_or_spoils_the_next_frame():
    good = encode_frame(Kind.SAMPLE, WORDS)
    for bit in range(8, 8 * len(good) - 8):
        bad = (int.from_bytes(good) ^ 1 << bit).to_bytes(len(good))
        assert FrameReader().feed(bad + good) == [(Kind.SAMPLE, tuple(WORDS))]


@given(st.lists(st.integers(0, 0xFFFF), min_size=17, max_size=17))
def test_any_registers_decode_into_range_or_are_refused(rest):
    try:
        sample = registers.decode_measurement([1, *rest])
    except LinkError as error:
        assert "word order" in str(error)
    else:
        assert 0 <= sample.fine_duty <= 1 and sample.frequency_hz <= 1000
