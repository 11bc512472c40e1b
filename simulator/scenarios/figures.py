"""Measures a run on the plant's true values, in constant memory, and judges it."""

from collections import deque
from dataclasses import dataclass
from itertools import zip_longest
from statistics import fmean
from typing import NamedTuple

from firmware_bridge.levels import (
    EXPOSURE_S,
    FADING_S,
    HARMFUL_FREQUENCY_PU,
    HARMFUL_VOLTAGE_PU,
    RUNNING_PU,
)
from simulator.plant.plant import Truth
from simulator.plant.settings import PlantModel
from simulator.scenarios.scenario import Limit, Scenario

FREQUENCY_BAND_PCT, VOLTAGE_BAND_PCT = 0.5, 2.0
STEADY_BAND_S, STEADY_ERROR_S = 1.0, 0.5
# Flicker needs this many half-cycles with consumers on, and counts the last ten minutes of them.
FLICKER_SAMPLES = (100, 60_000)
# A circuit has been served once it has had its voltage this long, or for a tenth of the run.
SERVED_S = 1.0


class Target(NamedTuple):
    """A setpoint. Limits apply only where something on the plant regulates the value."""

    setpoint: float
    regulated: bool


@dataclass(frozen=True)
class Figures:
    """Percentages are of the setpoint. A recovery time of None means never."""

    peak_deviation_pct: float
    rise_pct: float
    dip_pct: float
    recovery_s: float | None
    steady_band_pct: float
    steady_error_pct: float
    error_integral_pct_s: float


@dataclass(frozen=True)
class Check:
    name: str
    unit: str
    measured: float | None
    limit: float

    @property
    def passed(self) -> bool:
        return self.measured is not None and self.measured <= self.limit


@dataclass(frozen=True)
class Verdict:
    frequency: Figures | None
    terminal_frequency: Figures | None
    voltage: Figures
    # The worst steady values. None without waveforms.
    thd_pct: float | None
    unbalance_pct: float | None
    flicker_pst: float | None  # None on DC, and with no consumers.
    drive_torque_pu: tuple[float, float] | None  # The least and the greatest. None if it is stiff.
    trips: list[str]
    sheds: int
    exposure_s: float
    checks: list[Check]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


class _Recovery:
    """The longest time from an event until the value stays in a band.

    An event that finds the value still outside the band does not restart the clock.
    """

    def __init__(self, band_pct: float) -> None:
        self.band_pct = band_pct
        self.outside_at = -1.0
        self._event_s = self._worst_s = 0.0

    def mark(self, time_s: float, latest_s: float) -> None:
        if self.outside_at < latest_s:
            self._worst_s = max(self._worst_s, self.outside_at - self._event_s)
            self._event_s = time_s

    def result(self, latest_s: float) -> float | None:
        if self.outside_at >= latest_s:
            return None
        return max(self._worst_s, self.outside_at - self._event_s)


class Meter:
    """Follows one quantity."""

    def __init__(self, name: str, target: Target, band_pct: float, limit: Limit) -> None:
        self._name, self._target, self._limit = name, target, limit
        self._scale = 100 / target.setpoint
        self._standard, self._limited = _Recovery(band_pct), _Recovery(limit.recovery_band_pct)
        self._recent: deque[tuple[float, float]] = deque(maxlen=256)
        self._rise = self._dip = self._steady_error = self._integral = self._latest_s = 0.0

    def add(self, time_s: float, duration_s: float, value: float, starting: bool) -> None:
        """While a set is `starting`, to be low is no error."""
        error = value * self._scale - 100
        if starting and error < 0:
            error = 0.0
        self._recent.append((time_s, error))
        self._latest_s = time_s
        if error > self._rise:
            self._rise = error
        elif -error > self._dip:
            self._dip = -error
        size = abs(error)
        self._integral += size * duration_s
        if size > self._standard.band_pct:
            self._standard.outside_at = time_s
        if size > self._limited.band_pct:
            self._limited.outside_at = time_s

    def mark(self, time_s: float, settled: bool) -> None:
        self._standard.mark(time_s, self._latest_s)
        self._limited.mark(time_s, self._latest_s)
        if settled:
            self._steady_error = self._worst_steady_error()

    def figures(self) -> Figures:
        last = self._last(STEADY_BAND_S)
        return Figures(
            peak_deviation_pct=max(self._rise, self._dip),
            rise_pct=self._rise,
            dip_pct=self._dip,
            recovery_s=self._standard.result(self._latest_s),
            steady_band_pct=max(last) - min(last),
            steady_error_pct=self._worst_steady_error(),
            error_integral_pct_s=self._integral,
        )

    def checks(self) -> list[Check]:
        figures, limit = self.figures(), self._limit
        recovery = f"recovery into ±{limit.recovery_band_pct:g} %"
        rows = [
            ("rise", "%", figures.rise_pct, limit.rise_pct),
            ("dip", "%", figures.dip_pct, limit.dip_pct),
            (recovery, "s", self._limited.result(self._latest_s), limit.recovery_s),
            ("steady band", "%", figures.steady_band_pct, limit.steady_band_pct),
            ("steady error", "%", figures.steady_error_pct, limit.steady_error_pct),
        ]
        return [
            Check(f"{self._name} {name}", unit, measured, most)
            for name, unit, measured, most in rows
            if most is not None and self._target.regulated
        ]

    def _last(self, span_s: float) -> list[float]:
        return [e for time_s, e in self._recent if time_s > self._latest_s - span_s] or [0.0]

    def _worst_steady_error(self) -> float:
        return max(self._steady_error, abs(fmean(self._last(STEADY_ERROR_S))))


