"""What is wrong with the water: too little of it, a blocked rack, or a level that reads wrongly."""

from dataclasses import dataclass

from controller.law.level import DEADBAND, LevelGains, Stream
from controller.oversight.alarms import Alarm
from controller.oversight.water.valve import Valve
from firmware_bridge.waterworks import Waterworks

# A sensor may be silent for this long.
SILENT_S = 5.0
# With the valve still, the flow may fall by this much before something is taken to hinder it.
HINDERED = 0.1
# The finding then stands this long, or it would come and go with the valve that answers it.
HINDERED_S = 300.0
# A level has not moved while it is within this, for this much more than the observer's lag.
FLAT_M, FLAT_S = 0.01, 60.0
# The forebay is nearly empty under this share of its store.
NEARLY_EMPTY = 0.02
RACK = (
    "the turbine's power has fallen though the forebay reads full, so the rack is blocked, or else "
    "the level sensor reads high or the valve has closed by itself"
)


@dataclass(slots=True)
class WaterWatch:
    silent_s: float = 0.0
    lost: float = 0.0  # The flow that has gone while the valve was still.
    hindered_s: float = 0.0
    most_flow: float = 1.0  # Each such fall closes the valve further, until the pipe fills again.
    flat_m: float = 0.0  # Where the level has stayed, and for how long.
    flat_s: float = 0.0
    is_low_and_flat: bool = False
    flat_flow: float = 0.0  # As that was found.
    owed_s: float = 0.0  # What the forebay should have gained since.
    stuck: bool = False
    empty: bool = False
    falling: bool = False
    fallen: tuple[float, float] = (0.0, 0.0)  # The store as it began to fall, and the time since.
    minutes: int = 0
    stream_pct: int = 0

    @property
    def distrusts_level(self) -> bool:
        return self.silent_s > SILENT_S or self.stuck or self.hindered_s > 0

    def see_power(self, change: float, bias: float) -> None:
        """With the valve's bias, and its change while the valve was still."""
        self.lost = min(max(self.lost - change, 0.0), max(-bias, 0.0))

    def see_level(
        self, works: Waterworks, gains: LevelGains, stream: Stream, valve: Valve, dt_s: float
    ) -> None:
        forebay, level_m, taken = works.forebay, stream.level_m, valve.flow
        assert forebay and level_m is not None
        left_s = max(level_m - forebay.minimum_m, 0.0) * works.seconds_per_m
        low_m, short = forebay.level_m - level_m, taken - stream.flow
        self.empty = left_s < max(NEARLY_EMPTY * works.store_s, FLAT_M * works.seconds_per_m) / (
            2 - self.empty
        )
        self.falling = not works.valve and low_m > 0 and short > DEADBAND / (1 + 2 * self.falling)
        self.fallen = (self.fallen[0], self.fallen[1] + dt_s) if self.falling else (left_s, 0.0)
        if self.falling:  # The observer lags, so at first the mean fall is the better guess.
            short = max(short, (self.fallen[0] - left_s) / self.fallen[1])
            # Roughly, so that the alarm's text does not keep changing.
            minutes = int(left_s / short / 60)
            self.minutes = (
                minutes if minutes < 10 else minutes - minutes % (5 if minutes < 60 else 30)
            )
            self.stream_pct = 10 * int(10 * works.power_of(taken - short) + 0.2)
        self.hindered_s = max(self.hindered_s - dt_s, 0.0)
        if self.lost > HINDERED and low_m < left_s / works.seconds_per_m:
            self.hindered_s, self.lost, self.most_flow = HINDERED_S, 0.0, valve.column - HINDERED
        self.most_flow = max(self.most_flow, 2 * HINDERED) if self.hindered_s else 1.0
        self.flat_s += dt_s
        if abs(level_m - self.flat_m) > FLAT_M:
            self.flat_m, self.flat_s, self.stuck = level_m, 0.0, False
        low = low_m * gains.refill_per_m > gains.deadband and not self.empty
        self.is_low_and_flat = low and self.flat_s > FLAT_S + gains.lag_s
        if not (self.is_low_and_flat and works.valve):
            self.flat_flow, self.owed_s = taken, 0.0
            return
        self.owed_s += (self.flat_flow - taken) * dt_s
        unanswered = abs(self.owed_s) > 5 * FLAT_M * works.seconds_per_m
        self.stuck |= unanswered and abs(self.flat_flow - taken) > HINDERED

    def alarms(self, running: bool) -> list[Alarm]:
        if self.silent_s > SILENT_S:
            return [Alarm("level_sensor", "no level comes from the forebay's sensor")]
        if self.stuck:
            message = "the level does not follow the valve, so its sensor is stuck or reads low"
            return [Alarm("level_sensor", message)]
        found = [Alarm("rack", RACK)] if self.hindered_s else []
        if running and self.empty:
            message = "the forebay reads empty, so the pipe may draw air"
            found.append(Alarm("low_water", message, values={"case": "empty"}))
        elif running and self.fallen[1] > SILENT_S:
            message = (
                f"the forebay will be empty in about {self.minutes} min. Close the valve until the "
                f"turbine gives about {self.stream_pct} % of its power"
            )
            values = {"minutes": self.minutes, "stream_pct": self.stream_pct}
            found.append(Alarm("low_water", message, values=values))
        return found
