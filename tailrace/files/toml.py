"""Finds and reads TOML files, and explains what is wrong with them."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from firmware_bridge.errors import InputError
from plant_file.nameplate_keys import ALTERNATIVES
from tailrace.files.text import read_text

# `config` sits beside this package, in a checkout and once installed.
PRESETS = Path(__file__).parents[2] / "config"
MAX_BYTES = 1_000_000
MAX_PROBLEMS = 10

Model = TypeVar("Model", bound=BaseModel)

_UNIT = re.compile(
    r"(.+?)_(kg_?m2|[km]?(?:w|va|v|a|ah|wh|hz)|[mun]?[sfh]|min|hp|pu|pct|[km]?ohms?|rpm|c)"
)
_HINTS = (
    (r"=\s*[-+]?\d+,\d", "Write numbers with a decimal point and no commas."),
    (r"[“”‘’„]", 'Use plain quotes ("), not typographic ones.'),
    (r"[\xa0\u200b\u202f]", "It holds an invisible special space. Type the line again."),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-z%]", "Write the number alone: the key gives the unit."),
    (r'=\s*"[^"]*\\', "Write a path with / in place of \\."),
    (r"=\s*[A-Za-z]", "Put text in quotes, and write true and false in lower case."),
)


def presets(kind: str) -> list[str]:
    return sorted(path.stem for path in (PRESETS / f"{kind}s").glob("*.toml"))


def locate(name: str | Path, kind: str) -> Path:
    """A preset's file, or else the user's. `kind` is "plant" or "scenario"."""
    known = presets(kind)
    if name in known:
        return PRESETS / f"{kind}s" / f"{name}.toml"
    try:
        if name and Path(name).exists():
            return Path(name)
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path.") from None
    raise InputError(
        f"{name}: no such {kind} file or preset.{suggestion(str(name), known)} "
        f"The presets are {', '.join(known)}."
    )


def suggestion(word: str, known: Sequence[str]) -> str:
    without_unit = [name for name in known if name.rpartition("_")[0] == word.lower()]
    close = without_unit or get_close_matches(word.lower(), known, 1)
    return f" Did you mean {close[0]!r}?" if close else ""


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply. Check its brackets.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.rstrip("\n").split("\n")[int(place[1]) - 1 if place else -1 :] or [""]
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line[0])), "")
        raise InputError(
            f"{path}: is not valid TOML: {error}: {line[0].strip()[:80]!r}. {hint}".rstrip()
        ) from None


def read_named(path: Path) -> dict[str, Any]:
    """A file without a `name` key goes by its file name."""
    return {"name": "".join(filter(str.isprintable, path.stem))[:80]} | read_toml(path)


def validate(model: type[Model], data: dict[str, Any], path: Path | str) -> Model:
    version = data.get("version", 1)
    if isinstance(version, int) and version > 1:
        raise InputError(f"{path}: has format version {version}. Upgrade Tailrace to read it.")
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the cause.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = [f"{path}: {_explain(model, problem)}" for problem in problems[:MAX_PROBLEMS]]
        raise InputError("\n".join(lines)) from None


def _explain(model: type[BaseModel], problem: ErrorDetails) -> str:
    kind, place = problem["type"], problem["loc"]
    tables = list(_tables(model, ""))
    tags = {tag for _, table in tables for tag in _tags(table)}
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}"
        for part in place
        if part not in tags or (part is place[-1] and kind == "extra_forbidden")
    ).lstrip(".")
    if kind == "extra_forbidden":
        return f"unknown key {key!r}.{_remedy(tables, key, set(place) & tags)}"
    if kind == "missing" and key == "ballast":
        return "[ballast] is missing. `tailrace study sizing --plant FILE` says what to fit."
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "value_error":
        reason = problem["msg"].removeprefix("Value error, ")
        return f"{key + ': ' if key else ''}{reason}{'' if reason.endswith('?') else '.'}"
    if kind.startswith("union_tag"):
        return f"{key}.model must be one of {', '.join(map(repr, sorted(tags)))}."
    wanted = {
        "string_pattern_mismatch": "should be one line of printable text",
        "model_type": "should be a table",
        "list_type": f"should be a list. For a list of tables, write [[{key}]]",
    }.get(kind, re.sub(r"^(Input|String|List) ", "", problem["msg"]))
    value = repr(problem["input"])[:60]
    quoted = kind in ("float_type", "int_type", "bool_type") and isinstance(problem["input"], str)
    return f"{key} is {value}, but {wanted}{', with no quotes' if quoted else ''}."


def _remedy(tables: list[tuple[str, type[BaseModel]]], key: str, tags: set[int | str]) -> str:
    parent, _, word = re.sub(r"\[\d+\]", "", key).rpartition(".")
    known = [
        name
        for where, table in tables
        if where == parent and tags <= set(_tags(table) or tags)
        for name in table.model_fields
    ]
    homes = [where for where, table in tables if word in table.model_fields and where != parent]
    if homes:
        return f" It belongs {f'under [{homes[0]}]' if homes[0] else 'above the first table'}."
    known += ALTERNATIVES.get(parent, {})
    stem, unit = _stem_and_unit(word.lower())
    alike = [name for name in known if not unit or _stem_and_unit(name)[1] == unit]
    if unit and (others := [n for n in known if _stem_and_unit(n)[0] == stem and n not in alike]):
        return f" There is {' and '.join(others)}, in another unit, so convert the value too."
    return suggestion(word, alike) or f" The keys here are {', '.join(known)}."


def _stem_and_unit(key: str) -> tuple[str, str]:
    found = _UNIT.fullmatch(key)
    return (found[1], found[2]) if found else (key, "")


def _tables(annotation: Any, where: str) -> Iterator[tuple[str, type[BaseModel]]]:
    """Every table that may stand in a file, with its dotted place."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield where, annotation
        for name, entry in annotation.model_fields.items():
            yield from _tables(entry.annotation, f"{where}.{name}".lstrip("."))
    for argument in get_args(annotation):
        yield from _tables(argument, where)


def _tags(table: type[BaseModel]) -> tuple[str, ...]:
    """The value of `model` that selects this kind of table, if it is one of several kinds."""
    entry = table.model_fields.get("model")
    return get_args(entry.annotation) if entry else ()
