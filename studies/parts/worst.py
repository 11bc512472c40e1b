"""The highest voltage that one failure can put on a plant's parts."""

from typing import Any

from plant_file.tables import PlantFile
from simulator.plant.machines.dc import DcGenerator
from simulator.plant.plant import Truth
from simulator.scenarios.closed_loop import simulate
from simulator.scenarios.scenario import Scenario
from simulator.scenarios.scenario_file import ScenarioFile

# No AC part is rated under this, over the rated voltage. It is that of a set that overspeeds.
LEAST_PU = 1.56
# No owner's file is true, and least of all before the plant is tuned.
MARGIN, UNTUNED_MARGIN = 1.1, 1.25
# A set whose water stays on is near its runaway speed by then.
WATCH_S = 20


def worst_v(file: PlantFile) -> float:
    """As the consumers go, the whole ballast fails, or the AVR sticks at its ceiling."""
    if isinstance(file.generator, DcGenerator):
        return file.generator.emf_v * file.turbine.runaway_ratio
    elements = ["fine"] * bool(file.ballast.fine_w) + [*range(1, len(file.ballast.stages) + 1)]
    failures: list[dict[str, Any]] = [{"burnt_open": elements}]
    failures += [{"avr": "full"}] * (file.avr.kind != "none")
    trace: list[Truth] = []
    for faults in failures:
        events = [{"at_s": 0.5, "load_pct": 0, "faults": faults}]
        script = Scenario.model_validate({"duration_s": WATCH_S, "events": events})
        simulate(file, ScenarioFile(script, None), observer=trace.append)
    margin = UNTUNED_MARGIN if file.design.unknowns() else MARGIN
    return max(LEAST_PU * file.rating.voltage_v, margin * max(truth.voltage_v for truth in trace))
