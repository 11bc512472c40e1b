"""The slow loop: the flow that holds the forebay's level. Flows are shares of the full flow.

It asks for the stream, as an observer finds that, plus a little for each metre of error. The
firmware's valve.c has the same law, for a Mega with no host.
"""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from firmware_bridge.waterworks import Waterworks

# The observer's lag, as a share of the forebay's store. It must outlast the waves.
LAG_SHARE, LEAST_LAG_S = 1 / 8, 2.0
# A low level is made up in this time. On a pond, the flow answers no more than this to each metre.
REFILL_S, MOST_PER_M = 120.0, 10.0
# A spillway hides the surplus. So on the way there, the flow asked for rises by this much.
AT_SPILLWAY = 0.2
# The valve stays while the flow is within this of what is wanted, or this share of one jet.
DEADBAND, JET_DEADBAND = 0.03, 0.6


class LevelGains(NamedTuple):
    lag_s: float
    flow_per_m_per_lag: float  # The surplus that lifts the level by a metre in one lag.
    refill_per_m: float
    spill_per_m: float  # Near the spillway.
    deadband: float


def level_gains(works: Waterworks) -> LevelGains:
    forebay, per_m, jets = works.forebay, works.seconds_per_m, works.valve and works.valve.jets
    assert forebay
    depth_m, deadband = (
        forebay.level_m - forebay.minimum_m,
        JET_DEADBAND / jets if jets else DEADBAND,
    )
    lag_s = max(LAG_SHARE * min(works.store_s, 8 * per_m / MOST_PER_M), LEAST_LAG_S)
    # By half of the depth, it must have passed the deadband twice over.
    refill = max(min(per_m / REFILL_S, MOST_PER_M), 4 * deadband / depth_m)
    spill = max(refill, max(AT_SPILLWAY, 2 * deadband) / forebay.freeboard_m)
    return LevelGains(lag_s, per_m / lag_s, refill, spill, deadband)


@dataclass(slots=True)
class Stream:
    """What the stream brings is what the turbine takes plus what the forebay stores."""

    level_m: float | None = None  # With no waves. None until there is a reading.
    flow: float = 1.0

    def update(
        self, gains: LevelGains, read_m: float, held_m: float, taken: float, dt_s: float
    ) -> None:
        # No flow makes so large an error. The sensor has slipped, or a flood has come.
        if self.level_m is None or abs(read_m - self.level_m) * gains.flow_per_m_per_lag > 1.5:
            self.level_m = read_m
        error_m, share = read_m - self.level_m, dt_s / gains.lag_s
        self.level_m += ((self.flow - taken) / gains.flow_per_m_per_lag + 2 * error_m) * share
        # A forebay that may be spilling shows only that the stream is no less than is taken.
        if error_m > 0 or (read_m - held_m) * gains.spill_per_m < AT_SPILLWAY / 2:
            self.flow += gains.flow_per_m_per_lag * error_m * share

    def holding(self, gains: LevelGains, level_m: float) -> float:
        """The flow that brings the forebay to this level."""
        over_m = (level_m if self.level_m is None else self.level_m) - level_m
        spilling = over_m * gains.spill_per_m - AT_SPILLWAY / 3 if over_m > 0 else -inf
        return self.flow + max(over_m * gains.refill_per_m, spilling)
