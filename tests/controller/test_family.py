"""Brushless and belt-driven sets, from their nameplates and after `tune`."""

import numpy as np
import pytest

from controller.law.model import electrical, mobility
from simulator.plant.loads import Load
from simulator.plant.plant import Outputs, Plant
from tailrace import load_scenario, simulate
from tests.family import Member, first_run, tune, tuned_run
from tests.steps import played
from tests.support import Rig, plant, scenario, within

SETS = {
    "brushless": Member("village", 0.5, None, (2, 0.15, 0.3)),
    "a flywheel behind a belt": Member("village", 1.5, (0.13, 12, 6), (2, 0.13, 0)),
    "light, on a coupling": Member("village", 0.2, (0.1, 8, 4), (4, 0.25, 0.15)),
    "one phase": Member("pico", 2, (0.1, 15, 4)),
}
DATA_SHEET = {
    "rating": {"power_w": 240000, "inertia_s": 0.41},
    "generator": {"rating_va": 310000, "xd_pu": 2.94, "xq_pu": 2.48, "td_open_s": 1.8},
    "ballast": {"fine_w": 100000, "stages": [{"power_w": 50000}] * 4},
    "avr": {"gain": None, "integral_time_s": None, "ceiling_pu": None, "exciter_time_s": 0.105},
}


@pytest.mark.parametrize("name", SETS)
def test_a_nameplate_is_enough_to_start_and_take_large_steps(name):
    assert first_run(SETS[name]).holds


@pytest.mark.parametrize("name", SETS)
def test_tune_finds_the_set_and_brings_it_near_its_floor(name):
    member, result = SETS[name], tune(SETS[name])
    found, drive = result.found, member.true().drive
    assert found.inertia_s == pytest.approx(member.inertia_s, rel=0.05)
    assert found.turbine_w == pytest.approx(member.true().rating.power_w, rel=0.02)
    assert found.drive.get("mode_hz", 0) == pytest.approx(drive.mode_hz or 0, rel=0.03)
    assert found.avr["exciter_time_s"] == pytest.approx((member.avr or [0])[-1], abs=0.08)
    assert tuned_run(member, result).misses == [] and result.trace.duration_s < 120


@pytest.mark.parametrize("hertz", [0.5, 2, 10])
def test_the_laws_model_answers_as_the_simulator_does(hertz):
    file = SETS["a flywheel behind a belt"].true()
    true, design, s = Plant(file.model), file.design, 2j * np.pi * hertz
    ballast, times = true.settle(50, 230, 0.1), np.arange(0.005, 12, 0.01)
    voltages = [
        true.advance(0.01, Outputs(0, 0, None, 0xFF, True), Load(ballast + swing, 0.1)).voltage_v
        for swing in 0.001 * np.cos(s.imag * times)
    ]
    simulated = 2 * np.mean((voltages * np.exp(-s * times))[-400:]) / 230 / 0.001
    shaft = mobility(s, 3, file.drive.two_masses(1.5))
    model = electrical(
        s, design.response.machine, design.regulation.excitation, 0, 0.01, 3
    ).on_shaft(shaft)
    assert model.voltage == pytest.approx(simulated, rel=0.15)


def test_an_avr_that_is_left_out_suits_a_large_machine():
    file = plant(**DATA_SHEET)
    assert all(simulate(file, load_scenario(name)).passed for name in ("steps", "cold-start"))


@pytest.mark.parametrize(
    ("member", "cause"),
    [("brushless", "its AVR"), ("a flywheel behind a belt", "its belt or coupling")],
)
def test_hunting_names_its_cause_and_a_stop_ends_the_slowdown(member, cause):
    true = SETS[member].true()
    rig = Rig(true, 78, believed=plant(rating={"inertia_s": true.rating.inertia_s}))
    rig.load(85)
    rig.run(30)
    assert f"Hz, most likely against {cause}" in rig.alarms()["hunting"]
    assert within(rig.run(5), 50, 0.25)
    rig.order(run=False)
    rig.run(6)
    assert "hunting" not in rig.alarms() and not rig.controller.learnt.gain_halvings


@pytest.mark.parametrize("inertia_s", [1, 1.2])
def test_a_heavy_set_whose_file_states_no_drive_or_exciter_settles_soon(inertia_s):
    true = plant("pico", rating={"inertia_s": inertia_s})
    file = plant(
        "pico", rating={"inertia_s": inertia_s}, avr={"exciter_time_s": None}, drive={"kind": None}
    )
    served = [t for t in played(file, scenario(25, cold=True), true=true)[1] if t.circuits]
    assert served[0].time_s < 13 and within(served, 50, 0.5) and within(served[800:], 50, 0.25)
