"""`tailrace valve`"""

import json
import time
import tomllib
from contextlib import closing
from typing import Annotated

import typer

from commissioning.valve import ValveTest
from controller.controller import Controller
from controller.realtime.board_settings import board_settings
from controller.realtime.loop import Loop
from firmware_bridge.errors import InputError
from plant_file.tables import PlantFile
from tailrace.commands.options import Json, address_of, own_plant_file
from tailrace.files.plant import load_plant
from tailrace.files.record import keep
from tailrace.files.text import read_text
from tailrace.files.toml import MAX_BYTES, validate
from tailrace.output.console import print_table
from tailrace.output.files import rewrite_keeping_backup

NAMES = {"sensor_zero_m": "The sensor's zero, m", "stroke_s": "The valve's stroke, s"}


def valve(
    plant: Annotated[str, typer.Option(metavar="FILE", help="The plant file to change.")],
    link: Annotated[str, typer.Option(metavar="URL", help="The board, on a running plant.")],
    level: Annotated[
        float | None, typer.Option(metavar="M", help="The forebay's level now, by a ruler.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure the level sensor's zero and the flow valve's stroke, and write them to the file."""
    from tailrace.files.rewrite import with_values  # It brings in tomlkit.

    path, file, address = own_plant_file(plant), load_plant(plant), address_of(link)
    if not (address and file.forebay):
        raise InputError("valve needs a real board's --link, and a plant file with a [forebay].")
    timed = file.flow_valve and not file.water.pace.pause_s
    if level is None and not timed:
        raise InputError(
            "give --level, as read on a ruler. Jets, and a valve that is moved in steps, must be "
            "timed by hand."
        )
    settings, tables = board_settings(file.design, *address.timing), {}
    with closing(address.connect()) as board:
        test = ValveTest(Loop(board, Controller(file.design), settings), time.perf_counter)
        if level is not None:
            tables["forebay"] = {"sensor_zero_m": round(level - test.level_m(), 3)}
        if timed:
            tables["flow_valve"] = {"stroke_s": round(test.stroke_s(), 1)}
    found = {key: value for values in tables.values() for key, value in values.items()}
    before = {key: getattr(getattr(file, name), key) for name in tables for key in tables[name]}
    if level is not None:  # Or its default would move with the zero.
        tables["forebay"]["sensor_span_m"] = file.forebay.span_m
    text = with_values(read_text(path, MAX_BYTES), tables)
    validate(PlantFile, tomllib.loads(text), path)
    rewrite_keeping_backup(path, text)
    rows = [(NAMES[key], f"{before[key]:g}", f"{value:g}") for key, value in found.items()]
    keep(path, "water", link, {"rows": rows})
    if as_json:
        print(json.dumps(found))
        return
    print_table(file.name, ("", "In the file", "Measured"), rows)
    print(f"Wrote {path}, and kept {path}.bak. `tailrace run` gives the board the new values.")
    if level is None:
        print("The sensor's zero was not measured. For that, add --level.")
