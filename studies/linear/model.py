"""A plant as a user's law sees it, as state-space matrices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.law.gains import FASTEST_DELAY
from firmware_bridge.errors import InputError
from plant_file.tables import PlantFile
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import build_plant
from studies.linear.loop import NUDGE, Law, Matrix, SampledLoop, Seen

MAX_DELAY = 100


class StateSpace(NamedTuple):
    """x[k+1] = A·x[k] + B·u[k] and y[k] = C·x[k] + D·u[k], for small changes."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    dt: float


def linear_model(file: PlantFile, load_pct: float, delay: int) -> StateSpace:
    """u is the duty, the field's duty and the demand in watts. y is the frequency in hertz, the
    voltage in volts and the consumers' power in watts."""
    if not (0 <= load_pct <= 95 and FASTEST_DELAY <= delay <= MAX_DELAY and delay == int(delay)):
        raise InputError(
            f"give a load_pct from 0 to 95, and a whole delay from {FASTEST_DELAY} to {MAX_DELAY}."
        )
    rating, plant = file.rating, build_plant(file, Start(load_pct=load_pct))
    command = [0.0, 0.0]

    def passed_on(state: Sequence[float], seen: Seen) -> tuple[Sequence[float], float, float]:
        return state, command[0], command[1]

    loop = SampledLoop(plant, Law((), lambda seen: (), passed_on, False), int(delay))
    size, resting = len(loop.state), Seen(*loop.state[loop.seen])
    per_input = np.array([file.ballast.total_w / rating.power_w, 1, 1 / rating.power_w])

    def moved(point: Matrix) -> Matrix:
        *command[:], demand = point[size:].tolist()
        plant.at(0, lambda: setattr(plant.consumers, "demand_pu", demand))
        seen = Seen(*point[loop.seen])
        readings = (seen.speed, seen.voltage, seen.consumer * seen.voltage**2)
        return np.append(loop.step(point[:size], point[loop.held]), readings)

    point = np.append(loop.state, (resting.ballast, resting.field, load_pct / 100))
    nudges = NUDGE * np.eye(len(point))
    whole = np.array([moved(point + each) - moved(point - each) for each in nudges]).T / (2 * NUDGE)
    whole[abs(whole) < 1e-9] = 0
    whole[:, size:] *= per_input
    whole[size:] *= np.array([[rating.frequency_hz or 0], [rating.voltage_v], [rating.power_w]])
    a, b, c = whole[:size, :size], whole[:size, size:], whole[size:, :size]
    kept = np.flatnonzero(_reached(a, b) & _reached(a.T, c.T))
    return StateSpace(a[np.ix_(kept, kept)], b[kept], c[:, kept], np.zeros((3, 3)), loop.step_s)


def _reached(a: Matrix, b: Matrix) -> NDArray[np.bool_]:
    """The states that an input can move."""
    reached = (b != 0).any(axis=1)
    for _ in a:
        reached |= (a[:, reached] != 0).any(axis=1)
    return np.asarray(reached)
