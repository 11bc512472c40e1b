"""Makes a scenario's events happen to a plant."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from simulator.plant.loads import Load, running_motor, starting_motor
from simulator.plant.machines.ac_set import AcSet
from simulator.plant.machines.battery import BatterySet
from simulator.plant.machines.dc import DcSet
from simulator.plant.machines.induction import InductionSet
from simulator.plant.motors import FedMotor
from simulator.plant.plant import Plant
from simulator.scenarios.figures import Judge
from simulator.scenarios.scenario import Conditions, Event, Motor, Scenario, Short, Start

# Pairs of time in seconds and demand in per cent of rated power.
LoadSeries = Sequence[tuple[float, float]]


def impose(plant: Plant, given: Conditions) -> None:
    consumers = plant.consumers
    for value, target, name in (
        (given.load_pct, consumers, "demand_pu"),
        (given.constant_power_pct, consumers, "constant_power_share"),
        (given.rectifier_pct, consumers, "rectifier_share"),
        (given.half_wave_pct, consumers, "half_wave_share"),
        (given.third_harmonic_pct, plant, "third_harmonic"),
        (given.fifth_harmonic_pct, plant, "fifth_harmonic"),
        (given.flow_pct, plant, "flow_pu"),
    ):
        if value is not None:
            setattr(target, name, value / 100)
    if basin := plant.course and plant.course.basin:
        if given.stream_pct is not None:
            basin.stream = given.stream_pct / 100
        if given.rack_blocked_pct is not None:
            basin.blocked = given.rack_blocked_pct / 100
    if plant.solar and isinstance(given, Start) and given.cold:
        plant.solar.switch_off()
    if given.sun_pct is not None:
        plant.shine(given.sun_pct / 100, given.sun_over_s if isinstance(given, Event) else 0.0)
    consumers.power_factor = given.power_factor or consumers.power_factor
    consumers.phase_shares = given.phase_shares or consumers.phase_shares
    if isinstance(given, Start) and isinstance(plant.set, BatterySet):
        plant.set.fill(given.charge_pct / 100)
    if given.leading is not None:
        consumers.leading = given.leading


class Playback:
    """Schedules the events, with the scenario's time zero at the judge's."""

    def __init__(self, plant: Plant, scenario: Scenario, log: LoadSeries, judge: Judge) -> None:
        self._plant, self._judge = plant, judge
        self._events, self._log = scenario.events, log
        self.host_on = True
        self.started = False
        self.order_tie: Callable[[str], None] = lambda order: None  # A host may set this.

    def start(self, lead_in_s: float) -> None:
        self.started = True
        self._judge.origin_s = self._plant.time_s + lead_in_s
        for event in self._events:
            self.add(event)
        self._follow(iter(self._log))

    def add(self, event: Event) -> None:
        self._plant.at(self._judge.origin_s + event.at_s, partial(self._apply, event))

    def _follow(self, log: Iterator[tuple[float, float]]) -> None:
        def step(time_s: float, load_pct: float) -> None:
            self._judge.mark(time_s, settled=False)
            self._plant.consumers.demand_pu = load_pct / 100
            self._follow(log)

        if row := next(log, None):
            self._plant.at(self._judge.origin_s + row[0], partial(step, *row))

    def _apply(self, event: Event) -> None:
        plant, consumers = self._plant, self._plant.consumers
        self._judge.mark(event.at_s, settled=True)
        impose(plant, event)
        if event.cap_to_water:
            consumers.demand_pu = min(consumers.demand_pu, plant.capacity_pu())
        if event.emf_pct is not None and isinstance(plant.set, DcSet):
            plant.set.emf_scale = event.emf_pct / 100
        if event.motor:
            start_motor(plant, event.motor)
        if event.short:
            _short(plant, event.short)
        if event.faults:
            plant.faults = plant.faults.model_copy(
                update=event.faults.model_dump(exclude_unset=True)
            )
        if plant.course and plant.course.actuator:
            plant.course.actuator.fault = plant.faults.actuator
        if isinstance(plant.set, AcSet):
            plant.set.stuck_duty = {"sound": None, "full": 1.0, "off": 0.0}[plant.faults.avr]
        if isinstance(plant.set, InductionSet):
            plant.set.capacitor_share = plant.faults.capacitor_pct / 100
        if isinstance(plant.set, BatterySet):
            plant.set.connected = not plant.faults.battery_disconnected
            plant.set.temperature_c = plant.faults.battery_c
        if event.reset_board_s is not None:
            plant.reset_board(event.reset_board_s)
        if event.button_s:
            plant.press_button(True)
            plant.at(plant.time_s + event.button_s, partial(plant.press_button, False))
        if event.tie:
            self.order_tie(event.tie)
        if event.host:
            self.host_on = event.host == "on"


def start_motor(plant: Plant, motor: Motor) -> None:
    power_pu = motor.power_pct / 100
    starting = starting_motor(power_pu, motor.current_ratio, motor.power_factor)
    loads, pulsation = (
        (starting, running_motor(power_pu)),
        (motor.pulsation_pct / 100, motor.pulsation_hz),
    )
    FedMotor(plant, motor.circuit - 1, loads, motor.start_s, pulsation)


def _short(plant: Plant, short: Short) -> None:
    loads, circuit = plant.consumers.motors, short.circuit - 1
    if short.cleared_s:
        clear = partial(loads.__setitem__, len(loads), (circuit, Load()))
        plant.at(plant.time_s + short.cleared_s, clear)
    loads.append((circuit, Load(g=short.power_pct / 100)))
