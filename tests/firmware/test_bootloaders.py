"""A board comes back from any reset, through its real bootloader, while the host polls."""

from dataclasses import replace

import pytest

from controller.realtime.board_settings import board_settings
from firmware_bridge import bootloader
from firmware_bridge.address import Address
from firmware_bridge.link import LinkError
from simulator.boards.emulated.chip import Chip
from simulator.boards.emulated.wire import ChipWire
from tests.firmware.bootloaders import answers, at_rate, with_bootloader
from tests.firmware.support import BYTE_S, rtu
from tests.support import plant

START_UP_S = 0.065  # The delay that the chips' fuses set.
RESETS = {
    "DTR": lambda chip: chip.reset(START_UP_S),
    "the watchdog": Chip.hang,
    "power": lambda chip: chip.reset(START_UP_S, by_power=True),
}
LINKS = [
    *(Address("serial", baud=baud) for baud in (9600, 115200, 250000)),
    *(Address("modbus-rtu", baud=baud) for baud in (9600, 115200)),
    Address("modbus-rtu", baud=19200, unit=3, parity="odd"),
    Address("modbus-rtu", baud=38400, unit=100, parity="even"),
]


def configured(flash, unit):
    wire = ChipWire(Chip(with_bootloader(flash), BYTE_S))
    link = Address("serial").connect(wire)
    assert answers(wire, None, 3, link)
    link.configure(replace(board_settings(plant().design), modbus_unit=unit))
    wire.pause(0.6)
    return wire


def times_to_answer(wire, address):
    at_rate(wire, address.baud, address.parity)
    link, vectors, times_s = address.connect(wire), wire.chip.flash_start(), {}
    assert answers(wire, address, 12, link)
    for turn, (name, reset) in enumerate([*RESETS.items()] * 2):
        for _ in range(5 + turn):
            link.read(1)
        reset(wire.chip)
        reset_s = wire.now()
        while answers(wire, address, 6, link) is not None and wire.now() < reset_s + START_UP_S:
            pass  # A sample that was already on its way.
        times_s[name] = max(wire.now() - reset_s, times_s.get(name, 0))
    assert wire.chip.flash_start() == vectors
    return times_s


@pytest.mark.parametrize("address", LINKS, ids=lambda a: f"{a.scheme}-{a.baud}-{a.unit}")
def test_it_answers_within_three_seconds_on_usb(flash, address, record_property):
    times_s = times_to_answer(configured(flash, address.unit), address)
    record_property("seconds", times_s)
    assert max(times_s.values()) < 3, times_s


@pytest.mark.arduinos("mega")
@pytest.mark.parametrize("address", LINKS[3:], ids=lambda a: f"{a.baud}-{a.unit}")
def test_it_does_so_on_rs485(flash, address, record_property):
    wire = configured(flash, address.unit)
    wire.chip.use_rs485()
    record_property("seconds", times_s := times_to_answer(wire, address))
    assert max(times_s.values()) < 3, times_s


@pytest.mark.arduinos("mega")
def test_bare_polls_hold_a_mega_in_its_bootloader(flash, monkeypatch):
    wire = configured(flash, 1)
    monkeypatch.setattr(bootloader, "LEAVE", b"")
    wire.chip.reset(START_UP_S)
    wire.pause(0.1)
    wire.receive(0)
    assert not answers(wire, Address("serial"), 12)


@pytest.mark.arduinos("uno")
def test_a_bare_poll_of_unit_100_makes_the_bootloader_erase_the_program(flash):
    wire = configured(flash, 100)
    wire.chip.reset(START_UP_S)
    for _ in range(8):
        wire.send(rtu(b"\x64\3\0\0\0\x12"))
        wire.pause(0.25)
    assert wire.chip.flash_start() == b"\xff" * 4


@pytest.mark.arduinos("uno")
@pytest.mark.parametrize("held_s", [0.065, 0.12, 0.2, 0.3, 0.5, 0.8, 1.2])
def test_tailrace_never_sends_unit_100_to_a_bootloader(flash, held_s):
    wire, address = configured(flash, 100), Address("modbus-rtu", unit=100)
    link, vectors = address.connect(wire), wire.chip.flash_start()
    assert answers(wire, address, 5) and link.read(1)
    wire.chip.reset(held_s)
    with pytest.raises(LinkError):
        link.read(1)
    assert answers(wire, address, 5) and wire.chip.flash_start() == vectors
