"""The whole plant, advanced from one zero crossing to the next."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from heapq import heappop, heappush
from itertools import count
from math import ceil, inf, isfinite, pi, sqrt
from typing import Any, NamedTuple

from firmware_bridge.errors import SolverError
from firmware_bridge.messages import TICK_S
from simulator.plant.faults import Faults
from simulator.plant.inverter import SolarInverter
from simulator.plant.loads import Consumers, Load, triac_reactive
from simulator.plant.machines.interface import GeneratingSet
from simulator.plant.settings import PlantModel
from simulator.plant.water.course import Watercourse

MIN_CROSSING_HZ, MAX_CROSSING_HZ = 25.0, 110.0
MIN_STEP_S = 1e-5
# Phases B and C switch after A, which leaves the last ballast this share of a half-cycle's energy.
LATE_PHASES = 0.25
# A board's reflex sees this much of a half-cycle.
EARLY_PART = 0.85
# The heatsink is assumed to rise this much with all ballast on, and to follow with this lag.
AMBIENT_C, HEATSINK_RISE_C, HEATSINK_LAG_S = 25.0, 40.0, 120.0


class Outputs(NamedTuple):
    """What a board drives."""

    fine_duty: float
    stages: int
    field_duty: float | None
    circuits: int
    water_on: bool


class Waves(NamedTuple):
    """One half-cycle's arrays, per unit of the rated RMS values. The currents are phase A's."""

    thd_pct: float  # Of the worst phase's voltage, over the last cycle.
    unbalance_pct: float | None  # Negative sequence over positive.
    phase_voltages: list[float]
    phase_powers: list[float]  # The generator's, each per unit of a phase's rating.
    step_s: float
    voltages: Any
    consumer_current: Any
    ballast_current: Any


class Truth(NamedTuple):
    """One half-cycle as it really was: the rotor's frequency at its end, the rest as means."""

    time_s: float
    duration_s: float
    frequency_hz: float
    voltage_v: float
    consumer_w: float
    ballast_w: float
    duty: float
    circuits: int
    water_on: bool = True
    terminal_hz: float = 0.0  # Between the voltage's own crossings, over the last cycle.
    late_w: float = 0.0  # The part of `consumer_w` that came too late for a board's reflex.
    reactive_w: float = 0.0  # The consumers'. Only the averaged model gives it.
    waves: Waves | None = None
    drive_torques: tuple[float, float] | None = None  # A flexible drive's least and greatest.


Observer = Callable[[Truth], object]


