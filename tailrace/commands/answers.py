"""Asks a question on the terminal until the answer has one reading. None means "don't know"."""

import re
import sys
from collections.abc import Mapping, Sequence
from math import sqrt

import typer

from firmware_bridge.errors import InputError

# For each kind of quantity, its units and their sizes. The first is that of a bare number.
Units = Mapping[str, float]
_UNKNOWN = re.compile(r"(i )?(do ?n.?t|do not) know|dunno|unknown|not sure|no idea|\?+")
MOST_SPLIT_V = 260
_FIGURE = r"\d+(?:[., ]\d+)*|[.,]\d+"


def say(text: str) -> None:
    typer.echo(text, err=True)


def ask(question: str, default: object, optional: bool) -> str | None:
    """An `optional` question needs no answer from a script that was written before it was added."""
    shown = "don't know" if default is None else default
    typer.echo(f"{question} [{shown}]? ", nl=False, err=True)
    if not (line := sys.stdin.readline()) and not optional:
        raise InputError("the answers ended early, so nothing was written. Run it again.")
    if not sys.stdin.isatty():
        say(line.strip())
    answer = line.strip("\ufeff \t\r\n").lower().rstrip(".") or str(shown)
    return None if _UNKNOWN.fullmatch(answer) else answer


def choice(
    question: str, choices: Mapping[str, str], default: str | None, optional: bool = False
) -> str | None:
    """Each choice comes with the other words that mean it."""
    while answer := ask(f"{question} ({', '.join(choices)})", default, optional):
        if found := meant(answer, choices):
            return found
        say(f"Type one of {', '.join(choices)}, or don't know.")
    return None


def meant(answer: str, choices: Mapping[str, str]) -> str | None:
    words = set(re.findall(r"[a-z]+|\d+", answer))
    found = [name for name, others in choices.items() if words & {name, *others.split()}]
    found = found or [name for name in choices if name.startswith(answer)]
    denied = len(words) > 1 and words & {"not", "no", "without"} and found != ["no"]
    return found[0] if len(found) == 1 and not denied else None


def quantity(
    question: str,
    kinds: Sequence[tuple[Units, float, float]],
    default: float | None = None,
    optional: bool = False,
) -> tuple[int, float] | None:
    """Which of the `kinds` was given, and how much. Each has its units and its range."""
    while answer := ask(question, default, optional):
        given = re.fullmatch(rf"(?:about |~ ?)?({_FIGURE})\s*(\D\S*(?: \S+)*)?", answer)
        unit = (given and given[2]) or next(iter(kinds[0][0]))
        found = [
            (index, round(value * units[unit], 6))
            for index, (units, low, high) in enumerate(kinds)
            if given and unit in units
            for value in _readings(given[1])
            if low <= value * units[unit] <= high
        ]
        if len(found) == 1:
            return found[0]
        if found:
            say(f"That may be {found[0][1]:g} or {found[1][1]:g}. Type the one that you mean.")
        else:
            ranges = (f"from {low:g} to {high:g} {next(iter(u))}".strip() for u, low, high in kinds)
            say(f"Type a number {', or '.join(ranges)}, or don't know.")
    return None


def number(
    question: str,
    units: Units,
    limits: tuple[float, float],
    default: float | None = None,
    optional: bool = False,
) -> float | None:
    found = quantity(question, [(units, *limits)], default, optional)
    return found and plain(found[1])


def voltage(
    question: str, phases: int, default: float, may_split: bool
) -> tuple[float, bool] | None:
    """That between two phases or across a single one, and whether that one has a centre tap."""
    while answer := ask(question, default, False):
        given = re.fullmatch(r"(\d+(?:[.,]\d)?) ?v? ?(?:/ ?(\d+))? ?(?:v|vac|volts?)?", answer)
        figures = (
            [float(text.replace(",", ".")) for text in given.groups() if text] if given else [0]
        )
        low, high = min(figures), max(figures)
        is_star = abs(high / max(low, 1) / sqrt(3) - 1) < 0.05
        is_split = may_split and phases == 1 and high == 2 * low and high <= MOST_SPLIT_V
        volts = low if is_star and phases == 1 else high
        if (low == high or is_star or is_split) and 90 <= volts <= 1000:
            return plain(volts), is_split
        if low and high == 2 * low:
            say(f"It can be wired for {low:g} V or for {high:g} V. Type the one that you will use.")
        else:
            say("Type the one voltage that is used, from 90 to 1000 V, or don't know.")
    return None


def plain(value: float) -> float:
    return int(value) if value == int(value) else value


def _readings(text: str) -> list[float]:
    """1,200 has two."""
    grouped = re.fullmatch(r"[1-9]\d{0,2}([., ])\d{3}(\1\d{3})*", text)
    decimal = re.fullmatch(r"\d*[.,]?\d+", text)
    readings = [text.replace(",", ".")] * bool(decimal) + [re.sub(r"\D", "", text)] * bool(grouped)
    return list(map(float, readings))
