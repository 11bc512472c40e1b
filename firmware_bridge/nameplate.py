"""The plant file's description of the hardware, which host, board and simulator all need."""

import re
from collections.abc import Sequence
from itertools import pairwise
from math import inf, pi
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

MAX_STAGES = 8
MAX_CIRCUITS = 8
DAY_MINUTES = 24 * 60
# The fine stage must overlap the next combination of switched stages, or they would chatter.
STAGE_OVERLAP = 1.1
LEAST_INERTIA_S = 0.05
USUAL_CEILING_PU = 2.5
# With no load and no exciter, a usual AVR closes an error with this time constant.
AVR_RESPONSE_S = 0.13
# The H of a small alternator's own rotor.
USUAL_ROTOR_S = 0.13

Name = Annotated[str, Field(max_length=80, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]


class Section(BaseModel):
    """A table in a TOML file: immutable, finite and with no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _takes_choices_in_any_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key: _as_spelt(value, cls.model_fields.get(key)) for key, value in data.items()}


def _as_spelt(value: Any, entry: FieldInfo | None) -> Any:
    if isinstance(value, str) and entry:
        return next((c for c in _choices(entry.annotation) if c.lower() == value.lower()), value)
    if isinstance(value, dict) and entry and entry.discriminator == "model":
        return {
            k: v.lower() if k == "model" and isinstance(v, str) else v for k, v in value.items()
        }
    return value


def _choices(annotation: Any) -> list[str]:
    if isinstance(annotation, str):
        return [annotation]
    return [choice for argument in get_args(annotation) for choice in _choices(argument)]


def watts(power_w: float) -> str:
    """A power as people write it."""
    return f"{power_w / 1000:.4g} kW" if abs(power_w) >= 1000 else f"{power_w:.4g} W"


def microfarads(farads: float) -> str:
    return f"{farads * 1e6:.{2 if farads < 1e-5 else 0}f} µF"


class Rating(Section):
    """The rated operating point, which is the base of every per-unit value."""

    power_w: float = Field(ge=10, le=1_000_000)
    voltage_v: float = Field(ge=6, le=1000)
    frequency_hz: float | None = Field(default=None, ge=40, le=70)
    phases: Literal[1, 3] = 1
    split_phase: bool = False
    inertia_s: float | None = Field(default=None, ge=LEAST_INERTIA_S, le=20)
    rpm: float | None = Field(default=None, ge=50, le=20_000)

    @property
    def is_split(self) -> bool:
        return self.split_phase and self.phases == 1 and bool(self.frequency_hz)

    @property
    def across(self) -> str:
        """Where an AC set's rated voltage is."""
        return "between the lines" if self.is_split else "to neutral"


class Avr(Section):
    """Who drives the field, and how. A value that is left out is not known."""

    kind: Literal["none", "alternator", "tailrace"] = "none"
    gain: float | None = Field(default=None, ge=0.1, le=200)
    integral_time_s: float | None = Field(default=None, ge=0.02, le=30)
    exciter_time_s: float | None = Field(default=None, ge=0, le=5)
    ceiling_pu: float | None = Field(default=None, ge=1.2, le=10)
    knee_pct: float = Field(default=94, ge=70, le=100)
    field_limit_pct: float = Field(default=100, ge=10, le=100)

    @property
    def ceiling(self) -> float:
        return self.ceiling_pu or USUAL_CEILING_PU

    def setting(self, field_s: float) -> tuple[float, float]:
        """The gain and integral time of an alternator's own AVR: as stated, or else as a maker
        would set them. With an exciter, that leaves a phase margin of about 35°."""
        gain, integral_s = field_s / AVR_RESPONSE_S, min(field_s, 1) / 2
        if self.exciter_time_s:
            gain = 2 * field_s / max(self.exciter_time_s, AVR_RESPONSE_S / 2)
            integral_s *= 2
        return self.gain or gain, self.integral_time_s or integral_s


class Drive(Section):
    """What joins the turbine to the generator. A value that is left out is not known."""

    kind: Literal["stiff", "belt", "coupling"] | None = None
    mode_hz: float | None = Field(default=None, ge=3, le=45)
    damping_pct: float | None = Field(default=None, ge=0, le=70)
    generator_inertia_s: float | None = Field(default=None, ge=0.02, le=20)
    creep_pct: float | None = Field(default=None, ge=0, le=5)
    slip_torque_pct: float | None = Field(default=None, ge=110, le=1000)

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        given = sorted(self.model_dump(exclude_none=True).keys() - {"kind"})
        if given and self.kind == "stiff":
            raise ValueError(f"a stiff drive has no {given[0]}. Remove that, or change kind")
        return self

    def two_masses(self, inertia_s: float) -> "TwoMasses | None":
        """With usual values for what is left out. None unless the file says that it is flexible."""
        if self.kind == "stiff" or not self.model_dump(exclude_none=True):
            return None
        belt = self.kind == "belt"
        generator_s = self.generator_inertia_s or min(USUAL_ROTOR_S, inertia_s / 2)
        return TwoMasses(
            generator_s=2 * generator_s,
            turbine_s=2 * (inertia_s - generator_s),
            mode_rad_per_s=2 * pi * (self.mode_hz or 20),
            damping=((2 if belt else 4) if self.damping_pct is None else self.damping_pct) / 100,
            creep=(belt if self.creep_pct is None else self.creep_pct) / 100,
            slip_torque=(self.slip_torque_pct or (250 if belt else inf)) / 100,
        )


class TwoMasses(NamedTuple):
    """A flexible drive, per unit. Each mass is given by its starting time, 2H.

    The drive stretches at the rate s = ωt − ωg − creep·T, where T is its spring's torque. It
    carries T + 2·damping·w·M·s, with dT/dt = M·w²·s, where w is the mode's angular frequency.
    """

    generator_s: float
    turbine_s: float
    mode_rad_per_s: float
    damping: float
    creep: float
    slip_torque: float

    @property
    def modal_s(self) -> float:
        """M."""
        return self.generator_s * self.turbine_s / (self.generator_s + self.turbine_s)


class Stage(Section):
    """A ballast element that is either on or off."""

    power_w: float = Field(gt=0)
    name: Name = ""
    priority: int = Field(default=1, ge=1, le=99)
    thermostat: bool = False


class Ballast(Section):
    """A continuously variable stage, switched ones, or both, rated at the rated voltage."""

    fine_w: float = Field(default=0, ge=0)
    stages: list[Stage] = Field(default=[], max_length=MAX_STAGES)
    rotate_s: float = Field(default=600, ge=1, le=86400)
    probe_s: float = Field(default=20, ge=0, le=86400)
    chopper_period_us: float = Field(default=1000, ge=50, le=4000)
    cooling: Literal["air", "water"] | None = None

    @property
    def total_w(self) -> float:
        return self.fine_w + sum(stage.power_w for stage in self.stages)

    @property
    def powers_w(self) -> list[float]:
        """Of each switched stage, and then of the fine one."""
        return [*(stage.power_w for stage in self.stages), self.fine_w]

    def switched_w(self) -> list[float]:
        """The switched stages' power for every stage mask, indexed by the mask."""
        sums = [0.0]
        for stage in self.stages:
            sums += [power + stage.power_w for power in sums]
        return sums

    @property
    def step_w(self) -> float:
        """The largest step between two combinations of the switched stages."""
        return max((b - a for a, b in pairwise(sorted(self.switched_w()))), default=0)

    @model_validator(mode="after")
    def _has_no_gap(self) -> Self:
        if not (self.fine_w or self.stages):
            raise ValueError("it has no fine_w and no stages. Add the ballast's power")
        gap_w = self.step_w
        if 0 < self.fine_w < STAGE_OVERLAP * gap_w - 1e-6:
            raise ValueError(
                f"the switched stages move in steps of up to {watts(gap_w)}, which a fine stage of "
                f"{watts(self.fine_w)} cannot bridge without chatter. Fit a fine stage of at least "
                f"{watts(STAGE_OVERLAP * gap_w)}, or smaller switched stages. Two equal elements "
                "can share the fine stage: put them in parallel on one triac, or drive both "
                "triacs from the one gate, and write their sum as fine_w"
            )
        return self


class Circuit(Section):
    """A group of consumers behind one contactor."""

    name: Name = ""
    share: float = Field(default=1, gt=0)
    priority: int | None = Field(default=None, ge=1, le=99)
    hours: str | list[str] = []
    line_ohm: float | None = Field(default=None, gt=0, le=1000)

    @property
    def spans(self) -> list[tuple[int, int]]:
        """The minutes of the day at which each of its spans begins and ends."""
        found = []
        for text in [self.hours] if isinstance(self.hours, str) else self.hours:
            span = re.fullmatch(r"\s*(\d\d?):([0-5]\d)\s*[-–]\s*(\d\d?):([0-5]\d)\s*", text)
            start, end = (60 * int(span[i]) + int(span[i + 1]) if span else 0 for i in (1, 3))
            if start == end or max(start, end) > DAY_MINUTES:
                raise ValueError(f'hours has {text[:40]!r}. Write a span such as "06:00-18:00"')
            found.append((start, end))
        return found

    def is_within_hours(self, minute: int) -> bool:
        """A span may pass midnight. A circuit with none is always within its hours."""
        inside = (a <= minute < b if a < b else not b <= minute < a for a, b in self.spans)
        return not self.hours or any(inside)

    @model_validator(mode="after")
    def _has_readable_hours(self) -> Self:
        self.is_within_hours(0)
        return self


class LargestMotor(Section):
    """The consumers' largest motor. Its power is that on its plate, at the shaft."""

    power_w: float = Field(gt=0, le=1_000_000)
    start_s: float = Field(default=2, ge=0.1, le=20)
    current_ratio: float = Field(default=6, ge=3, le=12)


class LinearMachine(NamedTuple):
    """An alternator's equations for small changes, while it carries the turbine's power.

    Each row says what one result gains for a unit of E′q, of E′d, and then of the speed, the
    load's conductance, its lagging susceptance, and the field.
    """

    eq_rate: Sequence[float]
    ed_rate: Sequence[float]
    voltage: Sequence[float]
    torque: Sequence[float]
    load_angle: Sequence[float]


class ShaftResponse(NamedTuple):
    """How an AC set answers to ballast. Its spinning mass integrates: 1/(storage_s·s).

    For a unit of load, the terminal voltage's phase falls at once by reactance_pu, in radians, and
    then at drift_per_s. Its size falls at once by up to sag_pu.
    """

    storage_s: float
    reactance_pu: float
    drift_per_s: float = 0.0
    sag_pu: float = 0.0
    field_s: float | None = None  # The field winding's time constant, where the flux depends on it.
    machine: LinearMachine | None = None  # Where the ballast holds the frequency.


class BusResponse(NamedTuple):
    """How a DC set answers to ballast: static_gain/(1 + lag_s·s), after a further delay_s."""

    static_gain: float
    lag_s: float
    delay_s: float


Response = ShaftResponse | BusResponse
GeneratorKind = Literal["alternator", "induction", "dc"]
