"""What a power analyser would make of the waves."""

from math import pi

import numpy as np
from numpy.typing import NDArray

from simulator.plant.plant import Waves
from simulator.plant.waveforms.circuit import STEP_S

Rows = NDArray[np.float64]
ANGLE, VOLTAGES, CONSUMER_CURRENTS, BALLAST_CURRENTS = 0, slice(1, 4), slice(4, 7), slice(7, 10)
# One step in this many is kept for plots.
THINNING = 4
# Below this fundamental, distortion means nothing.
LIVE_PU = 0.1


def phase_means(rows: Rows, column: slice, phases: int) -> list[float]:
    """Each phase's mean of voltage times `column`: its V², or a power."""
    means: list[float] = np.einsum("ij,ij->j", rows[:, VOLTAGES], rows[:, column]).tolist()
    return [mean / len(rows) for mean in means[:phases]]


def phasors(rows: Rows, phases: int) -> NDArray[np.complex128]:
    """Each voltage's fundamental, as its peaks along the rotor angle's sine and its cosine.

    It is found by least squares, so that a window a little longer than a cycle leaks nothing.
    """
    basis = np.array([np.sin(rows[:, ANGLE]), np.cos(rows[:, ANGLE])])
    fit = np.linalg.solve(basis @ basis.T + 1e-9 * np.eye(2), basis @ rows[:, VOLTAGES][:, :phases])
    return np.asarray(fit[0] + 1j * fit[1])


def waves(earlier: Rows, rows: Rows, phases: int) -> Waves:
    """The last half-cycle's `rows`, with the distortion of the whole cycle."""
    cycle = np.concatenate((earlier, rows))
    voltages = cycle[:, VOLTAGES][:, :phases]
    peaks = phasors(cycle, phases)
    fundamentals = peaks / np.sqrt(2)
    thd = unbalance = 0.0
    if abs(fundamentals).min() > LIVE_PU:
        fitted = np.outer(np.exp(1j * cycle[:, ANGLE]), peaks).imag
        rest = np.sqrt(np.mean((voltages - fitted) ** 2, axis=0))
        thd = float((rest / abs(fundamentals)).max())
        turns = np.exp(2j * pi / 3 * np.arange(phases))
        unbalance = float(abs(fundamentals @ turns.conj()) / abs(fundamentals @ turns))
    consumed, dumped = (phase_means(rows, c, phases) for c in (CONSUMER_CURRENTS, BALLAST_CURRENTS))
    kept = rows[::THINNING].astype(np.float32).T
    return Waves(
        thd_pct=100 * thd,
        unbalance_pct=100 * unbalance if phases == 3 else None,
        phase_voltages=np.sqrt(phase_means(rows, VOLTAGES, phases)).tolist(),
        phase_powers=np.add(consumed, dumped).tolist(),
        step_s=THINNING * STEP_S,
        voltages=kept[VOLTAGES][:phases].copy(),
        consumer_current=kept[CONSUMER_CURRENTS][0].copy(),
        ballast_current=kept[BALLAST_CURRENTS][0].copy(),
    )
