"""`tailrace check`"""

import json
from itertools import groupby, pairwise
from typing import Annotated, Any

import typer

from controller.law.gains import (
    FASTEST_DELAY,
    REFLEX_DELAY,
)
from controller.realtime.board_settings import widened_trips
from firmware_bridge.errors import InputError
from firmware_bridge.nameplate import watts
from plant_file.assumptions import assumed, battery_levels
from plant_file.cautions import cautions, far_ends_v
from plant_file.tables import PlantFile
from simulator.plant.plant import Truth
from simulator.scenarios import steps
from simulator.scenarios.closed_loop import simulate
from simulator.scenarios.scenario import Scenario, Start
from simulator.scenarios.scenario_file import ScenarioFile
from simulator.scenarios.trial import in_words
from studies.sizing.motor import Starting, motor_in_words, startings
from studies.solar import solar_figures, solar_in_words, step_warnings
from tailrace.commands import probe
from tailrace.commands.options import PLANT_HELP, Json, address_of
from tailrace.files.plant import load_plant
from tailrace.files.record import keep
from tailrace.files.scenario import load_scenario
from tailrace.files.toml import locate, presets
from tailrace.output.console import print_table

STEP_PU, WATCH_S = 0.9, 10


def check(
    file: Annotated[str | None, typer.Argument(help="The same as --plant.")] = None,
    plant: Annotated[str | None, typer.Option(metavar="P", help=PLANT_HELP)] = None,
    link: Annotated[
        str, typer.Option(metavar="URL", help="Show this board's readings. It moves no output.")
    ] = "sim",
    as_json: Json = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Also show the gains, and every value that is assumed.")
    ] = False,
) -> None:
    """Validate a plant file and show what to expect of it, or look at a board."""
    name, address = plant or file, address_of(link)
    loaded = load_plant(name) if name else None
    if address:
        findings = probe.probe(address, loaded)
        title, rows = f"Found a board on {link}", probe.rows(findings)
        if name and name not in presets("plant"):
            keep(locate(name, "plant"), "wiring", link, findings)
    elif loaded:
        findings = _findings(loaded)
        warned = ", with WARNINGS" * bool(findings["warnings"])
        title, rows = f"{loaded.name}: the plant file is valid{warned}", _rows(loaded, findings)
        more = f"{len(findings['assumed'])} values. Add --all to see them, and the gains"
        rows += _details(findings) if everything else [("Assumed", more)]
    else:
        raise InputError("name a plant or a --link to check, as in: tailrace check plant.toml")
    if as_json:
        print(json.dumps(findings))
    else:
        print_table(title, ("", ""), rows)
    if findings.get("problems"):
        raise typer.Exit(1)


def _findings(plant: PlantFile) -> dict[str, Any]:
    from studies.linear.stability import margins, mending_scale  # It brings in numpy.

    design, least = plant.design, margins(plant)
    gains, field = (
        design.regulation.gains(FASTEST_DELAY),
        design.regulation.field_gains(FASTEST_DELAY),
    )
    scenarios = [load_scenario(name) for name in ("rejection", "acceptance")]
    solar = solar_figures(plant)
    return {
        "plant": plant.name,
        "regulates": design.held_name,
        "delay_s": FASTEST_DELAY * design.half_cycle_s,
        "kp": gains.proportional,
        "ki_per_s": gains.integral_per_s,
        "gain_margin_db": round(least.gain_db, 1),
        "phase_margin_deg": round(least.phase_deg, 1),
        "field_kp": field and field.gain,
        "field_ti_s": field and field.tracking_s,
        "floor_pct": _floor_pct(plant, FASTEST_DELAY),
        "reflex_floor_pct": _floor_pct(plant, REFLEX_DELAY),
        "warnings": cautions(plant) + step_warnings(solar),
        "solar": solar,
        "unknown": design.unknowns(),
        "assumed": assumed(plant),
        "margins_sound": least.are_sound,
        "better_gain_scale": None if least.are_sound else mending_scale(plant),
        "switching": None if plant.ballast.fine_w else _switching(plant),
        "motor": plant.motor and {n: s._asdict() for n, s in startings(plant, plant.motor).items()},
        "far_ends_v": far_ends_v(plant),
        "widened_trips": widened_trips(design),
        "expected": steps.expected(plant, plant.model, scenarios),
    }


def _floor_pct(plant: PlantFile, delay: int) -> float | None:
    if plant.design.regulates_voltage:
        return plant.design.regulation.floor_pct(STEP_PU, delay)
    return steps.floor_pct(plant.model, STEP_PU, delay)


