"""Which scenarios a plant misses, and why. A remedy is named only if it makes the scenario pass."""

from collections.abc import Iterator, Sequence
from typing import Any

from firmware_bridge.errors import SolverError
from plant_file.tables import PlantFile
from simulator.scenarios.closed_loop import simulate
from simulator.scenarios.scenario_file import ScenarioFile
from simulator.scenarios.trial import Result

USUAL_INERTIA_S = 0.5
_MOTOR = {
    "induction": "An induction generator can magnetise a starting motor only by running faster",
    "fixed_field": "With no AVR, nothing makes up for a starting motor's reactive current",
}


def misses(file: PlantFile, scripts: Sequence[ScenarioFile]) -> dict[str, str]:
    found = {}
    for script in scripts:
        try:
            result = simulate(file, script)
        except SolverError as error:
            found[script.name] = str(error)
            continue
        if not result.passed:
            found[script.name] = f"{_failures(result)}. {_why(file, script, result)}."
    return found


def _failures(result: Result) -> str:
    if result.verdict.trips:
        return f"It trips on {result.verdict.trips[0]}"
    check = next(check for check in result.verdict.checks if not check.passed)
    measured = "never comes" if check.measured is None else f"is {check.measured:.3g} {check.unit}"
    limit = f"{check.limit:g} {check.unit}".strip()
    return f"The figure for {check.name} {measured.strip()}, against a limit of {limit}"


def _why(file: PlantFile, script: ScenarioFile, result: Result) -> str:
    kind = file.design.kind
    if script.name == "motor-start" and kind in _MOTOR:
        return _MOTOR[kind]
    for words, changes in _remedies(file):
        data = file.model_dump()
        for table, values in changes.items():
            data[table] = data[table] | values if isinstance(values, dict) else values
        try:
            if simulate(PlantFile.model_validate(data), script).passed:
                return f"It passes {words}"
        except (ValueError, SolverError):
            continue
    return f"No usual remedy cures it. See: tailrace simulate --scenario {script.name}"


def _remedies(file: PlantFile) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each adds to those before it."""
    changes: dict[str, Any] = {}
    words: list[str] = []
    inertia_s = file.rating.inertia_s or 0

    def with_also(text: str, **tables: Any) -> tuple[str, dict[str, Any]]:
        words.append(text)
        changes.update(tables)
        return " and ".join(words), changes

    if file.battery:
        smaller = {"capacity_ah": file.battery.capacity_ah / 4}
        yield with_also(
            "with a quarter of the battery, which this water can keep full", battery=smaller
        )
    if not file.rating.frequency_hz:
        return
    if inertia_s > 4 * USUAL_INERTIA_S:
        lighter = {"rating": {"inertia_s": USUAL_INERTIA_S}, "drive": {"generator_inertia_s": None}}
        yield (
            "with a lighter flywheel. This one only needs more time than the scenario gives",
            lighter,
        )
    if inertia_s < USUAL_INERTIA_S:
        yield with_also(
            f"with an inertia H of {USUAL_INERTIA_S:g} s in place of {inertia_s:g} s (measure it "
            "with tailrace tune, before you buy a flywheel)",
            rating={"inertia_s": USUAL_INERTIA_S},
            drive={"generator_inertia_s": None},
        )
    if file.design.unknowns():
        gain, integral_s = file.avr.setting(getattr(file.generator, "td_open_s", 1))
        setting = (
            {"gain": gain, "integral_time_s": integral_s} if file.avr.kind == "alternator" else {}
        )
        yield with_also(
            "once tune has found a quick AVR and a stiff drive",
            avr=setting | ({"exciter_time_s": 0} if file.avr.kind != "none" else {}),
            drive=dict.fromkeys(type(file.drive).model_fields) | {"kind": "stiff"},
        )
    if len(file.circuits) < 3:
        yield with_also("with the consumers on three circuits", circuits=[{}] * 3)
    smallest_w = file.rating.power_w / 5
    if file.ballast.fine_w > 2.5 * smallest_w:
        stages = [{"power_w": smallest_w}] * 4
        yield with_also(
            "with a smaller ballast, behind a nozzle that limits the flow",
            ballast={"fine_w": 2 * smallest_w, "stages": stages},
        )
