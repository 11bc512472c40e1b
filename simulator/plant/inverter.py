"""A grid-following solar inverter. It gives a power, and takes its phase from the line."""

from collections import deque
from math import inf

from firmware_bridge.solar import Inverter

# Assumed: it measures the frequency over this many half-cycles, and its rate over this many.
MEASURED, RATE_OVER = 10, 20
# IEEE 1547's usual voltages for every profile: its trips, and where it may return.
VOLTAGE_TRIPS = ((0.2, 0.16), (0.1, 13.0), (-0.12, 21.0), (-0.5, 2.0))
RETURN_VOLTAGE = (0.917, 1.05)


class SolarInverter:
    """`sun` and `output` are shares of its rating."""

    def __init__(self, inverter: Inverter) -> None:
        self.inverter, self._profile = inverter, inverter.profile
        self.sun = self.output = 0.0
        self.is_on, self.trips = True, 0
        self._begun = False  # Until its line is first live, it waits as if it had long been on.
        self._coming_sun, self._sun_per_s = 0.0, inf
        self._readings: deque[float] = deque([0.0] * MEASURED, MEASURED)
        self._measured: deque[float] = deque([0.0] * RATE_OVER, RATE_OVER)
        self._past_s = [0.0] * (len(self._profile.trips) + len(VOLTAGE_TRIPS))
        self._fit_s = 0.0  # For how long the line has been fit for a return.
        self._before: float | None = None  # Its output as it began to curtail.
        self._limit, self._ramping = inf, False

    def shine(self, sun: float, over_s: float = 0.0) -> None:
        self._coming_sun, self._sun_per_s = sun, abs(sun - self.sun) / over_s if over_s else inf
        self.sun = self.sun if over_s else sun
        self.output = min(self.sun, self._limit)

    def switch_off(self) -> None:
        self.is_on, self._limit, self._before, self.output = False, 0.0, None, 0.0
        self._begun = self._ramping = True

    def see(self, frequency_hz: float, voltage: float, connected: bool, dt_s: float) -> None:
        """After each half-cycle."""
        self._begun |= connected and voltage > RETURN_VOLTAGE[0]
        if not self._begun:
            return
        stride = self._sun_per_s * dt_s
        self.sun = min(max(self._coming_sun, self.sun - stride), self.sun + stride)
        self._readings.append(frequency_hz - self.inverter.rated_hz)
        over_hz, (low_hz, high_hz) = sum(self._readings) / MEASURED, self._profile.return_hz
        fit = connected and low_hz < over_hz < high_hz
        fit &= RETURN_VOLTAGE[0] < voltage < RETURN_VOLTAGE[1]
        self._fit_s = self._fit_s + dt_s if fit else 0.0
        if self._must_trip(over_hz, voltage, dt_s) or not connected:
            self.trips += self.is_on and connected
            self.switch_off()
        self.is_on |= self._fit_s >= self._profile.return_s
        if self.is_on:
            self._follow_curve(over_hz, dt_s)
        self.output = min(self.sun, self._limit)

    def _must_trip(self, over_hz: float, voltage: float, dt_s: float) -> bool:
        profile = self._profile
        hz_per_s = (over_hz - self._measured[0]) / (RATE_OVER * dt_s)
        self._measured.append(over_hz)
        due = abs(hz_per_s) > (profile.most_hz_per_s or inf)
        for index, (level, delay_s) in enumerate(profile.trips + VOLTAGE_TRIPS):
            value = over_hz if index < len(profile.trips) else voltage - 1
            self._past_s[index] = self._past_s[index] + dt_s if value / level > 1 else 0.0
            due |= self._past_s[index] >= delay_s
        return due

    def _follow_curve(self, over_hz: float, dt_s: float) -> None:
        profile, share = self._profile, dt_s / (self._profile.lag_s + dt_s)
        if over_hz > profile.start_hz:
            if self._before is None:
                self._before = self._limit = self.output
            cut = profile.per_hz * (over_hz - profile.start_hz)
            aim = max(self._before - cut * (1 if profile.of_rating else self._before), 0.0)
            self._limit += (min(aim, self._limit if profile.latch_s else inf) - self._limit) * share
        elif self._before is not None:
            if self._fit_s >= profile.latch_s:
                self._before = None
                self._ramping |= bool(profile.latch_s)
        elif self._ramping:
            self._limit += dt_s / profile.ramp_s
            self._ramping = self._limit < 1
        elif self._limit < self.sun - 0.001:
            self._limit += (self.sun - self._limit) * share
        else:
            self._limit = inf
