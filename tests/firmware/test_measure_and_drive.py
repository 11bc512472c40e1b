"""The compiled binary's accuracy, against closed forms."""

from itertools import pairwise
from math import pi
from statistics import fmean

import pytest
from scipy.optimize import brentq

from simulator.boards.emulated.chip import Signal
from simulator.scenarios.scenario import Start
from tests.firmware.support import Source, power_share
from tests.support import span


@pytest.mark.parametrize("frequency_hz", [25.2, 50, 60, 109])
@pytest.mark.parametrize("preset", ["village", "pico"])
def test_readings_and_firing_are_true_at_any_speed(flash, preset, frequency_hz, record_property):
    source = Source(flash, preset, frequency_hz, Start(load_pct=60, power_factor=0.8))
    source.hold(0.5, 0.3)
    settings, half_s = source.settings, 0.5 / frequency_hz
    fine_w, errors = settings.fine_pu * settings.power_w, []
    # Near runaway a half-cycle has 14 to 16 rounds, and one that goes to the slow inputs shows.
    coarse = 2 if frequency_hz > 85 else 1
    for duty in (0.02, 0.25, 0.5, 0.8, 0.99):
        source.hold(duty, 6 * half_s)
        samples = source.hold(duty, 8 * half_s)
        angle = brentq(lambda a, duty=duty: power_share(a) - duty, 0, pi)
        crossing_s = source.truths[0].time_s
        late_s = [
            (time_s - crossing_s - half_s * (angle / pi + phase * 2 / 3) + half_s / 2) % half_s
            - half_s / 2
            for phase in range(settings.phases)
            for time_s in source.firings(phase)
        ]
        assert len(late_s) >= 6 * settings.phases
        errors.append(
            (
                max(abs(sample.frequency_hz - frequency_hz) for sample in samples),
                max(abs(sample.voltage_v / 230 - 1) for sample in samples),
                max(map(abs, late_s)),
                max(abs(truth.ballast_w / fine_w - duty) for truth in source.truths),
            )
        )
        measured = [
            fmean(getattr(s, name) for s in samples) for name in ("consumer_w", "ballast_w")
        ]
        assert measured[0] == pytest.approx(
            fmean(t.consumer_w for t in source.truths),
            rel=0.02 * coarse,
        )
        assert measured[1] == pytest.approx(duty * fine_w, abs=0.03 * coarse * settings.power_w)
    worst = list(map(max, zip(*errors, strict=True)))
    record_property("worst", worst)
    limits = (0.02, 0.01 if coarse == 1 else 0.025, 50e-6, 0.02)
    assert all(error < most for error, most in zip(worst, limits, strict=True))


def test_a_dc_set_is_measured_and_chopped(flash):
    source = Source(flash, "dc-bench")
    for duty in (0, 0.01, 0.5, 1):
        sample = source.settled(duty)[-1]
        assert source.truths[-1].ballast_w == pytest.approx(193**2 * duty / 121, abs=0.006 * 308)
        assert sample.voltage_v == pytest.approx(193, rel=0.005)
        assert (sample.consumer_w, sample.ballast_w) == pytest.approx((167, 308 * duty), abs=4)
        assert not sample.no_crossings


@pytest.mark.parametrize("temperature_c", [0, 25, 60, 95])
def test_the_heatsink_is_measured(flash, temperature_c):
    source = Source(flash)
    source.plant.heatsink_c = temperature_c
    assert source.hold(0.5, 0.3)[-1].heatsink_c == pytest.approx(temperature_c, abs=1)


@pytest.mark.parametrize("square", [False, True])
@pytest.mark.parametrize("fault", ["double", "notch", "missed"])
def test_false_and_missed_crossings_move_nothing(flash, fault, square):
    source = Source(flash, square_detector=square)
    source.fault(detector=fault)
    for duty in (0.05, 0.5, 0.95):
        samples = source.settled(duty, 0.3, stages=0b0101)
        assert len(samples) >= 29
        assert all(abs(sample.frequency_hz - 50) < 0.05 for sample in samples)
        assert span(source.truths, "ballast_w") == pytest.approx([9600 * (1 + duty)] * 2, abs=96)
        assert {c.value for c in source.changes if c.signal == Signal.RELAYS} == {0x0705}


@pytest.mark.parametrize(
    ("fault", "square"), [("wide", False), ("uneven", False), ("uneven", True)]
)
def test_a_poor_detector_leaves_power_rising_with_duty_and_no_dc(flash, fault, square):
    source = Source(flash, "pico", square_detector=square)
    source.fault(detector=fault)
    source.hold(0.5, 0.4)
    powers = []
    for duty in (0, 0.005, 0.02, 0.1, 0.5, 0.9, 0.98, 0.995, 1):
        source.settled(duty)
        shares = [truth.ballast_w / 1200 for truth in source.truths]
        assert abs(fmean(shares[0::2]) - fmean(shares[1::2])) < 0.005
        assert fmean(shares) == pytest.approx(duty, abs=0.006)  # With the circuit's step of 10 µs.
        powers.append(fmean(shares))
    assert all(a < b for a, b in pairwise(powers))


def test_lost_crossings_turn_the_ballast_on_and_then_trip(flash):
    source = Source(flash)
    source.settled(0.1)
    source.fault(detector="lost")
    samples = source.hold(0.1, 0.6)
    assert all(s.no_crossings or abs(s.frequency_hz - 50) < 0.05 for s in samples)
    assert all(truth.duty > 0.99 for truth in source.truths[18:])
    assert (samples[-1].tripped, samples[-1].trip_cause, samples[-1].circuits) == (True, 5, 0)
    assert [c.value for c in source.changes if c.signal == Signal.WATER] == [0]
