"""Shares the load with a neighbouring plant. A plant with no [parallel] runs none of this.

A board that drives the tie does the joining, the parting and the protection, and this follows it.
"""

from dataclasses import dataclass

from controller.kinds.tripping import NO_SPARE_PU
from controller.law.gains import Gains
from controller.observation import Observation, Surplus
from controller.oversight.alarms import Alarm
from firmware_bridge.messages import Capability
from firmware_bridge.tie import (
    DROOP_CENTRE_PU,
    DROOP_LAG_S,
    NO_EXCHANGE_PU,
    Tie,
    TieCause,
    TieReading,
    TieState,
)

# The board's shift comes in steps, which this lag smooths.
FOLLOWING_S = 0.1
# The first reading of the tie is due within this time.
SILENCE_S = 3.0
OPENED, REFUSED = "the tie opened, as", "the tie did not close, as"
MESSAGES: dict[int, str] = {
    TieCause.TRIP: f"{OPENED} this plant tripped or stopped",
    TieCause.COLLAPSE: f"{OPENED} a fault or a slipping pole pulled the voltage down",
    TieCause.FREQUENCY: f"{OPENED} the frequency was far off",
    TieCause.REVERSE_POWER: f"{OPENED} this generator gave no power",
    TieCause.CONTACTOR: "the tie's contactor did not close, or dropped out",
    TieCause.UNBALANCED: "the tie opened before the exchange had come to nothing",
    TieCause.SWAPPED: f"{REFUSED} two phases of the line are swapped",
    TieCause.SENSOR: f"{REFUSED} one of its sensors is dead",
    TieCause.DEAD_LINE: f"{REFUSED} the line is dead, which takes an order to energise it",
    TieCause.LIVE_LINE: f"{REFUSED} the line is live, which takes an order to join",
    TieCause.VOLTAGE: f"{REFUSED} the two voltages differ by over 5 %",
    TieCause.NO_MATCH: f"{REFUSED} the sets did not come into step",
    TieCause.NOT_READY: f"{REFUSED} this plant was not running steadily",
}


@dataclass(slots=True)
class TieWatch:
    shifts: tuple[float, float] = (0.0, 0.0)  # Of the speed's and the voltage's references.
    reading: TieReading | None = None
    silent_s: float = 0.0

    @property
    def is_closed(self) -> bool:
        """Where nothing reports the tie, it may be."""
        return not self.reading or self.reading.is_closed

    @property
    def export(self) -> float | None:
        if not self.is_closed:
            return 0.0
        return self.reading.export if self.reading else None

    def update(self, tie: Tie, seen: Observation) -> None:
        sample, (speed, voltage) = seen.sample, self.shifts
        due = sample.can(Capability.TIE) and not tie.by_hand
        self.silent_s = self.silent_s + seen.dt_s if due and not sample.tie else 0.0
        self.reading = sample.tie if due else None
        aim, lag_s = tie.droop * (seen.spare - DROOP_CENTRE_PU), DROOP_LAG_S
        if self.reading:
            aim, lag_s = self.reading.shift, FOLLOWING_S
        excess = (sample.field_duty or 0.0) - tie.field_duty
        sag = tie.field_droop * excess if self.is_closed else 0.0
        self.shifts = (
            speed + (aim - speed) * seen.dt_s / (lag_s + seen.dt_s),
            voltage - (sag + voltage) * seen.dt_s / (DROOP_LAG_S + seen.dt_s),
        )

    def power_change(self, gains: Gains, seen: Observation) -> float:
        """For the regulator's estimate of the power that it has to place."""
        can_move = seen.spare > NO_SPARE_PU if seen.error < 0 else not seen.ballast_is_full
        return gains.sharing_per_s * seen.error * seen.dt_s * (can_move and self.is_closed)

    def surplus(self, alone: Surplus) -> Surplus:
        """Each village comes first at home, so the one that imports is the one that sheds."""
        export = self.export or 0.0
        if export > NO_EXCHANGE_PU:
            return alone._replace(spare=alone.spare + export, lacking=False, sinking_pct=None)
        if self.reading and self.reading.state == TieState.PARTING and export < -NO_EXCHANGE_PU:
            lacking = alone.spare < NO_SPARE_PU
            alone = alone._replace(steady=False, lacking=lacking)
        if alone.sinking_pct is None:
            return alone
        return alone._replace(sinking_pct=alone.sinking_pct + 100 * self.shifts[0])

    def alarm(self) -> Alarm | None:
        if self.silent_s > SILENCE_S:
            case, message = "silent", "the board does not say whether the tie is closed"
        elif not (reading := self.reading):
            return None
        elif reading.state == TieState.STUCK:
            case, message = "stuck", "the tie's contactor is closed, though its coil is off"
        elif reading.is_closed and reading.export is None:
            case, message = "power", "the tie's power sensor is dead, so reverse power is unseen"
        elif reading.cause in MESSAGES:
            case, message = TieCause(reading.cause).name.lower(), MESSAGES[reading.cause]
        else:
            return None
        return Alarm("tie", message, values={"case": case})