def _switching(plant: PlantFile) -> dict[str, float]:
    """With no fine stage: the worst of some steady loads, spread over one step of the ballast."""
    step_pct, worst = 100 * plant.ballast.step_w / plant.rating.power_w, []
    for share in (0, 0.25, 0.5, 0.75):
        script = Scenario(duration_s=WATCH_S, start=Start(load_pct=30 + min(step_pct, 60) * share))
        trace: list[Truth] = []
        simulate(plant, ScenarioFile(script, None), observer=trace.append)
        on_voltage = plant.design.regulates_voltage
        held = [truth.voltage_v if on_voltage else truth.frequency_hz for truth in trace]
        changes = sum(a.duty != b.duty for a, b in pairwise(trace))
        worst.append((100 * (max(held) / min(held) - 1), changes / WATCH_S))
    band_pct, per_s = map(max, zip(*worst, strict=True))
    return {"band_pct": round(band_pct, 2), "per_s": round(per_s, 1)}


def _rows(plant: PlantFile, found: dict[str, Any]) -> list[tuple[str, str]]:
    """What an installer must act on, with the most urgent first."""
    rows = [("WARNING", warning) for warning in found["warnings"]]
    if widened := found["widened_trips"]:
        rows.append(("WIDE trips", f"[protection] moves the board's own to {', '.join(widened)}"))
    total_w, power_w = plant.ballast.total_w, plant.rating.power_w
    rows.append(
        ("Ballast", f"{watts(total_w)}, {total_w / power_w:.0%} of the rated {watts(power_w)}")
    )
    if plant.battery:
        rows.append(("Battery", battery_levels(plant)))
    if found["solar"]:
        rows.append(("Solar", solar_in_words(found["solar"])))
    for name, figures in found["expected"].items():
        verdict = "" if figures["passed"] else f". FAILS: see tailrace simulate --scenario {name}"
        rows.append((f"Expected on {name}", in_words(figures, found["regulates"]) + verdict))
    margins = f"phase {found['phase_margin_deg']:.0f}°, gain {found['gain_margin_db']:.1f} dB"
    if not found["margins_sound"] and _swings_against_cells(plant, found):
        margins += (
            ". The phase is that of a slow, small swing against the cells. It is left so, "
            "because a slower loop would hold the bus high after the BMS opens"
        )
    elif not found["margins_sound"]:
        remedy = "no gain_scale mends that. See: tailrace study modes"
        if scale := found["better_gain_scale"]:
            remedy = f"control.gain_scale = {scale:g} mends that"
        margins += f". LOW: aim for 45° and 9 dB; {remedy}"
    rows.append(("Margins", margins))
    if plant.motor:
        starts = {name: Starting(**each) for name, each in found["motor"].items()}
        rows.append(("Largest motor", motor_in_words(plant.motor, starts)))
    if ends := found["far_ends_v"]:
        words = (f"{volts:.0f} V on circuit {name}" for name, volts in ends.items())
        rows.append(("Far ends, at full load", ", ".join(words)))
    if found["unknown"]:
        remedy = (
            "The loop runs slowly enough for any usual set, until tailrace tune measures this one"
        )
        rows.append(("Not in the file", f"{', '.join(found['unknown'])}. {remedy}"))
    if switching := found["switching"]:
        words_of = "a band of {band_pct:g} %, at up to {per_s:g} switchings a second".format
        rows.append(("With no fine stage", words_of(**switching)))
    return rows


def _swings_against_cells(plant: PlantFile, found: dict[str, Any]) -> bool:
    has_bms = plant.battery and plant.battery.chemistry.has_bms
    return bool(has_bms and found["gain_margin_db"] >= 9)


def _details(found: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [
        ("Loop delay", f"{found['delay_s'] * 1000:.3g} ms on a fast link"),
        (f"Gains on {found['regulates']}", f"Kp {found['kp']:.3g}, Ki {found['ki_per_s']:.3g}/s"),
    ]
    if found["field_kp"]:
        rows.append(("AVR gains", f"Kp {found['field_kp']:.3g}, Ti {found['field_ti_s']:.3g} s"))
    if found["regulates"] == "frequency":
        floor = f"{found['reflex_floor_pct']:.2f} % of the rotor's speed"
        rows.append(("Physical floor", f"{floor}, for a step of {STEP_PU:.0%}"))
    for table, names in groupby(found["assumed"], lambda name: name.split(".")[0]):
        pairs = (f"{name.split('.')[1]} {_plain(found['assumed'][name])}" for name in names)
        rows.append((f"Taken for [{table}]", ", ".join(pairs)))
    return rows


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return f"trips at {value['trip']:g}"
    return f"{value:g}" if type(value) in (int, float) else str(value).lower()
