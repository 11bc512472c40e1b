"""A plant file's keys in a nameplate's own terms, each turned into the key that it stands for."""

from copy import deepcopy
from math import isfinite, pi, sqrt
from typing import Any, TypeGuard

from firmware_bridge.battery import CHEMISTRIES

# For each table, the keys that stand for another.
ALTERNATIVES = {
    "rating": {"line_voltage_v": "voltage_v", "inertia_kg_m2": "inertia_s"},
    "ballast": {"fine_ohm": "fine_w"},
    "ballast.stages": {"resistance_ohm": "power_w"},
}
WATTS_PER_HP, KG_M2_PER_LB_FT2 = 745.7, 0.04214
Table = dict[str, Any]


def estimated_inertia_s(power_w: float, frequency_hz: float, rpm: float | None) -> float:
    """NEMA MG 1's rule for a cage rotor of this power. A real set adds its runner, and more."""
    rpm = rpm or 30 * frequency_hz
    pairs = min(max(round(60 * frequency_hz / rpm), 1), 6)
    lb_ft2 = 0.02 * 2**pairs * (power_w / WATTS_PER_HP) ** (1.35 - 0.05 * pairs)
    inertia_s = _inertia_s(lb_ft2 * KG_M2_PER_LB_FT2, rpm, power_w)
    return round(min(max(inertia_s, 0.05), 1), 3)


def from_nameplate(data: Table) -> tuple[Table, bool]:
    """The file without those keys, and whether its inertia is an estimate. Raises ValueError.

    Whatever else is wrong with it is left for the validation to name.
    """
    data = deepcopy(data)
    rating, ballast = data.get("rating"), data.get("ballast")
    if not isinstance(rating, dict):
        return data, False
    phases, power_w, rpm = (
        3 if rating.get("phases") == 3 else 1,
        rating.get("power_w"),
        rating.get("rpm"),
    )
    if isinstance(battery := data.get("battery"), dict) and (volts := _absorption_v(battery)):
        rating.setdefault("voltage_v", volts)
    if line_v := _take(rating, "rating", "line_voltage_v"):
        rating["voltage_v"] = round(line_v / sqrt(phases), 1)
    if inertia := _take(rating, "rating", "inertia_kg_m2"):
        if rpm is None:
            raise ValueError("rating.inertia_kg_m2 needs the speed of its shaft. Add rating.rpm")
        if _is_size(rpm) and _is_size(power_w):
            rating["inertia_s"] = float(f"{_inertia_s(inertia, rpm, power_w):.4g}")
    if isinstance(ballast, dict):
        volts = voltage_v if _is_size(voltage_v := rating.get("voltage_v")) else 1.0
        stages = ballast["stages"] if isinstance(ballast.get("stages"), list) else []
        for table, where in ((ballast, "ballast"), *((s, "ballast.stages") for s in stages)):
            for key, meaning in ALTERNATIVES[where].items():
                if isinstance(table, dict) and (ohm := _take(table, where, key)):
                    table[meaning] = round(phases * volts**2 / ohm, 1)
    frequency_hz = rating.get("frequency_hz")
    if rating.get("inertia_s") is not None or not (_is_size(frequency_hz) and _is_size(power_w)):
        return data, False
    rating["inertia_s"] = estimated_inertia_s(power_w, frequency_hz, rpm if _is_size(rpm) else None)
    return data, True


def _absorption_v(battery: Table) -> Any:
    """Any voltage will do for a table that is wrong, as the validation then names its fault."""
    kind = CHEMISTRIES.get(str(battery.get("type")).lower(), CHEMISTRIES[None])
    cells, nominal_v = battery.get("cells"), battery.get("nominal_v")
    if not _is_size(cells):
        cells = nominal_v / kind.nominal_v if _is_size(nominal_v) else 4 * kind.has_bms
    return cells and (battery.get("absorption_v") or round(cells * kind.absorption.usual, 2))


def _inertia_s(inertia_kg_m2: float, rpm: float, power_w: float) -> float:
    return inertia_kg_m2 * (rpm * pi / 30) ** 2 / 2 / power_w


def _is_size(value: Any) -> TypeGuard[float]:
    return type(value) in (int, float) and 1e-9 < value < 1e9 and isfinite(value)


def _take(table: Table, where: str, key: str) -> float | None:
    if key not in table:
        return None
    value, meaning = table.pop(key), ALTERNATIVES[where][key]
    if not _is_size(value):
        raise ValueError(f"{where}.{key} is {value!r:.60}, but should be a number above 0")
    if meaning in table:
        raise ValueError(f"{where} has both {key} and {meaning}, which say the same. Remove one")
    return value
