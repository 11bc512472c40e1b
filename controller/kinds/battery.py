"""A DC set that charges a battery. That carries the peaks, and keeps the bus live at a stop."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import ClassVar

from controller.kinds.dc import DcRegulation, DirectCurrent
from controller.kinds.starting import Starting
from controller.kinds.tripping import NO_SPARE_PU, STEADY_PU, Tripping
from controller.law.charging import NEAR, BatteryLevels, Charger, Charging
from controller.law.gains import FASTEST_DELAY
from controller.observation import Observation, Surplus
from firmware_bridge.battery import Battery
from firmware_bridge.board_settings import BoardSettings, Trait
from firmware_bridge.messages import Measurement

# The bus must hold when the battery leaves it, and not swing against its surface charge.
GAIN_FACTOR, LEAST_TRACKING_S = 2.0, 0.8
MOST_TRACKING_S = 65.0  # What the board's register holds.
# After this long with the water shut, a battery has lost its surface charge.
SETTLED_S = 30.0
# A cold battery gets nothing while the loads take this much. The file may understate the turbine.
WHOLE_TURBINE_PU = 1.1


class BatteryStarting(Starting):
    design: "BatteryCharger"

    @property
    def charging_s(self) -> float:
        d = self.design
        rest_v = d.battery.chemistry.reconnect.usual * d.cells
        return 2 * d.surface_s * (1 - rest_v / d.voltage_setpoint_v)

    def stopping_ballast_w(self, regulated_w: float) -> float:
        """Full ballast would drain the battery."""
        return regulated_w

    def is_near_rated(self, seen: Observation) -> bool:
        """Any voltage that the battery has is fit for its consumers."""
        return True

    def is_idle(self, seen: Observation, stopped: bool, water_off_s: float) -> bool:
        """All that shows is that nothing holds the voltage up any more."""
        sunk = seen.sample.voltage_v < 0.99 * self.design.levels.float_v
        return stopped or (sunk and water_off_s > SETTLED_S)


class BatteryRegulation(DcRegulation):
    design: "BatteryCharger"

    def _pi(self, delay_s: float) -> tuple[float, float]:
        """A large battery's surface charge swings against a quick integral. That may be slow only
        where the proportional gain alone holds a bus that has lost its battery. And a BMS
        would not bear its overshoot."""
        gain, tracking_s = super()._pi(delay_s)
        gain, tracking_s = GAIN_FACTOR * gain, max(tracking_s, LEAST_TRACKING_S)
        holds = gain * self.design.protection.over_voltage.warn >= 100
        if holds and not self.design.battery.chemistry.has_bms:
            tracking_s = max(tracking_s, min(self.design.surface_s / gain, MOST_TRACKING_S))
        return gain, tracking_s

    def voltage_aim_v(
        self, charger: Charger, setpoint_v: float, sample: Measurement, dt_s: float
    ) -> float:
        design, levels = self.design, self.design.levels
        charger.feel(design.battery.chemistry, sample.battery_c, dt_s)
        aim_v = charger.update(levels, setpoint_v, sample.voltage_v, dt_s)
        if not charger.too_cold:
            return aim_v
        # Nothing measures its current, and its voltage says too little. So this aims just far
        # enough under that voltage for the ballast to take all that the turbine gives.
        lack = WHOLE_TURBINE_PU - (sample.consumer_w + sample.ballast_w) / design.rating.power_w
        under_v = lack * self._volts_per_power / 2
        return min(max(sample.voltage_v - under_v, levels.reconnect_v), levels.float_v)

    @cached_property
    def _volts_per_power(self) -> float:
        return self.design.rating.voltage_v / self.gains(FASTEST_DELAY).gain


class BatteryTripping(Tripping):
    design: "BatteryCharger"
    mirrors_consumers = False

    def surplus(self, seen: Observation) -> Surplus:
        """A voltage under its setpoint is no sign of an overload. Only the charge counts."""
        voltage_v = seen.sample.voltage_v
        flat = voltage_v < self.design.levels.disconnect_v
        return Surplus(
            steady=seen.turning and not flat and seen.error < STEADY_PU[1],
            spare=inf if voltage_v > self.design.levels.reconnect_v else 0.0,
            lacking=flat,
            sinking_pct=None,
        )

    def guarded(self, values: dict[str, float], seen: Observation) -> dict[str, float]:
        values.pop("overload", None)
        charge = seen.sample.voltage_v / self.design.levels.disconnect_v
        return values | {"under_voltage": 100 * (1 - charge)}


@dataclass(frozen=True)
class BatteryCharger(DirectCurrent):
    battery: Battery

    consumer_range_pu: ClassVar[float] = 4
    starting = cached_property(BatteryStarting)
    regulation = cached_property(BatteryRegulation)
    tripping = cached_property(BatteryTripping)
    kind = "battery"

    @property
    def cells(self) -> float:
        return self.battery.cell_count(self.voltage_setpoint_v)

    @cached_property
    def levels(self) -> BatteryLevels:
        battery, kind, cells = self.battery, self.battery.chemistry, self.cells
        return BatteryLevels(
            battery.float_v or kind.floating.usual * cells,
            battery.reconnect_v or kind.reconnect.usual * cells,
            battery.disconnect_v or kind.disconnect.usual * cells,
            battery.absorption_s or kind.absorption_s,
            kind.per_kelvin_v * cells,
        )

    @property
    def voltage_setpoint_v(self) -> float:
        return self.battery.absorption_v or super().voltage_setpoint_v

    @property
    def surface_s(self) -> float:
        """C·V²/P, of its surface charge."""
        surface_f = self.battery.chemistry.surface_f * self.battery.capacity_ah / self.cells
        return surface_f * self.rating.voltage_v**2 / self.rating.power_w

    def charging(self, sample: Measurement, charger: Charger) -> Charging:
        """Nothing measures its current. With the ballast off, this trusts the rated power."""
        if sample.tripped:
            drained = sample.ballast_w > NO_SPARE_PU * self.rating.power_w
            return "discharging" if drained else "resting"
        if charger.too_cold:
            return "resting"
        if sample.voltage_v < NEAR * (self.levels.float_v + charger.shift_v(self.levels)):
            return "discharging" if sample.consumer_w > self.rating.power_w else "charging"
        return "floating" if charger.absorbed_s >= self.levels.absorption_s else "charging"

    def for_board(self, settings: BoardSettings) -> BoardSettings:
        disconnect_pu = self.levels.disconnect_v / self.rating.voltage_v
        settings = replace(settings, float_v=self.levels.float_v, disconnect_pu=disconnect_pu)
        return super().for_board(settings).with_trait(Trait.BATTERY)
