"""`tailrace study`. Each command imports its study late, which keeps scipy out of the loop."""

import json
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmware_bridge.errors import InputError
from firmware_bridge.nameplate import MAX_STAGES
from plant_file.tables import PlantFile
from simulator.plant.machines.dc import DcGenerator
from simulator.scenarios.scenario import Start
from tailrace.commands.options import PLANT_HELP, Json, Plant, Plot
from tailrace.files.plant import load_plant, load_plant_from
from tailrace.files.study import load_study
from tailrace.files.toml import locate, read_named, validate
from tailrace.output.files import refuse_to_overwrite

if TYPE_CHECKING:
    from studies.findings import Findings

app = typer.Typer(
    name="study",
    help="Answer a designer's question before anything is bought.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


class Grade(StrEnum):
    G1, G2, G3 = "G1", "G2", "G3"


def _number(flag: str, unit: str, low: float, high: float, text: str) -> Any:
    def check(value: float | None) -> float | None:
        if value is not None and not (isfinite(value) and low <= value <= high):
            raise typer.BadParameter(f"give a number from {low:g} to {high:.0f}.")
        return value

    return typer.Option(flag, metavar=unit, callback=check, help=text)


File = Annotated[str | None, typer.Argument(metavar="FILE", help="A TOML file or an example.")]
Link = Annotated[
    str, typer.Option(metavar="URL", help="Only its timing counts, as in modbus-rtu?baud=9600.")
]
POWER_FACTOR = _number("--power-factor", "PF", 0.1, 1, "The consumers', lagging.")


def _answer(
    name: str, inputs: list[Path], run: Callable[[], "Findings"], plot: Path | None, as_json: bool
) -> None:
    from studies.findings import StudyError
    from tailrace.output import findings as output

    refuse_to_overwrite([*inputs], [plot])
    try:
        findings = run()
    except StudyError as error:
        raise InputError(f"{inputs[0].name}: {error}.") from None
    if plot:
        output.plot(plot, f"{name}: {', '.join(path.stem for path in inputs)}", findings)
    if as_json:
        print(json.dumps(findings.to_dict()))
    else:
        output.print_findings(findings)
    raise typer.Exit(0 if findings.passed else 1)


@app.command()
def voltage(
    plant: Plant = "village",
    power: Annotated[float | None, _number("--power", "W", 0, 1e7, "The consumers'.")] = None,
    power_factor: Annotated[float | None, POWER_FACTOR] = None,
    frequency: Annotated[float | None, _number("--frequency", "HZ", 25, 100, "AC only.")] = None,
    emf: Annotated[float | None, _number("--emf", "V", 1, 5000, "DC only.")] = None,
    leading: Annotated[bool, typer.Option("--leading", help="The power factor leads.")] = False,
    tolerance: Annotated[float, _number("--tolerance", "PCT", 0.1, 50, "Of the voltage.")] = 5,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Does this plant need an AVR? Any of --power, --power-factor, --frequency or --emf asks for
    one point."""
    from studies.voltage import alternator, chopper

    file = load_plant(plant)
    model, generator, setpoint_v = file.model, file.generator, file.design.voltage_setpoint_v
    power_w = file.rating.power_w if power is None else power
    whole = all(option is None for option in (power, power_factor, frequency, emf))

    def run() -> "Findings":
        if isinstance(generator, DcGenerator):
            if power_factor or frequency or leading:
                raise InputError("a DC set has no --power-factor or --frequency. Try --emf.")
            if whole:
                return chopper.sweep(model, setpoint_v, generator.emf_v, tolerance)
            return chopper.one_point(model, setpoint_v, power_w, emf or generator.emf_v)
        if generator.kind == "induction":
            raise InputError("an induction generator takes no AVR. Try: tailrace study sizing")
        if emf:
            raise InputError("--emf is for a DC set. On this one, try --frequency.")
        if leading and not power_factor:
            raise InputError("--leading needs a --power-factor.")
        if whole:
            return alternator.sweep(model, tolerance)
        hertz = frequency or file.rating.frequency_hz or 0
        return alternator.one_point(model, power_w, power_factor or 1, hertz, leading)

    _answer("Voltage", [locate(plant, "plant")], run, plot, as_json)


@app.command()
def sizing(
    plant: Plant = "village",
    grade: Annotated[
        Grade, typer.Option("--class", case_sensitive=False, help="To meet.")
    ] = Grade.G3,
    deviation: Annotated[
        float | None, _number("--deviation", "PCT", 0.2, 15, "A peak in place of the class's.")
    ] = None,
    step: Annotated[float, _number("--step", "PCT", 1, 95, "The largest load step.")] = 90,
    stages: Annotated[int, _number("--stages", "N", 0, MAX_STAGES, "Switched stages.")] = 4,
    rpm: Annotated[
        float | None, _number("--rpm", "N", 10, 20000, "The flywheel's. Default: 4-pole speed.")
    ] = None,
    link: Link = "serial?baud=115200",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """How much ballast, in which stages, and how much flywheel?"""
    from studies.sizing.study import Wanted, study

    wanted = Wanted(grade.value, deviation, step, stages, link, rpm)
    path = locate(plant, "plant")

    def read(model: type[PlantFile], tables: dict[str, Any]) -> PlantFile:
        return validate(model, read_named(path) | tables, path)

    _answer("Sizing", [path], lambda: study(read, wanted), plot, as_json)


@app.command()
def parts(
    plant: Plant = "village",
    page: Annotated[
        Path | None,
        typer.Option("--report", "--plot", metavar="F.html", help="Write a page to print."),
    ] = None,
    as_json: Json = False,
) -> None:
    """What must I buy for this plant, and why?"""
    from studies.parts.study import study

    file = load_plant(plant)
    _answer("Parts", [locate(plant, "plant")], lambda: study(file, bool(page)), page, as_json)


@app.command()
def surge(plant: Plant = "crossflow", plot: Plot = None, as_json: Json = False) -> None:
    """How high does the head rise when the valve shuts, and how slowly must it shut?"""
    from studies.surge import study

    file = load_plant(plant)
    _answer("Surge", [locate(plant, "plant")], lambda: study(file.water), plot, as_json)


@app.command()
def dispatch(file: File = None, plot: Plot = None, as_json: Json = False) -> None:
    """What is the cheapest split among units and areas?"""
    from studies.dispatch import DispatchFile, study

    loaded, path = load_study("dispatch", DispatchFile, file)
    _answer("Dispatch", [path], lambda: study(loaded), plot, as_json)


@app.command()
def grid(file: File = None, plot: Plot = None, as_json: Json = False) -> None:
    """What happens when plants are tied into a mini-grid?"""
    from studies.grid.plants import study
    from studies.grid.settings import GridFile

    loaded, path = load_study("grid", GridFile, file)
    plants = partial(load_plant_from, path.parent)
    _answer("Grid", [path], lambda: study(loaded, plants), plot, as_json)


@app.command()
def aggregate(file: File = None, plot: Plot = None, as_json: Json = False) -> None:
    """Which single equivalent stands for these units?"""
    from studies.aggregate import AggregateFile, study

    loaded, path = load_study("aggregate", AggregateFile, file)
    _answer("Equivalent", [path], lambda: study(loaded), plot, as_json)


@app.command()
def resonance(
    file: File = None,
    xc: Annotated[float | None, _number("--xc", "PU", 0, 10, "The series capacitor's.")] = None,
    power: Annotated[float | None, _number("--power", "PU", 0, 1.5, "Each machine's.")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Will a series capacitor or a stabiliser twist this shaft, and what cures it?"""
    from studies.resonance.settings import ResonanceFile
    from studies.resonance.study import study

    loaded, path = load_study("resonance", ResonanceFile, file)
    data = (loaded if xc is None else loaded.at(xc)).model_dump()
    for machine in data["machines"] * (power is not None):
        machine["power_pu"] = power
    _answer("Resonance", [path], lambda: study(validate(ResonanceFile, data, path)), plot, as_json)


@app.command()
def modes(
    file: Annotated[
        str | None, typer.Argument(metavar="SHAFT", help="A file or an example.")
    ] = None,
    plant: Annotated[str | None, typer.Option(metavar="P", help=PLANT_HELP)] = None,
    load: Annotated[float, _number("--load", "PCT", 0, 1000, "Of the rated power.")] = 50,
    power_factor: Annotated[float, POWER_FACTOR] = 1,
    link: Link = "serial?baud=115200",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Will it hunt, or twist its shaft? Give a --plant, a shaft, or both."""
    from studies.modes import shaft
    from studies.modes.study import study

    masses, inputs = None, []
    if file:
        masses, path = load_study("modes", shaft.ShaftFile, file)
        inputs.append(path)
    if masses and not plant:
        return _answer("Modes", inputs, lambda: shaft.study(masses, None), plot, as_json)
    loaded, start = load_plant(plant or "village"), Start(load_pct=load, power_factor=power_factor)
    inputs.insert(0, locate(plant or "village", "plant"))
    return _answer("Modes", inputs, lambda: study(loaded, start, link, masses), plot, as_json)
