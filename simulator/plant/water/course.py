"""The whole watercourse. It stands in for the plain `Waterway`."""

from copy import copy
from typing import NamedTuple

from firmware_bridge.waterworks import RUNNERS, Waterworks
from simulator.plant.faults import Faults
from simulator.plant.turbine import Waterway
from simulator.plant.water.actuator import Actuator
from simulator.plant.water.forebay import Basin
from simulator.plant.water.penstock import Pipe


class WaterFigures(NamedTuple):
    """Each is None where the file does not describe that part."""

    peak_head_m: float | None
    lowest_level_m: float | None
    air_s: float | None
    valve_starts: int | None


class Watercourse(Waterway):
    """`gate` is the shut-off valve or the hand's setting, and the flow valve throttles further."""

    def __init__(self, works: Waterworks) -> None:
        super().__init__(works.turbine, 0.0)
        self.works, self.pipe = works, Pipe(works)
        self.basin = Basin(works) if works.forebay else None
        self.actuator = Actuator(works.valve) if works.valve else None
        turbine = works.turbine
        self._flow_per_speed = (RUNNERS[turbine.type].runaway_flow - 1) / (
            turbine.runaway_ratio - 1
        )
        self.deflecting, self._jet = False, 1.0  # The second is what the deflector lets through.
        self._peak_head, self._lowest_m = 0.0, self.basin.level_m if self.basin else 0.0
        self._setting, self._area, self._area_power = (0.0, 0.0), 0.0, 0.0
        self._read_m = 0.0
        self._span_m = works.forebay.span_m if works.forebay else 0.0

    def __copy__(self) -> "Watercourse":
        twin = Watercourse.__new__(Watercourse)
        parts = {name: copy(getattr(self, name)) for name in ("pipe", "basin", "actuator")}
        vars(twin).update(vars(self), **parts)
        return twin

    def settle(self, opening: float) -> None:
        """With a flow valve, as it would be after holding the level for long."""
        works, self.gate, area = self.works, opening, opening
        if self.actuator and self.basin and works.forebay:
            self.actuator.settle(works.opening_for(self.basin.stream))
            area *= works.flow_at(self.actuator.opening)
            if self.basin.stream <= 1:
                self.basin.level_m = works.forebay.level_m
        self.pipe.settle(area)
        self.flow, self.power = self.pipe.flow, works.power_of(area) * self.pipe.head**1.5

    def advance(self, target: float, dt_s: float, speed: float = 1.0) -> None:
        works, pipe, basin, actuator = self.works, self.pipe, self.basin, self.actuator
        if target != self.gate or self._jet == self.deflecting or self._jet % 1:
            stroke = dt_s / works.turbine.valve_time_s
            self.gate = min(max(target, self.gate - stroke), self.gate + stroke)
            self._jet = min(max(self._jet + (-stroke if self.deflecting else stroke), 0.0), 1.0)
        if actuator:
            actuator.advance(dt_s)
        if (setting := (self.gate, actuator.opening if actuator else 1.0)) != self._setting:
            area = self.gate * (works.flow_at(actuator.opening) if actuator else 1.0)
            self._setting, self._area, self._area_power = setting, area, works.power_of(area)
        passing = self._area * max(1 + self._flow_per_speed * (speed - 1), 0.0)
        pipe.advance(passing, dt_s, basin.drained if basin else 0.0)
        head, self.flow = pipe.head, pipe.flow
        self.power = self._area_power * self._jet * head**1.5 if head > 0 else 0.0
        if head > self._peak_head:
            self._peak_head = head
        if basin:
            basin.advance(pipe.flow, dt_s)
            if basin.level_m < self._lowest_m:
                self._lowest_m = basin.level_m

    def currents_ma(self, time_s: float, faults: Faults) -> tuple[float, float]:
        """Of the level's sensor and of the position's. One that is not there gives none."""
        forebay, valve = self.works.forebay, self.works.valve
        level_ma = position_ma = 0.0
        if self.basin and forebay and faults.level_sensor != "dead":
            if faults.level_sensor != "stuck":
                self._read_m = self.basin.surface_m(time_s) + faults.level_offset_m
            share = (self._read_m - forebay.sensor_zero_m) / self._span_m
            level_ma = min(max(4 + 16 * share, 3.8), 20.5)
        if self.actuator and valve and valve.feedback:
            position_ma = 4 + 16 * self.actuator.opening
        return level_ma, position_ma

    def figures(self) -> WaterFigures:
        head_m, basin = self.works.turbine.head_m, self.basin
        return WaterFigures(
            head_m and head_m * self._peak_head,
            self._lowest_m if basin else None,
            basin.air_s if basin else None,
            self.actuator.starts if self.actuator else None,
        )
