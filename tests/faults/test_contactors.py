"""Contactors that take 10 to 100 ms, on both boards, with the host and without."""

import pytest

from plant_file.cautions import cautions
from tests.contactors import FAULTS, faulty_feeder, overloaded
from tests.steps import played
from tests.support import plant, scenario

HOSTS = ("on", "off")


def test_the_contacts_follow_the_coils_late(board):
    script = scenario(0.8, {"at_s": 0.1, "faults": {"voltage_sensor_pct": 125}})
    _, trace = played(plant(shedding={"contactor_ms": 80}), script, **board)
    tripped_s = next(truth.time_s for truth in trace if not truth.water_on)
    dark_s = next(truth.time_s for truth in trace if truth.consumer_w < 100)
    assert dark_s - tripped_s == pytest.approx(0.085, abs=0.02)


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("contactor_ms", [10, 45, 100])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("preset", "count"), [("village", 3), ("peltric", 2)])
def test_only_the_faulty_feeder_stays_off(preset, count, fault, contactor_ms, host):
    for circuit in range(1, count + 1):
        assert faulty_feeder(preset, fault, circuit, contactor_ms, host).is_right, circuit


@pytest.mark.parametrize(
    ("fault", "circuit", "contactor_ms", "host"),
    [("mill", 3, 45, "on"), ("short", 2, 100, "on"), ("mill", 1, 100, "off")],
)
def test_the_firmware_too_leaves_only_the_faulty_feeder_off(
    flash, fault, circuit, contactor_ms, host
):
    assert faulty_feeder("village", fault, circuit, contactor_ms, host, flash).is_right


@pytest.mark.parametrize("host", HOSTS)
def test_the_default_suits_fast_contactors_too(host):
    assert faulty_feeder("village", "mill", 2, 10, host, stated=False).is_right
    assert overloaded(130, 10, host, stated=False).is_right


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("contactor_ms", [10, 45, 80, 100])
@pytest.mark.parametrize("load_pct", [110, 130, 145, 170, 200])
def test_an_overload_sheds_the_fewest_circuits(load_pct, contactor_ms, host):
    assert overloaded(load_pct, contactor_ms, host).is_right


@pytest.mark.parametrize(("load_pct", "contactor_ms", "host"), [(130, 80, "off"), (170, 100, "on")])
def test_the_firmware_too_sheds_the_fewest(flash, load_pct, contactor_ms, host):
    assert overloaded(load_pct, contactor_ms, host, flash).is_right


def test_alone_the_board_tries_a_faulty_feeder_after_a_quarter_of_an_hour():
    events = ({"at_s": 0.1, "host": "off"}, {"at_s": 1, "short": {"circuit": 2, "cleared_s": 20}})
    _, trace = played(plant(), scenario(930, *events, load_pct=30))
    back_s = next(t.time_s for t in trace if t.time_s > 10 and t.circuits != 0b101)
    assert 800 < back_s < 920 and trace[-1].circuits == 0b111


def test_a_late_trip_with_slow_contactors_is_warned_of():
    (warning,) = cautions(plant("peltric", shedding={"contactor_ms": 100}))
    assert "over_frequency" in warning and "contactor_ms" in warning
    assert cautions(plant("peltric")) == cautions(plant(shedding={"contactor_ms": 150})) == []
