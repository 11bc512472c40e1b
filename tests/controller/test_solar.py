"""A solar inverter on the village's lines."""

import pytest

from firmware_bridge.solar import PROFILES
from plant_file.cautions import cautions
from studies.solar import solar_figures
from tailrace import load_scenario, simulate
from tests.steps import plain_device, played
from tests.sun import clouded, sized, step_peaks_pct, sunny
from tests.support import Rig, plant, run, scenario, span, within
from tests.water import flowed, watered


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("host", ["on", "off"])
def test_passing_clouds_trip_nothing(profile, host):
    day = clouded(sunny(profile), seed=1, duration_s=90, host=host)
    assert day[:3] == ([], 0, []) and day.curtailed_share > 0.1 and day.dip_pct < 1


def test_the_preset_passes_with_an_inverter_that_is_not_as_the_file_says():
    true = sunny("as4777", 0.7, rating={"inertia_s": 0.8})
    trial, _ = played(sunny("vde4105", 0.5), load_scenario("clouds"), true=true)
    assert trial.verdict().passed and trial.alarms == {}


def test_the_ballast_takes_the_surplus_first_and_then_keeps_its_reserve():
    rig = Rig(sunny(stages=5), 10)
    rig.plant.shine(0.5, 2)
    trace = rig.run(6)
    assert within(trace[-200:], 50, 0.05) and trace[-1].consumer_w == pytest.approx(-4800, abs=50)
    assert rig.loop.report().solar == "exporting"
    rig.plant.shine(1, 2)
    trace = rig.run(15)
    assert within(trace[-200:], 50.7, 0.5) and span(trace)[1] < 51.3
    assert trace[-1].duty == pytest.approx(1.3 / 1.4, abs=0.02)
    assert rig.loop.report().solar == "curtailing" and rig.alarms() == {}
    rig.load(80)
    assert within(rig.run(15)[-100:], 50, 0.05) and rig.loop.report().solar is None


def test_the_inverter_stays_on_as_the_host_dies_and_returns():
    rig = Rig(sunny(), 10)
    rig.plant.shine(0.7, 3)
    rig.run(10)
    rig.run(10, host=False)
    rig.start_host()
    assert rig.run(10)[-1].duty < 0.95 and rig.plant.solar.is_on and span(rig.trace)[1] < 51.4
    rig.plant.shine(0, 3)
    assert within(rig.run(15, host=False)[-100:], 50, 0.05)


def test_a_plain_device_curtails_too():
    trial, _ = played(sunny(), load_scenario("clouds"), lambda setup, _: plain_device(setup))
    assert trial.verdict().passed and trial.alarms == {}


@pytest.mark.parametrize("host", ["on", "off"])
def test_a_step_in_the_sun_is_answered_as_one_in_the_load(host):
    of_sun, of_load = step_peaks_pct(sunny(stages=6), host)
    assert 0.5 < of_sun < 1.1 * of_load


@pytest.mark.arduinos("mega")
@pytest.mark.parametrize("host", ["on", "off"])
def test_the_megas_firmware_answers_it_so_too(flash, host):
    of_sun, of_load = step_peaks_pct(sunny(stages=6), host, flash=flash)
    assert 0.5 < of_sun < 1.1 * of_load


@pytest.mark.parametrize("load_pct", [-15, -21])
def test_with_no_solar_in_the_file_both_causes_are_named(load_pct):
    result = simulate(plant(), scenario(8, {"at_s": 1, "load_pct": load_pct}, load_pct=30))
    assert "is reversed, or else an inverter" in result.alarms["consumer_sensor"]


def test_with_solar_a_reversed_sensor_shows_at_the_first_step():
    rig = Rig(sunny(), 30)
    rig.fault(consumer_sensor_pct=-100)
    rig.run(4)
    rig.load(60)
    trace = rig.run(12)
    assert rig.alarms() == {"consumer_sensor": "the consumer current sensor is reversed"}
    assert within(trace[-300:], 50, 0.1) and trace[-1].circuits == 0b111


def test_an_inverter_that_does_not_curtail_is_named():
    script = scenario(25, {"at_s": 1, "load_pct": -10}, {"at_s": 2, "load_pct": -20.5})
    assert "solar" in simulate(sunny(), script).alarms


@pytest.mark.parametrize(("flow_pct", "left_on"), [(100, 0b111), (70, 0b011)])
def test_losing_the_sun_sheds_only_what_the_water_cannot_carry(flow_pct, left_on):
    script = scenario(12, {"at_s": 1, "sun_pct": 0}, load_pct=90, sun_pct=100, flow_pct=flow_pct)
    verdict, trace = run(sunny(), script)
    assert all(t.circuits & left_on == left_on for t in trace) and trace[-1].circuits == left_on
    assert not verdict.trips


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize(("sun", "left_on"), [(0.8, 0b101), (0, 0b001)])
def test_the_least_feeder_is_spared_only_while_it_exports(cold, sun, left_on):
    def schedule(setup, trial):
        simulated = setup.plant
        simulated.at(24, lambda: vars(simulated.solar).update(is_on=True, _limit=1))
        simulated.at(25, lambda: simulated.shine(sun, 2))

    script = scenario(60, {"at_s": 30, "flow_pct": 40}, load_pct=90, cold=cold)
    _, trace = played(sunny(solar={"circuit": 3}), script, schedule, address=None)
    assert trace[-1].circuits == left_on
    assert not sun or all(truth.circuits & 0b100 for truth in trace if truth.time_s > 25)


def test_a_pond_saves_what_the_sun_gives():
    def half_full(setup, trial):
        setup.plant.course.basin.level_m = 0.8

    file = watered(3000, 15, forebay={"save_water": True}, solar={"power_w": 12_000})
    day = flowed(file, scenario(60, load_pct=60, sun_pct=80, stream_pct=60), half_full)
    assert day.seconds[-1].opening < 0.4 and day.seconds[-1].level_m > 0.803
    assert day.speed_pct < 0.5 and day.trial.verdict().passed


def test_an_export_is_in_the_plants_balance():
    _, trace = run(sunny(stages=6), scenario(2, load_pct=20, sun_pct=50))
    assert trace[-1].ballast_w == pytest.approx(24_000 * (1 + 0.5 * 0.6 - 0.2), rel=0.02)


def test_check_sizes_the_ballast_and_finds_the_steps_that_trip_the_inverter():
    """VDE's curve gives up 40 % a hertz, over the 1.05 Hz that is safe."""
    assert solar_figures(sunny())["least_ballast_w"] == round(24_000 * (1.1 + 0.6 * 0.58))
    assert "34.75 kW of ballast" in cautions(sunny())[0] and cautions(sized("vde4105", 0.6)) == []
    assert solar_figures(sunny())["tripping_step_pct"] is None
    light = sunny("sma-offgrid", rating={"inertia_s": 0.12})
    assert solar_figures(light)["tripping_step_pct"] in (30, 60, 90)


@pytest.mark.parametrize(
    ("preset", "solar", "words"),
    [
        ("peltric", {"power_w": 200}, "needs an alternator"),
        ("battery", {"power_w": 200}, "needs an alternator"),
        ("village", {"power_w": 9000, "profile": "ieee1547"}, "is for 60 Hz"),
        ("village", {"power_w": 9000, "circuit": 4}, "only 3"),
        ("village", {"power_w": 9}, "in watts"),
    ],
)
def test_a_solar_table_that_cannot_work_is_refused(preset, solar, words):
    with pytest.raises(ValueError, match=words):
        plant(preset, solar=solar)
