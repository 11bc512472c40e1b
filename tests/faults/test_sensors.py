"""No single sensor may harm an appliance."""

import pytest

from tests.sensors import SENSORS, failing
from tests.support import Rig, plant, span, within

READINGS_PCT = (0, 30, 60, 75, 82, 86, 90, 110, 125, 150)


@pytest.mark.parametrize("preset", ["village", "pico"])
@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("load_pct", [10, 70])
def test_any_one_sensor_spares_the_consumers(preset, sensor, load_pct):
    for reads_pct in READINGS_PCT if sensor == "voltage" else (0, 60, 150):
        assert failing(preset, sensor, reads_pct, load_pct)[0] <= 0.5, reads_pct
    for reads_pct in (0, 150):
        assert failing(preset, sensor, reads_pct, load_pct, drift_s=20)[0] <= 0.5


@pytest.mark.parametrize(
    ("reads_pct", "load_pct", "drift_s", "host"),
    [(82, 50, 0, "on"), (82, 10, 0, "off"), (50, 70, 0, "off"), (70, 30, 5, "on")],
)
def test_the_firmwares_witness_does_so_on_waveforms(flash, reads_pct, load_pct, drift_s, host):
    assert failing("pico", "voltage", reads_pct, load_pct, drift_s, flash, host)[0] <= 0.5


def test_a_plant_runs_on_with_a_drifted_voltage_sensor_and_names_it():
    _, trial, trace = failing("pico", "voltage", 75, 50, drift_s=30)
    assert trial.trips == [] and "disagrees with the detector" in trial.alarms["sensor"]
    assert trace[-1].circuits and span(trace, "voltage_v")[1] < 1.1 * 230


@pytest.mark.parametrize("drift_s", [0, 30])
def test_a_ballast_sensor_that_reads_high_trips_nothing(drift_s):
    assert failing("pico", "ballast", 150, 30, drift_s)[1].trips == []


def test_a_voltage_sensor_that_reads_high_trips_before_the_set_runs_away(record_property):
    _, trial, trace = failing("pico", "voltage", 150, 0)
    record_property("hertz", span(trace)[1])
    assert trial.trips == ["sensor"] and span(trace)[1] < 60


def test_a_witness_that_lies_raises_no_voltage():
    for threshold in (0.7, 1.4):
        rig = Rig(plant("pico"), 70)
        rig.run(2)
        rig.bench.sensors._threshold_v *= threshold
        assert all(t.voltage_v < 1.05 * 230 for t in rig.run(3) if t.circuits)
        assert "sensor" in rig.alarms() or rig.controller.kept().trip


def test_the_field_brakes_a_set_whose_fine_stage_has_burnt_out(record_property):
    rig = Rig(plant("pico"), 5)
    rig.fault(burnt_open=["fine"])
    record_property("hertz", fastest := span(rig.run(6))[1])
    assert fastest < 1.33 * 50


@pytest.mark.parametrize("preset", ["village", "pico"])
def test_the_board_alone_trips_a_start_with_a_dead_detector(preset):
    rig = Rig(plant(preset))
    rig.order(run=False)
    rig.run(20)
    rig.fault(detector="lost")
    rig.order(run=True)
    rig.run(0.3)
    assert span(rig.run(20, host=False))[1] < 1.15 * 50 and rig.bench.trip_cause


def test_a_recalibrated_sensor_is_trusted_again():
    rig = Rig(plant("pico"))
    rig.run(2)
    rig.fault(voltage_sensor_pct=110)
    rig.run(2)
    assert list(rig.alarms()) == ["sensor"]
    rig.design = plant("pico", board={"calibrations": 1}).design
    rig.start_host()
    assert within(rig.run(4)[-100:], 50, 0.2) and rig.alarms() == {}
