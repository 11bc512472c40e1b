"""Which voltage a battery is held at: absorption until it is full, and then float."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from firmware_bridge.battery import Chemistry

NEAR = 0.99
# After this long under the reconnection voltage, the battery has to be filled again.
DRAINED_S = 60.0
# The levels are given for the middle one. They move no further than the others.
COLDEST_C, USUAL_C, HOTTEST_C = 0.0, 25.0, 50.0
WARMED_C = 2.0

Charging = Literal["charging", "floating", "discharging", "resting"]


class BatteryLevels(NamedTuple):
    float_v: float
    reconnect_v: float
    disconnect_v: float
    absorption_s: float
    per_kelvin_v: float


@dataclass(slots=True)
class Charger:
    absorbed_s: float = 0.0
    drained_s: float = 0.0
    temperature_c: float = USUAL_C
    unfelt_s: float = 0.0
    too_cold: bool = False

    def feel(self, chemistry: Chemistry, temperature_c: float | None, dt_s: float) -> None:
        """With no reading, a cold battery stays cold, and none gets more than its usual levels."""
        if temperature_c is None:
            self.temperature_c, self.unfelt_s = (
                max(self.temperature_c, USUAL_C),
                self.unfelt_s + dt_s,
            )
            return
        self.temperature_c, self.unfelt_s = min(max(temperature_c, COLDEST_C), HOTTEST_C), 0.0
        if (least_c := chemistry.least_charging_c) is not None:
            self.too_cold = temperature_c < least_c + WARMED_C * self.too_cold

    def shift_v(self, levels: BatteryLevels) -> float:
        return levels.per_kelvin_v * (self.temperature_c - USUAL_C)

    def update(
        self, levels: BatteryLevels, absorption_v: float, voltage_v: float, dt_s: float
    ) -> float:
        shift_v = self.shift_v(levels)
        self.absorbed_s += dt_s * (voltage_v > NEAR * (absorption_v + shift_v))
        self.drained_s = self.drained_s + dt_s if voltage_v < levels.reconnect_v else 0.0
        if self.drained_s > DRAINED_S:
            self.absorbed_s = 0.0
        floating = self.absorbed_s >= levels.absorption_s
        return shift_v + (min(levels.float_v, absorption_v) if floating else absorption_v)
