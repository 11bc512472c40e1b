"""What the rest of Tailrace asks of any kind of generator."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple, Protocol

from firmware_bridge.nameplate import Avr, Ballast, Drive, GeneratorKind, Rating, Response, Section
from firmware_bridge.waterworks import Turbine
from simulator.plant.loads import Load
from simulator.plant.turbine import Waterway


class Source(NamedTuple):
    """An AC set as a circuit sees it: a flux behind an impedance, with its own capacitors."""

    resistance: float
    reactance: float
    flux_q: float
    flux_d: float
    capacitor: float = 0.0


class GeneratingSet(Protocol):
    """A generator with its drive and its excitation, per unit. The state's first is speed on AC."""

    state_names: Sequence[str]
    state: Sequence[float]
    water: Waterway
    field_duty: float
    max_step_s: float
    sensed_share: float  # Of V², by an AVR that takes the mean of the phases, if one is open.

    @property
    def speed(self) -> float: ...

    def settle(self, speed: float, voltage: float, flow: float, load: Load) -> tuple[float, float]:
        """Take the steady state for this load. Returns V² and the power to spare."""

    def load_angle(self, load: Load) -> float:
        """How far the terminal voltage lags the rotor now, in radians."""

    def take_drive_torques(self) -> tuple[float, float] | None:
        """The least and the greatest that a flexible drive has carried since the last call."""

    def advance(self, dt_s: float, load: Load, opening: float) -> float:
        """One step of at most `max_step_s`. Returns its mean V²."""


class GeneratorTable(Section):
    """The plant file's `[generator]`."""

    kind: ClassVar[GeneratorKind] = "alternator"

    @abstractmethod
    def build(self, rating: Rating, turbine: Turbine, drive: Drive, avr: Avr) -> GeneratingSet:
        """The set, at standstill."""

    @abstractmethod
    def response(self, rating: Rating, holds_voltage: bool) -> Response:
        """What the controller's gains are derived from."""

    @abstractmethod
    def impossibilities(
        self, rating: Rating, avr: Avr, ballast: Ballast, setpoint_v: float
    ) -> Iterator[str]:
        """Why this machine cannot serve such a plant, each with its remedy."""

    def keys_for_reactance(self, rating: Rating, reactance_pu: float) -> dict[str, float]:
        """The values that give this table the reactance that `tune` has measured."""
        return {}
