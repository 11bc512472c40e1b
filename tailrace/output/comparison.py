"""Control laws side by side: their figures, and one plot of them all."""

from html import escape
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from controller.law.gains import FASTEST_DELAY, REFLEX_DELAY
from plant_file.tables import PlantFile
from simulator.scenarios.figures import Figures
from simulator.scenarios.scenario import Scenario
from simulator.scenarios.steps import floor_pct
from simulator.scenarios.trial import OVERRIDDEN, Result
from tailrace.output import report
from tailrace.output.console import print_law_failures, print_table

HEADER = ("Law", "Peak", "Recovery", "∫|error|", "Overridden", "Verdict")
FLOORS = {"Floor, on a host": FASTEST_DELAY, "Floor, with a reflex": REFLEX_DELAY}


class Run(NamedTuple):
    name: str
    result: Result
    trace: report.Trace


def floors_pct(file: PlantFile, scenario: Scenario) -> dict[str, float]:
    """For its largest step of load. Only a speed has a floor."""
    events = sorted(scenario.events, key=lambda event: event.at_s)
    loads = [min(x.load_pct, 100) for x in (scenario.start, *events) if x.load_pct is not None]
    steps_pu = [(b - a) / 100 for a, b in pairwise(loads) if a != b and min(a, b) >= 0]
    if file.design.regulates_voltage or not steps_pu:
        return {}
    return {
        name: max(floor_pct(file.model, step, delay, both_ways=False) for step in set(steps_pu))
        for name, delay in FLOORS.items()
    }


def _row(run: Run) -> tuple[str, ...]:
    held: Figures = getattr(run.result.verdict, run.result.held)
    checks = run.result.verdict.checks
    if "law" in run.result.alarms:  # The figures would be the board's.
        return (run.name, *[""] * 4, "FAIL")
    return (
        run.name,
        f"{held.peak_deviation_pct:.2f} %",
        "never" if held.recovery_s is None else f"{held.recovery_s:.2f} s",
        f"{held.error_integral_pct_s:.2f} %·s",
        next((f"{c.measured:.3g} %" for c in checks if c.name == OVERRIDDEN), ""),
        "pass" if run.result.passed else "FAIL",
    )


def _rows(runs: list[Run], floors: dict[str, float]) -> list[tuple[str, ...]]:
    return [*map(_row, runs), *((name, f"{pct:.2f} %", *[""] * 4) for name, pct in floors.items())]


def _title(runs: list[Run]) -> str:
    result = runs[0].result
    return f"{result.plant}, {result.scenario}: the {result.held}"


def _misses(runs: list[Run]) -> list[str]:
    missed = {run.name: [c.name for c in run.result.verdict.checks if not c.passed] for run in runs}
    lines = [f"{name} fails on: {', '.join(checks)}." for name, checks in missed.items() if checks]
    overrides = ((run.name, run.result.alarms.get("override")) for run in runs)
    return lines + [f"{name}: {why}." for name, why in overrides if why]


def print_comparison(runs: list[Run], floors: dict[str, float]) -> None:
    print_table(_title(runs), HEADER, _rows(runs, floors))
    for line in _misses(runs):
        print(line)
    print_law_failures(run.result for run in runs)


def save(path: Path, file: PlantFile, runs: list[Run], floors: dict[str, float]) -> None:
    quantities = {"Rotor's frequency, Hz": "frequency_hz"} if file.rating.frequency_hz else {}
    quantities |= {"Voltage, V": "voltage_v", "Ballast, W": "ballast_w"}
    panels = [
        (y, [run.trace.series(run.name, key) for run in runs]) for y, key in quantities.items()
    ]
    figure = report.draw(panels)
    top = figure.axes[0]
    for (name, pct), style in zip(floors.items(), ("--", ":"), strict=False):
        for sign in (1, -1):
            hertz = (file.design.frequency_setpoint_hz or 0) * (1 + sign * pct / 100)
            top.axhline(hertz, color="grey", linestyle=style, lw=1, label=name * (sign > 0))
        top.legend(loc="upper right", fontsize="small")
    rows = "".join(
        f'<tr class="{row[-1]}"><td>{"</td><td>".join(map(escape, row))}</td></tr>\n'
        for row in _rows(runs, floors)
    )
    body = f"<table>\n<tr><th>{'</th><th>'.join(HEADER)}</th></tr>\n{rows}</table>\n"
    body += "".join(f"<p>{escape(line)}</p>\n" for line in _misses(runs))
    report.save(path, figure, _title(runs), body)
