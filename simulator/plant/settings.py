"""The plant file's description of what only the simulator needs to know."""

from dataclasses import dataclass

from pydantic import Field

from firmware_bridge.battery import Battery
from firmware_bridge.nameplate import Avr, Ballast, Circuit, Drive, Rating, Section
from firmware_bridge.solar import Inverter
from firmware_bridge.tie import Tie
from firmware_bridge.waterworks import Turbine, Waterworks
from simulator.plant.machines import Generator
from simulator.plant.machines.battery import BatterySet
from simulator.plant.machines.dc import DcGenerator
from simulator.plant.machines.interface import GeneratingSet


class Sensors(Section):
    """The standard deviation of each reading's noise."""

    frequency_noise_hz: float = Field(default=0.01, ge=0, le=1)
    voltage_noise_pct: float = Field(default=0.2, ge=0, le=5)
    power_noise_pct: float = Field(default=0.2, ge=0, le=10)


@dataclass(frozen=True)
class PlantModel:
    """All that the simulator builds a plant from."""

    rating: Rating
    water: Waterworks
    generator: Generator
    drive: Drive
    avr: Avr
    ballast: Ballast
    circuits: list[Circuit]
    sensors: Sensors
    contactor_s: float
    # Whether the water's output also enables the stages, so that all are on while it is off.
    trip_forces_stages: bool
    board: str  # "uno" or "mega".
    battery: Battery | None = None
    solar: Inverter | None = None
    tie: Tie | None = None

    @property
    def turbine(self) -> Turbine:
        return self.water.turbine

    def build(self) -> GeneratingSet:
        if self.battery and isinstance(self.generator, DcGenerator):
            return BatterySet(self.rating, self.turbine, self.generator, self.battery)
        return self.generator.build(self.rating, self.turbine, self.drive, self.avr)
