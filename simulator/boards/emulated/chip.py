"""An emulated Uno or Mega. Its harness is compiled on first use, and kept in the user's cache."""

import ctypes
import re
import struct
import weakref
from collections.abc import Iterator
from ctypes import POINTER, c_char_p, c_double, c_int, c_uint8, c_uint32, c_uint64, c_void_p
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.errors import EmulatorError
from simulator.plant import compiled
from simulator.plant.waveforms import circuit

# `firmware` sits beside this package, in a checkout and once installed.
BOARDS = Path(__file__).parents[3] / "firmware/tailrace/src/boards"
# By the architecture that an ELF file's flags give.
BOARD_OF = {5: "uno", 6: "mega"}
CLOCK_HZ, INPUTS, HUNG_BUS = 16_000_000, 16, -1
PWM_SCALE = 65535
SOURCES = ("harness.c", "sensing.c", "sensing.h", "line.c", "line.h", "pins.c", "pins.h")
_ELF_AVR, _LOADED = 83, 1


class Signal(IntEnum):
    """What the chip drives. RELAYS has the circuits in its high byte, and then the stages."""

    GATES = 0
    RELAYS = 1
    WATER = 2
    FIELD = 3
    CHOPPER = 4
    DRIVER = 5
    LAMP = 6
    VALVE = 7
    TIE = 8
    BYTE = 9
    EXPANDER = 10  # The pins of a display's.


class Change(NamedTuple):
    time_s: float
    signal: int
    value: int


class Sensing(ctypes.Structure):
    """The structure of sensing.h."""

    _fields_ = (
        *((name, c_double * INPUTS) for name in ("levels", "gains", "noises")),
        *((name, c_double) for name in ("supply_v", "bandgap_v", "adc_offset")),
        *((name, c_double) for name in ("window", "offset")),
        *((name, c_double) for name in ("delay_cycles", "lead_s", "chatter_s", "lagging", "last")),
        *((name, c_int) for name in ("square", "dead", "muted", "echoes", "notches")),
        ("false_captures", c_int),
        ("sources", c_int * INPUTS),
        ("random", c_uint64),
    )


class Awaited(IntEnum):
    NOTHING = 0
    ANY_BYTE = 1
    ZERO_BYTE = 2


class Program(bytes):
    """A flash image that knows its board. Plain bytes are taken for an Uno's."""

    board = "uno"


@cache
def _described(board: str, name: str) -> int:
    text = (BOARDS / board / "board.h").read_text("utf-8")
    return int(dict(re.findall(r"^#define (\w+) (\d+)", text, re.MULTILINE))[name])


def flash_image(elf: bytes) -> Program:
    """Raises ValueError unless this is a program for one of the boards."""
    try:
        machine, table, flags, size, count = struct.unpack_from("<18xH8xI4xI2xHH", elf)
        segments = [struct.unpack_from("<II4xII", elf, table + i * size) for i in range(count)]
    except struct.error:
        machine, flags, segments = 0, 0, []
    image, board = bytearray(), BOARD_OF.get(flags & 0x7F)
    for kind, offset, address, length in segments:
        if board and kind == _LOADED and address + length <= _described(board, "FLASH_BYTES"):
            image = image.ljust(address, b"\xff")
            image[address : address + length] = elf[offset : offset + length]
    if not (elf.startswith(b"\x7fELF") and machine == _ELF_AVR and image and board):
        raise ValueError("is not an ELF program for the ATmega328P or the ATmega2560")
    program = Program(image)
    program.board = board
    return program


@cache
def _harness(board: str) -> ctypes.CDLL:
    own, description = [Path(__file__).with_name(n) for n in SOURCES], BOARDS / board / "board.h"
    folders = (f"-I{path.parent}" for path in (circuit.SOURCES[0], description))
    library = compiled.load([*own, *circuit.SOURCES, description], *folders, "-lsimavr")
    for name, result, *arguments in (
        ("open", c_void_p, c_char_p, c_uint32, c_int, c_int),
        ("close", None, c_void_p),
        ("run", c_uint64, c_void_p, c_uint64, c_int),
        ("byte", None, c_void_p, c_double, c_double, c_int),
        ("tie_input", None, c_void_p, c_uint64, c_int, c_int),
        ("strap", None, c_void_p, c_int),
        ("use_uart", None, c_void_p, c_int),
        ("display", None, c_void_p, c_int),
        ("enable_stages", None, c_void_p, c_int),
        ("reset", None, c_void_p, c_uint64, c_int),
        ("upset_display", None, c_void_p, c_int),
        ("attach", None, c_void_p, POINTER(circuit.Circuit)),
        ("sensing", POINTER(Sensing), c_void_p),
        ("event", c_int, c_void_p, c_char_p),
        ("eeprom", POINTER(c_uint8 * _described(board, "EEPROM_BYTES")), c_void_p),
        ("untouched_ram", c_int, c_void_p),
        ("flash", POINTER(c_uint8 * 4), c_void_p),
        ("hang", None, c_void_p),
    ):
        function = getattr(library, f"chip_{name}")
        function.restype, function.argtypes = result, arguments
    return library


