"""An impulse turbine behind a penstock and a shut-off valve, per unit."""

from math import tanh

from firmware_bridge.waterworks import Turbine

# Below this opening the valve counts as shut.
SHUT = 1e-6


class Waterway:
    """The water column: Tw·dq/dt = 1 − h, where the head at the nozzle is h = (q/gate)²."""

    def __init__(self, turbine: Turbine, opening: float) -> None:
        self._turbine = turbine
        self.gate = self.flow = self.power = opening

    def settle(self, opening: float) -> None:
        self.gate = self.flow = self.power = opening

    def advance(self, target: float, dt_s: float, speed: float = 1.0) -> None:
        """Move the gate towards `target`, and update `power`, the water's q·h."""
        if target == self.gate == self.flow:
            return
        stroke = dt_s / self._turbine.valve_time_s
        gate = self.gate = min(max(target, self.gate - stroke), self.gate + stroke)
        if gate < SHUT or not self._turbine.water_time_s:
            self.flow = self.power = gate
            return
        # The exact solution at a fixed gate, which stays stable however nearly shut that is.
        jet, spread = self.flow / gate, tanh(dt_s / (gate * self._turbine.water_time_s))
        jet = (jet + spread) / (1 + jet * spread)
        self.flow = gate if abs(jet - 1) < 1e-12 else jet * gate
        self.power = self.flow * jet * jet


def torque_pu(turbine: Turbine, water_pu: float, speed_pu: float) -> float:
    """Falls in a line from twice or so its rated value at standstill to zero at runaway."""
    runaway = turbine.runaway_ratio
    return water_pu * (runaway - speed_pu) / (runaway - 1) - turbine.damping_pu * (speed_pu - 1)
