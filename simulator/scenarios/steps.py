"""A large step of the load at its worst instant, and the floor that no controller could beat."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from firmware_bridge.address import Address
from simulator.plant.loads import Load
from simulator.plant.plant import Outputs, Plant, Truth
from simulator.plant.settings import PlantModel
from simulator.scenarios import setups
from simulator.scenarios.closed_loop import closed_loop
from simulator.scenarios.described import Described
from simulator.scenarios.figures import FREQUENCY_BAND_PCT
from simulator.scenarios.scenario import Event, Scenario, Start
from simulator.scenarios.scenario_file import ScenarioFile
from simulator.scenarios.trial import Trial

STEP_PCT, INSTANTS, GAP_S, WATCH_S = 90, 5, 3.0, 0.5


class Answer(NamedTuple):
    """The worst of each, in per cent of the rotor's speed, and in seconds to stay within 0.5 %."""

    rejection_pct: float
    acceptance_pct: float
    recovery_s: float

    @property
    def peak_pct(self) -> float:
        return max(self.rejection_pct, self.acceptance_pct)


def floor_pct(model: PlantModel, step_pu: float, delay: int, both_ways: bool = True) -> float:
    """The peak of the rotor's speed, if the ballast answers exactly, `delay` half-cycles late."""
    rated_hz, peak = model.rating.frequency_hz or 0.0, 0.0
    for change in (step_pu, -step_pu)[: 1 + both_ways]:
        plant = Plant(model)
        plant.consumers.demand_pu = max(-change, 0)
        ballast = plant.settle(rated_hz, model.rating.voltage_v)
        plant.consumers.demand_pu += change
        for count in range(round(2 * rated_hz * WATCH_S)):
            plant.last_ballast = None  # All phases switch at once.
            load = Load(max(ballast - change * (count >= delay), 0))
            truth = plant.advance(0.5 / rated_hz, Outputs(0, 0, None, 0xFF, True), load)
            peak = max(peak, abs(truth.frequency_hz / rated_hz - 1))
    return 100 * peak


def step_at_each_instant(
    trial: Trial, half_s: float, instants: int, gap_s: float, host: Literal["off"] | None = None
) -> list[float]:
    """Adds a rejection and an acceptance at instants spread over a half-cycle.

    The list that it returns gets each step's time as the trial runs.
    """
    times_s: list[float] = []

    def at_a_crossing(truth: Truth) -> None:
        count = len(times_s)
        if count < 2 * instants and truth.time_s > gap_s * (count + 0.2):
            times_s.append(truth.time_s + half_s * (1 + (count // 2 + 0.01) / instants))
            trial.playback.add(Event(at_s=times_s[-1], load_pct=STEP_PCT * (count % 2), host=host))

    trial.observers.append(at_a_crossing)
    return times_s


def answer_to(steps_s: Sequence[float], trace: Sequence[Truth], setpoint_hz: float) -> Answer:
    peaks, recoveries = [], []
    for start_s, end_s in pairwise([*steps_s, trace[-1].time_s]):
        errors = {
            truth.time_s - start_s: abs(100 * truth.frequency_hz / setpoint_hz - 100)
            for truth in trace
            if start_s < truth.time_s < end_s
        }
        peaks.append(max(errors.values()))
        outside = (time_s for time_s, error in errors.items() if error > FREQUENCY_BAND_PCT)
        recoveries.append(max(outside, default=0))
    return Answer(max(peaks[::2]), max(peaks[1::2]), max(recoveries))


def worst_steps(believed: Described, true: PlantModel, address: Address | None = None) -> Answer:
    """Of a plant whose ballast holds its frequency, under the gains of a file."""
    scenario = Scenario(duration_s=GAP_S * (2 * INSTANTS + 0.5), start=Start(load_pct=STEP_PCT))
    setup = setups.virtual(believed, scenario.start, 0, address, true)
    trace: list[Truth] = []
    trial = Trial(believed, setup.plant, (scenario, []), trace.append)
    steps_s = step_at_each_instant(trial, believed.design.half_cycle_s, INSTANTS, GAP_S)
    closed_loop(believed, setup, trial)
    return answer_to(steps_s, trace, believed.design.frequency_setpoint_hz or 0.0)


def expected(
    believed: Described,
    true: PlantModel,
    scenarios: Sequence[ScenarioFile],
    address: Address | None = None,
) -> dict[str, dict[str, Any]]:
    """The held value in a rejection and an acceptance. A speed's peak is the worst instant's."""
    on_speed, found = not believed.design.regulates_voltage, {}
    worst = worst_steps(believed, true, address) if on_speed else None
    for index, scenario in enumerate(scenarios):
        script = scenario.on(believed)
        setup = setups.virtual(believed, script[0].start, 0, address, true)
        trial = Trial(believed, setup.plant, script)
        closed_loop(believed, setup, trial)
        run = trial.result().to_dict()
        figures = run["frequency" if on_speed else "voltage"] | {"passed": run["passed"]}
        if worst:
            figures["peak_deviation_pct"] = max(
                figures["peak_deviation_pct"], round(worst[index], 4)
            )
        found[scenario.name] = figures
    return found
