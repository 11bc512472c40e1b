"""The values that the regulators aim at: the setpoints, ramped, with droop and sag."""

from dataclasses import dataclass
from math import copysign

from controller.law.per_unit import RUN_UP_PU, PerUnit

DROOP_FILTER_S = 1.0
# With no consumers to spare, setpoints are reached this many times faster.
UNLOADED_RAMP = 5


def towards(value: float, target: float, stride: float) -> float:
    return target if abs(target - value) <= stride else value + copysign(stride, target - value)


@dataclass(slots=True)
class References:
    """Per unit. `speed` and `voltage` are the results."""

    speed: float = 1.0
    voltage: float = 1.0
    ramped_speed: float = 1.0
    ramped_voltage: float = 1.0
    setpoints: tuple[float, float] = (1.0, 1.0)  # The operator's.
    at_setpoints: bool = True
    mean_ballast: float = 0.5
    least_speed: float = 0.0  # Which holds a solar inverter back.
    shifts: tuple[float, float] = (0.0, 0.0)  # Of the speed and the voltage, by a tie's droops.

    def ramp(
        self, now: PerUnit, setpoints: tuple[float, float], pct_per_s: float, loaded: bool
    ) -> None:
        """Move towards this speed and voltage. `loaded` says that consumers are on."""
        self.setpoints = setpoints
        if self.least_speed > setpoints[0]:
            setpoints = (self.least_speed, setpoints[1])
        if (self.ramped_speed, self.ramped_voltage) != setpoints:
            stride = pct_per_s / 100 * (now.dt_s if loaded else now.dt_s * UNLOADED_RAMP)
            # A set that runs up must not meet the setpoint at its full acceleration.
            if loaded or now.speed > RUN_UP_PU or setpoints[0] < self.ramped_speed:
                self.ramped_speed = towards(self.ramped_speed, setpoints[0], stride)
            self.ramped_voltage = towards(self.ramped_voltage, setpoints[1], stride)
        self.speed, self.voltage = self.ramped_speed, self.ramped_voltage
        self.at_setpoints = (self.speed, self.voltage) == setpoints
        self.speed, self.voltage = self.speed + self.shifts[0], self.voltage + self.shifts[1]
        weight = now.dt_s / (DROOP_FILTER_S + now.dt_s)
        self.mean_ballast += (now.ballast - self.mean_ballast) * weight

    def droop(self, droop_pct: float) -> float:
        """The setpoint holds with half the rated power in the ballast, and rises with more."""
        return droop_pct / 100 * (self.mean_ballast - 0.5)
