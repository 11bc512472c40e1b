"""The modes study: the plant under its own controller, and its shaft."""

from dataclasses import replace

from plant_file.tables import PlantFile
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import build_plant
from studies.findings import Findings, StudyError
from studies.linear.loop import LinearLoop, linearise
from studies.linear.stability import law
from studies.link_timing import delay_on
from studies.modes import eigenvalues, shaft

LEAST_BALLAST_PU = 0.01


def study(file: PlantFile, start: Start, link: str, masses: shaft.ShaftFile | None) -> Findings:
    design = file.design
    _refuse_infeasible(file, start)
    if masses and not design.rating.frequency_hz:
        raise StudyError("a DC plant's drive is taken as stiff. Study the shaft without --plant")
    delay = delay_on(file, link)

    def loop_at(gain_scale: float, plant: PlantFile = file) -> LinearLoop:
        control = design.control.model_copy(update={"gain_scale": gain_scale})
        gains = replace(design, control=control).regulation.gains(delay)
        return linearise(build_plant(plant, start), law(design, gains), delay)

    findings = eigenvalues.study(loop_at, design.control.gain_scale)
    findings.data["delay_s"] = delay * design.half_cycle_s
    if masses:
        # The shaft's file takes the place of [drive].
        stiff = PlantFile.model_validate(file.model_dump() | {"drive": {"kind": "stiff"}})
        twist = shaft.study(masses, (loop_at(design.control.gain_scale, stiff), file.model))
        findings.answer += f" {twist.answer}"
        findings.data |= twist.data
        findings.tables += twist.tables
        findings.charts += twist.charts
        findings.warnings += twist.warnings
    return findings


def _refuse_infeasible(file: PlantFile, start: Start) -> None:
    """With the ballast or the field at an end of its range, there is no loop to linearise."""
    plant, rating, avr = build_plant(file, start), file.rating, file.avr
    ballast_pu = plant.settle(rating.frequency_hz or 0, rating.voltage_v)
    asked = f"a load of {start.load_pct:g} % at a power factor of {start.power_factor:g}"
    if ballast_pu < LEAST_BALLAST_PU:
        raise StudyError(f"{asked} is infeasible: it leaves the ballast nothing. Lower --load")
    if ballast_pu > file.ballast.total_w / rating.power_w - LEAST_BALLAST_PU:
        raise StudyError(f"{asked} leaves more than the ballast can take. Raise --load")
    limit = avr.field_limit_pct / 100 if avr.kind == "tailrace" else 1
    if avr.kind != "none" and plant.set.field_duty >= limit:
        raise StudyError(f"{asked} is infeasible: the AVR is at its ceiling. Raise --power-factor")
