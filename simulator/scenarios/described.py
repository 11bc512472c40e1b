"""What a simulation needs of a plant file."""

from typing import Protocol

from controller.kinds.design import Design
from simulator.plant.settings import PlantModel


class Described(Protocol):
    name: str

    @property
    def design(self) -> Design: ...

    @property
    def model(self) -> PlantModel: ...
