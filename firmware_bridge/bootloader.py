"""Gets an Arduino out of its bootloader, which a host's polls would otherwise hold it in."""

from firmware_bridge.wires import Wire

BAUD = 115200
# Any byte holds a Mega's STK500v2 bootloader. This is its command to leave, from Atmel's AVR068.
# To an Uno's Optiboot it is a malformed command, which makes that start the program too.
LEAVE = bytes.fromhex("1B 01 00 03 0E 11 01 01 06")
# Optiboot takes this byte for "program a page", and erases the start of the flash.
# Two zeros just before it make it start the program instead.
# They do not guard against another master, or a reset between them and the poll.
ERASE, KNOCK = 100, bytes(2)


def leave(wire: Wire) -> None:
    """To the firmware and to any other device, this is a little noise."""
    wire.send_at(BAUD, LEAVE)
