"""A week of village load through the loop and the history, in simulated time.

Give it a number of days for a shorter run.
"""

import sys
import tempfile
from collections import Counter
from functools import partial
from math import pi, sin
from pathlib import Path
from random import Random

import numpy as np

from api.historian import Historian
from api.site import Site
from api.storage.timeline import Timeline
from benchmarks.support import plant, resident_mb, table
from controller.controller import Controller
from controller.realtime.loop import Loop
from simulator.plant.loads import running_motor, starting_motor
from simulator.plant.plant import Plant, Truth
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import virtual

DAY_S = 86400
MILL_CIRCUIT = 2
# Demand by the hour, in per cent: lights at dawn, mills by day, and an evening peak.
HOURS, DEMAND = (
    (0, 4, 6, 8, 12, 16, 18, 19.5, 21, 23, 24),
    (15, 15, 55, 35, 40, 35, 75, 90, 70, 25, 15),
)


class Village:
    """Appliances switch every few seconds, a mill starts by day, and the water drifts."""

    def __init__(self, simulated: Plant) -> None:
        self._plant, self._random = simulated, Random(1)
        self._appliances_pct = 0.0
        self.starts = self.steps = 0
        self._switch()

    def _switch(self) -> None:
        simulated, random = self._plant, self._random
        now_s, consumers = simulated.time_s, simulated.consumers
        hour = now_s / 3600 % 24
        self._appliances_pct = 0.9 * self._appliances_pct + random.gauss(0, 2)
        consumers.demand_pu = (
            max(float(np.interp(hour, HOURS, DEMAND)) + self._appliances_pct, 0) / 100
        )
        simulated.flow_pu = 0.96 + 0.04 * sin(2 * pi * now_s / (2.7 * DAY_S))
        self.steps += 1
        if 7 < hour < 17 and not consumers.motors and random.random() < 0.02:
            size_pu, self.starts = random.uniform(0.04, 0.1), self.starts + 1
            consumers.motors.append((MILL_CIRCUIT, starting_motor(size_pu, 6, 0.35)))
            running = (MILL_CIRCUIT, running_motor(size_pu))
            simulated.at(now_s + 0.5, partial(consumers.motors.__setitem__, 0, running))
            simulated.at(now_s + random.uniform(60, 900), consumers.motors.clear)
        simulated.at(now_s + random.expovariate(1 / 10), self._switch)


class Quality:
    """EN 50160's figures for an isolated system, on the true frequency."""

    def __init__(self) -> None:
        self.windows = self.inside = self.sheds = self._circuits = 0
        self.low = self.high = 50.0
        self._time_s = self._cycles = 0.0

    def add(self, truth: Truth) -> None:
        self.low, self.high = min(self.low, truth.frequency_hz), max(self.high, truth.frequency_hz)
        self.sheds += truth.circuits < self._circuits
        self._circuits = truth.circuits
        self._time_s += truth.duration_s
        self._cycles += truth.duration_s * truth.frequency_hz
        if self._time_s >= 10:
            self.windows += 1
            self.inside += abs(self._cycles / self._time_s - 50) <= 1
            self._time_s = self._cycles = 0.0


def main(days: float = 7) -> None:
    file = plant("village")
    setup = virtual(file, Start(load_pct=15, power_factor=0.95, constant_power_pct=20), 0, None)
    village, quality, controller = Village(setup.plant), Quality(), Controller(file.design)
    setup.board.observer = quality.add
    loop = Loop(setup.connect(), controller, setup.settings, setup.clock, setup.pause)
    memory_mb, logged = [], Counter()
    with tempfile.TemporaryDirectory() as folder:
        site = Site(file.name, file.design, file.model_dump(), Path(folder))
        historian = Historian(site, controller.kept, Timeline(setup.clock, setup.clock))
        while setup.clock() < days * DAY_S:
            for _ in range(100):
                loop.cycle()
            historian.take(loop.report())
            if setup.clock() >= (len(memory_mb) + 1) * days * DAY_S / 7:
                memory_mb.append(f"{resident_mb():.1f}")
                print(
                    f"{setup.clock() / DAY_S:.2f} days: {quality.low:.2f} to {quality.high:.2f} Hz,"
                    f" {quality.sheds} circuits shed, {memory_mb[-1]} MB",
                    file=sys.stderr,
                )
        with historian.database.using() as connection:
            logged.update(tuple(row) for row in connection.execute("SELECT kind, code FROM events"))
    warnings = [f"{code} {count}" for (kind, code), count in logged.items() if kind == "warning"]
    rows = [
        ("Load steps, motor starts", f"{village.steps}, {village.starts}"),
        ("Trips", sum(count for (kind, _), count in logged.items() if kind == "trip")),
        ("Circuits shed", quality.sheds),
        ("Warnings", ", ".join(warnings) or "none"),
        ("10 s means within ±2 % (95 % asked)", f"{100 * quality.inside / quality.windows:.3f} %"),
        ("Lowest and highest (±15 % asked)", f"{quality.low:.2f} Hz, {quality.high:.2f} Hz"),
        ("Resident memory after each seventh, MB", ", ".join(memory_mb)),
    ]
    table(f"{days:g} days of village load", ("Figure", "Measured"), rows)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
