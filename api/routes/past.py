"""Stored telemetry, events, energy, quality and fault records."""

import re
import sqlite3
from contextlib import AbstractContextManager
from datetime import UTC, datetime, timedelta, timezone
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response
from pydantic import BaseModel, BeforeValidator

from api.context import Context, problems
from api.csv_table import as_csv
from api.storage import events, monthly, queries
from api.storage.telemetry import DAY_S, TIERS

MAX_POINTS = MAX_EVENTS = 5000
QUEUE_S = 10.0
LONGEST_S = max(TIERS.values())

# The + of an offset, typed into a URL as it is, arrives as a space.
_LOST_PLUS = re.compile(r"(?<=:\d\d) (?=\d\d(:?\d\d)?$)")

Moment = Annotated[
    datetime | None,
    Query(description="ISO 8601, in UTC unless it says, or seconds since 1970."),
    BeforeValidator(lambda text: text and _LOST_PLUS.sub("+", text)),
]
Span = Annotated[float, Query(gt=0, le=LONGEST_S, description="If `start` is left out.")]
Format = Annotated[
    Literal["json", "csv", "spreadsheet"],
    Query(description="The last is CSV with local time, and the mark that Excel needs for UTF-8."),
]
_TABLE = problems(503) | {200: {"content": {"text/csv": {}}}}


class Events(BaseModel):
    events: list[events.Event]


class Energies(BaseModel):
    total: queries.Energy
    days: list[queries.Day]


class Records(BaseModel):
    records: list[str]


def routes(context: Context) -> APIRouter:
    router, historian = APIRouter(prefix="/api/v1", tags=["History"]), context.historian

    def using() -> AbstractContextManager[sqlite3.Connection]:
        """A query gives up, since a browser has few connections and a stop needs one of them."""
        return historian.database.using(patience_s=0 if historian.stalled else QUEUE_S)

    def period(start: datetime | None, end: datetime | None, last_s: float) -> tuple[float, float]:
        end_s = _seconds(end) if end else historian.timeline.now()
        start_s = _seconds(start) if start else end_s - last_s
        if start_s > end_s:
            raise HTTPException(422, "start is after end. Swap them.")
        return start_s, end_s

    @router.get("/history", response_model=queries.History, responses=_TABLE)
    def history(
        start: Moment = None,
        end: Moment = None,
        last_s: Span = 600,
        points: Annotated[int, Query(ge=1, le=MAX_POINTS)] = 600,
        format: Format = "json",
    ) -> Response:
        """About this many points at most, each with the mean, minimum and maximum of its step."""
        with using() as connection:
            found = queries.history(connection, *period(start, end, last_s), points)
        if format == "json":
            return _json(found)
        return as_csv("history", queries.Point, found.points, format == "spreadsheet")

    @router.get("/events", response_model=Events, responses=_TABLE)
    def event_log(
        start: Moment = None,
        end: Moment = None,
        last_s: Span = LONGEST_S,
        limit: Annotated[int, Query(ge=1, le=MAX_EVENTS)] = 200,
        before: Annotated[int | None, Query(ge=1, lt=2**63, description="An event's id.")] = None,
        format: Format = "json",
    ) -> Response:
        """The last events of the period, oldest first."""
        start_s, end_s = period(start, end, last_s)
        with using() as connection:
            found = events.newest(connection, start_s, end_s + (not end), limit, before)
        historian.heed_damage(found)
        if format == "json":
            return _json(Events(events=found))
        return as_csv("events", events.Event, found, format == "spreadsheet")

    @router.get("/energy", responses=problems(503))
    def energy(
        days: Annotated[int, Query(ge=1, le=3660)] = 31,
        utc_offset_min: Annotated[int, Query(ge=-900, le=900)] = 0,
    ) -> Energies:
        """The totals since the history began, and each local day's."""
        total = historian.energy()
        with using() as connection:
            by_day = queries.days(connection, historian.timeline.now(), days, 60 * utc_offset_min)
            return Energies(total=total or queries.totals(connection), days=by_day)

    @router.get("/quality", responses=problems(503))
    def quality(last_s: Annotated[float, Query(gt=0, le=TIERS[10])] = 7 * DAY_S) -> queries.Quality:
        """EN 50160 asks for 95 % of a week in the bands, and for frequency always within ±15 %."""
        with using() as connection:
            start = historian.timeline.now() - last_s
            return queries.quality(connection, start, context.site.design)

    @router.get("/report", responses=problems(503))
    def report(
        month: Annotated[
            str | None,
            Query(pattern=r"^(19[7-9]|2[0-9]{2})[0-9]-(0[1-9]|1[0-2])$", description="YYYY-MM"),
        ] = None,
        utc_offset_min: Annotated[int | None, Query(ge=-900, le=900)] = None,
    ) -> monthly.Report:
        """By default this month, in the host's own time zone."""
        zone = None if utc_offset_min is None else timezone(timedelta(minutes=utc_offset_min))
        now = historian.timeline.now()
        month = month or f"{datetime.fromtimestamp(now, zone):%Y-%m}"
        with using() as connection:
            return monthly.report(connection, context.site.design, month, zone, now)

    @router.get("/faults")
    def records() -> Records:
        """The names of the fault records, newest first."""
        return Records(records=historian.recorder.names())

    @router.get("/faults/{name}", response_model=dict[str, Any], responses=problems(404))
    def record(name: str) -> Response:
        """A file for `tailrace replay`."""
        if (data := historian.recorder.read(name.removesuffix(".json"))) is None:
            raise HTTPException(404, "No such record. /api/v1/faults lists them.")
        return Response(data, media_type="application/json")

    return router


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _json(model: BaseModel) -> Response:
    return Response(model.model_dump_json(), media_type="application/json")
