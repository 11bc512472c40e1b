"""A scenario with the load log that it names, and whether the two fit a plant."""

import logging
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median_low

from firmware_bridge.errors import InputError
from firmware_bridge.nameplate import watts
from simulator.scenarios.described import Described
from simulator.scenarios.playback import LoadSeries
from simulator.scenarios.scenario import MAX_EXPORT_PCT, Scenario, most_load_pct


@dataclass(frozen=True)
class Demand:
    """Rows of seconds since the first row, and of power in `unit`."""

    path: Path
    rows: list[tuple[float, float]]
    unit: str
    source: str  # The columns, and how they were read.
    is_total: bool = False  # A running total's last row only ends an interval.

    def in_percent_of(self, power_w: float) -> list[tuple[float, float]]:
        scale = 1 if self.unit == "%" else 100 / power_w
        return [(time_s, value * scale) for time_s, value in self.rows]

    def in_words(self, power_w: float) -> str:
        rows = self.in_percent_of(power_w)
        steps = [(b[0] - a[0], a[1]) for a, b in pairwise(rows)] or [(0, rows[0][1])]
        step_s = median_low(step_s for step_s, _ in steps)
        last_s = 0 if self.is_total else step_s
        held = [*steps, (last_s, rows[-1][1])] if step_s else [(1, rows[0][1])]
        mean = sum(dt_s * pct for dt_s, pct in held) / sum(dt_s for dt_s, _ in held)
        peak = max(pct for _, pct in rows)
        return (
            f"{self.path}: read {self.source}, every {_span(step_s)} for {_span(rows[-1][0])}. "
            f"The mean is {watts(mean * power_w / 100)} and the peak "
            f"{watts(peak * power_w / 100)}, or {mean:.0f} and {peak:.0f} % of the plant's "
            f"{watts(power_w)}."
        )


def _span(time_s: float) -> str:
    units = ((86400, "days"), (3600, "h"), (60, "min"))
    size_s, unit = next((each for each in units if time_s >= 2 * each[0]), (1, "s"))
    return f"{time_s / size_s:.3g} {unit}"


@dataclass(frozen=True)
class ScenarioFile:
    scenario: Scenario
    demand: Demand | None

    @property
    def name(self) -> str:
        return self.scenario.name

    def duration_on(self, plant: Described) -> float:
        coming_s = plant.model.turbine.valve_time_s + plant.design.starting.charging_s
        if plant.model.water.valve:  # The host then waits to see that the water has all come.
            coming_s += 1.2 * plant.model.water.travel_s
        return self.scenario.duration_s + coming_s * self.scenario.plus_valve_time

    def on(
        self, plant: Described, waveforms: bool = False, paired: bool = False
    ) -> tuple[Scenario, LoadSeries]:
        """The scenario and its log for this plant. Raises InputError if they do not fit it."""
        scenario = self.scenario
        if scenario.needs_a_neighbour and not paired:
            raise InputError(f"scenario {self.name!r} is for two plants. Add --beside.")
        if reason := scenario.misfit(plant.model, waveforms):
            raise InputError(f"scenario {self.name!r} cannot run on {plant.name!r}: {reason}.")
        scenario = scenario.model_copy(update={"duration_s": self.duration_on(plant)})
        if self.demand is None:
            return scenario, []
        rows = self.demand.in_percent_of(plant.model.rating.power_w)
        logging.getLogger("tailrace").info("%s", self.demand.in_words(plant.model.rating.power_w))
        most, limit = max(abs(load) for _, load in rows), most_load_pct(plant.model)
        if min(load for _, load in rows) < -MAX_EXPORT_PCT:
            limit = MAX_EXPORT_PCT
        if most > limit:
            raise InputError(
                f"{self.demand.path}: the load reaches {most:.0f} % of the plant's power, and the "
                f"limit is {limit} %. Check load_log.power_unit and load_log.energy."
            )
        start = scenario.start.model_copy(update={"load_pct": rows[0][1]})
        return scenario.model_copy(update={"start": start}), rows[1:]
