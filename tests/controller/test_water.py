"""The forebay's level, the flow valve, and their faults."""

import time
from itertools import pairwise

import pytest

from commissioning.valve import ValveTest
from controller.controller import Controller
from controller.realtime.board_settings import board_settings
from controller.realtime.loop import Loop
from firmware_bridge.address import Address, parse_address
from firmware_bridge.errors import RunError
from plant_file.cautions import cautions
from simulator.scenarios.scenario import Start
from tailrace import load_scenario, simulate
from tests.plc import PlcWithWater
from tests.steps import set_up
from tests.support import Rig, plant, scenario, span
from tests.water import LEVEL_M, flowed, watered

PIPE = {
    "turbine": {"type": "pelton", "head_m": 60, "water_time_s": 0},
    "penstock": {"length_m": 300, "bore_mm": 250, "material": "steel", "rating_m": 80},
}


def falling(duration_s, *events, stream_pct=60, load_pct=40):
    fall = {"at_s": 2, "stream_pct": stream_pct}
    return scenario(duration_s, fall, *events, load_pct=load_pct, stream_pct=100)


@pytest.mark.parametrize("name", ["dry-season", "blocked-rack", "cold-start", "rejection"])
def test_the_crossflow_passes(name):
    result = simulate(plant("crossflow"), load_scenario(name))
    assert result.passed and list(result.alarms) == ["rack"] * (name == "blocked-rack")


@pytest.mark.parametrize("how", ["serial", "modbus-rtu", "alone"])
@pytest.mark.parametrize("feedback", [False, True])
def test_the_valve_follows_a_stream_that_falls(how, feedback):
    """The true forebay is smaller than the file's, and the true valve is a slower spear."""
    file = watered(25, 15, flow_valve={"feedback": feedback})
    true = watered(20, 17, flow_valve={"feedback": feedback, "curve": "spear"})
    script = falling(70, {"at_s": 1, "host": "off" if how == "alone" else "on"})
    address = Address("serial" if how in ("serial", "alone") else "modbus-rtu")
    run = flowed(file, script, true=true, address=address)
    assert run.trial.verdict().passed and run.trial.alarms == {} and run.speed_pct < 1
    assert true.water.flow_at(run.seconds[-1].opening) == pytest.approx(0.58, abs=0.08)


@pytest.mark.arduinos("mega")
@pytest.mark.parametrize("host", ["on", "off"])
def test_the_megas_firmware_holds_the_level_and_closes_on_a_trip(flash, host):
    file = watered(15, 10, flow_valve={"feedback": host == "on"})
    events = ({"at_s": 1, "host": host}, {"at_s": 17, "faults": {"detector": "lost"}})
    run = flowed(file, falling(25, *events), flash=flash, address=Address("serial"))
    assert 0.4 < run.seconds[16].opening < 0.7 and run.seconds[-1].opening == 0
    assert run.water.air_s == 0 and run.seconds[16].circuits == 0b111


def test_a_circuit_goes_before_the_valve_takes_its_power_and_returns_with_the_stream():
    run = flowed(watered(30, 20), falling(100, {"at_s": 45, "stream_pct": 120}, load_pct=75))
    assert run.seconds[44].circuits == 0b011 and run.seconds[-1].circuits == 0b111
    assert run.trial.verdict().frequency.dip_pct < 1 and run.water.air_s == 0


def test_a_pond_keeps_its_water_for_the_peak():
    file = watered(600, 15, forebay={"save_water": True})

    def half_full(setup, trial):
        setup.plant.course.basin.level_m = 0.8

    rising = [{"at_s": 40 + 4 * step, "load_pct": 20 + 5 * step} for step in range(15)]
    run = flowed(file, scenario(110, *rising, load_pct=20, stream_pct=45), half_full)
    assert run.seconds[39].opening == pytest.approx(0.3, abs=0.04)
    assert run.seconds[39].level_m > 0.8 and run.seconds[-1].opening > 0.95
    assert run.trial.verdict().passed


def test_jets_are_switched_one_at_a_time():
    file = watered(60, 0.8, flow_valve={"jets": 4}, turbine={"water_time_s": 0.2})
    run = flowed(file, falling(70, stream_pct=45, load_pct=20))
    assert run.trial.verdict().passed and run.seconds[-1].opening in (0.25, 0.5)
    assert max(abs(a.opening - b.opening) for a, b in pairwise(run.seconds)) <= 0.25


@pytest.mark.parametrize("host", ["on", "off"])
def test_a_valve_that_is_too_quick_for_its_pipe_closes_in_steps(host):
    tables = PIPE | {"turbine": PIPE["turbine"] | {"shut_off": "valve"}}
    file = watered(200, 3, **tables)
    events = ({"at_s": 1, "host": host}, {"at_s": 2, "faults": {"detector": "lost"}})
    run = flowed(file, scenario(25, *events))
    assert run.seconds[-1].opening == 0 and run.water.peak_head_m < 80
    assert any("in steps" in caution for caution in cautions(file))


