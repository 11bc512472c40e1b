"""Failed ballast stages, thermostats, and a ballast sensor that is wrong or late."""

import pytest

from controller.controller import Controller
from controller.realtime.loop import Loop
from firmware_bridge.address import Address
from simulator.scenarios.flicker import pst
from simulator.scenarios.scenario import Start
from tests.failures import BOILERS, ONE_COUNT, failing_at_random, sound_start
from tests.registers import settings_on
from tests.steps import played, set_up
from tests.support import Rig, plant, scenario, span, within


def conditions(rig):
    return [element.condition for element in rig.loop.report().ballast]


@pytest.mark.parametrize(
    ("preset", "stage"), [("village", 1), ("village", 2), ("village", 4), ("pico", 1), ("pico", 2)]
)
@pytest.mark.parametrize(
    ("fault", "words", "loads"),
    [("burnt_open", "takes no power", (70, 12, 50)), ("stuck_on", "is stuck on", (40, 65, 15))],
)
def test_a_failed_stage_is_named_and_the_rest_regulate(preset, stage, fault, words, loads):
    rig = Rig(plant(preset), loads[0])
    rig.fault(**{fault: [stage]})
    rig.run(6 * rig.board.sample.has_phases)  # A stuck stage shows once a Mega's swaps turn it off.
    for load_pct in loads:
        rig.load(load_pct)
        assert within(rig.run(4)[-100:], 50, 0.15)
    rig.run(22)
    assert rig.alarms()["ballast"].startswith(f"stage {stage} {words}, and ")
    assert ("ballast_reserve" in rig.alarms()) == (fault == "burnt_open")
    assert within(rig.trace, 50, 3.5) and all(truth.circuits for truth in rig.trace)
    rig.fault(**{fault: []})
    rig.run(25)
    assert rig.alarms() == {}


@pytest.mark.parametrize("seed", [*range(6), 23, 37, 56])  # The last three fail from the start.
def test_random_failures_are_named_and_cleared(seed):
    assert failing_at_random(seed, spells=2).is_right


def test_each_stage_is_measured_and_the_board_is_told():
    rig = Rig(plant(), 30)
    rig.fault(stages_pct=[100, 50, 95], burnt_open=[4])
    rig.run(30)
    report = rig.loop.report()
    true_w = [4800, 2400, 4560, 0, 9600]
    assert [each.measured_w for each in report.ballast] == pytest.approx(true_w, abs=400)
    assert report.ballast_left_pu == pytest.approx(sum(true_w) / 24000, abs=0.03)
    assert "; stage 4 takes no power, and should take 4.8 kW" in rig.alarms()["ballast"]
    assert settings_on(rig.board)["stages_pu"] == pytest.approx([0.2, 0.1, 0.2, 0], abs=0.02)
    rig.load(80)
    assert within(rig.run(3, host=False), 50, 0.6)


def test_a_thermostat_is_no_fault_but_the_reserve_warns_before_a_rejection():
    boiler, plain = {"power_w": 2000, "thermostat": True}, {"power_w": 2000}
    ballast = {"fine_w": 3000, "stages": [boiler] * 3 + [plain] * 2}
    rig = Rig(plant(**BOILERS | {"ballast": ballast}), 40)
    rig.fault(burnt_open=[1, 2])
    rig.run(30)
    assert conditions(rig)[:3] == ["hot", "hot", "sound"] and rig.alarms() == {}
    rig.fault(burnt_open=[1, 2, 3])
    rig.run(30)
    assert rig.alarms() == {
        "ballast_reserve": "the ballast that is left can take 88% of the turbine's power"
    }
    rig.fault(burnt_open=[])
    rig.run(30)
    assert set(conditions(rig)) == {"sound"} and rig.alarms() == {} and within(rig.trace, 50, 2.5)


@pytest.mark.parametrize("fault", ["burnt_open", "stuck_on"])
def test_the_switched_stages_alone_regulate_and_so_does_the_board(fault):
    rig = Rig(plant(), 35)
    rig.fault(**{fault: ["fine"]})
    assert within(rig.run(5)[-300:], 50, 0.5)
    assert "fine stage" in rig.alarms()["ballast"]
    assert within(rig.run(5, host=False), 50, 1)


@pytest.mark.parametrize(
    ("preset", "words"),
    [("village", "fine stage"), ("pico", "fine stage"), ("dc-bench", "whole ballast reads 0 W")],
)
def test_it_trips_when_the_rest_cannot_hold_the_set(preset, words):
    events = ({"at_s": 1, "faults": {"burnt_open": ["fine"]}}, {"at_s": 6, "load_pct": 5})
    trial, trace = played(plant(preset), scenario(12, *events, load_pct=50))
    assert trial.trips == ["ballast"] and words in trial.alarms["ballast"]
    assert trial.verdict().exposure_s <= 0.5 and not (trace[-1].circuits or trace[-1].water_on)


