"""The course of `tailrace tune`: measure, draft the file, try it on the plant, and predict."""

import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from commissioning.tuning.confirmation import TOLERANCE, mismatch
from commissioning.tuning.experiment import Experiment, Trace
from commissioning.tuning.identify import Findings, fitted, identify
from controller.law.gains import FASTEST_DELAY
from controller.realtime.board_settings import board_settings
from firmware_bridge.address import Address
from firmware_bridge.errors import InputError
from plant_file.tables import PlantFile
from simulator.scenarios import setups, steps
from simulator.scenarios.scenario import Start
from tailrace.files.rewrite import rewritten
from tailrace.files.scenario import load_scenario
from tailrace.files.toml import validate

USUAL_DURATION_S = 75.0


@dataclass
class Tuning:
    """With a `problem`, the text must not be written."""

    trace: Trace
    found: Findings
    text: str
    problem: str | None = None
    mismatch: float | None = None
    before: dict[str, Any] | None = None
    after: dict[str, Any] | None = None


@contextmanager
def experiment_on(
    file: PlantFile, address: Address | None, seed: int, progress: Callable[[str, float], None]
) -> Iterator[Experiment]:
    design = file.design
    if not address:
        setup = setups.virtual(file, Start(), seed, None)
        yield Experiment(
            design, setup.settings, setup.connect(), setup.clock, setup.pause, progress
        )
        return
    settings = board_settings(design, *address.timing)
    with closing(address.connect()) as board:
        yield Experiment(design, settings, board, time.perf_counter, time.sleep, progress)


def tuned(
    file: PlantFile, text: str, path: Path, experiment: Experiment, address: Address | None
) -> Tuning:
    trace = experiment.run()
    found = identify(file.design, trace)
    result = Tuning(trace, found, rewritten(text, file, found))
    try:
        new = validate(PlantFile, {"name": file.name} | tomllib.loads(result.text), path)
    except InputError as error:
        result.problem = f"As measured, the plant is not fit to run. {error}"
        return result
    modelled = None
    if address and address.byte_s and trace.delay > FASTEST_DELAY:
        modelled = replace(address, scheme=address.scheme.removesuffix("-tcp"), target="")
    if found.inertia_s:
        trial = experiment.trial(new.design)
        trial_s = (trial[1][-1][0] - trace.everything[-1][0]) * file.design.half_cycle_s
        result.trace = replace(trace, duration_s=trace.duration_s + trial_s)
        result.mismatch = mismatch(file, new, trial, modelled)
        if result.mismatch > TOLERANCE:
            result.problem = (
                f"the last trial was {result.mismatch:.0%} from the model, so nothing is written. "
                "Try at a time of steady load, and check [generator] against the data sheet."
            )
            return result
    result.before, result.after = (_prediction(each, new, modelled) for each in (file, new))
    return result


def _prediction(believed: PlantFile, true: PlantFile, address: Address | None) -> dict[str, Any]:
    """The rejection of the measured plant under this file's gains, with the peak of either step."""
    scenarios = [load_scenario(name) for name in ("rejection", "acceptance")]
    rejection, acceptance = steps.expected(believed, true.model, scenarios, address).values()
    peak = "peak_deviation_pct"
    return rejection | {peak: max(rejection[peak], acceptance[peak])}


def curves(file: PlantFile, trace: Trace) -> dict[str, list[float]] | None:
    """The frequency's answer to the ballast in dB, as measured and as fitted."""
    if file.design.regulates_voltage or not (found := fitted(file.design, trace)):
        return None
    both = {"Measured": found.response.answers[0], "Fitted": found.fitted[0]}
    sizes = {key: (20 * np.log10(abs(x))).round(2).tolist() for key, x in both.items()}
    return {"hertz": found.response.hertz.round(3).tolist()} | sizes


def plot(file: PlantFile, trace: Trace, path: Path) -> None:
    from tailrace.output import report  # It brings in matplotlib.

    found, panels = fitted(file.design, trace), []
    assert found
    hertz = found.response.hertz.tolist()
    for row, name in enumerate(("Frequency", "Voltage")):
        both = {"Measured": found.response.answers[row], "Fitted": found.fitted[row]}
        sizes = [(key, hertz, (20 * np.log10(abs(x))).tolist()) for key, x in both.items()]
        angles = [(key, hertz, np.angle(-x, deg=True).tolist()) for key, x in both.items()]
        panels += [(f"{name}, dB", sizes), (f"{name}, degrees", angles)]
    figure = report.draw(panels, "The ballast's swing, Hz")
    figure.axes[-1].set_xscale("log")
    report.save(path, figure, f"{file.name}: the response to the ballast")
