"""The water hammer of a valve whose opening moves evenly. Heads are per unit until shown."""

from math import ceil
from typing import Any, NamedTuple

from firmware_bridge.waterworks import USUAL_RISE, Waterworks
from simulator.plant.water.penstock import Pipe
from studies.findings import Chart, Findings, Line, StudyError, Table

STEPS_PER_ECHO, MOST_STEPS, ECHOES_AFTER = 50, 6000, 4
# Water boils at this head, against the air's.
VAPOUR_M = -10.0
LONGEST_STROKE_S = 600


class Movement(NamedTuple):
    opening: float  # At its start.
    times_s: list[float]
    heads: list[float]


class Closer(NamedTuple):
    """What shuts the water."""

    name: str
    stroke_s: float
    is_flow_valve: bool


def moved(works: Waterworks, closer: Closer, start: float, end: float = 0.0) -> Movement:
    """A whole number of steps makes an echo, so that no wave is blunted."""
    echo_s, moving_s = works.echo_s, abs(end - start) * closer.stroke_s
    duration_s = moving_s + ECHOES_AFTER * echo_s
    dt_s = max(duration_s / MOST_STEPS, echo_s / STEPS_PER_ECHO)
    dt_s = echo_s / (echo_s // dt_s) if dt_s < echo_s else dt_s
    area = works.flow_at if closer.is_flow_valve else float
    pipe = Pipe(works)
    pipe.settle(area(start))
    times_s, heads = [0.0], [pipe.head]
    # The move ends exactly on a step, as that is where the peak of a quick one lies.
    steps = ceil(moving_s / dt_s - 1e-9)
    for left in range(steps - 1, steps - ceil(duration_s / dt_s), -1):
        pipe.advance(area(end + (start - end) * max(left, 0) * dt_s / moving_s), dt_s)
        times_s.append(times_s[-1] + dt_s)
        heads.append(pipe.head)
    return Movement(start, times_s, heads)


def worst(works: Waterworks, closer: Closer) -> Movement:
    """At a fixed rate, that is usually the closure that takes exactly one echo."""
    starts = {1.0, 0.75, 0.5, 0.25, min(works.echo_s / closer.stroke_s, 1.0)}
    return max((moved(works, closer, start) for start in starts), key=lambda m: max(m.heads))


def shortest_stroke_s(works: Waterworks, closer: Closer) -> float | None:
    """Zero if any will do, and None if none will."""

    def is_safe(stroke_s: float) -> bool:
        peak = max(worst(works, closer._replace(stroke_s=stroke_s)).heads)
        return peak <= works.static_head + works.allowed_rise

    low, high = works.echo_s / 2, float(LONGEST_STROKE_S)
    if is_safe(low) or not is_safe(high):
        return 0.0 if is_safe(low) else None
    while high > 1.005 * low:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if is_safe(middle) else (middle, high)
    return float(f"{high * 1.005:.3g}")


def closers(works: Waterworks) -> list[Closer]:
    turbine, valve = works.turbine, works.valve
    own = [Closer("The shut-off valve", turbine.valve_time_s, False)]
    own *= not works.has_only_its_flow_valve
    return own + ([Closer("The flow valve", valve.stroke_s, True)] if valve else [])


def study(works: Waterworks) -> Findings:
    head_m = works.turbine.head_m
    if not (works.penstock and head_m):
        raise StudyError(
            "a surge depends on the pipe. Add [penstock] with length_m, bore_mm and material, and "
            "head_m and flow_l_s under [turbine], in place of water_time_s"
        )
    limit_m = head_m * (works.static_head + works.allowed_rise)
    found: list[dict[str, Any]] = []
    lines, rows, warnings, end_s = [], [], [], 0.0
    for closer in closers(works):
        full, part = moved(works, closer, 1.0), worst(works, closer)
        lowest = min(*full.heads, *part.heads, *moved(works, closer, 0.0, 1.0).heads)
        figures: dict[str, Any] = {
            "stroke_s": closer.stroke_s,
            "peak_head_m": round(head_m * max(full.heads), 2),
            "worst_head_m": round(head_m * max(part.heads), 2),
            "worst_opening_pct": round(100 * part.opening, 1),
            "lowest_head_m": round(max(head_m * lowest, VAPOUR_M), 2),
            "shortest_stroke_s": shortest_stroke_s(works, closer),
        }
        found.append(figures)
        end_s = max(end_s, full.times_s[-1])
        rows.append([closer.name, *figures.values()])
        for movement in (full, part)[: 1 + (part.opening < 1)]:
            label = f"{closer.name}, from {movement.opening:.0%} open"
            lines.append(Line(label, movement.times_s, [head_m * h for h in movement.heads]))
        # A deflector makes no surge, so the figures are then those of a hand on the valve.
        if closer.is_flow_valve or works.turbine.shut_off in (None, "valve"):
            warnings += _dangers(closer, head_m * max(part.heads), limit_m, head_m * lowest)
    bears = f"{limit_m:.4g} m"
    if not works.stated_rating:
        bears += f", taken as {USUAL_RISE:.0%} over its static head, as the file gives no rating"
    first, safe_s = found[0], found[0]["shortest_stroke_s"]
    safe = "No stroke is" if safe_s is None else f"A stroke of {safe_s:g} s or more is"
    answer = (
        f"A closure from full flow in {first['stroke_s']:g} s raises the head from {head_m:g} to "
        f"{first['peak_head_m']:.4g} m, and one from part open to {first['worst_head_m']:.4g} m. "
        f"The pipe bears {bears}. {'Any stroke is' if safe_s == 0 else safe} safe."
    )
    if works.turbine.shut_off in ("deflector", "hand"):
        answer += " A trip does not move that valve, so this is how slowly to shut it by hand."
    lines.append(Line("The pipe's limit", (0, end_s), (limit_m, limit_m), "k--"))
    header = ("", "Stroke, s", "Peak, m", "Worst, m", "From, % open", "Lowest, m", "Safe stroke, s")
    data = first | {"limit_m": round(limit_m, 2), "water_time_s": round(works.water_time_s, 3)}
    data |= {"echo_s": round(works.echo_s, 3), "flow_valve": found[-1] if works.valve else None}
    table, chart = Table("The head at the valve", header, rows), Chart("Time, s", "Head, m", lines)
    return Findings(answer, data, [table], [chart], warnings, passed=not warnings)


def _dangers(closer: Closer, peak_m: float, limit_m: float, lowest_m: float) -> list[str]:
    found = []
    if peak_m > limit_m:
        found.append(f"{closer.name} can raise the head to {peak_m:.4g} m. Slow it down.")
    if lowest_m < VAPOUR_M:
        found.append(
            f"After {closer.name.lower()} has shut, the water boils and its column parts. Only "
            "the first peak is valid, and the next may be higher. Slow it down."
        )
    return found
