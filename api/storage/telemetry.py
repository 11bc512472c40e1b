"""Telemetry in tiers of ever longer rows. Each second goes into all of them at once."""

import sqlite3
from collections.abc import Sequence

from api.storage.database import CIRCUITS, COLUMNS, PHASE_RANGES, SUMS, TIE
from firmware_bridge.messages import Measurement, Phases
from firmware_bridge.nameplate import Rating

DAY_S = 86400
# Each tier's step, and the time that it keeps. Every time zone's midnight falls on a step of 900 s.
TIERS = {1: 2 * DAY_S, 10: 35 * DAY_S, 60: 400 * DAY_S, 900: 3660 * DAY_S}

Row = dict[str, float | None]


def _merged(column: str) -> str:
    if column in SUMS:
        return f"{column} + excluded.{column}"
    either = f"{column}, excluded.{column}"
    adds = column in CIRCUITS + TIE
    merged = f"{column} + excluded.{column}" if adds else f"{column[-3:]}({either})"
    return f"coalesce({merged}, {either})"


_INSERT = f"INSERT INTO telemetry (step, time, {', '.join(COLUMNS)})"
_OR_MERGE = "ON CONFLICT (step, time) DO UPDATE SET " + ", ".join(
    f"{column} = {_merged(column)}" for column in COLUMNS
)
_UPSERT = f"{_INSERT} VALUES (:step, :time, :{', :'.join(COLUMNS)}) {_OR_MERGE}"


def summarise(samples: Sequence[tuple[float, float, Measurement]], circuits: int) -> Row:
    """One row from samples, each with the time that it stands for and the ballast's duty."""
    row: Row = {}

    def add(name: str, pairs: list[tuple[float, float]]) -> float:
        values = [value for _, value in pairs]
        row[f"{name}_sum"] = sum(dt_s * value for dt_s, value in pairs)
        row[f"{name}_min"], row[f"{name}_max"] = (
            min(values, default=None),
            max(values, default=None),
        )
        return sum(dt_s for dt_s, _ in pairs)

    turning = [(dt_s, s) for dt_s, _, s in samples if s.frequency_hz and not s.no_crossings]
    row["seconds"] = add("voltage", [(dt_s, s.voltage_v) for dt_s, _, s in samples])
    row["turning_s"] = add("frequency", [(dt_s, s.frequency_hz) for dt_s, s in turning])
    served = [(dt_s, s) for dt_s, _, s in samples if s.circuits and not s.no_crossings]
    row["served_s"] = add("served_voltage", [(dt_s, s.voltage_v) for dt_s, s in served])
    for index, name in enumerate(CIRCUITS[:circuits]):
        row[name] = sum(dt_s for dt_s, s in served if s.circuits >> index & 1)
    add("served_frequency", [(dt_s, s.frequency_hz) for dt_s, s in served])
    add("consumer", [(dt_s, s.consumer_w) for dt_s, _, s in samples])
    add("ballast", [(dt_s, s.ballast_w) for dt_s, _, s in samples])
    add("duty", [(dt_s, duty) for dt_s, duty, _ in samples])
    add("heatsink", [(dt_s, s.heatsink_c) for dt_s, _, s in samples if s.heatsink_c is not None])
    return row


def of_phases(phases: Phases, rating: Rating) -> Row:
    """More of that row, from the latest of the readings that a board gives only when asked."""
    each = (*phases.voltages_v, *(round(pu * rating.power_w / 3) for pu in phases.ballast))
    values = (*(each if rating.phases == 3 else [None] * 4), phases.bearing_c, phases.winding_c)
    named = zip(PHASE_RANGES, values, strict=True)
    return {f"{name}_{end}": value for name, value in named for end in ("min", "max")}


def of_water(samples: Sequence[Measurement], zero_m: float) -> Row:
    row: Row = {}
    for name, values in (
        ("level", [round(s.level_m + zero_m, 3) for s in samples if s.level_m is not None]),
        ("valve", [round(100 * s.opening, 1) for s in samples if s.opening is not None]),
    ):
        row[f"{name}_min"], row[f"{name}_max"] = (
            min(values, default=None),
            max(values, default=None),
        )
    return row


def of_tie(samples: Sequence[tuple[float, float, Measurement]], power_w: float) -> Row:
    """An open tie carries nothing, whatever its sensor's offset."""
    joules = [
        dt_s * power_w * tie.export * tie.is_closed
        for dt_s, _, sample in samples
        if (tie := sample.tie) and tie.export is not None
    ]
    sent_j, received_j = sum(max(j, 0) for j in joules), sum(max(-j, 0) for j in joules)
    return {"sent_sum": sent_j, "received_sum": received_j} if joules else {}


def add_row(connection: sqlite3.Connection, time: int, row: Row, finest: int = 1) -> None:
    row = dict.fromkeys(COLUMNS) | row
    counted = ["consumer", "ballast", *("sent", "received") * (row["sent_sum"] is not None)]
    steps = [step for step in TIERS if step >= finest]
    connection.executemany(_UPSERT, [row | {"step": s, "time": time - time % s} for s in steps])
    connection.executemany(
        "INSERT INTO counters VALUES (?, ?) "
        "ON CONFLICT (name) DO UPDATE SET value = value + excluded.value",
        # A counter never falls, not even by noise.
        [(f"{name}_j", max(row[f"{name}_sum"] or 0, 0)) for name in counted],
    )


def move_back(connection: sqlite3.Connection, after: float, by_s: float) -> None:
    """Each row joins any that is already there. A step of zero marks the rows on their way."""
    for step in TIERS:
        connection.execute(
            "UPDATE telemetry SET step = 0 WHERE step = ? AND time > ?", (step, after)
        )
        connection.execute(
            f"{_INSERT} SELECT ?, time - ?, {', '.join(COLUMNS)} FROM telemetry WHERE step = 0 "
            + _OR_MERGE,
            (step, round(by_s / step) * step),
        )
        connection.execute("DELETE FROM telemetry WHERE step = 0")


def prune(connection: sqlite3.Connection) -> None:
    """By the number of rows and not their age, so that a wrong clock cannot erase anything."""
    for step, kept_s in TIERS.items():
        connection.execute(
            "DELETE FROM telemetry WHERE step = :step AND time <= (SELECT time FROM telemetry "
            "WHERE step = :step ORDER BY time DESC LIMIT 1 OFFSET :rows)",
            {"step": step, "rows": kept_s // step},
        )


def latest_time(connection: sqlite3.Connection) -> float:
    """A time that no clock could have given is a damaged one."""
    rows = connection.execute(
        "SELECT max(time) FROM telemetry WHERE step = 1 AND time < 1e11 "
        "UNION SELECT max(time) FROM events WHERE time < 1e11"
    )
    return float(max(row[0] or 0 for row in rows))
