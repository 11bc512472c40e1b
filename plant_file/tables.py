"""The plant file: each package's settings, composed and checked against each other."""

from functools import cached_property
from typing import Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, PrivateAttr, model_validator

from controller.kinds import kind_of
from controller.kinds.design import Design
from controller.settings import Control, Protection, Setpoints, Shedding
from firmware_bridge.battery import Battery
from firmware_bridge.board_settings import BoardOptions
from firmware_bridge.nameplate import (
    MAX_CIRCUITS,
    Avr,
    Ballast,
    Circuit,
    Drive,
    LargestMotor,
    Name,
    Rating,
    Section,
)
from firmware_bridge.solar import Inverter, Solar
from firmware_bridge.tie import Parallel, Tie
from firmware_bridge.waterworks import FlowValve, Forebay, Penstock, Turbine, Waterworks
from plant_file.feasibility import impossibilities
from plant_file.nameplate_keys import from_nameplate
from plant_file.parallel import tie_of
from simulator.plant.machines import Generator
from simulator.plant.settings import PlantModel, Sensors

# At which a generator is rated, where its model has no rating of its own.
USUAL_POWER_FACTOR = 0.8


class PlantFile(Section):
    version: Literal[1] = 1
    name: Name = ""
    rating: Rating
    turbine: Turbine = Turbine()
    penstock: Penstock | None = None
    forebay: Forebay | None = None
    flow_valve: FlowValve | None = None
    generator: Generator = Field(discriminator="model")
    drive: Drive = Drive()
    avr: Avr = Avr()
    ballast: Ballast
    battery: Battery | None = None
    circuits: list[Circuit] = Field(default=[Circuit()], min_length=1, max_length=MAX_CIRCUITS)
    motor: LargestMotor | None = None
    solar: Solar | None = None
    parallel: Parallel | None = None
    control: Control = Control()
    setpoints: Setpoints = Setpoints()
    protection: Protection = Protection()
    shedding: Shedding = Shedding()
    sensors: Sensors = Sensors()
    board: BoardOptions = BoardOptions()

    _inertia_estimated: bool = PrivateAttr(default=False)
    _derived_keys: frozenset[str] = PrivateAttr(default=frozenset())

    @model_validator(mode="wrap")
    @classmethod
    def _takes_a_nameplate(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(data, dict):
            return handler(data)
        usual, estimated = from_nameplate(data)
        file = handler(usual)
        if isinstance(data["rating"], dict):
            file._derived_keys = frozenset(
                f"rating.{key}" for key in usual["rating"].keys() - data["rating"]
            )
        if estimated:  # The validation has built a design already, with no doubt of the inertia.
            file._inertia_estimated = True
            vars(file).pop("design", None)
        return file

    @property
    def inertia_estimated(self) -> bool:
        return self._inertia_estimated

    @property
    def derived_keys(self) -> frozenset[str]:
        """Those that the file leaves out, and that follow from others."""
        return self._derived_keys

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if reason := self.impossibility():
            raise ValueError(reason)
        return self

    def impossibility(self) -> str | None:
        if self.motor and self.generator.kind == "dc":
            return "[motor] is for an AC plant, and this one is DC. Remove it"
        return next(impossibilities(self.model, self.design), None)

    @cached_property
    def water(self) -> Waterworks:
        return Waterworks(self.turbine, self.penstock, self.forebay, self.flow_valve)

    @property
    def inverter(self) -> Inverter | None:
        power_w, rated_hz = self.rating.power_w, self.rating.frequency_hz or 0.0
        return Inverter.of(self.solar, power_w, rated_hz) if self.solar else None

    @property
    def tie(self) -> Tie | None:
        given = self.parallel
        return tie_of(given, self.rating, self.generator, self.avr) if given else None

    @property
    def beyond_an_uno(self) -> str | None:
        """What an Uno fails to do for this plant, apart from its phases."""
        lacks = {
            "reads no level": self.forebay,
            "sees no export of power": self.solar,
            "has no droop, and drives no tie": self.parallel,
            "reads no battery's temperature": self.battery and self.battery.temperature_sensor,
        }
        return next((lack for lack, needed in lacks.items() if needed), None)

    @cached_property
    def model(self) -> PlantModel:
        """What the simulator needs."""
        return PlantModel(
            rating=self.rating,
            water=self.water,
            generator=self.generator,
            drive=self.drive,
            avr=self.avr,
            ballast=self.ballast,
            circuits=self.circuits,
            sensors=self.sensors,
            contactor_s=self.design.contactor_s,
            trip_forces_stages=self.board.stages_on_trip == "all",
            board=self.board.arduino
            or ("mega" if self.rating.phases == 3 or self.beyond_an_uno else "uno"),
            battery=self.battery,
            solar=self.inverter,
            tie=self.tie,
        )

    @cached_property
    def design(self) -> Design:
        """What the controller needs."""
        kind = kind_of(self.generator.kind, self.control, self.battery)
        rating_va = getattr(self.generator, "rating_va", self.rating.power_w / USUAL_POWER_FACTOR)
        shedding, solar = self.shedding, self.inverter
        if solar and solar.rated_hz and shedding.fast_pct == Shedding().fast_pct:
            shedding = shedding.model_copy(update={"fast_pct": solar.shedding_pct})
        return kind(
            rating=self.rating,
            inertia_known=not self._inertia_estimated,
            ballast=self.ballast,
            drive=self.drive,
            avr=self.avr,
            circuits=self.circuits,
            control=self.control,
            setpoints=self.setpoints,
            board=self.board,
            response=self.generator.response(self.rating, self.control.regulate == "voltage"),
            protection=self.protection,
            shedding=shedding,
            water=self.water,
            solar=self.inverter,
            tie=self.tie,
            rated_current_pu=rating_va / self.rating.power_w,
            battery=self.battery,
        )
