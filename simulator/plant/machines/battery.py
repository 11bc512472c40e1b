"""A DC set that charges a lead-acid battery.

The battery is its rest voltage, behind a resistor and a surface charge. That charge leaks into
the plates at once when it is negative, and ever more slowly as the battery fills.
"""

from collections.abc import Sequence

from firmware_bridge.nameplate import SURFACE_F, TAIL_A, Battery, Rating
from firmware_bridge.waterworks import Turbine
from simulator.plant.loads import CONSTANT_POWER_FLOOR, Load
from simulator.plant.machines.dc import DcGenerator, DcSet

# All are assumed. Voltages are for one cell, which absorbs at 2.4 V, and the rest for one of 1 Ah.
ABSORPTION_V, FULL_V, EMPTY_V = 2.4, 2.12, 1.95
CELL_OHM, LEAK_OHM = 0.17, 0.3
# It gives ever less below this charge.
FLAT = 0.02


class BatterySet(DcSet):
    """The state also has the surface charge's voltage. `charge` runs from 0 to 1."""

    state_names: Sequence[str] = (*DcSet.state_names, "surface charge")

    def __init__(
        self, rating: Rating, turbine: Turbine, generator: DcGenerator, battery: Battery
    ) -> None:
        super().__init__(rating, turbine, generator)
        cells = battery.cells(battery.absorption_v or rating.voltage_v)
        self._cell = cells / rating.voltage_v
        self._per_ohm = cells / battery.capacity_ah * rating.power_w / rating.voltage_v**2
        self._capacity_s = 3600 * battery.capacity_ah * rating.voltage_v / rating.power_w
        self.charge, self.connected = 1.0, True
        self.state = (0.0, self._rest(), 0.0)

    def fill(self, charge: float) -> None:
        self.charge = charge
        self.state = (0.0, self._rest(), 0.0)

    def settle(self, speed: float, voltage: float, flow: float, load: Load) -> tuple[float, float]:
        """At this voltage, or at the lower one at which the battery takes all that is spare."""
        for _ in range(200):
            v_squared, spare = super().settle(speed, voltage, flow, load)
            excess = voltage - self._rest()
            current = excess / (self._per_ohm * CELL_OHM + self._leak(excess))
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
        link, behind = self.connected / (self._per_ohm * CELL_OHM), self._rest() + surface
        drawn = load.g + load.p / max(voltage**2, CONSTANT_POWER_FLOOR)
        voltage = (storage * voltage + source * emf + link * behind) / (
            storage + source + link + drawn
        )
        charging, held_s = link * (voltage - behind), SURFACE_F / self._per_ohm
        surface = (surface + dt_s * charging / held_s) / (1 + dt_s / held_s / self._leak(surface))
        self.charge = min(max(self.charge + charging * dt_s / self._capacity_s, 0.0), 1.0)
        self.state = (source * (emf - voltage), voltage, surface)
        return voltage * voltage

    def _rest(self) -> float:
        return self._cell * (EMPTY_V + (FULL_V - EMPTY_V) * self.charge)

    def _leak(self, surface: float) -> float:
        room = 1 - self.charge if surface > 0 else self.charge
        least = TAIL_A * LEAK_OHM / (ABSORPTION_V - FULL_V) if surface > 0 else FLAT
        return self._per_ohm * LEAK_OHM / (room + least)
