"""The plant's measured response to its ballast, at each frequency of a signal."""

from math import pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from commissioning.tuning.experiment import Samples
from commissioning.tuning.signals import Band
from controller.kinds.design import Design

Phasors = NDArray[np.complex128]
Values = NDArray[np.float64]


class Response(NamedTuple):
    """For a unit of ballast. The rows are the frequency as it is read, and the voltage."""

    hertz: Values
    answers: Phasors
    noise: Values


def phasors(design: Design, band: Band, samples: Samples) -> tuple[Phasors, Values]:
    """Of the frequency, the voltage and the ballast, per unit, and the noise in each.

    By least squares, as a slow link leaves samples out. The first half period is left to settle.
    """
    rating, switched_w = design.rating, design.ballast.switched_w()
    kept = [(time, s) for time, s in samples if time > samples[0][0] + band.period / 2]
    times = np.array([time for time, _ in kept], dtype=float)
    values = np.array(
        [
            (
                design.speed_pu(s.frequency_hz),
                s.voltage_v / rating.voltage_v,
                (s.fine_duty * design.ballast.fine_w + switched_w[s.stages % len(switched_w)])
                / rating.power_w,
            )
            for _, s in kept
        ]
    )
    angles, count = 2 * pi / band.period * np.outer(times, band.harmonics), len(band.harmonics)
    drift = np.vander((times - times.mean()) / len(times), 3)
    terms = np.hstack([np.cos(angles), np.sin(angles), drift])
    fit = np.linalg.lstsq(terms, values)[0]
    noise = np.std(values - terms @ fit, axis=0) * np.sqrt(2 / len(times))
    return (fit[:count] - 1j * fit[count : 2 * count]).T, noise


def measured_response(design: Design, sweeps: dict[Band, Samples], fine_share: float) -> Response:
    """`fine_share` is the fine stage's true power over the file's."""
    parts = []
    for band, samples in sweeps.items():
        found, noise = phasors(design, band, samples)
        hertz, ballast = np.array(band.harmonics) / band.period, found[2] * fine_share
        parts.append(
            (
                hertz / design.half_cycle_s,
                found[:2] / ballast,
                np.outer(noise[:2], 1 / abs(ballast)),
            )
        )
    return Response(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)))