class Plant:
    """At standstill until it is settled or its water is turned on."""

    def __init__(self, model: PlantModel) -> None:
        self.model, rating = model, model.rating
        self.set: GeneratingSet = model.build()
        if self.set.max_step_s < MIN_STEP_S:
            raise SolverError(
                f"the generator needs steps of {self.set.max_step_s * 1e6:.2g} µs, and the limit "
                f"is {MIN_STEP_S * 1e6:.0f} µs. Check the units of its time constants"
            )
        works, self.course = model.water, None
        described = works.turbine.type or works.penstock or works.forebay
        if rating.frequency_hz and (described or works.turbine.shut_off == "deflector"):
            self.set.water = self.course = Watercourse(works)
        self.consumers = Consumers(model.circuits)
        self.solar = SolarInverter(model.solar) if model.solar else None
        self.flow_pu = 1.0
        self.third_harmonic = self.fifth_harmonic = 0.0  # Of the EMF. Only waveforms have them.
        self.faults = Faults()
        self.reset_board: Callable[[float], None] = lambda held_s: None  # A board may set this.
        self.press_button: Callable[[bool], None] = lambda down: None  # And this.
        self.heatsink_c = AMBIENT_C
        self.time_s = 0.0
        self._rated_hz = rating.frequency_hz or 0.0
        self._power_w, self._voltage_v = rating.power_w, rating.voltage_v
        self._fine_pu = model.ballast.fine_w / rating.power_w
        self._switched_pu = [power / rating.power_w for power in model.ballast.switched_w()]
        self._total_pu = self._fine_pu + self._switched_pu[-1]
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self.contacts = 0  # The circuits that are connected. They follow the coils with a delay.
        self.on_switching: list[Callable[[], None]] = []
        self._coils: int | None = None
        self._connected: int | None = None
        self._consumer_load = Load()
        self._steady = (1.0, 1.0)
        # Of the last two half-cycles: the rotor's mean frequency, and the load angle at the end.
        self._crossings: tuple[tuple[float, float], ...] = ()
        self.last_ballast: Load | None = None

    @property
    def frequency_hz(self) -> float:
        return self.set.speed * self._rated_hz

    @property
    def bearing_input_c(self) -> float:
        """A battery's sensor takes the place of the bearing's."""
        battery = self.model.battery
        return (
            self.faults.battery_c
            if battery and battery.temperature_sensor
            else self.faults.bearing_c
        )

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        """Do something to the plant at exactly this time, even within a half-cycle."""
        heappush(self._agenda, (time_s, next(self._order), action))

    @property
    def next_event_s(self) -> float:
        return self._agenda[0][0] if self._agenda else inf

    def run_events(self, ahead_s: float = 0.0) -> bool:
        """Do what is due, or will be within `ahead_s`. Returns whether anything was."""
        agenda, any_due = self._agenda, False
        while agenda and agenda[0][0] <= self.time_s + ahead_s:
            heappop(agenda)[2]()
            self._connected, any_due = None, True
        return any_due

    def opening(self, water_on: bool) -> float:
        """Where the shut-off valve goes. A deflector leaves it alone."""
        works = self.model.water
        if self.course and works.turbine.shut_off == "deflector":
            self.course.deflecting = not water_on
        elif not (water_on or works.turbine.shut_off == "hand" or works.has_only_its_flow_valve):
            return 0.0
        return self.flow_pu

    def drive_valve(self, relays: int) -> None:
        if self.course and self.course.actuator:
            self.course.actuator.relays = relays

    def shine(self, sun: float, over_s: float = 0.0) -> None:
        assert self.solar
        self.solar.shine(sun, over_s)
        self._take_solar(self.solar)

    def show_inverter(self, truth: Truth) -> None:
        if solar := self.solar:
            voltage, on = truth.voltage_v / self._voltage_v, self.contacts >> solar.inverter.circuit
            solar.see(truth.terminal_hz, voltage, bool(on & 1), truth.duration_s)
            self._take_solar(solar)

    def _take_solar(self, solar: SolarInverter) -> None:
        given = (solar.inverter.circuit, solar.output * solar.inverter.power)
        if given != self.consumers.solar:
            self.consumers.solar, self._connected = given, None

    def energise(self, coils: int) -> None:
        """Drive the contactors. Those that are on from the start have long been closed."""
        if self._coils is None:
            self._switch(coils)
        elif coils != self._coils:
            self.at(self.time_s + self.model.contactor_s, partial(self._switch, coils))
        self._coils = coils

    def _switch(self, contacts: int) -> None:
        self.contacts = contacts
        for follow in self.on_switching:
            follow()

    def settle(self, frequency_hz: float, voltage_v: float, lagging_pu: float = 0.0) -> float:
        """Jump to the steady state with all consumers on. Returns the ballast that holds it.

        `lagging_pu` is the reactive power that this ballast will draw.
        """
        self._steady = (frequency_hz / (self._rated_hz or 1), voltage_v / self._voltage_v)
        self._connected, self._crossings = None, ()
        load = self.consumers.load(-1)
        return self._balance(self.set, load._replace(b=load.b + lagging_pu), self._total_pu)

    def capacity_pu(self) -> float:
        """The largest resistive demand that the water carries at the settled operating point."""
        return self._balance(self.twin().set, Load(), inf)

    def _balance(self, machine: GeneratingSet, load: Load, most_pu: float) -> float:
        added_pu = 0.0
        for _ in range(20):
            total = load._replace(g=load.g + added_pu)
            v_squared, spare_pu = machine.settle(*self._steady, self.flow_pu, total)
            added_pu = min(max(added_pu + spare_pu / v_squared, 0), most_pu)
        return added_pu

    def ballast_load(self, outputs: Outputs) -> Load:
        """A chopper and a triac both take power in step with the duty. A triac also lags."""
        lagging = triac_reactive(outputs.fine_duty) if self._rated_hz else 0.0
        if not outputs.water_on and self.model.trip_forces_stages:
            outputs = outputs._replace(stages=0xFF)
        faults = self.faults
        if faults.burnt_open or faults.stuck_on or faults.stages_pct or faults.fine_pct != 100:
            stages = [outputs.stages >> i & 1 for i in range(len(self.model.ballast.stages))]
            return self.conducted_load(outputs.fine_duty, lagging, stages)
        all_stages = len(self._switched_pu) - 1
        switched = self._switched_pu[outputs.stages & all_stages]
        return Load(switched + self._fine_pu * outputs.fine_duty, self._fine_pu * lagging)

    def conducted_load(self, fine: float, lagging: float, stages: Sequence[float]) -> Load:
        """The ballast's load when each element is on for this share, faults included.

        `lagging` is the fine stage's reactive power, as a share of its full power.
        """
        faults = self.faults
        switched = sum(
            self._switched_pu[1 << i] * faults.left_of(i + 1) * (i + 1 in faults.stuck_on or share)
            for i, share in enumerate(stages)
        )
        if "fine" in faults.stuck_on:
            fine, lagging = 1.0, 0.0
        fine_pu = self._fine_pu * faults.left_of("fine")
        return Load(switched + fine_pu * fine, fine_pu * lagging)

    def half_cycle_s(self) -> float:
        """The time to the next zero crossing, or one tick where there are none."""
        frequency_hz = self.frequency_hz
        if not MIN_CROSSING_HZ <= frequency_hz <= MAX_CROSSING_HZ or self.faults.detector == "lost":
            return TICK_S
        return 0.5 / frequency_hz

    @property
    def load_angle(self) -> float:
        """At the last crossing."""
        return self._crossings[-1][1]

    @property
    def terminal_half_cycle_s(self) -> float:
        """The time between the voltage's last two crossings."""
        (_, start_angle), (mean_hz, end_angle) = self._crossings
        return (1 + (end_angle - start_angle) / pi) / (2 * mean_hz)

    def twin(self) -> "Plant":
        """A copy to look ahead with. It has no events."""
        twin = copy(self)
        twin.set, twin._agenda, twin.on_switching, twin.solar = copy(self.set), [], [], None
        twin.set.water = water = copy(self.set.water)
        twin.course = water if isinstance(water, Watercourse) else None
        return twin

    def consumer_load(self) -> Load:
        if self.contacts != self._connected:
            self._connected, self._consumer_load = self.contacts, self.consumers.load(self.contacts)
        return self._consumer_load

    def advance(self, duration_s: float, outputs: Outputs, ballast: Load) -> Truth:
        """Run for `duration_s`. Raises SolverError rather than return a doubtful result."""
        machine, agenda = self.set, self._agenda
        if outputs.field_duty is not None:
            machine.field_duty = outputs.field_duty
        self.energise(outputs.circuits)
        end_s, switched, contacts = self.time_s + duration_s, ballast, self.contacts
        ballast, self.last_ballast = self.lagged(switched, self.last_ballast), switched
        early_s = EARLY_PART * duration_s
        judged_s, v_squared_sum, consumer_sum, late = self.time_s + early_s, 0.0, 0.0, 0.0
        # An open phase leaves its share of every load dead. The voltage is that of the others.
        speed_sum, live = 0.0, 1.0 if self.faults.phase_open == "none" else 2 / 3
        machine.sensed_share = live
        while self.time_s < end_s:
            if agenda:
                self.run_events()
            g, b, p, q = consumers = self.consumer_load()
            load = Load(live * (g + ballast.g), live * (b + ballast.b), live * p, live * q)
            opening = self.opening(outputs.water_on)
            until_s = agenda[0][0] if agenda and agenda[0][0] < end_s else end_s
            whole_s = until_s - self.time_s
            steps = ceil(whole_s / machine.max_step_s)
            dt_s = whole_s / steps
            for _ in range(steps):
                speed = machine.speed
                v_squared = machine.advance(dt_s, load, opening)
                speed_sum += (speed + machine.speed) / 2 * dt_s
                v_squared_sum += v_squared * dt_s
                consumer_sum += consumers.active_pu(v_squared) * dt_s
            seen_s = max(min(until_s, judged_s) - self.time_s, 0)
            late += (g + p) * (whole_s / duration_s - seen_s / early_s)
            self.time_s = until_s
        v_squared = v_squared_sum / duration_s
        self.refuse_divergence(v_squared)
        duty = switched.g / self._total_pu
        self.warm(duty, v_squared, duration_s)
        final = Load(live * (g + switched.g), live * (b + switched.b), live * p, live * q)
        truth = Truth(
            time_s=end_s,
            duration_s=duration_s,
            frequency_hz=machine.speed * self._rated_hz,
            voltage_v=sqrt(v_squared) * self._voltage_v,
            consumer_w=consumer_sum / duration_s * live * self._power_w,
            ballast_w=ballast.g * v_squared * live * self._power_w,
            duty=duty,
            circuits=contacts,
            water_on=outputs.water_on,
            late_w=late * v_squared * live * self._power_w,
            reactive_w=consumers.reactive_pu(v_squared) * live * self._power_w,
            terminal_hz=self._cross(speed_sum / duration_s, machine.load_angle(final)),
            drive_torques=machine.take_drive_torques(),
        )
        self.show_inverter(truth)
        return truth

    def lagged(self, ballast: Load, last: Load | None) -> Load:
        """The mean load over a half-cycle that starts with a change from the `last` ballast."""
        if not last or self.model.rating.phases == 1:
            return ballast
        g, b = ballast.g, ballast.b
        return Load(g + LATE_PHASES * (last.g - g), b + LATE_PHASES * (last.b - b))

    def _cross(self, mean_speed: float, angle: float) -> float:
        now = (mean_speed * self._rated_hz, angle)
        earlier, last = self._crossings or (now, now)
        self._crossings = (last, now)
        return terminal_frequency(last[0], now[0], angle - earlier[1])

    def warm(self, duty: float, v_squared: float, duration_s: float) -> None:
        cooled_c = (self.heatsink_c - AMBIENT_C) * self.faults.cooling_pct / 100
        heated_c = HEATSINK_RISE_C * duty * sqrt(v_squared)
        self.heatsink_c += (heated_c - cooled_c) * duration_s / HEATSINK_LAG_S

    def refuse_divergence(self, v_squared: float) -> None:
        if not (v_squared < 1e4 and isfinite(self.set.speed)):
            raise SolverError(
                f"the plant's equations diverged at {self.time_s:.3f} s. "
                "Check the generator's values, and the size of the load"
            )


def terminal_frequency(first_hz: float, second_hz: float, angle_change: float) -> float:
    """Over one cycle, from the rotor's mean in each half and the load angle's change."""
    return (first_hz + second_hz) / 2 * (1 - angle_change / (2 * pi))
