"""A month with known outages, as a history from before version 3 would have stored it."""

from datetime import UTC, datetime
from itertools import pairwise
from random import Random

from api.storage import events, telemetry
from api.storage.database import CIRCUITS, SUMS
from firmware_bridge.messages import Measurement

START = int(datetime(2027, 4, 1, tzinfo=UTC).timestamp())
DAY_S, DAYS, POWER_W = 86400, 30, 24000
# Each one's start and length in seconds, and the event that comes with it.
OUTAGES = (
    (2 * DAY_S + 4021, 5417, "trip", "over_frequency"),
    (9 * DAY_S + 50_003, 23, "trip", "sensor"),
    (14 * DAY_S + 30_011, 6 * 3600 + 7, "order", "stop"),
    (25 * DAY_S + 80_047, 9 * 3600, "trip", "heatsink"),
)
# The host is off for part of the last outage, and once while the board runs alone.
HOST_OFF = ((26 * DAY_S, 3 * 3600), (20 * DAY_S, 7200))
SHED = (19 * 3600 + 13, 4000)  # The third circuit, each evening.


def _within(time, *spans):
    return any(start <= time < start + length for start, length, *_ in spans)


def written(connection, step_s):
    """In rows of `step_s` and longer. Returns the truth, in joules, watts and seconds."""
    random, truth = Random(1), dict.fromkeys(("consumed", "dumped", "peak", "served", "third"), 0)
    edges = {at + k * length for at, length, *_ in (*OUTAGES, *HOST_OFF) for k in (0, 1)}
    edges |= {day * DAY_S + SHED[0] + k * SHED[1] for day in range(DAYS) for k in (0, 1)}
    edges = sorted(edges | set(range(0, DAYS * DAY_S + 1, step_s)))
    loads_w = [random.uniform(3000, 21000) for _ in range(DAYS * 24)]
    for time, end in pairwise(edges):
        if _within(time, *HOST_OFF):
            continue
        circuits = 0 if _within(time, *OUTAGES) else 3 if _within(time % DAY_S, SHED) else 7
        load_w, length = loads_w[time // 3600] * bool(circuits), end - time
        readings = (50, 230, load_w, POWER_W - load_w) if circuits else (0, 0, 0, 0)
        sample = Measurement(0, *readings, circuits=circuits, no_crossings=not circuits)
        row = telemetry.summarise([(1.0, 0.5, sample)], 3)
        row |= {name: row[name] * length for name in (*SUMS, *CIRCUITS[:3])}
        telemetry.add_row(connection, START + time, row, finest=step_s)
        truth["consumed"] += load_w * length
        truth["dumped"] += readings[3] * length
        truth["peak"] = max(truth["peak"], load_w)
        truth["served"] += length * bool(circuits)
        truth["third"] += length * (circuits == 3)
    shed = [(day * DAY_S + SHED[0], 0, "warning", "shed") for day in range(DAYS)]
    for at, _, kind, code in sorted([*OUTAGES, *shed]):
        events.add(
            connection, events.Event(time=START + at - 1, kind=kind, code=code, message=code)
        )
    query = "UPDATE counters SET value = ? WHERE name = 'outages_from'"
    connection.execute(query, (START + DAYS * DAY_S,))
    return truth
