"""The messages of the control loop, and a board's details."""

from enum import IntEnum
from typing import NamedTuple

from firmware_bridge.tie import TieReading

COUNTER_MODULUS = 1 << 16
DUTY_STEPS = 10_000
# With no crossings to pace it, as on a DC set, a board samples at this interval.
TICK_S = 0.01


class BoardTrip(IntEnum):
    """The causes that Tailrace's own boards report in register 13."""

    NONE = 0
    HOST = 1
    OVERSPEED = 2
    UNDERSPEED = 3
    OVERVOLTAGE = 4
    CROSSINGS_LOST = 5
    HEATSINK = 6
    VOLTAGE_SENSOR = 7
    NO_SETTINGS = 8
    EXCITATION = 9
    VOLTAGE_CLIPPED = 10
    LOST_PHASE = 11
    OVERCURRENT = 12
    BALLAST = 13  # Only a host finds this one.

    @classmethod
    def describe(cls, cause: int) -> str:
        """Another maker's device may have causes of its own."""
        return cls(cause).name.lower() if cause in list(cls) else f"cause_{cause}"


class Capability(IntEnum):
    """The bits of register 29. The reflex, and phases B and C, have bits in each sample."""

    SETTINGS = 1  # It confirms its settings, and holds its voltage setpoint by itself.
    OBSERVER = 2  # Its law has the observer. It takes settings of version 2.
    VOLTAGE_SWING = 4  # Its law has `swing_share`. It takes settings of version 3.
    RUN_UP = 8  # It eases the ballast off in a start, so it lets a host do the same.
    HANDOVER = 16  # It knows `SetpointUse`.
    SHOWS_TRIP = 32  # It shows the cause of a host's trip.
    SECOND_BLOCK = 64  # It takes settings of version 4.
    KEEPS_STOP = 128  # It stores a person's stop apart from its trips.
    WATER = 256  # It reads a level, and drives a flow valve.
    TIE = 512  # It joins a neighbouring plant, and parts from it.


class Measurement(NamedTuple):
    """One half-cycle as the board saw it, with the outputs that were in force during it."""

    counter: int = 0
    frequency_hz: float = 0.0
    voltage_v: float = 0.0
    consumer_w: float = 0.0
    ballast_w: float = 0.0
    fine_duty: float = 0.0
    stages: int = 0
    field_duty: float | None = None
    circuits: int = 0
    host_in_control: bool = False
    fallback: bool = False
    tripped: bool = False
    no_crossings: bool = False
    trip_cause: int = 0
    heatsink_c: float | None = None
    # The optional registers. A device without them reads as zero.
    firmware_version: int = 0
    overriding: bool = False
    bench_strap: bool = False
    settings_crc: int = 0
    has_reflex: bool = False
    # Half-cycles since the sample that the command in force answered. 0 if that had no reflex.
    command_delay: int = 0
    # The detector cross-checks the voltage sensor, and may disagree with it.
    # `witnessed` is told only to a host that asks for the reflex.
    witnessed: bool = False
    voltage_doubted: bool = False
    low_supply: bool = False
    voltage_clipped: bool = False  # The true voltage is then higher than the reading.
    has_phases: bool = False  # Whether its details have phases B and C.
    # An order from the board's button. It stands until a host has had the time to see it.
    stop_pressed: bool = False
    start_pressed: bool = False
    held_off: int = 0  # The circuits that its settings keep off, with a host or without.
    capabilities: int = 0
    stopped: bool = False  # It holds a person's stop.
    battery_c: float | None = None  # The host adds this, from the board's details.
    tie: TieReading | None = None  # The last, which is taken less often.
    # The last readings of the water, which are taken less often. The level counts from the
    # sensor's own zero.
    level_m: float | None = None
    opening: float | None = None

    def can(self, capability: Capability) -> bool:
        return bool(self.capabilities & capability)

    @property
    def interval_s(self) -> float:
        """The time that one step of the counter stands for."""
        if self.no_crossings or not 10 <= self.frequency_hz <= 200:
            return TICK_S
        return 0.5 / self.frequency_hz

    def is_possible(self) -> bool:
        """False for NaN too."""
        return (
            0 <= self.frequency_hz <= 1000
            and 0 <= self.voltage_v <= 10_000
            and abs(self.consumer_w) + abs(self.ballast_w) <= 1e7
            and 0 <= self.fine_duty <= 1
            and 0 <= (self.field_duty or 0) <= 1
            and abs(self.heatsink_c or 0) < 10_000
        )


class Phases(NamedTuple):
    """What a board that watches all three phases adds. Each pair is of B and C."""

    voltages_v: tuple[float, float]
    ballast: tuple[float, float]  # Per unit of a phase's rating.
    # The cosine of the angle between that voltage and where it should be.
    alignments: tuple[float, float]
    bearing_c: float | None
    winding_c: float | None


class Details(NamedTuple):
    """What Tailrace's board tells only when asked. Powers are per unit of a phase's rating."""

    supply_v: float
    bandgap_v: float  # The reference that the supply was reckoned with.
    sensor_gain: float | None  # The voltage sensor's reading over the detector's.
    powers: tuple[complex, ...]  # Of the consumers on A1, A2 and A3. Lagging is positive.
    phases: Phases | None = None


class WaterReading(NamedTuple):
    level_m: float | None = None
    opening: float | None = None


class SetpointUse(IntEnum):
    """When a board holds a command's setpoints. Without `HANDOVER`, it always does."""

    ALWAYS = 0
    WITH_HOST = 1  # They are those of the moment, as on a ramp.
    ALONE = 2  # They are the operator's, which the host has not reached.


class Command(NamedTuple):
    """The outputs that the host wants from the next zero crossing on."""

    counter: int = 0
    fine_duty: float = 1.0
    stages: int = 0xFF
    field_duty: float | None = None
    circuits: int = 0
    trip: bool = False
    reset: bool = False
    # What the board's own regulator holds. Zero means the stored settings' values.
    frequency_setpoint_hz: float = 0.0
    voltage_setpoint_v: float = 0.0
    # The board may correct the ballast for load that has changed since sample number `counter`.
    reflex: bool = False
    setpoint_use: int = SetpointUse.ALWAYS
    trip_shown: int = BoardTrip.NONE  # Why the host has tripped, for the lamp and the display.
    stop: bool = False  # A person's stop stands. `trip` closes the water, as does a lost host.
    opening: float | None = None  # Of the flow valve. None leaves that to the board.
