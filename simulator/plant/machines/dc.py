"""A DC machine on a stiff drive: La·dI/dt = E − Ra·I − V and C·dV/dt = I − load, per unit."""

from collections.abc import Iterator, Sequence
from math import sqrt
from typing import ClassVar, Literal

from pydantic import Field

from firmware_bridge.nameplate import Avr, Ballast, BusResponse, Drive, GeneratorKind, Rating, watts
from firmware_bridge.waterworks import Turbine
from simulator.plant.loads import CONSTANT_POWER_FLOOR, Load
from simulator.plant.machines.interface import GeneratorTable
from simulator.plant.turbine import Waterway

# The step is sized for loads of up to this many times the rated power.
HEAVIEST_LOAD_PU = 10
# With no consumers, the ballast must hold the voltage within this of its setpoint.
NO_LOAD_RISE = 1.05


class DcGenerator(GeneratorTable):
    """A DC machine on a stiff drive, with a capacitor across its terminals."""

    kind: ClassVar[GeneratorKind] = "dc"

    model: Literal["dc"]
    emf_v: float = Field(gt=0)
    ra_ohm: float = Field(gt=0)
    la_h: float = Field(gt=0)
    capacitor_f: float = Field(gt=0, le=100)

    def build(self, rating: Rating, turbine: Turbine, drive: Drive, avr: Avr) -> "DcSet":
        return DcSet(rating, turbine, self)

    def response(self, rating: Rating, holds_voltage: bool) -> BusResponse:
        ra_pu = self.ra_ohm * rating.power_w / rating.voltage_v**2
        # The armature, in parallel with a total load of about the rated one.
        source_ohm = self.ra_ohm / (1 + ra_pu)
        return BusResponse(
            static_gain=ra_pu / (1 + ra_pu),
            lag_s=source_ohm * self.capacitor_f,
            delay_s=self.la_h / self.ra_ohm,
        )

    def impossibilities(
        self, rating: Rating, avr: Avr, ballast: Ballast, setpoint_v: float
    ) -> Iterator[str]:
        if self.emf_v <= setpoint_v:
            yield (
                f"an EMF of {self.emf_v:g} V cannot hold {setpoint_v:g} V under load. "
                "Check generator.emf_v"
            )
        ballast_ohm = rating.voltage_v**2 / ballast.total_w
        no_load_v = self.emf_v * ballast_ohm / (ballast_ohm + self.ra_ohm)
        if no_load_v > NO_LOAD_RISE * setpoint_v:
            needed_w = (self.emf_v / setpoint_v - 1) * rating.voltage_v**2 / self.ra_ohm
            yield (
                f"ballast totals {watts(ballast.total_w)}, so with no consumers the voltage "
                f"would rise to {no_load_v:.0f} V. Fit at least {watts(needed_w)}"
            )


class DcSet:
    """The state is the armature current and the terminal voltage."""

    state_names: Sequence[str] = ("armature current", "voltage")
    sensed_share = 1.0

    def __init__(self, rating: Rating, turbine: Turbine, generator: DcGenerator) -> None:
        base_ohm = rating.voltage_v**2 / rating.power_w
        self._emf = generator.emf_v / rating.voltage_v
        self._ra = generator.ra_ohm / base_ohm
        self._la_s = generator.la_h / base_ohm
        self._c_s = generator.capacitor_f * base_ohm
        self.max_step_s = min(
            sqrt(self._la_s * self._c_s) / 5,
            self._la_s / self._ra / 2,
            self._c_s / HEAVIEST_LOAD_PU,
        )
        # The drive has no water column. The valve's opening stands for its speed.
        self.water = Waterway(turbine.model_copy(update={"water_time_s": 0}), 0.0)
        self.emf_scale = 1.0
        self.field_duty = 0.0
        self.state: Sequence[float] = (0.0, 0.0)

    @property
    def speed(self) -> float:
        return self.water.gate * self.emf_scale

    def settle(self, speed: float, voltage: float, flow: float, load: Load) -> tuple[float, float]:
        """Take the steady current at this voltage. Returns V² and the power to spare."""
        self.water.settle(flow)
        current = (self._emf * self.speed - voltage) / self._ra
        self.state = (current, voltage)
        return voltage**2, current * voltage - load.active_pu(voltage**2)

    def rates(self, state: Sequence[float], load: Load) -> tuple[float, Sequence[float]]:
        """V², and the state's derivative."""
        current, voltage = state
        v_squared = voltage * voltage
        drawn = voltage * (load.g + load.p / max(v_squared, CONSTANT_POWER_FLOOR))
        return v_squared, (
            (self._emf * self.speed - self._ra * current - voltage) / self._la_s,
            (current - drawn) / self._c_s,
        )

    def load_angle(self, load: Load) -> float:
        """Direct current has no phase."""
        return 0.0

    def take_drive_torques(self) -> tuple[float, float] | None:
        return None

    def advance(self, dt_s: float, load: Load, opening: float) -> float:
        """One midpoint step of at most `max_step_s`. Returns its mean V²."""
        self.water.advance(opening, dt_s)
        current, voltage = self.state
        _, (di, dv) = self.rates(self.state, load)
        v_squared, (di, dv) = self.rates((current + dt_s / 2 * di, voltage + dt_s / 2 * dv), load)
        self.state = (current + dt_s * di, voltage + dt_s * dv)
        return v_squared
