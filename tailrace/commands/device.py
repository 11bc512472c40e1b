"""`tailrace device`"""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from firmware_bridge.address import Address
from firmware_bridge.errors import InputError
from simulator.boards.emulated.board import EmulatedBoard
from simulator.boards.overheard import Overheard
from simulator.boards.server import Pty, Tap, serve_tcp
from simulator.boards.virtual.rig import VirtualRig
from simulator.boards.virtual.wire import SimulatedWire, VirtualWire
from simulator.plant.plant import Truth
from simulator.scenarios import setups
from simulator.scenarios.scenario import Start
from simulator.scenarios.trial import Trial
from tailrace.commands.options import BenchMode, Duration, Firmware, Plant, Seed
from tailrace.files.plant import load_plant
from tailrace.files.scenario import load_scenario
from tailrace.output import files
from tailrace.output.console import print_verdict
from tailrace.processes.listening import endpoint_of, listen, parse_endpoint
from tailrace.processes.signals import until_stopped

TCP = "modbus-tcp://"


def device(
    plant: Plant = "village",
    where: Annotated[
        str,
        typer.Option("--listen", metavar="L", help="serial, modbus-rtu or modbus-tcp://HOST:PORT."),
    ] = "serial",
    scenario: Annotated[
        str | None, typer.Option(metavar="S", help="Play this once a host has taken control.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="F", help="Write the scenario's run.")] = None,
    seed: Seed = 0,
    duration: Duration = None,
    firmware: Firmware = None,
    bench: BenchMode = False,
) -> None:
    """Play a board and its plant in real time. The first line printed is the link URL."""
    if where not in ("serial", "modbus-rtu") and not where.startswith(TCP):
        raise InputError(f"cannot listen on {where!r}. Write serial, modbus-rtu or {TCP}HOST:PORT.")
    if csv and not scenario:
        raise InputError("--csv records a scenario. Add --scenario.")
    if firmware and where.startswith(TCP):
        raise InputError("the firmware has no network port. Listen on serial or modbus-rtu.")
    flash = setups.load_firmware(firmware) if firmware else None
    running = until_stopped(duration)
    if bench:
        if not flash or scenario or where != "serial":
            raise InputError("--bench plays a bare board. Give it --firmware, and no other option.")
        return _serve_pty(setups.bench_chip(flash, Address(where)), where, 1, running)
    file = load_plant(plant)
    script = load_scenario(scenario).on(file, waveforms=bool(flash)) if scenario else None
    start = script[0].start if script else Start()
    if flash:
        board = setups.emulated(file, start, seed, Address(where), flash).board
    else:
        board = setups.virtual(file, start, seed, None).board
    assert isinstance(board, VirtualRig | EmulatedBoard)
    with ExitStack() as recording:
        write = files.csv_writer(recording.enter_context(files.replacing(csv))) if csv else None
        trial = Trial(file, board.plant, script, write) if script else None
        heard = Overheard(modbus=where != "serial")

        def observe(truth: Truth) -> None:
            if not trial or trial.judge.finished or not (trial.playback.started or board.has_host):
                return
            trial.observe(truth)
            trial.note_sample(
                (board.board.sample if isinstance(board, VirtualRig) else heard).overriding
            )
            trial.note_trip(board.trip_cause, None)
            if trial.judge.finished:
                recording.close()
                print_verdict(trial.result(seed))

        board.observer = observe
        _serve(board, where, file.board.modbus_unit, running, heard.feed)
    raise typer.Exit(1 if trial and trial.judge.finished and not trial.verdict().passed else 0)


def _serve(
    board: VirtualRig | EmulatedBoard, where: str, unit: int, running: Callable[[], bool], tap: Tap
) -> None:
    if isinstance(board, EmulatedBoard):
        _serve_pty(board, where, unit, running, tap)
    elif where.startswith(TCP):
        with listen(*parse_endpoint(where.removeprefix(TCP).partition("?")[0])) as listener:
            print(f"{TCP}{endpoint_of(listener)}?unit={unit}")
            serve_tcp(listener, board, running)
    else:
        _serve_pty(VirtualWire(board, where, byte_s=0), where, unit, running)


def _serve_pty(
    wire: SimulatedWire, where: str, unit: int, running: Callable[[], bool], tap: Tap | None = None
) -> None:
    try:
        pty = Pty()
    except OSError as error:
        raise InputError(f"cannot serve {where} ({error}). Use {TCP}127.0.0.1:5020.") from None
    with closing(pty):
        options = f"baud=115200&unit={unit}" if where == "modbus-rtu" else "baud=115200"
        print(f"{where}://{pty.path}?{options}")
        pty.serve(wire, running, tap)
