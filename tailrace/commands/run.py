"""`tailrace run`"""

import socket
import sys
from contextlib import ExitStack, closing
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from api.site import Broker, Http, Site
from api.storage.state import NewerFormatError, StateFile
from api.words import LANGUAGES
from controller.controller import Controller
from controller.own_law import OwnLaw
from controller.realtime.board_settings import board_settings
from controller.realtime.loop import Loop
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.link import Link
from plant_file.cautions import cautions
from simulator.scenarios.panel import demonstration
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import on_bench
from tailrace.commands.options import (
    LAW,
    LAW_HELP,
    PLANT_HELP,
    BenchMode,
    Beside,
    Duration,
    address_of,
)
from tailrace.files.law import load_law
from tailrace.files.plant import load_plant
from tailrace.processes.data_folder import claimed, default_folder
from tailrace.processes.listening import parse_endpoint
from tailrace.processes.loop_process import drive, take_priority
from tailrace.processes.outlets import Outlets
from tailrace.processes.signals import until_stopped
from tailrace.processes.supervisor import Supervisor


def run(
    plant: Annotated[str | None, typer.Option(metavar="P", help=PLANT_HELP)] = None,
    link: Annotated[
        str, typer.Option(metavar="URL", help="sim, or a serial, modbus-rtu or modbus-tcp URL.")
    ] = "sim",
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT|off", help="Where to serve the API.")
    ] = "127.0.0.1:8000",
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="The data folder.")] = None,
    duration: Duration = None,
    public_reads: Annotated[
        bool, typer.Option("--public-reads", help="Beyond loopback, allow reads with no token.")
    ] = False,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Also answer to this host name.")
    ] = None,
    bench: BenchMode = False,
    mqtt: Annotated[
        str | None,
        typer.Option(
            metavar="URL", envvar="TAILRACE_MQTT", help="Publish to mqtt[s]://USER@HOST/TOPIC."
        ),
    ] = None,
    mqtt_ca: Annotated[
        Path | None, typer.Option(metavar="F", help="Trust this certificate for the broker.")
    ] = None,
    no_mqtt_discovery: Annotated[
        bool,
        typer.Option(
            "--no-mqtt-discovery",
            envvar="TAILRACE_NO_MQTT_DISCOVERY",
            help="Publish nothing under homeassistant/.",
        ),
    ] = False,
    notify: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL", envvar="TAILRACE_NOTIFY", help="Send alerts to this Apprise URL."
        ),
    ] = None,
    language: Annotated[
        str, typer.Option(metavar="CODE", envvar="TAILRACE_LANGUAGE", help="That of the alerts.")
    ] = "en",
    allow_set_clock: Annotated[
        bool, typer.Option("--allow-set-clock", help="Let the operator set this host's clock.")
    ] = False,
    law: Annotated[str | None, typer.Option(metavar=LAW, help=LAW_HELP)] = None,
    beside: Beside = None,
) -> None:
    """Regulate a plant in real time, and serve the API."""
    address = address_of(link)
    if address and not plant:
        raise InputError(
            "a real link needs --plant, so that demonstration settings never drive hardware. "
            "Write yours with: tailrace init"
        )
    if beside and (address or bench):
        raise InputError("--beside is a simulated neighbour, so it needs --link sim.")
    if language not in LANGUAGES:
        raise InputError(f"--language is {language!r}. Choose from {', '.join(LANGUAGES)}.")
    if notify and not find_spec("apprise"):
        lacking = "--notify needs Apprise. In the checkout, run: pip install '.[alerts]'"
        if not address:
            raise InputError(lacking)
        print(f"Warning: {lacking}", file=sys.stderr)  # A real plant is regulated all the same.
    file = load_plant(plant or "village")
    for warning in cautions(file):
        print(f"Warning: {warning}.", file=sys.stderr)
    settings = board_settings(file.design, *address.timing if address else ())
    broker = None
    if mqtt:
        from tailrace.processes.broker import (
            parse_broker,  # It brings in TLS, which the loop can do without.
        )

        broker = parse_broker(mqtt, mqtt_ca, file.name, discovery=not no_mqtt_discovery)
    folder = data or default_folder(file.name if bench or not address else None)
    with ExitStack() as stack:
        own_law = OwnLaw(load_law(law), file.design.drives_field) if law else None
        stack.enter_context(claimed(folder))
        state = StateFile(folder, file.design)
        try:
            controller = Controller(file.design, state.load(), own_law=own_law)
        except NewerFormatError as error:
            raise InputError(f"{error}. Upgrade, or choose another folder with --data.") from None
        board: Link
        panel = None
        if bench:
            setup = on_bench(file, Start(), 0, address)
            board, settings = setup.connect(), setup.settings
        elif address:
            board = address.connect()
        else:
            neighbour = load_plant(beside) if beside else None
            stopped, tripped = not controller.orders.run, bool(controller.memory.oversight.trip)
            board, panel = demonstration(file, settings, stopped, neighbour, tripped)
        outlets = Outlets(
            endpoint=None if http == "off" else parse_endpoint(http),
            wanted_broker=broker,
            folder=folder,
            public_reads=public_reads,
            host_names=tuple(allow_host or ()),
            patient=bool(address) and not bench,
            demonstration=bool(panel),
            may_set_clock=allow_set_clock,
        )
        outlets.open()
        site = Site(
            file.name,
            file.design,
            file.model_dump(),
            folder,
            state.problem,
            tuple(notify or ()),
            language,
        )
        supervisor = Supervisor(_serve, lambda: (site, outlets.http, outlets.broker))
        outlets.keep_trying(supervisor.restart)
        stack.callback(supervisor.stop)
        loop = Loop(stack.enter_context(closing(board)), controller, settings)
        print(f"Running {file.name} on {link}. Ctrl-C stops, and leaves the board regulating.")
        if address:
            take_priority()
        drive(loop, supervisor, panel, outlets.alarms, until_stopped(duration))
        report = loop.report()
    figures = report.loop
    print(
        f"Stopped after {figures.samples} samples, {figures.missed_samples} missed. "
        f"Latency: median {figures.latency_median_s * 1000:.2f} ms, "
        f"worst {figures.latency_max_s * 1000:.2f} ms."
    )
    if duration and report.state == "no_link":
        raise RunError(f"The run ended with no link: {report.alarms[0].message}.")


def _serve(site: Site, http: Http | None, broker: Broker | None, to_loop: socket.socket) -> None:
    """Runs in the service process, the only one that imports the web stack and the database."""
    from api.service import serve

    serve(site, http, broker, to_loop)
