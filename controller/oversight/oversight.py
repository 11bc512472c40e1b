"""All that is decided twenty times a second: trips, the sequence, circuits and diagnoses."""

from dataclasses import dataclass, field
from math import pi

from controller.kinds.design import Design
from controller.law.allocation import FINE, Rotation
from controller.law.curtailing import curve_of
from controller.law.gains import FASTEST_DELAY
from controller.law.level import level_gains
from controller.observation import Observation
from controller.oversight.alarms import Alarm, board_trip, board_warnings, of_circuits
from controller.oversight.arrival import Arrival
from controller.oversight.ballast import report
from controller.oversight.ballast.check import ASTRAY_PU, BallastCheck, Nominal
from controller.oversight.consumer_check import ConsumerCheck
from controller.oversight.feeders import Feeders
from controller.oversight.orders import Orders
from controller.oversight.protection import Watch, guarded_values, missing_signal
from controller.oversight.rota import Wait, members
from controller.oversight.sequence import SERVING, WATER_OFF, Facts, Sequence
from controller.oversight.shedding import Shedder
from controller.oversight.sun import SunWatch
from controller.oversight.tie import TieWatch
from controller.oversight.water.control import Water, WaterControl
from firmware_bridge.levels import DEAD_VOLTAGE_PU, REBUILD_S, RECOVERED_PU
from firmware_bridge.messages import BoardTrip

# The time between two observations, less a margin for the half-cycle that passes it.
OVERSEE_S = 0.045
# A board that has not cleared its trip in this time still has a cause.
RESET_S = 2.0
# After this long running, earlier automatic restarts no longer count.
RESTARTS_RENEWED_S = 3600.0
# Harmonics in the voltage move a triac's power by about this share of its whole.
HARMONICS = 0.05
# Within this of its setpoint, a set's loads take what its turbine gives.
BALANCED_PU = 0.03
# The trips that a failed stage can cause.
OF_BALLAST = ("over_frequency", "under_frequency", "over_voltage")


class Rules:
    """What the oversight needs of a design, worked out once."""

    def __init__(self, design: Design) -> None:
        self.design, self.levels = design, design.protection.levels()
        powers = [power_w / design.rating.power_w for power_w in design.ballast.powers_w]
        # A delay costs up to 2/π of the power for each radian, and the file may understate it.
        self.ballast = Nominal(powers, powers[FINE] * (HARMONICS + design.firing_lag_rad * 3 / pi))
        gains, on_speed = design.regulation.gains(FASTEST_DELAY), not design.regulates_voltage
        self.storage_s = gains.storage_s * on_speed
        # A slow loop may only be passing through its setpoint, until its integral has had time.
        self.settling_s = gains.tracking_s * on_speed
        self.level_gains = level_gains(design.water) if design.water.forebay else None
        self.curve = curve_of(design.solar) if design.solar else None
        self.circuit_count = len(design.circuits)


