"""From the test's samples to the values of a plant file."""

from dataclasses import dataclass
from math import pi
from statistics import fmean, median

import numpy as np

from commissioning.tuning.experiment import BRISK_HALF, SLOW_HALF, Samples, Trace
from commissioning.tuning.fit import Fit, fit
from commissioning.tuning.response import measured_response
from controller.kinds.alternator import Alternator
from controller.kinds.design import Design
from controller.law.allocation import crest_share
from firmware_bridge.nameplate import LEAST_INERTIA_S, ShaftResponse

# A stage's power counts as measured if noise can have moved it by less than this share.
PRECISION = 0.02
LEAST_BEND = 0.005
# A reactance counts if it is this large, and noise can have moved it by less than this share.
LEAST_REACTANCE_PU, REACTANCE_PRECISION = 0.025, 0.3
# Once its flux has settled, a loaded alternator's angle moves about this far for a unit of load:
# Xq/(1 + Xq²) is 0.4 to 0.5 for any Xq from 0.5 to 2.
SETTLED_ANGLE = 0.45
# A lighter set than this gives the slow wave too little to measure, and its angle matters little.
LIGHT_S = 0.4
# A shorter lag of the exciter cannot be told from none.
LEAST_LAG_S = 0.015


@dataclass(frozen=True)
class Findings:
    """None is what the test could not measure."""

    inertia_s: float | None
    reactance_pu: float | None  # Per unit of the rated power.
    delay_s: float
    fine_w: float | None
    stages_w: list[float | None]
    turbine_w: float | None
    # The keys of these two tables.
    avr: dict[str, float] | None
    drive: dict[str, float | str] | None


def identify(design: Design, trace: Trace) -> Findings:
    *stages_w, fine_w = _powers(design, trace.everything)
    inertia_s = reactance_pu = avr = drive = None
    if found := fitted(design, trace):
        inertia_s, avr, drive = found.values.storage_s / 2, _avr(design, found), _drive(found)
        if found.flexible is not None:
            reactance_pu = _reactance(design, trace, found.values.jump)
    elif design.rating.frequency_hz:
        for blocks, half in ((trace.slow, SLOW_HALF), (trace.brisk, BRISK_HALF)):
            if inertia_s is None or inertia_s < LIGHT_S:
                inertia_s = median(
                    _inertia(design, each, 2 * half, bool(fine_w)) for each in blocks
                )
        reactance_pu = _reactance(design, trace, None) if trace.jumps else None
    total_w = fmean(sample.consumer_w + sample.ballast_w for _, sample in trace.everything)
    return Findings(
        inertia_s=inertia_s and max(inertia_s, LEAST_INERTIA_S),
        reactance_pu=reactance_pu,
        delay_s=trace.delay * design.half_cycle_s,
        fine_w=fine_w,
        stages_w=stages_w,
        turbine_w=total_w if fine_w and design.control.feed_forward else None,
        avr=avr,
        drive=drive,
    )


def fitted(design: Design, trace: Trace) -> Fit | None:
    if not isinstance(design, Alternator):
        return None
    fine_share = (
        _powers(design, trace.everything)[-1] or design.ballast.fine_w
    ) / design.ballast.fine_w
    return fit(design, measured_response(design, trace.sweeps, fine_share))


def _avr(design: Design, found: Fit) -> dict[str, float] | None:
    x = found.values
    setting = {} if design.drives_field else {"gain": x.gain, "integral_time_s": x.integral_s}
    lag = {"exciter_time_s": x.exciter_s if x.exciter_s > LEAST_LAG_S else 0.0}
    return setting | lag if found.avr_seen else None


def _drive(found: Fit) -> dict[str, float | str] | None:
    x = found.values
    if not found.flexible:
        return None if found.flexible is None else {"kind": "stiff"}
    return {
        "mode_hz": x.mode_hz,
        "damping_pct": 100 * x.damping,
        "generator_inertia_s": max(x.generator_share * x.storage_s / 2, 0.02),
    }


def _shares(design: Design, samples: Samples) -> np.ndarray:
    """For each sample, the share of the time for which each element is on."""
    stages = range(len(design.ballast.stages))
    return np.array([[*(s.stages >> i & 1 for i in stages), s.fine_duty] for _, s in samples])


def _v_squared(design: Design, samples: Samples) -> np.ndarray:
    return np.array([(s.voltage_v / design.rating.voltage_v) ** 2 for _, s in samples])


