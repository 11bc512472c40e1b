"""The grid study, with the plants that its file names under their own controllers."""

from collections.abc import Callable

from controller.law.gains import FASTEST_DELAY
from controller.law.references import DROOP_FILTER_S
from plant_file.tables import PlantFile
from studies.findings import Findings, StudyError
from studies.grid import study as grid
from studies.grid.settings import GridFile, PlantUnit
from studies.grid.sources import BallastLoop

WATTS = {"W": 1, "kW": 1e3, "MW": 1e6}


def study(file: GridFile, load_plant: Callable[[str], PlantFile]) -> Findings:
    loops = [[_loop(u, load_plant(u.plant), file) for u in area.plants] for area in file.areas]
    return grid.study(file, loops)


def _loop(unit: PlantUnit, plant: PlantFile, file: GridFile) -> BallastLoop:
    design, rating, turbine = plant.design, plant.rating, plant.turbine
    if design.regulates_voltage or rating.frequency_hz != file.frequency_hz:
        raise StudyError(
            f"the plant {unit.plant!r} does not hold {file.frequency_hz:g} Hz, so it cannot be "
            "tied to this grid. Check frequency_hz and control.regulate"
        )
    if file.power_unit not in WATTS:
        raise StudyError(f'the plant {unit.plant!r} is rated in watts. Set power_unit to "kW"')
    assert rating.inertia_s
    gains = design.regulation.gains(FASTEST_DELAY)
    # The turbine gives ω·(k − ω)/(k − 1). With no AVR, voltage follows speed, and load its square.
    slope_pu = 1 / (turbine.runaway_ratio - 1) - 1 + turbine.damping_pu
    if plant.avr.kind == "none":
        slope_pu += 2
    return BallastLoop(
        name=plant.name,
        rating=rating.power_w / WATTS[file.power_unit],
        inertia_s=rating.inertia_s,
        slope_pu=slope_pu,
        gain=gains.gain,
        tracking_s=gains.tracking_s,
        filter_s=gains.filter_s,
        droop_pu=(design.control.droop_pct if unit.droop_pct is None else unit.droop_pct) / 100,
        droop_filter_s=DROOP_FILTER_S,
        feed_forward=design.control.feed_forward,
        half_cycle_s=design.half_cycle_s,
    )
