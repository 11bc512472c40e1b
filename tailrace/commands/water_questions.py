"""What `tailrace init --ask` asks about the water. Each question may go unanswered."""

from typing import Any

from tailrace.commands.answers import choice, number, say

METRES = dict.fromkeys(("m", "metres", "meters"), 1.0) | dict.fromkeys(("ft", "feet"), 0.3048)
TYPES = {"pelton": "", "turgo": "", "crossflow": "banki cross", "francis": ""}
TYPES |= {"propeller": "kaplan", "pump": "pat"}
SHUT_OFFS = {"deflector": "", "valve": "motor weight", "hand": "manual manually"}
MATERIALS = {"steel": "iron", "pvc": "upvc", "hdpe": "pe polyethylene poly"}
SECONDS = dict.fromkeys(("s", "sec", "seconds"), 1.0) | {"min": 60.0}
MILLIMETRES = {"mm": 1, "cm": 10, "in": 25.4, "inch": 25.4}
AREAS = {"m2": 1, "m²": 1, "ft2": 0.0929}

Tables = dict[str, dict[str, Any]]


def water_tables(head_m: float | None, flow_l_s: float | None) -> Tables:
    """A pipe needs the head and the flow, and a forebay needs the flow."""
    kind = choice("Which type of turbine is it", TYPES, None, optional=True)
    tables = {"turbine": {"type": kind, "head_m": head_m, "flow_l_s": flow_l_s} | _shut_off(kind)}
    if head_m and flow_l_s:
        tables |= _penstock(flow_l_s) | _forebay()
    else:
        say("The penstock and the forebay need the head and the flow, so they are left out.")
    return _given(tables)


def shut_off_tables() -> Tables:
    """For a DC set, which has no model of its water."""
    return _given({"turbine": _shut_off(None)})


def _shut_off(kind: str | None) -> dict[str, Any]:
    ways = {
        k: v for k, v in SHUT_OFFS.items() if k != "deflector" or kind in (None, "pelton", "turgo")
    }
    way, time_s = choice("What shuts the water off at a trip", ways, None, optional=True), None
    if way in ("valve", "deflector"):
        time_s = number("How long does that take, in seconds", SECONDS, (0.1, 300), optional=True)
    return {"shut_off": way, "valve_time_s": time_s}


def _given(tables: Tables) -> Tables:
    given = {
        name: {k: v for k, v in keys.items() if v is not None} for name, keys in tables.items()
    }
    return {name: keys for name, keys in given.items() if keys}


def _penstock(flow_l_s: float) -> Tables:
    length_m = number("The penstock's length, in metres", METRES, (1, 20_000), optional=True)
    # The bores in which the water would run at 12 and at 0.05 m/s.
    limits = (max(round(10.4 * flow_l_s**0.5) + 1, 10), min(round(159 * flow_l_s**0.5), 5000))
    bore_mm = length_m and number("Its bore, in mm", MILLIMETRES, limits, optional=True)
    if not bore_mm:
        return {}
    material = choice("What is it made of", MATERIALS, None, optional=True)
    return {"penstock": {"length_m": length_m, "bore_mm": bore_mm, "material": material}}


def _forebay() -> Tables:
    question = "If the forebay has a level sensor: the water's surface, in m2"
    if not (area_m2 := number(question, AREAS, (0.01, 1e6), optional=True)):
        return {}
    question = "How far its spillway is over the lowest level that draws no air, in metres"
    if not (depth_m := number(question, METRES, (0.15, 20), optional=True)):
        return {}
    level_m = round(depth_m - min(0.1, depth_m / 4), 3)
    forebay = {"area_m2": area_m2, "level_m": level_m, "minimum_m": 0, "spill_m": depth_m}
    question = "If a motor moves the turbine's spear or vane: its full stroke, in seconds"
    stroke_s = number(question, SECONDS, (3, 600), optional=True)
    return {"forebay": forebay | {"sensor_zero_m": -0.2}, "flow_valve": {"stroke_s": stroke_s}}
