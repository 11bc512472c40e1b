"""The sequence, trips and resets, on a simulated plant."""

from itertools import groupby

import pytest

from controller.oversight.protection import Watch
from controller.settings import Levels
from tests.support import NO_NOISE, Rig, plant, run, span, within

pytestmark = pytest.mark.quick


def phases(rig, duration_s):
    seen = [(rig.run(0.04), rig.phase)[1] for _ in range(int(duration_s / 0.05))]
    return [phase for phase, _ in groupby(seen)]


@pytest.mark.parametrize("preset", ["village", "pico", "lab", "dc-bench"])
@pytest.mark.parametrize("name", ["cold-start", "overload"])
def test_every_plant_starts_from_cold_and_survives_an_overload(preset, name):
    assert run(plant(preset), name)[0].passed


def test_an_orderly_stop_and_a_start_pass_through_every_phase():
    rig = Rig(plant())
    rig.order(run=False)
    assert phases(rig, 12) == ["unloading", "stopping", "stopped"]
    masks = [mask for mask, _ in groupby(truth.circuits for truth in rig.trace)]
    assert masks == [0b111, 0b011, 0b001, 0] and span(rig.trace)[1] < 50.3
    assert rig.alarms() == {}
    rig.order(run=True)
    assert phases(rig, 15)[-4:] == ["standstill", "building", "connecting", "running"]
    assert within([truth for truth in rig.trace if truth.circuits], 50, 0.5)
    assert rig.trace[-1].circuits == 0b111


@pytest.mark.parametrize("preset", ["village", "pico"])
def test_a_host_that_starts_beside_a_running_plant_makes_no_bump(preset):
    rig = Rig(plant(preset, sensors=NO_NOISE), 35)
    rig.run(3, host=False)
    rig.start_host()
    trace = rig.run(3)
    assert within(trace, 50, 0.02) and {truth.circuits for truth in trace} == {trace[0].circuits}
    assert rig.phase == "running"


def test_after_a_board_reset_the_host_rejoins_and_reconnects():
    rig = Rig(plant())
    rig.board.reset()
    trace = rig.run(5)
    assert rig.phase == "running" and trace[-1].circuits == 0b111
    assert within(trace, 50, 2)  # It finds the crossings under full ballast, as the chip does.


def test_a_set_that_gives_no_voltage_has_its_water_closed():
    rig = Rig(plant(protection={"start_timeout_s": 10}))
    rig.order(run=False)
    rig.run(12)
    rig.fault(detector="lost", voltage_sensor_pct=0)
    rig.order(run=True)
    assert not rig.run(11)[-1].water_on and list(rig.alarms()) == ["no_buildup"]


def overheated(**protection):
    rig = Rig(plant(protection=protection))
    rig.plant.heatsink_c = 99
    rig.run(3)
    return rig


def test_a_trip_keeps_its_first_cause_and_resets_only_once_that_has_gone():
    rig = overheated()
    rig.fault(voltage_sensor_pct=140)
    rig.order(resets=1)
    rig.run(2)
    rig.fault(voltage_sensor_pct=100)
    rig.plant.heatsink_c = 50
    rig.run(2)
    assert rig.controller.kept().trip.code == "heatsink" and not rig.trace[-1].water_on
    rig.order(resets=2)
    assert rig.run(15)[-1].circuits == 0b111 and rig.alarms() == {}


def test_a_trip_of_the_board_alone_is_latched_by_the_host_that_returns():
    rig = Rig(plant())
    rig.fault(detector="lost")
    rig.run(1, host=False)
    rig.start_host()
    rig.run(0.2)
    assert rig.alarms() == {"sensor": "the zero crossings stopped while the set ran"}


@pytest.mark.parametrize("restarts", [0, 2])
def test_automatic_restarts_are_opt_in_and_bounded(restarts):
    rig = overheated(restarts=restarts, restart_after_s=2)
    for _ in range(4):
        rig.plant.heatsink_c = 50
        rig.run(3)
        rig.plant.heatsink_c = 99
        rig.run(3)
        rig.start_host(rig.controller.kept())
    water = [on for on, _ in groupby(truth.water_on for truth in rig.trace)]
    assert water == [True, False] * (1 + restarts)


