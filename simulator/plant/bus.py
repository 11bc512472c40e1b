"""Two plants, and the line that joins them. Each has a contactor at its end.

Phasors are per unit, with d real and q imaginary, in the frame of each plant's own rotor.
"""

from cmath import exp, phase
from collections.abc import Callable, Sequence
from functools import partial
from math import ceil, pi, sqrt
from statistics import fmean
from typing import NamedTuple

from simulator.plant.loads import CONSTANT_POWER_FLOOR, Load
from simulator.plant.machines.ac_set import AcSet
from simulator.plant.machines.synchronous import Stator
from simulator.plant.plant import EARLY_PART, Outputs, Plant, Truth

# The line's current is solved at least this often. The swing is then true to about 1 %.
SLICE_S = 0.0026
# A short circuit is half way along the line, and has this resistance, per unit.
SHORT_PU = 0.01
# A contactor's contacts part in this share of the time that they need to close.
OPENING_SHARE = 0.5


class Closing(NamedTuple):
    """How the contacts met, on a live line."""

    time_s: float
    angle_deg: float
    slip_hz: float


class TiedSet(AcSet):
    """While it has a `stator`, that comes from the bus and not from the set's own load."""

    stator: Stator | None = None
    reactive = 0.0

    def __init__(self, lone: AcSet, droop_kit: float) -> None:
        vars(self).update(vars(lone))
        self._droop_kit = droop_kit

    def advance(self, dt_s: float, load: Load, opening: float) -> float:
        self.sensed_share = (1 + self._droop_kit * self.reactive) ** 2
        if not self.stator:
            return super().advance(dt_s, load, opening)
        self.drive(dt_s, self.stator, opening)
        return self.stator[0]


class End:
    """A plant on the bus."""

    def __init__(self, plant: Plant) -> None:
        tie = plant.model.tie
        assert tie and isinstance(plant.set, AcSet)
        self.plant, self.tie, self.power_w = plant, tie, plant.model.rating.power_w
        self.set = plant.set = TiedSet(plant.set, tie.reactive_droop * tie.droop_kit)
        self.coil = self.closed = False
        self.rotor = 0.0  # Its angle, against a frame that turns at the rated speed.
        self.voltage, self.current = 1j, 0j  # The second goes into the line.
        self.export = self.sent_j = self.received_j = 0.0
        self._flux_rate = self._admittance = 0j
        self._terminal, self._turned = 1j, (0.0, 0.0)

    @property
    def terminal(self) -> complex:
        """Its voltage in the common frame."""
        return self.voltage * exp(1j * self.rotor)

    def source(self, ballast: Load, speed: float, ahead_s: float) -> Callable[[complex], complex]:
        """Its voltage for each current into the line. A salient rotor brings in the conjugates."""
        (eq, ed), machine = self.set.state[1:3], self.set.machine
        g, b, p, q = self.plant.consumer_load()
        squared = max(abs(self.voltage) ** 2, CONSTANT_POWER_FLOOR)
        y = self._admittance = complex(g + ballast.g + p / squared, -b - ballast.b - q / squared)
        flux = self._flux = complex(ed, eq) + self._flux_rate * ahead_s
        z = complex(machine.ra, speed * (machine.xq1 + machine.xd1) / 2)
        s = 0.5j * speed * (machine.xq1 - machine.xd1)
        direct, crossed = 1 + z * y, -s * y.conjugate()
        size = abs(direct) ** 2 - abs(crossed) ** 2

        def voltage(current: complex) -> complex:
            drive = speed * flux - z * current + s * current.conjugate()
            return (direct.conjugate() * drive - crossed * drive.conjugate()) / size

        return voltage

    def take(self, voltage: complex, current: complex) -> None:
        self.voltage, self.current = voltage, current
        whole, machine = self._admittance * voltage + current, self.set.machine
        torque = (self._flux * whole.conjugate()).real
        torque += (machine.xq1 - machine.xd1) * whole.real * whole.imag
        self.set.stator = (abs(voltage) ** 2, whole.real, whole.imag, torque)
        self.set.reactive = (voltage * whole.conjugate()).imag

    def advance(self, dt_s: float, outputs: Outputs, ballast: Load) -> Truth:
        before, self.plant.last_ballast = self.set.state, None
        truth = self.plant.advance(dt_s, outputs, ballast)
        after = self.set.state
        self._flux_rate = complex(after[2] - before[2], after[1] - before[1]) / dt_s
        energy_j = (self.voltage * self.current.conjugate()).real * self.power_w * dt_s
        self.sent_j, self.received_j = (
            self.sent_j + max(energy_j, 0),
            self.received_j - min(energy_j, 0),
        )
        return truth

    def cross(self, duration_s: float) -> float:
        """At the end of a half-cycle: how much faster than the frame its voltage has turned over
        the last cycle, in hertz."""
        turned = phase(self.terminal * self._terminal.conjugate()) / (2 * pi * duration_s)
        self._terminal, self._turned = self.terminal, (self._turned[1], turned)
        return sum(self._turned) / 2

    def rest(self) -> None:
        self._terminal = self.terminal


