"""Faults of the plant and its sensors."""

import pytest

from tailrace import simulate
from tests.support import Rig, plant, run, scenario, span, within


def broken(preset, before_pct, after_pct, **faults):
    """A fault at 1 s and a load step at 6 s. No consumer may come to harm."""
    events = ({"at_s": 1, "faults": faults}, {"at_s": 6, "load_pct": after_pct})
    trace = []
    result = simulate(
        plant(preset), scenario(12, *events, load_pct=before_pct), observer=trace.append
    )
    assert result.verdict.exposure_s <= 0.5
    return result, trace


def is_safe(truth):
    return not (truth.circuits or truth.water_on)


@pytest.mark.parametrize("preset", ["village", "pico", "lab"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [({"detector": "lost"}, "crossings"), ({"voltage_sensor_pct": 0}, "nothing")],
)
def test_lost_crossings_or_voltage_trip_with_the_ballast_on(preset, fault, words):
    result, trace = broken(preset, 50, 50, **fault)
    assert result.verdict.trips == ["sensor"] and words in result.alarms["sensor"]
    assert all(truth.duty > 0.99 and is_safe(truth) for truth in trace if truth.time_s > 1.6)
    assert span(trace)[1] < 1.1 * trace[0].frequency_hz


@pytest.mark.parametrize(
    ("load_pct", "gain_pct"), [(20, 80), (50, 80), (0, 10), (70, 30), (70, 50), (85, 65), (85, 80)]
)
def test_a_voltage_sensor_that_reads_low_does_not_drive_the_field_up(load_pct, gain_pct):
    result, _ = broken("pico", load_pct, 50, voltage_sensor_pct=gain_pct)
    assert "sensor" in result.alarms and (result.verdict.trips == ["sensor"] or gain_pct > 60)


def started(file, believed=None, **faults):
    """A start from rest, by a host that has never seen the plant run."""
    rig = Rig(file, 30, believed)
    rig.order(run=False)
    rig.run(20)
    rig.fault(**faults)
    rig.start_host(rig.controller.kept())
    rig.run(0.5)
    rig.order(run=True)
    return rig, rig.run(20)


@pytest.mark.parametrize("gain_pct", [10, 20, 45, 74, 80])
def test_a_voltage_sensor_that_reads_low_from_the_start_never_reaches_consumers(gain_pct):
    rig, trace = started(plant("pico"), voltage_sensor_pct=gain_pct)
    assert rig.controller.kept().trip.code == "sensor" and not any(t.circuits for t in trace)


@pytest.mark.parametrize(
    "tables",
    [
        {"ballast": {"fine_w": 1440, "stages": [{"power_w": 720}] * 2}},
        {"avr": {"exciter_time_s": 0.3}},
    ],
)
def test_a_larger_ballast_or_a_slow_field_is_not_taken_for_such_a_sensor(tables):
    rig, trace = started(plant("pico", **tables), plant("pico"))
    assert trace[-1].circuits and not rig.controller.kept().trip


@pytest.mark.parametrize("preset", ["village", "pico"])
@pytest.mark.parametrize(
    ("gain_pct", "words"), [(0, "reads nothing"), (-100, "reversed"), (80, "%"), (120, "%")]
)
def test_a_bad_consumer_sensor_is_named_and_the_loop_stays_stable(preset, gain_pct, words):
    result, trace = broken(preset, 20, 80, consumer_sensor_pct=gain_pct)
    assert result.passed and within(trace[-300:], 50, 0.1)
    assert list(result.alarms) == ["consumer_sensor"] and words in result.alarms["consumer_sensor"]


def test_frozen_samples_leave_regulating_and_hold_the_integrator():
    rig = Rig(plant())
    rig.fault(frozen_samples=True)
    held = rig.controller.memory.regulator.observer.available
    rig.load(20)
    assert within(rig.run(2), 50, 2.5)
    assert rig.loop.report().state == "no_link"
    assert rig.controller.memory.regulator.observer.available == held
    rig.fault(frozen_samples=False)
    assert within(rig.run(1), 50, 0.1) and rig.loop.report().state == "regulating"


@pytest.mark.parametrize("preset", ["village", "pico", "lab"])
def test_a_motor_start_and_a_full_rejection_raise_nothing(preset):
    motor = {"at_s": 1, "motor": {"power_pct": 10}}
    for script in (
        scenario(4, motor, load_pct=80),
        scenario(4, {"at_s": 1, "load_pct": 0}, load_pct=96),
    ):
        result = simulate(plant(preset), script)
        assert result.passed and result.alarms == {}


def changes(trace):
    pairs = zip(trace[1:], trace, strict=False)
    return [(now.time_s, now.circuits) for now, then in pairs if now.circuits != then.circuits]


def test_overload_sheds_by_priority_and_restores_one_at_a_time():
    events = ({"at_s": 1, "load_pct": 200}, {"at_s": 20, "load_pct": 60})
    verdict, trace = run(plant(), scenario(35, *events, load_pct=60))
    times, masks = zip(*changes(trace), strict=True)
    assert masks == (0b011, 0b001, 0b011, 0b111) and verdict.trips == []
    assert times[2] > 25 and times[3] - times[2] > 5 and verdict.exposure_s <= 0.5


def test_a_circuit_stays_off_until_the_water_can_carry_it():
    events = ({"at_s": 1, "flow_pct": 60}, {"at_s": 60, "flow_pct": 100})
    _, trace = run(plant(), scenario(70, *events, load_pct=70))
    (_, shed), (restored_s, restored) = changes(trace)
    assert (shed, restored) == (0b011, 0b111) and restored_s > 65


def test_a_circuit_that_keeps_failing_is_tried_ever_more_seldom():
    _, trace = run(plant("lab"), scenario(235, {"at_s": 1, "load_pct": 130}))
    tries = [time_s for time_s, mask in changes(trace) if mask]
    assert tries == pytest.approx([36, 102, 228], abs=3)


@pytest.mark.parametrize("preset", ["village", "pico"])
@pytest.mark.parametrize("key", ["integral_time_s", "exciter_time_s"])
@pytest.mark.parametrize("time_s", [0.05, 0.3, 2])
def test_no_lasting_oscillation_with_any_avr(preset, key, time_s):
    file = plant(preset, avr={key: time_s}, ballast={"probe_s": 0})
    verdict, trace = run(file, scenario(40, {"at_s": 1, "load_pct": 88}, load_pct=78))
    assert verdict.passed
    assert within(trace[-500:], 50, 0.15) and within(trace[-500:], 230, 2.3, "voltage_v")


def test_hunting_with_an_avr_slower_than_the_file_says_is_noticed_and_stopped():
    rig = Rig(plant(avr={"exciter_time_s": 0.5, "integral_time_s": 0.6}), 78, believed=plant())
    rig.load(88)
    assert within(rig.run(50)[-500:], 50, 0.1)
    assert list(rig.alarms()) == ["hunting"]
    assert within(rig.run(20, host=False), 50, 0.15)


def test_a_cycling_load_is_not_taken_for_hunting():
    events = [{"at_s": step / 2, "load_pct": 30 + 40 * (step % 2)} for step in range(1, 40)]
    assert simulate(plant("pico"), scenario(20, *events)).alarms == {}


@pytest.mark.parametrize(
    ("preset", "load_pct", "event"),
    [
        ("village", 60, {"load_pct": 130}),
        ("village", 90, {"flow_pct": 150}),
        ("dc-bench", 60, {"load_pct": 160}),
    ],
)
def test_nor_is_the_ringing_after_one_disturbance(preset, load_pct, event):
    script = scenario(8, {"at_s": 1} | event, load_pct=load_pct)
    assert "hunting" not in simulate(plant(preset), script, seed=1).alarms


def test_a_hot_heatsink_warns_then_closes_the_water_with_the_ballast_on():
    rig = Rig(plant(), 0)
    rig.plant.heatsink_c = 78
    rig.fault(cooling_pct=0)
    rig.run(15)
    assert (rig.phase, list(rig.alarms())) == ("running", ["heatsink"])
    trace = [truth for truth in rig.run(55) if not truth.water_on]
    assert rig.phase == "tripped" and span(trace)[1] < 50.2
    assert all(truth.duty > 0.99 for truth in trace) and all(map(is_safe, trace[11:]))
