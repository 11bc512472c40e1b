"""A generator on a turbine: on one stiff shaft, or behind a belt or a coupling."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from math import inf

from firmware_bridge.nameplate import Drive, Rating
from firmware_bridge.waterworks import Turbine
from simulator.plant.loads import Load
from simulator.plant.machines.synchronous import Stator
from simulator.plant.turbine import Waterway

# A step covers at most this many radians of the drive's mode.
LONGEST_STEP_RAD = 0.65

State = Sequence[float]


class TurbineSet(ABC):
    """The state begins with the generator's speed. A flexible drive adds two values at its end."""

    state: State
    state_names: Sequence[str]
    max_step_s: float
    sensed_share = 1.0

    def __init__(self, rating: Rating, turbine: Turbine, drive: Drive) -> None:
        assert rating.inertia_s is not None
        self._turbine, self.water = turbine, Waterway(turbine, 0.0)
        self._starting_s = 2 * rating.inertia_s
        self._masses = drive.two_masses(rating.inertia_s)
        self._torques = (inf, -inf)
        self.field_duty = 0.0
        if masses := self._masses:
            self.state_names = (*self.state_names, "drive", "drive")
            creeping = masses.creep * masses.modal_s * masses.mode_rad_per_s
            fastest = masses.mode_rad_per_s * max(1, creeping + 2 * masses.damping)
            self.max_step_s = LONGEST_STEP_RAD / fastest
        else:
            self.max_step_s = inf

    @abstractmethod
    def _driving(self, speed: float) -> float:
        """The turbine's torque."""

    @abstractmethod
    def _stator(self, state: State, load: Load) -> Stator: ...

    @abstractmethod
    def _rates(self, state: State, stator: Stator) -> State: ...

    def take_drive_torques(self) -> tuple[float, float] | None:
        """The least and the greatest that a flexible drive has carried since the last call."""
        torques, self._torques = self._torques, (inf, -inf)
        return torques if torques[0] < inf else None

    def drive(self, dt_s: float, stator: Stator, opening: float) -> None:
        """One short step, where a circuit has given the stator's mean values over it."""
        self.water.advance(opening, dt_s, self.state[0])
        if self._masses:
            self._runge_kutta(dt_s, lambda state: stator)
        else:
            self.state = self._moved(self._rates(self.state, stator), dt_s)

    def _at_rest_on_drive(self, own: State, torque: float) -> State:
        """The whole state, for the generator's own and the steady torque that it takes."""
        masses = self._masses
        return (*own, own[0] + masses.creep * torque, torque) if masses else own

    def _with_drive(self, state: State, torque: float, others: State) -> State:
        """All the rates of a set on a flexible drive. `torque` is the generator's."""
        masses = self._masses
        assert masses
        turbine_speed, spring, most = state[-2], state[-1], masses.slip_torque
        stretching, omega = turbine_speed - state[0] - masses.creep * spring, masses.mode_rad_per_s
        spring_rate = masses.modal_s * omega * omega * stretching
        pull = spring + 2 * masses.damping / omega * spring_rate
        if abs(pull) > most:  # The belt slips.
            pull = most if pull > 0 else -most
            spring_rate = (pull - spring) * omega
        self._pull = pull
        # The rated power is the generator's, so the turbine also gives what the creep loses.
        driving = self._driving(turbine_speed - masses.creep)
        speed_rate = (pull - torque) / masses.generator_s
        return speed_rate, *others, (driving - pull) / masses.turbine_s, spring_rate

    def _moved(self, rates: State, dt_s: float) -> State:
        return [value + dt_s * rate for value, rate in zip(self.state, rates, strict=True)]

    def _runge_kutta(self, dt_s: float, stator_at: Callable[[State], Stator]) -> float:
        """A rule of lower order would feed the drive's mode. Returns the step's mean V²."""
        first = self._rates(self.state, stator_at(self.state))
        self._torques = (min(self._torques[0], self._pull), max(self._torques[1], self._pull))
        state = self._moved(first, dt_s / 2)
        second = self._rates(state, stator_at(state))
        state = self._moved(second, dt_s / 2)
        third = self._rates(state, middle := stator_at(state))
        state = self._moved(third, dt_s)
        rates = zip(first, second, third, self._rates(state, stator_at(state)), strict=True)
        self.state = self._moved([a + 2 * (b + c) + d for a, b, c, d in rates], dt_s / 6)
        return middle[0]
