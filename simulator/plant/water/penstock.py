"""An elastic pipe that ends in an orifice, by Allievi's chain equations. All is per unit.

A wave that leaves the valve returns after one echo, 2L/a, with its sign reversed:
    H(t) + Z·q(t) = 2·H0 − H(t − echo) + Z·q(t − echo),    Z = 2·Tw/echo
The friction is lumped at the valve's end, which overstates a surge a little.
"""

from collections import deque
from math import sqrt

from firmware_bridge.waterworks import Waterworks

# Against a shut valve nothing else would damp the waves, so they lose this much in each echo.
SHUT_DAMPING = 0.02


class Pipe:
    def __init__(self, works: Waterworks) -> None:
        self._water_time_s, self._echo_s = works.water_time_s, works.echo_s
        self._static = works.static_head
        self.settle(0.0)

    def settle(self, area: float) -> None:
        self.flow = area * sqrt(self._static / (1 + (self._static - 1) * area * area))
        self.head = self._static - (self._static - 1) * self.flow**2
        self._time_s = 0.0
        # The time, the head over the static one, and the flow, back to one echo ago.
        self._past = deque([(-self._echo_s, 0.0, self.flow), (0.0, 0.0, self.flow)])

    def __copy__(self) -> "Pipe":
        twin = Pipe.__new__(Pipe)
        vars(twin).update(vars(self), _past=deque(self._past))
        return twin

    def advance(self, area: float, dt_s: float, drained: float = 0.0) -> None:
        """`area` gives the flow at the rated head. `drained` is the share that holds air."""
        past, source = self._past, self._static * (1 - drained)
        time_s = self._time_s = self._time_s + dt_s
        if self._echo_s > dt_s:
            then_s, impedance = time_s - self._echo_s, 2 * self._water_time_s / self._echo_s
            while past[1][0] < then_s:
                past.popleft()
            (first_s, first_rise, first_flow), (next_s, next_rise, next_flow) = past[0], past[1]
            share = (then_s - first_s) / (next_s - first_s)
            rise = first_rise + share * (next_rise - first_rise)
            wave = impedance * (first_flow + share * (next_flow - first_flow))
            wave -= rise if area or first_flow else rise * (1 - SHUT_DAMPING)
        else:  # A rigid column, by the backward Euler rule.
            while len(past) > 1 and past[1][0] < time_s - self._echo_s:
                past.popleft()
            impedance = self._water_time_s / dt_s
            wave = impedance * self.flow
        driving = source + wave
        # The root of (1/area² + friction)·q² + Z·q = driving.
        resisting, drag = 1 + (self._static - 1) * area * area, impedance * area
        jet = (sqrt(drag * drag + 4 * resisting * max(driving, 0.0)) - drag) / (2 * resisting)
        flow = self.flow = area * jet
        rise = driving - impedance * flow - source
        self.head = source + rise - (self._static - 1) * flow * flow
        past.append((time_s, rise, flow))
