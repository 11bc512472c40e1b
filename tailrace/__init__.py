"""Tailrace, an electronic load controller. These names are its whole public Python interface."""

from typing import TYPE_CHECKING

from controller.own_law import Reading
from firmware_bridge.errors import InputError, SolverError
from plant_file.tables import PlantFile as _PlantFile
from simulator.scenarios.closed_loop import simulate
from tailrace.files.plant import load_plant
from tailrace.files.scenario import load_scenario

if TYPE_CHECKING:
    from studies.linear.model import StateSpace

__all__ = [
    "InputError",
    "Reading",
    "SolverError",
    "linear_model",
    "load_plant",
    "load_scenario",
    "simulate",
]


def linear_model(plant: _PlantFile, load_pct: float = 50, delay: int = 2) -> "StateSpace":
    """A, B, C, D and dt of the plant as a law sees it, about a steady resistive load.

    The inputs are the duty, the field's duty and the demand in watts. The outputs are
    `frequency_hz`, `voltage_v` and `consumer_w`. `delay` is the link's, in half-cycles.
    """
    from studies.linear import model  # It brings in numpy, which the loop does without.

    return model.linear_model(plant, load_pct, delay)
