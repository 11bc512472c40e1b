"""The plant file's description of the water, which host, board and simulator all need.

Flows are shares of the turbine's full flow, and heads are shares of its net head.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, pi, sqrt
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from firmware_bridge.nameplate import Section

GRAVITY = 9.81
METRES_PER_BAR = 10.2
MAX_JETS = 4
# The middle of each material's range, by Korteweg's formula.
WAVE_SPEEDS_M_S = {"steel": 1125.0, "pvc": 335.0, "hdpe": 270.0}
# A pipe whose rating is not stated is taken to bear this much more than its static head.
USUAL_RISE = 0.25
USUAL_FREEBOARD_M = 0.1
# A spear's flow is steepest near shut, by this factor.
SPEAR_SLOPE = 1.6
# A forebay must outlast a sudden fall of the stream to this, while the valve follows.
LOWEST_STREAM = 0.3


class Runner(NamedTuple):
    """The efficiencies are shares of the peak, by RETScreen's formulas. The rest is assumed."""

    runaway_ratio: float
    runaway_flow: float
    idle_flow: float  # Which gives no power.
    efficiencies: tuple[float, ...]  # At 25, 50, 75 and 100 % of the flow.


RUNNERS = {
    None: Runner(1.8, 1.0, 0.0, (1.0, 1.0, 1.0, 1.0)),
    "pelton": Runner(1.85, 1.0, 0.02, (0.92, 1.0, 1.0, 0.98)),
    "turgo": Runner(1.85, 1.0, 0.02, (0.92, 1.0, 1.0, 0.98)),
    "crossflow": Runner(1.9, 0.95, 0.04, (0.83, 0.9, 0.95, 1.0)),
    "francis": Runner(1.9, 0.75, 0.18, (0.35, 0.77, 0.98, 0.95)),
    "propeller": Runner(2.2, 1.65, 0.22, (0.1, 0.43, 0.74, 1.0)),
    "pump": Runner(1.4, 0.65, 0.4, (0.0, 0.35, 0.8, 1.0)),
}


class Turbine(Section):
    type: Literal["pelton", "turgo", "crossflow", "francis", "propeller", "pump"] | None = None
    head_m: float | None = Field(default=None, ge=0.5, le=1000)
    flow_l_s: float | None = Field(default=None, ge=0.1, le=50_000)
    shut_off: Literal["deflector", "valve", "hand"] | None = None
    runaway_ratio: float = Field(default=1.8, ge=1.2, le=4)
    water_time_s: float = Field(default=0, ge=0, le=20)
    valve_time_s: float = Field(default=5, ge=0.1, le=300)
    damping_pu: float = Field(default=0, ge=0, le=10)

    @model_validator(mode="before")
    @classmethod
    def _has_its_types_runaway(cls, data: Any) -> Any:
        name = data.get("type") if isinstance(data, dict) else None
        runner = RUNNERS.get(name.lower()) if isinstance(name, str) else None
        return {"runaway_ratio": runner.runaway_ratio} | data if runner else data

    @model_validator(mode="after")
    def _can_be_shut_so(self) -> Self:
        if self.shut_off == "deflector" and self.type not in (None, "pelton", "turgo"):
            raise ValueError(f'a {self.type} has no deflector. Set shut_off to "valve" or "hand"')
        return self


class Penstock(Section):
    length_m: float = Field(ge=1, le=20_000)
    bore_mm: float = Field(ge=10, le=5000)
    loss_pct: float = Field(default=0, ge=0, le=40)
    material: Literal["steel", "pvc", "hdpe"] | None = None
    wave_speed_m_s: float | None = Field(default=None, ge=100, le=1500)
    rating_m: float | None = Field(default=None, gt=0, le=5000)
    rating_bar: float | None = Field(default=None, gt=0, le=500)

    @model_validator(mode="after")
    def _has_one_rating(self) -> Self:
        if self.rating_m and self.rating_bar:
            raise ValueError("it has both rating_m and rating_bar. Remove one")
        return self

    @property
    def wave_m_s(self) -> float:
        return self.wave_speed_m_s or WAVE_SPEEDS_M_S[self.material or "steel"]