class _Steady:
    """The worst mean of a value over the half second before an event, or before the end."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=50)
        self._worst = 0.0

    def add(self, value: float | None) -> None:
        if value is not None:
            self._recent.append(value)

    def mark(self) -> float | None:
        if not self._recent:
            return None
        self._worst = max(self._worst, fmean(self._recent))
        return self._worst


class Judge:
    """Watches a scenario that starts at `origin_s` on the plant's clock."""

    def __init__(
        self, scenario: Scenario, model: PlantModel, frequency: Target | None, voltage: Target
    ) -> None:
        self._limits = limits = scenario.limits
        self._starting = scenario.start.cold
        self._circuit_count, self._rated_hz = len(model.circuits), model.rating.frequency_hz or 0.0
        self._harmful_v = (1 + HARMFUL_VOLTAGE_PU) * model.rating.voltage_v
        self._live_v = RUNNING_PU * model.rating.voltage_v
        self._circuits = self._sheds = self._served = 0
        self._live_s = 0.0  # Since a circuit was switched, or the voltage came.
        self._exposed_s = self._exposure_s = 0.0
        self.origin_s = float("inf")
        self.is_watching = self.finished = False
        self._duration_s = scenario.duration_s
        self._voltage = Meter("voltage", voltage, VOLTAGE_BAND_PCT, limits.voltage)
        self._frequency = frequency and Meter(
            "frequency", frequency, FREQUENCY_BAND_PCT, limits.frequency
        )
        self._terminal = frequency and Meter("terminal", frequency, FREQUENCY_BAND_PCT, Limit())
        self._thd, self._unbalance = _Steady(), _Steady()
        self._served_v: deque[float] = deque(maxlen=FLICKER_SAMPLES[1])
        self._torques: tuple[float, float] | None = None
        self._meters = [
            meter for meter in (self._frequency, self._terminal, self._voltage) if meter
        ]

    def add(self, truth: Truth) -> bool:
        """Returns whether this half-cycle belongs to the scenario."""
        time_s = truth.time_s - self.origin_s
        if time_s <= 0 or self.finished:
            return False
        self.finished = time_s >= self._duration_s - 1e-9
        self.is_watching = not self.finished
        if truth.circuits != self._circuits:
            if truth.water_on:  # Otherwise it is a trip or a stop.
                self._sheds += (self._circuits & ~truth.circuits).bit_count()
            self._circuits, self._starting, self._live_s = truth.circuits, False, 0.0
        self._live_s = self._live_s + truth.duration_s if truth.voltage_v > self._live_v else 0.0
        if self._live_s >= min(SERVED_S, self._duration_s / 10):
            self._served |= truth.circuits
        self._voltage.add(time_s, truth.duration_s, truth.voltage_v, self._starting)
        if self._frequency and self._terminal:
            self._frequency.add(time_s, truth.duration_s, truth.frequency_hz, self._starting)
            self._terminal.add(time_s, truth.duration_s, truth.terminal_hz, self._starting)
        if truth.circuits and truth.water_on and self._rated_hz:
            self._served_v.append(truth.voltage_v)
        if torques := truth.drive_torques:
            least, most = self._torques or torques
            self._torques = (min(least, torques[0]), max(most, torques[1]))
        if truth.waves:
            self._thd.add(truth.waves.thd_pct)
            self._unbalance.add(truth.waves.unbalance_pct)
        if truth.circuits and (
            truth.voltage_v > self._harmful_v
            or (truth.waves and max(truth.waves.phase_voltages) > 1 + HARMFUL_VOLTAGE_PU)
            or abs(truth.frequency_hz - self._rated_hz) > HARMFUL_FREQUENCY_PU * self._rated_hz
        ):
            self._exposed_s += truth.duration_s
            self._exposure_s = max(self._exposure_s, self._exposed_s)
        else:
            faded_s = EXPOSURE_S * truth.duration_s / FADING_S
            self._exposed_s = max(self._exposed_s - faded_s, 0.0)
        return True

    def mark(self, time_s: float, settled: bool) -> None:
        """An event happens. `settled` says that the plant should be steady before it."""
        for meter in self._meters:
            meter.mark(time_s, settled)
        if settled:
            self._thd.mark()
            self._unbalance.mark()

    def verdict(self, trips: list[str]) -> Verdict:
        checks = [check for meter in self._meters for check in meter.checks()]
        limits = self._limits
        wrong = sum(a != b for a, b in zip_longest(trips, limits.trips))
        checks += [
            Check("consumers exposed", "s", self._exposure_s, EXPOSURE_S),
            Check("circuits shed", "", self._sheds, limits.sheds),
            Check("unexpected or missing trips" if limits.trips else "trips", "", wrong, 0),
        ]
        if not limits.trips:
            count = self._circuit_count
            dark = max(count - self._served.bit_count(), 0)
            checks.append(Check("circuits never served", "", dark, min(limits.sheds, count - 1)))
        if limits.all_connected:
            left_off = max(self._circuit_count - self._circuits.bit_count(), 0)
            checks.append(Check("circuits left off", "", left_off, 0))
        return Verdict(
            frequency=self._frequency.figures() if self._frequency else None,
            terminal_frequency=self._terminal.figures() if self._terminal else None,
            voltage=self._voltage.figures(),
            thd_pct=self._thd.mark(),
            unbalance_pct=self._unbalance.mark(),
            flicker_pst=self._flicker(),
            drive_torque_pu=self._torques,
            trips=trips,
            sheds=self._sheds,
            exposure_s=self._exposure_s,
            checks=checks,
        )

    def _flicker(self) -> float | None:
        if len(self._served_v) < FLICKER_SAMPLES[0] or not any(self._served_v):
            return None
        from simulator.scenarios.flicker import pst  # It brings in numpy.

        return pst(self._served_v, 0.5 / self._rated_hz)
