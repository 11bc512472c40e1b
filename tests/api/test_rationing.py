"""Circuits that are switched off, that have hours, and that take turns."""

import pytest

from api.timetable import keep_hours
from controller.controller import Controller
from controller.oversight.orders import Kept
from tests.served import NEW_YEAR
from tests.steps import played
from tests.support import Rig, plant, scenario

MILL = plant(circuits=[{}, {"name": "Mill", "hours": ["06:00-18:00", "23:00-01:00"]}])


def test_a_circuit_stays_off_through_a_restart_and_the_hosts_death(serve):
    served = serve()
    assert served.order("circuits/2", "PUT", mode="off").json()["mode"] == "off"
    served.run(1)
    found = served.get("circuits/2")
    assert (found["state"], found["held_by_board"]) == ("switched_off", True)
    served.crash(loop_too=True)
    served.run(8)
    assert served.status()["circuits"] == [True, False, True] and served.codes() == []
    assert {truth.circuits for truth in served.rig.run(40, host=False)} == {0b101}
    served.run(1)
    assert served.order("circuits/2", "PUT", mode="auto").is_success
    served.run(2)
    assert served.status()["circuit_states"] == ["on"] * 3
    assert served.orders() == ["Circuit 2 set to off", "Circuit 2 set to auto"]
    assert [served.order(f"circuits/{n}", "PUT", mode="off").status_code for n in (0, 4)] == [
        404
    ] * 2


def test_a_host_with_nothing_stored_takes_it_from_the_board():
    rig = Rig(plant(), kept=Kept(50, 230, held_off=0b001))
    rig.start_host()
    assert {truth.circuits for truth in rig.run(5)} == {0b110} and [*rig.alarms()] == ["kept_off"]


def test_the_button_starts_only_the_other_circuits(board):
    file = plant("dc-bench", circuits=[{}, {}])

    def held(setup, trial):
        trial.playback.start(0)

    events = [
        {"at_s": 1.5, "host": "off"},
        {"at_s": 1.7, "button_s": 0.3},
        {"at_s": 2.3, "button_s": 3.1},
    ]
    with pytest.MonkeyPatch.context() as patch:
        kept = Kept(None, file.rating.voltage_v, held_off=0b01)
        patch.setattr(
            "simulator.scenarios.closed_loop.Controller", lambda d, *_, **__: Controller(d, kept)
        )
        _, trace = played(file, scenario(28, *events, load_pct=30), held, **board)
    assert not trace[220].water_on and trace[-1].circuits == 0b10
    assert not any(truth.circuits & 1 for truth in trace[100:])


def test_hours_follow_the_hosts_clock_unless_that_is_wrong(serve, in_kathmandu):
    served = serve(MILL)  # At 05:45.
    states = []
    for later_s in (0, 900, 12 * 3600, 5.5 * 3600, 3 * 3600, -NEW_YEAR):
        served.wall += later_s
        served.run(0.1)
        keep_hours(MILL.design, served.loop_client, served.historian)
        served.run(1.5)
        states.append(served.status()["circuit_states"][1])
    assert states == ["out_of_hours", "on", "out_of_hours", "on", "out_of_hours", "on"]
    assert served.codes() == ["clock"]


def test_the_operators_hours_stand_over_the_files_and_outlast_a_restart(serve, in_kathmandu):
    served = serve(MILL)  # At 05:45.

    def after(**change):
        assert not change or served.order("circuits/2", "PUT", **change).is_success
        keep_hours(MILL.design, served.loop_client, served.historian)
        served.run(3)
        found = served.get("circuits/2")
        return found["state"], found["hours_change_at"], found["hours"]

    filed = ("out_of_hours", "06:00", ["06:00-18:00", "23:00-01:00"])
    assert after() == filed
    own = ("on", "09:30", ["22:00-07:00", "07:00-09:30"])
    assert after(hours=["22:00 – 7:00", "7:00-9:30"]) == own
    served.crash(loop_too=True)
    served.run(5)
    assert after() == own
    assert after(mode="off") == ("switched_off", *own[1:])
    served.rig.trace.clear()
    assert after(mode="auto", hours=["12:00-13:00"]) == ("out_of_hours", "12:00", ["12:00-13:00"])
    assert not any(truth.circuits & 0b10 for truth in served.rig.trace)
    assert after(hours=[]) == ("on", None, [])
    assert after(hours=None) == filed
    assert "the hours of Mill set to 22:00-07:00, 07:00-09:30" in served.orders()


def test_hours_that_cannot_be_read_change_nothing(serve):
    served = serve()
    for hours in (["6-18"], ["07:00-07:00"], ["25:00-26:00"], "06:00-18:00", ["1:00-2:00"] * 13):
        assert served.order("circuits/1", "PUT", mode="off", hours=hours).status_code == 422
    assert "such as" in served.order("circuits/1", "PUT", hours=["6-18"]).json()["detail"]
    assert served.order("circuits/1", "PUT", mode=None).status_code == 422
    assert served.get("circuits/1")["mode"] == "auto"


@pytest.mark.parametrize("circuit", [{"hours": "6-18"}, {"hours": "25:00-26:00"}, {"priority": 1}])
def test_hours_and_priorities_that_cannot_work_are_refused(circuit):
    with pytest.raises(ValueError, match=r"such as|most important"):
        plant(circuits=[{}, {}, circuit])


@pytest.mark.parametrize(("priority", "dark"), [(2, [0b011, 0b101, 0b011]), (3, [0b011] * 3)])
def test_equal_circuits_take_turns_at_being_shed(priority, dark):
    rig, masks = Rig(plant(circuits=[{}, {}, {"priority": priority}])), []
    for evening_s in (5, 12, 5):
        rig.load(125)
        masks.append(rig.run(evening_s)[-1].circuits)
        rig.load(40)
        while rig.run(1)[-1].circuits != 0b111:
            pass
    assert masks == dark


def test_the_operator_sets_the_clock_where_the_host_may(serve):
    assert serve().order("clock", "PUT", time=NEW_YEAR).status_code == 409

    def set_clock(seconds):
        served.wall = seconds - served.rig.plant.time_s

    served = serve(wall=0, set_clock=set_clock)
    assert served.get("clock")["known_wrong"] and served.codes() == ["clock"]
    assert not served.order("clock", "PUT", time=NEW_YEAR + 600).json()["known_wrong"]
    served.run(0.2)
    assert served.codes() == [] and served.status()["time"] == pytest.approx(NEW_YEAR + 600, abs=1)


def test_a_turn_outlasts_a_restart_and_the_status_tells_who_waits(serve):
    served = serve(plant(circuits=[{"priority": 1}, {"priority": 1}, {"share": 4}]))
    served.rig.controller.memory.oversight.shedder.rota.accounts[0].had_s = 1800
    served.run(0.2)
    served.crash(loop_too=True)
    served.rig.load(180)
    served.rig.plant.flow_pu = 0.5
    served.run(15)
    first, second, third = served.status()["circuit_waits"]
    assert (first["reason"], second, third["reason"]) == ("turn", None, "power")
    assert 1800 < first["next_try_s"] <= 1800 + 150 and 2600 < third["next_try_s"] <= 2700
    assert served.get("circuits/1")["wait"]["reason"] == "turn"
    assert "Circuit 1, Circuit 3" in served.rig.alarms()["shed"]
