"""Chooses the flow, and moves the valve as seldom as it can. Powers and flows are per unit.

The flow is that which holds the level. But while the forebay can afford it, it is never less than
the consumers need. A pond that saves water can afford all but its last part.
"""

from dataclasses import dataclass, field
from math import ceil, copysign
from typing import NamedTuple

from controller.law.level import DEADBAND, LevelGains, Stream
from controller.oversight.alarms import Alarm
from controller.oversight.water.valve import POWER_LAG_S, Valve
from controller.oversight.water.watch import NEARLY_EMPTY, WaterWatch
from firmware_bridge.levels import WISH_S
from firmware_bridge.waterworks import Waterworks

# The consumers' peak is remembered with the first lag. The second outlasts the gaps between clouds.
PEAK_S, SUNNY_PEAK_S = 300.0, 1800.0
# A level that stays a little high may be spilling, so after this long more flow is tried.
PROBE_S = 600.0
# A valve that did not answer is left alone for this long.
RETRY_S = 300.0
# The deadband doubles after this many starts in about this long, which spares the actuator.
USUAL_STARTS, STARTS_S = 4, 900.0
_FAULTS = {
    "jammed": "the flow valve does not move, so its actuator is jammed or a relay has welded",
    "wrong_way": "the flow valve moves the wrong way, so it is miswired or a relay has welded",
}


class Water(NamedTuple):
    """What the water's control sees of the plant."""

    dt_s: float
    level_m: float | None  # From the sensor's zero.
    opening: float | None
    power: float | None  # The turbine's, if the readings show it now.
    load: float  # The consumers'.
    asked: float  # What a dark circuit would add.
    sunny: bool  # Whether a solar inverter may carry some of the load.
    admitted: bool  # Whether the water is to be on.
    in_charge: bool  # Whether the device obeys this host.


