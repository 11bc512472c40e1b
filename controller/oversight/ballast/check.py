"""Keeps a running estimate of what each element takes, as the ballast's sensor reads it.

Ordinary switching feeds the estimate. Two readings that do not fit it start a survey, in which
each element is probed. An element is found to have changed only by a survey.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from math import sqrt
from operator import mul
from typing import NamedTuple

from controller.law.allocation import FINE, SOUND, Health, crest_share
from controller.law.per_unit import PerUnit
from controller.observation import Observation
from controller.oversight.ballast.estimator import Estimator
from controller.oversight.ballast.findings import SCALES, Findings, concluded
from controller.oversight.ballast.intake import STEP_PU, Freshness, Intake
from controller.oversight.ballast.probes import Probes
from firmware_bridge.messages import Measurement

# Standard deviations at first: of the sensor's scale, of one element against the others, and of
# the sensor's offset. Each may then drift by this share of that in a second.
SCALE, UNEVEN, OFFSET_PU, DRIFT = 0.15, 0.07, 0.01, 0.04
# Those of a reading: its own, a share of it, and a share of the power that the triac chops.
NOISE_PU, NOISE_SHARE, SAMPLING = 0.005, 0.01, 0.02
# A reading that is more standard deviations than this from the estimate is set aside. Its weight
# grows with the distance, up to 1 at twice as many.
ODD = 2.5
JUDGE_S = 0.25
# Near the lowest frequency that it can follow, a board does not fire each stage as it reports.
LEAST_VOLTAGE_PU, LEAST_SPEED_PU = 0.3, 0.7
# A voltage reading that falls to this share while the current does not is in doubt.
DIP = 0.93
# Past this scale, a voltage sensor that was to blame would have the field harm appliances.
HARMFUL = 1.21
# An error of more than the first is no noise. Past the second, a board may override the host.
MOVED_PU, ASTRAY_PU = 0.003, 0.015
# A survey that has to begin this often has failed. The next one waits.
ATTEMPTS, REST_S = 4, 30.0


class Nominal(NamedTuple):
    """From the plant file, per unit."""

    powers: list[float]  # Of the switched stages, and then of the fine one.
    bend: float  # How far a triac that is fired at the crest may be from its duty.

    @property
    def elements(self) -> list[int]:
        """For a survey. The fine stage is probed at both ends, where it has no bend."""
        return [*range(len(self.powers) - 1), *[FINE, FINE] * bool(self.powers[FINE])]


class State(Enum):
    TRACKING = auto()  # The readings fit the estimate.
    SURVEYING = auto()  # They do not, so each element is being probed.
    RESTING = auto()  # They fit nothing. What is known of the stages stands until they do.


@dataclass(slots=True)
class Fit:
    """How the readings have lately fitted the estimate."""

    odd: float = 0.0  # The weight of those that did not. It falls by 1 in a second.
    noise: float = 0.0  # Their variance.
    last_misfit: float = 0.0
    last_fine_duty: float = 0.0
    last_voltage: float = 0.0  # At the last one that fitted.
    as_filed: bool = False  # Whether the last was about what the plant file gives.


@dataclass(slots=True)
class Total:
    """The reading under full ballast, over the file's."""

    share: float = 1.0
    least: float = 0.0
    before_dip: float | None = None
    vetted: bool = False  # Whether it is known well enough to connect consumers.
    jumped: bool = False  # Whether it changed suddenly, under a steady voltage.


