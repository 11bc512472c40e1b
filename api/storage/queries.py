"""What the API asks of the stored telemetry."""

import sqlite3
from datetime import UTC, datetime
from math import ceil, inf

from pydantic import BaseModel, Field

from api.bands import FREQUENCY_BAND, quality_band_v
from api.storage.telemetry import DAY_S, TIERS
from controller.kinds.design import Design
from controller.settings import Range

JOULES_PER_KWH = 3.6e6


class Point(BaseModel):
    """Means and extremes over one step."""

    time: float = Field(description="The step's start, in seconds since 1970.")
    frequency_hz: float | None
    frequency_min_hz: float | None
    frequency_max_hz: float | None
    voltage_v: float
    voltage_min_v: float
    voltage_max_v: float
    consumer_w: float
    consumer_min_w: float
    consumer_max_w: float
    ballast_w: float
    ballast_min_w: float
    ballast_max_w: float
    duty: float
    heatsink_max_c: float | None
    voltage_b_min_v: float | None
    voltage_b_max_v: float | None
    voltage_c_min_v: float | None
    voltage_c_max_v: float | None
    ballast_b_min_w: float | None
    ballast_b_max_w: float | None
    ballast_c_min_w: float | None
    ballast_c_max_w: float | None
    bearing_max_c: float | None
    winding_max_c: float | None
    level_m: float | None
    level_min_m: float | None
    level_max_m: float | None
    valve_pct: float | None
    valve_min_pct: float | None
    valve_max_pct: float | None


class History(BaseModel):
    start: float
    end: float
    step_s: int
    points: list[Point] = Field(description="Oldest first. A step with no samples has no point.")


class Energy(BaseModel):
    consumed_kwh: float
    dumped_kwh: float


class Day(Energy):
    date: str


class Quality(BaseModel):
    """Over the time with consumers on. Null where there is nothing to judge."""

    served_s: float
    frequency_in_band_pct: float | None = Field(description="Of 10 s means, within ±2 %.")
    voltage_in_band_pct: float | None = Field(description="Of 10 s means.")
    voltage_band_v: Range = Field(description="±10 %, or a battery's own levels.")
    frequency_min_hz: float | None
    frequency_max_hz: float | None


_VALUES = ", ".join(
    f"round(sum({name}_sum) / sum({over}), {digits}) AS {name}_{unit}, "
    f"min({name}_min) AS {name}_min_{unit}, max({name}_max) AS {name}_max_{unit}"
    for name, unit, over, digits in (
        ("frequency", "hz", "turning_s", 4),
        ("voltage", "v", "seconds", 2),
        ("consumer", "w", "seconds", 1),
        ("ballast", "w", "seconds", 1),
    )
)

_EXTREMES = ", ".join(
    f"{end}({name}_{end}) AS {name}_{end}_{unit}"
    for names, unit, ends in (
        (("heatsink", "bearing", "winding"), "c", ("max",)),
        (("voltage_b", "voltage_c"), "v", ("min", "max")),
        (("ballast_b", "ballast_c"), "w", ("min", "max")),
        (("level",), "m", ("min", "max")),
        (("valve",), "pct", ("min", "max")),
    )
    for name in names
    for end in ends
)


def history(connection: sqlite3.Connection, start: float, end: float, points: int) -> History:
    wanted_s = (end - start) / points
    tier = tier_for(connection, start, wanted_s)
    step_s = tier * max(ceil(wanted_s / tier), 1)
    rows = connection.execute(
        f"SELECT time / :size * :size AS time, {_VALUES}, "
        f"round(sum(duty_sum) / sum(seconds), 4) AS duty, {_EXTREMES}, "
        "round(avg(level_min + level_max) / 2, 3) AS level_m, "
        "round(avg(valve_min + valve_max) / 2, 1) AS valve_pct "
        "FROM telemetry WHERE step = :tier AND time > :start - :tier AND time <= :end "
        "GROUP BY 1 ORDER BY 1",
        {"size": step_s, "tier": tier, "start": start, "end": end},
    )
    return History(start=start, end=end, step_s=step_s, points=[Point(**row) for row in rows])


