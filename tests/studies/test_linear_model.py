"""The state-space model, against closed forms, the simulator, scipy and python-control."""

import control
import numpy as np
import pytest
from scipy import signal

from tailrace import InputError, linear_model
from tailrace.files.toml import presets
from tests.support import NO_NOISE, plant, run, scenario


@pytest.mark.parametrize("preset", presets("plant"))
def test_it_answers_a_small_step_as_the_simulator_does(preset):
    """The law holds its outputs, and then raises the duty by a little."""
    file, readings, held = plant(preset, sensors=NO_NOISE), [], []

    def law(reading):
        readings.append(reading)
        held[:] = held or (reading.duty, reading.field_duty)
        return held[0] + step * (len(readings) > 20), held[1]

    answers = []
    for step in (0.01, -0.01):  # noqa: B007
        readings.clear()
        run(file, scenario(0.1, load_pct=60), law=law)
        answers.append(np.array([reading[1:3] for reading in readings[20:60]]))
    _, found, _ = signal.dlsim(linear_model(file, 60), np.tile([0.02, 0, 0], (40, 1)))
    which, simulated = int(not file.rating.frequency_hz), answers[0] - answers[1]
    tolerance = max(0.12 * abs(simulated[:, which]).max(), 0.11 * which)  # A register's step.
    assert found[:, which] == pytest.approx(simulated[:, which], abs=tolerance)


def test_the_speed_first_falls_at_the_step_over_the_starting_time():
    """Over its first 30 ms, by ΔP/2H = 1 % a second for each 1 % of the rated power.

    The voltage falls with the speed, which takes a little off that.
    """
    model = linear_model(plant(rating={"inertia_s": 0.5}, generator={"rating_va": 3e6}), 50)
    _, found, _ = signal.dlsim(model, np.tile([0, 0, 240], (8, 1)))
    assert (found[7, 0] - found[4, 0]) / 0.03 == pytest.approx(-0.5, rel=0.1)
    assert found[7, 2] == pytest.approx(240, rel=0.15)


def test_python_control_finds_which_gains_are_stable_as_the_simulator_does():
    ballast = control.ss(*linear_model(plant()))[0, 0]
    most = control.stability_margins(control.frd(-ballast, np.geomspace(1, 300, 500), smooth=True))[
        0
    ]
    spans = []
    for gain in (0.6 * most, 1.4 * most):
        assert (abs(control.feedback(-ballast * gain).poles()).max() < 1) == (gain < most)

        def law(reading, gain=gain):
            return min(max(0.4167 + gain * (reading.frequency_hz - 50), 0), 1)

        spans.append(
            np.ptp([t.duty for t in run(plant(sensors=NO_NOISE), scenario(1), law=law)[1]])
        )
    assert spans[0] < 0.01 < 0.1 < spans[1]


def test_a_slower_link_only_delays_the_duty():
    fast, slow = (
        signal.dlsim(linear_model(plant(), 50, n), np.tile([1, 0, 0], (20, 1)))[1] for n in (2, 5)
    )
    assert slow[3:] == pytest.approx(fast[:-3], abs=1e-3)
    with pytest.raises(InputError, match="delay from 2"):
        linear_model(plant(), 50, 1)
