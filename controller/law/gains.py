"""The regulators' gains, and the limits on them that have a closed form. Bandwidths are in rad/s.

`tuning.py` finds an alternator's gains within these limits.
"""

from math import inf, pi, sqrt
from typing import NamedTuple

from controller.law.allocation import LOW_FINE_DUTY
from firmware_bridge.nameplate import Avr, ShaftResponse

# A sample covers one half-cycle, and its answer waits for the end of the next.
FASTEST_DELAY = 2
# A board's reflex answers a change of load at the end of the half-cycle in which it shows.
REFLEX_DELAY = 1
# Crossover frequency times delay. A delayed integrator oscillates at π/2, so this leaves 10 dB.
CROSSOVER_DELAY = 0.48
# The share of the bandwidth that goes to following the turbine's power, not to the error.
TRACKING_SHARE = 0.3
# On a slower link the power that is tracked is late too. So both of these shares are lower.
SLOW_LINK_SHARE, SLOW_TRACKING_SHARE = 0.7, 0.1
# The bandwidths of the error and of the tracking, as shares of the reading's own limit.
# With these, the loop stays damped on a machine of twice the file's reactance.
READING_GAIN, READING_TRACKING = 0.4, 0.07
# With no filter, the gain times the reactance may be this. That is stable at twice the reactance.
UNFILTERED_GAIN = 0.75
# With the same Ki on both tied sets, one ballast gives up what the other takes as they even out.
# So the frequency goes straight to its droop.
TIED_INTEGRAL_PER_S = 3.0
# The observer gives no more of it than this, as it would take a swing's power for the turbine's.
TIED_TRACKING_PER_S = 1.0
# A tied set adds this share of the speed's last change to its error.
TIED_LEAD = 0.75
# The load angle's drift dies away within a few cycles, so only this much of it counts.
DRIFT_SHARE = 0.2
# The sag is that of a late triac, which is rare, and it has no phase lead. So it counts for less.
SAG_ALLOWANCE = 3
# The gain falls no further than it has at this fine duty.
LOWEST_DUTY = 0.03
# An exciter that the file does not state may lag by this much.
SLOWEST_EXCITER_S = 0.3
# The field loop's crossover frequency times its delay, and times its second lag.
FIELD_CROSSOVER_DELAY, FIELD_CROSSOVER_LAG = 0.3, 0.7


class Gains(NamedTuple):
    """The ballast's, per unit. `Regulator` and `Observer` show what each does."""

    gain: float
    tracking_s: float
    storage_s: float = 0.0
    filter_s: float = 0.0
    compensation: float = 0.0
    low_duty_threshold: float = 0.0
    least_gain_share: float = 1.0
    swing_share: float = 0.0
    noise_pu: float = 0.0
    lead: float = 0.0

    @property
    def proportional(self) -> float:
        """The textbook PI's Kp."""
        return self.gain + self.storage_s / self.tracking_s

    @property
    def integral_per_s(self) -> float:
        """The textbook PI's Ki."""
        return self.gain / self.tracking_s

    @property
    def sharing_per_s(self) -> float:
        """What a tied set adds to its Ki. The sum leaves the speed a damping ratio of 0.5."""
        whole = min(TIED_INTEGRAL_PER_S, self.proportional**2 / self.storage_s)
        return max(whole - self.integral_per_s, 0.0)

    def scaled(self, scale: float) -> "Gains":
        """For this share of the bandwidth."""
        return self._replace(gain=self.gain * scale, tracking_s=self.tracking_s / scale)

    def unfiltered(self, half_s: float) -> "Gains":
        """For a board that takes each reading as it comes: the same gain on a single one."""
        return self.scaled(half_s / (self.filter_s + half_s))._replace(filter_s=0.0)


class FieldGains(NamedTuple):
    """The AVR's. `limit` and `start` are duties, and `knee` is a speed, per unit."""

    gain: float
    tracking_s: float
    limit: float
    start: float
    knee: float