@dataclass(slots=True)
class WaterControl:
    stream: Stream = field(default_factory=Stream)
    valve: Valve = field(default_factory=Valve)
    watch: WaterWatch = field(default_factory=WaterWatch)
    level_m: float | None = None
    in_charge_s: float = 0.0
    peak: float = 0.0
    wish: float = 0.0  # For more flow, with a lag.
    starts: float = 0.0
    high_s: float = 0.0
    probe: float = DEADBAND
    by_test: float | None = None  # An opening that takes the law's place.
    # What the rest of the controller needs: the turbine's last change of power, what the valve's
    # present move will yet add, and what it could add at most.
    power_change: float = 0.0
    coming: float = 0.0
    reachable: float = 0.0

    @property
    def wanted(self) -> float | None:
        return self.valve.wanted if self.in_charge_s else None

    def known_stream(self, works: Waterworks) -> float | None:
        forebay, level_m = works.forebay, self.stream.level_m
        if not forebay or level_m is None or self.watch.distrusts_level:
            return None
        return (
            max(self.stream.flow, 0.0)
            if level_m < forebay.level_m + forebay.freeboard_m / 2
            else None
        )

    def update(self, works: Waterworks, gains: LevelGains, now: Water) -> None:
        assert works.forebay
        valve, watch, dt_s = self.valve, self.watch, now.dt_s
        self._follow_valve(works, now)
        if now.power is not None:
            change = valve.measure(works, now.power, dt_s)
            settled = valve.still_s > 3 * (POWER_LAG_S + works.water_time_s)
            watch.see_power(change * settled, valve.bias)
        if now.level_m is None:
            self.level_m = self.stream.level_m = None
            watch.silent_s, self.stream.flow = watch.silent_s + dt_s, valve.flow
            watch.most_flow = 1.0
        else:
            self.level_m, watch.silent_s = now.level_m + works.forebay.sensor_zero_m, 0.0
            self.stream.update(gains, self.level_m, works.forebay.level_m, valve.flow, dt_s)
            watch.see_level(works, gains, self.stream, valve, dt_s)
        peak_s = SUNNY_PEAK_S if now.sunny else PEAK_S
        self.peak = max(now.load, self.peak + (now.load - self.peak) * dt_s / peak_s, 0.0)
        self.coming = self.reachable = 0.0
        if not works.valve or self.in_charge_s < WISH_S:
            return
        if (
            now.opening is None
            and now.power is not None
            and not watch.hindered_s
            and not watch.empty
        ):
            valve.check_by_power(works)
        if not now.admitted:
            valve.goal = 0.0
        elif self.by_test is not None:
            valve.goal = self.by_test
        elif not (valve.fault and now.opening is None and valve.still_s < RETRY_S):
            flow = self._chosen_flow(works, gains, now)
            if flow > valve.flow and works.flow_for(now.load) + DEADBAND > valve.flow:
                self.wish = max(self.wish, flow - valve.flow)  # The ballast is nearly spent.
            self._steer(works, gains, flow, dt_s)
        if valve.is_moving and not valve.fault:
            self.coming = works.power_of(works.flow_at(valve.goal)) - valve.power

    def alarms(self, running: bool) -> list[Alarm]:
        found, fault = self.watch.alarms(running), self.valve.fault
        return [Alarm("valve", _FAULTS[fault], values={"case": fault}), *found] if fault else found

    def _follow_valve(self, works: Waterworks, now: Water) -> None:
        valve, self.power_change = self.valve, 0.0
        if not works.valve:
            valve.still_s += now.dt_s
            return
        if not (now.in_charge and self.in_charge_s >= WISH_S):
            by_power = 0.0 if now.power is None else works.opening_for(works.flow_for(now.power))
            if works.valve.jets:
                by_power = round(by_power * works.valve.jets) / works.valve.jets
            if now.opening is not None or now.power is not None or not self.in_charge_s:
                valve.adopt(works, by_power if now.opening is None else now.opening)
            valve.still_s, self.stream.flow = now.dt_s, 1.0 if now.power is None else valve.flow
        else:
            self.power_change = valve.advance(works, now.opening, now.dt_s)
        self.in_charge_s = self.in_charge_s + now.dt_s if now.in_charge else 0.0
        if not now.admitted:
            valve.bias, self.power_change, self.stream.flow = 0.0, 0.0, 1.0

    def _chosen_flow(self, works: Waterworks, gains: LevelGains, now: Water) -> float:
        forebay, valve, level_m = works.forebay, self.valve, self.stream.level_m
        assert forebay and works.valve
        needed = works.flow_for(max(self.peak, now.load + now.asked) + forebay.reserve_pct / 100)
        if jets := works.valve.jets:
            needed = ceil(needed * jets) / jets
        if level_m is None or self.watch.distrusts_level:
            holding, affordable = 0.0, 1.0
        else:
            holding = self._probed(self.stream.holding(gains, forebay.level_m), works, now.dt_s)
            affordable = self._affordable(works, gains, level_m)
        most = min(max(holding, affordable), self.watch.most_flow + valve.bias)
        if not valve.fault:
            self.reachable = max(works.power_of(most) - works.power_of(valve.flow), 0.0)
        return max(holding, min(needed, affordable))

    def _affordable(self, works: Waterworks, gains: LevelGains, level_m: float) -> float:
        """Under its lowest level, the forebay keeps back just enough to move the valve."""
        forebay = works.forebay
        assert forebay
        depth_m = forebay.level_m - forebay.minimum_m
        if forebay.save_water:
            kept_s = 2 * (works.closing_volume_s + NEARLY_EMPTY * works.store_s)
            depth_m = min(depth_m, kept_s / works.seconds_per_m)
        over_m = level_m - forebay.minimum_m - depth_m
        if self.watch.is_low_and_flat and over_m < 0:  # It may be spilling, and read too low.
            return self.valve.flow + 3 * gains.deadband
        per_m = gains.refill_per_m if over_m > 0 else 4 * gains.deadband / depth_m
        return self.stream.flow + over_m * per_m

    def _probed(self, flow: float, works: Waterworks, dt_s: float) -> float:
        """Each probe that leaves the level high is followed by one of twice the size."""
        assert works.forebay
        if (self.stream.level_m or 0.0) <= works.forebay.level_m:
            self.high_s, self.probe = 0.0, DEADBAND
        elif self.valve.is_moving and self.high_s > PROBE_S:
            self.high_s, self.probe = 0.0, min(2 * self.probe, 1.0)
        else:
            self.high_s += dt_s
        return flow + 1.5 * self.probe * (self.high_s > PROBE_S)

    def _steer(self, works: Waterworks, gains: LevelGains, flow: float, dt_s: float) -> None:
        assert works.valve
        valve, jets = self.valve, works.valve.jets
        aimed = works.flow_at(valve.goal)
        more = min(max(flow - valve.bias, 0.0), self.watch.most_flow) - aimed
        self.wish += (more - self.wish) * dt_s / (WISH_S + dt_s)
        self.starts -= self.starts * dt_s / STARTS_S
        least = gains.deadband * (1 if jets else min(1 + self.starts / USUAL_STARTS, 2))
        if valve.is_moving and not jets:
            self.wish = 0.0
            if abs(more) > gains.deadband:
                valve.send_to(works.opening_for(aimed + more))
            return
        to_the_end = aimed + more == 1 and self.wish > gains.deadband / 4 and not jets
        rested = valve.still_s > works.water_time_s + POWER_LAG_S
        if not (rested and (abs(self.wish) > least or to_the_end)):
            return
        if more * (valve.goal - valve.began[0]) < 0 and not (jets or to_the_end):
            more -= copysign(min(abs(more), least) / 3, more)  # The last move went too far.
        goal = works.opening_for(aimed + more)
        valve.send_to(round(goal * jets) / jets if jets else goal)
        self.wish, self.starts = 0.0, self.starts + 1
