"""Where the flow valve is, what it lets through, and whether it obeys.

A valve's curve and its backlash are never quite as the file says. So the electrical power, which
is measured, corrects the flow that its opening should give.
"""

from dataclasses import dataclass
from typing import Literal

from firmware_bridge.waterworks import Waterworks

POWER_LAG_S = 2.0
# A position's reading is at most this old.
READING_S = 0.8
# A valve within this of its place is there. It must gain this much in this time, beyond its pace.
THERE, PROGRESS, PATIENCE_S = 0.04, 0.01, 4.0
# With no position to read, a move of this much flow must show by this share in the power.
TELLING_MOVE, LEAST_ANSWER = 0.3, 0.2

Fault = Literal["jammed", "wrong_way"]


@dataclass(slots=True)
class Valve:
    opening: float = 1.0  # As reckoned.
    goal: float = 1.0
    wanted: float = 1.0  # The part of the way to the goal that the pipe allows for now.
    still_s: float = 0.0
    column: float = 1.0  # The flow that the opening should give, behind the water's inertia.
    power: float = 1.0  # What that should give.
    bias: float = 0.0  # The flow by the measured power, less that.
    fault: Fault | None = None
    began: tuple[float, float] = (1.0, 0.0)  # The opening and the bias, as the last move began.
    best: float = 1.0  # The last position that showed progress.
    stalled_s: float = 0.0

    @property
    def is_moving(self) -> bool:
        return self.goal != self.wanted or self.still_s == 0

    @property
    def flow(self) -> float:
        return max(self.column + self.bias, 0.0)

    def flow_to_come(self, works: Waterworks) -> float:
        return works.flow_at(self.goal) + self.bias

    def adopt(self, works: Waterworks, opening: float) -> None:
        """While the board moves it, or nothing does."""
        self.opening = self.goal = self.wanted = self.best = opening
        self.column = works.flow_at(opening)
        self.power, self.began = works.power_of(self.column), (opening, self.bias)

    def send_to(self, goal: float) -> None:
        """A move may be lengthened or cut short on its way, but never reversed."""
        if not self.is_moving:
            self.began = (self.opening, self.bias)
        elif (goal - self.opening) * (self.goal - self.opening) <= 0:
            goal = self.opening if self.goal != self.opening else self.goal
        self.goal = goal

    def advance(self, works: Waterworks, read: float | None, dt_s: float) -> float:
        """Returns by how much the turbine's power should have changed."""
        assert works.valve
        step, pause_s = works.pace
        if not pause_s or self.still_s >= pause_s:
            self.wanted = min(max(self.goal, self.wanted - step), self.wanted + step)
        per_s = 1 / works.valve.stroke_s / (works.valve.jets or 1)
        before = self.opening
        self.opening = min(max(self.wanted, before - per_s * dt_s), before + per_s * dt_s)
        self.still_s = self.still_s + dt_s if self.opening == before else 0.0
        if read is not None:
            self._check(works, read, dt_s)
            lead = THERE if self.still_s else PROGRESS + per_s * READING_S / 2
            if abs(read - self.opening) > lead + PROGRESS:
                self.opening = before + (read - before) * dt_s / (READING_S + dt_s)
        # The power is (1 − Tw·s)/(1 + Tw·s/2) times the opening's, so a closing first raises it.
        aim = works.flow_at(self.opening)
        self.column += (aim - self.column) * dt_s / (works.water_time_s * aim / 2 + dt_s)
        before, self.power = self.power, works.power_of(3 * self.column - 2 * aim)
        return self.power - before

    def measure(self, works: Waterworks, power: float, dt_s: float) -> float:
        """Returns by how much the bias has changed."""
        change = works.flow_for(power) - works.flow_for(self.power) - self.bias
        change *= dt_s / (POWER_LAG_S + dt_s)
        self.bias += change
        return change

    def check_by_power(self, works: Waterworks) -> None:
        """For a valve with no position to read."""
        opening, bias = self.began
        moved, missed = self.column - works.flow_at(opening), self.bias - bias
        if abs(moved) < PROGRESS + THERE:
            return
        answer = 1 + missed / moved
        if answer > 2 * LEAST_ANSWER and self.still_s > 3 * POWER_LAG_S:
            self.fault = None
        elif max(abs(moved), abs(missed)) > TELLING_MOVE and answer < LEAST_ANSWER:
            self.fault = "wrong_way" if answer < -LEAST_ANSWER else "jammed"
            self.goal = opening  # Which undoes the move, whichever way it went.

    def _check(self, works: Waterworks, read: float, dt_s: float) -> None:
        gained = (read - self.best) * (1 if self.wanted > read else -1)
        if abs(self.wanted - read) < THERE or gained > PROGRESS:
            self.best, self.stalled_s = read, 0.0
            self.fault = None if gained > PROGRESS / 2 else self.fault
            return
        self.stalled_s += dt_s
        if gained < -THERE:
            self.fault = "wrong_way"
        elif self.stalled_s > PATIENCE_S + THERE * works.travel_s:
            self.fault = self.fault or "jammed"
