"""Map version 1: messages as 16-bit registers. The serial protocol carries the same words."""

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

from firmware_bridge.link import LinkError
from firmware_bridge.messages import (
    DUTY_STEPS,
    Capability,
    Command,
    Details,
    Measurement,
    Phases,
    WaterReading,
)
from firmware_bridge.tie import TieReading

MAP_VERSION = 1
SAMPLE_COUNT = 18
HOST_TAG = 40
DETAILS_START, DETAILS_COUNT = 18, 9
PHASES_START, PHASES_COUNT = 48, 8
COMMAND_START, COMMAND_COUNT = 32, 8
SETTINGS_START = 64
WATER_COUNT = 2
TIE_START, TIE_COUNT = 56, 8
NO_FIELD = NO_OPENING = 0xFFFF
NO_SENSOR = 0x8000


class Register(IntEnum):
    MAP_VERSION = 0
    SAMPLE_COUNTER = 1
    STATUS = 2
    FREQUENCY = 3
    VOLTAGE = 5
    CONSUMER_POWER = 6
    BALLAST_POWER = 8
    APPLIED_FINE = 10
    APPLIED_STAGES = 11
    APPLIED_FIELD = 12
    TRIP_CAUSE = 13
    HEATSINK = 14
    APPLIED_CIRCUITS = 15
    FIRMWARE = 16
    SETTINGS_CRC = 17
    SUPPLY = 18
    BANDGAP = 19
    SENSOR_GAIN = 20
    PHASE_POWERS = 21
    LEVEL = 27
    OPENING = 28
    CAPABILITIES = 29
    COMMAND_COUNTER = 32
    FINE = 33
    STAGES = 34
    FIELD = 35
    CIRCUITS = 36
    CONTROL = 37
    FREQUENCY_SETPOINT = 38
    VOLTAGE_SETPOINT = 39
    WANTED_OPENING = 41
    TIE_ORDER = 42
    PHASE_VOLTAGES = 48
    PHASE_BALLAST = 50
    PHASE_ALIGNMENTS = 52
    TEMPERATURES = 54
    TIE_STATE = 56
    TIE_CAUSE = 57
    TIE_TAKEN = 58
    TIE_SHIFT = 59
    TIE_EXPORT = 60
    FAR_VOLTAGE = 61
    TIE_SLIP = 62
    TIE_ANGLE = 63


# Bits of STATUS, of FIRMWARE (whose low byte is the version) and of CONTROL.
STATUS_HOST, STATUS_FALLBACK, STATUS_TRIPPED, STATUS_NO_CROSSINGS = 1, 2, 4, 8
STATUS_VOLTAGE_DOUBTED, STATUS_LOW_SUPPLY, STATUS_WITNESSED = 16, 32, 64
STATUS_VOLTAGE_CLIPPED, STATUS_PHASES = 128, 0x100
STATUS_STOP_PRESSED, STATUS_START_PRESSED = 0x200, 0x400
STATUS_STOPPED, STATUS_CAPABILITIES = 0x800, 0x8000
FIRMWARE_OVERRIDING, FIRMWARE_BENCH_STRAP, FIRMWARE_REFLEX = 0x100, 0x200, 0x400
FIRMWARE_DELAY_SHIFT, MAX_COMMAND_DELAY = 11, 31
CONTROL_TRIP, CONTROL_RESET, CONTROL_REFLEX, CONTROL_VALVE, CONTROL_STOP = 1, 2, 4, 32, 64
CONTROL_SETPOINT_SHIFT, CONTROL_SHOWN_SHIFT = 3, 8

# Firmware 1 to 3 has no register for its capabilities. Nor has another maker's device.
OF_FIRMWARE_3 = Capability.SECOND_BLOCK - 1
_IMPLIED = (0, Capability.SETTINGS.value, Capability.SETTINGS | Capability.OBSERVER, OF_FIRMWARE_3)

# Swapped words multiply a value by 65536, which takes any running plant past these.
_PLAUSIBLE_HZ = 1000
_PLAUSIBLE_W = 5_000_000


def tells_capabilities(words: Sequence[int]) -> bool:
    """Whether the device that gave this sample has register 29."""
    return words[0] == MAP_VERSION and bool(words[Register.STATUS] & STATUS_CAPABILITIES)


def decode_measurement(words: Sequence[int], capabilities: int | None = None) -> Measurement:
    """Registers 0 to 17, and 29 if it is there. Raises LinkError for data not fit to act on."""
    version, counter, status, f_high, f_low, volts, c_high, c_low, b_high, b_low = words[:10]
    fine, stages, field, cause, heatsink, circuits, firmware, crc = words[10:SAMPLE_COUNT]
    if version != MAP_VERSION:
        raise LinkError(
            f"the device serves map version {version}, and Tailrace needs version {MAP_VERSION}. "
            "Check that the address and unit are the board's, and that its map starts at 0"
        )
    frequency_hz = (f_high << 16 | f_low) / 1000
    consumer_w = _signed(c_high << 16 | c_low, 32)
    ballast_w = _signed(b_high << 16 | b_low, 32)
    if frequency_hz > _PLAUSIBLE_HZ or max(abs(consumer_w), abs(ballast_w)) > _PLAUSIBLE_W:
        raise LinkError(
            f"the device reports {frequency_hz:.0f} Hz, {consumer_w} W and {ballast_w} W, "
            "which suggests the wrong word order. Set it to send the high word first"
        )
    duties = (_duty(fine), stages, None if field == NO_FIELD else _duty(field))
    readings = (counter, frequency_hz, volts / 10, float(consumer_w), float(ballast_w))
    state = _decode_state(status, cause, heatsink, circuits, firmware, crc, capabilities)
    return Measurement._make(readings + duties + state)


