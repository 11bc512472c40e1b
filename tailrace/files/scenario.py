"""Reads a scenario file, and the load log that it names."""

from math import inf
from pathlib import Path

from plant_file.tables import PlantFile
from simulator.scenarios.scenario import MAX_DURATION_S, Scenario
from simulator.scenarios.scenario_file import ScenarioFile
from tailrace.files.load_log import read_load_log
from tailrace.files.toml import locate, presets, read_named, validate

# With no duration given, a scenario runs on this long after its log's last row.
SETTLING_S = 5.0


def load_scenario(name: str | Path) -> ScenarioFile:
    """A preset by its name, or a TOML file by its path. Raises InputError."""
    path = locate(name, "scenario")
    data = read_named(path)
    open_ended = {"duration_s": MAX_DURATION_S} if "load_log" in data else {}
    scenario = validate(Scenario, open_ended | data, path)
    if scenario.load_log is None:
        return ScenarioFile(scenario, None)
    longest_s = inf if "duration_s" in data else MAX_DURATION_S - SETTLING_S
    demand = read_load_log(path.parent / scenario.load_log.file, scenario.load_log, longest_s)
    if "duration_s" not in data:
        last_s = max([demand.rows[-1][0], *(event.at_s for event in scenario.events)])
        duration_s = min(last_s + SETTLING_S, MAX_DURATION_S)
        scenario = scenario.model_copy(update={"duration_s": duration_s})
    return ScenarioFile(scenario, demand)


def fitting_presets(plant: PlantFile, paired: bool = False) -> list[ScenarioFile]:
    scripts = map(load_scenario, presets("scenario"))
    fitting = [script for script in scripts if not script.scenario.misfit(plant.model, False)]
    return [script for script in fitting if paired or not script.scenario.needs_a_neighbour]