def _cycles(time_s: float) -> int:
    return round(time_s * CLOCK_HZ)


class Chip:
    """`byte_s` is the host's time for a byte. `jumper` takes the bench's pulses to the detector."""

    def __init__(self, flash: bytes, byte_s: float, strap: bool = False, jumper: bool = False):
        self.board = flash.board if isinstance(flash, Program) else Program.board
        self._c = c = _harness(self.board)
        self._chip = c.chip_open(flash, len(flash), strap, jumper)
        weakref.finalize(self, c.chip_close, self._chip)
        self._event = ctypes.create_string_buffer(16)
        self.byte_s = byte_s
        self.time_s = 0.0
        self.eeprom: ctypes.Array[c_uint8] = c.chip_eeprom(self._chip).contents
        self.sensing: Sensing = c.chip_sensing(self._chip).contents

    def run(self, until_s: float, awaited: Awaited = Awaited.NOTHING) -> None:
        """Stops early at a crossing, and once the chip starts to send what is awaited."""
        cycle = self._c.chip_run(self._chip, max(_cycles(until_s), 1), awaited)
        if not cycle:
            raise EmulatorError(
                f"the firmware crashed at about {self.time_s:.3f} s. Check that it is Tailrace's"
            )
        self.time_s = until_s if cycle >= _cycles(until_s) else cycle / CLOCK_HZ

    def changes(self) -> Iterator[Change]:
        """What it has driven since the last call. A byte's time is that of its stop bit."""
        while self._c.chip_event(self._chip, self._event):
            cycle, signal, value = struct.unpack("QII", self._event.raw)
            yield Change(cycle / CLOCK_HZ, signal, value)

    def byte(self, start_s: float, bit_s: float, levels: int) -> None:
        """The line's `levels`, from the start bit on. Bytes must be given in order."""
        self._c.chip_byte(self._chip, start_s * CLOCK_HZ, bit_s * CLOCK_HZ, levels)

    def attach(self, plant: circuit.Circuit) -> None:
        """From now on the pins switch this circuit, and the sensors read it."""
        self._circuit = plant  # The harness holds only its address.
        self._c.chip_attach(self._chip, ctypes.byref(plant))

    def strap(self, fitted: bool) -> None:
        """On a running board, that pin is the button's."""
        self._c.chip_strap(self._chip, fitted)

    def tie_input(self, time_s: float, number: int, level: bool) -> None:
        """Of a Mega, from 0 for D48 to 4 for D44. Changes must be given in order."""
        self._c.chip_tie_input(self._chip, _cycles(time_s), number, level)

    def use_rs485(self) -> None:
        """Move the host's line to the second UART, on a board that has one."""
        self._c.chip_use_uart(self._chip, 1)

    def fit_display(self, address: int) -> None:
        """Zero takes it off, and HUNG_BUS holds its lines low."""
        self._c.chip_display(self._chip, address)

    def upset_display(self, pulses: int) -> None:
        """It holds the data line low until it has had this many pulses of the clock."""
        self._c.chip_upset_display(self._chip, pulses)

    def enable_stages(self, always: bool) -> None:
        """Wire the stages' register to be enabled always, or else only with the water on."""
        self._c.chip_enable_stages(self._chip, always)

    def reset(self, held_s: float = 0.0, by_power: bool = False) -> None:
        """Or else by the pin. The program, or a bootloader in the flash, starts after `held_s`."""
        self._c.chip_reset(self._chip, _cycles(held_s), by_power)

    def hang(self) -> None:
        """Stop the program with its interrupts off, which only the watchdog can mend."""
        self._c.chip_hang(self._chip)

    def flash_start(self) -> bytes:
        """The reset vector, which a bootloader can erase."""
        return bytes(self._c.chip_flash(self._chip).contents)

    def untouched_ram(self) -> int:
        return int(self._c.chip_untouched_ram(self._chip))
