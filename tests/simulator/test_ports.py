"""The virtual board as real Modbus clients see it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.client import ModbusTcpClient

from firmware_bridge.address import parse_address
from simulator.boards.server import Gateway
from simulator.boards.virtual.board import VirtualBoard
from tests.processes import mbpoll


@pytest.mark.parametrize("listen", ["modbus-rtu", "modbus-tcp"])
@pytest.mark.parametrize("table", ["3", "4"])
def test_mbpoll_reads_the_plant(processes, listen, table):
    _, url = processes.device(listen)
    words = mbpoll(url, "-t", table, "-r", 0, "-c", 16)
    assert [words[i] for i in (0, 2, 12, 13, 15)] == [1, 0x8102, 0xFFFF, 0, 7]
    assert words[14] == pytest.approx(250, abs=20)
    assert words[5] == pytest.approx(2300, abs=25)
    assert 0.96 * words[10] + 4800 * words[11].bit_count() == pytest.approx(12000, rel=0.05)
    assert mbpoll(url, "-t", f"{table}:int", "-B", "-r", 3)[3] == pytest.approx(50000, abs=150)
    powers = mbpoll(url, "-t", f"{table}:int", "-B", "-r", 6, "-c", 2)
    assert powers == pytest.approx({6: 12000, 8: 12000}, rel=0.05)


def test_each_function_and_exception(processes):
    address = parse_address(processes.device("modbus-tcp")[1])
    with ModbusTcpClient(address.target, port=address.port) as client:
        assert client.write_register(40, 7).registers == [7]
        assert client.write_registers(41, [8, 9]).count == 2
        both = client.readwrite_registers(
            read_address=40, read_count=4, write_address=43, values=[1]
        )
        assert both.registers == [7, 8, 9, 1]
        assert client.read_coils(0).exception_code == 1
        assert client.read_input_registers(30, count=3).exception_code == 2
        assert client.read_holding_registers(183, count=2).exception_code == 2
        assert client.write_register(5, 1).exception_code == 2


@given(st.binary(max_size=300))
def test_the_gateway_still_answers_after_any_bytes(noise):
    gateway = Gateway(VirtualBoard("mega"))
    gateway.feed(noise, 1.0)
    request = bytes.fromhex("000100000006010300000001")
    replies = [gateway.feed(part, 2.0) for part in (request[:5], request[5:] + request)]
    assert replies == [b"", bytes.fromhex("0001000000050103020001") * 2]


@given(st.sampled_from([3, 4, 6, 16, 23, 43, 100]), st.binary(max_size=20))
def test_any_well_framed_request_gets_a_reply(function, body):
    port = Gateway(VirtualBoard("uno"))
    reply = port.feed(bytes([0, 9, 0, 0, 0, len(body) + 2, 1, function]) + body, 0)
    assert reply[:2] == b"\0\x09" and reply[7] | 0x80 == function | 0x80
