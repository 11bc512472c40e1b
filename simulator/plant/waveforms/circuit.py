"""The structures of circuit.h, and how a plant's consumers map onto them."""

import ctypes
from ctypes import c_double, c_int, c_void_p
from functools import cache
from math import hypot
from pathlib import Path

from firmware_bridge.nameplate import MAX_STAGES
from simulator.plant import compiled
from simulator.plant.loads import CONSTANT_POWER_FLOOR, Consumers

SOURCES = [Path(__file__).with_name(name) for name in ("circuit.c", "circuit.h")]
STEP_S = 10e-6
BRANCHES, ROW_WIDTH = 5, 10
# Lagging consumers are a resistor beside a coil with this R/X, which is about a locked rotor's.
COIL_R_OVER_X = 0.375
CAPACITOR_LOSS = 0.02


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class Phase(ctypes.Structure):
    _fields_ = (
        *_fields(c_double * BRANCHES, "wanted connected branch_currents"),
        *_fields(c_double, "coil_power_factor capacitor_voltage dc_voltage"),
        *_fields(c_double, "voltage current consumer_current ballast_current"),
        ("fine", c_double),
        ("stages", c_double * MAX_STAGES),
        *_fields(c_double * 2, "wanted_source source"),
        *_fields(c_int, "triac relays stuck_fine stuck_stages open"),
    )

    def connect(self, consumers: Consumers, circuits: int, index: int, v_squared: float) -> None:
        """Constant power becomes the admittance that takes it at the last half-cycle's V²."""
        load = consumers.load(circuits, index)
        demand = consumers.connected_pu(circuits, index)
        rectifier, half_wave = (
            demand * consumers.rectifier_share,
            demand * consumers.half_wave_share,
        )
        divisor = max(v_squared, CONSTANT_POWER_FLOOR)
        active = max(load.g + load.p / divisor - rectifier - half_wave, 0.0)
        reactive = load.b + load.q / divisor
        coil, capacitor = min(max(reactive, 0.0) * COIL_R_OVER_X, active), max(-reactive, 0.0)
        if coil:
            self.coil_power_factor = coil / hypot(coil, reactive)
        resistor = max(active - coil - CAPACITOR_LOSS * capacitor, 0.0)
        self.wanted[:] = (resistor, coil, capacitor, rectifier, half_wave)


class Circuit(ctypes.Structure):
    _fields_ = (
        *_fields(c_int, "phase_count reversed neutral_open row_capacity"),
        *_fields(c_double, "rated_rad_per_s resistance reactance relay_window"),
        *_fields(c_double, "speed flux_q flux_d third fifth excitation blind_until_s"),
        ("rows", c_void_p),
        *_fields(c_int, "steps row_count"),
        *_fields(c_double, "time_s crossed_s rotor_angle sum_id sum_iq sum_torque"),
        ("phases", Phase * 3),
    )

    def run(self, gates: int, relays: int, duration_s: float) -> None:
        """With no board: the switches stay as they are, for this long or until a crossing."""
        _library().circuit_run(ctypes.byref(self), gates, relays, round(duration_s / STEP_S))


@cache
def _library() -> ctypes.CDLL:
    return compiled.load(SOURCES)
