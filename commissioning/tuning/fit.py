"""Fits the law's own model of an alternator, its AVR and its drive to a measured response."""

from itertools import product
from math import pi
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from commissioning.tuning.response import Phasors, Response, Values
from controller.kinds.alternator import Alternator
from controller.law.model import TURBINE_SLOPE, electrical, mobility
from firmware_bridge.nameplate import TwoMasses

# No model is better than this share of the response, however little the noise.
MODEL_ERROR = 0.05
# A mode counts if it leaves less than this share of the misfit that a stiff drive leaves.
# Most of either is noise, of which three more unknowns would take up about 5 %.
BETTER = 0.85
# The AVR counts as seen if the voltage is fitted to within this share.
VOLTAGE_MISFIT = 0.35
SLOW_BAND_HZ = 4.2


class Unknowns(NamedTuple):
    storage_s: float = 1.0
    slope: float = TURBINE_SLOPE
    lagging: float = 0.0
    jump: float = 0.0  # How much further the crossings move with the ballast than the file says.
    jump_lead: float = 0.0  # The part of that which passes within a half-cycle.
    gain: float = 2.0
    integral_s: float = 0.2
    exciter_s: float = 0.1
    generator_share: float = 0.5
    mode_hz: float = 20.0
    damping: float = 0.05


LEAST = Unknowns(0.1, -1, -2, -1, -1, 0.1, 0.02, 0, 0.02, 5, 0)
MOST = Unknowns(40, 4, 2, 1, 1, 200, 30, 2, 0.95, 45, 0.7)
OF_THE_DRIVE = ("generator_share", "mode_hz", "damping")
# Each search starts from all of these gains, integral times and exciter's lags.
AVR_STARTS = ((2, 0.15, 0.02), (1, 0.6, 0.25), (10, 0.3, 0.1))


class Fit(NamedTuple):
    values: Unknowns
    flexible: bool | None  # None if the link was too slow to tell.
    avr_seen: bool
    response: Response
    fitted: Phasors


class _Model:
    def __init__(self, design: Alternator, response: Response) -> None:
        self._design, self._response = design, response
        self._s: Any = 2j * pi * response.hertz
        self._error = response.noise + MODEL_ERROR * abs(response.answers)
        masses = design.drive.two_masses(design.response.storage_s / 2)
        self._creep = masses.creep if masses else 0.0
        self._avr = design.regulation.excitation

    def answers(self, x: Unknowns, flexible: bool) -> Phasors:
        design, s, avr, masses = self._design, self._s, self._avr, None
        if avr.gain:
            avr = avr._replace(gain=x.gain, integral_s=x.integral_s, exciter_s=x.exciter_s)
        if flexible:
            parts = (x.generator_share * x.storage_s, (1 - x.generator_share) * x.storage_s)
            masses = TwoMasses(*parts, 2 * pi * x.mode_hz, x.damping, self._creep, np.inf)
        machine, half_s = design.response.machine, design.half_cycle_s
        assert machine
        plant = electrical(s, machine, avr, x.lagging, half_s, design.rating.phases)
        voltage, _, frequency = plant.on_shaft(mobility(s, x.storage_s, masses, x.slope))
        back = np.exp(-s * half_s)
        jump = (x.jump + x.jump_lead * (1 - back)) * (1 - back**2) / (2 * pi)
        return np.array([frequency - jump, voltage])

    def misfits(self, x: Unknowns, flexible: bool, top_hz: float = np.inf) -> Values:
        misfit = (self.answers(x, flexible) - self._response.answers) / self._error
        misfit = misfit[:, self._response.hertz < top_hz].ravel()
        return np.concatenate([misfit.real, misfit.imag])

    def cost(self, x: Unknowns, flexible: bool, top_hz: float = np.inf) -> float:
        return float(np.sum(self.misfits(x, flexible, top_hz) ** 2))

    def improved(self, x: Unknowns, flexible: bool, top_hz: float = np.inf) -> Unknowns:
        count = len(x) - len(OF_THE_DRIVE) * (not flexible)
        found = least_squares(
            lambda free: self.misfits(Unknowns(*free), flexible, top_hz),
            x[:count],
            bounds=(LEAST[:count], MOST[:count]),
            loss="soft_l1",
            x_scale="jac",
            ftol=1e-4,
            max_nfev=60,
        )
        return Unknowns(*found.x.tolist())


def fit(design: Alternator, response: Response) -> Fit:
    model = _Model(design, response)
    starts = (Unknowns(gain=gain, integral_s=ti, exciter_s=lag) for gain, ti, lag in AVR_STARTS)
    slow = min(
        (model.improved(start, False, SLOW_BAND_HZ) for start in starts),
        key=lambda x: model.cost(x, False, SLOW_BAND_HZ),
    )
    best, flexible = slow, None
    if response.hertz.max() > 2 * SLOW_BAND_HZ:
        stiff = model.improved(slow, False)
        grid = product((0.05, 0.15, 0.4, 0.8), np.geomspace(6, 36, 24).tolist())
        guesses = sorted(
            (
                base._replace(generator_share=share, mode_hz=hertz, damping=0.1)
                for share, hertz in grid
                for base in (slow._replace(jump=0, jump_lead=0), stiff)
            ),
            key=lambda x: model.cost(x, True),
        )
        sprung = min(
            (model.improved(x, True) for x in guesses[:3]), key=lambda x: model.cost(x, True)
        )
        flexible = model.cost(sprung, True) < BETTER * model.cost(stiff, False)
        best = sprung if flexible else stiff
    fitted = model.answers(best, bool(flexible))
    misfit = (fitted[1] - response.answers[1])[response.hertz < SLOW_BAND_HZ]
    allowed = VOLTAGE_MISFIT * abs(response.answers[1]) + 3 * response.noise[1]
    close = np.linalg.norm(misfit) < np.linalg.norm(allowed[response.hertz < SLOW_BAND_HZ])
    return Fit(best, flexible, bool(close and design.regulation.excitation.gain), response, fitted)