def delay_bandwidth(delay: float, half_s: float) -> float:
    """What a loop delay of this many half-cycles allows."""
    # Frequency is a mean over two half-cycles, so it is half of one later than the rest.
    return CROSSOVER_DELAY / ((delay + 0.5) * half_s)


def load_angle_limit(response: ShaftResponse, half_s: float) -> float:
    """The ω above which the load moves the frequency reading more directly than through the shaft.

    The shaft answers with 1/(2H·ω), and the terminal voltage's phase with (X·ω + drift)/ω0. So
    the heavier the set, the lower this is.
    """
    x, drift = response.reactance_pu, DRIFT_SHARE * response.drift_per_s
    shaft = pi / half_s / response.storage_s
    return (sqrt(drift * drift + 4 * x * shaft) - drift) / (2 * x) if x else inf


def sag_limit(response: ShaftResponse) -> float:
    """The same for a held voltage, which answers the load directly by its sag."""
    return SAG_ALLOWANCE / (response.storage_s * response.sag_pu) if response.sag_pu else inf


def shaft_gains(storage_s: float, half_s: float, bandwidth: float, reading_limit: float) -> Gains:
    """For a spinning mass. Above `reading_limit`, the reading no longer follows its speed."""
    return Gains(
        gain=storage_s * min((1 - TRACKING_SHARE) * bandwidth, READING_GAIN * reading_limit),
        tracking_s=1 / min(TRACKING_SHARE * bandwidth, READING_TRACKING * reading_limit),
        storage_s=storage_s,
        filter_s=max(1 / reading_limit - half_s / 2, 0.0),
    )


def on_link(gains: Gains, delay: float, half_s: float) -> Gains:
    """A slower link must not be asked for more bandwidth than its delay allows."""
    if delay <= FASTEST_DELAY:
        return gains
    bandwidth = SLOW_LINK_SHARE * delay_bandwidth(delay, half_s)
    return gains._replace(
        gain=min(gains.gain, gains.storage_s * (1 - SLOW_TRACKING_SHARE) * bandwidth),
        tracking_s=max(gains.tracking_s, 1 / (SLOW_TRACKING_SHARE * bandwidth)),
    )


def on_tie(gains: Gains, jump: float) -> Gains:
    """With a lead in place of the filter, so that no answer comes so late as to feed a swing.

    `jump` is Kp times the reactance, through which the load moves the reading.
    """
    gains = gains.scaled(UNFILTERED_GAIN / max(jump, UNFILTERED_GAIN))
    return gains._replace(
        tracking_s=max(gains.tracking_s, gains.gain / TIED_TRACKING_PER_S),
        filter_s=0.0,
        lead=TIED_LEAD,
    )


def lowered_at_low_duty(gains: Gains, firing_lag_rad: float, fine_pu: float) -> Gains:
    """The larger the triac and the reactance, the sooner a late triac pulls the voltage down."""
    duty = LOW_FINE_DUTY * (1 + 2 * firing_lag_rad)
    return gains._replace(low_duty_threshold=duty * fine_pu, least_gain_share=LOWEST_DUTY / duty)


def field_gains(avr: Avr, field_s: float, delay_s: float, halvings: int) -> FieldGains:
    # The ballast keeps the machine loaded, which halves both its gain and its time constant.
    exciter_s = SLOWEST_EXCITER_S if avr.exciter_time_s is None else avr.exciter_time_s
    quick_s, slow_s = sorted((exciter_s, field_s / 2))
    gain = avr.gain or 2 * slow_s / (
        delay_s / FIELD_CROSSOVER_DELAY + quick_s / FIELD_CROSSOVER_LAG
    )
    limit = avr.field_limit_pct / 100
    return FieldGains(
        gain=gain / avr.ceiling,
        tracking_s=(avr.integral_time_s or slow_s + quick_s / 2) * 2**halvings,
        limit=limit,
        start=min(1 / avr.ceiling, limit),
        knee=avr.knee_pct / 100,
    )
