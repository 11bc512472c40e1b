"""The ratings that follow from a plant, each the next that is sold above what it needs."""

from collections.abc import Sequence
from dataclasses import replace
from math import log, sqrt
from typing import NamedTuple

from controller.realtime.board_settings import board_settings
from firmware_bridge.board_settings import BoardOptions
from plant_file.tables import USUAL_POWER_FACTOR, PlantFile
from studies.findings import StudyError
from studies.parts import values
from studies.parts.worst import worst_v

FUSES_A = (
    1,
    2,
    4,
    6,
    10,
    16,
    20,
    25,
    32,
    40,
    50,
    63,
    80,
    100,
    125,
    160,
    200,
    250,
    315,
    400,
    500,
    630,
    800,
    1000,
    1250,
    1600,
    2000,
    2500,
)
# Over LARGEST_TRIAC_A, they are modules of two thyristors.
SWITCHES_A, LARGEST_TRIAC_A = (16, 25, 40, 60, 90, 130, 200, 300, 500, 800, 1200, 2000), 40
RELAYS_A = (10, 25, 40, 50, 75, 100, 125, 200, 300, 400, 600, 1000)
CONTACTORS_A = (9, 12, 18, 25, 32, 40, 50, 65, 80, 95, 115, 150, 185, 225, 265, 330, 400, 630, 1600)
BLOCKING_V = (60, 100, 200, 250, 400, 600, 800, 1200, 1600, 2200, 3300)
MAINS_V = (240, 400, 480, 600, 690, 1000, 1500, 2000, 3600)
ARRESTERS_V = (150, 275, 320, 385, 440, 600, 750, 1000, 1600)
CAPACITORS_V = (310, 400, 450, 500, 600, 660, 760, 1000, 1500, 2000, 3000)
OPTOTRIAC_V, HIGHEST_TRIAC_V = 800, 1200
PRIMARIES_V, SECONDARIES_V = (
    (230, 400, 480, 690, 1000, 1500),
    (6, 7.5, 9, 10, 12, 15, 18, 24, 30, 36, 48),
)
CT_PRIMARIES_A, MOST_TURNS = (100, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 5000), 20
HEATSINKS_K_PER_W = (20, 12, 8, 5, 3, 2, 1.2, 0.8, 0.5, 0.3, 0.2, 0.12, 0.08, 0.05, 0.03, 0.01)
E24 = (
    10,
    11,
    12,
    13,
    15,
    16,
    18,
    20,
    22,
    24,
    27,
    30,
    33,
    36,
    39,
    43,
    47,
    51,
    56,
    62,
    68,
    75,
    82,
    91,
)
# What the consumers may take until a circuit is shed.
OVERLOAD_PU = 1.5
AMBIENT_C, HEAT_MARGIN = 40, 0.8
# A BTA41 drops 0.85 V and has 10 mΩ. Other sizes are taken to have 0.4 V at their rating too.
THRESHOLD_V, SLOPE_V = 0.85, 0.4


class Switch(NamedTuple):
    """An element's current in each phase, with its fuse and what switches it."""

    current_a: float
    fuse_a: float
    rating_a: float

    @property
    def loss_w(self) -> float:
        return THRESHOLD_V * 0.9 * self.current_a + SLOPE_V / self.rating_a * self.current_a**2


class VoltageInput(NamedTuple):
    primary_v: float
    secondary_v: float
    divider: values.Divider
    full_scale_v: float


class CurrentInput(NamedTuple):
    primary_a: float
    turns: int
    burden_ohms: float
    full_scale_a: float


def sold(needed: float, sizes: Sequence[float], part: str) -> float:
    if not (fitting := [size for size in sizes if size >= needed - 1e-9]):
        raise StudyError(f"{part} would need {needed:.0f}, past these circuits' {max(sizes):g}")
    return min(fitting)


