"""The linearised loop, against a closed form and against the time simulation."""

from math import pi

import numpy as np
import pytest

from studies.linear.stability import linear_loop, margins
from tests.support import NO_NOISE, Rig, plant, span


def test_a_proportional_loop_on_a_stiff_machine_is_a_delayed_integrator():
    file = plant("lab", control={"feed_forward": False}, generator={"xs_ohm": 0})
    gains = file.design.regulation.gains(2)._replace(
        gain=40, tracking_s=1e4, storage_s=0, compensation=0
    )
    loop, half_s = linear_loop(file, 50, gains=gains), 1 / 120
    # The command waits 1.5 half-cycles on average, and the frequency is a mean over two.
    omega = np.array([pi / 2 / (2.5 * half_s)])
    assert loop.gain(omega)[0] == pytest.approx(-40 / omega[0], rel=0.1)


@pytest.mark.parametrize("preset", ["village", "pico", "lab", "dc-bench"])
@pytest.mark.parametrize("delay", [2, 3, 10])
def test_the_presets_have_their_margins(preset, delay):
    found = margins(plant(preset), delay)
    assert found.phase_deg >= 45 and found.gain_db >= 9


@pytest.mark.parametrize(("share", "hunts"), [(0.9, False), (1.1, True)])
def test_the_gain_margin_is_how_much_a_reading_may_overstate_the_error(share, hunts):
    rig = Rig(plant(sensors=NO_NOISE))
    factor = share * 10 ** (linear_loop(plant(), 50).margins().gain_db / 20)
    read = rig.bench.sensors.read
    rig.bench.sensors.read = lambda truth: read(
        truth._replace(terminal_hz=50 + factor * (truth.terminal_hz - 50))
    )
    rig.load(51)
    low, high = span(rig.run(8)[-100:], "duty")
    assert (high - low > 0.005 or "hunting" in rig.alarms()) == hunts
