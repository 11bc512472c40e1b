"""`tailrace simulate`"""

import json
import sys
from collections.abc import Callable
from contextlib import ExitStack
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from firmware_bridge.errors import InputError
from plant_file.cautions import cautions
from simulator.plant.plant import Observer, Truth
from simulator.scenarios import closed_loop
from tailrace.commands.options import BenchMode, Firmware, Json, Plant, Seed
from tailrace.files.plant import load_plant
from tailrace.files.scenario import fitting_presets, load_scenario
from tailrace.output import files
from tailrace.output.console import print_summary, print_verdict, progress


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


def simulate(
    plant: Plant = "village",
    scenario: Annotated[
        str | None,
        typer.Option(metavar="S", help="A preset or a TOML file. By default, rejection."),
    ] = None,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(metavar="F", help="Write each half-cycle.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="F", help="Write an HTML report.")] = None,
    junit: Annotated[Path | None, typer.Option(metavar="F", help="Write JUnit XML.")] = None,
    seed: Seed = 0,
    link: Annotated[
        str, typer.Option(metavar="URL", help="Model a link's timing, as in modbus-rtu?baud=9600.")
    ] = "sim",
    controller: Annotated[
        Switch, typer.Option(help="With off, the ballast stays off and nothing trips.")
    ] = Switch.ON,
    firmware: Firmware = None,
    bench: BenchMode = False,
    every: Annotated[
        bool, typer.Option("--all", help="Run every preset that fits the plant.")
    ] = False,
) -> None:
    """Run a scenario faster than real time, and judge it."""
    if every and (csv or scenario):
        raise InputError("--all runs many scenarios. Drop --scenario and --csv, or --all.")
    plant_file = load_plant(plant)
    scripts = fitting_presets(plant_file) if every else [load_scenario(scenario or "rejection")]
    logs = [script.demand.path for script in scripts if script.demand]
    inputs = [Path(plant), Path(scenario or ""), firmware, *logs]
    files.refuse_to_overwrite(inputs, [csv, report, junit])
    run = partial(
        closed_loop.simulate,
        plant_file,
        seed=seed,
        link=link,
        controller=controller is Switch.ON,
        firmware=firmware,
        bench=bench,
    )
    results, sections = [], []
    with ExitStack() as stack:
        csv_file, report_file, junit_file = (
            path and stack.enter_context(files.replacing(path)) for path in (csv, report, junit)
        )
        durations_s = [script.duration_on(plant_file) for script in scripts]
        advance = stack.enter_context(progress(sum(durations_s)))
        for script, duration_s in zip(scripts, durations_s, strict=True):
            observers: list[Observer] = [files.csv_writer(csv_file)] if csv_file else []
            if report_file:
                from tailrace.output import report as html  # matplotlib is slow to import.

                trace = html.Trace(duration_s)
                observers.append(trace.add)
            results.append(run(script, observer=partial(_observe, observers, script.name, advance)))
            if report_file:
                sections.append(html.section(results[-1], script.scenario.description, trace))
        if report_file:
            report_file.write(html.page(plant_file.name, "".join(sections)))
        if junit_file:
            junit_file.write(files.junit(results))
    passed = all(result.passed for result in results)
    if as_json:
        each = [result.to_dict() for result in results]
        print(json.dumps({"passed": passed, "results": each} if every else each[0]))
    elif every:
        print_summary(results)
    else:
        print_verdict(results[0])
    if not passed:
        for warning in cautions(plant_file):
            print(f"Warning: {warning}.", file=sys.stderr)
    raise typer.Exit(0 if passed else 1)


def _observe(
    observers: list[Observer], name: str, advance: Callable[[str, float], None], truth: Truth
) -> None:
    advance(name, truth.duration_s)
    for observer in observers:
        observer(truth)
