"""Puts measured values into a plant file's text, keeping its comments and layout."""

import tomlkit

from commissioning.tuning.identify import Findings
from firmware_bridge.nameplate import ShaftResponse
from plant_file.tables import PlantFile

# A power that is within this share of the file's stays as it is.
CLOSE = 0.02
CLOSE_REACTANCE = 0.25


def rewritten(text: str, file: PlantFile, found: Findings) -> str:
    document = tomlkit.parse(text)
    ballast, design = document["ballast"], file.design
    if found.inertia_s:
        document["rating"].pop("inertia_kg_m2", None)
        document["rating"]["inertia_s"] = float(f"{found.inertia_s:.3g}")
    measured = found.reactance_pu
    known = design.response.reactance_pu if isinstance(design.response, ShaftResponse) else 0.0
    if measured and abs(measured - known) > CLOSE_REACTANCE * known:
        for key, value in file.generator.keys_for_reactance(file.rating, measured).items():
            document["generator"][key] = float(f"{value:.3g}")
    if found.drive:
        drive = document.setdefault("drive", tomlkit.table())
        outdated = set(drive) - {"kind"} if "kind" in found.drive else set()
        for key in outdated | (
            {"kind"} if file.drive.kind == "stiff" and "kind" not in found.drive else set()
        ):
            del drive[key]
    for name, values in (("avr", found.avr), ("drive", found.drive)):
        for key, new in (values or {}).items():
            document[name][key] = new if isinstance(new, str) else float(f"{new:.3g}")
    places = [(ballast, "fine_w", found.fine_w, design.ballast.fine_w)]
    for index, stage in enumerate(design.ballast.stages):
        places.append((ballast["stages"][index], "power_w", found.stages_w[index], stage.power_w))
    for table, key, measured_w, rated_w in places:
        if measured_w is not None and abs(measured_w / rated_w - 1) > CLOSE:
            power_w = float(f"{measured_w:.3g}")
            table.pop("fine_ohm" if key == "fine_w" else "resistance_ohm", None)
            table[key] = int(power_w) if power_w.is_integer() else power_w
    return tomlkit.dumps(document)


def with_values(text: str, tables: dict[str, dict[str, float]]) -> str:
    document = tomlkit.parse(text)
    for name, values in tables.items():
        document.setdefault(name, tomlkit.table()).update(values)
    return tomlkit.dumps(document)
