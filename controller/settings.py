"""The plant file's control tables."""

from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from firmware_bridge.levels import (
    BEYOND_PU,
    HARMFUL_FREQUENCY_PU,
    HARMFUL_VOLTAGE_PU,
    SLOW_CONTACTOR_S,
)
from firmware_bridge.nameplate import Section

# The board's own trips are the last resort, at the edge of what appliances tolerate.
OVERSPEED_PU, UNDERSPEED_PU = 1 + HARMFUL_FREQUENCY_PU, 1 - HARMFUL_FREQUENCY_PU
OVERVOLTAGE_PU = 1 + HARMFUL_VOLTAGE_PU
# Where the host's trips are set wider, the board's stay this far beyond them.
BEYOND_PCT, BEYOND_C = 100 * BEYOND_PU, 5
# A ballast should be able to take this much of the turbine's power.
BALLAST_RESERVE = 1.05


class Control(Section):
    regulate: Literal["frequency", "voltage"] | None = None
    feed_forward: bool = True
    droop_pct: float = Field(default=0, ge=0, le=10)
    gain_scale: float = Field(default=1, ge=0.05, le=10)
    balance_phases: bool = False


class Setpoints(Section):
    """The starting values, and how far from the rated ones, and how fast, they may be moved."""

    frequency_hz: float | None = Field(default=None, gt=0)
    voltage_v: float | None = Field(default=None, gt=0)
    frequency_range_pct: float = Field(default=5, ge=0, le=10)
    voltage_range_pct: float = Field(default=10, ge=0, le=10)
    ramp_pct_per_s: float = Field(default=2, ge=0.01, le=10)


class Levels(Section):
    """A value must stay past a level for the delay. It clears once back by the hysteresis."""

    warn: float = Field(ge=0, le=500)
    trip: float = Field(gt=0, le=500)
    delay_s: float = Field(ge=0, le=600)
    hysteresis: float = Field(ge=0, le=50)

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.warn > self.trip:
            raise ValueError(f"warn is {self.warn:g}, past trip at {self.trip:g}. Lower it")
        if self.hysteresis >= (self.warn or self.trip):
            raise ValueError("an alarm with this hysteresis would never clear. Lower it")
        return self


class Protection(Section):
    """Levels are in per cent from the rated value, or of the rated power. The heatsink's are °C."""

    over_frequency: Levels = Levels(warn=6, trip=12, delay_s=0.3, hysteresis=1)
    under_frequency: Levels = Levels(warn=6, trip=12, delay_s=0.3, hysteresis=1)
    over_voltage: Levels = Levels(warn=12, trip=17, delay_s=0.3, hysteresis=2)
    under_voltage: Levels = Levels(warn=12, trip=25, delay_s=2, hysteresis=2)
    overload: Levels = Levels(warn=105, trip=130, delay_s=10, hysteresis=3)
    heatsink: Levels = Levels(warn=80, trip=95, delay_s=2, hysteresis=5)
    ballast: Levels = Levels(warn=0, trip=6, delay_s=2, hysteresis=1)
    sensor: Levels = Levels(warn=10, trip=18, delay_s=0.15, hysteresis=3)
    unbalance_warn_pct: float = Field(default=6, ge=1, le=100)
    bearing_warn_c: float = Field(default=90, ge=20, le=150)
    winding_warn_c: float = Field(default=120, ge=20, le=150)
    start_timeout_s: float = Field(default=60, ge=1, le=3600)
    restarts: int = Field(default=0, ge=0, le=10)
    restart_after_s: float = Field(default=60, ge=1, le=86400)

    @model_validator(mode="before")
    @classmethod
    def _fills_in_levels(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        filled = dict(data)
        for name, given in data.items():
            default = cls.model_fields[name].default if name in cls.model_fields else None
            if isinstance(default, Levels) and isinstance(given, dict):
                filled[name] = default.model_dump() | given
        return filled

    def levels(self) -> dict[str, Levels]:
        return {name: value for name, value in self if isinstance(value, Levels)}


class Shedding(Section):
    """Percentages are of the held value, below its setpoint, with no ballast left to give."""

    fast_pct: float = Field(default=5, ge=1, le=50)
    slow_pct: float = Field(default=2, ge=0.5, le=50)
    slow_s: float = Field(default=3, ge=0.1, le=600)
    restore_s: float = Field(default=5, ge=0.5, le=900)
    contactor_ms: float = Field(default=1000 * SLOW_CONTACTOR_S, ge=1, le=150)


class Range(NamedTuple):
    low: float
    high: float

    def clamp(self, value: float) -> float:
        return min(max(value, self.low), self.high)


def around(rated: float, range_pct: float) -> Range:
    return Range(round(rated * (1 - range_pct / 100), 6), round(rated * (1 + range_pct / 100), 6))
