"""The operator page's files, and the fixed facts that it draws the plant with."""

import json
from pathlib import Path
from typing import Literal

from babel import Locale, UnknownLocaleError
from fastapi import APIRouter, HTTPException
from fastapi.responses import Response
from pydantic import BaseModel

from api.context import Context
from api.words import LANGUAGES
from api.words.phrases import NAMES, PHRASES, TITLES, UNITS
from api.words.translator import catalogue
from controller.kinds.battery import BatteryCharger
from controller.settings import Range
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


class Quantity(BaseModel):
    """Each range is from low to high."""

    rated: float
    normal: Range
    trip: Range
    setpoint: Range | None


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
    frequency_hz: Quantity | None
    voltage_v: Quantity
    stages: list[str]
    circuits: list[str]
    water: Water | None
    solar_w: float | None
    has_tie: bool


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
    rating, levels = design.rating, design.protection.levels()

    def quantity(name: str, rated: float, setpoint: Range | None) -> Quantity:
        under, over = levels[f"under_{name}"], levels[f"over_{name}"]
        normal, trip = (
            Range(round(rated * (1 - low / 100), 2), round(rated * (1 + high / 100), 2))
            for low, high in ((under.warn, over.warn), (under.trip, over.trip))
        )
        return Quantity(rated=rated, normal=normal, trip=trip, setpoint=setpoint)

    on_voltage = design.regulates_voltage
    frequency_range = None if on_voltage else design.frequency_range_hz
    voltage_range = design.voltage_range_v if on_voltage or design.avr.kind == "tailrace" else None
    rated_hz, voltage = rating.frequency_hz, quantity("voltage", rating.voltage_v, voltage_range)
    if isinstance(design, BatteryCharger):  # Its low levels count from the disconnection.
        low_v, high_v = (
            design.levels.disconnect_v,
            design.battery.chemistry.absorption.high * design.cells,
        )
        voltage.normal = Range(round(low_v, 2), round(min(high_v, voltage.normal.high), 2))
        lowest_v = low_v * (1 - levels["under_voltage"].trip / 100)
        voltage.trip = Range(round(lowest_v, 2), voltage.trip.high)
    return Plant(
        name=context.site.name,
        kind=design.kind,
        simulated=context.loop_client.latest.panel is not None,
        regulates="voltage" if on_voltage else "frequency",
        power_w=rating.power_w,
        frequency_hz=quantity("frequency", rated_hz, frequency_range) if rated_hz else None,
        voltage_v=voltage,
        stages=[stage.name or f"Stage {i + 1}" for i, stage in enumerate(design.ballast.stages)],
        circuits=[design.circuit_name(index) for index in range(len(design.circuits))],
        water=_water(design.water),
        solar_w=design.solar and round(design.solar.power * rating.power_w),
        has_tie=bool(design.tie),
    )


def _words() -> dict[str, bytes]:
    """The phrases that every language shares, and each language's catalogue."""
    shared = {"phrases": PHRASES, "titles": TITLES, "names": NAMES, "units": UNITS}
    languages = {code: _own_name(code) for code in LANGUAGES}
    files = {"words.json": shared | {"languages": languages}}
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
