"""A stream, and a forebay that spills, has a rack, and lets air into the pipe once it is empty."""

from math import sin

from firmware_bridge.waterworks import Waterworks

AMPLE_STREAM = 1.2
# A clean rack passes this many times the full flow before the pipe's mouth runs dry.
CLEAN_RACK = 2.0
# The time in which the full flow would empty a pipe of unknown size.
USUAL_PIPE_S = 60.0
# Assumed: each of two waves on the surface has this height, and their periods are 2.7 and 7 s.
WAVE_M = 0.003


class Basin:
    def __init__(self, works: Waterworks) -> None:
        assert works.forebay
        self._forebay, self._seconds_per_m = works.forebay, works.seconds_per_m
        self._spill_m = works.forebay.level_m + works.forebay.freeboard_m
        pipe = works.penstock
        self._pipe_s = pipe.length_m / works.velocity_m_s if pipe else USUAL_PIPE_S
        self.stream, self.blocked = AMPLE_STREAM, 0.0
        self.level_m = self._spill_m
        self.drained = 0.0  # The share of the pipe that holds air.
        self.air_s = 0.0

    def advance(self, taken: float, dt_s: float) -> None:
        stored_s = (self.level_m - self._forebay.minimum_m) * self._seconds_per_m
        wanted = taken + self.drained * self._pipe_s / dt_s
        given = min(wanted, CLEAN_RACK * (1 - self.blocked), self.stream + stored_s / dt_s)
        level_m = self.level_m + (self.stream - given) * dt_s / self._seconds_per_m
        self.level_m = level_m if level_m < self._spill_m else self._spill_m
        self.drained = (wanted - given) * dt_s / self._pipe_s
        if given < wanted:
            self.air_s += dt_s

    def surface_m(self, time_s: float) -> float:
        return self.level_m + WAVE_M * (sin(2.3 * time_s) + sin(0.9 * time_s))
