"""What a board needs in order to measure and to regulate alone, as registers 64 onwards."""

import struct
from binascii import crc_hqx
from collections.abc import Iterator, Sequence
from dataclasses import Field as Entry
from dataclasses import dataclass, field, fields, replace
from enum import IntFlag
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from firmware_bridge.messages import Capability
from firmware_bridge.nameplate import MAX_STAGES, Section

# From this version of the first block on, a second block follows it. Each has its own room.
SECOND_BLOCK_FROM, SECOND_BLOCK_VERSION = 4, 1
SETTINGS_COUNT, SECOND_BLOCK_ROOM = 64, 56
TRIM_STEP = 0.002

Trim = Annotated[float, Field(ge=-25, le=25)]


class Trait(IntFlag):
    """What kind of plant a board has. Settings before version 3 hold only the first two."""

    SELF_EXCITED = 1
    BALANCED = 2
    DIRECT_CURRENT = 4
    BATTERY = 8
    RELAYS_ONLY = 16
    EXACT_REFLEX = 32


class BoardOptions(Section):
    """The plant file's `[board]` table. A full scale is the input that moves a pin by 2.5 V."""

    detector: Literal["pulse", "square"] = "pulse"
    detector_delay_us: float = Field(default=0, ge=-1000, le=1000)
    voltage_full_scale_v: float | None = Field(default=None, ge=5, le=6000)
    consumer_full_scale_a: float | None = Field(default=None, ge=0.1, le=3000)
    ballast_full_scale_a: float | None = Field(default=None, ge=0.1, le=3000)
    voltage_b_trim_pct: Trim = 0
    voltage_c_trim_pct: Trim = 0
    ballast_b_trim_pct: Trim = 0
    ballast_c_trim_pct: Trim = 0
    clock_trim_pct: float = Field(default=0, ge=-2, le=2)
    bandgap_v: float | None = Field(default=None, ge=0.9, le=1.3)
    calibrations: int = Field(default=0, ge=0)
    arduino: Literal["uno", "mega"] | None = None  # The one to simulate.
    modbus_unit: int = Field(default=1, ge=1, le=247)
    lease_ms: float | None = Field(default=None, ge=30, le=2000)
    stages_on_trip: Literal["all", "commanded"] = "all"


def trims(b_pct: float, c_pct: float) -> int:
    """A register with a signed byte for each phase. B's is the low one."""
    low, high = (round(pct / 100 / TRIM_STEP) & 0xFF for pct in (b_pct, c_pct))
    return high << 8 | low


def _register(unit: float = 1, words: int = 1) -> Any:
    """A field that is stored as a whole number of `unit`, high word first."""
    return field(metadata={"unit": unit, "words": words, "since": 1})


def _added(version: int, unit: float = 1) -> Any:
    """A field that earlier versions lack. Under those, a board takes it as zero."""
    return field(default=0, metadata={"unit": unit, "words": 1, "since": version})


