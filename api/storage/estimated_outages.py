"""Outages from before version 3 of the history, which recorded none. They are rebuilt from rows."""

import sqlite3

from api.storage.events import Event
from api.storage.outages import LEAD_S, LEAST_S, Outage


def estimated(
    connection: sqlite3.Connection, start: float, end: float, step_s: int
) -> list[Outage]:
    """Two that come within one step of each other count as one."""
    query = "SELECT total(value) FROM counters WHERE name = 'outages_from'"
    end = min(end, connection.execute(query).fetchone()[0])
    rows = connection.execute(
        "SELECT time, seconds, served_s FROM telemetry WHERE step = ? AND time >= ? AND time < ? "
        "AND served_s < seconds - 0.01 ORDER BY time",
        (step_s, start, end),
    ).fetchall()
    runs: list[list[sqlite3.Row]] = []
    for row in rows:
        if not (runs and _goes_on(connection, runs[-1], row, step_s)):
            runs.append([])
        runs[-1].append(row)
    found = []
    for run in runs:
        first, last = run[0], run[-1]
        dark_s = sum(row["seconds"] - row["served_s"] for row in run)
        unrecorded_s = max(last["time"] - first["time"] - step_s, 0) - sum(
            r["seconds"] for r in run[1:-1]
        )
        unrecorded_s = unrecorded_s if unrecorded_s > step_s else 0.0
        began = first["time"] + step_s - (first["seconds"] - first["served_s"])
        if dark_s >= LEAST_S:
            found.append(
                Outage(
                    start=round(began if len(run) > 1 else first["time"]),
                    duration_s=round(dark_s + unrecorded_s, 1),
                    unrecorded_s=round(unrecorded_s, 1),
                    cause=_cause(connection, first["time"], last["time"] + step_s, step_s),
                )
            )
    return found


def _goes_on(
    connection: sqlite3.Connection, run: list[sqlite3.Row], row: sqlite3.Row, step_s: int
) -> bool:
    last = run[-1]
    if len(run) > 1 and last["served_s"]:  # The power came back in that step.
        return False
    query = "SELECT 1 FROM telemetry WHERE step = ? AND time > ? AND time < ? LIMIT 1"
    adjacent = row["time"] == last["time"] + step_s
    return adjacent or not (
        last["served_s"]
        or connection.execute(query, (step_s, last["time"], row["time"])).fetchone()
    )


def _cause(connection: sqlite3.Connection, first: float, end: float, step_s: int) -> Event | None:
    """The first that could explain it, from when consumers last had power."""
    lit = connection.execute(
        "SELECT time FROM telemetry WHERE step = ? AND time <= ? AND served_s > 0 "
        "ORDER BY time DESC LIMIT 1",
        (step_s, first),
    ).fetchone()
    since = (
        first
        if not lit
        else lit[0]
        if lit[0] == first
        else lit[0] + step_s * (lit[0] + step_s == first)
    )
    row = connection.execute(
        "SELECT * FROM events WHERE time BETWEEN ? AND ? AND (kind = 'trip' "
        "OR kind = 'order' AND code IN ('stop', 'circuit', 'hours') "
        "OR kind = 'warning' AND code IN ('shed', 'feeder')) "
        "ORDER BY time > ?, kind != 'trip' AND code != 'stop', time LIMIT 1",
        (since - LEAD_S, end, first + step_s + LEAD_S),
    ).fetchone()
    return Event.of(row) if row else None
