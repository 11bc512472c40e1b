"""A study's findings on the terminal, and in a file with charts."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from studies.findings import Chart, Findings, Table
from tailrace.output.console import console, print_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_LEGEND = 12


def cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return "–" if value is None else value
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value + 0:.5g}"


def _rows(table: Table) -> list[list[str]]:
    return [[cell(value) for value in row] for row in table.rows]


def print_findings(findings: Findings) -> None:
    for table in findings.tables:
        print_table(table.title, table.header, _rows(table))
    console().print(findings.answer, style="bold", soft_wrap=True)
    for warning in findings.warnings:
        console().print(f"Warning: {warning}", soft_wrap=True)


def plot(path: Path, title: str, findings: Findings) -> None:
    from matplotlib import rc_context  # Slow to import.

    from tailrace.output import report

    with rc_context({"text.parse_math": False}):
        figure = drawn(findings.charts) if findings.charts else None
        report.save(path, figure, title, html_of(findings))


def drawn(charts: Sequence[Chart]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 0.5 + 3 * len(charts)), layout="constrained")
    for axes, chart in zip(figure.subplots(len(charts), squeeze=False)[:, 0], charts, strict=True):
        lines = [axes.plot(line.x, line.y, line.style, linewidth=1.3)[0] for line in chart.lines]
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.3)
        if chart.log_x:
            axes.set_xscale("log", nonpositive="mask")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        if 1 < len(lines) <= MAX_LEGEND:
            axes.legend(lines, [line.label for line in chart.lines], fontsize="small")
    return figure


def html_of(findings: Findings) -> str:
    def row(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in cells)}</tr>\n"

    parts = [f"<p>{escape(findings.answer)}</p>\n"]
    parts += [f'<p class="FAIL">Warning: {escape(text)}</p>\n' for text in findings.warnings]
    for title, drawing in findings.drawings.items():
        parts.append(f"<h2>{escape(title)}</h2>\n{drawing}\n")
    for table in findings.tables:
        head = f"<thead>{row(list(table.header), 'th')}</thead>" * any(table.header)
        body = head + "".join(row(cells, "td") for cells in _rows(table))
        parts += [
            f"<h2>{escape(table.title)}</h2>\n" * bool(table.title),
            f"<table>\n{body}</table>\n",
        ]
    return "".join(parts)
