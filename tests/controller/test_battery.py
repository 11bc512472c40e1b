"""A battery takes the surplus and carries the peaks."""

import pytest

from plant_file.cautions import cautions
from tests.steps import played
from tests.support import Rig, plant, run, scenario, span, within

SCENARIOS = ("acceptance", "cold-start", "host-loss", "lamps", "overload", "rejection", "steps")


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_preset_passes(name):
    assert run(plant("battery"), name)[0].passed


def test_the_house_stays_on_through_a_peak_and_nothing_is_dumped():
    verdict, trace = run(plant("battery"), scenario(30, {"at_s": 1, "load_pct": 200}))
    assert verdict.passed and all(truth.circuits for truth in trace) and trace[-1].duty == 0


def test_a_half_empty_battery_gets_all_the_surplus_and_consumers_still_connect():
    _, trace = run(plant("battery"), scenario(10, cold=True, charge_pct=60, load_pct=20))
    assert trace[-1].circuits and trace[-1].duty == 0 and 50 < trace[-1].voltage_v < 55


def test_it_floats_after_the_absorption_time():
    _, trace = run(plant("battery", battery={"absorption_s": 8}), scenario(25))
    assert within(trace[:300], 57.6, 0.3, "voltage_v")
    assert within(trace[-100:], 54, 0.3, "voltage_v")


def test_the_board_alone_floats_it_after_an_hour():
    rig = Rig(plant("battery"))
    for _ in range(358_500):  # The board's hour passes, and the plant waits.
        rig.board.cross(rig.bench._reading._replace(voltage_v=57.6))
    assert within(rig.run(9, host=False), 57.6, 0.3, "voltage_v")
    assert within(rig.run(20, host=False)[-100:], 54, 0.3, "voltage_v")


@pytest.mark.parametrize("host", ["on", "off"])
def test_a_flat_battery_loses_its_consumers(host):
    event = {"at_s": 1, "load_pct": 250, "host": host}
    verdict, trace = run(plant("battery"), scenario(12, event, charge_pct=1, load_pct=10))
    assert verdict.sheds and not verdict.trips and span(trace, "voltage_v")[0] > 40


def test_a_battery_that_disconnects_itself_is_a_rejection(firmware, record_property):
    event = {"at_s": 0.5, "faults": {"battery_disconnected": True}}
    script = scenario(5, event, charge_pct=50, load_pct=0)
    verdict, trace = run(plant("battery"), script, firmware=firmware)
    record_property("rise_pct", verdict.voltage.rise_pct)
    assert verdict.passed and verdict.voltage.rise_pct < 20
    assert within(trace[-20:], 57.6, 0.6, "voltage_v")


def test_a_stop_does_not_drain_it():
    rig = Rig(plant("battery"))
    rig.order(run=False)
    assert rig.run(35)[-1].ballast_w == 0 and rig.loop.report().state == "stopped"
    rig.order(run=True)
    assert rig.run(10)[-1].circuits


@pytest.mark.parametrize("wiring", ["all", "commanded"])
def test_a_trip_drains_a_battery_only_through_stages_that_it_forces_on(board, wiring):
    ballast = {"fine_w": 1000, "stages": [{"power_w": 400}, {"power_w": 400}]}
    file = plant("battery", ballast=ballast, board={"stages_on_trip": wiring})

    def overheat(setup, trial):
        trial.playback.start(0)
        setup.plant.heatsink_c = 120

    trial, trace = played(file, scenario(9, load_pct=0), overheat, **board)
    assert trial.trips == ["heatsink"] and not trace[-1].water_on
    assert (trace[-1].ballast_w > 500) == (wiring == "all") == bool(cautions(file))
    assert wiring == "all" or trace[-1].ballast_w < 10


def levels(**tables):
    design = plant("battery", **tables).design
    return [design.voltage_setpoint_v, *design.levels[:3]]


def test_the_levels_follow_from_the_cells():
    assert levels(battery={"type": "gel"}) == pytest.approx([56.4, 54, 50.4, 46])
    as_released = {"nominal_v": None, "type": None, "disconnect_v": None}
    assert levels(rating={"voltage_v": 55.2}, battery=as_released) == pytest.approx(
        [55.2, 54, 50.4, 46.08]
    )


def test_a_nominal_voltage_in_place_of_the_absorption_is_named():
    file = plant(
        "battery",
        rating={"voltage_v": 48},
        battery={"nominal_v": None, "type": None, "disconnect_v": None},
    )
    assert "charged to 48 V and drained to 38.4 V" in cautions(file)[0]
    with pytest.raises(ValueError, match=r"absorbs at 54 to 60 V.* remove rating\.voltage_v"):
        plant("battery", rating={"voltage_v": 48})


def test_it_carries_an_inverters_peak():
    event = {"at_s": 1, "load_pct": 1200, "constant_power_pct": 100}
    verdict, trace = run(plant("battery", battery={"capacity_ah": 3000}), scenario(4, event))
    assert verdict.passed and trace[-1].consumer_w == pytest.approx(14_400)