def test_one_bank_that_was_stuck_is_named_and_cleared():
    rig = Rig(plant(ballast={"fine_w": 27000, "stages": []}), 0)
    rig.fault(stuck_on=["fine"])
    rig.run(1.5)
    assert "the fine stage is stuck on" in rig.alarms()["ballast"]
    rig.fault(stuck_on=[])
    rig.run(3)
    assert "fine stage" not in rig.alarms().get("ballast", "")


@pytest.mark.parametrize("preset", ["village", "pico"])
@pytest.mark.parametrize(
    ("fault", "code"),
    [
        *(({"ballast_sensor_pct": pct}, "ballast_sensor") for pct in (0, -100, 50, 200)),
        ({"ballast_offset_pct": 15}, "ballast_sensor"),
        ({"powers_held_s": 1}, "late_readings"),
        ({"powers_held_s": 0.2}, "late_readings"),
    ],
)
def test_a_bad_ballast_sensor_is_named_and_no_stage_is_blamed(preset, fault, code):
    rig, seen = Rig(plant(preset), 30), {}
    rig.fault(**fault)
    for look in range(120):
        rig.load(60 if look // 20 % 2 else 30)
        rig.run(0.25)
        seen |= rig.alarms()
    assert code in rig.alarms() and not {"ballast", "ballast_reserve"} & set(seen)
    assert all(truth.circuits for truth in rig.trace)
    rig.fault(ballast_sensor_pct=100, ballast_offset_pct=0, powers_held_s=0)
    rig.run(45)
    assert code not in rig.alarms()


@pytest.mark.parametrize("lag_s", [0.03, 0.3])
def test_readings_that_are_filtered_are_named_as_late(lag_s):
    rig, seen, mean_w = Rig(plant(), 30), {}, 16800
    read = rig.bench.sensors.read

    def filtered(truth):
        nonlocal mean_w
        reading = read(truth)
        mean_w += (reading.ballast_w - mean_w) * 0.01 / (lag_s + 0.01)
        return reading._replace(ballast_w=round(mean_w))

    rig.bench.sensors.read = filtered
    for look in range(280):
        rig.load(70 if look // 20 % 2 else 30)
        rig.run(0.25)
        seen |= rig.alarms()
    assert list(seen) == ["late_readings"] == list(rig.alarms())


@pytest.mark.parametrize("reads_pct", [0, 200])
def test_one_odd_reading_raises_nothing(reads_pct):
    rig = Rig(plant(), 85)
    for _ in range(40):
        rig.fault(ballast_sensor_pct=reads_pct)
        rig.run(0.005)
        rig.fault(ballast_sensor_pct=100)
        for _ in range(6):
            rig.run(0.21)
            assert rig.alarms() == {}


@pytest.mark.parametrize("preset", ["village", "pico", "peltric"])
@pytest.mark.parametrize("load_pct", [2, 50, 90])
def test_routine_probes_are_gentle(preset, load_pct):
    trace = Rig(plant(preset, sensors=ONE_COUNT), load_pct).run(45)[300:]
    low, high = span(trace)
    assert high - low < 0.25 and pst([truth.voltage_v for truth in trace], 0.01) < 0.35


@pytest.mark.parametrize("seed", [*range(6), 23, 37, 56])  # The last three fail from the start.
def test_a_sound_start_raises_nothing(seed):
    assert sound_start(seed) == {}


@pytest.mark.parametrize(("preset", "stuck", "opened"), [("village", 4, 1), ("pico", 2, None)])
def test_failed_stages_are_named_on_waveforms(flash, arduino, preset, stuck, opened):
    faults = {"stuck_on": [stuck]}, {"burnt_open": [opened] if opened else []}
    events = [{"at_s": 0.5 + 1.5 * index, "faults": each} for index, each in enumerate(faults)]
    trial, _ = played(
        plant(preset), scenario(3.5, *events, load_pct=25 if opened else 45), flash=flash
    )
    named = trial.alarms
    assert f"stage {stuck} is stuck on" in named["ballast"] and trial.trips == []
    # A Mega's stages take turns and it meets both faults at once, which look alike.
    words = "is stuck on or burnt out" if arduino == "mega" else "takes no power"
    assert not opened or f"stage {opened} {words}" in named["ballast"]


def test_a_slow_link_is_seldom_left_without_its_reflex():
    """A probe turns it off there. A step that met one dipped the speed by 3 %."""
    file, address = plant(), Address("modbus-rtu", baud=9600)
    setup, controller = set_up(file, Start(load_pct=30), address=address), Controller(file.design)
    loop = Loop(setup.connect(), controller, setup.settings, setup.clock, setup.pause)
    probed_s = []
    while setup.clock() < 130:
        loop.cycle()
        if controller.memory.oversight.ballast.probes.last is not None:
            probed_s.append(setup.clock())
    assert min(time_s for time_s in probed_s if time_s > 10) > 119


def test_a_mega_on_one_phase_leaves_its_stages_alone():
    rig = Rig(plant("pico", board={"arduino": "mega"}), 35)
    assert {rig.run(0.5) and rig.board.outputs.stages for _ in range(40)} in ({0b01}, {0b10})
