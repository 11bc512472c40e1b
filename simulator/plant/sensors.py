"""A board's view of the plant: averaged, noisy and rounded."""

from math import asin, exp, inf, pi, sin, sqrt
from random import Random
from typing import NamedTuple

from firmware_bridge.messages import TICK_S
from simulator.plant.plant import AMBIENT_C, MAX_CROSSING_HZ, MIN_CROSSING_HZ, Plant, Truth

# Below this share of rated voltage, the detector gives no crossings.
DETECTOR_THRESHOLD = 0.1


class Reading(NamedTuple):
    """The virtual board's port.c has these in the same order."""

    duration_s: float = TICK_S
    frequency_hz: float = 0.0  # Zero with no crossings.
    voltage_v: float = 0.0
    consumer_w: float = 0.0
    ballast_w: float = 0.0
    early_consumer_w: float = 0.0  # Over the part of the half-cycle that a reflex sees.
    edge_v: float = -1.0  # What the voltage sensor read as the detector's pulse began, if it did.
    clipped: bool = False  # Whether the voltage passed its input's full scale.
    reactive_w: float = 0.0  # The consumers'.
    open_phase: int = -1  # From 0 for A.
    heatsink_c: float = AMBIENT_C
    bearing_c: float = AMBIENT_C
    winding_c: float = AMBIENT_C
    level_ma: float = 0.0
    position_ma: float = 0.0


def thermistor_share(temperature_c: float) -> float:
    """Of the supply, across 10 kΩ with B = 3950, under 2.2 kΩ and the pin's own 35 kΩ."""
    ohms = 10_000 * exp(3950 * (1 / (temperature_c + 273.15) - 1 / 298.15))
    return ohms / (ohms + 1 / (1 / 2200 + 1 / 35_000))


class SensorSet:
    def __init__(self, plant: Plant, seed: int, full_scale_v: float = inf) -> None:
        rating, noise = plant.model.rating, plant.model.sensors
        self._plant, self._direct = plant, not rating.frequency_hz
        self._clips_from_v = full_scale_v / (1 if self._direct else sqrt(2))
        self._held = (-inf, 0, 0)  # When the powers were last refreshed, and what they were.
        self._gauss = Random(seed).gauss
        self._frequency_noise_hz = noise.frequency_noise_hz
        self._voltage_noise_v = noise.voltage_noise_pct / 100 * rating.voltage_v
        self._power_noise_w = noise.power_noise_pct / 100 * rating.power_w
        self._ballast_siemens = plant.model.ballast.total_w / rating.voltage_v**2
        self._threshold_v = DETECTOR_THRESHOLD * rating.voltage_v

    def has_crossings(self, truth: Truth) -> bool:
        return (
            MIN_CROSSING_HZ <= truth.frequency_hz <= MAX_CROSSING_HZ
            and truth.voltage_v > self._threshold_v
            and self._plant.faults.detector != "lost"
            and self._plant.faults.phase_open != "a"
        )

    def read(self, truth: Truth) -> Reading:
        gauss, faults, noise_w = self._gauss, self._plant.faults, self._power_noise_w
        frequency_hz = 0.0
        if self.has_crossings(truth):
            frequency_hz = gauss(truth.terminal_hz, self._frequency_noise_hz)
        # Power is the product of two sensors, so the voltage's error is in it too.
        gain = 0.0 if faults.phase_open == "a" else faults.voltage_sensor_pct / 100
        edge_v = sqrt(2) * self._threshold_v * gain
        if clipped := truth.voltage_v * gain > self._clips_from_v:
            gain *= self._left_by_clipping(self._clips_from_v / (truth.voltage_v * gain))
        consumer_gain = gain * faults.consumer_sensor_pct / 100
        consumer_w = round(gauss(truth.consumer_w * consumer_gain, noise_w))
        # The ballast's sensor is on phase A, which switches with the half-cycle.
        ballast_w = truth.duty * self._ballast_siemens * truth.voltage_v**2
        ballast_w *= gain * faults.ballast_sensor_pct / 100
        ballast_w += faults.ballast_offset_pct / 100 * self._plant.model.rating.power_w
        fresh = (truth.time_s, consumer_w, round(gauss(ballast_w, noise_w)))
        if truth.time_s >= self._held[0] + faults.powers_held_s:
            self._held = fresh
        _, consumer_w, ballast_w = self._held
        voltage_v = abs(gauss(truth.voltage_v * gain, self._voltage_noise_v))
        means = (truth.duration_s, frequency_hz, voltage_v, consumer_w, ballast_w)
        early_w = consumer_w - truth.late_w * consumer_gain
        of_phases = (truth.reactive_w * consumer_gain, "abc".find(faults.phase_open))
        temperatures_c = (self._plant.heatsink_c, self._plant.bearing_input_c, faults.winding_c)
        course = self._plant.course
        currents_ma = course.currents_ma(truth.time_s, faults) if course else (0.0, 0.0)
        return Reading(*means, early_w, edge_v, clipped, *of_phases, *temperatures_c, *currents_ma)

    def _left_by_clipping(self, share: float) -> float:
        """The share of its RMS value that a wave keeps, when it is cut off at this of its peak."""
        cut = asin(share)
        rms = sqrt((2 * cut - sin(2 * cut)) / pi + 2 * share**2 * (1 - 2 * cut / pi))
        return share if self._direct else rms