class Forebay(Section):
    """All levels count from one mark, such as its floor."""

    area_m2: float = Field(ge=0.01, le=1e6)
    level_m: float = Field(ge=-20, le=20)
    minimum_m: float = Field(ge=-20, le=20)
    spill_m: float | None = Field(default=None, ge=-20, le=21)
    save_water: bool = False
    reserve_pct: float = Field(default=10, ge=5, le=60)
    sensor_span_m: float | None = Field(default=None, ge=0.1, le=30)
    sensor_zero_m: float = Field(default=0, ge=-20, le=20)

    @model_validator(mode="after")
    def _has_its_levels_in_order(self) -> Self:
        if self.level_m - self.minimum_m < 0.0499:
            raise ValueError("level_m must be at least 0.05 m over minimum_m. Check both")
        if self.freeboard_m < 0.0199:
            raise ValueError(
                "a forebay that spills hides the stream's surplus. Keep level_m at least 0.02 m "
                "under spill_m"
            )
        if not 0 <= self.level_m + self.freeboard_m - self.sensor_zero_m <= self.span_m:
            raise ValueError(
                "the sensor's range does not reach the spillway. Check sensor_zero_m, which is the "
                "level at 4 mA, and sensor_span_m"
            )
        return self

    @property
    def freeboard_m(self) -> float:
        return USUAL_FREEBOARD_M if self.spill_m is None else self.spill_m - self.level_m

    @property
    def span_m(self) -> float:
        """From 4 to 20 mA. By default it is the next whole metre over the spillway."""
        return self.sensor_span_m or (self.level_m + self.freeboard_m - self.sensor_zero_m) // 1 + 1


class FlowValve(Section):
    """A motorised spear or vane, or else equal jets that are each on or off."""

    stroke_s: float = Field(ge=0.05, le=600)
    jets: int | None = Field(default=None, ge=2, le=MAX_JETS)
    feedback: bool = False
    curve: Literal["linear", "spear"] | None = None
    backlash_pct: float = Field(default=1, ge=0, le=10)

    @model_validator(mode="after")
    def _is_slow_or_switched(self) -> Self:
        if self.stroke_s < 3 and not self.jets:
            raise ValueError("a motor's stroke_s must be 3 s or more. For solenoids, state jets")
        return self


class Pace(NamedTuple):
    """How the pipe lets a valve move: this much of its stroke at a time, and then a pause."""

    step: float
    pause_s: float