@dataclass(slots=True)
class Oversight:
    trip: Alarm | None = None
    restarts: int = 0
    resets: int = 0
    clear_s: float = 0.0  # For how long the trip's cause has been gone.
    board_warnings: list[Alarm] = field(default_factory=list)
    sequence: Sequence = field(default_factory=Sequence)
    watch: Watch = field(default_factory=Watch)
    arrival: Arrival = field(default_factory=Arrival)
    water: WaterControl | None = None
    sun: SunWatch | None = None
    tie: TieWatch | None = None
    shedder: Shedder = field(default_factory=Shedder)
    feeders: Feeders = field(default_factory=Feeders)
    in_doubt: bool = False  # Whether a reading that the reflex relies on is doubted.
    live: bool = False  # Whether the set turns, or gives a voltage.
    unexcited_s: float = 0.0
    rotation: Rotation = field(default_factory=Rotation)
    ballast: BallastCheck = field(default_factory=BallastCheck)
    consumers: ConsumerCheck = field(default_factory=ConsumerCheck)

    def update(self, rules: Rules, orders: Orders, seen: Observation) -> None:
        design = rules.design
        if self.sequence.phase in SERVING:
            self.feeders.update(design, seen, self.shedder)
        else:
            self.feeders.rest()
        rationed = (orders.held_off | orders.out_of_hours) & (1 << rules.circuit_count) - 1
        self.shedder.bar(self.feeders.barred, rationed)
        self.ballast.follow(rules.ballast, seen)
        if design.tie:
            self.tie = self.tie or TieWatch()
            self.tie.update(design.tie, seen)
        if self.is_tied:  # The ballast then takes the neighbour's steps too.
            self.consumers.steady = []
        elif design.tripping.mirrors_consumers:
            trusted = self.ballast.sensor_trusted
            self.consumers.update(
                seen, trusted, rules.storage_s, self._turbine_pu, design.least_load
            )
        else:
            self.consumers.check_direction(seen, design.least_load)
        # Where Tailrace drives the field, a voltage that reads low makes the true one high.
        doubt_pct = design.drives_field and self.ballast.voltage_doubt_pct(rules.ballast, seen)
        values = guarded_values(seen, self._ballast_falls_short(seen), doubt_pct)
        missing = missing_signal(seen, rules.design)
        if self._trips_inhibited(design, seen):
            missing = None
            values = {name: values[name] for name in ("over_voltage", "heatsink")}
            if self.feeders.grace_s and not seen.sample.circuits:
                del values["over_voltage"]  # The field is still high, and harms nobody.
        values = design.tripping.guarded(values, seen)
        if self.is_tied:  # The neighbour may carry the rest.
            values.pop("overload", None)
        self.watch.update(rules.levels, values, seen.dt_s, missing, bool(seen.sample.circuits))
        self.board_warnings = board_warnings(seen.sample)
        voltage_doubted = seen.sample.voltage_doubted or "sensor" in self.watch.warnings
        self.in_doubt = voltage_doubted or self.consumers.doubted
        self._latch(rules.design, orders, seen)
        self._follow_sequence(rules, orders, seen)
        if rules.level_gains:
            self.water = self.water or WaterControl()
            self.water.update(design.water, rules.level_gains, self._of_water(rules, seen))
        if design.solar and rules.curve:
            self.sun, self.shedder.rota.sunny = self.sun or SunWatch(), design.solar.circuit
            serving = self.sequence.phase in SERVING and not self.consumers.blind
            self.sun.update(rules.curve, seen, serving)

    @property
    def least_speed(self) -> float:
        return 1 + lift if self.sun and (lift := self.sun.curtailing.lift) else 0.0

    @property
    def is_tied(self) -> bool:
        return bool(self.tie and self.tie.is_closed)

    @property
    def is_misfed(self) -> bool:
        """Whether feed-forward would do harm. A late reading would answer each step twice. With
        solar, a reversed one is not cut off at zero, and would answer the wrong way."""
        return self.ballast.findings.sensor == "late" or bool(self.sun and self.consumers.blind)

    @property
    def _turbine_pu(self) -> float:
        """What the turbine should give, by its valve alone."""
        return self.water.valve.power if self.water else 1.0

    def _load(self, seen: Observation) -> float:
        """With no sensor, the consumers take what the ballast does not."""
        return max(self._turbine_pu - seen.spare, 0.0) if self.consumers.blind else seen.consumer

    def _of_water(self, rules: Rules, seen: Observation) -> Water:
        sample, phase = seen.sample, self.sequence.phase
        admitted = phase not in WATER_OFF and not sample.tripped
        balanced = seen.turning and admitted and abs(seen.error) < BALANCED_PU
        shown = balanced and not (self.consumers.blind or self.feeders.grace_s)
        export = self.tie.export if self.tie else 0.0
        shown, sent = shown and export is not None, export or 0.0
        return Water(
            dt_s=seen.dt_s,
            level_m=sample.level_m,
            opening=sample.opening,
            power=(seen.consumer + seen.spare) * seen.voltage**2 + sent if shown else None,
            load=self._load(seen) * seen.voltage**2 + sent,
            asked=1.0 if self.shedder.untried(rules.circuit_count) else self.shedder.asked,
            sunny=bool(self.sun),
            admitted=admitted,
            in_charge=not sample.fallback or sample.overriding,
        )

    def _ballast_falls_short(self, seen: Observation) -> bool:
        """Whether the set is off its setpoint in a way that a failed stage explains."""
        findings = self.ballast.findings
        if seen.error < -ASTRAY_PU:
            return bool(findings.health.stuck)
        failed = findings.health.shares or findings.sensor == "silent"
        return seen.error > ASTRAY_PU and bool(failed)

    def _trips_inhibited(self, design: Design, seen: Observation) -> bool:
        """In a collapse, or while an induction set builds up, the speed and the crossings are
        what that makes of them. Consumers that have their voltage are protected as ever."""
        serving = self.sequence.phase in SERVING
        unexcited = serving and design.tripping.is_unexcited(seen)
        self.unexcited_s = self.unexcited_s + seen.dt_s if unexcited else 0.0
        if seen.sample.circuits and seen.voltage > RECOVERED_PU:
            return False
        return bool(self.feeders.grace_s) or design.tripping.is_building_up(seen, serving)

    def blocker(self) -> Alarm | None:
        """What stands in the way of a reset. A heatsink must cool to its warning level."""
        return next(iter(self.watch.causes.values()), self.watch.warnings.get("heatsink"))

    def alarms(self, design: Design) -> list[Alarm]:
        found = [
            self.trip,
            self.feeders.alarm(design),
            *report.alarms(design, self.ballast),
            self.consumers.alarm(),
            self.sun.alarm() if self.sun else None,
            self.tie.alarm() if self.tie else None,
        ]
        found += [*self.watch.warnings.values(), *self.board_warnings]
        if self.water:
            found += self.water.alarms(self.sequence.phase not in WATER_OFF)
        if design.water.is_shut_by_hand and self.live and self.sequence.phase in WATER_OFF:
            found.append(
                Alarm("shut_by_hand", "the water is still on, and the ballast holds the set")
            )
        if self.shedder.shed:
            shed = list(members(self.shedder.shed))
            found.append(of_circuits("shed", "for lack of power", shed, design))
        first: dict[str, Alarm] = {}
        for alarm in filter(None, found):
            first.setdefault(alarm.code, alarm)
        return list(first.values())

    def waits(self, design: Design) -> dict[int, Wait]:
        """Of the circuits that are off for lack of power, or for a fault."""
        if self.sequence.phase not in SERVING:
            return {}
        shedder, rest_s = self.shedder, design.shedding.restore_s
        return self.feeders.waits | {
            index: shedder.rota.wait(index, shedder.circuits, design.priorities, rest_s)
            for index in members(shedder.shed)
        }

    def _latch(self, design: Design, orders: Orders, seen: Observation) -> None:
        asked, self.resets = orders.resets != self.resets, orders.resets
        if not self.trip:
            self.trip, self.clear_s = self._cause(design, orders, seen), 0.0
            if self.sequence.phase == "running" and self.sequence.elapsed_s > RESTARTS_RENEWED_S:
                self.restarts = 0
            return
        guard, blocked = design.protection, self.blocker()
        self.clear_s = 0.0 if blocked else self.clear_s + seen.dt_s
        if asked and not blocked:
            self.trip, self.restarts = None, 0
        elif self.restarts < guard.restarts and orders.run and self.clear_s > guard.restart_after_s:
            self.trip, self.restarts = None, self.restarts + 1

    def _cause(self, design: Design, orders: Orders, seen: Observation) -> Alarm | None:
        sample, phase, elapsed_s = seen.sample, self.sequence.phase, self.sequence.elapsed_s
        stopped = sample.trip_cause in (BoardTrip.HOST, BoardTrip.NONE) and not orders.run
        cause = next(iter(self.watch.causes.values()), None)
        if phase in WATER_OFF or (phase == "resetting" and elapsed_s < RESET_S):
            return cause if sample.circuits else None
        if not cause and sample.tripped and not stopped:
            cause = board_trip(sample.trip_cause)
        if not cause and self.unexcited_s > REBUILD_S:
            cause = board_trip(BoardTrip.EXCITATION)
        if not cause and phase == "standstill" and elapsed_s > design.protection.start_timeout_s:
            cause = Alarm("no_buildup", f"no voltage came within {elapsed_s:.0f} s of the start")
        return self._blame(cause, design, seen)._replace(level="trip") if cause else None

    def _blame(self, cause: Alarm, design: Design, seen: Observation) -> Alarm:
        """Name the failed stage behind a trip, if there is one."""
        failed = next(report.alarms(design, self.ballast), None)
        explained = self._ballast_falls_short(seen) and cause.code in OF_BALLAST
        if failed and (cause.code == "ballast" or explained):
            return Alarm("ballast", f"{failed.message}, and {cause.message}", values=failed.values)
        # A light set can trip before the survey has found which element has failed.
        unnamed = self.ballast.total.share < report.WEAK and seen.error > ASTRAY_PU
        if unnamed and cause.code in OF_BALLAST:
            return Alarm("ballast", f"the ballast takes too little, and {cause.message}")
        return cause

    def _follow_sequence(self, rules: Rules, orders: Orders, seen: Observation) -> None:
        sample, shedder, sequence = seen.sample, self.shedder, self.sequence
        design, surplus = rules.design, rules.design.tripping.surplus(seen)
        moving, surplus = False, self.tie.surplus(surplus) if self.tie else surplus
        if water := self.water:
            surplus = surplus._replace(coming=water.coming, reachable=water.reachable)
            moving = water.valve.is_moving
        idle = design.starting.is_idle(seen, sequence.phase == "stopped", sequence.elapsed_s)
        at_rest = idle and sequence.phase in WATER_OFF
        steady = design.starting.is_near_rated(seen) and seen.at_setpoints and surplus.steady
        come = self.arrival.has_come(
            seen, surplus, steady and not moving and sequence.phase == "building"
        )
        settled = self.arrival.settled_s >= rules.settling_s or orders.manual
        settled |= sequence.elapsed_s > design.protection.start_timeout_s
        facts = Facts(
            run=orders.run,
            latched=bool(self.trip),
            board_tripped=sample.tripped,
            turning=(seen.turning or bool(self.feeders.grace_s)) and not at_rest,
            live=seen.voltage > DEAD_VOLTAGE_PU and not at_rest,
            ready=come and settled and not self.ballast.probes.surveying,
            consumers_on=bool(shedder.circuits),
            switching=seen.switching,
            untried=shedder.untried(rules.circuit_count),
        )
        self.live = facts.turning or facts.live
        sequence.advance(facts, seen.dt_s)
        if self.feeders.searching:
            return
        if sequence.phase in SERVING:
            shedder.serve(design.shedding, seen, surplus, self._load(seen), design.priorities)
        elif sequence.phase == "unloading":
            shedder.unload(seen.dt_s)
        else:
            shedder.clear()
