"""Consumers and ballast as the generator sees them, per unit of rated power and voltage."""

from bisect import bisect
from collections.abc import Sequence
from functools import lru_cache
from math import pi, sin, sqrt
from statistics import fmean
from typing import NamedTuple

from firmware_bridge.nameplate import Circuit

# Below 70 % voltage a constant-power load can draw no more current, and acts as a resistor.
CONSTANT_POWER_FLOOR = 0.7**2
MOTOR_POWER_FACTOR = 0.8
# The reactive power that a triac usually adds to the plant's load.
USUAL_LAG_PU = 0.1


class Load(NamedTuple):
    """Draws g·V² + p of active power, and b·V² + q of reactive power."""

    g: float = 0.0
    b: float = 0.0
    p: float = 0.0
    q: float = 0.0

    def active_pu(self, v_squared: float) -> float:
        if v_squared > CONSTANT_POWER_FLOOR:
            return self.g * v_squared + self.p
        return (self.g + self.p / CONSTANT_POWER_FLOOR) * v_squared

    def reactive_pu(self, v_squared: float) -> float:
        return (self.b + self.q / max(v_squared, CONSTANT_POWER_FLOOR)) * v_squared


def lag(power_factor: float) -> float:
    """Reactive power for each unit of active power."""
    return sqrt(1 - power_factor**2) / power_factor


class Consumers:
    """The demand, spread over the circuits by their shares."""

    def __init__(self, circuits: Sequence[Circuit]) -> None:
        total = sum(circuit.share for circuit in circuits)
        self.shares = [circuit.share / total for circuit in circuits]
        self.demand_pu = 0.0
        self.power_factor, self.leading = 1.0, False
        # Parts of the demand. Only waveforms tell the last two from resistors.
        self.constant_power_share = self.rectifier_share = self.half_wave_share = 0.0
        self.phase_shares = [1.0, 1.0, 1.0]
        self.motors: list[tuple[int, Load]] = []  # And short circuits, each on its circuit.
        self.solar = (0, 0.0)  # The inverter's circuit, and what it gives.

    def connected_pu(self, connected: int, phase: int | None = None) -> float:
        """The demand on these circuits. One phase's is per unit of that phase's rating."""
        power = max(self.demand_pu, 0.0) * self._share(connected)
        return (
            power if phase is None else power * self.phase_shares[phase] / fmean(self.phase_shares)
        )

    def given_pu(self, connected: int) -> float:
        """By inverters. A demand under zero is that of inverters that never curtail."""
        circuit, power = self.solar
        return power * (connected >> circuit & 1) - min(self.demand_pu, 0.0) * self._share(
            connected
        )

    def _share(self, connected: int) -> float:
        return sum(share for i, share in enumerate(self.shares) if connected >> i & 1)

    def load(self, connected: int, phase: int | None = None) -> Load:
        """One phase's leaves out the inverters, which on waveforms are sources."""
        power = self.connected_pu(connected, phase)
        constant = power * self.constant_power_share
        ratio = -lag(self.power_factor) if self.leading else lag(self.power_factor)
        linear = power * (1 - self.rectifier_share - self.half_wave_share) - constant
        given = self.given_pu(connected) if phase is None else 0.0
        general = Load(power - constant, linear * ratio, constant - given, constant * ratio)
        others = (load for circuit, load in self.motors if connected >> circuit & 1)
        return Load(*map(sum, zip(general, *others, strict=True)))


def starting_motor(power_pu: float, current_ratio: float, power_factor: float) -> Load:
    """A locked rotor is a fixed impedance."""
    active = power_pu / MOTOR_POWER_FACTOR * current_ratio * power_factor
    return Load(g=active, b=active * lag(power_factor))


def running_motor(power_pu: float) -> Load:
    return Load(p=power_pu, q=power_pu * lag(MOTOR_POWER_FACTOR))


def triac_power(angle_rad: float) -> float:
    """The share of full power that a resistor takes when fired at this angle."""
    return 1 - angle_rad / pi + sin(2 * angle_rad) / (2 * pi)


_ANGLES = [pi * (1 - step / 256) for step in range(257)]
_POWERS = [triac_power(angle) for angle in _ANGLES]


def triac_angle(duty: float) -> float:
    """The inverse of `triac_power`."""
    i = min(max(bisect(_POWERS, duty), 1), len(_POWERS) - 1)
    between = (duty - _POWERS[i - 1]) / (_POWERS[i] - _POWERS[i - 1])
    return _ANGLES[i - 1] + between * (_ANGLES[i] - _ANGLES[i - 1])


@lru_cache(maxsize=1 << 14)
def triac_reactive(duty: float) -> float:
    """The fundamental's reactive power, as a share of full power: late firing makes it lag."""
    return sin(triac_angle(duty)) ** 2 / pi
