"""A log of demand over time, as meters, loggers and spreadsheets save it."""

import csv
import logging
import re
from itertools import groupby, pairwise
from math import inf
from operator import itemgetter
from pathlib import Path

from firmware_bridge.errors import InputError
from simulator.scenarios.scenario import LoadLog
from simulator.scenarios.scenario_file import Demand
from tailrace.files import columns, energy, times, workbook
from tailrace.files.cells import (
    DAY_S,
    HOUR_S,
    POWER_UNITS,
    Cell,
    CellError,
    decimal_mark,
    is_gap,
    is_number,
    number,
    unit_of,
)
from tailrace.files.columns import words_of
from tailrace.files.energy import Values
from tailrace.files.table import MAX_TITLE_ROWS, Row, read_table
from tailrace.files.text import read_text

MAX_BYTES = 20_000_000
_PREFIXES = {"k": 1e3, "M": 1e6}
_TOTAL = re.compile(r"\W*(grand\W+)?(total|sum|average|mean|max|min)", re.IGNORECASE)
# A meter at no load reads a little either side of zero.
_NOISE_SHARE = 0.02
_SAMPLED_ROWS = 2000
_AS_TOTAL = " as a running total"

Series = list[tuple[float, float]]


def read_load_log(path: Path, options: LoadLog, longest_s: float = inf) -> Demand:
    if path.suffix.lower() in workbook.SUFFIXES:
        text = workbook.read_workbook(path, MAX_BYTES, options.sheet)
    else:
        remedy = "Keep a few days of it, or export it with longer steps."
        text = read_text(path, MAX_BYTES, options.encoding, remedy)
    _check_span(path, _sampled_span_s(text, options), longest_s)
    try:
        log = _Log(text, options)
        demand = log.demand(path)
    except (CellError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    for warning in dict.fromkeys(log.warnings):
        logging.getLogger("tailrace").warning("%s: %s", path, warning)
    _check_span(path, demand.rows[-1][0], longest_s)
    return demand


def _check_span(path: Path, span_s: float, longest_s: float) -> None:
    if span_s > longest_s:
        raise InputError(
            f"{path}: spans {span_s / DAY_S:.0f} days, and a scenario lasts at most "
            f"{longest_s / DAY_S:.0f}. Set duration_s, or check the time column."
        )


def _sampled_span_s(text: str, options: LoadLog) -> float:
    """A large log takes long to read, and a few of its rows tell its span."""
    lines = text.splitlines()
    if len(lines) < 2 * _SAMPLED_ROWS:
        return 0
    thinned = lines[MAX_TITLE_ROWS :: len(lines) // _SAMPLED_ROWS]
    try:
        return _Log("\n".join(lines[:MAX_TITLE_ROWS] + thinned), options).span_s()
    except (CellError, csv.Error):
        return 0  # The whole log names the fault better.


class _Log:
    def __init__(self, text: str, options: LoadLog) -> None:
        self._options, self.warnings = options, list[str]()
        self._delimiter, self._header, rows = read_table(text, options)
        self._timing = columns.of_time(self._header, rows[0][1], options.time_column)
        self._loads = columns.of_power(self._header, options.power_column, self._timing)
        self._rows = self._whole(rows)
        self._kinds: set[str] = set()
        self._read_as = ""

    def span_s(self) -> float:
        """At least. Only the first rows need to follow each other."""
        options, stamps = self._options, [self._stamp(row) for row in self._rows]
        if options.time_format or not is_number(stamps[0].text):
            at = times.of_stamps(stamps, options.time_format)
            return max(at) - min(at) - HOUR_S if min(at) > DAY_S else 0
        if times.compact_format(stamps[0].text):
            return 0
        mark = options.decimal or decimal_mark(stamps, self._delimiter)
        words, head = words_of(self._header[self._timing[0]]), stamps[: MAX_TITLE_ROWS // 2]
        first_s, *_, later_s = times.of_numbers(head, mark, words, options.time_unit)
        first, later, last = (number(cell, mark) for cell in (head[0], head[-1], stamps[-1]))
        return 0.99 * abs((last - first) * (later_s - first_s) / ((later - first) or inf))

    def demand(self, path: Path) -> Demand:
        taken = [*self._timing, *self._loads]
        self._leave_out_unused()
        meters = columns.by_meter(self._header, self._rows, taken, self._options.meters)
        parts = [series for rows in meters.values() for series in self._read(rows)]
        if len(self._kinds) > 1:
            raise CellError("per cent and watts cannot be added. Check load_log.power_column.")
        source = " + ".join(repr(self._header[column] or "load") for column in self._loads)
        if self._options.meters:
            source += f" of {columns.listed(list(meters), ' + ')}"
        is_total = self._read_as == _AS_TOTAL
        return Demand(
            path,
            _added(parts, self._options.export),
            self._kinds.pop(),
            source + self._read_as,
            is_total,
        )

    def _leave_out_unused(self) -> None:
        """A meter with more channels than the site has phases writes words in the spare ones."""
        used = [i for i in self._loads if not all(is_gap(cells[i]) for _, cells in self._rows)]
        if used and not self._options.power_column:
            for unused in sorted({*self._loads} - {*used}):
                self.warnings.append(f"{self._header[unused]!r} holds no numbers, and is left out.")
            self._loads = used

    def _whole(self, rows: list[Row]) -> list[Row]:
        """Each as wide as the header, and with no closing row of totals."""
        width = len(self._header)
        for line, cells in rows:
            if len(cells) > width:
                raise CellError(
                    f"line {line} has {len(cells)} values under {width} headings. "
                    "If it has decimal commas, separate the columns with semicolons."
                )
            cells += [""] * (width - len(cells))
        while len(rows) > 1 and (is_gap(last := self._stamp(rows[-1]).text) or _TOTAL.match(last)):
            rows.pop()
        return rows

    def _stamp(self, row: Row) -> Cell:
        *date, clock = (row[1][column] for column in self._timing)
        return Cell(row[0], " ".join([*date, f"{clock}:00" if date and clock.isdigit() else clock]))

    def _read(self, rows: list[Row]) -> list[Series]:
        """One meter's power in each of the load's columns."""
        options, stamps = self._options, times.starts([self._stamp(row) for row in rows])
        loads = [self._cells(rows, column) for column in self._loads]
        time_format = options.time_format
        if not (time_format or options.time_unit):
            time_format = times.compact_format(stamps[0].text)
        numeric = any(is_number(cell.text) for cell in stamps[:2]) and not time_format
        figures = [cell for cells in (*loads, stamps * numeric) for cell in cells]
        mark = options.decimal or decimal_mark(figures, self._delimiter)
        if numeric:
            words = words_of(self._header[self._timing[0]])
            at = times.of_numbers(stamps, mark, words, options.time_unit)
        else:
            at = times.of_stamps(stamps, time_format)
        if sum((a > b) - (a < b) for a, b in pairwise(at)) > 0:
            at, stamps, loads = at[::-1], stamps[::-1], [cells[::-1] for cells in loads]
        if 2 * len(set(at)) > len(at) and times.is_wall_clock(stamps[0].text):
            at = times.straightened(at, stamps, options, self.warnings)
        for (earlier, later), cell in zip(pairwise(at), stamps[1:], strict=True):
            if later < earlier:
                raise CellError(
                    f"time goes backwards on line {cell.line}. Correct or remove that row. "
                    "If another meter's rows begin there, set load_log.meters."
                )
        if after := times.long_gaps(at):
            self.warnings.append(
                f"over a day is missing before line {stamps[after[0]].line}"
                f"{f' and {len(after) - 1} more' * (len(after) > 1)}. The last value holds there. "
                "If the day and the month are swapped, correct load_log.time_format."
            )
        if gaps := [cell for cells in loads for cell in cells if is_gap(cell.text)]:
            self.warnings.append(
                f"{len(gaps)} {'reading is' if len(gaps) == 1 else 'readings are'} missing, from "
                f"line {min(gaps).line} on. The last value holds there."
            )
        named = zip(self._loads, loads, strict=True)
        parts = [self._powers(self._header[column], at, cells, mark) for column, cells in named]
        totals = [sum(each) for each in zip(*parts, strict=True)]
        least, cell = min(zip(totals, loads[0], strict=True))
        if least < -_NOISE_SHARE * max(totals) and not self._options.export:
            raise CellError(
                f"line {cell.line}: the load {cell.text} is negative. Check its sign. If an "
                "inverter feeds the lines, set load_log.export = true."
            )
        return [list(zip(at, powers, strict=True)) for powers in parts]

    def _cells(self, rows: list[Row], column: int) -> list[Cell]:
        """With its unit, where that has a column of its own."""
        unit = columns.of_units(self._header)
        return [
            Cell(line, cells[column] + ("" if unit is None else cells[unit]) * bool(cells[column]))
            for line, cells in rows
        ]

    def _powers(self, heading: str, at: list[float], cells: list[Cell], mark: str) -> list[float]:
        kind, values = _values(heading, cells, mark, self._options)
        self._kinds.add(kind.removesuffix("h"))
        values = self._one_for_each_time(at, values, cells)
        if kind != "Wh":
            return _held(values)
        if not times.usual_step_s(at):
            raise CellError("energy needs two rows or more, to tell the interval. Add some.")
        stated = self._options.energy
        if stated == "interval" or not (
            stated or energy.is_total(heading, set(words_of(heading)), values, self.warnings)
        ):
            self._read_as = " as each interval's energy"
            return _held(energy.of_intervals(at, values))
        powers, falls = energy.of_total(at, values)
        self._read_as = _AS_TOTAL
        if falls:
            self.warnings.append(
                f"the total falls on line {cells[falls[0]].line}"
                f"{f' and {len(falls) - 1} more' * (len(falls) > 1)}. The last power holds there."
            )
        return _held(powers)

    def _one_for_each_time(self, at: list[float], values: Values, cells: list[Cell]) -> Values:
        """Two rows at one time may draw a step: the old value, and then the new one."""
        how, result = self._options.same_time, list[float | None]()
        for _, group in groupby(zip(at, values, cells, strict=True), itemgetter(0)):
            rows = list(group)
            known = [value for _, value, _ in rows if value is not None]
            is_step = len(known) == 2 and result[-1:] == known[:1]
            if len(set(known)) > 1 and not (how or is_step):
                raise CellError(
                    f"lines {rows[0][2].line} and {rows[1][2].line} give two loads for one time. "
                    'Set load_log.same_time to "add", "mean" or "last", or choose among '
                    "several meters with load_log.meters."
                )
            value = known[-1] if known else None
            if known and how in ("add", "mean"):
                value = sum(known) / (len(known) if how == "mean" else 1)
            result += [value] * len(rows)
        return result


def _values(heading: str, cells: list[Cell], mark: str, options: LoadLog) -> tuple[str, Values]:
    """Their kind, and each in that. A unit in a cell goes before the option's and the heading's."""
    stated = next((POWER_UNITS[w] for w in reversed(words_of(heading)) if w in POWER_UNITS), None)
    own = [POWER_UNITS.get(unit_of(cell.text)) for cell in cells]
    written = set(filter(None, own))
    usual = options.power_unit or stated or (min(written) if len(written) == 1 else None)
    kinds, values = set(), list[float | None]()
    for cell, unit in zip(cells, own, strict=True):
        if is_gap(cell.text):
            values.append(None)
            continue
        if unit_of(cell.text) and not unit:
            raise CellError(f"line {cell.line}: {cell.text[:40]!r} is no load. Check the column.")
        if not (unit := unit or usual):
            raise CellError(
                f"{f'column {heading!r}' if heading else 'the load'} does not give its unit. "
                'Set load_log.power_unit to "W", "kW", "MW", "%", "Wh", "kWh" or "MWh".'
            )
        kinds.add(unit.lstrip("kM"))
        values.append(number(cell, mark) * _PREFIXES.get(unit[0], 1))
    if len(kinds) != 1:
        problem = "mixes power, energy or per cent" if kinds else "holds no numbers"
        raise CellError(f"column {heading!r} {problem}. Check load_log.power_column.")
    return kinds.pop(), values


def _held(values: Values) -> list[float]:
    """A gap holds the last value, or at the start takes the first."""
    last = next((value for value in values if value is not None), None)
    if last is None:
        raise CellError("its running total never rises. Check load_log.energy.")
    return [last := last if value is None else value for value in values]


def _added(parts: list[Series], export: bool) -> Series:
    """Their sum at each of their times, which count from the first."""
    now = [part[0][1] for part in parts]
    changes = sorted((t, i, value) for i, part in enumerate(parts) for t, value in part)
    total = {}
    for time_s, index, value in changes:
        now[index] = value
        total[time_s - changes[0][0]] = sum(now) if export else max(sum(now), 0.0)
    return list(total.items())
