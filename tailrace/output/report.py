"""A self-contained HTML report with plots."""

import io
from collections.abc import Sequence
from html import escape
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from firmware_bridge.errors import InputError
from simulator.plant.plant import Truth
from simulator.scenarios.trial import Result
from tailrace.output.console import alarm_lines, check_rows, headline, quality_lines
from tailrace.output.files import replacing
from tailrace.output.waves import WorstStep

MAX_POINTS = 4000

Series = tuple[str, Sequence[float], Sequence[float]]
Panel = tuple[str, Sequence[Series]]

_STYLE = """
body { font: 16px/1.4 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse } svg { width: 100%; height: auto }
th, td { text-align: left; padding: .25rem 1.5rem .25rem 0; border-bottom: 1px solid #ddd }
.FAIL { color: #b00020; font-weight: bold } pre { white-space: pre-wrap }
@media print { body { font-size: 10pt; margin: 0 } tr, svg { break-inside: avoid }
  h2 { break-after: avoid } svg { max-height: 22cm } }
"""


class Trace:
    """A run's half-cycles, thinned to a bounded number in a way that keeps every peak."""

    QUANTITIES = ("frequency_hz", "terminal_hz", "voltage_v", "consumer_w", "ballast_w")

    def __init__(self, duration_s: float) -> None:
        self._width_s = 2 * duration_s / MAX_POINTS
        self._bucket: list[Truth] = []
        self._points: dict[str, list[tuple[float, float]]] = {name: [] for name in self.QUANTITIES}
        self.worst_step = WorstStep()

    def add(self, truth: Truth) -> None:
        if truth.waves:
            self.worst_step.add(truth)
        if self._bucket and truth.time_s - self._bucket[0].time_s >= self._width_s:
            self._flush()
        self._bucket.append(truth)

    def series(self, label: str, name: str) -> Series:
        self._flush()
        points = self._points[name]
        return label, [time_s for time_s, _ in points], [value for _, value in points]

    def _flush(self) -> None:
        for name, points in self._points.items():
            ranked = sorted((getattr(truth, name), truth.time_s) for truth in self._bucket)
            points += sorted({(time_s, value) for value, time_s in ranked[:1] + ranked[-1:]})
        self._bucket = []


def draw(panels: Sequence[Panel], x_label: str = "Time, s") -> Figure:
    """Panels stacked over one shared axis."""
    figure = Figure(figsize=(9, 2.4 * len(panels)), layout="constrained")
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (y_label, lines) in zip(all_axes, panels, strict=True):
        for label, x, y in lines:
            axes.plot(x, y, label=label.replace("$", r"\$"), linewidth=1.2)
        axes.set_ylabel(y_label)
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.3)
        if len(lines) > 1:
            axes.legend(loc="best")
    all_axes[-1].set_xlabel(x_label)
    return figure


def svg(figure: Figure) -> str:
    """The same figure always gives the same bytes."""
    buffer = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": "tailrace"}):
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(buffer, format="svg", metadata=metadata)
    text = buffer.getvalue()
    return text[text.index("<svg") :]


def page(title: str, body: str) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n{body}</html>\n"
    )


def save(path: Path, figure: Figure | None, title: str, body: str = "") -> None:
    """In the format that the file's ending names. Only HTML shows `body`."""
    kind = path.suffix.lower().lstrip(".")
    if not figure and kind != "html":
        raise InputError(f"{path}: this page has only tables. End its name in .html.")
    if kind not in ("html", "png", "svg", "pdf"):
        raise InputError(f"{path}: cannot be drawn. End its name in .html, .png, .svg or .pdf.")
    with replacing(path) as file:
        if not figure or kind == "html":
            file.write(
                page(title, f"<h1>{escape(title)}</h1>\n{body}{svg(figure) if figure else ''}")
            )
        else:
            figure.suptitle(title, parse_math=False, wrap=True)
            figure.savefig(file.buffer, format=kind)


def section(result: Result, description: str, trace: Trace) -> str:
    """One scenario's verdict and plots."""
    powers = [trace.series("Consumers", "consumer_w"), trace.series("Ballast", "ballast_w")]
    panels: list[Panel] = [("Voltage, V", [trace.series("", "voltage_v")]), ("Power, W", powers)]
    if result.verdict.frequency:
        speeds = [trace.series("Terminals", "terminal_hz"), trace.series("Rotor", "frequency_hz")]
        panels.insert(0, ("Frequency, Hz", speeds))
    rows = "".join(
        f'<tr class="{row[-1]}"><td>{"</td><td>".join(map(escape, row))}</td></tr>\n'
        for row in check_rows(result)
    )
    alarms = "".join(f"<p>{escape(line)}</p>\n" for line in alarm_lines(result))
    return (
        f"<h1>{escape(headline(result))}</h1>\n"
        f"<p>{escape(description)} Simulated, with seed {result.seed}.</p>\n"
        "<table>\n<tr><th>Check</th><th>Measured</th><th>Limit</th><th>Verdict</th></tr>\n"
        f"{rows}</table>\n{alarms}{_quality(result)}{svg(draw(panels))}{_waves(result, trace)}"
    )


def _quality(result: Result) -> str:
    return "".join(f"<p>{escape(line)}</p>\n" for line in quality_lines(result))


def _waves(result: Result, trace: Trace) -> str:
    if panels := trace.worst_step.panels():
        figure = draw(panels, "Time from the step's half-cycle, ms")
        return f"<h2>The waves around the worst step</h2>\n{svg(figure)}"
    if result.verdict.frequency:
        return "<p>The averaged model has no waves, harmonics or unbalance. --firmware has.</p>\n"
    return ""
