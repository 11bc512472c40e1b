"""A link as a study sees it: only its timing. No port is ever opened."""

from controller.controller import Controller
from controller.realtime.loop import Loop
from firmware_bridge.address import parse_address
from firmware_bridge.errors import InputError
from plant_file.tables import PlantFile
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import virtual

SETTLING_S = 3


def timing_of(link: str) -> str:
    """The link as `simulate` takes it. Modbus TCP counts as taking no time."""
    try:
        address = None if link == "sim" else parse_address(link, needs_target=False)
    except ValueError as error:
        raise InputError(f"{error}.") from None
    return f"{address.scheme}?baud={address.baud}" if address and address.byte_s else "sim"


def delay_on(file: PlantFile, link: str) -> int:
    """The loop delay that the controller measures on this link, in half-cycles."""
    timing = timing_of(link)
    address = None if timing == "sim" else parse_address(timing, needs_target=False)
    setup, controller = virtual(file, Start(), 0, address), Controller(file.design)
    loop = Loop(setup.connect(), controller, setup.settings, setup.clock, setup.pause)
    while setup.clock() < SETTLING_S:
        loop.cycle()
    return controller.memory.delay.delay
