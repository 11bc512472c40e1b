"""`tailrace replay`"""

import json
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import ValidationError

from controller.controller import Controller
from controller.kinds.design import Design
from controller.law.allocation import Allocator
from controller.memory import LAW_VERSION
from firmware_bridge.errors import InputError
from firmware_bridge.messages import Command
from firmware_bridge.registers import encode_command
from plant_file.tables import PlantFile
from tailrace.commands.options import Json, Plot
from tailrace.files.text import read_text
from tailrace.files.toml import validate
from tailrace.output import files

if TYPE_CHECKING:
    from api.storage.records import Record

MAX_BYTES = 20_000_000


def replay(
    file: Annotated[Path, typer.Argument(help="A record from the data folder's faults folder.")],
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Feed a fault record through the controller, and compare the commands."""
    files.refuse_to_overwrite([file], [plot])
    record = _read(file)
    design = validate(PlantFile, record.plant, file).design
    replayed, differing = None, []
    if record.law == LAW_VERSION:
        replayed = _rerun(record, design, file)
        steps = zip(record.time_s, record.commands, replayed, strict=True)
        differing = [t for t, then, now in steps if encode_command(then) != encode_command(now)]
    verdict = _verdict(record, replayed is not None, differing)
    if plot:
        _draw(plot, record, design, replayed, verdict)
    if as_json:
        found = {
            "replayed": replayed is not None,
            "matches": None if replayed is None else not differing,
            "samples": len(record.samples),
            "differing": len(differing),
        }
        print(json.dumps(found | {"trip": record.code, "message": record.message}))
    else:
        first_s, last_s = record.time_s[0], record.time_s[-1]
        print(f"Trip: {record.message!r}, from {first_s:.1f} s to {last_s:+.1f} s.")
        print(verdict)
    raise typer.Exit(1 if differing else 0)


def _rerun(record: "Record", design: Design, path: Path) -> list[Command]:
    from api.storage.records import MEMORY

    try:
        controller = Controller(design, memory=MEMORY.validate_python(record.memory))
        replayed = []
        for index, sample in enumerate(record.samples):
            controller.orders = record.orders.get(index, controller.orders)
            replayed.append(controller.step(sample))
    except (ArithmeticError, LookupError, ValueError):
        raise InputError(f"{path}: its parts do not fit together. Fetch it again.") from None
    return replayed


def _verdict(record: "Record", replayed: bool, differing: list[float]) -> str:
    count = len(record.samples)
    if not replayed:
        age = "an earlier" if record.law < LAW_VERSION else "a later"
        return (
            f"The record was made under {age} control law. This Tailrace cannot rerun that law, "
            f"so its {count} commands were not compared."
        )
    if differing:
        return (
            f"{len(differing)} of {count} commands differ, the first at {differing[0]:g} s. "
            f"Tailrace {record.tailrace} made the record, and another version may decide otherwise."
        )
    return f"All {count} commands match."


def _read(path: Path) -> "Record":
    from api.storage.records import Record  # Slow to import.

    try:
        record = Record.model_validate_json(read_text(path, MAX_BYTES))
    except ValidationError as error:
        first = error.errors()[0]
        if first["loc"] == ("version",):
            raise InputError(f"{path}: has a later format. Upgrade Tailrace to read it.") from None
        flaw = ": ".join([*map(str, first["loc"][:1]), first["msg"]])
        raise InputError(
            f"{path}: is not a whole fault record ({flaw}). "
            "Take one from the data folder's faults folder."
        ) from None
    if not record.samples:
        raise InputError(f"{path}: holds no samples. Fetch it again.")
    if not len(record.samples) == len(record.time_s) == len(record.commands):
        raise InputError(f"{path}: its parts do not fit together. Fetch it again.")
    return record


def _draw(
    path: Path, record: "Record", design: Design, replayed: list[Command] | None, verdict: str
) -> None:
    from tailrace.output import report  # matplotlib is slow to import.

    def line(label: str, name: str) -> report.Series:
        return label, record.time_s, [getattr(sample, name) for sample in record.samples]

    def duty(label: str, commands: list[Command]) -> report.Series:
        power, total_w = Allocator(design.ballast).power_w, design.ballast.total_w
        duties = [100 * power(command.fine_duty, command.stages) / total_w for command in commands]
        return label, record.time_s, duties

    duties = [duty("Recorded", record.commands)]
    if replayed:
        duties.append(duty("Replayed", replayed))
    panels: list[report.Panel] = [
        ("Frequency, Hz", [line("", "frequency_hz")]),
        ("Voltage, V", [line("", "voltage_v")]),
        ("Power, W", [line("Consumers", "consumer_w"), line("Ballast", "ballast_w")]),
        ("Command, %", duties),
    ]
    if not design.rating.frequency_hz:
        del panels[0]
    figure = report.draw(panels, "Time from the trip, s")
    report.save(path, figure, f"Trip: {record.message}", f"<p>{escape(verdict)}</p>\n")
