"""Checks the consumer current sensor against the ballast, which takes what consumers leave."""

from dataclasses import dataclass, field

from controller.observation import Observation
from controller.oversight.alarms import Alarm

SILENT_PU, REVERSED_PU = 0.01, -0.03
# With less than this in the ballast, consumers should be taking something.
AMPLE_PU = 0.8
HOLD_S = 2.0
STEADY_ERROR_PU, STEADY_S = 0.005, 0.25
# A step is at least this large, and over within this time. Water changes more slowly.
STEP_PU, STEP_S = 0.2, 1.5
LEVEL_PU = 0.015
TOLERANCE = 0.12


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
        self, seen: Observation, ballast_trusted: bool, storage_s: float, turbine_pu: float
    ) -> None:
        """A heavy set may still be gaining or losing speed, which counts as ballast."""
        v_squared = seen.voltage**2
        consumer, ballast = seen.consumer * v_squared, seen.measured_ballast * v_squared
        self.age_s += seen.dt_s
        if not (seen.turning and abs(seen.error) < STEADY_ERROR_PU and seen.at_setpoints):
            self.stretch = (0.0, 0.0, 0.0)
            return
        if seen.sample.circuits:
            # Distortion can make the ballast take more than its duty says.
            dumped = max(seen.spare * v_squared, ballast if ballast_trusted else 0.0)
            self._check_sign(consumer, dumped + 1 - turbine_pu, seen.dt_s)
        time_s, consumed, dumped = self.stretch
        if time_s and abs(dumped / time_s - ballast) > 2 * LEVEL_PU:
            time_s = consumed = dumped = 0.0
        self.first_error = self.first_error if time_s else seen.error
        time_s += seen.dt_s
        consumed, dumped = consumed + consumer * seen.dt_s, dumped + ballast * seen.dt_s
        self.stretch = (time_s, consumed, dumped)
        if time_s >= STEADY_S:
            dumped += storage_s * (seen.error - self.first_error)
            self._compare(consumed / time_s, dumped / time_s, ballast_trusted)
            self.age_s, self.stretch = 0.0, (0.0, 0.0, 0.0)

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

    def _check_sign(self, consumer: float, ballast: float, dt_s: float) -> None:
        if consumer > 3 * SILENT_PU:
            self.fault, self.odd_s = "", 0.0
        elif consumer < REVERSED_PU or (abs(consumer) < SILENT_PU and ballast < AMPLE_PU):
            self.odd_s += dt_s
            if self.odd_s > HOLD_S:
                silent = "reads nothing, unless the water is low"
                self.fault = "is reversed" if consumer < REVERSED_PU else silent
        else:
            self.odd_s = 0.0

    def alarm(self) -> Alarm | None:
        fault = self.fault
        if self.doubted and not fault:
            fault = f"reads {self.ratio:.0%} of what the ballast gives up"
        return Alarm("consumer_sensor", f"the consumer current sensor {fault}") if fault else None
