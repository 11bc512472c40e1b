"""The law on the averaged model of a real alternator, whose crossings move with the load."""

from functools import partial
from itertools import pairwise

import pytest

from plant_file.cautions import cautions
from plant_file.tables import PlantFile
from studies.linear.stability import margins
from tailrace import load_scenario, simulate
from tailrace.files.toml import presets
from tests.machines import drawn, judged
from tests.registers import settings_on
from tests.steps import plain_device, stepped
from tests.support import NO_NOISE, Rig, plant, run, scenario, span, within

ONE_BANK = {"fine_w": 28800, "stages": []}
AC_SCENARIOS = [
    name
    for name in presets("scenario")
    if name not in ("lamps", "dry-season", "blocked-rack", "clouds", "join")
]


@pytest.mark.parametrize("shaft_speed", [False, True])
def test_the_host_alone_holds_a_plain_device(shaft_speed):
    answer = stepped(plant(), prepare=partial(plain_device, shaft_speed=shaft_speed))
    assert 1.5 < answer.peak_pct <= 2.25 and answer.recovery_s <= 0.6 and not answer.alarms


@pytest.mark.parametrize("preset", ["village", "pico"])
@pytest.mark.parametrize("prepare", [None, plain_device])
def test_more_inertia_never_makes_regulation_worse(preset, prepare):
    files = [plant(preset, rating={"inertia_s": h}) for h in (0.2, 0.5, 1, 2, 5, 20)]
    answers = [stepped(file, 2, prepare=prepare) for file in files]
    for lighter, heavier in pairwise(answers):
        assert heavier.peak_pct < lighter.peak_pct
        assert heavier.recovery_s <= max(lighter.recovery_s, 0.5 * bool(prepare))
    assert not any(answer.alarms for answer in answers)


@pytest.mark.parametrize("seed", range(20))
def test_no_machine_hunts_even_with_its_reactance_wrong_by_two(seed):
    outcome = judged(drawn(seed))
    assert not outcome.hunts and not outcome.alarms


def test_the_board_alone_holds_a_heavy_set_with_its_stages_at_rest():
    rig = Rig(plant(rating={"inertia_s": 2}), 35)
    rig.run(2, host=False)
    least, most = span(rig.run(5, host=False), "duty")
    assert most - least < 0.06


@pytest.mark.parametrize("name", AC_SCENARIOS)
def test_one_triac_bank_regulates_on_derived_gains(name):
    trace = []
    result = simulate(plant(ballast=ONE_BANK), load_scenario(name), observer=trace.append)
    assert "hunting" not in result.alarms
    if name != "steps":
        assert result.passed
        return
    # At 100 % load nothing is left to recover with. The ballast is off, so no law could do more.
    assert [c.name for c in result.verdict.checks if not c.passed] == [
        "frequency recovery into ±1 %"
    ]
    assert all(truth.duty < 0.002 for truth in trace if 9.02 < truth.time_s < 13)


def holding_voltage(fine_w, stages=()):
    return PlantFile.model_validate(
        {
            "rating": {"power_w": 1500, "voltage_v": 230, "frequency_hz": 50, "inertia_s": 0.12},
            "generator": {"model": "simple", "emf_v": 256, "ra_ohm": 2.5, "xs_ohm": 10},
            "ballast": {"fine_w": fine_w, "stages": [{"power_w": power} for power in stages]},
            "control": {"regulate": "voltage"},
        }
    )


def test_a_large_triac_on_a_held_voltage_is_stable_and_its_cost_is_named():
    file = holding_voltage(2600)
    assert margins(file).phase_deg >= 45 and margins(file).gain_db >= 9
    (caution,) = cautions(file)
    assert "lagging current" in caution and "600 W with four switched ones of 300 W" in caution
    verdict, trace = run(file, "rejection")
    assert verdict.trips == [] and within(trace[-100:], 54.5, 0.4)


@pytest.mark.parametrize("name", AC_SCENARIOS)
def test_the_ballast_that_it_advises_holds_the_voltage(name):
    file = holding_voltage(600, [300] * 4)
    assert run(file, name)[0].passed and not cautions(file)


@pytest.mark.parametrize("preset", ["village", "pico", "lab"])
@pytest.mark.parametrize("flow_pct", [15, 40, 70])
def test_a_start_in_low_water_reaches_speed(preset, flow_pct):
    trace = []
    script = scenario(30, cold=True, flow_pct=flow_pct, load_pct=flow_pct / 2)
    assert simulate(plant(preset), script, observer=trace.append).alarms == {}
    assert trace[-1].circuits and trace[-1].frequency_hz == pytest.approx(
        trace[-200].frequency_hz, 0.01
    )


@pytest.mark.parametrize("valve_s", [5, 30, 100])
def test_consumers_wait_for_the_water(valve_s):
    script = scenario(valve_s + 6, cold=True, load_pct=90)
    verdict, trace = run(plant("pico", turbine={"valve_time_s": valve_s}), script)
    assert verdict.sheds == 0 and trace[-1].circuits


def test_the_cold_start_preset_outlasts_a_slow_valve():
    assert run(plant(turbine={"valve_time_s": 40}), "cold-start")[0].passed


def late_by(rig):
    """Half-cycles from a step of load until the ballast has made up most of it."""
    before = rig.run(1)[-1].duty
    rig.load(20)
    return next((i for i, truth in enumerate(rig.run(0.1)) if truth.duty > before + 0.1), None)


def test_the_reflex_answers_at_the_next_crossing():
    assert late_by(Rig(plant(sensors=NO_NOISE))) == 1


def test_the_reflex_is_off_in_manual_mode():
    rig = Rig(plant(sensors=NO_NOISE, rating={"inertia_s": 5}))
    rig.order(manual=True)
    assert late_by(rig) is None


def test_the_reflex_is_off_with_a_doubted_sensor_even_once_the_host_has_gone():
    rig = Rig(plant(), 20)
    rig.fault(consumer_sensor_pct=130)
    rig.run(2)
    rig.load(60)
    rig.run(3)
    assert list(rig.alarms()) == ["consumer_sensor"]
    assert late_by(rig) == 2 and not settings_on(rig.board)["reflex"]
