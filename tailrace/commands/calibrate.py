"""`tailrace calibrate`"""

import json
import sys
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Annotated, Any

import typer

from commissioning.calibration import (
    OF_B_AND_C,
    QUANTITIES,
    Quantity,
    board_values,
    is_close,
)
from commissioning.listening import Heard, listen
from commissioning.wiring import LIVE_PU
from controller.controller import Learnt
from controller.oversight.advice import CHECKS
from controller.realtime.board_settings import adapted, board_settings, lacking_headroom
from controller.realtime.takeover import mismatch
from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.link import Link
from firmware_bridge.messages import Capability
from plant_file.tables import PlantFile
from tailrace.commands.options import Json, address_of, own_plant_file
from tailrace.files.plant import load_plant
from tailrace.files.record import keep
from tailrace.files.text import read_text
from tailrace.files.toml import MAX_BYTES, validate
from tailrace.output.console import print_table
from tailrace.output.files import rewrite_keeping_backup

LISTEN_S, ADOPT_S = 2.0, 1.0


def _meter(unit: str, text: str) -> Any:
    return typer.Option(metavar=unit, help=f"The meter's {text}.")


def calibrate(
    plant: Annotated[str, typer.Option(metavar="FILE", help="The plant file to change.")],
    link: Annotated[str, typer.Option(metavar="URL", help="The board, on a running plant.")],
    voltage: Annotated[float | None, _meter("V", "voltage, from phase A to neutral")] = None,
    frequency: Annotated[float | None, _meter("HZ", "frequency")] = None,
    ballast_current: Annotated[float | None, _meter("A", "ballast current, in phase A")] = None,
    consumer_current: Annotated[float | None, _meter("A", "consumer current, in phase A")] = None,
    supply: Annotated[float | None, _meter("V", "reading of the board's 5 V")] = None,
    voltage_b: Annotated[float | None, _meter("V", "voltage of phase B, on a Mega")] = None,
    voltage_c: Annotated[float | None, _meter("V", "voltage of phase C, on a Mega")] = None,
    ballast_current_b: Annotated[float | None, _meter("A", "ballast current in phase B")] = None,
    ballast_current_c: Annotated[float | None, _meter("A", "ballast current in phase C")] = None,
    as_json: Json = False,
) -> None:
    """Make the board agree with a meter. With no readings given, it asks for each."""
    from tailrace.files.rewrite import with_values  # It brings in tomlkit.

    path, file, address = own_plant_file(plant), load_plant(plant), address_of(link)
    if not address:
        raise InputError("calibrate needs a real board. Give its --link.")
    given = (voltage, frequency, ballast_current, consumer_current, supply)
    more = (voltage_b, voltage_c, ballast_current_b, ballast_current_c)
    meters = {name: v for name, v in zip(QUANTITIES, given + more, strict=True) if v is not None}
    with closing(address.connect()) as board:
        session = Session(file, board, address.timing, time.perf_counter)
        ratios = session.compare(meters) if meters else dict(_ask(session))
        if not ratios:
            raise InputError("no reading was given, so nothing has changed. See calibrate --help.")
        values = session.values(ratios)
        text = with_values(read_text(path, MAX_BYTES), {"board": values})
        calibrated = validate(PlantFile, {"name": file.name} | tomllib.loads(text), path)
        rewrite_keeping_backup(path, text)
        session.give(calibrated)
    errors = {QUANTITIES[name].name: 1 / ratio - 1 for name, ratio in ratios.items()}
    keep(path, "calibration", link, {"errors": errors, "board": values})
    if as_json:
        print(json.dumps({"ratios": ratios, "board": values}))
        return
    rows = [(name, f"{error:+.2%}") for name, error in errors.items()]
    print_table(file.name, ("", "The board was off by"), rows)
    print(f"Wrote {path}, and kept {path}.bak. The board has the new values.")
    if not all(map(is_close, errors.values())):
        print("To confirm them, run calibrate again with fresh readings of the meter.")


class Session:
    """The board goes on regulating alone. Only its settings are written."""

    def __init__(
        self, file: PlantFile, link: Link, timing: tuple[float, float], clock: Callable[[], float]
    ):
        self.design, self._link, self._timing, self._clock = file.design, link, timing, clock
        self.heard = listen(link, 0.2, clock)
        last = self.heard.last
        if last.host_in_control:
            raise RunError("another host is in control of the board. Stop that first.")
        if not last.can(Capability.SETTINGS):
            raise RunError("this device is not Tailrace's board. Calibrate it as its maker says.")
        if last.tripped or last.voltage_v < LIVE_PU * file.rating.voltage_v:
            raise RunError(
                "the plant is not running. Start it with `tailrace run`, end that, and calibrate."
            )
        if last.settings_crc != self._settings(file).crc:
            if far := mismatch(file.design, last):
                raise RunError(f"{far}. {CHECKS['mismatch']}")
            self.give(file)
        self._before = self._settings(file)

    def hear(self) -> Heard:
        self.heard = listen(self._link, LISTEN_S, self._clock)
        return self.heard

    def compare(self, meters: dict[str, float]) -> dict[str, float]:
        heard = self.hear()
        return {name: QUANTITIES[name].ratio(v, heard, self.design) for name, v in meters.items()}

    def values(self, ratios: dict[str, float]) -> dict[str, float]:
        if "frequency" in ratios and not self.heard.last.has_reflex:
            raise InputError("this firmware cannot trim its clock. Flash it, or drop --frequency.")
        bandgap_v = self.heard.details[-1].bandgap_v if self.heard.details else 0.0
        values = board_values(ratios, self.design, self._before, bandgap_v)
        scale_v = values.get("voltage_full_scale_v")
        if scale_v and (why := lacking_headroom(self.design, scale_v)):
            raise InputError(f"{why}. Nothing was changed.")
        return values

    def give(self, file: PlantFile) -> None:
        settings = self._settings(file)
        for _ in range(3):
            self._link.configure(settings)
            if listen(self._link, ADOPT_S, self._clock).last.settings_crc == settings.crc:
                return
        raise RunError(
            "the board has not taken the file's settings. `tailrace run` sends them too."
        )

    def _settings(self, file: PlantFile) -> BoardSettings:
        nominal = board_settings(file.design, *self._timing)
        last = self.heard.last
        return adapted(nominal, file.design, Learnt(held_off=last.held_off), last.capabilities)


def _ask(session: Session) -> Iterator[tuple[str, float]]:
    typer.echo("Type what a true-RMS meter shows now, or just press Enter to skip.", err=True)
    for name, quantity in QUANTITIES.items():
        if name in OF_B_AND_C and not (
            session.heard.last.has_phases and session.design.rating.phases == 3
        ):
            continue
        if name == "frequency" and not session.design.rating.frequency_hz:
            continue
        if not quantity.reading(session.heard, session.design):
            typer.echo(f"The board reads too little {quantity.name}, so that is left.", err=True)
        elif ratio := _ask_one(session, quantity):
            yield name, ratio


def _ask_one(session: Session, quantity: Quantity) -> float | None:
    while True:
        typer.echo(
            f"{quantity.question_for(session.design)}, in {quantity.unit}: ", nl=False, err=True
        )
        text = sys.stdin.readline().lower().replace(quantity.unit.lower(), "").strip()
        if not text:
            return None
        try:
            return quantity.ratio(float(text.replace(",", ".")), session.hear(), session.design)
        except ValueError:
            typer.echo("That is not a number.", err=True)
        except InputError as error:
            typer.echo(f"Not taken: {error}", err=True)
