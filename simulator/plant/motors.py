"""An induction motor on a feeder. It starts from rest whenever that feeder is connected."""

from functools import partial
from math import pi, sin
from typing import TYPE_CHECKING

from simulator.plant.loads import Load

if TYPE_CHECKING:
    from simulator.plant.plant import Plant

PULSATION_STEPS = 24  # In each of its cycles.


class FedMotor:
    """`pulsation` is a share of its power, and a frequency."""

    def __init__(
        self,
        plant: "Plant",
        circuit: int,
        loads: tuple[Load, Load],
        start_s: float,
        pulsation: tuple[float, float],
    ) -> None:
        self._plant, self._circuit, self._start_s = plant, circuit, start_s
        (self._starting, self._running), self._pulsation = loads, pulsation
        self._loads, self._index = plant.consumers.motors, len(plant.consumers.motors)
        self._loads.append((circuit, self._starting))
        self._fed, self._starts = False, 0
        plant.on_switching.append(self._follow_feeder)
        self._follow_feeder()

    def _follow_feeder(self) -> None:
        plant = self._plant
        if (fed := bool(plant.contacts >> self._circuit & 1)) != self._fed:
            self._fed, self._starts = fed, self._starts + 1
            self._loads[self._index] = (self._circuit, self._starting)
            if fed:
                plant.at(plant.time_s + self._start_s, partial(self._run, self._starts, 0))

    def _run(self, start: int, step: int) -> None:
        if start != self._starts:
            return
        plant, running, (share, hertz) = self._plant, self._running, self._pulsation
        power_pu = running.p * (1 + share * sin(2 * pi * step / PULSATION_STEPS))
        self._loads[self._index] = (self._circuit, running._replace(p=power_pu))
        if share:
            plant.at(
                plant.time_s + 1 / (PULSATION_STEPS * hertz), partial(self._run, start, step + 1)
            )
