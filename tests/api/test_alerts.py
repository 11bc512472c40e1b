"""Alerts to a person."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from api.alerts import Alerts
from api.journal import Journal
from api.site import Site
from controller.oversight.alarms import Alarm
from tailrace.processes.loop_process import StateLog
from tests.processes import eventually


class Phone:
    """The alerts of a service whose alarms are given, in simulated time."""

    def __init__(self, served):
        self.served, self.messages, self.reachable, self.now = served, [], True, 1000.0
        served.historian.timeline.monotonic = lambda: self.now
        self.restart()

    def restart(self):
        served = self.served
        site = Site("Valley", served.file.design, {}, served.folder)
        self.alerts = Alerts(site, served.historian, {"secret://key": [self._send]})

    def _send(self, title, body):
        self.messages += [[line[17:] for line in body.splitlines()]] * self.reachable
        return self.reachable

    def run(self, duration_s, *alarms, phase="running"):
        historian = self.served.historian
        for _ in range(duration_s // 5):
            self.now += 5
            historian.journal.take(list(alarms), phase, historian.timeline.now())
            self.alerts.review(phase)


TRIP = Alarm("heatsink", "hot", "trip", {"celsius": 97})
SHED = Alarm("shed", "short of power", values={"case": "named", "circuits": [3]})


def test_a_warning_is_told_only_if_it_lasts_and_so_is_its_end(serve):
    phone = Phone(serve())
    for duration_s, alarms in ((200, [SHED]), (400, []), (400, [SHED]), (100, []), (50, [SHED])):
        phone.run(duration_s, *alarms)
    phone.run(400)
    assert [lines[0][:43] for lines in phone.messages] == [
        "Warning: Off for lack of power: Circuit 3. ",
        "Cleared: Off for lack of power: Circuit 3.",
    ]


def test_alerts_wait_out_a_lost_connection_and_a_restart(serve):
    phone = Phone(serve())
    phone.reachable = False
    phone.run(4000, TRIP, phase="tripped")
    assert "service" in phone.served.codes()
    phone.run(10)
    phone.restart()
    phone.reachable = True
    phone.run(600)
    trip = "Trip: The heatsink is too hot. (97 °C) Clean the heatsink and its fan."
    assert phone.messages == [[trip, "The plant is running."]]
    assert "secret" not in (phone.served.folder / "alerts.json").read_text()


def test_each_trip_is_told_at_once_and_what_else_happens_goes_with_it(serve):
    phone = Phone(serve())
    for count in range(1, 46):
        phone.run(5, TRIP, phase="tripped")
        assert str(phone.messages).count("Trip:") == count
        phone.run(75, phase="running" if count % 3 else "building")
    assert len(phone.messages) <= 45 + 5 + 12


def test_a_trip_that_is_over_before_the_next_look_is_told(serve):
    phone = Phone(served := serve())
    served.historian.journal.take([TRIP], "tripped", served.historian.timeline.now())
    phone.run(5, phase="building")
    assert [line[:5] for lines in phone.messages for line in lines] == ["Trip:"]


def test_a_warning_that_stands_for_235_s_of_every_240_is_told_once(serve):
    phone = Phone(serve())
    for _ in range(15):
        phone.run(235, SHED)
        phone.run(5)
    assert [lines[0][:8] for lines in phone.messages] == ["Warning:"]


def test_a_warning_that_flaps_floods_no_log(monkeypatch):
    events, state_log, lines = [], StateLog(), []
    journal = Journal(lambda *event, **_: events.append(event))
    monkeypatch.setattr(state_log._lines, "put_nowait", lines.append)
    for tick in range(36000):
        alarms = [SHED] * (tick // 20 % 2)
        journal.take(alarms, "standstill", tick / 10)
        state_log.note(SimpleNamespace(state="regulating", alarms=alarms), tick / 10)
    assert 10 <= len(events) <= 2 * (5 + 12) and events[-1][0] == "cleared"
    assert 5 <= len(lines) <= 3 * (5 + 12)


@pytest.mark.parametrize(("text", "kept_as"), [("{", ".damaged-1"), ('{"version": 2}', "")])
def test_a_damaged_or_later_file_is_kept_and_alerts_go_out(serve, text, kept_as):
    served = serve()
    (served.folder / "alerts.json").write_text(text)
    (phone := Phone(served)).run(10, TRIP, phase="tripped")
    assert (served.folder / f"alerts.json{kept_as}").read_text() == text
    assert len(phone.messages) == 1 and "storage" in served.codes()


def test_a_save_that_failed_is_tried_again(serve):
    phone = Phone(served := serve())
    (obstacle := served.folder / ".alerts.json.new").mkdir()
    phone.run(10, TRIP, phase="tripped")
    obstacle.rmdir()
    phone.run(10, TRIP, phase="tripped")
    phone.restart()
    phone.run(10, TRIP, phase="tripped")
    assert len(phone.messages) == 1


def test_an_unknown_code_is_told_in_its_own_words(serve):
    phone = Phone(serve())
    phone.run(400, Alarm("flood", "the river is in the powerhouse"))
    phone.restart()
    phone.run(400)
    phone.run(5, Alarm("fire", "there is smoke", "trip"), phase="tripped")
    assert [lines[0] for lines in phone.messages] == [
        "Warning: the river is in the powerhouse",
        "Cleared: the river is in the powerhouse",
        "Trip: there is smoke",
    ]


def test_a_trip_reaches_a_server_through_apprise_in_spanish(processes):
    bodies = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"json://127.0.0.1:{server.server_port}/"
        host = processes.host("sim", "--notify", url, "--language", "es", no_proxy="127.0.0.1")
        host.reaches("regulating")
        host.http.patch("/api/v1/simulation", json={"fault": "heatsink"})
        eventually(lambda: bodies)
        server.shutdown()
    assert bodies[0]["title"] == "village" and "Disparo: El disipador" in bodies[0]["message"]


def test_a_valve_that_must_be_shut_by_hand_is_told_at_once(serve):
    phone = Phone(serve())
    phone.run(5, Alarm("shut_by_hand", "on"), phase="stopping")
    assert "Shut the turbine's valve by hand" in phone.messages[0][0]
