"""What is normal for a plant's frequency and voltage, for the page and the report alike."""

from pydantic import BaseModel

from controller.kinds.battery import BatteryCharger
from controller.kinds.design import Design
from controller.settings import Range

# What EN 50160 asks of an isolated system.
FREQUENCY_BAND, VOLTAGE_BAND = 0.02, 0.1


class Quantity(BaseModel):
    """Each range is from low to high."""

    rated: float
    normal: Range
    trip: Range
    setpoint: Range | None


def frequency(design: Design) -> Quantity | None:
    rated_hz = design.rating.frequency_hz
    setpoint = None if design.regulates_voltage else design.frequency_range_hz
    return _quantity(design, "frequency", rated_hz, setpoint) if rated_hz else None


def voltage(design: Design) -> Quantity:
    adjustable = design.regulates_voltage or design.avr.kind == "tailrace"
    setpoint = design.voltage_range_v if adjustable else None
    found = _quantity(design, "voltage", design.rating.voltage_v, setpoint)
    if isinstance(design, BatteryCharger):  # Its low levels count from the disconnection.
        low_v, high_v = (
            design.levels.disconnect_v,
            design.battery.chemistry.absorption.high * design.cells,
        )
        found.normal = Range(round(low_v, 2), round(min(high_v, found.normal.high), 2))
        lowest_v = low_v * (1 - design.protection.levels()["under_voltage"].trip / 100)
        found.trip = Range(round(lowest_v, 2), found.trip.high)
    return found


def quality_band_v(design: Design) -> Range:
    """A battery's voltage follows its charge, so it is judged by its own levels."""
    if design.battery:
        return voltage(design).normal
    return Range(*(round(design.rating.voltage_v * (1 + k * VOLTAGE_BAND), 2) for k in (-1, 1)))


def _quantity(design: Design, name: str, rated: float, setpoint: Range | None) -> Quantity:
    levels = design.protection.levels()
    under, over = levels[f"under_{name}"], levels[f"over_{name}"]
    normal, trip = (
        Range(round(rated * (1 - low / 100), 2), round(rated * (1 + high / 100), 2))
        for low, high in ((under.warn, over.warn), (under.trip, over.trip))
    )
    return Quantity(rated=rated, normal=normal, trip=trip, setpoint=setpoint)
