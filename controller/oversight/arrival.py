"""Tells when a start's water has all come and the set has settled, so that consumers can join."""

from dataclasses import dataclass, field

from controller.observation import Observation, Surplus

WINDOW_S = 0.5
# The water counts as rising while the power grows this much over two windows. From one to the next,
# the readings may beat with the mains by as much.
RISE_PU = 0.006
FULL_PU = 0.98
SETTLED_PU = 0.005


@dataclass(slots=True)
class Arrival:
    """With no consumers on, the ballast takes all that the turbine gives."""

    elapsed_s: float = 0.0
    energy: float = 0.0
    error: float = 0.0  # Its integral over this window.
    settled_s: float = 0.0  # For how long the set has been on its setpoint, or as near as it can.
    powers: list[float] = field(default_factory=list)  # The means of the last three windows.

    def has_come(self, seen: Observation, surplus: Surplus, steady: bool) -> bool:
        if not steady:
            self.elapsed_s = self.energy = self.error = self.settled_s = 0.0
            self.powers = []
            return False
        self.elapsed_s += seen.dt_s
        self.energy += surplus.spare * seen.voltage**2 * seen.dt_s
        self.error += (0.0 if seen.ballast_is_full else seen.error) * seen.dt_s
        if self.elapsed_s >= WINDOW_S:
            self.powers = [*self.powers[-2:], self.energy / self.elapsed_s]
            settled = abs(self.error) < SETTLED_PU * self.elapsed_s
            self.settled_s = self.settled_s + self.elapsed_s if settled else 0.0
            self.elapsed_s = self.energy = self.error = 0.0
        level = len(self.powers) == 3 and max(self.powers) - self.powers[0] < RISE_PU
        return level or (bool(self.powers) and self.powers[-1] >= FULL_PU)
