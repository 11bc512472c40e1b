"""Checks the consumer current sensor against the ballast, which takes what consumers leave."""

from dataclasses import dataclass, field
from math import copysign

from controller.observation import Observation
from controller.oversight.alarms import Alarm

SILENT_PU, REVERSED_PU = 0.01, -0.03
# With less than this in the ballast, consumers should be taking something.
AMPLE_PU = 0.8
# With solar, the sun may match the load for a while.
HOLD_S, BALANCED_S = 2.0, 600.0
STEADY_ERROR_PU, STEADY_S = 0.005, 0.25
# A step is at least this large, and over within this time. Water changes more slowly.
STEP_PU, STEP_S, SLOW_STEP_S = 0.2, 1.5, 10.0
LEVEL_PU = 0.015
TOLERANCE = 0.12
REVERSED = "is reversed"
NEGATIVE = f"{REVERSED}, or else an inverter feeds the lines and the plant file needs [solar]"


@dataclass(slots=True)
class ConsumerCheck:
    fault: str = ""
    odd_s: float = 0.0
    # The sums over the present steady stretch: time, consumer energy and ballast energy.
    stretch: tuple[float, float, float] = (0.0, 0.0, 0.0)
    first_error: float = 0.0
    # The consumer and ballast power of the last few such stretches, and the age of the last.
    steady: list[tuple[float, float]] = field(default_factory=list)
    age_s: float = STEP_S
    ratio: float = 1.0

    @property
    def blind(self) -> bool:
        return bool(self.fault)

    @property
    def doubted(self) -> bool:
        return bool(self.fault) or abs(self.ratio - 1) > TOLERANCE

    def update(
        self,
        seen: Observation,
        ballast_trusted: bool,
        storage_s: float,
        turbine_pu: float,
        least: float,
    ) -> None:
        """A heavy set may still be gaining or losing speed, which counts as ballast.

        `least` is the lowest load that the plant's inverters could make.
        """
        v_squared = seen.voltage**2
        consumer, ballast = seen.consumer * v_squared, seen.measured_ballast * v_squared
        # Once the ballast has run out, the water may have moved too.
        self.age_s += seen.dt_s + SLOW_STEP_S * bool(least and not seen.spare)
        steady = seen.turning and abs(seen.error) < STEADY_ERROR_PU and seen.at_setpoints
        if seen.sample.circuits and (steady or (seen.ballast_is_full and seen.error > 0)):
            # Distortion can make the ballast take more than its duty says.
            dumped = max(seen.spare * v_squared, ballast if ballast_trusted else 0.0)
            self._check_sign(consumer, dumped + 1 - turbine_pu, least, seen.dt_s)
        if not steady:
            self.stretch = (0.0, 0.0, 0.0)
            return
        time_s, consumed, dumped = self.stretch
        if time_s and abs(dumped / time_s - ballast) > 2 * LEVEL_PU:
            time_s = consumed = dumped = 0.0
        self.first_error = self.first_error if time_s else seen.error
        time_s += seen.dt_s
        consumed, dumped = consumed + consumer * seen.dt_s, dumped + ballast * seen.dt_s
        self.stretch = (time_s, consumed, dumped)
        if time_s >= STEADY_S:
            dumped += storage_s * (seen.error - self.first_error)
            if least:
                self._compare_signs(consumed / time_s, dumped / time_s)
            self._compare(consumed / time_s, dumped / time_s, ballast_trusted)
            self.age_s, self.stretch = 0.0, (0.0, 0.0, 0.0)

    def check_direction(self, seen: Observation, least: float) -> None:
        """Where a battery takes up the difference, the ballast tells nothing of the consumers."""
        if seen.sample.circuits:
            self._check_sign(seen.consumer * seen.voltage**2, AMPLE_PU, least, seen.dt_s)

    def _compare_signs(self, consumer: float, ballast: float) -> None:
        """Fed forward the wrong way, a step takes too long to settle for the other comparison."""
        if self.steady and self.age_s < SLOW_STEP_S:
            measured, true = consumer - self.steady[-1][0], self.steady[-1][1] - ballast
            if abs(true) > STEP_PU and abs(abs(measured / true) - 1) < 2 * TOLERANCE:
                self.ratio = copysign(self.ratio, measured / true)

    def _compare(self, consumer: float, ballast: float, ballast_trusted: bool) -> None:
        """A step counts only between two level stretches, or the water may have moved."""
        if self.age_s > STEP_S or not ballast_trusted:
            self.steady = []
        self.steady = [*self.steady[-3:], (consumer, ballast)]
        if len(self.steady) == 4:
            totals = [sum(powers) for powers in self.steady]
            level = max(abs(totals[1] - totals[0]), abs(totals[3] - totals[2])) < LEVEL_PU
            consumers, ballasts = zip(*self.steady, strict=True)
            measured = (sum(consumers[2:]) - sum(consumers[:2])) / 2
            true = (sum(ballasts[:2]) - sum(ballasts[2:])) / 2
            sudden = abs(self.steady[2][1] - self.steady[1][1]) > STEP_PU
            if level and sudden and min(abs(measured), abs(true)) > STEP_PU:
                self.ratio = measured / true

    def _check_sign(self, consumer: float, ballast: float, least: float, dt_s: float) -> None:
        backwards = bool(least) and self.ratio < 0  # Beside an inverter, only a step shows it.
        if consumer > 3 * SILENT_PU and not backwards:
            self.fault, self.odd_s = "", 0.0
        elif backwards or consumer < least + REVERSED_PU:
            self.odd_s += dt_s
            if self.odd_s > HOLD_S:
                self.fault = REVERSED if least else NEGATIVE
        elif abs(consumer) < SILENT_PU and ballast < AMPLE_PU:
            self.odd_s += dt_s
            if self.odd_s > (BALANCED_S if least else HOLD_S):
                self.fault = "reads nothing, unless the water is low"
        else:
            self.odd_s = 0.0

    def alarm(self) -> Alarm | None:
        fault = self.fault
        if self.doubted and not fault:
            fault = f"reads {self.ratio:.0%} of what the ballast gives up"
        message, values = f"the consumer current sensor {fault}", {"case": "negative"}
        if fault == NEGATIVE:
            return Alarm("consumer_sensor", message, values=values)
        return Alarm("consumer_sensor", message) if fault else None
