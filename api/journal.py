"""Turns the loop's reports into events, and remembers which alarms have been acknowledged."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass

from api.debounce import Debounce
from api.storage.events import Event
from controller.oversight.alarms import Alarm
from controller.oversight.sequence import Phase

# A warning is logged once it has lasted this long, so that a flicker cannot flood the log.
SETTLE_S = 0.5
# A restarted host has this long to find an acknowledged alarm again.
RECALL_S = 120.0
MAX_NEW_TRIPS = 20
PHASES: dict[Phase, str] = {
    "standstill": "the water is on, and the set has yet to turn",
    "building": "speed and voltage are building",
    "running": "the plant is running",
    "stopping": "the consumers are off, and the water is closing",
    "stopped": "the plant has stopped",
}


@dataclass
class Standing:
    alarm: Alarm
    since: float
    logged: Alarm | None = None
    acknowledged: bool = False


class Journal:
    def __init__(self, log: Callable[..., None]) -> None:
        self._log = log
        self._phase: Phase = "standstill"
        self.standing: dict[str, Standing] = {}
        self.new_trips: deque[Standing] = deque(maxlen=MAX_NEW_TRIPS)  # For the alerts to take.
        # They outlast an alarm's end, so that one that comes and goes cannot flood the log.
        self._debounces: dict[str, Debounce] = defaultdict(lambda: Debounce(SETTLE_S))
        self._recalled: dict[str, Event] = {}
        self._recall_until = 0.0

    def resume(self, trip: Event) -> None:
        """A trip that was logged before a restart keeps its time, and is no news."""
        alarm = Alarm(trip.code, trip.message, "trip", trip.values)
        self.standing[trip.code] = Standing(alarm, trip.time, logged=alarm)

    def recall(self, acknowledged: list[Event], time: float) -> None:
        self._recalled, self._recall_until = {e.code: e for e in acknowledged}, time + RECALL_S

    def move_back(self, wall: float, by_s: float) -> None:
        """With the history, when the clock has been put right."""
        self._debounces.clear()
        self._recall_until -= by_s
        for entry in self.standing.values():
            entry.since -= by_s if entry.since > wall else 0

    def acknowledge(self, code: str) -> Alarm | None:
        """The alarm is logged first, as the log is what remembers this."""
        if not (entry := self.standing.get(code)):
            return None
        if entry.logged != entry.alarm:
            entry.logged = entry.alarm
            self._log(entry.alarm.level, code, entry.alarm.message, values=entry.alarm.values)
        entry.acknowledged = True
        return entry.alarm

    def take(self, alarms: list[Alarm], phase: Phase, time: float) -> None:
        standing = {}
        for alarm in alarms:
            entry = standing[alarm.code] = self.standing.get(alarm.code) or Standing(alarm, time)
            if earlier := self._recalled.pop(alarm.code, None):
                entry.acknowledged = earlier.kind == alarm.level
            entry.acknowledged &= alarm.level == entry.alarm.level
            differs, tripped = alarm != entry.logged, alarm.level == "trip"
            if tripped and not (entry.logged and entry.logged.level == "trip"):
                self.new_trips.append(Standing(alarm, time))
            entry.alarm = alarm
            if (differs and tripped) or self._debounces[alarm.code].is_due(differs, time):
                entry.logged = alarm
                self._log(alarm.level, alarm.code, alarm.message, values=alarm.values)
        for code, entry in self.standing.items():
            if code not in standing:
                self._debounces[code].is_due(False, time)
                if entry.logged:
                    self._log("cleared", code, entry.logged.message, values=entry.logged.values)
        self.standing = standing
        while self._recalled and time > self._recall_until:
            code, gone = self._recalled.popitem()
            self._log("cleared", code, gone.message, values=gone.values)
        untrue = phase == "stopping" and "shut_by_hand" in standing
        if phase != self._phase and phase in PHASES and not untrue:
            self._log("phase", phase, PHASES[phase])
        self._phase = phase
