"""An induction generator's capacitors, and the frequencies that they give."""

from firmware_bridge.nameplate import microfarads
from plant_file.cautions import right_capacitor_f
from plant_file.tables import PlantFile
from simulator.plant.loads import Load, lag
from simulator.plant.machines.induction import InductionSet
from studies.findings import Findings, StudyError

LAGGING = 0.9


def fitted(file: PlantFile) -> PlantFile:
    if not (right := right_capacitor_f(file)):
        raise StudyError("no capacitor excites this motor under its load. Use a larger motor")
    data, farads = file.model_dump(), float(f"{right:.2g}")
    return PlantFile.model_validate(
        data | {"generator": data["generator"] | {"capacitor_f": farads}}
    )


def wiring(farads: float, phases: int) -> str:
    size, double, third = (microfarads(factor * farads) for factor in (1, 2, 1 / 3))
    if phases == 1:
        return f"{size} across the load's winding, and {double} across the next (C-2C)"
    return f"3 × {size} in star, or 3 × {third} in delta"


def describe(file: PlantFile, findings: Findings) -> list[tuple[str, str]]:
    rating, machine = file.rating, file.model.build()
    assert isinstance(machine, InductionSet) and rating.frequency_hz
    farads = file.generator.model_dump()["capacitor_f"]
    findings.data["capacitor_f"] = farads
    findings.answer += f" Its capacitors are {wiring(farads, rating.phases)}."
    speeds = (machine.frequency_at(1, Load(1, b)) for b in (0, lag(LAGGING)))
    hertz = [f"{rating.frequency_hz * speed:.1f} Hz" if speed else "no voltage" for speed in speeds]
    return [
        ("Capacitors", "motor-run type. `tailrace study parts` gives their voltage"),
        (
            "Frequency at full load",
            f"{hertz[0]}, or {hertz[1]} at a power factor of {LAGGING}",
        ),
    ]
