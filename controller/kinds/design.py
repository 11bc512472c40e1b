"""All that a controller knows of its plant. Each kind of plant overrides what differs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

from controller.kinds.regulation import Regulation
from controller.kinds.starting import Starting
from controller.kinds.tripping import Tripping
from controller.law.charging import Charger, Charging
from controller.law.gains import FASTEST_DELAY
from controller.law.per_unit import AT_REST_PU
from controller.settings import (
    BEYOND_PCT,
    OVERSPEED_PU,
    Control,
    Protection,
    Range,
    Setpoints,
    Shedding,
    around,
)
from firmware_bridge.battery import Battery
from firmware_bridge.board_settings import BoardOptions, BoardSettings
from firmware_bridge.messages import TICK_S, Measurement
from firmware_bridge.nameplate import Avr, Ballast, Circuit, Drive, Rating, Response
from firmware_bridge.solar import Inverter
from firmware_bridge.tie import Tie
from firmware_bridge.waterworks import Waterworks

# With relays alone, the held value may drift this far before a stage moves.
STAGE_DRIFT_PU = 0.001


@dataclass(frozen=True)
class Design(ABC):
    """The plant as its file describes it. Its three parts say how to run it."""

    rating: Rating
    inertia_known: bool
    ballast: Ballast
    drive: Drive
    avr: Avr
    circuits: list[Circuit]
    control: Control
    setpoints: Setpoints
    board: BoardOptions
    response: Response
    protection: Protection
    shedding: Shedding
    battery: Battery | None
    water: Waterworks
    solar: Inverter | None
    tie: Tie | None
    rated_current_pu: float  # The generator's, over that of the turbine's power.

    regulates_voltage: ClassVar[bool] = True
    crest_factor: ClassVar[float]
    # The consumers' current sensor covers this many times the rated current, by default.
    consumer_range_pu: ClassVar[float] = 2

    starting = cached_property(Starting)
    tripping = cached_property(Tripping)

    @property
    @abstractmethod
    def regulation(self) -> Regulation: ...

    # Names, ratings and ranges.

    @property
    @abstractmethod
    def kind(self) -> str:
        """What the advice and the page know it by."""

    @property
    def held_name(self) -> str:
        return "voltage" if self.regulates_voltage else "frequency"

    def unknowns(self) -> list[str]:
        """What the file leaves out, so that the gains must allow for any usual value of it."""
        return []

    def stage_name(self, index: int) -> str:
        name = self.ballast.stages[index].name
        return f"stage {index + 1} ({name})" if name else f"stage {index + 1}"

    def circuit_name(self, index: int) -> str:
        return self.circuits[index].name or f"Circuit {index + 1}"

    @cached_property
    def priorities(self) -> list[int]:
        """A circuit that states none comes after the one before it."""
        found = [0]
        for circuit in self.circuits:
            found.append(circuit.priority or found[-1] + 1)
        return found[1:]

    @property
    def least_load(self) -> float:
        """The consumers', per unit. A reading under it is that of a reversed sensor."""
        return -self.solar.most_export if self.solar else 0.0

    @property
    def contactor_s(self) -> float:
        return self.shedding.contactor_ms / 1000

    @property
    def board_overspeed_pu(self) -> float:
        return max(OVERSPEED_PU, 1 + (self.protection.over_frequency.trip + BEYOND_PCT) / 100)

    @property
    def frequency_setpoint_hz(self) -> float | None:
        return self.setpoints.frequency_hz or self.rating.frequency_hz

    @property
    def voltage_setpoint_v(self) -> float:
        return self.setpoints.voltage_v or self.rating.voltage_v

    @property
    def frequency_range_hz(self) -> Range:
        return around(self.rating.frequency_hz or 0.0, self.setpoints.frequency_range_pct)

    @property
    def voltage_range_v(self) -> Range:
        return around(self.rating.voltage_v, self.setpoints.voltage_range_pct)

    @property
    def drives_field(self) -> bool:
        return self.avr.kind == "tailrace"

    @cached_property
    def stage_hold_w(self) -> float:
        """With relays alone, the stages stay while they are this near to the demand."""
        drift_w = STAGE_DRIFT_PU * self.regulation.gains(FASTEST_DELAY).gain * self.rating.power_w
        return 0.0 if self.ballast.fine_w else self.ballast.step_w / 2 + drift_w

    @property
    def rotor_s(self) -> float:
        """The 2H that takes a brief step of load. It is zero where the voltage takes that step."""
        return 0.0

    # What a sample says. The defaults are those of a plant with no frequency.

    @property
    def half_cycle_s(self) -> float:
        """The time between two samples."""
        return TICK_S

    @property
    def firing_lag_rad(self) -> float:
        """How much later than on a stiff supply the fine stage seems to fire."""
        return 0.0

    def speed_pu(self, frequency_hz: float | None) -> float:
        """The speed for a frequency that was read, or that was set."""
        return 1.0

    def lacks_crossings(self, sample: Measurement) -> bool:
        """Whether a sample has no zero crossings where the plant should give them."""
        return False

    def is_turning(self, sample: Measurement, voltage: float) -> bool:
        return voltage > AT_REST_PU

    def is_at_speed(self, sample: Measurement) -> bool:
        """Whether its speed shows that a set with no consumers has finished starting."""
        return False

    def doubted(self) -> Self:
        """The same plant, with gains that leave room for a file that is wrong."""
        control = self.control.model_copy(update={"gain_scale": self.control.gain_scale / 2})
        return replace(self, control=control)

    def charging(self, sample: Measurement, charger: Charger) -> Charging | None:
        """What its battery is doing, if it has one."""
        return None

    def for_board(self, settings: BoardSettings) -> BoardSettings:
        """The board's settings, with this kind's traits and values."""
        return settings
