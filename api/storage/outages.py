"""The stretches in which no consumer had power. Each is recorded as it happens, with its cause."""

import sqlite3
from collections import deque
from dataclasses import dataclass, field

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from api.storage.events import Event
from api.storage.telemetry import TIERS
from api.storage.timeline import Timeline
from controller.kinds.design import Design
from controller.oversight.alarms import Alarm
from controller.realtime.reports import FRESH_S, Report

# A shorter loss is no more than a blink.
LEAST_S = 1.0
# A stop takes its circuits off one by one, so its order may come this long before the dark.
LEAD_S = 10.0
# The host has this long to learn why the board took the last circuit off.
LAG_S = 2.0
MAX_OUTAGES, MAX_CAUSES = 100_000, 20
_CAUSES = TypeAdapter(list[Event | None])
_SOUND = "typeof(start) = 'real' AND typeof(end) = 'real' AND typeof(unrecorded_s) = 'real'"


class Outage(BaseModel):
    start: float
    duration_s: float
    unrecorded_s: float = Field(description="Its part with no readings, between two dark ones.")
    cause: Event | None = Field(description="Null where none was found.")
    later_trips: list[Event] = Field(default=[], description="Before the power came back.")


@dataclass
class _Dark:
    start: float
    end: float
    is_open: bool = True
    unrecorded_s: float = 0.0
    # Its cause, and then the later trips. Their times count from its start.
    causes: list[Event | None] = field(default_factory=lambda: [None])

    @classmethod
    def of(cls, row: sqlite3.Row) -> "_Dark":
        try:
            causes = _CAUSES.validate_json(row["causes"])
        except ValidationError:
            causes = [None]
        return cls(row["start"], row["end"], row["is_open"], row["unrecorded_s"], causes)


class OutageRecorder:
    """An outage stays here until it is over and on the disk."""

    def __init__(self, design: Design, timeline: Timeline) -> None:
        self._design, self._timeline = design, timeline
        self._unsaved: deque[_Dark] = deque(maxlen=1000)
        self._lit = 0  # The circuits that last had power. A new plant's first start is no outage.
        self._trip: Alarm | None = None

    @property
    def _open(self) -> _Dark | None:
        return self._unsaved[-1] if self._unsaved and self._unsaved[-1].is_open else None

    def resume(self, connection: sqlite3.Connection) -> None:
        if connection.execute("SELECT 1 FROM telemetry WHERE served_s > 0 LIMIT 1").fetchone():
            self._lit = (1 << len(self._design.circuits)) - 1
        for row in connection.execute(f"SELECT * FROM outages WHERE is_open AND {_SOUND}"):
            self._unsaved.append(dark := _Dark.of(row))
            if (last := dark.causes[-1]) and last.kind == "trip":
                self._trip = Alarm(last.code, last.message, "trip", last.values)

    def take(self, report: Report) -> bool:
        """Whether an outage has begun, ended, or got a cause."""
        changed = False
        for step in report.steps:
            changed |= self._follow(self._timeline.at(step.time_s), step.sample.circuits)
        trip, before, self._trip = report.kept.trip, self._trip, report.kept.trip
        if not (dark := self._open):
            return changed
        if not dark.causes[0] and dark.end - dark.start < LAG_S:
            dark.causes[0] = self._cause(report)
            return changed or bool(dark.causes[0])
        if trip and trip != before and len(dark.causes) < MAX_CAUSES:
            dark.causes.append(_event(trip, self._timeline.at(report.time_s) - dark.start))
            return True
        return changed

    def write(self, connection: sqlite3.Connection) -> None:
        connection.executemany(
            "REPLACE INTO outages VALUES (:start, :end, :is_open, :unrecorded_s, :causes)",
            [vars(d) | {"causes": _CAUSES.dump_json(d.causes).decode()} for d in self._unsaved],
        )

    def committed(self) -> None:
        while self._unsaved and not self._unsaved[0].is_open:
            self._unsaved.popleft()

    def move_back(self, wall: float, by_s: float) -> None:
        """With the history, when the clock has been put right."""
        for dark in self._unsaved:
            if dark.start > wall:
                dark.start -= by_s
            elif dark.end > wall:  # The clock's jump was taken for a time with no readings.
                dark.unrecorded_s = max(dark.unrecorded_s - by_s, 0)
            dark.end -= by_s * (dark.end > wall)

    def _follow(self, time: float, circuits: int) -> bool:
        dark, self._lit = self._open, circuits or self._lit
        if not dark:
            if begins := bool(self._lit and not circuits):
                self._unsaved.append(_Dark(time, time))
            return begins
        gap_s = time - dark.end if time - dark.end > FRESH_S else 0.0
        if not (circuits and gap_s):  # The board may have brought the power back at any time.
            dark.end, dark.unrecorded_s = time, dark.unrecorded_s + gap_s
        dark.is_open = not circuits
        return not dark.is_open

    def _cause(self, report: Report) -> Event | None:
        orders, lit = report.orders, self._lit
        if trip := report.kept.trip:
            return _event(trip)
        if not orders.run:
            return Event(time=0, kind="order", code="stop", message="stop ordered")
        if lit & ~(orders.held_off | orders.out_of_hours):
            alarms = {alarm.code: alarm for alarm in report.alarms}
            alarm = alarms.get("feeder") or alarms.get("shed")
            return _event(alarm) if alarm else None
        if lit & orders.held_off:
            off, code, case, words = orders.held_off, "circuit", "off", "switched off"
        else:
            off, code, case, words = orders.out_of_hours, "hours", "named", "outside their hours"
        indices = [index for index in range(off.bit_length()) if off >> index & 1]
        return Event(
            time=0,
            kind="order",
            code=code,
            message=f"{words}: {', '.join(map(self._design.circuit_name, indices))}",
            values={"case": case, "circuits": [index + 1 for index in indices]},
        )


