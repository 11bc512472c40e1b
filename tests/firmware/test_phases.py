"""The Mega watches all three phases."""

from statistics import fmean

import pytest

from commissioning import wiring
from commissioning.listening import listen
from firmware_bridge.address import Address
from plant_file.tables import PlantFile
from simulator.plant.faults import Faults
from simulator.scenarios import setups
from simulator.scenarios.scenario import Start
from tailrace.commands.calibrate import Session
from tests.phases import UNEVEN, burnt_on, one_phase_fails
from tests.steps import played, started
from tests.support import plant, scenario

pytestmark = pytest.mark.arduinos("mega")


@pytest.mark.parametrize(
    ("faults", "host", "trips"),
    [
        ({"phase_open": "b"}, "on", ["lost_phase"]),
        ({"phase_open": "c"}, "off", ["lost_phase"]),
        ({"neutral_open": True}, "off", ["over_voltage"]),
        ({"voltage_sensor_pct": 0, "sensor_phase": "c"}, "on", []),
    ],
)
def test_no_consumer_is_harmed_by_a_fault_of_one_phase(flash, faults, host, trips):
    start = {"load_pct": 70, "phase_shares": [105, 0, 105]}
    exposure_s, found = one_phase_fails(flash, faults, host, **start)
    assert exposure_s <= 0.5 and found == trips


def test_a_burnt_heater_is_named_with_its_phase(flash):
    assert burnt_on(flash, "c", 1, 12) == {"ballast_phase": "stage 1 takes no power on phase C"}


def test_uneven_consumers_raise_nothing_but_a_hot_bearing_does(flash):
    script = scenario(5, {"at_s": 0, "faults": {"bearing_c": 95}}, **UNEVEN)
    trial, _ = played(plant(), script, flash=flash)
    assert trial.trips == [] and trial.alarms == {"heat": "the bearing is over 90 °C"}


def alone(flash, address="serial", faults=None, **start):
    setup = setups.emulated(plant(), Start(**start or UNEVEN), 0, Address(address), flash)
    setup.plant.faults, trace = Faults(**faults or {}), []
    setup.board.observer = trace.append
    return setup, trace


@pytest.mark.parametrize("address", ["serial", "modbus-rtu"])
def test_its_readings_are_the_waves(flash, address):
    setup, trace = alone(
        flash, address, {"stages_pct": [0], "ballast_phase": "b", "winding_c": 110}
    )
    setup.pause(1.5)
    heard = listen(setup.connect(), 3, setup.clock)  # One reading has 1 % of noise.
    true_v = [230 * fmean(t.waves.phase_voltages[i] for t in trace[-90:]) for i in (1, 2)]
    true_pu = [fmean(t.waves.phase_powers[i] for t in trace[-90:]) for i in (1, 2)]
    assert heard.of_phases("voltages_v") == pytest.approx(true_v, rel=0.01)
    assert heard.of_phases("ballast") == pytest.approx(true_pu, abs=0.04)
    assert heard.details[-1].phases[3:] == pytest.approx((45, 110), abs=1.5)


@pytest.mark.parametrize(
    ("reversed_phases", "sources", "words"),
    [
        (True, {}, "wrong order"),
        (False, {2: 3, 3: 2}, "current transformers are swapped"),
        (False, {6: 7, 7: 6}, "voltage transformers of B and C are swapped"),
    ],
)
def test_a_wrong_order_is_told_from_swapped_transformers(flash, reversed_phases, sources, words):
    setup, _ = started(flash, "village", {"reversed_phases": reversed_phases}, load_pct=30)
    for wired_to, source in sources.items():
        setup.board.chip.sensing.sources[wired_to] = source
    setup.pause(0.3)
    found = wiring.problems(listen(setup.connect(), 0.6, setup.clock), plant().design)
    assert found and all(words in problem for problem in found)


def test_calibrate_trims_phases_b_and_c(flash):
    faults = {"voltage_sensor_pct": 93, "ballast_sensor_pct": 110, "sensor_phase": "c"}
    (setup, trace), file = alone(flash, faults=faults), plant()
    setup.pause(1.5)
    session = Session(file, setup.connect(), (setup.board.byte_s, 0), setup.clock)
    amps = (
        fmean(float((t.waves.ballast_current**2).mean()) for t in trace[-20:]) ** 0.5 * 8000 / 230
    )
    values = session.values(session.compare({"voltage_c": 230, "ballast_current_c": amps}))
    session.give(PlantFile.model_validate(file.model_dump() | {"board": values}))
    heard = session.hear()
    assert heard.of_phases("voltages_v") == pytest.approx([230, 230], rel=0.01)
    assert heard.of_phases("ballast") == pytest.approx([1, 1], abs=0.04)
