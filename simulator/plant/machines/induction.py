"""A cage motor that its capacitors excite, per unit, in the frame of its rotor flux ψ.

An EMF ω·ψ stands behind the stator's resistance and the whole leakage. The capacitors' current
magnetises the rotor, and the active current sets the slip:

    dψ/dt = ω0·Rr·(Id − Im(ψ) + remanence),    ω = speed − Rr·Iq/ψ,    torque = ψ·Iq
"""

from collections.abc import Callable, Iterator, Sequence
from math import pi
from typing import ClassVar, Literal

from pydantic import Field

from firmware_bridge.errors import SolverError
from firmware_bridge.nameplate import (
    Avr,
    Ballast,
    Drive,
    GeneratorKind,
    Rating,
    ShaftResponse,
    microfarads,
    watts,
)
from firmware_bridge.waterworks import Turbine
from simulator.plant.loads import CONSTANT_POWER_FLOOR, Load
from simulator.plant.machines.interface import GeneratorTable, Source
from simulator.plant.machines.synchronous import Stator
from simulator.plant.machines.turbine_set import TurbineSet
from simulator.plant.turbine import torque_pu

# Im(ψ) = Im(1)·ψ·(1 − s + s·ψ⁶), for the saturated share s.
SATURATION_POWER = 6
# The stator's own transient, with which the slip follows the load.
SLIP_S = 0.004
# Three capacitors in star, or C and 2C across two windings of a delta, are three times one.
CAPACITORS = 3
# The ranges in which a frequency and a capacitor are looked for, and the step of that search.
FREQUENCIES, SUSCEPTANCES, STRIDE = (0.3, 3.0), (0.05, 100.0), 1.05


def _first_root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """Where it first rises through zero. Further on, the capacitors resonate with the leakage."""
    if function(low) > 0:
        return None
    while function(STRIDE * low) <= 0:
        if (low := STRIDE * low) > high:
            return None
    high = STRIDE * low
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (low, middle) if function(middle) > 0 else (middle, high)
    return low


class InductionGenerator(GeneratorTable):
    """Per unit on its own rating. The defaults are typical of a motor of a few kilowatts."""

    kind: ClassVar[GeneratorKind] = "induction"

    model: Literal["induction"]
    rating_va: float = Field(gt=0)
    capacitor_f: float | None = Field(default=None, gt=0, le=0.1)
    ra_pu: float = Field(default=0.06, ge=0, le=0.2)
    rr_pu: float = Field(default=0.045, ge=0.005, le=0.2)
    leakage_pu: float = Field(default=0.16, ge=0.03, le=0.5)
    magnetising_pu: float = Field(default=0.55, ge=0.15, le=0.95)
    saturation_pct: float = Field(default=35, ge=5, le=80)
    remanence_pct: float = Field(default=2, ge=0, le=10)

    def build(self, rating: Rating, turbine: Turbine, drive: Drive, avr: Avr) -> "InductionSet":
        return InductionSet(rating, turbine, drive, self)

    def response(self, rating: Rating, holds_voltage: bool) -> ShaftResponse:
        scale = rating.power_w / self.rating_va
        # A faster set makes more flux, so its voltage rises by more than its speed.
        steepness = 1 + 2 / (SATURATION_POWER * self.saturation_pct / 100)
        return ShaftResponse(
            storage_s=2 * (rating.inertia_s or 1) / steepness,
            reactance_pu=scale * self.leakage_pu,
            sag_pu=2 * scale * self.leakage_pu,
        )

    def impossibilities(
        self, rating: Rating, avr: Avr, ballast: Ballast, setpoint_v: float
    ) -> Iterator[str]:
        if avr.kind != "none":
            yield "an induction generator has no field, and so no AVR. Remove [avr]"
        if self.rating_va < 1.2 * rating.power_w:
            yield (
                f"a motor of {self.rating_va:g} VA cannot carry {watts(rating.power_w)} and its "
                f"own magnetising current. Use one of at least {1.5 * rating.power_w:.0f} VA"
            )
        machine = self.model_copy(update={"capacitor_f": None}).build(
            rating, Turbine(), Drive(), avr
        )
        if not (right := machine.capacitor_for(Load(g=1))):
            yield (
                "no capacitor excites this motor at the rated power. Use a larger motor, or check "
                "its leakage_pu and magnetising_pu"
            )
        elif (self.capacitor_f or 0) > right / FREQUENCIES[0] ** 2:
            yield (
                f"generator.capacitor_f is {microfarads(self.capacitor_f or 0)}, and this motor "
                f"needs about {microfarads(right)}. The key is in farads: {right * 1e6:.0f}e-6"
            )


