"""A simulated plant with a board on it: the virtual one, the emulated one, or a real one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol

from controller.controller import Learnt
from controller.realtime.board_settings import adapted, board_settings
from firmware_bridge.address import Address
from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.errors import InputError
from firmware_bridge.link import Link
from firmware_bridge.wires import SerialWire, Wire
from simulator.boards.bench.wire import BenchWire, bench_settings
from simulator.boards.emulated.board import EmulatedBoard, stored
from simulator.boards.emulated.chip import Awaited, Chip, flash_image
from simulator.boards.emulated.on_dc import DcBoard
from simulator.boards.emulated.wire import ChipWire
from simulator.boards.virtual.rig import SimLink, VirtualRig
from simulator.boards.virtual.wire import VirtualWire
from simulator.plant.plant import Observer, Plant
from simulator.plant.settings import PlantModel
from simulator.scenarios.described import Described
from simulator.scenarios.playback import impose
from simulator.scenarios.scenario import Start

MAX_FIRMWARE_BYTES = 10_000_000


class Board(Protocol):
    observer: Observer

    @property
    def trip_cause(self) -> int: ...


@dataclass(frozen=True)
class Setup:
    """With all that a loop needs in order to run on it."""

    plant: Plant
    board: Board
    settings: BoardSettings
    connect: Callable[[], Link]
    clock: Callable[[], float]
    pause: Callable[[float], None]


def build_plant(file: Described, start: Start, true: PlantModel | None = None) -> Plant:
    plant = Plant(true or file.model)
    impose(plant, start)
    return plant


def load_firmware(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return flash_image(file.read(MAX_FIRMWARE_BYTES))
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
    except ValueError as error:
        problem = str(error)
    raise InputError(f"{path}: {problem}. `make firmware` builds firmware/build/tailrace.elf.")


def virtual(
    file: Described,
    start: Start,
    seed: int,
    address: Address | None,
    true: PlantModel | None = None,
) -> Setup:
    """With no address, the link takes no time. `true` is a plant that differs from the file."""
    plant = build_plant(file, start, true)
    settings = board_settings(file.design, *address.timing if address else ())
    rig = VirtualRig(plant, settings, seed, start.cold)
    if not address:
        return Setup(plant, rig, settings, lambda: SimLink(rig), lambda: plant.time_s, rig.run)
    return _on_wire(plant, rig, settings, address, VirtualWire(rig, address.scheme, address.byte_s))


def on_plant(chip: Chip, plant: Plant, settings: BoardSettings, seed: int = 0) -> EmulatedBoard:
    from simulator.boards.emulated.on_ac import AcBoard  # It brings in numpy.

    return (AcBoard if settings.phases else DcBoard)(chip, plant, settings, seed)


def emulated(
    file: Described,
    start: Start,
    seed: int,
    address: Address,
    flash: bytes,
    true: PlantModel | None = None,
) -> Setup:
    """A board that was given its settings earlier, and is switched on beside a running set."""
    settings, chip = board_settings(file.design, *address.timing), Chip(flash, address.byte_s)
    chip.eeprom[:] = list(stored(flash, partial(adapted, settings, file.design, Learnt())))
    board = on_plant(chip, _started(file, start, true), settings, seed)
    if address.scheme == "serial":
        board.awaited = Awaited.ZERO_BYTE
    else:
        chip.use_rs485()
    return _on_wire(board.plant, board, settings, address, board)


def bench_chip(flash: bytes, address: Address) -> ChipWire:
    """An emulated Arduino with the strap and the jumper, and nothing else."""
    return ChipWire(Chip(flash, address.byte_s, strap=True, jumper=True))


def on_bench(
    file: Described, start: Start, seed: int, address: Address | None, flash: bytes | None = None
) -> Setup:
    """Bench mode, with a real board at the address unless there is firmware to emulate."""
    if not (address and address.scheme == "serial" and (flash or address.target)):
        raise InputError("--bench needs a board on a link such as serial:///dev/ttyACM0.")
    if file.model.water.forebay:
        raise InputError("bench mode carries no level or valve. Remove [forebay] from a copy.")
    if address.baud != 115200:
        raise InputError("--bench needs baud=115200, to carry the plant as well as the loop.")
    plant = _started(file, start)
    settings = bench_settings(board_settings(file.design, address.byte_s))
    line = bench_chip(flash, address) if flash else SerialWire(address.target, address.baud)
    wire = BenchWire(line, plant, seed)
    return _on_wire(plant, wire, settings, address, wire)


def _started(file: Described, start: Start, true: PlantModel | None = None) -> Plant:
    plant, design = build_plant(file, start, true), file.design
    if not start.cold:
        plant.settle(design.frequency_setpoint_hz or 0.0, design.voltage_setpoint_v)
    return plant


def _on_wire(
    plant: Plant, board: Board, settings: BoardSettings, address: Address, wire: Wire
) -> Setup:
    return Setup(plant, board, settings, lambda: address.connect(wire), wire.now, wire.pause)
