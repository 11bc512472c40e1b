"""`tailrace simulate`"""

import json
import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from firmware_bridge.errors import InputError
from plant_file.cautions import cautions
from plant_file.tables import PlantFile
from simulator.plant.plant import Observer, Truth
from simulator.scenarios import closed_loop
from simulator.scenarios.scenario_file import ScenarioFile
from simulator.scenarios.trial import Result
from tailrace.commands.options import LAW, LAW_HELP, BenchMode, Beside, Firmware, Json, Plant, Seed
from tailrace.files.law import load_law, path_of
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
    laws: Annotated[list[str] | None, typer.Option("--law", metavar=LAW, help=LAW_HELP)] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Plot each --law beside the built-in one.")
    ] = False,
    beside: Beside = None,
) -> None:
    """Run a scenario faster than real time, and judge it."""
    laws = laws or []
    if compare and (every or csv or junit or controller is Switch.OFF or not laws):
        raise InputError(
            "--compare needs a --law, and takes no --all, --csv, --junit or --controller."
        )
    if laws[1:] and not compare:
        raise InputError("only --compare takes more than one --law. Add that.")
    if report and report.suffix.lower() in (".png", ".svg", ".pdf") and not compare:
        raise InputError(f"{report}: a report is a page. End its name in .html.")
    report = report or (Path("compare.html") if compare else None)
    if every and (csv or scenario):
        raise InputError("--all runs many scenarios. Drop --scenario and --csv, or --all.")
    plant_file = load_plant(plant)
    scripts = [load_scenario(scenario or "rejection")]
    if every:
        scripts = fitting_presets(plant_file, paired=bool(beside))
    logs = [script.demand.path for script in scripts if script.demand]
    inputs = [
        Path(plant),
        Path(scenario or ""),
        Path(beside or ""),
        firmware,
        *logs,
        *map(path_of, laws),
    ]
    files.refuse_to_overwrite(inputs, [csv, report, junit])
    run = partial(
        _simulate,
        plant_file,
        seed=seed,
        link=link,
        controller=controller is Switch.ON,
        firmware=firmware,
        bench=bench,
        beside=load_plant(beside) if beside else None,
    )
    if compare and report:
        raise typer.Exit(0 if _compare(plant_file, scripts[0], run, laws, report, as_json) else 1)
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
            observer = partial(_observe, observers, script.name, advance)
            results.append(run(script, observer=observer, law=load_law(laws[0]) if laws else None))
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


def _simulate(*arguments: Any, **options: Any) -> Result:
    with redirect_stdout(sys.stderr):  # What a law prints must not spoil the JSON.
        return closed_loop.simulate(*arguments, **options)


def _compare(
    file: PlantFile,
    script: ScenarioFile,
    run: Callable[..., Result],
    options: list[str],
    path: Path,
    as_json: bool,
) -> bool:
    from tailrace.output import comparison, report  # matplotlib is slow to import.

    runs, names = [], [each.rpartition(":")[2] for each in options]
    names = names if len({*names, "Tailrace"}) > len(names) else options
    laws = {"Tailrace": None, **dict(zip(names, map(load_law, options), strict=True))}
    for name, law in laws.items():
        trace = report.Trace(script.duration_on(file))
        runs.append(comparison.Run(name, run(script, observer=trace.add, law=law), trace))
    floors = comparison.floors_pct(file, script.scenario)
    comparison.save(path, file, runs, floors)
    passed = all(each.result.passed for each in runs[1:])
    if as_json:
        results = {each.name: each.result.to_dict() for each in runs}
        print(json.dumps({"passed": passed, "laws": results, "floors_pct": floors}))
    else:
        comparison.print_comparison(runs, floors)
        print(f"The plot is in {path}.")
    return passed


def _observe(
    observers: list[Observer], name: str, advance: Callable[[str, float], None], truth: Truth
) -> None:
    advance(name, truth.duration_s)
    for observer in observers:
        observer(truth)
