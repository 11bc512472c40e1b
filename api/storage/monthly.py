"""A month's report, for the committee. It counts only what was recorded."""

import sqlite3
from datetime import datetime, timedelta, tzinfo

from pydantic import BaseModel, Field

from api.storage.database import CIRCUITS
from api.storage.estimated_outages import estimated
from api.storage.outages import Outage, recorded
from api.storage.queries import (
    JOULES_PER_KWH,
    Energy,
    Quality,
    first_time,
    net_kwh,
    quality,
    tier_for,
)
from api.storage.telemetry import TIERS
from controller.kinds.design import Design

HOUR_S = 3600


class CircuitHours(BaseModel):
    number: int
    name: str
    without_power_h: float | None = Field(description="Null if an earlier release recorded it.")


class Report(Energy):
    month: str
    start: float
    end: float = Field(description="The month's end, or the present.")
    recorded_from: float = Field(description="The month's start, or the history's if later.")
    peak_w: float | None = Field(description="The consumers' highest mean over `peak_s`.")
    peak_s: int
    sent_kwh: float | None = Field(description="Over the tie. Null where none was measured.")
    received_kwh: float | None
    running_h: float = Field(description="With the set turning. On DC, with consumers on.")
    served_h: float = Field(description="With consumers on.")
    unrecorded_h: float = Field(description="With no readings, outside any outage.")
    outage_h: float
    outages: list[Outage]
    circuits: list[CircuitHours]
    quality: Quality
    quality_s: int = Field(description="The length of the means that it judges.")


def report(
    connection: sqlite3.Connection, design: Design, month: str, zone: tzinfo | None, now: float
) -> Report:
    """With no `zone`, the month is the host's own."""
    first = datetime(int(month[:4]), int(month[5:]), 1, tzinfo=zone)
    start, after = first.timestamp(), (first + timedelta(days=31)).replace(day=1).timestamp()
    end, step_s = max(min(after, now), start), tier_for(connection, start, 60)
    names = CIRCUITS[: len(design.circuits)]
    seconds, turning_s, served_s, consumed_j, dumped_j, peak_w, *dark_s = connection.execute(
        "SELECT total(seconds), total(turning_s), total(served_s), total(consumer_sum), "
        "total(ballast_sum), max(consumer_sum / step), "
        + ", ".join(f"sum(seconds - {name})" for name in names)
        + " FROM telemetry WHERE step = ? AND time >= ? AND time < ?",
        (step_s, start, end),
    ).fetchone()
    sent_j, received_j = connection.execute(
        "SELECT sum(sent_sum), sum(received_sum) FROM telemetry "
        "WHERE step = ? AND time >= ? AND time < ?",
        (max(TIERS), start, end),
    ).fetchone()
    found = estimated(connection, start, end, step_s) + recorded(connection, start, end)
    since = min(max(first_time(connection) or end, start), end)
    unseen_s, quality_s = sum(each.unrecorded_s for each in found), tier_for(connection, start, 10)
    return Report(
        month=month,
        start=start,
        end=end,
        recorded_from=since,
        consumed_kwh=net_kwh(consumed_j),
        dumped_kwh=round(max(dumped_j, 0) / JOULES_PER_KWH, 4),
        peak_w=peak_w and round(peak_w),
        peak_s=step_s,
        sent_kwh=sent_j and round(sent_j / JOULES_PER_KWH, 4),
        received_kwh=received_j and round(received_j / JOULES_PER_KWH, 4),
        running_h=_hours(turning_s if design.rating.frequency_hz else served_s),
        served_h=_hours(served_s),
        unrecorded_h=_hours(end - since - seconds - unseen_s),
        outage_h=_hours(sum(each.duration_s for each in found)),
        outages=found,
        circuits=[
            CircuitHours(
                number=index + 1,
                name=design.circuit_name(index),
                without_power_h=None if own_s is None else _hours(own_s + unseen_s),
            )
            for index, own_s in enumerate(dark_s)
        ],
        quality=quality(connection, start, design, end, quality_s),
        quality_s=quality_s,
    )


def _hours(time_s: float) -> float:
    return round(max(time_s, 0) / HOUR_S, 4)