@dataclass(frozen=True, slots=True, kw_only=True)
class BoardSettings:
    """The fields stand in register order."""

    phases: int = _register()  # Of alternating current.
    regulate_voltage: bool = _register()
    feed_forward: bool = _register()
    square_detector: bool = _register()
    detector_delay_us: float = _register()
    modbus_unit: int = _register()
    lease_s: float = _register(0.001)
    power_w: float = _register(0.1, words=2)
    voltage_v: float = _register(0.1)
    frequency_hz: float = _register(0.01)
    voltage_setpoint_v: float = _register(0.1)
    frequency_setpoint_hz: float = _register(0.01)
    voltage_full_scale_v: float = _register(0.1)
    consumer_full_scale_a: float = _register(0.001, words=2)
    ballast_full_scale_a: float = _register(0.001, words=2)
    chopper_period_us: float = _register()
    circuit_count: int = _register()
    gain: float = _register(0.01)
    tracking_s: float = _register(0.001)
    storage_s: float = _register(0.001)
    compensation: float = _register(0.0001)
    low_duty_threshold: float = _register(0.0001)
    least_gain_share: float = _register(0.0001)
    field_gain: float = _register(0.001)  # 0 for no AVR channel
    field_tracking_s: float = _register(0.001)
    field_limit: float = _register(0.0001)
    field_start: float = _register(0.0001)
    knee_pu: float = _register(0.0001)
    overspeed_pu: float = _register(0.0001)
    underspeed_pu: float = _register(0.0001)
    overvoltage_pu: float = _register(0.0001)
    trip_delay_s: float = _register(0.001)
    heatsink_trip_c: float = _register(0.1)
    fine_pu: float = _register(0.0001)
    stages_pu: tuple[float, ...] = field(metadata={"unit": 0.0001, "words": MAX_STAGES, "since": 1})
    filter_s: float = _added(2, 0.001)
    reflex: bool = _added(2)  # Whether the board's own regulator uses it.
    firing_advance: float = _added(2, 0.0001)  # A share of the half-cycle.
    detector_lead_us: float = _added(2)  # For a detector that is early.
    clock_rate: float = _added(2, 0.00002)  # The true one over the nominal. 0 for 1.
    bandgap_v: float = _added(2, 0.0001)  # 0 if not measured.
    calibration: int = _added(2)  # A change has the board learn its voltage cross-check afresh.
    traits: int = _added(2)  # Of `Trait`.
    stage_hold_pu: float = _added(2, 0.0001)  # With relays only: how far off the stages may stay.
    float_v: float = _added(2, 0.1)  # This and the next are a battery's.
    disconnect_pu: float = _added(2, 0.0001)
    contactor_s: float = _added(3, 0.001)  # 0 for a slow one.
    swing_share: float = _added(3, 0.0001)
    noise_pu: float = _added(3, 0.0001)
    overcurrent_pu: float = _added(3, 0.001)  # Of a phase's share of the rated power.
    # Of phases B and C against A, as `trims` packs them.
    voltage_trims: int = _added(3)
    ballast_trims: int = _added(3)
    # The second block.
    # The circuits that the operator has switched off. Version 3 has them in `traits`' high byte.
    held_off: int = _added(4)
    hand_valve: bool = _added(4)
    # The water. Levels count from the sensor's zero. `LevelGains` explains the law's values.
    level_span_m: float = _added(4, 0.001)  # 0 for no sensor.
    level_m: float = _added(4, 0.001)
    stroke_s: float = _added(4, 0.01)  # 0 for no flow valve.
    jets: int = _added(4)
    valve_feedback: bool = _added(4)
    valve_step: float = _added(4, 0.0001)  # This and the next are its `Pace`.
    valve_pause_s: float = _added(4, 0.01)
    level_lag_s: float = _added(4, 0.1)
    flow_per_m_per_lag: float = _added(4, 0.01)
    refill_per_m: float = _added(4, 0.001)
    spill_per_m: float = _added(4, 0.001)
    flow_deadband: float = _added(4, 0.001)
    # A solar inverter. `Curve` explains all but the first.
    export_pu: float = _added(4, 0.001)  # The most that the consumers' reading may be under zero.
    curtail_first_pu: float = _added(4, 0.00001)
    curtail_last_pu: float = _added(4, 0.00001)
    curtail_per_power_s: float = _added(4, 0.0001)
    reserve_pu: float = _added(4, 0.001)
    # The tie to a neighbouring plant. `Tie` explains them.
    tie_droop: float = _added(4, 0.0001)  # 0 for no tie.
    tie_by_hand: bool = _added(4)
    tie_contactor_s: float = _added(4, 0.001)
    tie_power_scale: float = _added(4, 0.001)
    tie_voltage_scale: float = _added(4, 0.001)
    tie_field_duty: float = _added(4, 0.0001)
    tie_field_droop: float = _added(4, 0.0001)
    tie_gain: float = _added(4, 0.01)  # This and the next two stand in while it is closed.
    tie_tracking_s: float = _added(4, 0.001)
    tie_filter_s: float = _added(4, 0.001)
    tie_sharing_per_s: float = _added(4, 0.01)
    tie_lead: float = _added(4, 0.01)
    tie_fine_headroom: float = _added(4, 0.01)

    version: int = 3  # Which both of today's boards take.

    def with_trait(self, trait: Trait) -> Self:
        return replace(self, traits=self.traits | trait.value)

    def for_board(self, capabilities: int) -> Self:
        """In the newest version that such a board takes."""
        steps = (Capability.OBSERVER, Capability.VOLTAGE_SWING, Capability.SECOND_BLOCK)
        return replace(self, version=1 + sum(bool(capabilities & step) for step in steps))

    def encode(self) -> list[int]:
        """The registers. Each block ends in its CRC. The second's covers the first's CRC too."""
        words, settings = [self.version], self
        if self.version < 3:  # Such a board knows two traits, and refuses a fine stage of nothing.
            settings = replace(self, traits=self.traits & 3, fine_pu=self.fine_pu or 0.0001)
        elif self.version == 3:
            settings = replace(self, traits=self.traits | self.held_off << 8)
        entries = list(places(self.version))
        for index, entry in entries:
            if index > len(words):
                count = entries[-1][0] + entries[-1][1].metadata["words"] + 1 - SETTINGS_COUNT
                words += [_crc(words), SECOND_BLOCK_VERSION, count]
            value, unit = getattr(settings, entry.name), entry.metadata["unit"]
            if isinstance(value, tuple):
                words += [round(item / unit) for item in value] + [0] * (MAX_STAGES - len(value))
            elif entry.metadata["words"] == 2:
                words += divmod(round(value / unit), 0x10000)
            else:
                words.append(min(round(value / unit), 0xFFFF))
        return [*words, _crc(words[SETTINGS_COUNT - 1 :] or words)]

    @property
    def crc(self) -> int:
        """What a board that holds these settings reports in register 17."""
        return self.encode()[-1]


def places(version: int = SECOND_BLOCK_FROM) -> Iterator[tuple[int, Entry[Any]]]:
    """This version's fields, each with the place of its first register."""
    index = 1
    for entry in fields(BoardSettings):
        if entry.metadata and entry.metadata["since"] <= version:
            if entry.metadata["since"] >= SECOND_BLOCK_FROM:
                index = max(index, SETTINGS_COUNT + 2)
            yield index, entry
            index += entry.metadata["words"]


def _crc(words: Sequence[int]) -> int:
    # Zero is kept for a board without settings.
    return crc_hqx(struct.pack(f">{len(words)}H", *words), 0xFFFF) or 1
