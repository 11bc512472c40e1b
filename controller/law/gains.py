"""Gains from the nameplate and the loop delay. Bandwidths are in rad/s."""

from math import inf, pi, sqrt
from typing import NamedTuple

from controller.settings import Design

# A sample covers one half-cycle, and its answer waits for the end of the next.
FASTEST_DELAY = 2
# A board's reflex answers a change of load at the end of the half-cycle in which it shows.
REFLEX_DELAY = 1
# Crossover frequency times delay. A delayed integrator oscillates at π/2, so this leaves 10 dB.
CROSSOVER_DELAY = 0.48
# The share of the bandwidth that goes to following the turbine's power, not to the error.
TRACKING_SHARE = 0.3
# A slower loop meets the lag of the machine's flux. To keep its phase margin, it tracks less, and
# past this delay it gives up some bandwidth too.
SLOW_TRACKING_SHARE, SLOW_DELAY, SLOW_SCALE = 0.1, 3, 0.75
EXCITER_CROSSOVER, SLOWEST_BANDWIDTH = 0.4, 0.6
# The bandwidths of the error and of the tracking, as shares of that at which the reading misleads.
# With these, the loop stays damped on a machine of twice the file's reactance.
MISLEADING_GAIN, MISLEADING_TRACKING = 0.4, 0.07
# The load angle's drift dies away within a few cycles, so only this much of it counts.
DRIFT_SHARE = 0.2
# The sag is that of a late triac, which is rare, and it has no phase lead. So it counts for less.
SAG_ALLOWANCE = 3
# Lower, as an armature and its capacitor ring, and all the more into a constant-power load.
DC_CROSSOVER_DELAY = 0.18
# A battery's bus must hold when the battery leaves it, and not swing against its surface charge.
BATTERY_GAIN, BATTERY_TRACKING_S = 2.0, 0.8
# With no fine stage, the held value may drift this far before a stage moves.
STAGE_DRIFT_PU = 0.001
# How much of a change in V² the ballast makes up at once. The rest follows within seconds.
# It passes on the voltage's noise, which moves a light set more, so with 2H under 1 s it is less.
COMPENSATION, COMPENSATION_PER_S = 0.75, 0.75
# A heavy set needs less, and with its high gain has less damping to spare.
HEAVY_S, HEAVY_COMPENSATION = 2.0, 0.6
# However light an induction set is, its flux is slow. Of its gain, 2 undoes the division by V².
SELF_EXCITED_GAIN, SELF_EXCITED_FLUX_S = 3.0, 0.16
# The fine duty under which the loop slows down, for each rad/s of bandwidth and each unit of gain:
# a late triac's lagging current acts through the flux, and through the load angle.
SCANT_PER_BANDWIDTH, SCANT_PER_GAIN = 1 / 90, 1 / 120
# Past this firing lag, the triac pulls the voltage down further, and a wrong file costs more.
SOFT_LAG_RAD, SOFTEST = 0.08, 1.8
# It slows no further than it has at this duty.
SCANTEST_DUTY = 0.03


class Gains(NamedTuple):
    """The ballast's, per unit. `Regulator` and `Observer` show what each does."""

    gain: float
    tracking_s: float
    storage_s: float = 0.0
    filter_s: float = 0.0
    compensation: float = 0.0
    scant_surplus: float = 0.0
    slowest_pace: float = 1.0

    @property
    def proportional(self) -> float:
        """The textbook PI's Kp."""
        return self.gain + self.storage_s / self.tracking_s

    @property
    def integral_per_s(self) -> float:
        """The textbook PI's Ki."""
        return self.gain / self.tracking_s


class FieldGains(NamedTuple):
    """The AVR's. `limit` and `start` are duties, and `knee` is a speed, per unit."""

    gain: float  # 0 where Tailrace does not drive the field.
    tracking_s: float
    limit: float
    start: float
    knee: float


