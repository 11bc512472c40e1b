"""The host reports only what the board has confirmed, and no order is late or unlogged."""

import pytest

from controller.oversight.alarms import Alarm
from simulator.scenarios.panel import FAULTS
from tests.api.test_monitoring import scrape
from tests.support import plant, span


@pytest.fixture
def served(serve):
    served = serve(true=plant())
    served.run(2)
    return served


def stop(served):
    assert served.order("stop").is_success
    served.run(3)
    assert served.status()["state"] == "stopping"


@pytest.mark.parametrize("writes", [2, 4, "ignored", "lost"])
def test_a_stop_that_the_board_does_not_take_is_not_reported(served, writes):
    served.rig.wire.writes = writes
    served.order("stop")
    served.run(21)
    status, metrics = served.status(), scrape(served)[1]
    assert status["state"] in ("fallback", "no_link") and status["phase"] == "unloading"
    assert "stop_pending" in served.codes() and {"command", "link"} & set(served.codes())
    assert served.http.get("/healthz").status_code == 503
    assert metrics["tailrace_alarm_active", "stop_pending"] == 1
    served.rig.wire.writes = "taken"
    served.run(4)
    assert (served.status()["state"], served.codes()) == ("stopping", [])


def test_a_trip_that_the_board_does_not_take_is_not_reported(served):
    served.rig.wire.writes = 2
    served.rig.controller.memory.oversight.trip = Alarm("overload", "too much", "trip")
    served.run(3)
    assert {"overload", "command", "stop_pending"} <= set(served.codes())
    assert served.status()["state"] == "fallback" and all(served.status()["circuits"])


@pytest.mark.parametrize(
    ("rating", "words"), [({"voltage_v": 400}, "file's 400 V"), ({"frequency_hz": 60}, "60 Hz")]
)
def test_a_board_far_from_the_file_is_left_alone_but_can_be_stopped(serve, rating, words):
    avr = {"kind": "tailrace"}
    served = serve(plant(rating=rating, avr=avr), true=plant(avr=avr))
    served.run(5)
    (alarm,) = served.status()["alarms"]
    assert alarm["code"] == "mismatch" and words in alarm["message"]
    assert served.status()["state"] == "fallback" and set(served.rig.wire.functions) == {3}
    assert span(served.rig.trace, "voltage_v")[1] < 235
    stop(served)


def test_a_start_that_the_loop_gets_late_never_happens(served):
    stop(served)
    served.frozen = True
    assert served.order("start").status_code == 503
    served.run(30)
    served.frozen = False
    served.run(3)
    assert not served.rig.board.outputs.water_on
    assert served.orders()[-1].startswith("start refused")


def test_a_start_whose_answer_leaves_the_loop_late_is_taken_back(served):
    def stall_before_the_answer():
        served.on_request = None
        served.exchange(lambda report: served.rig.wire.pause(5))

    stop(served)
    served.on_request = stall_before_the_answer
    assert served.order("start").status_code == 503
    served.run(3)
    assert not served.rig.board.outputs.water_on and "withdrawn" in str(served.orders())


def test_a_start_does_not_wait_for_a_link(served):
    stop(served)
    served.rig.wire.cut = True
    assert served.order("start").is_success  # The cut has yet to show.
    served.run(30)
    assert served.order("start").status_code == 409
    served.rig.wire.cut = False
    served.run(3)
    assert not served.rig.board.outputs.water_on and served.status()["state"] == "stopped"
    assert [message.split(":")[0] for message in served.orders()[1:]] == [
        "start ordered",
        "start withdrawn",
        "start refused",
    ]


def test_a_stop_that_got_503_is_logged_and_does_not_come_later(served):
    served.frozen = True
    assert served.order("stop").status_code == 503
    served.frozen = False
    served.run(3)
    assert served.status()["phase"] == "running" and served.orders()[0].startswith("stop refused")


@pytest.mark.parametrize("loop_too", [False, True])
def test_an_acknowledgement_outlasts_a_restart_but_not_its_alarm(served, loop_too):
    def acknowledged():
        served.run(1)
        return {a["code"]: a["acknowledged"] for a in served.status()["alarms"]}

    served.rig.wire.cut = True
    served.run(1)
    served.order("alarms/link/acknowledge")
    served.crash(loop_too)
    assert acknowledged() == {"link": True}
    served.rig.wire.cut = False
    assert acknowledged() == {}
    served.rig.wire.cut = True
    served.crash(loop_too)
    assert acknowledged() == {"link": False}


def test_energy_counters_do_not_fall_in_a_crash(served):
    served.run(3)
    before = scrape(served)[1]["tailrace_consumed_energy_joules_total",]
    served.crash(loop_too=True)
    assert scrape(served)[1]["tailrace_consumed_energy_joules_total",] >= before > 40_000


@pytest.mark.parametrize("path", ["/", "/healthz", "/metrics"])
def test_head_is_answered(served, path):
    reply = served.http.head(path)
    assert (reply.status_code, reply.content) == (200, b"")


def test_a_reversed_sensor_on_a_battery_set_is_named(serve):
    served = serve("battery")
    served.run(5)
    assert served.codes() == []
    served.rig.plant.faults = FAULTS["consumer_sensor"]
    served.run(4)
    assert served.codes() == ["consumer_sensor"] and served.status()["circuits"] == [True]
    served.rig.plant.faults = FAULTS["none"]
    served.run(2)
    assert served.codes() == []
