"""A log's times as seconds. What could mean two things is refused."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import cache
from itertools import pairwise, product
from statistics import median_low

from simulator.scenarios.scenario import LoadLog
from tailrace.files.cells import DAY_S, HOUR_S, TIME_UNITS, Cell, CellError, number, unit_of

DATE_WORDS = {"timestamp", "date", "datetime"}
# The years from 2001 to 2096, in milliseconds since 1970, and in a spreadsheet's days since 1900.
EPOCH_MS, SERIAL_DAYS = (1e12, 4e12), (20_000, 80_000)
# Clocks go forward on a Sunday night in one of these months, north or south of the equator.
SPRING_MONTHS, SUNDAY = (3, 4, 9, 10), 6

_DATES = [
    gap.join(order)
    for gap in "/.-"
    for year in ("%Y", "%y")
    for order in (("%d", "%m", year), ("%m", "%d", year))
] + ["%Y/%m/%d", "%Y-%m-%d", "%Y.%m.%d"]
_DATES += [
    gap.join(order)
    for gap in " -/"
    for month, year in product(("%b", "%B"), ("%Y", "%y"))
    for order in (("%d", month, year), (month, "%d", year))
]
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_CLOCK = re.compile(
    r"(?:^|[\sT,]+)(?P<hour>\d\d?)(?=:|\s*[ap]\.?m)(?::(?P<minute>\d\d?))?"
    r"(?::(?P<second>\d\d?(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_SPAN = re.compile(r"(.*?\d(?::\d\d|\s*[ap]m))\s*(?:[-–]|to)\s*(.*\d(?::\d\d|\s*[ap]m))", re.I)
_SET_FORMAT = 'load_log.time_format, such as "%d/%m/%Y %H:%M"'


def of_numbers(cells: list[Cell], mark: str, words: list[str], unit: str | None) -> list[float]:
    """They are seconds, unless the option, a cell or the heading's `words` name another unit."""
    values = [number(cell, mark) for cell in cells]
    if unit == "hhmm" or (not unit and "hhmm" in words):
        return _past_midnight([value // 100 * HOUR_S + value % 100 * 60 for value in values])
    size_s = next((TIME_UNITS[word] for word in (unit, *words) if word in TIME_UNITS), None)
    step = median_low([abs(b - a) for a, b in pairwise(values)] or [0])
    serial = SERIAL_DAYS[0] < values[0] < SERIAL_DAYS[1]
    if not unit and serial and DATE_WORDS & set(words):
        size_s = DAY_S
    elif not unit and not unit_of(cells[0].text):
        if size_s in (None, HOUR_S) and _may_be_clocks(values):
            raise CellError(
                f"line {cells[-1].line}: {cells[-1].text} may be a clock time or a count. "
                'Set load_log.time_unit to "hhmm", or to "s", "min" or "h".'
            )
        if not size_s and EPOCH_MS[0] < values[0] < EPOCH_MS[1]:
            size_s = 0.001
        elif not size_s and (serial or values[0] < 1) and _is_part_of_a_day(step):
            size_s = DAY_S
        elif not size_s and serial and step <= 1:
            raise CellError(
                f"line {cells[0].line}: {cells[0].text} may be a spreadsheet's date, or seconds. "
                'Set load_log.time_unit to "d" or "s".'
            )
    sizes = (TIME_UNITS.get(unit_of(cell.text)) or size_s or 1 for cell in cells)
    times = [round(value * size, 3) for value, size in zip(values, sizes, strict=True)]
    of_the_day = size_s == HOUR_S and max(values) <= 24 and step < 6
    return _past_midnight(times) if of_the_day else times


def _may_be_clocks(values: list[float]) -> bool:
    """As 1830 may be. A count soon gives itself away, by a figure such as 1860."""
    if max(values) < 100 or not all(v % 1 == 0 and v % 100 < 60 and v <= 2400 for v in values):
        return False
    steps = [b - a for a, b in pairwise(v // 100 * 60 + v % 100 for v in values)]
    return bool(steps) and 2 * steps.count(median_low(steps)) > len(steps)


def _is_part_of_a_day(step: float) -> bool:
    """A spreadsheet's step is no round number, until it is turned into seconds."""
    whole_s = step * DAY_S > 0.9 and abs(step * DAY_S - round(step * DAY_S)) < 0.06
    return whole_s and abs(step * 1e4 - round(step * 1e4)) > 0.01 and step < 1 / 20


def compact_format(text: str) -> str | None:
    """That of a date with nothing between its parts, such as 202603041830."""
    is_date = re.fullmatch(r"20[0-4]\d(0[1-9]|1[0-2])[0-3]\d\d*", text)
    return _COMPACT.get(len(text)) if is_date else None


def of_stamps(cells: Sequence[Cell], time_format: str | None) -> list[float]:
    """Dates and clock times, as seconds since 1970. A clock with no zone counts as UTC."""
    texts = [cell.text for cell in cells]
    readers = [_by_parts(date) for date in ("", *_DATES)]
    if time_format:
        date = re.split(r"[\sT,]*%[HI]", time_format)[0]
        readers = [_by_format(time_format), _by_parts(date)]
    readings, failed = [], cells[0]
    for reader in (*readers, _by_iso) if not time_format else readers:
        times: list[float] = []
        try:
            for text in texts:
                times.append(reader(text))
        except (ValueError, re.error):
            failed = max(failed, cells[len(times)])
        else:
            readings.append(times if max(times) > DAY_S else _past_midnight(times))
    if not readings:
        raise CellError(
            f"line {failed.line}: {failed.text[:40]!r} is not a time like the others. Correct the "
            f"row, or set {_SET_FORMAT}."
        )
    readings = [each for each in readings if not long_gaps(sorted(each))] or readings
    if not time_format and len({tuple(t - each[0] for t in each) for each in readings}) > 1:
        raise CellError(
            f"line {cells[0].line}: in {cells[0].text!r}, the day or the month may come first. "
            'Set load_log.time_format to match, as in "%d/%m/%Y %H:%M" or "%m/%d/%Y %H:%M".'
        )
    return readings[0]


def long_gaps(times: list[float]) -> list[int]:
    """The rows that follow a gap of over a day, and of over ten usual steps."""
    long_s = max(DAY_S, 10 * usual_step_s(times))
    return [row for row, (a, b) in enumerate(pairwise(times), 1) if b - a > long_s]


def starts(cells: list[Cell]) -> list[Cell]:
    """Of spans such as 18:00-19:00. What follows the dash in every row alike is a time zone."""
    spans = [_SPAN.fullmatch(cell.text) for cell in cells]
    if not all(spans):
        return cells
    firsts, ends = zip(*(span.groups() for span in spans if span), strict=True)
    joined = any(start.endswith(end) for end, start in zip(ends, firsts[1:], strict=False))
    is_zone = len(set(ends)) <= 2 and not (joined and len(set(ends)) == len(ends))
    if is_zone and len(firsts[0]) > len("00:00:00"):
        return cells
    return [Cell(cell.line, text) for cell, text in zip(cells, firsts, strict=True)]


def _by_parts(date_format: str) -> Callable[[str], float]:
    """A date, a clock time, or both. With no format there is no date."""

    @cache
    def midnight(text: str) -> float:
        if not (text or date_format):
            return 0.0
        plain = re.sub(r"\s+", " ", text.replace(",", " ").replace("Sept ", "Sep ")).strip()
        return _stamp(datetime.strptime(plain, date_format))

    def read(text: str) -> float:
        if not (clock := _CLOCK.search(text)):
            return midnight(text or "?")
        hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
        if clock["half"] and hour <= 12:
            hour = hour % 12 + 12 * (clock["half"].lower() == "p")
        time_s = hour * HOUR_S + minute * 60 + float((clock["second"] or "0").replace(",", "."))
        if time_s > DAY_S or minute > 59:
            raise ValueError(text)
        if zone := re.search(r"([-+])(\d\d):?(\d\d)?", clock["zone"] or ""):
            time_s -= int(zone[1] + "1") * (int(zone[2]) * HOUR_S + int(zone[3] or 0) * 60)
        return midnight(text[: clock.start()]) + time_s

    return read


def _by_format(time_format: str) -> Callable[[str], float]:
    width = 4 * (time_format == "%H%M")  # Or 130 would be 13:00.

    def read(text: str) -> float:
        moment = datetime.strptime(text.zfill(width), time_format)
        return _stamp(moment.replace(year=1970) if moment.year == 1900 else moment)

    return read


def _by_iso(text: str) -> float:
    return _stamp(datetime.fromisoformat(text))


def _stamp(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _past_midnight(times: list[float]) -> list[float]:
    """A clock with no date that falls by over half a day has passed midnight."""
    result = times[:1]
    for time_s in times[1:]:
        result.append(time_s + DAY_S * round((result[-1] - time_s) / DAY_S))
    return result


def is_wall_clock(text: str) -> bool:
    """Whether it is a clock time with no zone, and so may change with the season."""
    clock = _CLOCK.search(text)
    return bool(clock and not clock["zone"]) or bool(compact_format(text))


def usual_step_s(times: list[float]) -> float:
    return median_low([b - a for a, b in pairwise(times) if b > a] or [0])


def straightened(
    times: list[float], cells: list[Cell], options: LoadLog, warnings: list[str]
) -> list[float]:
    """A wall clock's times, oldest first, without the jumps that are no passing of time."""
    step_s, result, shift_s = usual_step_s(times), times[:1], 0
    if times[0] % DAY_S == 0 and times[1:2] == [times[0] + DAY_S + step_s]:
        result[0] += DAY_S  # As below.
    for time_s, cell in zip(times[1:], cells[1:], strict=True):
        gap_s = time_s + shift_s - result[-1]
        if time_s % DAY_S == 0 and -DAY_S < gap_s < -DAY_S / 2:  # Stamped on the day that ends.
            time_s += DAY_S
        elif options.clock_changes and (change_s := _clock_change_s(time_s, gap_s, step_s)):
            shift_s, way = shift_s - change_s, "forward" if change_s > 0 else "back"
            warnings.append(
                f"on line {cell.line}, the clock is taken to go {way} "
                "by an hour. If it did not, set load_log.clock_changes to false."
            )
        result.append(time_s + shift_s)
    return result


def _clock_change_s(time_s: float, gap_s: float, step_s: float) -> int:
    if (time_s + HOUR_S) % DAY_S > 5 * HOUR_S or not 0 < step_s <= HOUR_S:
        return 0
    if abs(gap_s + HOUR_S - step_s) < step_s / 2:
        return -HOUR_S
    day = datetime.fromtimestamp(max(time_s, 0), UTC)
    in_spring = day.month in SPRING_MONTHS and day.weekday() == SUNDAY
    return HOUR_S * (in_spring and abs(gap_s - HOUR_S - step_s) < step_s / 2)
