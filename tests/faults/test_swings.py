"""A voltage or a speed that is wrong again and again, but never for as long as a trip's delay."""

from math import sin, tau

import pytest

from controller.oversight.advice import advice
from plant_file.tables import PlantFile
from simulator.plant.plant import Truth
from simulator.scenarios.figures import Judge, Target
from tests.steps import played
from tests.support import Rig, plant, scenario

UNSTABLE = {
    "rating": {
        "power_w": 6000,
        "voltage_v": 230,
        "frequency_hz": 50,
        "phases": 1,
        "inertia_s": 0.6,
    },
    "generator": {"model": "two-axis", "rating_va": 10000},
    "avr": {"kind": "alternator", "gain": 12, "integral_time_s": 0.025, "exciter_time_s": 0.12},
    "ballast": {"fine_w": 2600, "stages": [{"power_w": 1300}] * 4},
}


def swung(rig, quantity, size, swing_hz):
    """Lays a sine over the true value, on its way to the sensors."""
    read, start_s = rig.bench.sensors.read, rig.plant.time_s

    def swinging(truth):
        factor = 1 + size * sin(tau * swing_hz * (truth.time_s - start_s))
        if quantity == "frequency":
            return read(truth._replace(terminal_hz=50 * factor))
        consumer_w = truth.consumer_w * factor**2
        return read(truth._replace(voltage_v=230 * factor, consumer_w=consumer_w))

    rig.bench.sensors.read = swinging


def time_to_cut_off(quantity, size, swing_hz, host, within_s=5):
    rig = Rig(plant())
    rig.run(1, host)
    swung(rig, quantity, size, swing_hz)
    trace = rig.run(within_s, host)
    cut = next((truth for truth in trace if not truth.circuits), None)
    return cut and cut.time_s - trace[0].time_s


@pytest.mark.parametrize("host", [True, False])
@pytest.mark.parametrize("swing_hz", [0.5, 1, 2, 2.8, 4, 5, 6.67, 8])
@pytest.mark.parametrize("quantity", ["voltage", "frequency"])
def test_a_swing_of_a_fifth_is_off_the_homes_within_five_seconds(
    quantity, swing_hz, host, record_property
):
    record_property("seconds", cut_s := time_to_cut_off(quantity, 0.2, swing_hz, host))
    assert cut_s and cut_s + plant().design.contactor_s < 5


@pytest.mark.parametrize("host", [True, False])
def test_a_swing_within_the_levels_never_trips(host):
    assert not time_to_cut_off("voltage", 0.15, 2.8, host, within_s=20)


@pytest.mark.parametrize("host", [True, False])
def test_brief_surges_far_apart_do_not_add_up(host):
    rig = Rig(plant())
    read = rig.bench.sensors.read
    for _ in range(5):
        swung(rig, "voltage", 0.25, 1.25)  # Over both levels for 0.16 to 0.21 s.
        rig.run(0.4, host)
        rig.bench.sensors.read = read
        rig.run(10, host)
    assert all(truth.water_on for truth in rig.trace)


@pytest.mark.parametrize("host", ["on", "off"])
def test_an_unstable_avr_is_cut_off_and_named(host):
    """On waveforms this set swings from the first, and its consumers are never connected."""
    file = PlantFile.model_validate(UNSTABLE)
    script = scenario(12, {"at_s": 0.1, "host": host}, {"at_s": 0.5, "load_pct": 50}, load_pct=40)
    trial, trace = played(file, script)
    assert trial.trips == ["over_voltage"]
    assert "stability" in advice("over_voltage", file.design.kind)
    high_s = [truth.time_s for truth in trace if truth.circuits and truth.voltage_v > 1.17 * 230]
    assert high_s[-1] - high_s[0] < 5 and trial.verdict().exposure_s < 0.5


@pytest.mark.parametrize(("apart_s", "exposure_s"), [(0.4, 10 * 0.1 - 9 * 0.015), (4, 0.1)])
def test_the_verdict_adds_exposure_up_and_lets_it_fade(apart_s, exposure_s):
    judge = Judge(scenario(10 * apart_s).scenario, plant().model, None, Target(230, True))
    judge.origin_s, period = 0, round(100 * apart_s)
    for index in range(10 * period):
        voltage_v = 290 if index % period < 10 else 230
        judge.add(Truth((index + 1) / 100, 0.01, 50, voltage_v, 0, 0, 0, 0b111))
    assert judge.verdict([]).exposure_s == pytest.approx(exposure_s)