def test_check_says_when_the_valve_is_too_slow_for_the_forebay():
    file = watered(15, 120)
    assert flowed(file, falling(45, stream_pct=30, load_pct=15)).water.air_s
    assert "too slow" in cautions(file)[0] and cautions(watered(60, 120)) == []


def test_with_no_actuator_the_operator_is_told_how_long_is_left():
    rig = Rig(watered(450, None), 30)
    rig.plant.course.basin.stream = 0.5
    rig.run(280)
    left_s = (rig.plant.course.basin.level_m - 0.4) * 750 / 0.5
    (alarm,) = rig.loop.report().alarms
    assert alarm.code == "low_water" and "Close the valve" in alarm.message
    assert alarm.values["minutes"] == pytest.approx(left_s / 60, rel=0.25)
    assert alarm.values["stream_pct"] in (40, 50)


@pytest.mark.parametrize(
    ("fault", "feedback", "code"),
    [
        ({"level_sensor": "dead"}, False, "level_sensor"),
        ({"level_sensor": "stuck"}, False, "rack"),
        ({"level_offset_m": 0.7}, True, "rack"),
        ({"level_offset_m": -0.3}, True, None),
        ({"actuator": "jammed"}, False, "valve"),
        ({"actuator": "jammed"}, True, "valve"),
        ({"actuator": "reversed"}, False, "valve"),
        ({"actuator": "reversed"}, True, "valve"),
        ({"actuator": "open_welded"}, True, "valve"),
        ({"actuator": "close_welded"}, False, "valve"),
        ({"actuator": "close_welded"}, True, None),
    ],
)
def test_each_fault_of_the_water_is_named_or_survived(fault, feedback, code):
    file = watered(20, 15, flow_valve={"feedback": feedback}, **PIPE)
    events = ({"at_s": 12, "faults": fault}, {"at_s": 15, "stream_pct": 35})
    run = flowed(file, scenario(100, *events, load_pct=20, stream_pct=85))
    verdict = run.trial.verdict()
    assert code in run.trial.alarms if code else verdict.passed
    assert verdict.frequency.rise_pct < 6 and run.water.peak_head_m < 80


@pytest.mark.parametrize("feedback", [False, True])
def test_a_reset_of_the_board_and_a_restart_of_the_host_leave_the_level_held(feedback):
    rig = Rig(watered(30, 15, flow_valve={"feedback": feedback}, **PIPE), 30)
    course = rig.plant.course
    course.basin.stream = 0.55
    rig.run(40)
    rig.board.reset()
    rig.run(25)
    rig.run(5, host=False)
    rig.start_host()
    assert rig.run(25)[-1].circuits == 0b111 and rig.alarms() == {} and span(rig.trace)[1] < 53
    assert not course.basin.air_s and course.basin.level_m == pytest.approx(LEVEL_M, abs=0.12)


def test_a_start_in_a_low_stream_draws_no_air():
    script = scenario(60, cold=True, stream_pct=40, load_pct=25)
    run = flowed(watered(20, 20), script)
    assert run.trial.verdict().passed and run.seconds[-1].circuits == 0b111


def test_with_a_hand_valve_the_ballast_holds_the_set_until_someone_shuts_it():
    rig = Rig(plant(turbine={"shut_off": "hand"}))
    rig.order(run=False)
    trace = rig.run(20)
    assert list(rig.alarms()) == ["shut_by_hand"] and rig.phase == "stopping"
    assert trace[-1].ballast_w > 20_000 and span(trace)[1] < 50.5
    rig.plant.flow_pu = 0
    rig.run(20)
    assert rig.alarms() == {} and rig.phase == "stopped"


def under_test(true, fault="sound"):
    file = watered(100, 20, flow_valve={"feedback": true.flow_valve.feedback})
    setup = set_up(file, Start(load_pct=30), true=true)
    setup.plant.faults = setup.plant.faults.model_copy(update={"level_offset_m": 0.05})
    setup.plant.course.actuator.fault = fault
    loop = Loop(setup.connect(), Controller(file.design), setup.settings, setup.clock, setup.pause)
    return ValveTest(loop, setup.clock)


@pytest.mark.parametrize("feedback", [False, True])
def test_commissioning_measures_the_stroke_and_the_sensors_zero(feedback):
    true = watered(100, 27, flow_valve={"feedback": feedback})
    test = under_test(true)
    assert test.level_m() == pytest.approx(1.15, abs=0.005)
    assert test.stroke_s() == pytest.approx(27, rel=0.05)
    with pytest.raises(RunError, match="did not move"):
        under_test(true, "jammed").stroke_s()


def test_a_plc_that_serves_only_the_three_registers_holds_its_level():
    file = watered(15, 10, turbine={"water_time_s": 0})
    with PlcWithWater() as plc:
        loop = Loop(
            parse_address(plc.url).connect(), Controller(file.design), board_settings(file.design)
        )
        deadline = time.monotonic() + 40
        while time.monotonic() < deadline and not (plc.opening < 0.75 and plc.is_rising):
            loop.cycle()
    assert plc.is_rising and plc.level_m > 0.7 and "valve" not in str(loop.report().alarms)
