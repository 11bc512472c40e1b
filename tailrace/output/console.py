"""The terminal. Users' text is printed as it is, never read as markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Column, Table

from simulator.scenarios.figures import Check
from simulator.scenarios.trial import Result


def console(*, stderr: bool = False) -> Console:
    return Console(markup=False, highlight=False, emoji=False, stderr=stderr)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(
        *(Column(name, overflow="fold") for name in header),
        box=box.SIMPLE_HEAD,
        show_header=any(header),
    )
    for row in rows:
        table.add_row(*row)
    console().print(title, style="bold", soft_wrap=True)
    console().print(table)


def measured(check: Check) -> str:
    return "never" if check.measured is None else f"{check.measured:.3g} {check.unit}".strip()


def check_rows(result: Result) -> list[tuple[str, str, str, str]]:
    return [
        (c.name, measured(c), f"{c.limit:g} {c.unit}".strip(), "pass" if c.passed else "FAIL")
        for c in result.verdict.checks
    ]


def headline(result: Result) -> str:
    trips = f" (tripped: {', '.join(result.verdict.trips)})" if result.verdict.trips else ""
    return f"{result.plant}, {result.scenario}: {'PASSED' if result.passed else 'FAILED'}{trips}"


def quality_lines(result: Result) -> list[str]:
    """What a meter at the terminals would show, beyond the figures that are judged."""
    verdict, lines = result.verdict, []
    if verdict.terminal_frequency:
        peak_pct = verdict.terminal_frequency.peak_deviation_pct
        lines.append(f"At the terminals, one cycle's frequency deviates by up to {peak_pct:.2f} %.")
    if verdict.thd_pct is not None:
        lines.append(f"The steady voltage has up to {verdict.thd_pct:.1f} % of harmonics (THD).")
    if verdict.unbalance_pct is not None:
        lines.append(f"Its unbalance is up to {verdict.unbalance_pct:.1f} %.")
    if verdict.flicker_pst is not None:
        lines.append(
            f"Ten minutes like this would give a flicker, Pst, of {verdict.flicker_pst:.2f}."
        )
    if torques := verdict.drive_torque_pu:
        lines.append(
            f"The drive carries from {torques[0]:.2f} to {torques[1]:.2f} times its rated torque."
        )
    if water := result.water:
        texts = (
            "The head at the valve rises to {:.1f} m.",
            "The forebay falls to {:.2f} m.",
            "The pipe draws air for {:.0f} s.",
            "The flow valve starts {} times.",
        )
        lines += [text.format(x) for text, x in zip(texts, water, strict=True) if x is not None]
    if tie := result.tie:
        lines += [f"The tie closed at {time_s:.1f} s." for time_s in tie.joined_at_s]
        lines.append(
            f"It sent {tie.sent_kwh:.3f} kWh over the tie, and received {tie.received_kwh:.3f}. "
            f"At the end, the plants are {'joined' if tie.joined else 'apart'}."
        )
    return lines


def alarm_lines(result: Result) -> list[str]:
    lines = [
        text if code == "law" else f"Alarm: {text}. {result.advice.get(code, '')}"
        for code, text in result.alarms.items()
    ]
    return lines + [
        f"Beside. {line}" for line in (result.beside and alarm_lines(result.beside)) or ()
    ]


def print_verdict(result: Result) -> None:
    print_table(headline(result), ("Check", "Measured", "Limit", "Verdict"), check_rows(result))
    for line in quality_lines(result):
        console().print(line, soft_wrap=True)
    for line in alarm_lines(result):
        console().print(line, soft_wrap=True)


def print_summary(results: list[Result]) -> None:
    rows = []
    for result in results:
        held = getattr(result.verdict, result.held)
        missed = ", ".join(check.name for check in result.verdict.checks if not check.passed)
        rows.append(
            (
                result.scenario,
                f"{held.peak_deviation_pct:.2f} % of {result.held}",
                f"FAIL: {missed}" if missed else "pass",
            )
        )
    title = f"{results[0].plant}: {sum(r.passed for r in results)} of {len(results)} passed"
    print_table(title, ("Scenario", "Peak deviation", "Verdict"), rows)
    print_law_failures(results)


def print_law_failures(results: Iterable[Result]) -> None:
    for failure in dict.fromkeys(filter(None, (result.alarms.get("law") for result in results))):
        console().print(failure, soft_wrap=True)


@contextmanager
def progress(total_s: float) -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal's standard error. Call it with a label and each stretch of time done."""
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    terminal, unshown_s = console(stderr=True), 0.0
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=terminal, transient=True, disable=not terminal.is_terminal
    ) as bar:
        task = bar.add_task("", total=total_s)

        def advance(label: str, duration_s: float) -> None:
            nonlocal unshown_s
            unshown_s += duration_s
            if unshown_s >= 0.5:
                bar.update(task, description=label, advance=unshown_s)
                unshown_s = 0.0

        yield advance