def _event(alarm: Alarm, time: float = 0) -> Event:
    code, message, level, values = alarm
    return Event(time=time, kind=level, code=code, message=message, values=values)


def recorded(connection: sqlite3.Connection, start: float, end: float) -> list[Outage]:
    """One that passes either end of this time is cut off there."""
    rows = connection.execute(
        f"SELECT * FROM outages WHERE {_SOUND} AND end > ? AND start < ? AND end - start >= ? "
        "ORDER BY start",
        (start, end, LEAST_S),
    ).fetchall()
    found = []
    for dark in map(_Dark.of, rows):
        first, last = max(dark.start, start), min(dark.end, end)
        cause, *later = (
            each and each.model_copy(update={"time": round(dark.start + each.time, 3)})
            for each in dark.causes
        )
        unrecorded_s = dark.unrecorded_s
        if unrecorded_s and (first, last) != (dark.start, dark.end):
            unrecorded_s = min(
                max(last - first - _seen_s(connection, first, last), 0), unrecorded_s
            )
        found.append(
            Outage(
                start=round(first, 1),
                duration_s=round(last - first, 1),
                unrecorded_s=round(unrecorded_s, 1),
                cause=cause and _as_logged(connection, cause),
                later_trips=[trip for trip in later if trip and first <= trip.time <= last],
            )
        )
    return found


def _seen_s(connection: sqlite3.Connection, start: float, end: float) -> float:
    row = connection.execute(
        "SELECT total(seconds - served_s) FROM telemetry "
        "WHERE step = :step AND time > :start - :step AND time < :end",
        {"step": max(TIERS), "start": start, "end": end},
    ).fetchone()
    return float(row[0])


def _as_logged(connection: sqlite3.Connection, cause: Event) -> Event:
    """The log's own entry also says who gave an order."""
    row = connection.execute(
        "SELECT * FROM events WHERE time BETWEEN ? AND ? AND kind = ? AND code = ? "
        "ORDER BY abs(time - ?) LIMIT 1",
        (cause.time - LEAD_S, cause.time + LAG_S, cause.kind, cause.code, cause.time),
    ).fetchone()
    logged = Event.of(row) if row else cause
    return cause.model_copy(update={"id": logged.id, "who": logged.who})


def move_back(connection: sqlite3.Connection, wall: float, by_s: float) -> None:
    connection.execute(
        "UPDATE OR REPLACE outages SET start = start - :by * (start > :wall), end = end - :by, "
        "unrecorded_s = max(unrecorded_s - :by * (start <= :wall), 0.0) WHERE end > :wall",
        {"wall": wall, "by": by_s},
    )
    connection.execute(
        "UPDATE counters SET value = value - ? WHERE name = 'outages_from' AND value > ?",
        (by_s, wall),
    )


def prune(connection: sqlite3.Connection) -> None:
    connection.execute(
        "DELETE FROM outages WHERE start <= "
        "(SELECT start FROM outages ORDER BY start DESC LIMIT 1 OFFSET ?)",
        (MAX_OUTAGES,),
    )
