"""A turbine, a shaft and a synchronous machine with its excitation."""

from collections.abc import Sequence
from math import inf, sqrt

from firmware_bridge.nameplate import Avr, Drive, Rating
from firmware_bridge.waterworks import Turbine
from simulator.plant.loads import Load
from simulator.plant.machines.interface import Source
from simulator.plant.machines.synchronous import Stator, SynchronousMachine
from simulator.plant.machines.turbine_set import TurbineSet
from simulator.plant.turbine import torque_pu


class AcSet(TurbineSet):
    """The state is speed, E'q, E'd, the AVR's integral and the exciter's output."""

    state_names: Sequence[str] = ("speed", "E'q", "E'd", "AVR integral", "exciter")

    def __init__(
        self, rating: Rating, turbine: Turbine, drive: Drive, machine: SynchronousMachine, avr: Avr
    ) -> None:
        super().__init__(rating, turbine, drive)
        self.machine = machine
        self._kind, self._knee = avr.kind, avr.knee_pct / 100
        self.ceiling = machine.ceiling_of(avr)
        self._gain, self._integral_s = avr.setting(min(machine.td, 1e9))
        self._exciter_s = avr.exciter_time_s or 0.0
        # With no AVR, the field is trimmed once: to rated voltage at rated power.
        self._fixed_field = self.machine.steady(1, 1, Load(g=1))[2]
        self.max_step_s = min(
            self.max_step_s,
            1.5 * self.machine.fastest_s,
            self.machine.td / (1 + self._gain) / 2,
            self._integral_s / 2,
            self._exciter_s / 2 or inf,
            self._starting_s / 10,
        )
        self.stuck_duty: float | None = None  # Of an AVR whose output has failed.
        self.state = self._at_rest_on_drive((0.0, machine.held_emf or 0.0, 0.0, 0.0, 0.0), 0.0)

    @property
    def speed(self) -> float:
        return self.state[0]

    def settle(self, speed: float, voltage: float, flow: float, load: Load) -> tuple[float, float]:
        """Take the steady flux for this load. Returns V² and the power to spare."""
        self.water.settle(flow)
        if self._kind == "alternator":
            voltage = min(1.0, speed / self._knee)
        eq, ed, field = self.machine.steady(speed, voltage, load)
        self.field_duty = min(field / self.ceiling, 1.0)
        v_squared, _, _, torque = self.machine.stator(speed, eq, ed, load)
        self.state = self._at_rest_on_drive((speed, eq, ed, field, field), torque)
        return v_squared, (self._driving(speed) - torque) * speed

    def lacks_excitation(self, speed: float, voltage: float, load: Load) -> bool:
        """With no AVR: whether the set falls short of this voltage, at this speed and load."""
        if self.machine.held_emf is not None:
            return self.machine.terminal(speed, self.machine.held_emf, 0, load)[0] < voltage**2
        return self.machine.steady(speed, voltage, load)[2] > self._fixed_field

    def rates(self, state: Sequence[float], load: Load) -> tuple[float, Sequence[float]]:
        """V², and the state's derivative."""
        stator = self.machine.stator(state[0], state[1], state[2], load)
        return stator[0], self._rates(state, stator)

    def load_angle(self, load: Load) -> float:
        speed, eq, ed = self.state[:3]
        return self.machine.load_angle(speed, eq, ed, load)

    def source(self, i_d: float, i_q: float) -> Source:
        """A circuit has the smaller transient reactance. These currents give the other's excess."""
        machine, (eq, ed) = self.machine, self.state[1:3]
        x = min(machine.xd1, machine.xq1)
        return Source(machine.ra, x, eq - (machine.xd1 - x) * i_d, ed + (machine.xq1 - x) * i_q)

    def _driving(self, speed: float) -> float:
        return torque_pu(self._turbine, self.water.power, speed)

    def _stator(self, state: Sequence[float], load: Load) -> Stator:
        return self.machine.stator(state[0], state[1], state[2], load)

    def _rates(self, state: Sequence[float], stator: Stator) -> Sequence[float]:
        speed, eq, ed, integral, exciter = state[:5]
        v_squared, i_d, i_q, torque = stator
        integral_rate = exciter_rate = 0.0
        if self.stuck_duty is not None:
            field = self.stuck_duty * self.ceiling
        elif self._kind == "alternator":
            reference = 1.0 if speed > self._knee else speed / self._knee
            field = integral + self._gain * (reference - sqrt(self.sensed_share * v_squared))
            field = 0.0 if field < 0 else self.ceiling if field > self.ceiling else field
            # The integral follows the limited output: a PI that cannot wind up.
            integral_rate = (field - integral) / self._integral_s
        elif self._kind == "tailrace":
            field = self.field_duty * self.ceiling
        else:
            field = self._fixed_field
        if self._exciter_s:
            exciter_rate, field = (field - exciter) / self._exciter_s, exciter
        eq_rate, ed_rate = self.machine.flux_rates(eq, ed, field, i_d, i_q)
        if self._masses:
            return self._with_drive(state, torque, (eq_rate, ed_rate, integral_rate, exciter_rate))
        # 2H·dω/dt = Tm − Te
        speed_rate = (torque_pu(self._turbine, self.water.power, speed) - torque) / self._starting_s
        return speed_rate, eq_rate, ed_rate, integral_rate, exciter_rate

    def advance(self, dt_s: float, load: Load, opening: float) -> float:
        """One step of at most `max_step_s`. Returns its mean V²."""
        self.water.advance(opening, dt_s, self.state[0])
        if self._masses:
            return self._runge_kutta(dt_s, lambda state: self._stator(state, load))
        # Written out, because this is where a simulation spends its time.
        speed, eq, ed, integral, exciter = self.state
        a, b, c, d, e = self._rates(self.state, self.machine.stator(speed, eq, ed, load))
        h = dt_s / 2
        middle = (speed + h * a, eq + h * b, ed + h * c, integral + h * d, exciter + h * e)
        v_squared, (a, b, c, d, e) = self.rates(middle, load)
        h = dt_s
        self.state = (speed + h * a, eq + h * b, ed + h * c, integral + h * d, exciter + h * e)
        return v_squared
