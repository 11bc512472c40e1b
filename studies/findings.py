"""What every study gives back: an answer in words, in numbers, as tables and as charts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import ArrayLike


class StudyError(Exception):
    """The question has no answer as it is put. The message names the cause and the remedy."""


class Table(NamedTuple):
    """A cell is text, a number to be rounded for people, or None for a dash."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]


class Line(NamedTuple):
    label: str
    x: ArrayLike
    y: ArrayLike
    style: str = "-"  # As matplotlib reads it.


class Chart(NamedTuple):
    x_label: str
    y_label: str
    lines: Sequence[Line]
    log_x: bool = False


@dataclass
class Findings:
    answer: str
    data: dict[str, Any]
    tables: list[Table]
    charts: list[Chart]
    warnings: list[str] = field(default_factory=list)
    passed: bool = True
    drawings: dict[str, str] = field(default_factory=dict)  # SVG by its title, for a page.

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"answer": self.answer, **self.data, "warnings": self.warnings}


def tabulate(title: str, records: Sequence[dict[str, Any]], **headings: str) -> Table:
    """A table of those keys of the records that have a heading."""
    rows = [[record[key] for key in headings] for record in records]
    return Table(title, list(headings.values()), rows)
