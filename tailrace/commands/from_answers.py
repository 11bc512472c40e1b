"""`tailrace init --ask`: the file's text, and a summary of what it says and what it misses."""

import textwrap

import tomlkit

from firmware_bridge.nameplate import watts
from plant_file.assumptions import battery_levels
from plant_file.cautions import cautions
from plant_file.tables import PlantFile
from studies.linear.stability import margins, mending_scale
from studies.sizing.misses import misses
from studies.sizing.motor import motor_in_words, startings
from studies.sizing.owner import drafted, with_capacitors
from tailrace.commands.answers import say
from tailrace.commands.interview import Interview
from tailrace.files.scenario import fitting_presets
from tailrace.files.toml import validate

Rows = list[tuple[str, str]]
_KINDS = {
    "alternator": "An alternator",
    "fixed_field": "An alternator with no AVR",
    "induction": "A motor with capacitors",
    "battery": "A battery charger",
}


def from_answers() -> tuple[str, Rows]:
    interview = Interview()
    draft = drafted(known := interview.known())
    file = validate(PlantFile, draft.tables, "your answers")
    if file.generator.kind == "induction":
        with_capacitors(file, draft)
        file = validate(PlantFile, draft.tables, "your answers")
    if not margins(file).are_sound and (scale := mending_scale(file)):
        draft.tables["control"] = {"gain_scale": scale}
        file = validate(PlantFile, draft.tables, "your answers")
    ballast = f"a fine stage of {watts(file.ballast.fine_w)}"
    if stages := file.ballast.stages:
        ballast += f", and {len(stages)} switched stages of {watts(stages[0].power_w)}"
    if file.rating.is_split:
        ballast += f", each at {file.rating.voltage_v:g} V {file.rating.across}"
    kept = [("To do", text) for text in (f"Buy the ballast: {ballast}.", *draft.to_do)]
    if assumed := [*interview.assumed, *draft.assumed]:
        kept.append(("Assumed", f"{'; '.join(assumed)}."))
    say("Simulating the plant...")
    scripts = [s for s in fitting_presets(file) if known.motor_w != 0 or s.name != "motor-start"]
    missed = misses(file, scripts)
    kept += [(f"Misses {name}", why) for name, why in missed.items()]
    if file.motor:
        kept.append(
            ("Largest motor", f"{motor_in_words(file.motor, startings(file, file.motor))}.")
        )
    lines = [line for label, text in kept for line in textwrap.wrap(f"{label}: {text}", 96)]
    origin = "These notes are from your answers, before the plant was measured or tuned."
    heading = "".join(f"# {line}\n" for line in (origin, *lines))
    summary = [
        *_understood(file),
        *interview.read,
        *kept,
        *(("Warning", f"{text}.") for text in cautions(file)),
    ]
    if not missed:
        summary.append(("Simulated", "It passes every scenario."))
    return heading + tomlkit.dumps({"version": 1} | draft.tables), summary


def _understood(file: PlantFile) -> Rows:
    rating = file.rating
    rows = [("Plant", f"{_KINDS[file.design.kind]}, with {watts(rating.power_w)} for consumers.")]
    if file.battery:
        size = f"{file.battery.nominal_v:g} V and {file.battery.capacity_ah:g} Ah"
        rows.append(("Battery", f"{size}. {battery_levels(file)}."))
    else:
        phases = "One phase" if rating.phases == 1 else "Three phases"
        output = f"{rating.voltage_v:g} V {rating.across}, {rating.frequency_hz:g} Hz"
        output += f", {rating.rpm:g} rpm"
        rating_va = getattr(file.generator, "rating_va", None)
        rows.append(
            ("Generator", f"{phases} of {output}{f', {rating_va:g} VA' if rating_va else ''}.")
        )
        rows.append(
            (
                "Drive",
                f"{file.drive.kind or 'not known'}. H is estimated at {rating.inertia_s:g} s.",
            )
        )
    return [*rows, ("Circuits", str(len(file.circuits)))]
