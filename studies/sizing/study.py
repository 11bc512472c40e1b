"""The sizing study: choose ballast and flywheel, and confirm them by simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from math import pi, sqrt
from typing import Any

import numpy as np

from firmware_bridge.nameplate import MAX_STAGES, Ballast, watts
from plant_file.tables import PlantFile
from simulator.plant.machines.dc import DcGenerator
from simulator.plant.plant import Truth
from simulator.scenarios.closed_loop import simulate
from simulator.scenarios.scenario import Event, Limit, Limits, Scenario, Start
from simulator.scenarios.scenario_file import ScenarioFile
from simulator.scenarios.trial import Result, in_words
from studies.findings import Chart, Findings, Line, Table, tabulate
from studies.link_timing import delay_on, timing_of
from studies.sizing import arithmetic, capacitors

# Tailrace stays within this many times the physical floor.
# The floor is for the link's delay, so it allows for a board with no regulator, such as a PLC.
OVER_FLOOR = 1.25
GROWTH, MAX_INERTIA_S = 1.25, 20
VOLTAGE_LIMIT = Limit(rise_pct=20, dip_pct=15, steady_error_pct=1)

# Reads the user's plant file as this model, with these tables in place of its own.
Reader = Callable[[type[PlantFile], dict[str, Any]], PlantFile]


@dataclass(frozen=True)
class Wanted:
    grade: str
    deviation_pct: float | None
    step_pct: float
    stages: int
    link: str
    speed_rpm: float | None

    @property
    def limit(self) -> Limit:
        peaks = dict.fromkeys(("rise_pct", "dip_pct"), self.deviation_pct)
        return arithmetic.CLASSES[self.grade].model_copy(update=peaks if self.deviation_pct else {})


class _Bare(PlantFile):
    """A plant whose ballast is still to be chosen."""

    def impossibility(self) -> str | None:
        return None


def study(read: Reader, wanted: Wanted) -> Findings:
    file = _with_ballast(read, wanted.stages)
    estimated = file.inertia_estimated
    if file.generator.kind == "induction":
        file = capacitors.fitted(file)
    delay, own_s = delay_on(file, wanted.link), file.rating.inertia_s or 0.0
    floor = file.design.regulation.floor_pct(wanted.step_pct / 100, delay)
    needed_s, spins = None, floor is not None and not file.design.regulates_voltage
    inertia_s = own_s
    if floor and spins:
        needed_s = own_s * OVER_FLOOR * floor / (wanted.limit.dip_pct or 1)
        if masses := file.drive.two_masses(
            own_s
        ):  # Only the generator's side takes a step at once.
            needed_s += masses.turbine_s / 2
        inertia_s = min(arithmetic.round_up(needed_s), MAX_INERTIA_S) if needed_s > own_s else own_s
    while True:
        sized = _with_inertia(file, inertia_s) if spins else file
        runs = _confirm(sized, wanted)
        passed = all(result.passed for result, _ in runs)
        if passed or not spins or inertia_s >= MAX_INERTIA_S:
            break
        inertia_s = min(arithmetic.round_up(inertia_s * GROWTH), MAX_INERTIA_S)

    data = {
        "plant": file.name,
        "class": wanted.grade if spins else None,
        "delay_s": delay * file.design.half_cycle_s,
        "ballast_w": file.ballast.total_w,
        "fine_w": file.ballast.fine_w,
        "stages_w": [stage.power_w for stage in file.ballast.stages],
        "least_inertia_s": needed_s,
        "inertia_s": inertia_s or None,
        "flywheel": None,
        "confirmed": passed,
        "simulated": {result.scenario: result.to_dict() for result, _ in runs},
    }
    findings = Findings(f"Fit {_describe(file.ballast)}.", data, [], [], passed=passed)
    rows = [("Loop delay on this link", f"{delay * file.design.half_cycle_s * 1000:.3g} ms")]
    if estimated:
        findings.warnings.append(
            f"With no inertia given, H is taken as {own_s:g} s, a bare rotor's by NEMA MG 1. "
            "Measure it with `tailrace tune` before you buy a flywheel."
        )
    if file.generator.kind == "induction":
        rows += capacitors.describe(file, findings)
    if spins:
        rows += _flywheel(file, wanted, findings)
    goal = f"class {wanted.grade}" if spins else "the voltage limits"
    goal += f" and ±{wanted.deviation_pct:g} %" if wanted.deviation_pct and spins else ""
    findings.answer += f" In simulation, that {'meets' if passed else 'still MISSES'} {goal}."
    held = "frequency" if spins else "voltage"
    for result, _ in runs:
        missed = ", ".join(check.name for check in result.verdict.checks if not check.passed)
        outcome = in_words(result.to_dict()[held], held) + (f". FAILS: {missed}" if missed else "")
        rows.append((f"Simulated {result.scenario} of {wanted.step_pct:g} %", outcome))
    findings.tables.append(Table("The design", ("", ""), rows))
    findings.charts.append(_traces(runs, spins))
    if file.rating.frequency_hz:
        _distortion(file, wanted.stages, findings)
    return findings


def _with_ballast(read: Reader, stages: int) -> PlantFile:
    """The file's own [ballast] may be missing, or too small."""
    bare = read(_Bare, {"ballast": {"fine_w": 1}})
    power_w, generator, voltage_v = bare.rating.power_w, bare.generator, bare.rating.voltage_v
    if isinstance(generator, DcGenerator):
        # One chopper takes all that the armature gives at the rated voltage, on an EMF 3 % high.
        most_w = (1.03 * generator.emf_v - voltage_v) / generator.ra_ohm * voltage_v
        power_w, stages = max(most_w, power_w), 0
    chosen = arithmetic.ballast(power_w, stages).model_dump()
    return read(PlantFile, {"ballast": chosen})


