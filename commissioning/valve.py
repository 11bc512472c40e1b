"""Times the flow valve on a running plant, by closing it some way and opening it again."""

from collections.abc import Callable
from statistics import fmean, linear_regression

from commissioning.listening import FIND_S
from controller.realtime.loop import Loop
from firmware_bridge.errors import RunError
from firmware_bridge.levels import WISH_S
from firmware_bridge.messages import Capability, Measurement

LEVEL_S = 10.0
# The valve closes by up to the first, and must have room for the second. The ballast keeps a spare.
LONGEST_MOVE, SHORTEST_MOVE, SPARE_PU = 0.4, 0.15, 0.1
# The rate is taken between these shares of the move, which leaves out the backlash and the stop.
FROM, TO = 0.2, 0.85


class ValveTest:
    """The loop goes on regulating and protecting meanwhile."""

    def __init__(self, loop: Loop, clock: Callable[[], float]) -> None:
        self._loop, self._clock = loop, clock
        self._design = loop.controller.design
        deadline = clock() + FIND_S
        while not loop.sample:
            loop.cycle()
            if clock() > deadline:
                raise RunError(f"{loop.problem or 'the board sends no samples'}.")
        if loop.sample.can(Capability.SETTINGS) and loop.sample.host_in_control:
            raise RunError("another host is in control of the board. Stop that first.")
        self._run(2 * WISH_S)

    def level_m(self) -> float:
        """From the sensor's zero, with the waves averaged out."""
        levels = [s.level_m for _, s in self._run(LEVEL_S) if s.level_m is not None]
        if not levels:
            raise RunError("no level comes from the sensor. Check its loop, and use a Mega.")
        return fmean(levels)

    def stroke_s(self) -> float:
        works, controller = self._design.water, self._loop.controller
        water, sample = controller.memory.oversight.water, self._run(1)[-1][1]
        assert works.valve and water
        start = water.valve.opening
        needed = works.flow_for(sample.consumer_w / self._design.rating.power_w + SPARE_PU)
        goal = max(works.opening_for(needed - water.valve.bias), start - LONGEST_MOVE)
        if start - goal < SHORTEST_MOVE:
            raise RunError("the consumers leave the valve no room to close. Try at a lighter load.")
        controller.move_valve(start)
        before = self._run(WISH_S)
        controller.move_valve(goal)
        wait_s = 2 * (start - goal) * works.valve.stroke_s + WISH_S
        try:
            closing = [(time_s, self._opening(each)) for time_s, each in self._run(wait_s)]
        finally:
            controller.move_valve(start)
        self._run(wait_s)
        first = fmean(self._opening(each) for _, each in before)
        moved = first - fmean(opening for _, opening in closing[-100:])
        if moved < SHORTEST_MOVE / 3:
            how = "opened" if moved < -SHORTEST_MOVE / 3 else "did not move"
            raise RunError(
                f"the valve {how} when it was told to close. Check the actuator's supply, and "
                "whether its two wires are swapped."
            )
        middle = [point for point in closing if FROM < (first - point[1]) / moved < TO]
        return -1 / linear_regression(*zip(*middle, strict=True)).slope

    def _opening(self, sample: Measurement) -> float:
        """As it is read, or else by the power."""
        works, power_w = self._design.water, sample.consumer_w + sample.ballast_w
        if sample.opening is not None:
            return sample.opening
        return works.opening_for(works.flow_for(power_w / self._design.rating.power_w))

    def _run(self, duration_s: float) -> list[tuple[float, Measurement]]:
        loop, end_s, seen = self._loop, self._clock() + duration_s, []
        while (now := self._clock()) < end_s:
            loop.cycle()
            if problem := loop.problem or (loop.mismatch and loop.mismatch.message):
                raise RunError(f"{problem}.")
            if not loop.sample or loop.sample.tripped or not loop.controller.orders.run:
                raise RunError(
                    "the plant is not running. Start it with `tailrace run`, and end that."
                )
            seen.append((now, loop.sample))
        return seen