def _powers(design: Design, samples: Samples) -> list[float | None]:
    """By least squares. Elements that were never switched apart cannot be told apart."""
    measured_w = np.array([s.ballast_w for _, s in samples]) / _v_squared(design, samples)
    shares, rated_w = _shares(design, samples), np.array(design.ballast.powers_w)
    if measured_w.mean() < 0.2 * (shares @ rated_w).mean():  # There is no sensor.
        return [None] * len(rated_w)
    noise_w = max(float(np.std(measured_w - shares @ np.linalg.lstsq(shares, measured_w)[0])), 0.5)
    # Behind a reactance, a triac's power bends away from its duty. One more unknown takes that up,
    # with one more equation that keeps it near the size that the file leads one to expect.
    expected_w = (LEAST_BEND + design.firing_lag_rad) * design.ballast.fine_w
    terms = np.column_stack([shares, [crest_share(s.fine_duty) for _, s in samples]])
    terms = np.vstack([terms, [*np.zeros(len(rated_w)), noise_w / expected_w]])
    inverse = np.linalg.inv(terms.T @ terms + 1e-9 * np.eye(terms.shape[1]))
    powers_w = (inverse @ terms.T @ np.append(measured_w, 0))[:-1]
    known = 2 * noise_w * np.sqrt(inverse.diagonal()[:-1]) < PRECISION * rated_w
    return [
        max(float(power), 0.0) if ok else None for power, ok in zip(powers_w, known, strict=True)
    ]


def _inertia(design: Design, block: Samples, period: int, has_ballast_sensor: bool) -> float:
    """2H·dω/dt = −ΔP, at the square wave's fundamental."""
    rating = design.rating
    times = np.array([time for time, _ in block], dtype=float)
    speed = np.array([s.frequency_hz for _, s in block]) / (rating.frequency_hz or 1)
    consumer = np.array([s.consumer_w for _, s in block]) / rating.power_w
    ballast = np.array([s.ballast_w for _, s in block]) / rating.power_w
    v_squared = _v_squared(design, block)
    if not has_ballast_sensor:
        ballast = _shares(design, block) @ design.ballast.powers_w / rating.power_w * v_squared
    if consumer.mean() < 0.02:  # Unmeasured consumers take the rest, and follow V².
        consumer = max(1 - ballast.mean(), 0) * v_squared / v_squared.mean()
    angle = 2 * pi / period
    columns = [np.cos(angle * times), np.sin(angle * times), times - times.mean(), times * 0 + 1]
    fit = np.linalg.lstsq(np.array(columns).T, np.array([consumer + ballast, speed]).T)[0]
    power_swing, speed_swing = fit[0] - 1j * fit[1]
    # The board's frequency is a mean over two half-cycles, and the load angle's change over them.
    back = np.exp(-1j * angle)
    assert isinstance(design.response, ShaftResponse)
    settled = SETTLED_ANGLE if design.response.field_s else design.response.reactance_pu
    rotor = (speed_swing + power_swing * settled * (1 - back**2) / (2 * pi)) * 4 / (1 + back) ** 2
    # The part of the power that is in step with the speed is the turbine's slope.
    stored = -power_swing / (rotor * (1 - back) / design.half_cycle_s)
    return float(stored.real / speed.mean() ** 2 / 2)


def _reactance(design: Design, trace: Trace, jump: float | None) -> float | None:
    """How far the crossings jump for a unit of switched load, by least squares.

    A triac conducts at the crossing whatever its duty, so its steps may show only a part. Where no
    stage could be swapped, they count only if they show more than the file has. A fit may have
    found that part already, as a `jump` beyond the file's.
    """
    assert isinstance(design.response, ShaftResponse)
    rating, by_time, in_file = design.rating, dict(trace.jumps), design.response.reactance_pu
    switched_w = design.ballast.switched_w()
    rows, changes = [], []
    for time in by_time:
        near = [by_time.get(time + offset) for offset in range(-3, 2)]
        if samples := [sample for sample in near if sample] if all(near) else None:
            fine = np.array([s.fine_duty for s in samples]) * design.ballast.fine_w
            switched = np.array([switched_w[s.stages % len(switched_w)] for s in samples])
            rows.append(_causes(fine / rating.power_w, switched / rating.power_w))
            changes.append(samples[3].frequency_hz - samples[2].frequency_hz)
    if len(rows) < len(by_time) / 4:
        return None
    found, error = 0.0 if jump is None else in_file + jump, 0.0
    if rows:
        causes, jumps = np.array(rows), -2 * pi * np.array(changes) / (rating.frequency_hz or 1)
        inverse = np.linalg.inv(causes.T @ causes + 1e-9 * np.eye(causes.shape[1]))
        slopes = inverse @ causes.T @ jumps
        weights = np.array([jump is None, trace.swapped, trace.swapped, 0, 0, 0], dtype=float)
        found += float(weights @ slopes)
        error = 2 * float(np.std(jumps - causes @ slopes) * np.sqrt(weights @ inverse @ weights))
    least = LEAST_REACTANCE_PU if trace.swapped else max(in_file, LEAST_REACTANCE_PU)
    return found if found > least and error < REACTANCE_PRECISION * found else None


def _causes(fine: np.ndarray, switched: np.ndarray) -> list[float]:
    """What moves the frequency between the third and fourth of five samples' loads."""
    total = fine + switched
    return [
        total[3] - total[2] - total[1] + total[0],  # The angle jumps with the load,
        switched[3] - switched[2] - switched[1] + switched[0],  # and perhaps more with a stage,
        switched[4]
        - switched[3]
        - switched[2]
        + switched[1],  # which a pulse's far edge sees early.
        total[3] - total[1],  # Then it drifts,
        total[3] + 2 * total[2] + total[1],  # and the rotor slows.
        1.0,
    ]
