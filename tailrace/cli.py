"""The command line. Exit status: 0 done or passed, 1 failed, 2 bad input."""

import io
import logging
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from firmware_bridge.errors import EmulatorError, InputError, RunError, SolverError
from firmware_bridge.link import LinkError
from tailrace.commands import (
    calibrate,
    check,
    device,
    firmware,
    init,
    pair,
    replay,
    report,
    run,
    safety,
    simulate,
    study,
    tune,
    valve,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    run.run,
    simulate.simulate,
    device.device,
    init.init,
    check.check,
    replay.replay,
    tune.tune,
    calibrate.calibrate,
    valve.valve,
    safety.safety,
    report.report,
    pair.pair,
    firmware.firmware,
):
    app.command()(command)
app.add_typer(study.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tailrace {version('tailrace')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """An electronic load controller for isolated micro hydro plants."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("tailrace").setLevel(logging.INFO)
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    try:
        app(prog_name="tailrace")
    except (InputError, RunError, LinkError, SolverError, EmulatorError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