class Bus:
    """Both plants share their half-cycles, which are those of the set nearer to its speed."""

    def __init__(self, plants: Sequence[Plant]) -> None:
        self.ends = first, second = [End(plant) for plant in plants]
        self.closings: list[Closing] = []
        self._rated_hz = first.plant.model.rating.frequency_hz or 0.0
        self._line, self._ratio = first.tie.line, first.power_w / second.power_w
        self._energies_j = [e.power_w * (e.plant.model.rating.inertia_s or 0) for e in self.ends]
        self._slice_s = min(SLICE_S, *(end.set.max_step_s / 2 for end in self.ends))

    @property
    def is_joined(self) -> bool:
        return all(end.closed for end in self.ends)

    @property
    def is_shorted(self) -> bool:
        return any(end.plant.faults.tie_short for end in self.ends)

    def align(self, ballasts: Sequence[Load], lead_rad: float, closed: bool) -> None:
        """For a start from two steady plants."""
        self._solve(ballasts, 0.0)
        for end, angle in zip(self.ends, (lead_rad, 0.0), strict=True):
            end.rotor, end.coil, end.closed = angle - phase(end.voltage), closed, closed
            end.rest()

    def line_beside(self, end: End) -> complex:
        """The voltage on the line's side of this end's contactor, in the common frame."""
        other = self.ends[end is self.ends[0]]
        return end.terminal if end.closed else other.terminal * (other.closed > self.is_shorted)

    def energise(self, end: End, coil: bool) -> None:
        if coil != end.coil:
            delay_s = end.tie.contactor_s * (1 if coil else OPENING_SHARE)
            end.plant.at(end.plant.time_s + delay_s, partial(self._move, end))
        end.coil = coil

    def _move(self, end: End) -> None:
        first, second = self.ends
        was_joined = self.is_joined
        end.closed = {"sound": end.coil, "dead": False, "welded": end.coil or end.closed}[
            end.plant.faults.tie_contactor
        ]
        if self.is_joined and not was_joined:
            angle_deg = 180 / pi * phase(first.terminal * second.terminal.conjugate())
            slip_hz = first.plant.frequency_hz - second.plant.frequency_hz
            self.closings.append(Closing(end.plant.time_s, angle_deg, slip_hz))

    def advance(self, outputs: Sequence[Outputs]) -> list[Truth]:
        """By one half-cycle."""
        plants = [end.plant for end in self.ends]
        duration_s = min(plants, key=lambda plant: abs(plant.set.speed - 1)).half_cycle_s()
        switched = [plant.ballast_load(own) for plant, own in zip(plants, outputs, strict=True)]
        ballasts = [p.lagged(b, p.last_ballast) for p, b in zip(plants, switched, strict=True)]
        energies = [end.sent_j - end.received_j for end in self.ends]
        coupled = any(end.closed for end in self.ends) if self.is_shorted else self.is_joined
        count = ceil(duration_s / self._slice_s) if coupled else 1
        slices = [self._slice(duration_s / count, outputs, ballasts, coupled) for _ in range(count)]
        self._solve(switched, 0.0)
        truths = []
        for index, end in enumerate(self.ends):
            plant, own = end.plant, switched[index]
            end.export = (end.sent_j - end.received_j - energies[index]) / duration_s / end.power_w
            plant.last_ballast = own
            truths.append(
                _merged([each[index] for each in slices])._replace(
                    duty=own.g * end.power_w / plant.model.ballast.total_w,
                    terminal_hz=self._rated_hz + end.cross(duration_s),
                )
            )
        return truths

    def _slice(
        self, dt_s: float, outputs: Sequence[Outputs], ballasts: Sequence[Load], coupled: bool
    ) -> list[Truth]:
        """The line's current is that of the slice's middle, so the rule feeds no swing."""
        self._turn(dt_s / 2)
        if coupled:
            for end in self.ends:
                end.plant.run_events(dt_s / 2)
            self._solve(ballasts, dt_s / 2)
        else:
            for end in self.ends:
                end.set.stator, end.current = None, 0j
        truths = [end.advance(dt_s, outputs[i], ballasts[i]) for i, end in enumerate(self.ends)]
        self._turn(dt_s / 2)
        return truths

    def _turn(self, dt_s: float) -> None:
        for end in self.ends:
            end.rotor += 2 * pi * self._rated_hz * (end.set.speed - 1) * dt_s

    def _stator_speeds(self) -> list[float]:
        """In a swing, the change of a stator's flux cancels its rotor's slip, and phasors leave
        that change out. So joined stators take the speed of the common centre of inertia."""
        speeds = [end.set.speed for end in self.ends]
        return [fmean(speeds, self._energies_j)] * 2 if self.is_joined else speeds

    def _solve(self, ballasts: Sequence[Load], ahead_s: float) -> None:
        each = zip(self.ends, ballasts, self._stator_speeds(), strict=True)
        sources = [end.source(ballast, speed, ahead_s) for end, ballast, speed in each]
        own, far = sources
        currents = [0j, 0j]
        if self.is_shorted:
            for index, scale in enumerate((1, self._ratio)):
                if self.ends[index].closed:
                    z, source = (self._line / 2 + SHORT_PU) / scale, sources[index]
                    currents[index] = _into(z, source)
        elif self.is_joined:
            to_far = exp(1j * (self.ends[0].rotor - self.ends[1].rotor))
            into_far = -self._ratio * to_far
            current = _zero(lambda i: own(i) - self._line * i - far(into_far * i) / to_far)
            currents = [current, into_far * current]
        for end, source, current in zip(self.ends, sources, currents, strict=True):
            end.take(source(current), current)


