"""`tailrace report`"""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firmware_bridge.errors import InputError
from plant_file.tables import PlantFile
from tailrace.commands.options import PLANT_HELP
from tailrace.files.plant import load_plant
from tailrace.files.record import Record, path_of, read_record, reading
from tailrace.files.text import read_text
from tailrace.files.toml import MAX_BYTES, locate
from tailrace.output.console import print_table
from tailrace.output.files import refuse_to_overwrite, replacing
from tailrace.processes.data_folder import default_folder

if TYPE_CHECKING:
    from studies.findings import Findings


def report(
    file: Annotated[str | None, typer.Argument(help="The same as --plant.")] = None,
    plant: Annotated[str | None, typer.Option(metavar="P", help=PLANT_HELP)] = None,
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="The data folder.")] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="F.html", help="The page to write.")
    ] = Path("commissioning.html"),
) -> None:
    """Write the commissioning record, as one page to print."""
    from tailrace.output import commissioning  # It brings in matplotlib.

    if not (name := plant or file):
        raise InputError("name the plant file, as in: tailrace report site.toml")
    path, loaded = locate(name, "plant"), load_plant(name)
    history, whole = (data or default_folder(None)) / "history.sqlite", read_record(path)
    record = Record(entries=[entry for entry in whole.entries if not entry.changed(loaded)])
    if changed := sorted({name for entry in whole.entries for name in entry.changed(loaded)}):
        print(f"Steps that were done before a change of {', '.join(changed)} do not count.")
    if data and not history.is_file():
        raise InputError(
            f"{data}: holds no history.sqlite. Give the folder that `tailrace run` used."
        )
    refuse_to_overwrite([path, path_of(path), history], [output])
    power, steps, lack = _from_history(history, loaded)
    with reading(path):
        sections = {
            "Wiring check": (
                commissioning.wiring(record.of("wiring")),
                "Run tailrace check with this file and --link, on the running plant.",
            ),
            "Calibration": (
                commissioning.calibration(record.of("calibration"), loaded),
                "Run tailrace calibrate.",
            ),
            "Tuning": (commissioning.tuning(record.of("tuning")), "Run tailrace tune with --link."),
            "Measured output": (power, lack or "Run the plant with its consumers on."),
            "Load steps": (
                steps,
                lack or "Switch a load of over 15 % while tailrace run is running.",
            ),
        }
        if loaded.battery or not loaded.ballast.fine_w:  # Such a plant is not tuned.
            del sections["Tuning"]
        if loaded.forebay:
            remedy = "Run tailrace valve with --level."
            sections["Level and valve"] = (commissioning.water(record.of("water")), remedy)
        tested = commissioning.safety(record.of("safety"), loaded)
        sections[commissioning.SAFETY] = (tested, "Make them, and run tailrace safety.")
    with replacing(output) as page:
        page.write(commissioning.as_page(loaded.name, read_text(path, MAX_BYTES), sections))
    rows = [(step, commissioning.state(section)) for step, (section, _) in sections.items()]
    print_table(f"Wrote {output}. Print it from a browser.", ("", ""), rows)
    print(commissioning.verdict(sections))


def _from_history(path: Path, file: PlantFile) -> "tuple[Findings | None, Findings | None, str]":
    """The output and the load steps, or else why there are none. The history is only read."""
    import sqlite3

    from api.storage.measured import was_simulated
    from tailrace.output import commissioning

    if not path.is_file():
        return None, None, "There is no history. Run the plant, or give its folder with --data."
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
            connection.row_factory = sqlite3.Row
            if was_simulated(connection):
                return (
                    None,
                    None,
                    "The history is of a simulated plant. Give the real one's --data.",
                )
            return (
                commissioning.output(connection, file),
                commissioning.load_steps(connection, file),
                "",
            )
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: cannot be read ({error}). Check its owner, or use sudo."
        ) from None
