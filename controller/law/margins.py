"""The margins that a set of gains has on a model of the plant."""

from cmath import exp, phase
from collections.abc import Sequence
from itertools import pairwise
from math import pi
from typing import NamedTuple

from controller.law.gains import FASTEST_DELAY, Gains
from controller.law.model import Answer, Electrical
from controller.law.regulator import LEAD_SAMPLES, SWING_LEAK_PER_S, mean_lag_s

# A resistive load damps a drive, as its torque rises with the speed. The ballast's answer may undo
# this share of that. Where a fast AVR has undone it all, the answer must be negligible.
DAMPING_SHARE, NEGLIGIBLE_DAMPING = 0.7, 0.3


class Case(NamedTuple):
    """A plant that the gains must suit, at one load, from low frequencies to high."""

    swings: list[complex]  # Each s.
    to_ballast: list[Answer]
    to_reactive: list[Answer]  # To a change of the reactive load, as when the triac's angle moves.
    modes: list[tuple[complex, Electrical]]  # Where a mode of the drive may lie.


def law(s: complex, gains: Gains, half_s: float) -> tuple[complex, complex]:
    """The ballast that `Regulator` applies for a unit of the frequency, and of the voltage."""
    back = exp(-s * half_s)

    def lag(time_s: float) -> complex:
        weight = half_s / (time_s + half_s)
        return weight / (1 - (1 - weight) * back)

    inertia, tracking = gains.storage_s / half_s, lag(gains.tracking_s)
    weight = half_s / (gains.filter_s + half_s)
    kept = (1 - weight) * back
    # The observer's value and available power, each for a unit of frequency and of load.
    storing = tracking * inertia * (1 - back)
    divisor = 1 - kept - kept * storing / inertia
    value_by_load = kept * (tracking * back - 1) / inertia / divisor
    by_value = gains.gain * (1 + gains.lead * (1 - back**LEAD_SAMPLES)) + storing
    by_frequency = by_value * weight / divisor
    by_load = by_value * value_by_load + tracking * back
    mean = lag(mean_lag_s(gains) - half_s)
    swing = 1 - mean * back
    left = -gains.swing_share * swing / inertia / (1 - (1 - SWING_LEAK_PER_S * half_s) * back)
    by_v_squared = by_load - gains.gain * left - mean - gains.compensation * swing
    delay = back**FASTEST_DELAY
    applied = delay / (1 - by_load * delay)
    return by_frequency * applied, 2 * by_v_squared * applied


def modulus_margin(gains: Gains, cases: Sequence[Case], half_s: float) -> float:
    """The least distance of the loop's gain from −1. It is negative for an unstable loop."""
    laws = [law(s, gains, half_s) for s in cases[0].swings]
    margins = []
    for case in cases:
        differences = [
            return_difference(plant, *by) for plant, by in zip(case.to_ballast, laws, strict=True)
        ]
        # By Nyquist. From its integrator's, a stable loop's phase rises and any other falls.
        turned = sum(phase(after / before) for before, after in pairwise(differences))
        margins.append(min(map(abs, differences)) if turned > -pi / 2 else -1.0)
    return min(margins)


def lingering(gains: Gains, cases: Sequence[Case], half_s: float) -> float:
    """The worst ∫(t·error)² of the speed, after a step of reactive load. By Parseval's theorem.

    A slow swing with a weak AVR hardly shows in the margin, but it delays every recovery.
    """
    laws, areas = [law(s, gains, half_s) for s in cases[0].swings], []
    for case in cases:
        spectrum = []
        for s, plant, step, by in zip(*case[:3], laws, strict=True):
            ballast = (1 - return_difference(step, *by)) / return_difference(plant, *by)
            spectrum.append((s, (step.frequency + plant.frequency * ballast) / s))
        areas.append(sum(abs((b - a) ** 2 / (z - s)) for (s, a), (z, b) in pairwise(spectrum)))
    return max(areas) / pi


def spares_the_drive(gains: Gains, cases: Sequence[Case], half_s: float) -> bool:
    """Whether the ballast, at any phase, takes less damping from a mode than the load gives it."""
    return all(
        abs(answering_torque(plant, *law(s, gains, half_s)))
        <= max(DAMPING_SHARE * plant.to_speed.torque.real, NEGLIGIBLE_DAMPING)
        for case in cases
        for s, plant in case.modes
    )


def return_difference(plant: Answer, by_frequency: complex, by_voltage: complex) -> complex:
    """One plus the loop's gain, with the loop cut at the ballast."""
    return 1 - by_frequency * plant.frequency - by_voltage * plant.voltage


def answering_torque(plant: Electrical, by_frequency: complex, by_voltage: complex) -> complex:
    """The torque of the ballast's answer to a unit of ripple in the generator's speed."""
    answering = 1 - return_difference(plant.to_speed, by_frequency, by_voltage)
    ballast = answering / return_difference(plant.to_ballast, by_frequency, by_voltage)
    return plant.to_ballast.torque * ballast