def _into(impedance: complex, source: Callable[[complex], complex]) -> complex:
    return _zero(lambda current: source(current) - impedance * current)


def _zero(linear: Callable[[complex], complex]) -> complex:
    """Of a function that is linear in the real and the imaginary part."""
    at_zero = linear(0j)
    of_real, of_imaginary = linear(1 + 0j) - at_zero, linear(1j) - at_zero
    size = (of_real.conjugate() * of_imaginary).imag
    real, imaginary = at_zero.conjugate() * of_imaginary, of_real.conjugate() * at_zero
    return -complex(real.imag, imaginary.imag) / size


def _merged(slices: list[Truth]) -> Truth:
    if len(slices) == 1:
        return slices[0]
    count, powers = len(slices), [each.consumer_w for each in slices]
    early = [min(max(EARLY_PART * count - index, 0), 1) for index in range(count)]
    early_w = sum(a * b for a, b in zip(early, powers, strict=True)) / sum(early)
    torques = [torque for each in slices for torque in each.drive_torques or ()]
    return slices[-1]._replace(
        duration_s=count * slices[0].duration_s,
        voltage_v=sqrt(sum(each.voltage_v**2 for each in slices) / count),
        consumer_w=sum(powers) / count,
        ballast_w=sum(each.ballast_w for each in slices) / count,
        circuits=slices[0].circuits,
        late_w=sum(powers) / count - early_w,
        drive_torques=(min(torques), max(torques)) if torques else None,
    )
