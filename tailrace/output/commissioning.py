"""The commissioning record's sections. Each is None unless its step was done on a plant."""

import sqlite3
from datetime import datetime
from html import escape
from operator import itemgetter
from statistics import median

from api.storage import measured
from commissioning.calibration import QUANTITIES, is_close
from firmware_bridge.nameplate import watts
from plant_file.tables import PlantFile
from studies.findings import Chart, Findings, Line, Table
from studies.parts.trials import trials
from tailrace.commands import probe
from tailrace.commands.tune import UNSEEN
from tailrace.files.record import Entry
from tailrace.output.findings import drawn, html_of
from tailrace.output.report import page, svg

STEPS_SHOWN, LEAST_MINUTES, LIKELY_OUTPUT = 5, 5, (0.2, 1.2)
SAFETY, LEFT_OUT = "Safety tests", "left_out"

# Each comes with what to do if it is missing.
Sections = dict[str, tuple[Findings | None, str]]


def when(time: float) -> str:
    return datetime.fromtimestamp(time).astimezone().strftime("%Y-%m-%d %H:%M %Z")


def wiring(entries: list[Entry]) -> Findings | None:
    if not (entries and (last := entries[-1]).found["running"]):
        return None
    table = Table("", ("", ""), probe.rows(last.found))
    answer = f"Checked at {when(last.time)}, on {last.link}."
    return Findings(answer, {}, [table], [], passed=not last.found["problems"])


def calibration(entries: list[Entry], file: PlantFile) -> Findings | None:
    if not entries:
        return None
    rows = [
        (when(entry.time), name, f"{error:+.2%}")
        for entry in entries
        for name, error in entry.found["errors"].items()
    ]
    written = {key: value for entry in entries for key, value in entry.found["board"].items()}
    warnings = [
        f"board.{key} was calibrated to {value:g}, and the file has been changed since."
        for key, value in written.items()
        if getattr(file.board, key) != value
    ]
    last = {name: error for entry in entries for name, error in entry.found["errors"].items()}
    if unconfirmed := [name for name, error in last.items() if not is_close(error)]:
        warnings.append(f"Not yet confirmed by a second calibration: {', '.join(unconfirmed)}.")
    table = Table("", ("When", "Reading", "The board was off by"), rows)
    answer = "The board was compared with a meter, and then corrected by these amounts."
    names = (QUANTITIES[key].name for key in ("voltage", "ballast_current", "consumer_current"))
    left_out = [name for name in names if name not in last]
    return Findings(answer, {LEFT_OUT: left_out}, [table], [], warnings, not warnings)


def tuning(entries: list[Entry]) -> Findings | None:
    if not entries:
        return None
    last = next((entry for entry in reversed(entries) if entry.found["written"]), entries[-1])
    found, charts = last.found, []
    if curves := found["curves"]:
        styles = {"Measured": "o", "Fitted": "-"}
        lines = [Line(name, curves["hertz"], curves[name], style) for name, style in styles.items()]
        charts.append(Chart("The ballast's swing, Hz", "The frequency's answer, dB", lines, True))
    rows = [row for row in found["rows"] if not row[0].startswith("Simulated")]
    unwritten = found["problem"] or "The result was not written into the plant file."
    unseen = [row[0] for row in rows if row[2].startswith(UNSEEN)]
    return Findings(
        f"Measured at {when(last.time)}, on {last.link}.",
        {LEFT_OUT: unseen},
        [Table("", ("", "In the file before", "Measured"), rows)],
        charts,
        [unwritten] * (not found["written"]),
        found["written"],
    )


def safety(entries: list[Entry], file: PlantFile) -> Findings | None:
    """The result of each test that has the latest date."""
    if not entries:
        return None
    days = sorted((entry.found for entry in entries), key=itemgetter("date"))
    last = {key: (day["date"], value) for day in days for key, value in day["results"].items()}
    rows, missing = [], []
    for trial in trials(file):
        if trial.key in last:
            rows.append((trial.name, last[trial.key][0], *trial.judged(last[trial.key][1])))
        else:
            missing.append(trial.name)
            rows.append((trial.name, "", "", "", "NOT DONE"))
    failed = [f"{row[0]} failed." for row in rows if row[-1] == "FAIL"]
    table = Table("", ("Test", "Date", "Result", "Limit", ""), rows)
    answer = "As typed in by the installer. Local rules may set stricter limits."
    return Findings(answer, {LEFT_OUT: missing}, [table], [], failed, not failed)


def water(entries: list[Entry]) -> Findings | None:
    if not entries:
        return None
    rows = [(when(entry.time), *row) for entry in entries for row in entry.found["rows"]]
    table = Table("", ("When", "", "In the file before", "Measured"), rows)
    return Findings(f"Measured on {entries[-1].link}.", {}, [table], [])


