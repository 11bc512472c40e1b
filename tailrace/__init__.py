"""Tailrace, an electronic load controller. These names are its whole public Python interface."""

from firmware_bridge.errors import InputError, SolverError
from simulator.scenarios.closed_loop import simulate
from tailrace.files.plant import load_plant
from tailrace.files.scenario import load_scenario

__all__ = ["InputError", "SolverError", "load_plant", "load_scenario", "simulate"]
