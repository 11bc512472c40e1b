"""Brings back the records that a wrong clock sent into the future."""

import sqlite3

from api.storage import outages, telemetry
from api.storage.timeline import TOLERANCE_S

# A history that began on a wrong clock has no jump to show it. One this short is not trusted
# against a clock that differs by this much.
SHORT_S, FAR_S = 3600.0, 86400.0


def is_evident(connection: sqlite3.Connection, wall: float, ahead_s: float) -> bool:
    """Whether the clock has only undone a jump forwards, which left a gap in the records."""
    events = "SELECT {}(time) FROM events WHERE time {} :wall"
    rows = "SELECT {}(time) + {} FROM telemetry WHERE step = {} AND time {} :wall"
    before = [
        events.format("max", "<="),
        *(rows.format("max", 0, s, "<=") for s in telemetry.TIERS),
    ]
    after = [events.format("min", ">"), *(rows.format("min", s, s, ">") for s in telemetry.TIERS)]

    def times(queries: list[str]) -> list[float]:
        found = connection.execute(" UNION ".join(queries), {"wall": wall})
        return [row[0] for row in found if row[0] is not None]

    resumed = min(times(after), default=wall + ahead_s)
    if not (earlier := times(before)):
        return ahead_s > FAR_S and wall + ahead_s - resumed < SHORT_S
    return resumed - max(earlier) > max(ahead_s - TOLERANCE_S, TOLERANCE_S)


def move_back(connection: sqlite3.Connection, wall: float, by_s: float) -> None:
    connection.execute("UPDATE events SET time = round(time - ?, 3) WHERE time > ?", (by_s, wall))
    telemetry.move_back(connection, wall, by_s)
    outages.move_back(connection, wall, by_s)
