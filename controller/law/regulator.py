"""The ballast's regulator. It integrates the output that the board really applied.

So it cannot wind up, and it follows along while the board or an operator is in control.
"""

from dataclasses import dataclass, field

from controller.law.gains import Gains
from controller.law.noise import ALERT_SAMPLES, HELD_NOISE_SHARE, SAMPLING_NOISE_PU, soft_deadband
from controller.law.observer import Observer
from controller.law.per_unit import PerUnit, v_squared

# The mean of V² follows a small swing with this lag, or up to twice it at a reduced gain.
# It follows the excess of a larger one sooner, but not at once, or a step's dip would stay in it.
MEAN_VOLTAGE_S, SMALL_SWING, EXCESS_S = 1.5, 0.08, 0.5
# The speed's share of a swing in V² fades at this rate.
SWING_LEAK_PER_S = 1.5
# A lower first voltage is still building, and will not be the mean.
LEAST_MEAN_V_SQUARED = 0.8
# Between this error and twice it, the loop returns to its full gain whatever the surplus.
LARGE_ERROR_PU = 0.04
# A lead takes the change over two cycles. That adds no gain at half the frequency, where the jump
# of the voltage's phase would make the loop ring.
LEAD_SAMPLES = 4


def mean_lag_s(gains: Gains) -> float:
    """Where the speed takes a share of each swing, the mean should outlast a slow AVR's swing.
    But the larger that share, the further a mean that lags would leave the speed off."""
    return MEAN_VOLTAGE_S * (2 - gains.swing_share if gains.swing_share else 1)


@dataclass(slots=True)
class Regulator:
    """Asks for a total load of `available + gain·error`, per unit.

    With the load applied as asked, this is a PI whose integral has the meaning of turbine power.
    """

    running: bool = False  # If not, the next sample starts it afresh, with no bump.
    undisturbed: int = 0  # The samples since the last disturbance.
    noise: float = 0.0  # The size of error that is at present taken for noise.
    consumer: float = 0.0  # Their load, with less of its noise.
    mean_v_squared: float = 1.0
    aimed_v_squared: float = 1.0
    swing_speed: float = 0.0  # The change of speed that a swing in V² is allowed to make.
    gained: tuple[float, ...] = ()  # The last changes of the observer's value.
    observer: Observer = field(default_factory=Observer)

    def aim_voltage(self, reference: float) -> None:
        """Where Tailrace drives the field, a change of its reference is no swing."""
        self.mean_v_squared += reference * reference - self.aimed_v_squared
        self.aimed_v_squared = reference * reference

    def update(self, gains: Gains, now: PerUnit, measured: float, reference: float) -> float:
        """The ballast that brings the held value to its `reference`."""
        squared, loads = v_squared(now.voltage), now.consumer + now.ballast
        if not self.running:
            self._start(now, measured)
        observer, gain_share = self.observer, 1.0
        surplus = observer.available - now.consumer * self.mean_v_squared
        if gains.low_duty_threshold and surplus < gains.low_duty_threshold:
            # A triac fired late draws more reactive power than active. That pulls the voltage
            # down, and the total load with it, so at full gain the loop would hunt.
            for_error = min(abs(observer.value - reference) / LARGE_ERROR_PU - 1, 1.0)
            gain_share = max(surplus / gains.low_duty_threshold, for_error, gains.least_gain_share)
        scale = self._scale(gains, squared, gain_share, now.dt_s)
        observer.update(gains, now, measured, loads * (squared if gains.storage_s else scale))
        change, error = now.consumer - self.consumer, observer.value - reference
        disturbed = max(abs(change), abs(error) / HELD_NOISE_SHARE / 2) > gains.noise_pu
        self.undisturbed = 0 if disturbed else self.undisturbed + 1
        self.noise = 0.0 if self.undisturbed < ALERT_SAMPLES else gains.noise_pu
        error = soft_deadband(error - self.swing_speed, HELD_NOISE_SHARE * self.noise)
        if gains.lead or self.gained:
            self.gained = (observer.gained, *self.gained)[:LEAD_SAMPLES] if gains.lead else ()
            error += gains.lead * sum(self.gained)
        total = observer.available + gain_share * gains.gain * error
        self.consumer += soft_deadband(change, SAMPLING_NOISE_PU)  # Or that would ring a belt.
        return total / scale - self.consumer

    def follow(self, now: PerUnit) -> None:
        """While a run-up sets the ballast, take the load for the turbine's power."""
        self.mean_v_squared, self.swing_speed = v_squared(now.voltage), 0.0
        self.observer.available = self.observer.last_load

    def _start(self, now: PerUnit, measured: float) -> None:
        squared, loads = v_squared(now.voltage), now.consumer + now.ballast
        self.mean_v_squared = max(squared, LEAST_MEAN_V_SQUARED)
        load = available = loads * self.mean_v_squared
        if now.fine_duty >= 1 and loads * squared > LEAST_MEAN_V_SQUARED:
            # Full ballast, as after a reset, is an overload that tells neither of these.
            available = self.mean_v_squared = 1.0
        self.swing_speed = 0.0
        self.running, self.observer = True, Observer(measured, available, load)

    def _scale(self, gains: Gains, squared: float, gain_share: float, dt_s: float) -> float:
        """The V² by which loads are reckoned. They take V² times their rating.

        Making up all of each swing would give a load of constant power, against which the flux is
        poorly damped. And where the triac itself makes the swing, an answer would feed it.
        """
        swing = squared - self.mean_v_squared
        small = SMALL_SWING if swing > SMALL_SWING else max(swing, -SMALL_SWING)
        excess = gain_share * (swing - small)
        rate = small / (MEAN_VOLTAGE_S * (2 - gain_share)) + excess / EXCESS_S
        if gains.swing_share:
            rate = (small + excess) / mean_lag_s(gains)
            slowing = gains.swing_share * small / gains.storage_s
            self.swing_speed -= (slowing + SWING_LEAK_PER_S * self.swing_speed) * dt_s
        self.mean_v_squared += dt_s * rate
        return self.mean_v_squared + gain_share * gains.compensation * small + excess