class Sizes:
    def __init__(self, file: PlantFile) -> None:
        design, rating = file.design, file.rating
        self._design, self.lives = design, 2 if rating.is_split else rating.phases
        self.per_watt = 1 / rating.phases / rating.voltage_v
        self.rated_a, self.ballast_a = (
            w * self.per_watt for w in (rating.power_w, design.ballast.total_w)
        )
        # The overvoltage at which the plant trips.
        self.high = 1 + design.protection.over_voltage.trip / 100
        self.worst_v = worst_v(file)
        self.usual = board_settings(replace(design, board=BoardOptions()))
        # A battery gives the consumers more than the turbine could.
        self.peak_a = self.usual.consumer_full_scale_a if file.battery else self.rated_a
        self.main_a = self.fuse_a(max(self.peak_a, self.ballast_a))
        self.generator_a = self.fuse_a(self.ballast_a) if file.battery else self.main_a
        size_va = getattr(file.generator, "rating_va", rating.power_w / USUAL_POWER_FACTOR)
        if file.generator.kind == "induction" and rating.phases == 1:
            size_va /= sqrt(3)  # One phase may take only the current on the motor's plate.
        self.overload_a = min(max(size_va * self.per_watt, self.high * self.rated_a), self.main_a)

    def fuse_a(self, current_a: float) -> float:
        return sold(self.high * current_a, FUSES_A, "a fuse")

    @property
    def feeder_a(self) -> float:
        return sold(self.peak_a, FUSES_A, "a feeder's breaker")

    @property
    def contactor_a(self) -> float:
        return sold(max(self.feeder_a, OVERLOAD_PU * self.rated_a), CONTACTORS_A, "a contactor")

    @property
    def line_v(self) -> float:
        """For what insulates one phase from the next."""
        return sold(
            sqrt(self._design.rating.phases) * self.worst_v, MAINS_V, "a contactor's voltage"
        )

    @property
    def direct_v(self) -> float:
        return sold(1.2 * self.worst_v, BLOCKING_V, "a DC switch")

    @property
    def fine(self) -> Switch:
        current_a = self._design.ballast.fine_w * self.per_watt
        fuse_a = self.fuse_a(current_a)
        return Switch(current_a, fuse_a, sold(2 * fuse_a, SWITCHES_A, "the fine stage's switch"))

    def stage(self, power_w: float) -> Switch:
        fuse_a = self.fuse_a(power_w * self.per_watt)
        return Switch(power_w * self.per_watt, fuse_a, sold(2.5 * fuse_a, RELAYS_A, "a relay"))

    def heatsink_k_per_w(self, loss_w: float) -> float:
        rise_k = HEAT_MARGIN * (self._design.protection.heatsink.warn - AMBIENT_C)
        return next(
            (size for size in HEATSINKS_K_PER_W if size * loss_w <= rise_k), rise_k / loss_w
        )

    @property
    def voltage(self) -> VoltageInput:
        rated_v = self._design.rating.voltage_v
        primary_v = sold(self.worst_v, PRIMARIES_V, "a transformer's primary")
        least_v = values.DIVIDERS[0].from_v * primary_v / rated_v
        secondary_v = sold(least_v, SECONDARIES_V, "a transformer's secondary")
        row = values.divider(secondary_v * rated_v / primary_v)
        scale_v = values.voltage_full_scale_v(primary_v, secondary_v, row.voltage_ohms)
        return VoltageInput(primary_v, secondary_v, row, scale_v)

    @property
    def current(self) -> CurrentInput:
        """The same for the consumers and the ballast, so that one spare fits all."""
        wanted_a = max(self.usual.consumer_full_scale_a, self.usual.ballast_full_scale_a)
        wires = 2 if self._design.rating.is_split else 1  # Both lines pass through it.
        primary_a = sold(wires * wanted_a, CT_PRIMARIES_A, "a current transformer")
        turns = min(int(primary_a / wanted_a), MOST_TURNS) // wires * wires
        ohm_amperes = values.ADC_SWING_V * primary_a / values.CT_SECONDARY_A / turns
        ohms = nearest_resistor(ohm_amperes / wanted_a)
        return CurrentInput(primary_a, turns, ohms, ohm_amperes / ohms)

    @property
    def fits_a_triac(self) -> bool:
        """Otherwise an AC set's fine stage takes a module of two thyristors."""
        return self.fine.rating_a <= LARGEST_TRIAC_A and self.blocking_v <= HIGHEST_TRIAC_V

    @property
    def blocking_v(self) -> float:
        return sold(1.5 * sqrt(2) * self.worst_v, BLOCKING_V[5:], "a triac's voltage")


def nearest_resistor(ohms: float) -> float:
    series = (figure * 10.0**power for power in range(-1, 6) for figure in E24)
    return min(series, key=lambda value: abs(log(value / ohms)))
