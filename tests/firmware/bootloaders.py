"""The firmware under Debian's builds of the Arduinos' own bootloaders."""

from pathlib import Path

from firmware_bridge.link import LinkError
from simulator.boards.emulated.chip import Program
from tests.support import need

FOLDER = Path("/usr/share/arduino/hardware/arduino/avr/bootloaders")
# Optiboot's build is 20 bytes too long for its section, so it goes into the next larger one,
# without the two bytes of its version. All its jumps are relative.
BOOTLOADERS = {
    "uno": ("optiboot/optiboot_atmega328.hex", 0x8000, -0x200),
    "mega": ("stk500v2/stk500boot_v2_mega2560.hex", 0x40000, 0x30000),
}


def with_bootloader(flash):
    need("arduino-builder")
    name, size, offset = BOOTLOADERS[flash.board]
    image = bytearray(flash.ljust(size, b"\xff"))
    for record in map(bytes.fromhex, (FOLDER / name).read_text().replace(":", "").split()):
        if not record[3] and (record[0] > 2 or flash.board == "mega"):
            address = int.from_bytes(record[1:3]) + offset
            image[address : address + record[0]] = record[4:-1]
    program = Program(image)
    program.board = flash.board
    return program


def answers(wire, address, within_s, link=None):
    """Tries as the control loop does. Returns the time that it took, or None."""
    link, start_s = link or address.connect(wire), wire.now()
    while wire.now() - start_s < within_s:
        try:
            if link.read(0.05):
                return wire.now() - start_s
        except LinkError:
            wire.pause(0.1)
    return None


def at_rate(wire, baud, parity="none"):
    wire.byte_s, wire.parity = (10 if parity == "none" else 11) / baud, parity