def _with_inertia(file: PlantFile, inertia_s: float) -> PlantFile:
    """The flywheel is on the generator's shaft, which slows the mode of a belt or a coupling."""
    data, own_s = file.model_dump(), file.rating.inertia_s or inertia_s
    if masses := file.drive.two_masses(own_s):
        heavier = masses._replace(generator_s=masses.generator_s + 2 * (inertia_s - own_s))
        mode_hz = masses.mode_rad_per_s / 2 / pi * sqrt(masses.modal_s / heavier.modal_s)
        data["drive"] |= {
            "generator_inertia_s": heavier.generator_s / 2,
            "mode_hz": max(mode_hz, 3),
        }
    return PlantFile.model_validate(data | {"rating": data["rating"] | {"inertia_s": inertia_s}})


def _confirm(file: PlantFile, wanted: Wanted) -> list[tuple[Result, list[Truth]]]:
    on_voltage, runs = file.design.regulates_voltage, []
    for name, before, after in (
        ("rejection", wanted.step_pct, 0),
        ("acceptance", 0, wanted.step_pct),
    ):
        scenario = Scenario(
            name=name,
            duration_s=(wanted.limit.recovery_s or 0) + 3,
            start=Start(load_pct=before),
            events=[Event(at_s=1, load_pct=after)],
            limits=Limits(voltage=VOLTAGE_LIMIT) if on_voltage else Limits(frequency=wanted.limit),
        )
        trace: list[Truth] = []
        script, link = ScenarioFile(scenario, None), timing_of(wanted.link)
        runs.append((simulate(file, script, link=link, observer=trace.append), trace))
    return runs


def _describe(ballast: Ballast) -> str:
    total, stages = f"{watts(ballast.total_w)} of ballast", ballast.stages
    if not stages:
        return f"{total} in one stage"
    return (
        f"{total}: a fine stage of {watts(ballast.fine_w)}, "
        f"and {len(stages)} × {watts(stages[0].power_w)} switched"
    )


def _flywheel(file: PlantFile, wanted: Wanted, findings: Findings) -> list[tuple[str, str]]:
    rating, data = file.rating, findings.data
    assert rating.inertia_s and rating.frequency_hz
    rows = [
        ("Least inertia H, from the delay", f"{data['least_inertia_s']:.3g} s"),
        ("Inertia H of the set", f"{rating.inertia_s:g} s"),
    ]
    if data["inertia_s"] == rating.inertia_s:
        findings.answer += " It needs no flywheel."
        return rows
    rpm = wanted.speed_rpm or rating.rpm or 30 * rating.frequency_hz
    wheel = arithmetic.flywheel(data["inertia_s"] - rating.inertia_s, rating.power_w, rpm)
    data["flywheel"] = wheel._asdict() | {"speed_rpm": rpm}
    findings.answer += f" Add a flywheel of {wheel.inertia_kg_m2:.3g} kg·m² at {rpm:g} rpm."
    if file.drive.kind != "stiff":
        findings.answer += (
            " It belongs on the generator's own shaft. Behind a belt or a flexible coupling, "
            "it would hardly lower the peak."
        )
    findings.warnings.append(
        f"The flywheel must be balanced and safe at the runaway speed, "
        f"{rpm * file.turbine.runaway_ratio:.0f} rpm. Check its shaft with `tailrace study modes`."
    )
    disc = (
        f"{1000 * wheel.diameter_m:.0f} × {1000 * wheel.thickness_m:.0f} mm, {wheel.mass_kg:.3g} kg"
    )
    return [*rows, ("With the flywheel", f"{data['inertia_s']:g} s"), ("As a steel disc", disc)]


def _traces(runs: list[tuple[Result, list[Truth]]], spins: bool) -> Chart:
    key, label = ("frequency_hz", "Frequency, Hz") if spins else ("voltage_v", "Voltage, V")
    lines = [
        Line(result.scenario, [t.time_s for t in trace], [getattr(t, key) for t in trace])
        for result, trace in runs
    ]
    return Chart("Time, s", label, lines)


def _distortion(file: PlantFile, chosen: int, findings: Findings) -> None:
    power_w, rows, lines = file.rating.power_w, [], []
    for stages in sorted({chosen, *range(0, MAX_STAGES + 1, 2)}):
        ballast = arithmetic.ballast(power_w, stages)
        fine_pu = ballast.fine_w / power_w
        duties = np.linspace(0, min(1 / fine_pu, 1), 201)
        curve = arithmetic.distortion_pct(fine_pu, duties)
        sizes = {"stages": stages, "fine_w": ballast.fine_w, "ballast_w": ballast.total_w}
        rows.append(sizes | {"distortion_pct": float(curve.max())})
        if stages in (0, chosen):
            lines.append(Line(f"Fine stage of {watts(ballast.fine_w)}", duties, curve))
    worst = {row["stages"]: row["distortion_pct"] for row in rows}
    findings.data |= {
        "distortion_pct": worst[chosen],
        "single_stage_distortion_pct": worst[0],
        "alternatives": rows,
    }
    findings.tables.append(
        tabulate(
            "Distortion of the generator's current, at the worst firing angle",
            rows,
            stages="Switched stages",
            fine_w="Fine stage, W",
            ballast_w="In all, W",
            distortion_pct="THD, %",
        )
    )
    findings.charts.append(Chart("Fine duty", "Current THD, %", lines))