def tier_for(connection: sqlite3.Connection, start: float, wanted_s: float) -> int:
    """The coarsest that is fine enough, or else the finest that has not lost the start."""
    query = "SELECT coalesce(min(time), ?) FROM telemetry WHERE step = ?"
    oldest = {step: connection.execute(query, (inf, step)).fetchone()[0] for step in TIERS}
    last = max(TIERS)
    whole = [step for step in TIERS if oldest[step] <= max(start, oldest[last] + last)]
    return max((step for step in whole if step <= wanted_s), default=whole[0])


def first_time(connection: sqlite3.Connection) -> float | None:
    """When the records begin."""
    query = "SELECT min(time) FROM telemetry WHERE step = ?"
    first: float | None = connection.execute(query, (tier_for(connection, 0, 0),)).fetchone()[0]
    return first


def totals(connection: sqlite3.Connection) -> Energy:
    joules = dict(connection.execute("SELECT name, value FROM counters").fetchall())
    consumed, dumped = (joules.get(f"{n}_j", 0) / JOULES_PER_KWH for n in ("consumer", "ballast"))
    return Energy(consumed_kwh=round(consumed, 5), dumped_kwh=round(dumped, 5))


def exchanged_kwh(connection: sqlite3.Connection) -> tuple[float, ...]:
    joules = dict(connection.execute("SELECT name, value FROM counters").fetchall())
    names = [name for name in ("sent_j", "received_j") if name in joules]
    return tuple(round(joules[name] / JOULES_PER_KWH, 3) for name in names)


def net_kwh(joules: float) -> float:
    """Inverters may give more than the village takes. A little under zero is a sensor's noise."""
    kwh = round(joules / JOULES_PER_KWH, 4)
    return 0.0 if -0.05 < kwh <= 0 else kwh


def days(connection: sqlite3.Connection, now: float, count: int, offset_s: int) -> list[Day]:
    first = ((now + offset_s) // DAY_S - count + 1) * DAY_S - offset_s
    rows = connection.execute(
        f"SELECT (time + ?) / {DAY_S}, sum(consumer_sum), sum(ballast_sum) FROM telemetry "
        "WHERE step = ? AND time >= ? GROUP BY 1 ORDER BY 1",
        (offset_s, max(TIERS), first),
    )
    return [
        Day(
            date=datetime.fromtimestamp(day * DAY_S, UTC).date().isoformat(),
            consumed_kwh=net_kwh(consumed),
            dumped_kwh=round(max(dumped, 0) / JOULES_PER_KWH, 4),
        )
        for day, consumed, dumped in rows
    ]


def quality(
    connection: sqlite3.Connection, start: float, design: Design, end: float = inf, step_s: int = 10
) -> Quality:
    def share(name: str, low: float, high: float) -> str:
        inside = f"served_{name}_sum / served_s BETWEEN {low} AND {high}"
        return f"round(100 * sum(served_s * ({inside})) / sum(served_s), 3) AS {name}_in_band_pct"

    band_v, rated_hz = quality_band_v(design), design.rating.frequency_hz
    frequency = "NULL AS frequency_in_band_pct"
    if rated_hz:
        frequency = share("frequency", *(rated_hz * (1 + k * FREQUENCY_BAND) for k in (-1, 1)))
    row = connection.execute(
        f"SELECT round(total(served_s), 1) AS served_s, {frequency}, {share('voltage', *band_v)}, "
        "nullif(min(served_frequency_min), 0) AS frequency_min_hz, "
        "nullif(max(served_frequency_max), 0) AS frequency_max_hz "
        "FROM telemetry WHERE step = :step AND time > :start - :step AND time < :end "
        "AND served_s > 0",
        {"start": start, "end": end, "step": step_s},
    ).fetchone()
    return Quality(**row, voltage_band_v=band_v)