@pytest.mark.parametrize(
    ("code", "levels", "cause"),
    [
        ("overload", {"warn": 40, "trip": 45, "delay_s": 1}, lambda rig: None),
        ("under_voltage", {}, lambda rig: rig.fault(voltage_sensor_pct=70)),
        ("over_voltage", {}, lambda rig: rig.fault(voltage_sensor_pct=119)),
        ("over_frequency", {}, lambda rig: (rig.load(0), setattr(rig.plant, "flow_pu", 2.0))),
        ("under_frequency", {}, lambda rig: rig.load(130)),
    ],
)
def test_each_protection_trips_to_the_safe_state(code, levels, cause):
    rig = Rig(
        plant(
            board={"detector": "square"},
            protection={code: levels},
            shedding={"fast_pct": 50, "slow_pct": 50},
        )
    )
    cause(rig)
    last = rig.run(5)[-1]
    assert rig.controller.kept().trip.code == code
    assert (last.circuits, last.water_on, last.duty) == (0, False, pytest.approx(1))


def test_a_level_has_its_delay_and_its_hysteresis():
    watch, seen = Watch(), []
    levels = {"heatsink": Levels(warn=80, trip=95, delay_s=2, hysteresis=5)}
    for value in (81, 70, 81, 78, 76, 96, 91, 89, 74):
        watch.update(levels, {"heatsink": value}, 1)
        seen.append(len(watch.warnings) + len(watch.causes))
    assert seen == [0, 0, 0, 1, 1, 1, 2, 1, 0]


def stages_on(rig, duration_s):
    masks = [(rig.run(0.5), rig.board.outputs.stages)[1] for _ in range(2 * duration_s)]
    return [sum(mask >> index & 1 for mask in masks) / len(masks) for index in range(4)]


def test_a_water_heater_comes_first_and_equal_stages_take_turns_without_a_bump():
    stages = [{"power_w": 4800, "priority": priority} for priority in (2, 2, 2, 1)]
    rig = Rig(plant(ballast={"stages": stages, "rotate_s": 2}), 40)
    rig.run(2)
    assert stages_on(rig, 36) == pytest.approx([1 / 3, 1 / 3, 1 / 3, 1], abs=0.07)
    assert within(rig.trace[300:], 50, 0.05)


@pytest.mark.parametrize("preset", ["village", "pico", "lab", "dc-bench"])
def test_stopped_means_that_the_terminals_are_dead(preset):
    rig = Rig(plant(preset))
    rig.order(run=False)
    while rig.phase != "stopped" and rig.plant.time_s < 120:
        rig.run(0.1)
    assert rig.phase == "stopped" and rig.trace[-1].voltage_v < 15


@pytest.mark.parametrize("preset", ["village", "pico", "lab"])
def test_a_start_with_a_dead_detector_trips_before_any_overspeed(preset):
    rig = Rig(plant(preset))
    rig.order(run=False)
    rig.run(20)
    rig.fault(detector="lost")
    rig.order(run=True)
    assert span(rig.run(15))[1] < 1.1 * rig.design.rating.frequency_hz
    assert rig.controller.kept().trip.code == "sensor"


@pytest.mark.parametrize("preset", ["village", "pico", "lab"])
@pytest.mark.parametrize("coast_s", [1, 2, 3, 4, 5, 6])
def test_a_set_that_is_still_coasting_starts_again(preset, coast_s):
    rig = Rig(plant(preset))
    rig.order(run=False)
    rig.run(coast_s)
    rig.order(run=True)
    assert rig.run(15)[-1].circuits and rig.alarms() == {}


def test_a_mended_voltage_sensor_is_trusted_at_the_next_start():
    rig = Rig(plant("pico"), 20)
    rig.fault(voltage_sensor_pct=80)
    rig.run(20)
    rig.fault(voltage_sensor_pct=100)
    rig.order(resets=1)
    assert rig.run(15)[-1].circuits and rig.alarms() == {}
