"""Finds the time, the load and the meters among a log's columns, or asks which they are."""

import re

from tailrace.files.cells import POWER_UNITS, CellError
from tailrace.files.table import Row
from tailrace.files.times import DATE_WORDS

MOST_LISTED = 10
_HOUR = r"h(?:ours?|rs?|s)?"
_UNIT = re.compile(
    r"(?<![a-z])(?:(?P<prefix>kilo|mega|k|m)[\W_]*)?w(?:atts?)?"
    rf"(?:(?P<energy>[\W_]*{_HOUR})(?P<rate>(?:\s*/\s*|[\W_]per[\W_]){_HOUR})?)?(?![a-z])"
)
_TIME_WORDS = {"time", "t", "seconds", "elapsed", *DATE_WORDS}
_DEMAND_WORDS = {"consumer", "consumers", "consumption", "load", "demand"}
_ENERGY_WORDS = {"energy", "wh", "kwh", "mwh"}
_POWER_WORDS = {"power", "p", *POWER_UNITS} - _ENERGY_WORDS
# These head a power that is not what the consumers take on average.
_OTHER_WORDS = {"returned", "export", "exported", "reactive", "apparent", "factor", "peak"}
_OTHER_WORDS |= {"max", "maximum", "min", "minimum", "dump", "dumped", "ballast", "diversion"}
_OTHER_UNITS = {"v", "volts", "voltage", "amps", "current", "hz", "va", "kva", "var", "kvar"}
_SUPPLY_WORDS = {"generator", "gen", "generated", "generation", "turbine", "produced", "production"}
_METER_WORDS = {"meter", "device", "channel", "sensor", "circuit", "feeder", "phase", "entity"}
_PHASES = (["l1", "l2", "l3"], ["a", "b", "c"], ["1", "2", "3"], ["r", "s", "t"], ["l1", "l2"])


def words_of(heading: str) -> list[str]:
    """A unit is one word, also as `k Wh`, `kilowatt-hours` or `kWh/h`."""
    return re.findall(r"[^\W_]+|%", _UNIT.sub(_symbol, heading.lower()))


def _symbol(unit: re.Match[str]) -> str:
    return f"{(unit['prefix'] or '')[:1]}w{'h' * bool(unit['energy'] and not unit['rate'])}"


def _named(header: list[str], name: str, key: str) -> int:
    """A name may leave out the unit, which may be in a row of its own."""
    wanted, found = words_of(name), [words_of(heading) for heading in header]
    matches = [i for i, words in enumerate(found) if words == wanted] or [
        i for i, words in enumerate(found) if words[:-1] == wanted and words[-1] in POWER_UNITS
    ]
    if len(matches) != 1:
        raise CellError(f"load_log.{key} is {name!r}, which must name one of {header}.")
    return matches[0]


def of_time(header: list[str], first: list[str], name: str | None) -> list[int]:
    """One column, or a date's and a clock's."""
    if name:
        return [_named(header, name, "time_column")]
    words = [words_of(heading) for heading in header]
    for clock in (["time"], ["hour"]):
        if ["date"] in words and clock in words:
            return [words.index(["date"]), words.index(clock)]
    found = [i for i, heading in enumerate(words) if _TIME_WORDS & set(heading)]
    if len(found) != 1:
        found = [i for i, cell in enumerate(first) if re.search(r"\d:\d\d", cell)] or found
    if len(found) == 1 or (len(header) == 2 and not found):
        return found or [0]
    raise CellError(f"which of {header} is the time? Set load_log.time_column.")


def of_units(header: list[str]) -> int | None:
    return next((i for i, name in enumerate(header) if name.lower() in ("unit", "units")), None)


def of_power(header: list[str], names: str | list[str] | None, taken: list[int]) -> list[int]:
    """Those to add up. A meter's power goes before its energy, which is coarser."""
    if names:
        listed = [names] if isinstance(names, str) else names
        return sorted({_named(header, name, "power_column") for name in listed})
    words = {
        i: words_of(re.sub(r"\d+\W*min", "", heading, flags=re.IGNORECASE))
        for i, heading in enumerate(header)
        if i not in (*taken, of_units(header)) and not (len(header) > 2 and _names_meters(heading))
    }
    rest = {i: set(each) for i, each in words.items() if not _is_other(set(each))}
    named = {i for i, each in rest.items() if each & _DEMAND_WORDS}
    found = (
        [i for i in sorted(named) if rest[i] <= _DEMAND_WORDS | _POWER_WORDS]
        or [i for i, each in rest.items() if i in named or each & _POWER_WORDS]
        or [i for i, each in rest.items() if each & _ENERGY_WORDS]
        or list(rest)
    )
    if len(found) == 1 or _are_phases([words[i] for i in found]):
        if rest[found[0]] & _SUPPLY_WORDS and found[0] not in named:
            raise CellError(
                f"{header[found[0]]!r} looks like the generator's power. On a plant with a load "
                "controller, that includes the ballast. If it is the consumers' demand alone, "
                "name it in load_log.power_column."
            )
        return found
    raise CellError(
        f"which of {header} is the load? Set load_log.power_column to one, or to a list to add up."
    )


def _is_other(words: set[str]) -> bool:
    return bool(words & _OTHER_WORDS or (words & _OTHER_UNITS and not words & POWER_UNITS.keys()))


def _are_phases(headings: list[list[str]]) -> bool:
    """Whether they differ in nothing but the name of a phase."""
    if len({len(words) for words in headings}) != 1:
        return False
    differing = [sorted(place) for place in zip(*headings, strict=True) if len(set(place)) > 1]
    return len(differing) == 1 and differing[0] in _PHASES


def _names_meters(heading: str) -> bool:
    words = set(words_of(heading)) - {"id", "name", "no", "number", "serial"}
    return bool(words) and words <= _METER_WORDS


def listed(meters: list[str], between: str) -> str:
    shown = between.join(map(repr, meters[:MOST_LISTED]))
    return shown + f"{between}... ({len(meters)} in all)" * (len(meters) > MOST_LISTED)


def by_meter(
    header: list[str], rows: list[Row], taken: list[int], wanted: str | list[str] | None
) -> dict[str, list[Row]]:
    """The rows of each meter that is `wanted`, whichever column names them."""
    names = [wanted] if isinstance(wanted, str) else wanted or []
    for column in (i for i in range(len(header)) if i not in taken):
        if not (names or _names_meters(header[column])):
            continue
        found: dict[str, list[Row]] = {}
        for row in rows:
            found.setdefault(row[1][column], []).append(row)
        if names and found.keys() >= set(names):
            return {name: found[name] for name in names}
        if wanted == "all" and _names_meters(header[column]):
            return found
        if not names and 1 < len(found) < len(rows):
            raise CellError(
                f"column {header[column]!r} names several meters: {listed(list(found), ', ')}. "
                'Set load_log.meters to one, to a list to add up, or to "all".'
            )
    if wanted == "all":
        raise CellError('no heading names meters. Head their column "meter", or list them.')
    if names:
        raise CellError(f"no column holds all of {names}. Check load_log.meters.")
    return {"": rows}
