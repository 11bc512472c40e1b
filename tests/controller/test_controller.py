from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.controller import Controller
from controller.law.per_unit import PerUnit
from controller.law.regulator import Regulator
from firmware_bridge.messages import Measurement
from tests.support import NO_NOISE, Rig, plant, run, scenario, span, within

pytestmark = pytest.mark.quick

STEADY = Measurement(1, 50, 230, 12000, 12000, 0.75, 0b1, None, 0b111, host_in_control=True)


def ballast_w(command):
    return 9600 * command.fine_duty + 4800 * command.stages.bit_count()


def second_answer(file=None, **changes):
    controller = Controller((file or plant()).design)
    controller.step(STEADY)
    return controller.step(STEADY._replace(counter=2, **changes))


def test_the_first_command_is_what_the_board_already_applies():
    command = Controller(plant().design).step(STEADY._replace(frequency_hz=50.4))
    assert (command.fine_duty, command.stages) == pytest.approx((0.75, 0b1), abs=0.01)


def test_feed_forward_answers_a_load_step_before_the_speed_moves():
    assert ballast_w(second_answer(consumer_w=4000)) == pytest.approx(20000, abs=2)
    blind = plant(control={"feed_forward": False})
    assert ballast_w(second_answer(blind, consumer_w=4000)) == pytest.approx(12000, abs=2)


def test_ballast_makes_up_lost_load_in_true_watts_at_another_voltage():
    low = STEADY._replace(voltage_v=207)
    controller = Controller(plant().design)
    before, after = controller.step(low), controller.step(low._replace(counter=2, consumer_w=8000))
    assert (ballast_w(after) - ballast_w(before)) * 0.9**2 == pytest.approx(4000, abs=2)


def test_the_regulator_is_the_textbook_pi_when_its_output_is_applied():
    gains, regulator, dt_s = plant("lab").design.regulation.gains(2), Regulator(), 1e-5
    load = regulator.update(gains, PerUnit(dt_s, 1, 1, 0, 0.5, 0.5, None), 1, 1)
    for _ in range(20_000):
        load = regulator.update(gains, PerUnit(dt_s, 1.01, 1, 0, load, 0.5, None), 1.01, 1)
    assert load - 0.5 == pytest.approx(
        0.01 * (gains.proportional + 0.2 * gains.integral_per_s), 1e-3
    )


def test_a_repeated_sample_changes_nothing():
    controller = Controller(plant().design)
    first = controller.step(STEADY)
    assert controller.step(STEADY._replace(frequency_hz=55)) == first


@pytest.mark.parametrize("lost", [{"no_crossings": True}, {"frequency_hz": 0}, {"tripped": True}])
def test_when_in_doubt_the_ballast_is_full_on(lost):
    assert ballast_w(second_answer(**lost)) == 28800


anything = st.floats() | st.floats(0, 300)
samples = st.builds(
    Measurement,
    *(st.integers(0, 65535) | st.integers(0, 9), anything, anything, anything, anything),
    *(st.floats() | st.floats(0, 1), st.integers(0, 65535), st.none() | st.floats(-1, 2)),
    *(st.integers(0, 65535), st.booleans(), st.booleans(), st.booleans(), st.booleans()),
    trip_cause=st.integers(0, 65535),
    heatsink_c=st.none() | st.floats(),
)
DESIGNS = [plant(name).design for name in ("village", "pico", "dc-bench")]


@given(st.sampled_from(DESIGNS), st.lists(samples, max_size=20))
def test_outputs_stay_in_range_whatever_is_read(design, readings):
    controller = Controller(design)
    for command in map(controller.step, readings):
        assert 0 <= command.fine_duty <= 1 and 0 <= (command.field_duty or 0) <= 1
        assert 0 <= command.stages <= 255 and 0 <= command.circuits <= 255
        assert 0 <= command.frequency_setpoint_hz < 60 and 0 <= command.voltage_setpoint_v < 260


def test_a_long_saturation_leaves_no_windup():
    rig = Rig(plant("lab"), load_pct=50)
    rig.load(98.5)  # At its 223.6 V, that is more than the drive gives.
    assert rig.run(20)[-1].duty == 0
    rig.load(50)
    assert span(rig.run(3))[1] < 60 * 1.01


def test_a_slow_load_ramp_crosses_every_stage_boundary_without_a_bump():
    events = [{"at_s": step / 10, "load_pct": 95 - step / 2} for step in range(1, 190)]
    _, trace = run(plant(sensors=NO_NOISE), scenario(20, *events, load_pct=95))
    assert trace[-1].duty > 0.8
    assert within(trace, 50, 0.2)


@pytest.mark.parametrize("preset", ["village", "pico"])
@pytest.mark.parametrize("load_pct", [92, 95, 97, 98.5, 99.5])
def test_no_hunting_with_the_triac_nearly_off(preset, load_pct):
    _, trace = run(plant(preset), scenario(15, {"at_s": 1, "load_pct": load_pct}, load_pct=85))
    assert within(trace[-300:], 50, 0.1) and within(trace[-300:], 230, 2.3, "voltage_v")


def test_a_setpoint_is_ramped():
    rig = Rig(plant())
    rig.order(frequency_hz=52)
    assert rig.run(1)[-1].frequency_hz == pytest.approx(51, abs=0.12)
    assert within(rig.run(3)[-100:], 52, 0.03)


def test_manual_and_automatic_take_over_without_a_bump():
    rig = Rig(plant(sensors=NO_NOISE))
    rig.order(manual=True)
    held = rig.run(1)
    assert len({truth.duty for truth in held[3:]}) == 1 and within(held, 50, 0.02)
    rig.order(manual_duty=held[-1].duty - 0.003)
    drifted = rig.run(5)
    assert drifted[-1].frequency_hz > 50.4 and rig.loop.report().state == "manual"
    rig.order(manual=False, manual_duty=None)
    back = rig.run(3)
    assert max(abs(a.duty - b.duty) for a, b in pairwise(drifted[-1:] + back)) < 0.005
    assert back[-1].frequency_hz == pytest.approx(50, abs=0.01)


def test_droop_sets_the_frequency_by_the_load():
    rig = Rig(plant(control={"droop_pct": 4}), load_pct=75)
    assert rig.run(8)[-1].frequency_hz == pytest.approx(50 * (1 - 0.04 * 0.25), abs=0.03)
    rig.load(25)
    assert rig.run(8)[-1].frequency_hz == pytest.approx(50 * (1 + 0.04 * 0.25), abs=0.03)


def test_an_ac_set_can_be_held_on_voltage():
    verdict, trace = run(plant("lab", control={"regulate": "voltage"}), "rejection")
    assert verdict.passed and within(trace[-100:], 220, 1, "voltage_v")


def test_the_avr_follows_its_setpoint_and_rolls_off_below_the_knee():
    rig = Rig(plant("pico", setpoints={"frequency_range_pct": 10}))
    rig.order(voltage_v=240)
    assert within(rig.run(4)[-50:], 240, 1, "voltage_v")
    rig.order(frequency_hz=46)
    assert within(rig.run(8)[-50:], 240 * 46 / 47, 1, "voltage_v")


def test_the_field_limit_holds_through_a_motor_start():
    rig = Rig(plant("pico", avr={"field_limit_pct": 80}), load_pct=40)
    rig.plant.at(0, lambda: setattr(rig.plant.consumers, "power_factor", 0.6))
    duties = [rig.run(0.005) and rig.plant.set.field_duty for _ in range(50)]
    assert max(duties) == pytest.approx(0.8)
