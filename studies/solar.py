"""Whether a plant's own steps of load would trip the solar inverter on its lines."""

from typing import Any

from firmware_bridge.nameplate import watts
from plant_file.tables import PlantFile
from simulator.scenarios import setups
from simulator.scenarios.closed_loop import closed_loop
from simulator.scenarios.scenario import Scenario
from simulator.scenarios.trial import Trial

STEPS_PCT = (90, 60, 30)


def _trips_on(file: PlantFile, step_pct: int) -> bool:
    """With little sun, so that the ballast has room for the step."""
    events = [{"at_s": 0.5, "load_pct": 0}, {"at_s": 3.5, "load_pct": step_pct}]
    start = {"load_pct": step_pct, "sun_pct": 5}
    script = Scenario.model_validate({"duration_s": 6.5, "start": start, "events": events})
    setup = setups.virtual(file, script.start, 0, None)
    closed_loop(file, setup, Trial(file, setup.plant, (script, [])))
    return not (setup.plant.solar and setup.plant.solar.is_on)


def solar_figures(file: PlantFile) -> dict[str, Any] | None:
    if not (solar := file.inverter):
        return None
    power_w = file.rating.power_w
    return {
        "profile": solar.name,
        "curtails_from_hz": solar.rated_hz + solar.profile.start_hz,
        "trips_at_hz": solar.rated_hz + solar.profile.trip_hz,
        "least_ballast_w": round(solar.least_ballast * power_w),
        "whole_ballast_w": round((1 + solar.power + solar.reserve) * power_w),
        "tripping_step_pct": min((pct for pct in STEPS_PCT if _trips_on(file, pct)), default=None),
    }


def solar_in_words(found: dict[str, Any]) -> str:
    return (
        "On profile {profile}, it curtails from {curtails_from_hz:g} Hz, and trips at "
        "{trips_at_hz:g} Hz. It needs {0} of ballast to stay on, and {1} never to be curtailed"
    ).format(watts(found["least_ballast_w"]), watts(found["whole_ballast_w"]), **found)


def step_warnings(found: dict[str, Any] | None) -> list[str]:
    if not (found and found["tripping_step_pct"]):
        return []
    return [
        f"a step of {found['tripping_step_pct']} % in the load trips the solar inverter, which "
        "then stays off for minutes. Run tailrace tune, fit a flywheel, or give it a wider profile"
    ]
