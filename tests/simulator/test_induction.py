"""The induction generator, against its equivalent circuit, and under the controller."""

from math import pi
from statistics import fmean

import pytest
from scipy.optimize import fsolve

from plant_file.cautions import cautions, right_capacitor_f
from simulator.plant.loads import Load
from simulator.plant.plant import Outputs
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import build_plant
from tailrace import simulate
from tailrace.files.toml import presets
from tests.support import plant, run, scenario, span, within

SCENARIOS = [
    name
    for name in presets("scenario")
    if name not in ("lamps", "dry-season", "blocked-rack", "clouds", "join")
]


def equivalent_circuit(table, shaft_hz, load_ohm):
    """Volts and hertz at which the loop's impedance is zero. One of three phases, in ohms."""
    base = 3 * 230**2 / table.rating_va

    def parts(hertz, flux):
        f, share = hertz / 50, table.saturation_pct / 100
        magnetising = 1j * f * base / table.magnetising_pu / (1 - share + share * flux**6)
        rotor = table.rr_pu * base * hertz / (hertz - shaft_hz)
        outside = 1 / (1 / load_ohm + 2j * pi * hertz * table.capacitor_f)
        return outside, base * complex(table.ra_pu, f * table.leakage_pu), magnetising, rotor

    def residue(unknowns):
        outside, stator, magnetising, rotor = parts(*unknowns)
        total = 1 / (outside + stator) + 1 / magnetising + 1 / rotor
        return total.real, total.imag

    hertz, flux = fsolve(residue, (0.97 * shaft_hz, 1.1))
    outside, stator, *_ = parts(hertz, flux)
    return 230 * flux * hertz / 50 * abs(outside / (outside + stator)), hertz


@pytest.mark.parametrize(
    ("load_pu", "farads"), [(1, 35e-6), (0.6, 35e-6), (1.3, 35e-6), (1, 45e-6)]
)
def test_it_builds_up_to_where_the_equivalent_circuit_is(load_pu, farads, record_property):
    file = plant("peltric", generator={"capacitor_f": farads})
    simulated = build_plant(file, Start(load_pct=0))
    for step in range(1500):
        last = simulated.advance(0.01, Outputs(0, 0, None, 0, True), Load(load_pu * (step > 300)))
    shaft_hz, load_ohm = 50 * simulated.set.state[0], 3 * 230**2 / (1100 * load_pu)
    volts, hertz = equivalent_circuit(file.generator, shaft_hz, load_ohm)
    record_property("errors", str((last.voltage_v / volts - 1, last.frequency_hz / hertz - 1)))
    assert (last.voltage_v, last.frequency_hz) == pytest.approx((volts, hertz), rel=0.001)


def test_full_ballast_holds_back_the_build_up():
    def flux(ballast_pu):
        simulated = build_plant(plant("peltric"), Start(load_pct=0))
        for _ in range(150):
            simulated.set.state = (0.95, *simulated.set.state[1:])
            simulated.advance(0.01, Outputs(0, 0, None, 0, True), Load(ballast_pu))
        return simulated.set.state[1]

    assert flux(0) > 0.8 and flux(3.5) < 0.3


@pytest.mark.parametrize("name", SCENARIOS)
def test_peltric_passes(name):
    assert run(plant("peltric"), name)[0].passed


def test_peltric_holds_its_voltage_on_waveforms(elf):
    verdict, trace = run(plant("peltric"), "rejection", firmware=elf)
    assert verdict.passed and verdict.voltage.rise_pct < 15
    assert within(trace[-100:], 230, 4.6, "voltage_v")
    averaged = run(plant("peltric"), "rejection")[1]
    assert fmean(t.frequency_hz for t in trace[-100:]) == pytest.approx(
        averaged[-1].frequency_hz, 0.02
    )


@pytest.mark.parametrize("host", ["on", "off"])
def test_a_loss_of_excitation_closes_the_water(firmware, host):
    script = scenario(2.5, {"at_s": 0.1, "faults": {"capacitor_pct": 20}, "host": host})
    verdict, trace = run(plant("peltric"), script, firmware=firmware)
    assert not trace[-1].water_on and not trace[-1].circuits
    assert verdict.trips == ["excitation"] or (host == "off" and verdict.trips)


def test_a_wrong_capacitor_is_named_and_the_right_one_gives_the_frequency():
    wrong = plant("peltric", generator={"capacitor_f": 50e-6})
    right = right_capacitor_f(wrong)
    assert f"Fit {right * 1e6:.0f} µF" in cautions(wrong)[0]
    trace = run(plant("peltric", generator={"capacitor_f": right}), scenario(1))[1]
    assert span(trace) == pytest.approx((50, 50), rel=0.02)


def test_a_small_motor_gets_the_capacitor_that_gives_its_frequency():
    """Far larger ones give it too, in resonance with the leakage."""
    right = right_capacitor_f(plant("peltric", generator={"rating_va": 1650}))
    file = plant("peltric", generator={"rating_va": 1650, "capacitor_f": right})
    assert 20e-6 < right < 28e-6 and span(run(file, scenario(1))[1]) == pytest.approx(
        (50, 50), rel=0.02
    )


def test_a_capacitor_in_the_wrong_unit_is_named():
    with pytest.raises(ValueError, match="The key is in farads"):
        plant("peltric", generator={"capacitor_f": 0.035})
    assert (
        "cannot give its voltage" in cautions(plant("peltric", generator={"capacitor_f": 1e-6}))[0]
    )


def test_with_no_remanence_it_trips_and_says_how_to_flash_the_rotor():
    result = simulate(plant("peltric", generator={"remanence_pct": 0}), scenario(25, cold=True))
    assert result.verdict.trips == ["excitation"] and "flash" in result.advice["excitation"]


def test_lagging_consumers_get_advice_about_their_power_factor():
    result = simulate(plant("peltric"), scenario(3, load_pct=85, power_factor=0.85))
    assert "power factor with capacitors" in result.advice["over_frequency"]
