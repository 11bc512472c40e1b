"""Every value that a plant runs on and that its file does not state."""

from collections.abc import Iterator
from math import isfinite, pi
from typing import Any

from pydantic import BaseModel

from controller.kinds.battery import BatteryCharger
from controller.realtime.board_settings import board_settings
from firmware_bridge.battery import Battery
from plant_file.idle_keys import without_effect
from plant_file.tables import PlantFile

_TABLES = (
    "rating",
    "generator",
    "battery",
    "drive",
    "avr",
    "turbine",
    "penstock",
    "forebay",
    "flow_valve",
    "ballast",
    "motor",
    "solar",
    "parallel",
    "control",
    "setpoints",
    "protection",
    "shedding",
    "board",
    "sensors",
)


def battery_levels(file: PlantFile) -> str:
    design = file.design
    assert isinstance(design, BatteryCharger)
    levels = design.levels
    return (
        f"Its {design.cells:.3g} {design.battery.chemistry.name} cells absorb at "
        f"{design.voltage_setpoint_v:.3g} V and float at "
        f"{levels.float_v:.3g} V. Consumers go off at {levels.disconnect_v:.3g} V, and return at "
        f"{levels.reconnect_v:.3g} V. {_of_temperature(design.battery)}"
    )


def _of_temperature(battery: Battery) -> str:
    least_c = battery.chemistry.least_charging_c
    if battery.temperature_sensor:
        return (
            f"It is not charged under {least_c:g} °C" if least_c else "Its levels are compensated"
        )
    outcome = (
        "only its BMS stops a charge in frost" if least_c else "its levels are those for 25 °C"
    )
    return f"It has no temperature sensor, so {outcome}"


def assumed(file: PlantFile) -> dict[str, Any]:
    """By their keys. Those that have no effect on this plant are left out."""
    found = {}
    for name in _TABLES:
        table = getattr(file, name)
        for key, value in table or ():
            if key not in table.model_fields_set and value not in (None, []):
                found[f"{name}.{key}"] = (
                    value.model_dump() if isinstance(value, BaseModel) else value
                )
    if "shedding.fast_pct" in found:
        found["shedding.fast_pct"] = round(file.design.shedding.fast_pct, 2)
    for name, value in _derived(file):
        table, key = name.split(".")
        if value and (getattr(getattr(file, table), key) is None or name in file.derived_keys):
            found[name] = float(f"{value:.4g}") if isinstance(value, float) else value
    idle = {key for key, _ in without_effect(file)}
    return {
        name: found[name]
        for name in sorted(found.keys() - idle, key=lambda n: (_TABLES.index(n.split(".")[0]), n))
    }


def _derived(file: PlantFile) -> Iterator[tuple[str, Any]]:
    design, rating = file.design, file.rating
    board, machine = board_settings(design), file.model.build()
    yield "rating.voltage_v", rating.voltage_v
    yield "rating.inertia_s", rating.inertia_s
    yield "rating.rpm", 30.0 * (rating.frequency_hz or 0)
    yield "control.regulate", design.held_name
    yield "setpoints.frequency_hz", design.frequency_setpoint_hz
    yield "setpoints.voltage_v", design.voltage_setpoint_v
    yield "avr.ceiling_pu", getattr(machine, "ceiling", None)
    for key in ("voltage_full_scale_v", "consumer_full_scale_a", "ballast_full_scale_a"):
        yield f"board.{key}", getattr(board, key)
    yield "board.lease_ms", 1000 * board.lease_s
    if masses := file.drive.two_masses(rating.inertia_s or 1):
        yield "drive.mode_hz", masses.mode_rad_per_s / 2 / pi
        yield "drive.damping_pct", 100 * masses.damping
        yield "drive.generator_inertia_s", masses.generator_s / 2
        yield "drive.creep_pct", 100 * masses.creep
        yield "drive.slip_torque_pct", isfinite(masses.slip_torque) and 100 * masses.slip_torque
    if pipe := file.penstock:
        yield "penstock.wave_speed_m_s", pipe.wave_m_s
        limit_m = (file.water.static_head + file.water.allowed_rise) * (file.turbine.head_m or 0)
        yield "penstock.rating_m", not pipe.rating_bar and limit_m
    if forebay := file.forebay:
        yield "forebay.spill_m", forebay.level_m + forebay.freeboard_m
        yield "forebay.sensor_span_m", float(forebay.span_m)
    if solar := file.inverter:
        yield "solar.profile", solar.name
    if tie := file.tie:
        line_ohm = tie.line * rating.phases * rating.voltage_v**2 / rating.power_w
        yield "parallel.power_scale_w", tie.power_scale * rating.power_w
        yield "parallel.voltage_scale_v", tie.voltage_scale * rating.voltage_v
        yield "parallel.line_r_ohm", line_ohm.real
        yield "parallel.line_x_ohm", line_ohm.imag
    if file.flow_valve:
        yield "flow_valve.curve", "linear" if file.water.slope == 1 else "spear"
    if isinstance(design, BatteryCharger):
        yield "battery.type", design.battery.chemistry.name
        yield "battery.nominal_v", design.cells * float(design.battery.chemistry.nominal_v)
        yield "battery.absorption_v", design.voltage_setpoint_v
        for key in ("float_v", "reconnect_v", "disconnect_v", "absorption_s"):
            yield f"battery.{key}", getattr(design.levels, key)
