"""The synchronous machine, per unit of the plant's rated power and voltage.

Stator, with speed ω:  vd = ω·(E'd + X'q·iq) − Ra·id,  vq = ω·(E'q − X'd·id) − Ra·iq
Rotor:  T'do·dE'q/dt = Efd − (1 + S)·E'q − (Xd − X'd)·id
        T'qo·dE'd/dt = −(1 + S·Xq/Xd)·E'd + (Xq − X'q)·iq

The simple machine is the same stator with its EMF held.
"""

from dataclasses import dataclass
from math import atan2, hypot, inf

from firmware_bridge.errors import SolverError
from firmware_bridge.nameplate import Avr, LinearMachine
from simulator.plant.loads import CONSTANT_POWER_FLOOR, Load

# An AVR's ceiling over the field at rated power. Data sheets promise over three times the rated
# current into a short circuit, which takes about this much.
FIELD_RESERVE = 4.0

# V², id, iq and the air-gap torque.
Stator = tuple[float, float, float, float]


@dataclass(frozen=True, slots=True, kw_only=True)
class SynchronousMachine:
    """`xd1` and `xq1` are the transient reactances, and `td` and `tq` the open-circuit times."""

    ra: float
    xd: float
    xq: float
    xd1: float
    xq1: float
    td: float = inf
    tq: float = inf
    saturation_onset: float = 0.0
    saturation_steepness: float = 0.0
    held_emf: float | None = None

    @property
    def fastest_s(self) -> float:
        """The short-circuit time constants bound how fast the flux can move under any load."""
        if self.held_emf is not None:
            return inf
        return min(self.td * self.xd1 / self.xd, self.tq * self.xq1 / self.xq)

    def saturation(self, eq: float, ed: float) -> float:
        flux = hypot(eq, ed)
        excess = flux - self.saturation_onset
        return self.saturation_steepness * excess * excess / flux if excess > 0 and flux else 0.0

    def terminal(
        self, speed: float, eq: float, ed: float, load: Load
    ) -> tuple[float, float, float]:
        """V², id and iq with this load connected."""
        g, b, p, q = load
        if not (p or q):
            return self._into_admittance(speed, eq, ed, g, b)
        # Constant power is the admittance that fits the voltage it causes. Starting from no
        # load, the iteration descends to the highest such voltage, which is the stable one.
        v_squared = inf
        for _ in range(500):
            divisor = max(v_squared, CONSTANT_POWER_FLOOR)
            solution = self._into_admittance(speed, eq, ed, g + p / divisor, b + q / divisor)
            if abs(solution[0] - v_squared) < 1e-9:
                return solution
            v_squared = solution[0]
        raise SolverError(
            "the constant-power load is at the point of voltage collapse. Lessen it, "
            "or check the generator's rating and reactances"
        )

    def _into_admittance(
        self, speed: float, eq: float, ed: float, g: float, b: float
    ) -> tuple[float, float, float]:
        # The stator equations with id = g·vd + b·vq and iq = g·vq − b·vd, by Cramer's rule.
        ra, xd, xq = self.ra, speed * self.xd1, speed * self.xq1
        dd, dq = 1 + ra * g + xq * b, ra * b - xq * g
        qd, qq = xd * g - ra * b, 1 + ra * g + xd * b
        scale = speed / (dd * qq - dq * qd)
        vd, vq = (ed * qq - eq * dq) * scale, (eq * dd - ed * qd) * scale
        return vd * vd + vq * vq, g * vd + b * vq, g * vq - b * vd

    def stator(self, speed: float, eq: float, ed: float, load: Load) -> Stator:
        v_squared, i_d, i_q = self.terminal(speed, eq, ed, load)
        return v_squared, i_d, i_q, ed * i_d + eq * i_q + (self.xq1 - self.xd1) * i_d * i_q

    def load_angle(self, speed: float, eq: float, ed: float, load: Load) -> float:
        """How far the terminal voltage lags the rotor's q axis, in radians."""
        _, i_d, i_q = self.terminal(speed, eq, ed, load)
        vd = speed * (ed + self.xq1 * i_q) - self.ra * i_d
        return atan2(vd, speed * (eq - self.xd1 * i_d) - self.ra * i_q)

    def flux_rates(
        self, eq: float, ed: float, field: float, i_d: float, i_q: float
    ) -> tuple[float, float]:
        """The rates of E'q, with `field` for Efd, and of E'd."""
        if self.held_emf is not None:
            return 0.0, 0.0
        s = self.saturation(eq, ed)
        return (
            (field - (1 + s) * eq - (self.xd - self.xd1) * i_d) / self.td,
            ((self.xq - self.xq1) * i_q - (1 + s * self.xq / self.xd) * ed) / self.tq,
        )

    def ceiling_of(self, avr: Avr) -> float:
        """As stated. Otherwise an alternator's own AVR is taken to suit its machine."""
        if avr.ceiling_pu or avr.kind != "alternator":
            return avr.ceiling
        return max(avr.ceiling, FIELD_RESERVE * self.steady(1, 1, Load(g=1))[2])

    def linearised(self, load: Load) -> LinearMachine:
        """About its steady state with this load, at the rated speed and voltage."""
        eq, ed, field = self.steady(1, 1, load)
        point = (eq, ed, 1.0, load.g, load.b, field)

        def results(index: int, change: float) -> tuple[float, ...]:
            eq, ed, speed, g, b, field = (x + change * (i == index) for i, x in enumerate(point))
            v_squared, i_d, i_q, torque = self.stator(speed, eq, ed, Load(g, b))
            angle = self.load_angle(speed, eq, ed, Load(g, b))
            return *self.flux_rates(eq, ed, field, i_d, i_q), v_squared**0.5, torque, angle

        columns = (
            [
                (up - down) / 2e-6
                for up, down in zip(results(i, 1e-6), results(i, -1e-6), strict=True)
            ]
            for i in range(len(point))
        )
        return LinearMachine(*zip(*columns, strict=True))

    def steady(self, speed: float, voltage: float, load: Load) -> tuple[float, float, float]:
        """The E'q, E'd and Efd that hold this load at this voltage."""
        if self.held_emf is not None:
            return self.held_emf, 0.0, 0.0
        current = complex(load.active_pu(voltage**2), -load.reactive_pu(voltage**2)) / voltage
        s = 0.0
        for _ in range(20):
            xq = self.xq1 + (self.xq - self.xq1) / (1 + s * self.xq / self.xd)
            q_axis = voltage + complex(self.ra, speed * xq) * current
            to_dq = 1j * abs(q_axis) / q_axis
            i, behind_ra = current * to_dq, (voltage + self.ra * current) * to_dq / speed
            eq, ed = behind_ra.imag + self.xd1 * i.real, behind_ra.real - self.xq1 * i.imag
            s = self.saturation(eq, ed)
        return eq, ed, (1 + s) * eq + (self.xd - self.xd1) * i.real
