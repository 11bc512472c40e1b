"""state.json: the setpoints, the stop order, the latched trip, and the circuits' orders and turns.

A copy lies beside it, so that a file that is lost or out of date shows. The safe reading wins.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError, field_validator

from api.storage.files import Versioned, set_aside, write_whole
from controller.kinds.design import Design
from controller.oversight.alarms import Alarm, Values
from controller.oversight.orders import Doubt, Kept, Orders, OwnHours
from firmware_bridge.nameplate import Circuit

VERSION = 1


class NewerFormatError(Exception):
    """A later Tailrace wrote this file, so this one must leave it alone."""


class _State(Versioned):
    # The plant file's own setpoints. If they have been edited since, they win.
    basis: tuple[float | None, float]
    frequency_hz: float | None
    voltage_v: float
    run: bool
    trip: tuple[str, str] | None
    restarts: int
    trip_values: Values | None = None
    held_off: int = 0
    out_of_hours: int = 0
    stop_confirmed: bool = False
    doubt: Doubt | None = None
    doubted_off: int = 0
    turns_min: tuple[Annotated[int, Field(ge=0, le=10**9)], ...] = ()
    hours: OwnHours = ()

    @field_validator("hours")
    @classmethod
    def _are_spans(cls, hours: OwnHours) -> OwnHours:
        for own in hours:
            Circuit(hours=list(own or ()))
        return hours


class StateFile:
    def __init__(self, folder: Path, design: Design) -> None:
        self.path, self._design = folder / "state.json", design
        self._copy = folder / "state.copy.json"
        self._all_circuits = (1 << len(design.circuits)) - 1
        self.problem: str | None = None
        self._basis = (design.frequency_setpoint_hz, design.voltage_setpoint_v)
        self._saved: Kept | None = None
        self._lock = threading.Lock()

    def load(self) -> Kept | None:
        """None if nothing was ever stored. `problem` tells of a file that could not be read."""
        found: dict[Path, Kept] = {}
        unreadable = []
        for path in (self.path, self._copy):
            try:
                found[path] = self._read(path)
            except FileNotFoundError:
                pass
            except (OSError, ValidationError):
                unreadable.append(path)
        if not found and not unreadable:
            return None
        kept = self._safest(list(found.values()), bool(unreadable) or self.path not in found)
        if unreadable:
            problem = ". ".join(map(_put_away, unreadable))
            self.save(lambda: kept)  # Or the next start would find nothing amiss.
            self.problem = problem
        return kept

    def _safest(self, records: list[Kept], one_is_lost: bool) -> Kept:
        if not records:
            off, initial = self._all_circuits, Orders.initial(self._design)
            records = [Kept(initial.frequency_hz, initial.voltage_v, held_off=off, doubted_off=off)]
        first, last = records[0], records[-1]
        kept = first._replace(
            trip=first.trip or last.trip,
            restarts=max(first.restarts, last.restarts),
            held_off=first.held_off | last.held_off,
            doubted_off=first.doubted_off | last.doubted_off | first.held_off ^ last.held_off,
            stop_confirmed=first.stop_confirmed and last.stop_confirmed,
        )
        if one_is_lost or first.run != last.run:
            return kept._replace(run=False, stop_confirmed=False, doubt="records")
        return kept

    def _read(self, path: Path) -> Kept:
        data, design = path.read_bytes(), self._design
        if Versioned.model_validate_json(data).version > VERSION:
            raise NewerFormatError(f"{path}: was written by a later Tailrace")
        state, (frequency_hz, voltage_v) = _State.model_validate_json(data), self._basis
        if state.basis == self._basis:
            voltage_v = design.voltage_range_v.clamp(state.voltage_v)
            frequency_hz = state.frequency_hz and design.frequency_range_hz.clamp(
                state.frequency_hz
            )
        return Kept(
            frequency_hz,
            voltage_v,
            state.run,
            Alarm(*state.trip, "trip", state.trip_values) if state.trip else None,
            state.restarts,
            state.held_off & self._all_circuits,
            state.out_of_hours & self._all_circuits,
            state.stop_confirmed and not state.run,
            None if state.run else state.doubt,
            state.doubted_off & state.held_off & self._all_circuits,
            state.turns_min,
            state.hours[: len(design.circuits)],
        )

    def save(self, newest: Callable[[], Kept]) -> None:
        """Asks for the state under a lock, so that an older one never replaces a newer."""
        with self._lock:
            kept = newest()
            if kept == self._saved:
                return
            values = kept._asdict() | {"trip": kept.trip and kept.trip[:2]}
            values["trip_values"] = kept.trip and kept.trip.values
            try:
                text = _State(version=VERSION, basis=self._basis, **values).model_dump_json()
                for path in (self.path, self._copy):
                    write_whole(path, text + "\n")
            except OSError as error:
                self.problem = f"{self.path.name} cannot be written ({error.strerror})"
            else:
                self._saved, self.problem = kept, None


def _put_away(path: Path) -> str:
    problem = f"{path.name} was unreadable"
    with suppress(OSError):
        problem += f". It is kept as {set_aside(path).name}"
    return problem