def derive_gains(design: Design, delay: float, calm: int = 0, filtered: bool = True) -> Gains:
    """`delay` is in half-cycles, from the start of a sample to its answer taking effect.

    Each step of `calm` halves the bandwidth, for a plant that has been seen to hunt.
    Without `filtered`, the gains are for a regulator that takes each reading as it comes.
    """
    scale = design.control.gain_scale / 2**calm
    if not design.response.storage_s:
        return _dc_gains(design, delay * design.half_cycle_s, scale)
    storage_s, half_s = design.response.storage_s, design.half_cycle_s
    # Frequency is a mean over two half-cycles, so it is half of one later than the rest.
    bandwidth = CROSSOVER_DELAY / ((delay + 0.5) * half_s)
    if delay > SLOW_DELAY:
        bandwidth *= SLOW_SCALE
    slow_field = _exciter_bandwidth(design) < bandwidth
    if slow_field:
        bandwidth = _exciter_bandwidth(design)
    share = SLOW_TRACKING_SHARE if delay > FASTEST_DELAY else TRACKING_SHARE

    misleading = _misleading_above(design)
    filter_s = max(1 / misleading - half_s / 2, 0.0)
    if not filtered:  # The same gain on a single reading.
        scale, filter_s = scale * half_s / (filter_s + half_s), 0.0
    gain = scale * storage_s * min((1 - share) * bandwidth, MISLEADING_GAIN * misleading)
    tracking = scale * min(share * bandwidth, MISLEADING_TRACKING * misleading)

    compensation = min(COMPENSATION, COMPENSATION_PER_S * storage_s)
    if storage_s > HEAVY_S:
        compensation = HEAVY_COMPENSATION
    # Holding voltage, the ballast must not answer a rise by backing off.
    if design.regulates_voltage or calm or slow_field:
        compensation = 0.0
    least = scale * min(SELF_EXCITED_GAIN, bandwidth * SELF_EXCITED_FLUX_S)
    if design.self_excited and gain < least:
        gain, compensation = least, 1.0
    scant_duty = 0.0
    if design.response.field_s:
        softness = min(max(design.firing_lag_rad / SOFT_LAG_RAD, 1.0), SOFTEST)
        scant_duty = gain * (softness * SCANT_PER_BANDWIDTH / storage_s + SCANT_PER_GAIN)
    return Gains(
        gain=gain,
        tracking_s=1 / tracking,
        storage_s=storage_s,
        filter_s=filter_s,
        compensation=compensation,
        scant_surplus=scant_duty * design.ballast.fine_w / design.rating.power_w,
        slowest_pace=SCANTEST_DUTY / max(scant_duty, SCANTEST_DUTY),
    )


def _dc_gains(design: Design, delay_s: float, scale: float) -> Gains:
    """The PI's zero cancels the plant's lag, which leaves a delayed integrator."""
    response = design.response
    lateness = (response.lag_s + delay_s) / (delay_s + response.delay_s)
    gain = DC_CROSSOVER_DELAY * lateness / response.static_gain
    tracking_s = max(response.lag_s, delay_s / 2)
    if design.battery:
        gain, tracking_s = BATTERY_GAIN * gain, max(tracking_s, BATTERY_TRACKING_S)
    return Gains(gain=gain * scale, tracking_s=tracking_s / scale)


def stage_hold_pu(design: Design) -> float:
    """With no fine stage, the stages stay while they are this near to the demand."""
    if design.ballast.fine_w:
        return 0.0
    half_step = design.ballast.step_w / design.rating.power_w / 2
    return half_step + STAGE_DRIFT_PU * derive_gains(design, FASTEST_DELAY).gain


def _exciter_bandwidth(design: Design) -> float:
    """More ballast gives more power only while the field keeps up."""
    if design.avr.kind == "none" or not design.avr.exciter_time_s:
        return inf
    return EXCITER_CROSSOVER / design.avr.exciter_time_s + SLOWEST_BANDWIDTH


def _misleading_above(design: Design) -> float:
    """The ω above which the load moves the reading more directly than through the shaft.

    The shaft answers with 1/(2H·ω), and the terminal voltage's phase with (X·ω + drift)/ω0. So
    the heavier the set, the lower this is. A held voltage answers directly, by its sag.
    """
    response = design.response
    if design.regulates_voltage:
        return SAG_ALLOWANCE / (response.storage_s * response.sag_pu) if response.sag_pu else inf
    x, drift = response.reactance_pu, DRIFT_SHARE * response.drift_per_s
    shaft = pi / design.half_cycle_s / response.storage_s
    return (sqrt(drift * drift + 4 * x * shaft) - drift) / (2 * x) if x else inf


def derive_field_gains(design: Design, delay: float, calm: int = 0) -> FieldGains:
    avr, gain, tracking_s = design.avr, 0.0, 0.0
    if avr.kind == "tailrace":
        delay_s = delay * design.half_cycle_s
        # The ballast keeps the machine loaded, which halves both its gain and its time constant.
        quick_s, slow_s = sorted((avr.exciter_time_s, design.response.field_s / 2))
        gain = avr.gain or 2 * slow_s / (delay_s / 0.3 + quick_s / 0.7)
        tracking_s = avr.integral_time_s or slow_s + quick_s / 2
    limit = avr.field_limit_pct / 100
    return FieldGains(
        gain=gain / avr.ceiling_pu,
        tracking_s=tracking_s * 2**calm,
        limit=limit,
        start=min(1 / avr.ceiling_pu, limit),
        knee=avr.knee_pct / 100,
    )


def floor_pct(design: Design, step_pu: float, delay: float) -> float | None:
    """The least frequency deviation that any controller allows, ΔP·Td/2H. None for a DC set."""
    inertia_s = design.rating.inertia_s
    if not (inertia_s and design.rating.frequency_hz):
        return None
    return 100 * step_pu * delay * design.half_cycle_s / (2 * inertia_s)
