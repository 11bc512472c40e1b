"""`tailrace tune`"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firmware_bridge.errors import InputError, RunError
from firmware_bridge.nameplate import ShaftResponse, watts
from plant_file.tables import PlantFile
from simulator.scenarios.trial import in_words
from tailrace.commands.options import PLANT_HELP, Json, Seed, address_of, own_plant_file
from tailrace.files.plant import load_plant
from tailrace.files.record import keep
from tailrace.files.text import read_text
from tailrace.files.toml import MAX_BYTES, locate, presets
from tailrace.output.console import print_table, progress
from tailrace.output.files import rewrite_keeping_backup

if TYPE_CHECKING:
    from tailrace.commands.tuning import Tuning

UNSEEN = "not measured"


def tune(
    plant: Annotated[str, typer.Option(metavar="P", help=PLANT_HELP)],
    link: Annotated[str, typer.Option(metavar="URL", help="The board, or sim.")] = "sim",
    write: Annotated[
        bool, typer.Option("--write", help="Put the results in the plant file.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="F", help="Draw the response and its fit.")
    ] = None,
    as_json: Json = False,
    seed: Seed = 0,
) -> None:
    """Measure the inertia, the AVR, the drive and the stages, in small swings while regulating."""
    from tailrace.commands import tuning  # It brings in numpy and tomlkit.

    file, address, path = load_plant(plant), address_of(link), locate(plant, "plant")
    if write:
        own_plant_file(plant)
    if plot and file.design.regulates_voltage:
        raise InputError("--plot is for an alternator whose ballast holds the frequency. Drop it.")
    with (
        progress(tuning.USUAL_DURATION_S) as advance,
        tuning.experiment_on(file, address, seed, advance) as experiment,
    ):
        result = tuning.tuned(file, read_text(path, MAX_BYTES), path, experiment, address)
    written = write and not result.problem
    if written:
        rewrite_keeping_backup(path, result.text)
    if address and plant not in presets("plant"):
        found = {"rows": rows_of(file, result), "written": written, "problem": result.problem}
        keep(path, "tuning", link, found | {"curves": tuning.curves(file, result.trace)})
    if as_json:
        facts = {
            "duration_s": round(result.trace.duration_s, 1),
            "peak_pct": round(100 * result.trace.peak_pu, 2),
            "mismatch_pct": None if result.mismatch is None else round(100 * result.mismatch),
        }
        outcome = {"before": result.before, "after": result.after, "written": written}
        print(json.dumps(asdict(result.found) | facts | outcome))
    else:
        where, trace = (
            file.name if address else f"{file.name}, simulated from its file",
            result.trace,
        )
        title = f"{where}: {trace.duration_s:.0f} s of swings, within {trace.peak_pu:.1%}"
        print_table(title, ("", "In the file", "Measured"), rows_of(file, result))
        if written:
            print(f"Wrote {path}, and kept {path}.bak.")
        if not address:
            print("This was a rehearsal. Give --link to measure a real plant.")
        elif not (write or result.problem):
            print("Add --write to change the file.")
    if plot:
        tuning.plot(file, result.trace, plot)
    if result.problem:
        raise RunError(result.problem)


def rows_of(file: PlantFile, result: "Tuning") -> list[tuple[str, str, str]]:
    def power(measured_w: float | None) -> str:
        return UNSEEN if measured_w is None else watts(measured_w)

    found, response, rows = result.found, file.design.response, []
    if found.inertia_s and isinstance(response, ShaftResponse):
        reactance = f"{found.reactance_pu:.2g} pu" if found.reactance_pu else UNSEEN
        rows += [
            ("Inertia", f"{file.rating.inertia_s:g} s", f"{found.inertia_s:.3g} s"),
            ("Reactance, on power_w", f"{response.reactance_pu:.2g} pu", reactance),
        ]
    if file.avr.kind != "none":
        lag_s = file.avr.exciter_time_s
        measured = f"{found.avr['exciter_time_s']:.2g} s" if found.avr else UNSEEN
        rows.append(("The AVR's lag", "unknown" if lag_s is None else f"{lag_s:g} s", measured))
    if not file.design.regulates_voltage:
        drive, measured = file.drive, "stiff" if found.drive else UNSEEN
        if found.drive and "mode_hz" in found.drive:
            measured = (
                f"{found.drive['mode_hz']:.3g} Hz, damped by {found.drive['damping_pct']:.2g} %"
            )
        stated = f"{drive.mode_hz:g} Hz" if drive.mode_hz else drive.kind or "unknown"
        rows.append(("The drive's mode", stated, measured))
    rows += [
        ("The turbine's power", watts(file.rating.power_w), power(found.turbine_w)),
        ("Loop delay", "", f"{found.delay_s * 1000:.0f} ms"),
        ("Fine stage", watts(file.ballast.fine_w), power(found.fine_w)),
    ]
    for index, stage in enumerate(file.ballast.stages):
        rows.append((f"Stage {index + 1}", watts(stage.power_w), power(found.stages_w[index])))
    if any(row[2] == UNSEEN for row in rows):
        rows.append(("Why not all", "", _why_not(file, result)))
    if result.mismatch is not None:
        rows.append(("The last trial", "", f"{result.mismatch:.0%} from the model"))
    if result.before and result.after:
        before, after = (in_words(x, file.design.held_name) for x in (result.before, result.after))
        rows.append(("Simulated steps of 90 %", before, after))
    return rows


def _why_not(file: PlantFile, result: "Tuning") -> str:
    found, ballast = result.found, file.ballast
    if None not in (found.fine_w, *found.stages_w):
        return "The rest hardly shows in these swings, so it stays as it was."
    if max(sample.ballast_w for _, sample in result.trace.everything) < 0.05 * ballast.fine_w:
        return "The ballast's current is not measured. Check its sensor, and tune again."
    return (
        "At this load, the fine stage cannot make up for a stage more or less. Change the load by "
        f"about {watts((ballast.step_w or ballast.fine_w) / 2)}, and tune again."
    )
