"""Names and gateways that fail. The resolver and the connections are mocks."""

import errno
import socket
from itertools import pairwise

import pytest

from controller.realtime.loop import Loop
from firmware_bridge.address import parse_address
from firmware_bridge.link import LinkError
from firmware_bridge.lookup import Lookup
from tests.served import Served

V4, V6 = ("127.0.0.1", 0), ("::1", 0, 0, 0)


def resolve_to(monkeypatch, *addresses):
    answers = [(0, socket.SOCK_STREAM, 0, "", address) for address in addresses]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: answers)
    monkeypatch.setattr("firmware_bridge.lookup.PATIENCE_S", 20)


@pytest.fixture
def served(tmp_path):
    served = Served(tmp_path)
    yield served
    served.historian.database.close()


def link_to(served, url):
    rig = served.rig
    link = parse_address(url).connect()
    rig.loop = Loop(link, rig.controller, rig.bench.settings, served._clock, rig.bench.run)


def test_the_lookup_keeps_an_ipv6_scope(monkeypatch):
    resolve_to(monkeypatch, ("fe80::1", 0, 0, 3), V6, V4)
    lookup = Lookup("board")
    assert {lookup.address() for _ in range(3)} == {"fe80::1%3", "::1", "127.0.0.1"}


def test_a_lost_link_to_a_name_with_two_addresses_is_logged(served, monkeypatch):
    def fail(address, timeout_s):
        if ":" in address[0]:
            raise OSError(errno.ENETUNREACH, "Network is unreachable")
        raise OSError(errno.ECONNREFUSED, "Connection refused")

    resolve_to(monkeypatch, V4, V6)
    monkeypatch.setattr(socket, "create_connection", fail)
    link_to(served, "modbus-tcp://board")
    served.run(10)
    (event,) = [event for event in served.get("events")["events"] if event["code"] == "link"]
    assert "Connection refused" in event["message"] and "unreachable" in event["message"]


@pytest.mark.parametrize("url", ["modbus-rtu-tcp://gateway", "modbus-tcp://gateway"])
def test_a_gateway_that_is_off_raises_no_loop_alarm(served, monkeypatch, url):
    reports = []

    def time_out(address, timeout_s):
        served.rig.bench.run(timeout_s)
        reports.append(served.loop_client.latest.number)
        raise TimeoutError("timed out")

    def hear(report):
        seen.update(served.codes())  # At the moment when the last report is oldest.
        served.loop_client.accept(report)

    resolve_to(monkeypatch, V4)
    monkeypatch.setattr(socket, "create_connection", time_out)
    link_to(served, url)
    seen, served._hear = set(), hear
    served.run(5)
    assert seen == {"link"}
    assert all(earlier < later for earlier, later in pairwise(reports[1:]))  # One wait a cycle.
    with pytest.raises(LinkError, match="timed out"):
        parse_address(url).connect().read(0)
