"""The closed loop, linearised from the simulator's own step, one half-cycle at a time.

The control law is passed in, so this knows nothing of the controller.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.messages import TICK_S
from simulator.plant.loads import Load, triac_reactive
from simulator.plant.plant import Outputs, Plant, terminal_frequency

Matrix = NDArray[np.float64]
NUDGE = 1e-5


class Seen(NamedTuple):
    """One sample, per unit. The loads are what they would take at the rated voltage."""

    speed: float
    voltage: float
    consumer: float
    ballast: float
    field: float


@dataclass(frozen=True)
class Law:
    """`step` turns its state and a sample into its next state, the ballast and the field duty."""

    names: Sequence[str]
    start: Callable[[Seen], Sequence[float]]
    step: Callable[[Sequence[float], Seen], tuple[Sequence[float], float, float]]
    on_voltage: bool


class Margins(NamedTuple):
    """An unstable loop has margins of zero."""

    gain_db: float
    phase_deg: float

    @property
    def are_sound(self) -> bool:
        return round(self.phase_deg) >= 45 and self.gain_db >= 9


@dataclass(frozen=True)
class LinearLoop:
    """x' = A·x + B·u and y = C·x, with y the held value as measured, and u as the law sees it."""

    a: Matrix
    b: Matrix
    c: Matrix
    step_s: float
    names: list[str]
    push: Matrix  # What one unit of extra turbine torque adds to x'.

    @property
    def closed(self) -> Matrix:
        return self.a + np.outer(self.b, self.c)

    def is_stable(self) -> bool:
        return bool(np.abs(np.linalg.eigvals(self.closed)).max() < 1 + 1e-7)

    def gain(self, omega: Matrix) -> NDArray[np.complex128]:
        """The loop's gain, with the usual sign, at these angular frequencies."""
        z = np.exp(1j * omega * self.step_s)[:, None, None]
        solved = np.linalg.solve(z * np.eye(len(self.b)) - self.a, self.b[:, None])
        return np.asarray(-(solved[..., 0] @ self.c))

    def margins(self) -> Margins:
        """How much the gain may rise, and the phase move, before the loop hunts."""
        if not self.is_stable():
            return Margins(0.0, 0.0)
        loop = self.gain(np.geomspace(0.01, np.pi / self.step_s, 500))

        def where_zero(values: Matrix) -> NDArray[np.complex128]:
            at = np.flatnonzero(values[:-1] * values[1:] <= 0)
            share = values[at] / (values[at] - values[at + 1])
            return np.asarray(loop[at] + share * (loop[at + 1] - loop[at]))

        real = [-point.real for point in (*where_zero(loop.imag), loop[-1]) if -1 < point.real < 0]
        angles = 180 - np.abs(np.angle(where_zero(np.abs(loop) - 1), deg=True))
        return Margins(
            float(-20 * np.log10(max(real, default=1e-5))), float(min(angles, default=180))
        )


class _Past(NamedTuple):
    """What the plant remembers of the last half-cycle, beyond the machine's own state."""

    earlier_speed: float
    earlier_angle: float
    angle: float
    ballast: float


