"""Options that several commands share."""

import logging
from math import isfinite
from pathlib import Path
from typing import Annotated

import typer

from firmware_bridge.address import Address, parse_address
from firmware_bridge.errors import InputError
from tailrace.files.toml import locate, presets


def _positive(value: float | None) -> float | None:
    if value is not None and not (isfinite(value) and value > 0):
        raise typer.BadParameter("give a positive number of seconds.")
    return value


PLANT_HELP = "A preset (village, pico, lab, dc-bench) or a TOML file."
LAW, LAW_HELP = "FILE.py:NAME", "A control law of your own, in place of the built-in one."
Plant = Annotated[str, typer.Option(metavar="P", help=PLANT_HELP)]
Seed = Annotated[int, typer.Option(metavar="N", help="Seeds the sensor noise.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", "--report", metavar="F", help="Draw it: .html, .png, .svg or .pdf."),
]
Firmware = Annotated[
    Path | None, typer.Option(metavar="FILE.elf", help="Emulate a board that runs this firmware.")
]
Beside = Annotated[
    str | None, typer.Option(metavar="P", help="A simulated plant at the other end of the tie.")
]
BenchMode = Annotated[
    bool,
    typer.Option("--bench", help="The board has its strap fitted, and the host plays the plant."),
]
Duration = Annotated[
    float | None, typer.Option(metavar="S", callback=_positive, help="Stop after S seconds.")
]


def address_of(link: str) -> Address | None:
    """None for the simulated plant."""
    try:
        address = None if link == "sim" else parse_address(link)
    except ValueError as error:
        raise InputError(f"{error}.") from None
    if address and address.warning:
        logging.getLogger("tailrace").warning("Warning: %s.", address.warning)
    return address


def own_plant_file(plant: str) -> Path:
    """One that a command may change."""
    if plant in presets("plant"):
        raise InputError(
            f"{plant} is a preset. Make a file of it first: tailrace init --plant {plant}"
        )
    return locate(plant, "plant")
