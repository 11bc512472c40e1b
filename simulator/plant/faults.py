"""What can be wrong with a plant and its sensors."""

from typing import Annotated, Literal

from pydantic import Field

from firmware_bridge.nameplate import MAX_STAGES, Section

DetectorFault = Literal["sound", "lost", "double", "notch", "missed", "wide", "uneven"]
PhaseName = Literal["a", "b", "c"]
Element = Literal["fine"] | int


class Faults(Section):
    """The defaults are a sound plant. Stages are numbered from 1."""

    detector: DetectorFault = "sound"
    consumer_sensor_pct: float = Field(default=100, ge=-200, le=200)
    ballast_sensor_pct: float = Field(default=100, ge=-200, le=200)
    voltage_sensor_pct: float = Field(default=100, ge=0, le=200)
    frozen_samples: bool = False
    burnt_open: list[Element] = Field(default=[], max_length=MAX_STAGES + 1)
    stuck_on: list[Element] = Field(default=[], max_length=MAX_STAGES + 1)
    stages_pct: list[Annotated[float, Field(ge=0, le=200)]] = Field(
        default=[], max_length=MAX_STAGES
    )
    fine_pct: float = Field(default=100, ge=0, le=200)
    ballast_offset_pct: float = Field(default=0, ge=-20, le=20)
    powers_held_s: float = Field(default=0, ge=0, le=10)
    cooling_pct: float = Field(default=100, ge=0, le=200)
    capacitor_pct: float = Field(default=100, ge=0, le=200)
    battery_disconnected: bool = False
    avr: Literal["sound", "full", "off"] = "sound"
    phase_open: PhaseName | Literal["none"] = "none"
    bearing_c: float = Field(default=45, ge=-20, le=150)
    battery_c: float = Field(default=25, ge=-20, le=80)
    winding_c: float = Field(default=70, ge=-20, le=150)
    level_sensor: Literal["sound", "dead", "stuck"] = "sound"
    level_offset_m: float = Field(default=0, ge=-20, le=20)
    actuator: Literal["sound", "jammed", "reversed", "open_welded", "close_welded"] = "sound"
    tie_sensor: Literal["sound", "line_a", "line_b", "own_a", "own_b", "voltage", "power"] = "sound"
    tie_contactor: Literal["sound", "dead", "welded"] = "sound"
    tie_swapped: bool = False
    tie_short: bool = False
    # The rest are of the board and its wiring, so they need the emulated one.
    supply_v: float = Field(default=5, ge=4, le=6)
    bandgap_v: float = Field(default=1.1, ge=1, le=1.2)
    clock_pct: float = Field(default=100, ge=98, le=102)
    detector_early_us: float = Field(default=0, ge=0, le=1000)
    detector_chatter_us: float = Field(default=0, ge=0, le=100)
    adc_offset_counts: float = Field(default=0, ge=-20, le=20)
    reversed_phases: bool = False
    neutral_open: bool = False
    # These confine the ballast's faults, and the sensors', to one phase.
    ballast_phase: PhaseName | None = None
    sensor_phase: PhaseName | None = None

    def left_of(self, element: Element) -> float:
        """The share of its power that an element has left."""
        if element in self.burnt_open:
            return 0.0
        if element == "fine":
            return self.fine_pct / 100
        return self.stages_pct[element - 1] / 100 if element <= len(self.stages_pct) else 1.0


OF_ONE_PHASE = ("phase_open", "neutral_open", "ballast_phase", "sensor_phase")
OF_THE_CHIP = (
    "supply_v",
    "bandgap_v",
    "clock_pct",
    "detector_early_us",
    "detector_chatter_us",
    "adc_offset_counts",
    "reversed_phases",
    *OF_ONE_PHASE[1:],
)
