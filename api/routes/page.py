"""The operator page's files, and the fixed facts that it draws the plant with."""

import json
import time
from pathlib import Path
from typing import Literal

from babel import Locale, UnknownLocaleError
from fastapi import APIRouter, HTTPException
from fastapi.responses import Response
from pydantic import BaseModel, Field

from api import bands
from api.context import Context
from api.words import LANGUAGES
from api.words.phrases import NAMES, PHRASES, TITLES, UNITS, USUAL_NAMES
from api.words.translator import catalogue
from firmware_bridge.waterworks import Waterworks

FOLDER = Path(__file__).parents[1] / "page"
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class Water(BaseModel):
    level_m: float
    minimum_m: float
    spill_m: float
    has_valve: bool


class Plant(BaseModel):
    name: str
    kind: str
    simulated: bool
    regulates: Literal["frequency", "voltage"]
    power_w: float
    frequency_hz: bands.Quantity | None
    voltage_v: bands.Quantity
    stages: list[str]
    circuits: list[str]
    water: Water | None
    solar_w: float | None
    has_tie: bool
    utc_offset_min: int = Field(
        description="Of the host's time zone, in which the page tells time."
    )


def _water(works: Waterworks) -> Water | None:
    if not (forebay := works.forebay):
        return None
    return Water(
        level_m=forebay.level_m,
        minimum_m=forebay.minimum_m,
        spill_m=forebay.level_m + forebay.freeboard_m,
        has_valve=bool(works.valve),
    )


def describe(context: Context) -> Plant:
    design = context.site.design
    rating, on_voltage = design.rating, design.regulates_voltage
    return Plant(
        name=context.site.name,
        kind=design.kind,
        simulated=context.loop_client.latest.panel is not None,
        regulates="voltage" if on_voltage else "frequency",
        power_w=rating.power_w,
        frequency_hz=bands.frequency(design),
        voltage_v=bands.voltage(design),
        stages=[stage.name or f"Stage {i + 1}" for i, stage in enumerate(design.ballast.stages)],
        circuits=[design.circuit_name(index) for index in range(len(design.circuits))],
        water=_water(design.water),
        solar_w=design.solar and round(design.solar.power * rating.power_w),
        has_tie=bool(design.tie),
        utc_offset_min=time.localtime(context.historian.timeline.wall()).tm_gmtoff // 60,
    )


def _words() -> dict[str, bytes]:
    """The phrases that every language shares, and each language's catalogue."""
    shared = {"phrases": PHRASES, "titles": TITLES, "names": NAMES, "units": UNITS}
    languages = {code: _own_name(code) for code in LANGUAGES}
    files = {"words.json": shared | {"usual": USUAL_NAMES, "languages": languages}}
    each = {f"{code}.json": catalogue(code) for code in LANGUAGES}
    return {
        name: json.dumps(data, ensure_ascii=False).encode() for name, data in (files | each).items()
    }


def _own_name(code: str) -> str:
    try:
        return (Locale.parse(code).get_display_name() or code).title()
    except (UnknownLocaleError, ValueError):
        return code


def routes(context: Context) -> APIRouter:
    router = APIRouter(tags=["Now"])
    # The page has the Stop button, so it must load while the disk is stalled.
    files = {path.name: path.read_bytes() for path in FOLDER.iterdir()} | _words()

    @router.get("/api/v1/plant")
    async def plant() -> Plant:
        """Names, ratings and bands. A setpoint's range is null where it would have no effect."""
        return describe(context)

    @router.get("/", include_in_schema=False)
    async def index() -> Response:
        return await file("index.html")

    @router.get("/page/{name}", include_in_schema=False)
    async def file(name: str) -> Response:
        if name not in files:
            raise HTTPException(404, "The page has no such file.")
        return Response(files[name], headers=HEADERS, media_type=TYPES[Path(name).suffix])

    return router