class SampledLoop:
    """The state: the machine's, its past, the last sample, the commands on their way, the law's."""

    def __init__(self, plant: Plant, law: Law, delay: int) -> None:
        self.plant, self.law, rating = plant, law, plant.model.rating
        self.step_s = 0.5 / rating.frequency_hz if rating.frequency_hz else TICK_S
        self._fine_pu = plant.model.ballast.fine_w / rating.power_w
        self._switched_pu = ballast = 0.0
        sums = [power / rating.power_w for power in plant.model.ballast.switched_w()]
        for _ in range(3):
            lagging_pu = self._load(ballast).b
            ballast = plant.settle(rating.frequency_hz or 0, rating.voltage_v, lagging_pu)
            self._switched_pu = min(sums, key=lambda s: abs(ballast - s - self._fine_pu / 2))
        machine, command = list(plant.set.state), [ballast, plant.set.field_duty]
        angle = self._advance(machine, _Past(1, 0, 0, ballast), command)[1].angle
        past = _Past(1, angle, angle, ballast)
        seen = self._advance(machine, past, command)[2]
        parts = (machine, past, seen, command * (delay - 1), law.start(seen))
        self.state = np.array([value for part in parts for value in part])
        self._ends = list(accumulate(map(len, parts)))
        self.seen = slice(*self._ends[1:3])
        self.held = self._ends[1] + Seen._fields.index("voltage" if law.on_voltage else "speed")
        self.names = [
            *plant.set.state_names,
            *("measurement", "load angle", "load angle", "link delay"),
            *["measurement"] * len(seen),
            *["link delay"] * len(parts[3]),
            *law.names,
        ]

    def _load(self, ballast: float) -> Load:
        duty = min(max((ballast - self._switched_pu) / (self._fine_pu or 1), 0), 1)
        lagging = triac_reactive(duty) if self.plant.model.rating.frequency_hz else 0.0
        return Load(ballast, self._fine_pu * lagging)

    def _advance(
        self, machine: Sequence[float], past: _Past, command: Sequence[float]
    ) -> tuple[Sequence[float], _Past, Seen]:
        plant, rating, (ballast, field) = self.plant, self.plant.model.rating, command
        plant.set.state, plant.time_s, plant.last_ballast = machine, 0.0, self._load(past.ballast)
        truth = plant.advance(self.step_s, Outputs(0, 0, field, 0xFF, True), self._load(ballast))
        voltage, speed, angle = truth.voltage_v / rating.voltage_v, 1.0, plant.load_angle
        if rating.frequency_hz:
            speeds = (past.earlier_speed, machine[0], plant.set.speed)
            means = [(start + end) / 2 for start, end in pairwise(speeds)]
            speed = terminal_frequency(means[0], means[1], angle - past.earlier_angle)
        consumer = truth.consumer_w / rating.power_w / voltage**2
        seen = Seen(speed, voltage, consumer, ballast, field)
        return plant.set.state, _Past(machine[0], past.angle, angle, ballast), seen

    def step(self, state: Matrix, held: float) -> Matrix:
        values = state.tolist()
        values[self.held] = held
        machine, past, seen, pipe, memory = (values[a:b] for a, b in pairwise([0, *self._ends]))
        memory, *command = self.law.step(memory, Seen(*seen))
        pipe += command
        # On a slow link the board holds the voltage itself, so the field is never more delayed.
        machine, past, seen = self._advance(machine, _Past(*past), (pipe[0], pipe[-3]))
        return np.array([*machine, *past, *seen, *pipe[2:], *memory])


def linearise(plant: Plant, law: Law, delay: int) -> LinearLoop:
    """About the plant's steady state with its present consumers. `delay` is in half-cycles."""
    loop = SampledLoop(plant, law, delay)
    point = np.append(loop.state, loop.state[loop.held])
    columns = [
        loop.step((point + nudge)[:-1], (point + nudge)[-1])
        - loop.step((point - nudge)[:-1], (point - nudge)[-1])
        for nudge in NUDGE * np.eye(len(point))
    ]
    both = np.array(columns).T / (2 * NUDGE)
    size, unpushed = len(loop.state), loop.step(loop.state, point[-1])
    plant.set.water.power += NUDGE
    push = (loop.step(loop.state, point[-1]) - unpushed) / NUDGE
    plant.set.water.power -= NUDGE
    # A state that this kind of plant does not use never moves.
    kept = np.flatnonzero(np.abs(both - np.eye(size, size + 1)).max(axis=1) > 1e-9)
    return LinearLoop(
        both[np.ix_(kept, kept)],
        both[kept, size],
        np.eye(size)[loop.held, kept],
        loop.step_s,
        [loop.names[index] for index in kept],
        push[kept],
    )
