"""Modbus as devices really speak it."""

import socket
import threading
from contextlib import closing

import pytest

from firmware_bridge.address import Address, parse_address
from firmware_bridge.link import LinkError
from firmware_bridge.messages import Command
from firmware_bridge.wires import TcpWire
from tests.devices import Quirky, Wired
from tests.support import plant, virtual_rig, within


@pytest.fixture
def wire():
    return Quirky(virtual_rig(plant()))


@pytest.fixture
def link(wire):
    return Address("modbus-rtu").connect(wire)


def lose_a_reply(wire, link):
    wire.cut = True
    with pytest.raises(LinkError, match="parity, stop_bits and gap_ms"):
        link.ping()
    wire.cut = False


def test_a_device_that_maps_only_the_listed_registers_links_again(wire, link):
    wire.mapped = 18
    for _ in range(10):
        lose_a_reply(wire, link)
        assert link.read(1)
        link.write(Command())


@pytest.mark.parametrize("had_23", [False, True])
def test_function_23_is_probed_again_after_a_swap(wire, link, had_23):
    wire.has_23 = had_23
    link.write(Command())
    lose_a_reply(wire, link)
    wire.has_23 = not had_23
    link.write(Command())
    wire.functions.clear()
    link.write(Command())
    assert wire.functions == [16 if had_23 else 23]


def test_each_exception_has_its_own_meaning_and_busy_is_tried_again(wire, link):
    messages = set()
    for code in (1, 2, 3, 4, 5, 6, 8, 10, 11, 99):
        wire.exceptions = [code] * 9
        with pytest.raises(LinkError, match=f"exception {code}: ") as error:
            link.read(1)
        messages.add(str(error.value).partition(": ")[2])
    wire.exceptions = [6, 6]
    assert len(messages) == 10 and link.read(1)


@pytest.mark.parametrize("gap_ms", [0, 30])
def test_a_device_that_needs_a_pause_regulates_with_gap_ms(gap_ms):
    rig = Wired(virtual_rig(plant()), plant().design, address=Address("modbus-rtu", gap_ms=gap_ms))
    rig.wire.gap_s = 0.03
    rig.run(5)
    assert (rig.loop.report().state == "regulating") == bool(gap_ms)
    assert within(rig.trace, 50, 0.3)


def test_parity_and_stop_bits_reach_the_port():
    address = parse_address("modbus-rtu://COM3?baud=19200&parity=E&stop_bits=2")
    port = address.connect()._wire._port
    assert (port.parity, port.stopbits, address.byte_s) == ("E", 2, 12 / 19200)


def test_rtu_passes_through_a_serial_gateway():
    bench = virtual_rig(plant())

    def gateway():
        with listener.accept()[0] as line:
            while request := line.recv(256):
                bench.cross()
                for byte in bench.board.hear(request):
                    line.sendall(bytes([byte]))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=gateway, daemon=True).start()
        url = f"modbus-rtu-tcp://localhost:{listener.getsockname()[1]}?baud=19200"
        with closing(parse_address(url).connect()) as link:
            link.write(Command(link.read(1).counter + 1, 0.25, 3, None, 7))
            assert link.read(1).host_in_control


def test_a_resolver_that_hangs_does_not_hold_up_the_link(monkeypatch):
    answered = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: answered.wait(60) and [])
    with pytest.raises(LinkError, match="still being looked up"):
        TcpWire("plc.invalid", 502).send(b"")
    answered.set()
