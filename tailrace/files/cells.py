"""Numbers in a spreadsheet's cells. What could mean two things is refused."""

import re
from collections.abc import Sequence
from math import isfinite
from typing import NamedTuple

DAY_S, HOUR_S = 86_400, 3600
POWER_UNITS = {unit.lower(): unit for unit in ("W", "kW", "MW", "Wh", "kWh", "MWh", "%")} | {
    "wh/h": "W",
    "kwh/h": "kW",
    "mwh/h": "MW",
    "watt": "W",
    "watts": "W",
    "kilowatts": "kW",
    "pct": "%",
    "percent": "%",
}
TIME_UNITS = {
    word: size_s
    for size_s, words in (
        (0.001, "ms millis milliseconds"),
        (1, "s sec secs second seconds"),
        (60, "min mins minute minutes"),
        (HOUR_S, "h hr hrs hour hours"),
        (DAY_S, "d day days"),
    )
    for word in words.split()
}

_SPACES = str.maketrans({"\u2212": "-"} | dict.fromkeys(" '\u2019\xa0\u202f"))
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_UNIT = re.compile(rf"(?<=[\d.])({'|'.join(POWER_UNITS | TIME_UNITS)})$", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")


class CellError(Exception):
    pass


class Cell(NamedTuple):
    line: int
    text: str


def _bare(text: str) -> str:
    text = text.translate(_SPACES)
    return text if text[-1:].isdigit() else _UNIT.sub("", text)


def unit_of(text: str) -> str:
    found = None if text[-1:].isdigit() else _UNIT.search(text.translate(_SPACES))
    return found[1].lower() if found else ""


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(_bare(text)))


def is_gap(text: str) -> bool:
    """A blank, a word or a spreadsheet's error. A figure that is mistyped is none."""
    return text.startswith("#") or not any(map(str.isdigit, text))


def decimal_mark(cells: Sequence[Cell], delimiter: str) -> str:
    """A value such as 1,5 or 1.234,5 settles it. 1,234 alone does not."""
    doubtful = None
    for cell in cells:
        text = _bare(cell.text)
        marks = re.findall(r"[.,]", text)
        if not (marks and is_number(text)):
            continue
        if not _GROUPED.fullmatch(text):
            return str(marks[-1])
        if len(marks) > 1:
            return "." if marks[0] == "," else ","
        if (delimiter, marks[0]) != (",", "."):
            doubtful = doubtful or cell
    if doubtful:
        raise CellError(
            f"line {doubtful.line}: {doubtful.text} may be a decimal or thousands. "
            'Set load_log.decimal to "." or ",".'
        )
    return "."


def number(cell: Cell, mark: str) -> float:
    whole, _, fraction = _bare(cell.text).partition(mark)
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"[.,]", "", whole)
    try:
        value = float(f"{whole}.{fraction}" if fraction or "." in whole else whole)
    except ValueError:
        value = float("nan")
    if not isfinite(value):
        raise CellError(
            f"line {cell.line}: {cell.text[:40]!r} is not a number with {mark!r} as its decimal "
            "mark. Correct or remove the row."
        )
    return value
