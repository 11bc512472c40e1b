"""A scenario: how the plant starts, what happens to it, and the limits it must keep."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from firmware_bridge.nameplate import MAX_CIRCUITS, Name, Section
from simulator.plant.faults import OF_ONE_PHASE, OF_THE_CHIP, Faults
from simulator.plant.settings import PlantModel

MAX_DURATION_S = 31 * 24 * 3600
# A battery carries peaks that are far over what its generator gives.
MAX_LOAD_PCT, MAX_BATTERY_LOAD_PCT = 1000, 100_000
MAX_EXPORT_PCT = 200

Harmonic = Annotated[float, Field(ge=-20, le=20)]
Share = Annotated[float, Field(ge=0, le=100)]
# The keys that the averaged model cannot represent, and what they describe.
NEEDS_WAVEFORMS = {
    "rectifier_pct": "rectifiers",
    "half_wave_pct": "half-wave consumers",
    "phase_shares": "unbalance",
    "third_harmonic_pct": "harmonics",
    "fifth_harmonic_pct": "harmonics",
}
PARTS = ("constant_power_pct", "rectifier_pct", "half_wave_pct")


def most_load_pct(model: PlantModel) -> int:
    return MAX_BATTERY_LOAD_PCT if model.battery else MAX_LOAD_PCT


class Conditions(Section):
    """What a start or an event may set. Whatever is left out stays as it is."""

    load_pct: float | None = Field(default=None, ge=-MAX_EXPORT_PCT, le=MAX_BATTERY_LOAD_PCT)
    power_factor: float | None = Field(default=None, ge=0.1, le=1)
    leading: bool | None = None
    constant_power_pct: Share | None = None
    rectifier_pct: Share | None = None
    half_wave_pct: Share | None = None
    phase_shares: list[Annotated[float, Field(ge=0, le=1e6)]] | None = None
    third_harmonic_pct: Harmonic | None = None
    fifth_harmonic_pct: Harmonic | None = None
    flow_pct: float | None = Field(default=None, ge=0, le=150)
    stream_pct: float | None = Field(default=None, ge=0, le=1000)
    rack_blocked_pct: Share | None = None
    sun_pct: Share | None = None

    @model_validator(mode="after")
    def _shares_three_phases(self) -> Self:
        shares = self.phase_shares
        if shares is not None and (len(shares) != 3 or not any(shares)):
            raise ValueError("phase_shares needs three numbers, not all zero, as in [3, 1, 2]")
        return self


class Start(Conditions):
    load_pct: float = Field(default=50, ge=-MAX_EXPORT_PCT, le=MAX_BATTERY_LOAD_PCT)
    power_factor: float = Field(default=1, ge=0.1, le=1)
    flow_pct: float = Field(default=100, ge=10, le=150)
    cold: bool = False
    beside_load_pct: float | None = Field(default=None, ge=0, le=MAX_LOAD_PCT)
    charge_pct: float = Field(default=100, ge=0, le=100)


class Motor(Section):
    power_pct: float = Field(gt=0, le=100)
    current_ratio: float = Field(default=6, ge=1, le=12)
    power_factor: float = Field(default=0.35, ge=0.1, le=1)
    start_s: float = Field(default=0.5, gt=0, le=60)
    pulsation_pct: float = Field(default=0, ge=0, le=100)
    pulsation_hz: float = Field(default=6, ge=0.1, le=25)
    circuit: int = Field(default=1, ge=1, le=MAX_CIRCUITS)


class Short(Section):
    """A resistor that would take `power_pct` at the rated voltage. A fuse may clear it."""

    circuit: int = Field(default=1, ge=1, le=MAX_CIRCUITS)
    power_pct: float = Field(default=3000, gt=0, le=10_000)
    cleared_s: float | None = Field(default=None, gt=0)


class Event(Conditions):
    at_s: float = Field(ge=0)
    cap_to_water: bool = False
    sun_over_s: float = Field(default=0, ge=0, le=86400)
    emf_pct: float | None = Field(default=None, ge=0, le=200)
    motor: Motor | None = None
    short: Short | None = None
    faults: Faults | None = None
    host: Literal["off", "on"] | None = None
    tie: Literal["join", "part", "energise"] | None = None
    beside: bool = False  # Whether it happens to the neighbour.
    button_s: float | None = Field(default=None, gt=0, le=3600)
    reset_board_s: float | None = Field(default=None, ge=0, le=60)

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.model_fields_set - {"at_s", "cap_to_water", "sun_over_s", "beside"}:
            raise ValueError("this event changes nothing. Give it a key such as load_pct")
        return self


class LoadLog(Section):
    """Where to find the demand over time. The options settle what the file leaves ambiguous."""

    file: str
    time_column: str | None = None
    power_column: str | list[str] | None = None
    power_unit: Literal["W", "kW", "MW", "%", "Wh", "kWh", "MWh"] | None = None
    time_unit: Literal["ms", "s", "min", "h", "d", "hhmm"] | None = None
    meters: str | list[str] | None = None
    same_time: Literal["add", "mean", "last"] | None = None
    clock_changes: bool = True
    export: bool = False
    energy: Literal["interval", "total"] | None = None
    time_format: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None


class Limit(Section):
    """Percentages of the setpoint. A limit that is left out is not checked."""

    rise_pct: float | None = Field(default=None, gt=0)
    dip_pct: float | None = Field(default=None, gt=0)
    recovery_s: float | None = Field(default=None, gt=0)
    recovery_band_pct: float = Field(default=2, gt=0)
    steady_band_pct: float | None = Field(default=None, gt=0)
    steady_error_pct: float | None = Field(default=None, gt=0)


class Limits(Section):
    frequency: Limit = Limit()
    voltage: Limit = Limit()
    trips: list[str] = Field(default=[], max_length=100)
    sheds: int = Field(default=0, ge=0)
    all_connected: bool = False
    joins: int | None = Field(default=None, ge=0)
    air_s: float = Field(default=0, ge=0)
    inverter_trips: int = Field(default=0, ge=0)


class Scenario(Section):
    version: Literal[1] = 1
    name: Name = ""
    description: str = Field(default="", max_length=500)
    plants: Literal["any", "ac", "dc"] = "any"
    duration_s: float = Field(ge=0.1, le=MAX_DURATION_S)
    plus_valve_time: bool = False
    start: Start = Start()
    events: list[Event] = Field(default=[], max_length=10_000)
    load_log: LoadLog | None = None
    limits: Limits = Limits()

    @model_validator(mode="after")
    def _events_happen(self) -> Self:
        for event in self.events:
            if event.at_s >= self.duration_s:
                raise ValueError(
                    f"the event at {event.at_s:g} s would never happen, as duration_s is "
                    f"{self.duration_s:g}. Lengthen the scenario"
                )
        return self

    @model_validator(mode="after")
    def _parts_fit_the_demand(self) -> Self:
        parts: dict[str, float] = {}
        for each in (self.start, *sorted(self.events, key=lambda event: event.at_s)):
            parts |= each.model_dump(include=set(PARTS), exclude_none=True)
            if sum(parts.values()) > 100 + 1e-9:
                raise ValueError(
                    f"{' and '.join(parts)} add up to {sum(parts.values()):g} % of the demand. "
                    "Lower one of them"
                )
        return self

    @property
    def needs_a_neighbour(self) -> bool:
        faults = {key for e in self.events if e.faults for key in e.faults.model_fields_set}
        of_events = any(event.beside or event.tie for event in self.events)
        return of_events or any(key.startswith("tie_") for key in faults)

    def misfit(self, model: PlantModel, waveforms: bool) -> str | None:
        """Why this scenario cannot run on this plant, if it cannot."""
        dc, stage_count = model.generator.kind == "dc", len(model.ballast.stages)
        for each in (self.start, *self.events):
            if (each.load_pct or 0) > most_load_pct(model):
                return f"load_pct is {each.load_pct:g}, and the limit is {most_load_pct(model)}"
            if (each.stream_pct, each.rack_blocked_pct) != (None, None) and not model.water.forebay:
                return "it has no [forebay] for a stream to fill"
            if each.sun_pct is not None and not model.solar:
                return "it has no [solar] for the sun to shine on"
            for key in (key for key in (*NEEDS_WAVEFORMS, "leading") if getattr(each, key)):
                if dc:
                    return f"{key} is for AC plants, and this plant is DC"
                if key == "phase_shares" and model.rating.phases == 1:
                    return "phase_shares is for three phases, and this plant has one"
                if key in NEEDS_WAVEFORMS and not waveforms:
                    return (
                        f"the averaged model cannot represent {NEEDS_WAVEFORMS[key]}, "
                        f"so {key} needs waveforms. Add --firmware, without --bench"
                    )
        for faults in filter(None, (event.faults for event in self.events)):
            if faults.battery_disconnected and not model.battery:
                return "it has no [battery] to disconnect"
            if faults.actuator != "sound" and not model.water.valve:
                return "it has no [flow_valve] that could fail"
            if (
                faults.level_sensor != "sound" or faults.level_offset_m
            ) and not model.water.forebay:
                return "it has no [forebay], and so no level sensor"
            if faults.capacitor_pct != 100 and model.generator.kind != "induction":
                return "capacitor_pct is for an induction generator"
            if faults.avr != "sound" and model.avr.kind == "none":
                return "it has no AVR that could fail"
            if dc and faults.detector != "sound":
                return "a DC plant has no detector"
            if not waveforms and faults.detector not in ("sound", "lost"):
                return f"the detector fault {faults.detector!r} needs waveforms. Add --firmware"
            if model.rating.phases == 1 and (
                keys := sorted(faults.model_fields_set & {*OF_ONE_PHASE})
            ):
                return f"the fault {keys[0]} is for three phases, and this plant has one"
            if not waveforms and (keys := sorted(faults.model_fields_set & set(OF_THE_CHIP))):
                return f"the fault {keys[0]} needs the emulated board. Add --firmware"
            if waveforms and faults.frozen_samples:
                return "the firmware's counter cannot be frozen from outside. Drop --firmware"
            if waveforms and (faults.powers_held_s or faults.ballast_offset_pct):
                return (
                    "the firmware's readings cannot be held or offset from outside. Drop --firmware"
                )
            if len(faults.stages_pct) > stage_count:
                return f"it has {stage_count} stages, and stages_pct lists more"
            for element in (*faults.burnt_open, *faults.stuck_on):
                if element != "fine" and not 1 <= element <= stage_count:
                    return f'it has {stage_count} stages and "fine", and no stage {element}'
        for event in self.events:
            circuit = max(getattr(load, "circuit", 1) for load in (event.motor, event.short))
            if circuit > len(model.circuits):
                return f"it has no circuit {circuit}"
        if not waveforms and any(event.reset_board_s is not None for event in self.events):
            return "reset_board_s needs the emulated board. Add --firmware"
        if dc and (self.plants == "ac" or any(e.motor or e.short for e in self.events)):
            return "it is for AC plants, and this plant is DC"
        if not dc and (self.plants == "dc" or any(e.emf_pct is not None for e in self.events)):
            return "it is for DC plants, and this plant is AC"
        return None