class InductionSet(TurbineSet):
    """The state is the shaft's speed, the flux and the slip. `speed` is the frequency."""

    state_names: Sequence[str] = ("speed", "flux", "slip")

    def __init__(
        self, rating: Rating, turbine: Turbine, drive: Drive, table: InductionGenerator
    ) -> None:
        super().__init__(rating, turbine, drive)
        assert rating.frequency_hz
        scale = rating.power_w / table.rating_va
        self._ra, self._rr, self._x = (
            scale * value for value in (table.ra_pu, table.rr_pu, table.leakage_pu)
        )
        self._magnetising, self._saturated = (
            table.magnetising_pu / scale,
            table.saturation_pct / 100,
        )
        self._remanence = table.remanence_pct / 100
        self._rad_per_s = 2 * pi * rating.frequency_hz
        self._per_farad = CAPACITORS * self._rad_per_s * rating.voltage_v**2 / rating.power_w
        self._fitted = self._per_farad * (table.capacitor_f or self.capacitor_for(Load(g=1)) or 0)
        self.capacitor_share = 1.0
        # The rated power is that at the terminals, so the turbine also gives the losses.
        flux, current = self._behind(1, 1, Load(g=1), self._fitted)
        self._rated = (1 + self._rr * current.real / flux, flux * current.real)
        self.max_step_s = min(self.max_step_s, SLIP_S, self._starting_s / 20)
        self.state = self._at_rest_on_drive((0.0, self._remanence, 0.0), 0.0)

    @property
    def speed(self) -> float:
        return max(self.state[0] - self.state[2], 0.0)

    def capacitor_for(self, load: Load) -> float | None:
        """The farads that give the rated voltage at the rated frequency, with this load."""
        found = _first_root(lambda c: self._surplus(1, 1, load, c), *SUSCEPTANCES)
        return found and found / self._per_farad

    def frequency_at(self, voltage: float, load: Load) -> float | None:
        capacitor = self._fitted * self.capacitor_share
        return _first_root(
            lambda speed: self._surplus(speed, voltage, load, capacitor), *FREQUENCIES
        )

    def settle(self, speed: float, voltage: float, flow: float, load: Load) -> tuple[float, float]:
        """The voltage and the load decide the frequency, whatever `speed` is."""
        if not (found := self.frequency_at(voltage, load)):
            raise SolverError(
                "the induction generator has no steady state with this load and these capacitors. "
                "Start with less load or a better power factor, or check generator.capacitor_f."
            )
        self.water.settle(flow)
        speed = found
        flux, current = self._behind(speed, voltage, load, self._fitted * self.capacitor_share)
        slip = self._rr * current.real / flux
        v_squared, _, _, torque = self._stator(own := (speed + slip, flux, slip), load)
        self.state = self._at_rest_on_drive(own, torque)
        return v_squared, (self._driving(speed + slip) - torque) * speed

    def load_angle(self, load: Load) -> float:
        return self._x * load.g * self.speed

    def advance(self, dt_s: float, load: Load, opening: float) -> float:
        self.water.advance(opening, dt_s, self.state[0] / self._rated[0])
        if self._masses:
            return self._runge_kutta(dt_s, lambda state: self._stator(state, load))
        middle = self._moved(self._rates(self.state, self._stator(self.state, load)), dt_s / 2)
        stator = self._stator(middle, load)
        self.state = self._moved(self._rates(middle, stator), dt_s)
        return stator[0]

    def source(self, i_d: float, i_q: float) -> Source:
        return Source(self._ra, self._x, self.state[1], 0.0, self._fitted * self.capacitor_share)

    def _driving(self, speed: float) -> float:
        rated_speed, rated_torque = self._rated
        return rated_torque * torque_pu(self._turbine, self.water.power, speed / rated_speed)

    def _moved(self, rates: Sequence[float], dt_s: float) -> Sequence[float]:
        speed, flux, *others = super()._moved(rates, dt_s)
        return speed, max(flux, 0.0), *others

    def _current_to_magnetise(self, flux: float) -> float:
        unsaturated = 1 - self._saturated
        current = flux * (unsaturated + self._saturated * flux**SATURATION_POWER)
        return self._magnetising * (current - unsaturated * self._remanence * max(1 - flux, 0) ** 4)

    @staticmethod
    def _admittance(speed: float, v_squared: float, load: Load, capacitor: float) -> complex:
        divisor = max(v_squared, CONSTANT_POWER_FLOOR)
        return complex(load.g + load.p / divisor, speed * capacitor - load.b - load.q / divisor)

    def _behind(
        self, speed: float, voltage: float, load: Load, capacitor: float
    ) -> tuple[float, complex]:
        """The flux that gives this terminal voltage, and the current from the EMF's axis."""
        current = voltage * self._admittance(speed, voltage**2, load, capacitor)
        emf = voltage + complex(self._ra, speed * self._x) * current
        return abs(emf) / speed, current * abs(emf) / emf

    def _surplus(self, speed: float, voltage: float, load: Load, capacitor: float) -> float:
        flux, current = self._behind(speed, voltage, load, capacitor)
        return current.imag - self._current_to_magnetise(flux)

    def _stator(self, state: Sequence[float], load: Load) -> Stator:
        speed, flux = max(state[0] - state[2], 0.0), state[1]
        impedance, v_squared = complex(self._ra, speed * self._x), (speed * flux) ** 2
        for _ in range(4 if load.p or load.q else 1):
            y = self._admittance(speed, v_squared, load, self._fitted * self.capacitor_share)
            voltage = speed * flux / (1 + impedance * y)
            v_squared = abs(voltage) ** 2
        current = voltage * y
        return v_squared, -current.imag, current.real, flux * current.real

    def _rates(self, state: Sequence[float], stator: Stator) -> Sequence[float]:
        (speed, flux, slip), (_, i_d, i_q, torque) = state[:3], stator
        others = (
            self._rad_per_s * self._rr * (-i_d - self._current_to_magnetise(flux)),
            (self._rr * i_q / max(flux, 1e-6) - slip) / SLIP_S,
        )
        if self._masses:
            return self._with_drive(state, torque, others)
        return (self._driving(speed) - torque) / self._starting_s, *others
