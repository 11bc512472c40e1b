"""A short or a large motor on one feeder."""

from itertools import groupby, pairwise

import pytest

from tests.motors import mill_plant, milled
from tests.steps import played
from tests.support import plant, scenario, within


def changes(trace):
    return [
        (circuits, next(same).time_s) for circuits, same in groupby(trace, lambda t: t.circuits)
    ]


@pytest.mark.parametrize(("preset", "power_pct"), [("village", 3000), ("pico", 600)])
def test_what_a_fuse_clears_is_ridden_through(board, preset, power_pct):
    script = scenario(
        4.5, {"at_s": 0.2, "short": {"power_pct": power_pct, "cleared_s": 0.1}}, load_pct=40
    )
    trial, trace = played(plant(preset), script, **board)
    assert trial.verdict().passed and within(trace[-20:], 50, 0.5)


def test_a_mill_that_is_too_large_drops_its_feeder_and_the_plant_runs_on(board):
    motor = {"power_pct": 30, "start_s": 2, "circuit": 2}
    trial, trace = played(
        plant(), scenario(6.5, {"at_s": 0.2, "motor": motor}, load_pct=30), **board
    )
    assert trial.trips == [] and "voltage collapse: Circuit 2" in trial.alarms["feeder"]
    assert trace[-1].circuits == 0b101 and "star-delta" in trial.alarms["feeder"]


def test_a_dead_short_is_found_and_the_others_return(board):
    script = scenario(6, {"at_s": 0.2, "short": {"circuit": 2}}, load_pct=40)
    trial, trace = played(plant(), script, **board)
    assert trial.trips == [] and trial.verdict().exposure_s < 0.5 and trace[-1].circuits == 0b101


@pytest.mark.parametrize("preset", ["village", "pico", "peltric"])
def test_a_faulty_feeder_is_tried_ever_more_seldom(preset):
    file = plant(preset, shedding={"restore_s": 5 if preset == "pico" else 0.8})
    last = len(file.circuits) - 1
    script = scenario(90, {"at_s": 1, "short": {"circuit": last + 1}}, load_pct=40)
    trial, trace = played(file, script)
    tries_s = [time_s for circuits, time_s in changes(trace) if circuits >> last & 1][-4:]
    waits_s = [b - a for a, b in pairwise(tries_s)]
    assert trial.trips == [] and all(b > 1.5 * a for a, b in pairwise(waits_s))


@pytest.mark.parametrize("host", ["on", "off"])
@pytest.mark.parametrize(
    ("exciter_s", "power_pct", "circuit", "start_s", "starts"),
    [
        (0, 15, 4, 2, True),
        (0, 25, 1, 5, False),
        (0.15, 5, 2, 0.5, True),
        (0.15, 30, 4, 2, False),
        (0.3, 10, 1, 0.5, False),
        (0.3, 60, 3, 2, False),
    ],
)
def test_a_motor_starts_or_only_its_feeder_stays_off(
    exciter_s, power_pct, circuit, start_s, starts, host
):
    found = milled(mill_plant(exciter_s), power_pct, host, circuit, start_s)
    assert found.is_right and found.started == starts
    assert starts or host == "off" or "soft starter" in found.alarms["feeder"]


@pytest.mark.arduinos("mega")
@pytest.mark.parametrize("host", ["on", "off"])
def test_the_megas_firmware_keeps_a_mills_surge_from_the_homes(flash, host):
    found = milled(mill_plant(0.15), 20, host, flash=flash)
    assert found.is_right and not found.started


def test_the_surge_is_foreseen_on_a_set_that_differs_from_its_file():
    file = mill_plant(0, generator={"rating_va": 33000})
    assert milled(file, 25, true=mill_plant(0.2)).is_right


@pytest.mark.parametrize("host", ["on", "off"])
def test_a_large_step_of_ordinary_load_is_not_taken_for_a_motor(host):
    events = ({"at_s": 0.1, "host": host}, {"at_s": 0.5, "load_pct": 90, "power_factor": 0.8})
    trial, trace = played(mill_plant(0.3), scenario(3, *events, load_pct=5))
    assert min(truth.voltage_v for truth in trace) < 230 / 1.2 and not trial.verdict().sheds
