"""Faults of one phase, on the Mega's logic and the averaged model."""

from dataclasses import replace

import pytest

from firmware_bridge.messages import BoardTrip
from tests.support import Rig, plant, run, scenario


@pytest.mark.parametrize("host", ["on", "off"])
@pytest.mark.parametrize("phase", ["b", "c"])
def test_an_open_phase_trips_a_mega_before_it_harms_the_others(phase, host):
    script = scenario(2, {"at_s": 0.5, "faults": {"phase_open": phase}, "host": host})
    verdict, trace = run(plant(), script)
    assert verdict.trips == ["lost_phase"] and verdict.exposure_s < 0.5 and not trace[-1].circuits


def test_an_open_phase_a_cuts_the_consumers_off_and_trips():
    verdict, trace = run(plant(), scenario(4, {"at_s": 0.5, "faults": {"phase_open": "a"}}))
    assert verdict.trips and verdict.exposure_s < 0.5 and not trace[-1].water_on


def test_an_avr_that_senses_the_mean_lifts_the_other_two_to_the_root_of_one_and_a_half():
    script = scenario(6, {"at_s": 0.1, "faults": {"phase_open": "b"}}, load_pct=100)
    _, trace = run(plant(), script, controller=False)
    assert trace[-1].voltage_v == pytest.approx(230 * 1.5**0.5, rel=0.01)
    assert trace[-1].consumer_w == pytest.approx(24_000, rel=0.02)


def test_a_trip_for_a_lost_phase_is_not_reset_while_the_phase_is_still_lost():
    rig = Rig(plant(turbine={"valve_time_s": 30}))
    rig.fault(phase_open="b")
    rig.run(1)
    rig.order(resets=1)
    assert not any(truth.water_on for truth in rig.run(1))


def test_a_lasting_overcurrent_trips_it_alone():
    rig = Rig(plant(), load_pct=90)
    rig.board.configure(replace(rig.bench.settings, overcurrent_pu=0.9))
    assert rig.run(29, host=False)[-1].water_on
    rig.run(2, host=False)
    assert rig.bench.trip_cause == BoardTrip.OVERCURRENT


def test_an_old_answer_about_the_phases_blames_no_heater():
    """The ballast moves between the question and its answer."""
    rig, asked = Rig(plant()), []
    link, details = rig.loop._link, rig.loop._link.details

    def answer_late():
        if asked:
            return asked.pop()
        asked.append(details())
        rig.load(80 if rig.plant.consumers.demand_pu < 0.6 else 20)
        rig.bench.run(0.02)
        return None

    link.poll_details = answer_late
    for _ in range(40):
        rig.run(0.5)
        assert "ballast_phase" not in rig.alarms()
