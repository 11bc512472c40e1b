"""The models against published values, closed forms and an independent integrator."""

from math import exp, pi, sqrt

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from firmware_bridge.errors import SolverError
from firmware_bridge.waterworks import Turbine
from simulator.plant.loads import Load, triac_angle, triac_reactive
from simulator.plant.plant import Outputs
from simulator.plant.turbine import Waterway
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import build_plant
from tests.support import NO_NOISE, Rig, plant, run, scenario

BALLAST_OFF = Outputs(0, 0, None, 0xFF, True)


@pytest.mark.parametrize(
    ("power_w", "power_factor", "frequency_hz", "voltage_v"),
    [(380, 1, 59, 219.82), (3800, 1, 61, 223.23), (380, 0.70, 60, 222.69)],
)
def test_terminal_voltage_recomputed_from_canzi(power_w, power_factor, frequency_hz, voltage_v):
    start = Start(load_pct=power_w / 3.8, power_factor=power_factor, constant_power_pct=100)
    lab = build_plant(plant("lab"), start)
    lab.settle(frequency_hz, 220)
    truth = lab.advance(1e-6, BALLAST_OFF, Load())
    assert truth.consumer_w == pytest.approx(power_w)
    assert truth.voltage_v == pytest.approx(voltage_v, abs=0.005)


@pytest.mark.parametrize("preset", ["village", "pico", "lab"])
@pytest.mark.parametrize("name", ["rejection", "steps", "motor-start"])
def test_energy_balances_at_every_moment(preset, name):
    file = plant(preset, generator={"ra_ohm": 0} if preset == "lab" else {})
    _, trace = run(file, name)
    rating = file.rating
    speed = np.array([truth.frequency_hz for truth in trace]) / rating.frequency_hz
    middle = (speed[1:] + speed[:-1]) / 2
    dt_s = np.array([truth.duration_s for truth in trace[1:]])
    water_j = np.cumsum(rating.power_w * middle * (1.8 - middle) / 0.8 * dt_s)
    used_j = np.cumsum([(t.consumer_w + t.ballast_w) * t.duration_s for t in trace[1:]])
    stored_j = rating.inertia_s * rating.power_w * (speed[1:] ** 2 - speed[0] ** 2)
    assert np.max(np.abs(water_j - used_j - stored_j) / water_j) < 0.001


def test_an_unloaded_set_runs_away_along_the_closed_form():
    verdict, trace = run(plant(), scenario(6, load_pct=0), controller=False)
    for truth in trace:
        assert truth.frequency_hz == pytest.approx(
            50 * (1.8 - 0.8 * exp(-truth.time_s / 0.8)), 1e-4
        )
    assert verdict.frequency.recovery_s is None


@pytest.mark.parametrize("preset", ["village", "dc-bench"])
def test_the_fixed_step_agrees_with_an_adaptive_solver(preset):
    simulated = build_plant(plant(preset), Start(load_pct=100))
    simulated.settle(50, simulated.model.rating.voltage_v)
    machine, load = simulated.set, Load(g=0.6, b=0.2)
    exact = solve_ivp(
        lambda _, x: machine.rates(x, load)[1], (0, 1), machine.state, rtol=1e-9, dense_output=True
    )
    dt_s = min(machine.max_step_s, 0.01)
    for step in range(1, int(1 / dt_s)):
        machine.advance(dt_s, load, 1.0)
        assert machine.state == pytest.approx(exact.sol(step * dt_s), abs=0.005)


def test_the_two_axis_machine_settles_on_the_phasor_diagram():
    file = plant(generator={"saturation_10": 0, "saturation_12": 0})
    machine, load = file.generator.machine(file.rating), Load(g=1, b=0.5)
    eq, ed, field = machine.steady(1, 1, load)
    assert field == pytest.approx(abs(1 + 1.6j * (0.8 - 0.4j)))
    v_squared, i_d, i_q, torque = machine.stator(1, eq, ed, load)
    assert (v_squared, torque) == pytest.approx((1, 1))
    assert machine.flux_rates(eq, ed, field, i_d, i_q) == pytest.approx((0, 0), abs=1e-9)
    assert machine.load_angle(1, eq, ed, load) == pytest.approx(np.angle(1 + 1.6j * (0.8 - 0.4j)))


def test_saturation_passes_through_its_two_points():
    machine = plant().generator.machine(plant().rating)
    assert [machine.steady(1, v, Load())[2] for v in (1, 1.2)] == pytest.approx([1.05, 1.2 * 1.2])


def test_voltage_rises_on_a_load_rejection():
    _, trace = run(plant(), scenario(0.3, load_pct=0), controller=False)
    assert min(truth.voltage_v for truth in trace[:20]) > 228 and trace[10].voltage_v > 250


def test_the_penstock_first_answers_the_wrong_way():
    water = Waterway(Turbine(water_time_s=0.5, valve_time_s=0.1), 1.0)
    for step in range(1, 1000):
        water.advance(1.001, 0.001)
        # The step response of (1 - s·Tw)/(1 + s·Tw/2).
        assert (water.power - 1) / 0.001 == pytest.approx(1 - 3 * exp(-4 * step / 1000), abs=0.01)


@pytest.mark.parametrize("duty", [0.01, 0.2, 0.5, 0.77, 0.99])
def test_the_triac_matches_its_chopped_waveform(duty):
    angle = (np.arange(100_000) + 0.5) * pi / 100_000
    current = np.sin(angle) * (angle > triac_angle(duty))
    assert 2 * np.mean(current * np.sin(angle)) == pytest.approx(duty, abs=1e-4)
    assert -2 * np.mean(current * np.cos(angle)) == pytest.approx(triac_reactive(duty), abs=1e-4)


def test_the_dc_bench_settles_where_ohms_law_says():
    rig = Rig(plant("dc-bench", sensors=NO_NOISE), load_pct=50)
    spare_a = (219 - 193) / 15 - 167 / 193
    assert rig.run(1)[-1].duty == pytest.approx(spare_a * 121 / 193, abs=0.005)
    rig.load(0)
    assert rig.run(1)[-1].voltage_v == pytest.approx(219 * 121 / 136, abs=0.01)


def test_a_starting_motor_draws_six_times_its_current():
    start = {"at_s": 0.5, "motor": {"power_pct": 10}}
    _, trace = run(plant("lab"), scenario(2, start, load_pct=0))
    starting, running = trace[90], trace[-1]
    amps = starting.consumer_w / 0.35 / starting.voltage_v
    assert amps == pytest.approx(6 * 38 / 0.8 / 220 * starting.voltage_v / 220)
    assert running.consumer_w == pytest.approx(38)


def test_a_diverging_solution_is_an_error():
    simulated = build_plant(plant("dc-bench"), Start(load_pct=0))
    simulated.settle(0, 193)
    with pytest.raises(SolverError, match="diverged"):
        simulated.advance(1, BALLAST_OFF, Load(g=5000))


def test_sensor_noise_has_the_stated_size():
    rig, errors = Rig(plant()), []
    for _ in range(2000):
        truth = rig.trace[-1]
        rig.loop.cycle()
        errors.append(rig.board.sample.voltage_v - truth.voltage_v)
    assert np.std(errors) == pytest.approx(sqrt(0.46**2 + 0.1**2 / 12), rel=0.1)