@dataclass(frozen=True)
class Waterworks:
    """Those tables, and what follows from them."""

    turbine: Turbine
    penstock: Penstock | None = None
    forebay: Forebay | None = None
    valve: FlowValve | None = None

    # The runner and the valve.

    @cached_property
    def _power_curve(self) -> tuple[list[float], list[float]]:
        runner = RUNNERS[self.turbine.type]
        whole = runner.efficiencies[-1]
        points = [(n / 4, n / 4 * each / whole) for n, each in enumerate(runner.efficiencies, 1)]
        points = [(runner.idle_flow, 0.0), *(p for p in points if p[0] > runner.idle_flow), (2, 2)]
        return [flow for flow, _ in points], [power for _, power in points]

    def power_of(self, flow: float) -> float:
        """At the rated head."""
        return max(between(flow, *self._power_curve), 0.0)

    def flow_for(self, power: float) -> float:
        return between(max(power, 0.0), *reversed(self._power_curve))

    @cached_property
    def slope(self) -> float:
        """Of the flow against the valve's opening, at its steepest."""
        valve = self.valve
        if not valve or valve.jets:
            return 1.0
        usual = "spear" if self.turbine.type in ("pelton", "turgo") else "linear"
        return SPEAR_SLOPE if (valve.curve or usual) == "spear" else 1.0

    def flow_at(self, opening: float) -> float:
        return opening * (self.slope - (self.slope - 1) * opening)

    def opening_for(self, flow: float) -> float:
        flow, slope = min(max(flow, 0.0), 1.0), self.slope
        return min(2 * flow / (slope + sqrt(slope * slope - 4 * (slope - 1) * flow)), 1.0)

    @property
    def is_shut_by_hand(self) -> bool:
        return self.turbine.shut_off == "hand" and not self.valve

    @cached_property
    def has_only_its_flow_valve(self) -> bool:
        """Whether nothing else shuts the water off."""
        turbine = self.turbine
        stated = turbine.valve_time_s != Turbine().valve_time_s
        return bool(self.valve) and turbine.shut_off == "valve" and not stated

    # The pipe.

    @cached_property
    def water_time_s(self) -> float:
        """Tw = L·v/(g·head)."""
        pipe, head_m = self.penstock, self.turbine.head_m
        if not (pipe and head_m):
            return self.turbine.water_time_s
        return pipe.length_m * self.velocity_m_s / GRAVITY / head_m

    @property
    def velocity_m_s(self) -> float:
        assert self.penstock and self.turbine.flow_l_s
        return self.turbine.flow_l_s / 1000 / (pi / 4 * (self.penstock.bore_mm / 1000) ** 2)

    @property
    def echo_s(self) -> float:
        """2L/a: a wave's time to the forebay and back. It is zero for a rigid column."""
        return 2 * self.penstock.length_m / self.penstock.wave_m_s if self.penstock else 0.0

    @property
    def static_head(self) -> float:
        return 1 / (1 - self.penstock.loss_pct / 100) if self.penstock else 1.0

    @property
    def stated_rating(self) -> float | None:
        pipe, head_m = self.penstock, self.turbine.head_m
        rating_m = pipe and (pipe.rating_m or METRES_PER_BAR * (pipe.rating_bar or 0))
        return rating_m / head_m if rating_m and head_m else None

    @property
    def allowed_rise(self) -> float:
        """Over the static head."""
        return (self.stated_rating or (1 + USUAL_RISE) * self.static_head) - self.static_head

    def worst_rise(self, stroke_s: float, slope: float = 1.0) -> float:
        """Michaud's 2·Tw/Tc, or Joukowsky's rise for a closure within one echo."""
        return 2 * self.water_time_s / max(stroke_s / slope, self.echo_s)

    @cached_property
    def pace(self) -> Pace:
        """Each step's wave takes half of what the pipe allows, as the last one's may remain."""
        assert self.valve
        stroke_s, rise = self.valve.stroke_s, self.allowed_rise
        safe_s = 2 * self.water_time_s * self.slope / rise
        if self.valve.jets:
            return Pace(1 / self.valve.jets, stroke_s + max(3 * self.water_time_s, self.echo_s, 1))
        if self.worst_rise(stroke_s, self.slope) <= rise:
            return Pace(inf, 0.0)
        step = max(self.echo_s / safe_s / 2, 0.1 / stroke_s)
        return Pace(step, max(2 * step * safe_s - step * stroke_s, 0.5))

    @property
    def travel_s(self) -> float:
        """The flow valve's whole stroke, with its pauses."""
        assert self.valve
        step, pause_s = self.pace
        return (0 if self.valve.jets else self.valve.stroke_s) + pause_s / step

    # The forebay. A volume is in seconds of full flow.

    @cached_property
    def seconds_per_m(self) -> float:
        assert self.forebay and self.turbine.flow_l_s
        return 1000 * self.forebay.area_m2 / self.turbine.flow_l_s

    @cached_property
    def store_s(self) -> float:
        """Between the level to hold and the minimum."""
        assert self.forebay
        return (self.forebay.level_m - self.forebay.minimum_m) * self.seconds_per_m

    @cached_property
    def closing_volume_s(self) -> float:
        """What the forebay loses while the valve closes from full to the lowest stream."""
        openings = [(index + 0.5) / 100 for index in range(100)]
        return self.travel_s * sum(max(self.flow_at(x) - LOWEST_STREAM, 0) for x in openings) / 100


def between(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    i = min(max(bisect(xs, x), 1), len(xs) - 1)
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])