def output(connection: sqlite3.Connection, file: PlantFile) -> Findings | None:
    if not (rows := measured.output(connection, 10)):
        return None
    times, powers = zip(*rows, strict=True)
    usual_w, rated_w = median(powers), file.rating.power_w
    answer = (
        f"From {when(times[0])} to {when(times[-1])}, consumers were on for {len(rows) / 6:.0f} "
        f"minutes. They and the ballast took {watts(usual_w)} at the median, which is "
        f"{usual_w / rated_w:.0%} of the file's {watts(rated_w)}."
    )
    every = len(rows) // 2000 + 1
    hours = [(time - times[0]) / 3600 for time in times[::every]]
    chart = Chart("Hours", "Output, W", [Line("", hours, powers[::every], ".")])
    left_out = [f"a run of {LEAST_MINUTES} minutes"] * (len(rows) < 6 * LEAST_MINUTES)
    is_likely = LIKELY_OUTPUT[0] < usual_w / rated_w < LIKELY_OUTPUT[1]
    doubt = "That is far from the file. Correct rating.power_w, or give this plant's --data."
    return Findings(answer, {LEFT_OUT: left_out}, [], [chart], [doubt] * (not is_likely), is_likely)


def load_steps(connection: sqlite3.Connection, file: PlantFile) -> Findings | None:
    if not (steps := measured.load_steps(connection, file.rating.power_w, STEPS_SHOWN)):
        return None
    alternates = all(second["frequency_min"] for step in steps for second in step.seconds)
    quantities = [("frequency", "Hz")] * alternates + [("voltage", "V")]
    rows = [
        [
            when(step.time),
            " to ".join(watts(max(round(each), 0)) for each in (step.before_w, step.after_w)),
        ]
        + [_swing(step, name, unit) for name, unit in quantities]
        for step in steps
    ]
    first = steps[0]
    at = [second["time"] - first.time for second in first.seconds]
    charts = [
        Chart(
            "Seconds from the largest step",
            f"{name.capitalize()}, {unit}",
            [
                Line(label, at, [second[f"{name}_{end}"] for second in first.seconds], "o-")
                for label, end in (("Highest in each second", "max"), ("Lowest", "min"))
            ],
        )
        for name, unit in (*quantities, ("consumer", "W"))
    ]
    header = ["When", "Consumers", *(name.capitalize() for name, _ in quantities)]
    answer = "The largest in the history's last two days of running, as the board read them."
    if alternates:
        answer += (
            " For one cycle, the frequency at the terminals moves further than the rotor's speed."
        )
    return Findings(answer, {}, [Table("", header, rows)], charts)


def _swing(step: measured.Step, name: str, unit: str) -> str:
    """The lowest and the highest, and how far the further is from the value before the step."""
    low = min(second[f"{name}_min"] for second in step.seconds)
    high = max(second[f"{name}_max"] for second in step.seconds)
    before = (step.seconds[0][f"{name}_min"] + step.seconds[0][f"{name}_max"]) / 2
    return f"{low:.4g} to {high:.4g} {unit} ({max(high - before, before - low) / before:.1%})"


def state(section: Findings | None) -> str:
    if not section:
        return "NOT DONE"
    if not section.passed:
        return "done, with a PROBLEM"
    return "done IN PART" if section.data.get(LEFT_OUT) else "done"


def verdict(sections: Sections) -> str:
    """What could not be tuned or calibrated keeps its value, and does not stand in the way.

    The voltage does, because the trips and a battery's charge rest on it.
    """
    states = {step: state(section) for step, (section, _) in sections.items()}
    if failed := [step for step, said in states.items() if "PROBLEM" in said]:
        return f"NOT FIT FOR SERVICE. Mend and repeat: {', '.join(failed)}."
    open_steps = [
        step
        for step, said in states.items()
        if said == "NOT DONE" or (said != "done" and step not in ("Tuning", "Calibration"))
    ]
    calibrated = sections.get("Calibration", (None, ""))[0]
    if calibrated and QUANTITIES["voltage"].name in calibrated.data.get(LEFT_OUT, ()):
        open_steps.append("Calibration of the voltage")
    if open_steps:
        return f"NOT YET FIT FOR SERVICE. Still to do: {', '.join(open_steps)}."
    if partial := [step for step, said in states.items() if said != "done"]:
        return f"FIT FOR SERVICE. Done only in part: {', '.join(partial)}."
    return "FIT FOR SERVICE."


def as_page(name: str, text: str, sections: Sections) -> str:
    title = f"Commissioning record: {name}"
    overview = Table("", ("Step", ""), [(step, state(s)) for step, (s, _) in sections.items()])
    written = f"Written at {when(datetime.now().timestamp())}. {verdict(sections)}"
    parts = [f"<h1>{escape(title)}</h1>\n", html_of(Findings(written, {}, [overview], []))]
    for step, (section, remedy) in sections.items():
        parts.append(f"<h2>{escape(step)}</h2>\n")
        if not section:
            parts.append(f'<p class="FAIL">NOT DONE. {escape(remedy)}</p>\n')
        else:
            if left_out := section.data.get(LEFT_OUT):
                parts.append(f'<p class="FAIL">Left out: {escape(", ".join(left_out))}.</p>\n')
            parts += [html_of(section), svg(drawn(section.charts)) if section.charts else ""]
    parts.append(f"<h2>The plant file</h2>\n<pre>{escape(text)}</pre>\n")
    parts.append(f"<h2>Verdict</h2>\n<p><b>{escape(verdict(sections))}</b></p>\n")
    for blank in ("The site's address", "Serial numbers of the set and of the instruments"):
        parts.append(f"<p>{blank}:</p>\n<hr>\n")
    for signer in ("Installer", "Owner or operator"):
        parts.append(f"<p>{signer}: name, date and signature</p>\n<br><hr>\n")
    return page(title, "".join(parts))
