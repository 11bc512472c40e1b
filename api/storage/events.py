"""The event log."""

import json
import sqlite3
from typing import Literal

from pydantic import BaseModel, Field

from controller.oversight.alarms import Values

MAX_EVENTS = 100_000
RECALLED_EVENTS = 10_000
DAMAGED = "damaged"

Kind = Literal["trip", "warning", "cleared", "order", "phase", "system"]


class Event(BaseModel):
    id: int = Field(default=0, description="Rises with each event.")
    time: float = Field(description="In seconds since 1970.")
    kind: Kind
    code: str
    message: str
    who: str | None = None
    values: Values | None = Field(
        default=None,
        description="What the message says, as data. It is left out where there is none.",
        exclude_if=lambda values: values is None,
    )

    @classmethod
    def of(cls, row: sqlite3.Row) -> "Event":
        """A damaged row gives an event that says so, with whatever can still be read."""
        try:
            return cls(**dict(row) | {"values": json.loads(row["values"] or "null")})
        except (ValueError, TypeError):
            time = row["time"] if isinstance(row["time"], float) else 0
            rest = ", ".join(_legible(row[key]) for key in ("kind", "code", "message"))
            message = f"a damaged entry: {rest}"
            return cls(id=row["id"], time=time, kind="system", code=DAMAGED, message=message)


def _legible(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def add(connection: sqlite3.Connection, event: Event) -> None:
    connection.execute(
        'INSERT INTO events (time, kind, code, message, who, "values") '
        "VALUES (:time, :kind, :code, :message, :who, :values)",
        event.model_dump() | {"values": json.dumps(event.values) if event.values else None},
    )


def newest(
    connection: sqlite3.Connection, start: float, end: float, limit: int, before: int | None = None
) -> list[Event]:
    """The last of those in this time and before the event of that id, oldest first."""
    older = "AND (time, id) < (SELECT time, id FROM events WHERE id = :before)" * bool(before)
    rows = connection.execute(
        f"SELECT * FROM events WHERE time BETWEEN :start AND :end {older} "
        "ORDER BY time DESC, id DESC LIMIT :limit",
        {"start": start, "end": end, "limit": limit, "before": before},
    )
    return [Event.of(row) for row in rows][::-1]


def standing_trip(connection: sqlite3.Connection) -> Event | None:
    """The last trip, unless it has been cleared."""
    row = connection.execute(
        "SELECT * FROM (SELECT * FROM events WHERE kind = 'trip' ORDER BY id DESC LIMIT 1) AS trip "
        "WHERE NOT EXISTS "
        "(SELECT 1 FROM events WHERE id > trip.id AND kind = 'cleared' AND code = trip.code)"
    ).fetchone()
    return trip if row and (trip := Event.of(row)).kind == "trip" else None


def recent(connection: sqlite3.Connection) -> list[Event]:
    query = "SELECT * FROM events WHERE id > (SELECT max(id) FROM events) - ? ORDER BY id"
    return [Event.of(row) for row in connection.execute(query, (RECALLED_EVENTS,))]


def acknowledged(log: list[Event]) -> list[Event]:
    """The alarms that were acknowledged, and have neither cleared nor changed their level since."""
    standing: dict[str, Event] = {}
    seen: set[str] = set()
    for event in log:
        kind, code = event.kind, event.code
        if kind in ("trip", "warning", "cleared"):
            if code not in standing or standing[code].kind != kind:
                seen.discard(code)
            standing[code] = event
        elif code == "acknowledge":
            message = event.message.removeprefix("acknowledged: ")
            seen |= {e.code for e in standing.values() if e.message == message}
    return [standing[code] for code in seen if standing[code].kind != "cleared"]


def unpublished(connection: sqlite3.Connection, limit: int) -> list[Event]:
    """Publishing begins with the start at which it was first asked for."""
    row = connection.execute("SELECT value FROM counters WHERE name = 'published'").fetchone()
    if not row:
        query = "SELECT coalesce(max(id) - 1, 0) FROM events WHERE kind = 'system' AND code = ?"
        row = connection.execute(query, ("start",)).fetchone()
        mark_published(connection, row[0])
    rows = connection.execute(
        "SELECT * FROM events WHERE id > ? ORDER BY id LIMIT ?", (row[0], limit)
    )
    return [Event.of(row) for row in rows]


def mark_published(connection: sqlite3.Connection, last_id: int) -> None:
    connection.execute("INSERT OR REPLACE INTO counters VALUES ('published', ?)", (last_id,))


def prune(connection: sqlite3.Connection) -> None:
    connection.execute(
        "DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?", (MAX_EVENTS,)
    )
