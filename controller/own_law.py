"""A control law that a user has written. It runs in a thread, so that it cannot hang the loop."""

import ctypes
import linecache
import sys
import sysconfig
import threading
import traceback
from collections.abc import Callable, Iterable
from math import nan
from queue import Empty, SimpleQueue
from types import FrameType, TracebackType
from typing import Any, NamedTuple, Self

from firmware_bridge.errors import RunError

# The first call may have libraries to load.
PATIENCE_S, FIRST_PATIENCE_S = 2.0, 20.0
_LIBRARIES = (*(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")), "<frozen")

Place = tuple[str, int]  # A file and a line.


class Reading(NamedTuple):
    """One sample, as the board measured it."""

    time_s: float  # Since the law's first call.
    frequency_hz: float  # 0 on a DC set.
    voltage_v: float
    consumer_w: float
    ballast_w: float
    duty: float  # The share of the whole ballast that was on.
    field_duty: float | None  # None unless Tailrace drives the field.


Law = Callable[[Reading], Any]


class LawError(RunError):
    """The law has failed, and gives no more commands."""


def users_line(frames: Iterable[tuple[FrameType, int]]) -> str:
    """The innermost of these frames, from the outermost on, that is in no library."""
    places = [(frame.f_code.co_filename, line) for frame, line in frames]
    places = [place for place in places if place[0] != __file__]
    own = [place for place in places if not place[0].startswith(_LIBRARIES)]
    return _shown((own or places)[-1]) if places else ""


def _shown(place: Place) -> str:
    return f" at {place[0]}, line {place[1]}: {linecache.getline(*place).strip()}".rstrip(": ")


class OwnLaw:
    """A class is called once with no arguments, and its instance is then the law."""

    def __init__(self, law: Law | type, drives_field: bool) -> None:
        self._drives_field, self._time_s = drives_field, 0.0
        self._patience_s = FIRST_PATIENCE_S
        self._returned_at: Place | None = None
        self._readings: SimpleQueue[Reading | None] = SimpleQueue()
        self._answers: SimpleQueue[tuple[float, float | None] | LawError] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, args=(law,), daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: type | BaseException | TracebackType | None) -> None:
        self._readings.put(None)

    def answer(self, dt_s: float, *readings: Any) -> tuple[float, float | None]:
        """The ballast's duty, and the field's if the law gives that. Raises LawError."""
        self._readings.put(Reading(self._time_s, *readings))
        try:
            answer = self._answers.get(timeout=self._patience_s)
        except Empty:
            answer = self._interrupt()
        if isinstance(answer, LawError):
            raise LawError(f"After {self._time_s:.2f} s, {answer}\nThe board now regulates alone.")
        self._time_s, self._patience_s = self._time_s + dt_s, PATIENCE_S
        return answer

    def _interrupt(self) -> LawError:
        """A law that went on spinning would slow all else down."""
        ident = self._thread.ident or 0
        frames = [*traceback.walk_stack(sys._current_frames().get(ident))][::-1]
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(ident), ctypes.py_object(SystemExit)
        )
        return LawError(f"the law hung for {self._patience_s:g} s{users_line(frames)}")

    def _serve(self, law: Any) -> None:
        try:
            law = law() if isinstance(law, type) else law
            while reading := self._readings.get():
                sys.setprofile(self._note_return)
                returned = law(reading)
                sys.setprofile(None)
                self._answers.put(self._duties(returned))
        except BaseException as error:
            where = users_line(traceback.walk_tb(error.__traceback__))
            if not where and (code := getattr(law, "__code__", None)):  # It was never entered.
                where = _shown((code.co_filename, code.co_firstlineno))
            self._answers.put(LawError(f"the law raised {error!r:.300}{where}"))

    def _note_return(self, frame: FrameType, event: str, _: object) -> None:
        if event == "return":
            self._returned_at = (frame.f_code.co_filename, frame.f_lineno)

    def _duties(self, returned: Any) -> tuple[float, float | None] | LawError:
        is_pair = getattr(returned, "shape", None) == (2,) or (
            isinstance(returned, tuple | list) and len(returned) == 2
        )
        duty, field = returned if is_pair else (returned, None)
        duty, field = _number(duty), None if field is None else _number(field)
        if not (0 <= duty <= 1 and 0 <= (field or 0) <= 1):
            remedy = "A duty is a number from 0 to 1, so limit it with min(max(duty, 0), 1)"
        elif field is not None and not self._drives_field:
            remedy = "Tailrace does not drive this plant's field, so return one duty alone"
        else:
            return duty, field
        where = _shown(self._returned_at) if self._returned_at else ""
        return LawError(f"the law returned {returned!r:.60}{where}\n{remedy}.")


def _number(value: Any) -> float:
    """NaN for what is none. An array of one element counts as that."""
    try:
        return (
            nan
            if isinstance(value, str | bytes)
            else float(getattr(value, "item", lambda: value)())
        )
    except (TypeError, ValueError, OverflowError):
        return nan
