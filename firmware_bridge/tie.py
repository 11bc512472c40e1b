"""The tie to a neighbouring plant: its table in the plant file, and what a board says of it."""

from enum import IntEnum
from typing import NamedTuple

from pydantic import Field

from firmware_bridge.nameplate import Section

# A droop acts with this lag, which keeps it out of the swing between the sets.
DROOP_LAG_S = 2.0
# The setpoint holds with this share of the rated power in the ballast.
DROOP_CENTRE_PU = 0.5
# An exchange of less than this share of the rated power counts as none.
NO_EXCHANGE_PU = 0.03
# An order's register has the order in its low bits. The rest count, so that each is obeyed once.
TIE_ORDERS = 4


class Parallel(Section):
    droop_pct: float = Field(default=3, ge=1, le=6)
    reactive_droop_pct: float = Field(default=4, ge=1, le=10)
    droop_kit: bool = False  # On an alternator's own AVR.
    by_hand: bool = False
    contactor_ms: float = Field(default=100, ge=1, le=300)
    # What the transducers read at 20 mA. The power's reads minus that at 4 mA.
    power_scale_w: float | None = Field(default=None, gt=0)
    voltage_scale_v: float | None = Field(default=None, gt=0)
    # Of each phase of the whole line. Only the simulator uses them.
    line_r_ohm: float | None = Field(default=None, ge=0, le=1000)
    line_x_ohm: float | None = Field(default=None, ge=0, le=1000)


class Tie(NamedTuple):
    """The same per unit, with nothing left out."""

    droop: float
    reactive_droop: float
    droop_kit: bool
    by_hand: bool
    contactor_s: float
    power_scale: float
    voltage_scale: float
    line: complex
    # The field's duty with no reactive power, and the voltage's droop for each unit more.
    field_duty: float
    field_droop: float


class TieOrder(IntEnum):
    NONE = 0
    JOIN = 1
    PART = 2
    ENERGISE = 3

    def after(self, word: int) -> int:
        """The register's value that gives this order, where it held `word`."""
        return (word // TIE_ORDERS + 1) % 0x4000 * TIE_ORDERS + self


class TieState(IntEnum):
    OPEN = 0
    JOINING = 1
    CLOSED = 2
    PARTING = 3
    STUCK = 4  # Its contacts are closed, and its coil is off.


class TieCause(IntEnum):
    """Why the tie last opened, or did not close."""

    NONE = 0
    TRIP = 1
    COLLAPSE = 2
    FREQUENCY = 3
    REVERSE_POWER = 4
    CONTACTOR = 5
    UNBALANCED = 6
    SWAPPED = 7
    SENSOR = 8
    DEAD_LINE = 9
    LIVE_LINE = 10
    VOLTAGE = 11
    NO_MATCH = 12
    NOT_READY = 13


class TieReading(NamedTuple):
    state: int = TieState.OPEN
    cause: int = TieCause.NONE
    order: int = 0  # The last that the board has taken, as its register had it.
    shift: float = 0.0  # What the board adds to the speed's setpoint, per unit.
    export: float | None = None  # Per unit.
    far_voltage: float | None = None  # Per unit.
    slip_hz: float | None = None  # This set's frequency less the line's.
    angle_deg: float | None = None  # By which this set leads.

    @property
    def is_closed(self) -> bool:
        return self.state >= TieState.CLOSED
