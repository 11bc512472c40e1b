"""The size of a year's history, and the time of each chart's query."""

import tempfile
import time
from datetime import UTC
from pathlib import Path
from random import Random

from api.storage import events, monthly, queries, telemetry
from api.storage.database import Database
from api.storage.telemetry import DAY_S, TIERS
from benchmarks.support import met, plant, table
from firmware_bridge.messages import Measurement

SPANS = {
    "a minute": 60,
    "an hour": 3600,
    "a day": DAY_S,
    "a week": 7 * DAY_S,
    "a year": 365 * DAY_S,
}


def fill(folder: Path, days: int) -> Database:
    """What this many days leave behind, up to now. Rows that would be pruned are never written."""
    database, random, now = Database(folder), Random(0), int(time.time())
    kinds = []
    for _ in range(1000):
        load_w = random.uniform(3000, 21000)
        readings = [random.gauss(*spread) for spread in ((50, 0.01), (230, 1), (load_w, 50))]
        sample = Measurement(0, *readings, 24000 - readings[2], circuits=7, heatsink_c=45.3)
        kinds.append(telemetry.summarise([(1.001, 0.4, sample)], 3))
    with database.using() as connection:
        moment = now - days * DAY_S
        while moment < now:
            step = min(step for step, kept_s in TIERS.items() if now - moment <= kept_s)
            row = {
                name: value * step if name in (*telemetry.SUMS, *telemetry.CIRCUITS) else value
                for name, value in random.choice(kinds).items()
            }
            telemetry.add_row(connection, moment, row, finest=step)
            moment += step
        for number in range(events.MAX_EVENTS * days // 365):
            moment = now - days * DAY_S + number * 315
            message = "switched off for lack of power: Circuit 3"
            events.add(
                connection, events.Event(time=moment, kind="warning", code="shed", message=message)
            )
    database.commit()
    return database


def slowest_ms(database: Database, query, *arguments) -> float:
    """With JSON, on a fresh connection each time."""
    times = []
    for _ in range(3):
        database.close()
        started = time.perf_counter()
        with database.using() as connection:
            found = query(connection, *arguments)
        for part in found if isinstance(found, list) else [found]:
            part.model_dump_json()
        times.append(1000 * (time.perf_counter() - started))
    return max(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        database, now = fill(Path(folder), 365), time.time()
        times = {
            f"Chart of {name}": slowest_ms(database, queries.history, now - span_s, now, 600)
            for name, span_s in SPANS.items()
        }
        spans_s = [60 * 1.3**power for power in range(51)]
        times["The slowest of 51 spans"] = max(
            slowest_ms(database, queries.history, now - span_s, now, 600) for span_s in spans_s
        )
        times["Energy of 365 days"] = slowest_ms(database, queries.days, now, 365, 0)
        design = plant("village").design
        times["Quality of a week"] = slowest_ms(database, queries.quality, now - 7 * DAY_S, design)
        times["The last 200 events"] = slowest_ms(database, events.newest, 0, now, 200)
        month = time.strftime("%Y-%m", time.gmtime(now - 25 * DAY_S))
        times["A month's report"] = slowest_ms(database, monthly.report, design, month, UTC, now)
        database.close()
        size_mb = sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6
    rows = [
        (name, f"{time_ms:.0f} ms", met(time_ms < (1000 if "report" in name else 200)))
        for name, time_ms in times.items()
    ]
    rows.insert(0, ("Size", f"{size_mb:.0f} MB", met(size_mb < 500)))
    table("A year of history", ("", "Measured", "500 MB, 200 ms"), rows)


if __name__ == "__main__":
    main()
