"""history.sqlite: its schema, and what happens when the disk or the file fails."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from api.storage.files import set_aside
from api.storage.state import NewerFormatError
from firmware_bridge.nameplate import MAX_CIRCUITS

VERSION = 3
RETRY_S = 5.0
# A roll-up adds the columns of the first kind, and keeps the extremes of the others.
# A `_sum` is an integral over time, and a `served_` value counts only with consumers on.
SUMS = (
    "seconds",
    "turning_s",
    "served_s",
    "frequency_sum",
    "voltage_sum",
    "consumer_sum",
    "ballast_sum",
    "duty_sum",
    "served_frequency_sum",
    "served_voltage_sum",
)
RANGES = ("frequency", "voltage", "consumer", "ballast", "heatsink", "served_frequency")
# Version 2 added these, for a board that watches all three phases.
PHASE_RANGES = ("voltage_b", "voltage_c", "ballast_b", "ballast_c", "bearing", "winding")
_FIRST, _ADDED = (
    [f"{name}_{end}" for name in names for end in ("min", "max")]
    for names in (RANGES, PHASE_RANGES)
)
# It also added the seconds for which each circuit had power, and an event's values.
CIRCUITS = tuple(f"circuit_{number}_s" for number in range(1, MAX_CIRCUITS + 1))
# Version 3 added these.
WATER = ("level_min", "level_max", "valve_min", "valve_max")
TIE = ("sent_sum", "received_sum")
COLUMNS = (*SUMS, *_FIRST, *_ADDED, *CIRCUITS, *WATER, *TIE)

_FIRST_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS telemetry (
    step INTEGER, time INTEGER, {" REAL, ".join([*SUMS, *_FIRST])} REAL, PRIMARY KEY (step, time)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS events (
    id INTEGER PRIMARY KEY, time REAL, kind TEXT, code TEXT, message TEXT, who TEXT
);
CREATE INDEX IF NOT EXISTS events_by_time ON events (time);
CREATE TABLE IF NOT EXISTS counters (name TEXT PRIMARY KEY, value REAL);
"""
# What takes each version to the next. An empty file has version 0.
_UPGRADES = (
    _FIRST_SCHEMA,
    "".join(f"ALTER TABLE telemetry ADD {name} REAL;" for name in (*_ADDED, *CIRCUITS))
    + 'ALTER TABLE events ADD "values" TEXT;',
    "".join(f"ALTER TABLE telemetry ADD {name} REAL;" for name in (*WATER, *TIE))
    + """
    CREATE TABLE outages (
        start REAL PRIMARY KEY, end REAL, is_open INTEGER, unrecorded_s REAL, causes TEXT
    );
    INSERT INTO counters SELECT 'outages_from', coalesce(max(time) + 1, 0) FROM telemetry;
    """,
)


class StoreError(Exception):
    """The history is out of order for now."""


class Database:
    """One connection, so that queries see what is not yet committed."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "history.sqlite"
        self.problem: str | None = None
        self.loss: str | None = None  # News of records that are gone.
        self._was_there = os.path.isfile(self.path)  # noqa: PTH113
        self._connection: sqlite3.Connection | None = None
        self._lock = threading.RLock()
        self._retry_at = 0.0

    @contextmanager
    def using(self, patience_s: float = -1) -> Iterator[sqlite3.Connection]:
        """Raises StoreError, and loses what was not committed.

        `patience_s` limits the wait for another user, which is otherwise endless.
        """
        if not self._lock.acquire(timeout=patience_s):
            raise StoreError(f"{self.path.name} does not answer")
        try:
            if not self._connection and time.monotonic() < self._retry_at:
                raise StoreError(self.problem)
            try:
                yield self._connection or self._open()
            except (sqlite3.Error, OSError, NewerFormatError) as error:
                self._fail(error)
                raise StoreError(self.problem) from error
        finally:
            self._lock.release()

    def commit(self) -> None:
        with self.using() as connection:
            if connection.in_transaction:
                connection.commit()
                self.problem = None

    def close(self) -> None:
        with self._lock, suppress(sqlite3.Error):
            connection, self._connection = self._connection, None
            if connection:
                connection.close()

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._connection = connection = sqlite3.connect(self.path, check_same_thread=False)
        connection.row_factory, connection.text_factory = sqlite3.Row, _text
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION:
            raise NewerFormatError("a later Tailrace wrote it")
        if self._was_there and not version:
            self.loss = f"{self.path.name} was found empty, so the history starts afresh"
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        if version < VERSION:
            upgrades = "".join(_UPGRADES[version:])
            connection.executescript(
                f"BEGIN IMMEDIATE; {upgrades} PRAGMA user_version = {VERSION}; COMMIT;"
            )
        self._was_there = True
        return connection

    def _fail(self, error: Exception) -> None:
        damaged = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        self.close()
        self.problem = f"{self.path.name} cannot be used ({error})"
        self._retry_at = time.monotonic() + RETRY_S
        if (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF in damaged:
            with suppress(OSError):
                name = set_aside(self.path, "-wal", "-shm").name
                self.loss = f"the history was damaged, and starts afresh. It is kept as {name}"
                self._retry_at, self._was_there = 0.0, False


def _text(data: bytes) -> str | bytes:
    """A bad byte is left to the row's reader, as it would otherwise fail the whole query."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data