@lru_cache(maxsize=64)
def _decode_state(
    status: int,
    cause: int,
    heatsink: int,
    circuits: int,
    firmware: int,
    crc: int,
    capabilities: int | None,
) -> tuple[object, ...]:
    """A measurement from `circuits` on. That part seldom changes, so it is remembered."""
    if capabilities is None:
        capabilities = _IMPLIED[min(firmware & 0xFF, 3 if firmware & FIRMWARE_REFLEX else 1)]
    state = Measurement(
        circuits=circuits & 0xFF,
        held_off=circuits >> 8 if firmware else 0,
        host_in_control=status & STATUS_HOST > 0,
        fallback=status & STATUS_FALLBACK > 0,
        tripped=status & STATUS_TRIPPED > 0,
        no_crossings=status & STATUS_NO_CROSSINGS > 0,
        trip_cause=cause,
        heatsink_c=_celsius(heatsink),
        firmware_version=firmware & 0xFF,
        overriding=firmware & FIRMWARE_OVERRIDING > 0,
        bench_strap=firmware & FIRMWARE_BENCH_STRAP > 0,
        settings_crc=crc,
        has_reflex=firmware & FIRMWARE_REFLEX > 0,
        command_delay=firmware >> FIRMWARE_DELAY_SHIFT,
        witnessed=status & STATUS_WITNESSED > 0,
        voltage_doubted=status & STATUS_VOLTAGE_DOUBTED > 0,
        low_supply=status & STATUS_LOW_SUPPLY > 0,
        voltage_clipped=status & STATUS_VOLTAGE_CLIPPED > 0,
        has_phases=status & STATUS_PHASES > 0,
        stop_pressed=status & STATUS_STOP_PRESSED > 0,
        start_pressed=status & STATUS_START_PRESSED > 0,
        capabilities=capabilities,
        stopped=status & STATUS_STOPPED > 0 and capabilities & Capability.KEEPS_STOP > 0,
    )
    return state[Measurement._fields.index("circuits") :]


def decode_details(words: Sequence[int]) -> Details:
    """Registers 18 to 26, and after them 48 to 55 if the board has those."""
    more = words[DETAILS_COUNT : DETAILS_COUNT + PHASES_COUNT]
    parts = [_signed(word, 16) / 1000 for word in words[3:DETAILS_COUNT]]
    return Details(
        supply_v=words[0] / 1000,
        bandgap_v=words[1] / 10_000,
        sensor_gain=words[2] / 1000 or None,
        powers=tuple(map(complex, parts[::2], parts[1::2])),
        phases=_decode_phases(more) if len(more) == PHASES_COUNT else None,
    )


def _decode_phases(words: Sequence[int]) -> Phases:
    first, second, third, fourth = (_signed(word, 16) / 1000 for word in words[2:6])
    voltages_v = (words[0] / 10, words[1] / 10)
    return Phases(voltages_v, (first, second), (third, fourth), *map(_celsius, words[6:]))


def decode_water(words: Sequence[int]) -> WaterReading:
    """Registers 27 and 28. A device that lacks them may leave both at zero."""
    if len(words) < WATER_COUNT or not any(words):
        return WaterReading()
    level_m = None if words[0] == NO_SENSOR else _signed(words[0], 16) / 1000
    return WaterReading(level_m, None if words[1] == NO_OPENING else _duty(words[1]))


def decode_tie(words: Sequence[int]) -> TieReading | None:
    """Registers 56 to 63."""
    if len(words) < TIE_COUNT:
        return None
    measured = (
        None if word == NO_SENSOR else _signed(word, 16) / steps
        for word, steps in zip(words[4:], (1000, 1000, 1000, 10), strict=False)
    )
    return TieReading(words[0], words[1], words[2], _signed(words[3], 16) / 100_000, *measured)


def encode_opening(opening: float) -> int:
    """Register 41."""
    return _duty_word(opening)


def _celsius(word: int) -> float | None:
    return None if word == NO_SENSOR else _signed(word, 16) / 10


def encode_command(command: Command) -> list[int]:
    """Registers 32 to 39."""
    return [
        command.counter,
        _duty_word(command.fine_duty),
        command.stages,
        NO_FIELD if command.field_duty is None else _duty_word(command.field_duty),
        command.circuits,
        CONTROL_TRIP * command.trip
        | CONTROL_RESET * command.reset
        | CONTROL_REFLEX * command.reflex
        | CONTROL_VALVE * (command.opening is not None)
        | CONTROL_STOP * command.stop
        | command.setpoint_use << CONTROL_SETPOINT_SHIFT
        | command.trip_shown << CONTROL_SHOWN_SHIFT,
        _word(command.frequency_setpoint_hz * 100),
        _word(command.voltage_setpoint_v * 10),
    ]


def _word(value: float) -> int:
    return 0 if value < 0 else 0xFFFF if value > 0xFFFF else round(value)


def _duty_word(duty: float) -> int:
    return 0 if duty < 0 else DUTY_STEPS if duty > 1 else round(duty * DUTY_STEPS)


def _duty(word: int) -> float:
    return word / DUTY_STEPS if word < DUTY_STEPS else 1.0


def split_words(value: float) -> tuple[int, int]:
    return divmod(round(value) & 0xFFFFFFFF, 0x10000)


def _signed(value: int, bits: int) -> int:
    return value - (value >> (bits - 1) << bits)
