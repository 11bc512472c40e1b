"""A DC set that charges a battery.

The battery is its rest voltage, behind a resistor and a surface charge. That charge leaks into
the plates at once when it is negative, and ever more slowly as the battery fills.
"""

from collections.abc import Sequence
from typing import NamedTuple

from firmware_bridge.battery import TAIL_A, Battery
from firmware_bridge.nameplate import Rating
from firmware_bridge.waterworks import Turbine, between
from simulator.plant.loads import CONSTANT_POWER_FLOOR, Load
from simulator.plant.machines.dc import DcGenerator, DcSet


class Cell(NamedTuple):
    """Of 1 Ah. All its values are assumed."""

    charges: tuple[float, ...]
    rest_v: tuple[float, ...]  # At each of those.
    absorption_v: float
    series_ohm: float
    leak_ohm: float
    taper: float  # It takes ever less over this last part of its charge.


CELLS = {
    "lead-acid": Cell((0, 1), (1.95, 2.12), 2.4, 0.17, 0.3, 1),
    "LiFePO4": Cell(
        (0, 0.04, 0.1, 0.3, 0.9, 1), (2.4, 3.0, 3.2, 3.27, 3.33, 3.36), 3.5, 0.06, 0.15, 0.1
    ),
}
# A BMS stops a charge over the first voltage or in frost, and allows it again under the second.
BMS_FULL_V, BMS_RELEASE_V, BMS_EMPTY_V = 3.65, 3.4, 2.5
# It gives ever less below this charge.
FLAT = 0.02


class BatterySet(DcSet):
    """The state also has the surface charge's voltage. `charge` runs from 0 to 1."""

    state_names: Sequence[str] = (*DcSet.state_names, "surface charge")

    def __init__(
        self, rating: Rating, turbine: Turbine, generator: DcGenerator, battery: Battery
    ) -> None:
        super().__init__(rating, turbine, generator)
        cells = battery.cell_count(battery.absorption_v or rating.voltage_v)
        self._chemistry, self._kind = battery.chemistry, CELLS[battery.chemistry.name]
        self._cell = cells / rating.voltage_v
        self._per_ohm = cells / battery.capacity_ah * rating.power_w / rating.voltage_v**2
        self._capacity_s = 3600 * battery.capacity_ah * rating.voltage_v / rating.power_w
        self.charge, self.connected, self.temperature_c = 1.0, True, 25.0
        self.bms_is_open = False
        self.state = (0.0, self._rest(), 0.0)

    def fill(self, charge: float) -> None:
        self.charge = charge
        self.state = (0.0, self._rest(), 0.0)

    def settle(self, speed: float, voltage: float, flow: float, load: Load) -> tuple[float, float]:
        """At this voltage, or at the lower one at which the battery takes all that is spare."""
        for _ in range(200):
            v_squared, spare = super().settle(speed, voltage, flow, load)
            excess = voltage - self._rest()
            current = excess / (self._per_ohm * self._kind.series_ohm + self._leak(excess))
            if spare - current * voltage > -1e-4:
                break
            voltage += 0.01 * (spare - current * voltage)
        self.state = (*self.state, current * self._leak(excess))
        return v_squared, spare - current * voltage

    def advance(self, dt_s: float, load: Load, opening: float) -> float:
        """By the backward Euler rule, as the battery and the capacitor are a stiff pair."""
        self.water.advance(opening, dt_s)
        current, voltage, surface = self.state
        inertia, storage = self._la_s / dt_s, self._c_s / dt_s
        source, emf = 1 / (self._ra + inertia), self._emf * self.speed + inertia * current
        source *= emf > voltage  # The rectifier lets nothing back.
        behind = self._rest() + surface
        link = self._conducts(voltage, behind) / (self._per_ohm * self._kind.series_ohm)
        drawn = load.g + load.p / max(voltage**2, CONSTANT_POWER_FLOOR)
        voltage = (storage * voltage + source * emf + link * behind) / (
            storage + source + link + drawn
        )
        charging, held_s = link * (voltage - behind), self._chemistry.surface_f / self._per_ohm
        surface = (surface + dt_s * charging / held_s) / (1 + dt_s / held_s / self._leak(surface))
        self.charge = min(max(self.charge + charging * dt_s / self._capacity_s, 0.0), 1.0)
        self.state = (source * (emf - voltage), voltage, surface)
        return voltage * voltage

    def _conducts(self, voltage: float, behind: float) -> bool:
        """A BMS has a switch for each way, and each lets the other way's current pass."""
        if not self._chemistry.has_bms:
            return self.connected
        self.bms_is_open = voltage > self._cell * (
            BMS_RELEASE_V if self.bms_is_open else BMS_FULL_V
        )
        if voltage > behind:
            return self.connected and not self.bms_is_open and self.temperature_c > 0
        return self.connected and behind > self._cell * BMS_EMPTY_V

    def _rest(self) -> float:
        return self._cell * between(self.charge, self._kind.charges, self._kind.rest_v)

    def _leak(self, surface: float) -> float:
        cell = self._kind
        room = min((1 - self.charge if surface > 0 else self.charge) / cell.taper, 1.0)
        least = (
            TAIL_A * cell.leak_ohm / (cell.absorption_v - cell.rest_v[-1]) if surface > 0 else FLAT
        )
        return self._per_ohm * cell.leak_ohm / (room + least)