@dataclass(slots=True)
class BallastCheck:
    state: State = State.TRACKING
    attempts: int = 0  # Of the survey in progress.
    waited_s: float = 0.0  # Since the last judgement, or since the rest began.
    surprise: float = 0.0  # What the ballast took over its estimate, as the survey began.
    is_reading: bool = False
    # Each element's power, the reading with all of them off, and the triac's bend.
    estimate: Estimator = field(default_factory=Estimator)
    findings: Findings = field(default_factory=Findings)
    health: Health = SOUND  # What the allocation goes by.
    probes: Probes = field(default_factory=Probes)
    intake: Intake = field(default_factory=Intake)
    freshness: Freshness = field(default_factory=Freshness)
    fit: Fit = field(default_factory=Fit)
    total: Total = field(default_factory=Total)

    @property
    def sensor_trusted(self) -> bool:
        return self.state != State.SURVEYING and not self.findings.sensor

    def see(self, nominal: Nominal, sample: Measurement, now: PerUnit, readable: bool) -> None:
        """Call with every sample, as a probe shows in only one."""
        dt_s = self.intake.take(sample, now.consumer, now.dt_s)
        self.probes.load_moved = self.intake.load_moved
        is_new = self.freshness.is_new(sample.ballast_w, now.ballast)
        if not dt_s:
            return
        self.fit.odd = max(self.fit.odd - dt_s, 0.0)
        slow = sample.frequency_hz and now.speed < LEAST_SPEED_PU
        self.is_reading = readable and not slow and now.voltage > LEAST_VOLTAGE_PU
        if self.is_reading:
            self._advance(nominal, sample, now, dt_s, is_new or not self.freshness.moved)
        elif sample.tripped and self.total.least:  # A sensor may be mended before the next start.
            self._loosen(nominal, 1.0)
            self.total.least, self.total.before_dip = 0.0, None

    def _advance(
        self, nominal: Nominal, sample: Measurement, now: PerUnit, dt_s: float, fresh: bool
    ) -> None:
        """The moves between the states. `_read` and `_judge` may also start a survey."""
        if not self.estimate.values:
            self._begin(nominal)
        if self.freshness.owed or self.attempts >= ATTEMPTS:
            self._rest(nominal)
        elif self.state == State.RESTING:
            self.waited_s += dt_s
            if self.waited_s >= REST_S:
                self._survey(nominal, 1.0)
        elif self.intake.spoilt or self.intake.load_moved:
            self.probes.repeat()
        elif fresh:
            self.probes.note(len(nominal.powers), sample.stages, dt_s)
            self._read(nominal, sample, now, dt_s)
            self.waited_s += dt_s
            if self.state == State.SURVEYING and self.probes.are_done and self.fit.odd < 1 / 2:
                self.state, self.attempts, self.waited_s = State.TRACKING, 0, JUDGE_S
                self.probes.survey(nominal.elements)  # Once more, in case one reading was wrong.
            if self.state == State.TRACKING and self.waited_s >= JUDGE_S:
                self._judge(nominal)

    def _judge(self, nominal: Nominal) -> None:
        self.waited_s, findings = 0.0, concluded(nominal.powers, self.estimate, self.findings)
        if findings.sensor == "late":
            self._rest(nominal)
        elif findings.sensor and self.fit.as_filed and self.estimate.uncertainty(-3) > SCALE:
            self._begin(nominal)  # A spoilt probe has misled it. The ballast reads as it should.
        elif findings.health != self.findings.health and not self.probes.surveying:
            self._survey(nominal, 1.0)  # The estimate has drifted, and may have the wrong element.
        else:
            self.findings = findings

    def _begin(self, nominal: Nominal) -> None:
        size = len(nominal.powers) + 2
        self.estimate = Estimator([*nominal.powers, 0.0, 0.0], [[0.0] * size for _ in range(size)])
        self._loosen(nominal, 1.0)

    def _loosen(self, nominal: Nominal, variance: float) -> None:
        sizes = [*(UNEVEN * power for power in nominal.powers), OFFSET_PU, nominal.bend]
        self.estimate.doubt(sizes, variance)
        self.estimate.doubt_together(self.estimate.values, SCALE**2 * variance)

    def _read(self, nominal: Nominal, sample: Measurement, now: PerUnit, dt_s: float) -> None:
        estimate, powers, crest = self.estimate, nominal.powers, crest_share(sample.fine_duty)
        reading = now.measured_ballast
        weights = [*(sample.stages >> i & 1 for i in range(len(powers) - 1)), sample.fine_duty]
        commanded = sum(map(mul, weights, powers))
        if commanded > STEP_PU:
            self.fit.as_filed = SCALES[0] < reading / commanded < SCALES[1]
        weights += [1.0, crest]
        self._loosen(nominal, DRIFT**2 * dt_s)
        # The bend's shape is known only roughly, so at another duty it may be another size.
        if estimate.uncertainty(-1) < nominal.bend:
            estimate.covariance[-1][-1] += (
                nominal.bend**2 * abs(sample.fine_duty - self.fit.last_fine_duty) / 2
            )
        self.fit.last_fine_duty = sample.fine_duty
        least = (NOISE_PU / now.voltage**2) ** 2 + (NOISE_SHARE * reading) ** 2
        least += (nominal.bend * self.intake.jolt / 2) ** 2
        noise = max(least + (SAMPLING * crest * estimate.values[-3]) ** 2, 2 * self.fit.noise)
        predicted, variance, _ = expected = estimate.predict(weights)
        distance = abs(reading - predicted) / sqrt(variance + noise)
        if distance > ODD:
            self.fit.odd += min(distance / ODD / 2, 1.0)
            self.probes.recheck()
            if self.fit.odd <= 1:
                return
            self.surprise = self.surprise if self.attempts else reading - predicted
            self._reopen(nominal, now.voltage, abs(reading) / max(commanded, STEP_PU))
            expected = estimate.predict(weights)
        elif not self.probes.surveying:
            # From one misfit to the next, as one that lasts is no noise.
            self.fit.noise += (
                (reading - predicted - self.fit.last_misfit) ** 2 / 2 - self.fit.noise
            ) * dt_s
            self.fit.last_misfit = reading - predicted
        estimate.learn(expected, reading, noise)
        self.fit.last_voltage, whole = now.voltage, sum(powers)
        total, variance = estimate.total(len(powers) + 1)
        self.total.share, self.total.least = total / whole, (total - sqrt(variance)) / whole

    def _reopen(self, nominal: Nominal, voltage: float, scale: float) -> None:
        """Something has changed. `scale` is that which would explain the last reading."""
        self.fit.odd, estimate, size = 0.0, self.estimate, max(scale, 1.0)
        if voltage < DIP * self.fit.last_voltage and scale > self.total.share:
            self.total.before_dip = self.total.before_dip or self.total.share
            estimate.doubt_together(estimate.values, size**2)
            return
        self.total.jumped |= DIP**2 * scale > self.total.share
        self._survey(nominal, size)

    def _survey(self, nominal: Nominal, size: float) -> None:
        self.state, self.attempts = State.SURVEYING, self.attempts + 1
        self.estimate.doubt([*nominal.powers, sum(nominal.powers), nominal.bend], size**2)
        # First come the stages whose failure would explain it.
        suspected = self.probes.stages if self.surprise < 0 else ~self.probes.stages
        self.probes.survey(sorted(nominal.elements, key=lambda i: i < 0 or not suspected >> i & 1))

    def _rest(self, nominal: Nominal) -> None:
        if self.state != State.RESTING or self.waited_s:
            self._begin(nominal)
        self.state, self.attempts, self.waited_s = State.RESTING, 0, 0.0
        self.probes.queue, self.total.least = [], 0.0
        self.findings = self.findings._replace(sensor="late")

    def follow(self, nominal: Nominal, seen: Observation) -> None:
        """Call with each observation."""
        self.probes.astray = abs(seen.error) > ASTRAY_PU
        has_moved = self.surprise * seen.error < 0 and abs(seen.error) > MOVED_PU
        if self.state != State.SURVEYING or self.findings.sensor:
            self.health = self.findings.health
        elif has_moved and self.health == self.findings.health:
            # So the reading is true. Use the survey's first result as soon as it comes.
            self.health = concluded(nominal.powers, self.estimate, self.findings).health

    def voltage_doubt_pct(self, nominal: Nominal, seen: Observation) -> float:
        """How much more voltage the ballast's current shows than the voltage sensor.

        A current that jumps under a steady voltage reading is the current sensor's fault, and no
        reason to drop consumers. It is reason enough not to connect them, unless the board's own
        cross-check vouches for the voltage.
        """
        sample, before = seen.sample, self.total.before_dip
        if sample.circuits or not self.is_reading:
            self.total.vetted = bool(sample.circuits)
        elif not (self.total.vetted or self.probes.astray):
            self.total.vetted = True
            if self.total.least < HARMFUL < 2 * self.total.share - self.total.least:
                self.probes.survey(nominal.elements)  # Settle that before consumers come on.
        if before and self.total.share < before / DIP:
            self.total.before_dip = None
        elif before:
            return 100 * (self.total.least / before - 1)
        self.total.jumped &= bool(self.attempts) or self.total.share > HARMFUL
        excused = (self.total.jumped and sample.circuits) or (
            sample.witnessed and not sample.voltage_doubted
        )
        return 100 * (self.total.least - 1) if self.total.least > HARMFUL and not excused else 0.0
