"""Takes the orders of the page and the button, lets none act late, and notes each for the log.

Where the board's record of an order and the host's disagree, the safe one wins.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from controller.controller import Controller
from controller.oversight.alarms import Values
from controller.oversight.orders import AUTOMATIC, Doubt
from controller.realtime.confirmation import is_off
from controller.realtime.reports import FRESH_S, Note, Request
from firmware_bridge.messages import COUNTER_MODULUS, Measurement

# The board has this long to open the water. After that, nobody may be expecting it.
START_S = 5.0
# An answer is repeated for at least this long after its request has expired.
ANSWER_S = 10.0
# No sample is older than this when it arrives.
IN_FLIGHT_S = 1.0
MAX_NOTES = 100
BUTTON = "the button on the board"
STOP_STANDS = ": a stop stands, so the plant stays stopped"


class _Start(NamedTuple):
    """A start that the board has yet to carry out."""

    due_s: float
    who: str | None
    by_reset: bool


class OrderHandler:
    def __init__(self, controller: Controller, clock: Callable[[], float]) -> None:
        self._controller, self._clock = controller, clock
        self.reset = 0  # The last reset that worked.
        self.notes: deque[Note] = deque(maxlen=MAX_NOTES)
        self.withdrawn: str | None = None  # Why the last start came to nothing.
        self._noted = 0
        self._taken: list[Request] = []
        self._unreported: Request | None = None
        self._reset: Request | None = None
        self._start: _Start | None = None
        self._heeded: Measurement | None = None
        self._heeded_at = self._unconfirmed_at = -float("inf")
        self._released = 0  # Circuits that a person has switched on, and the board still holds off.

    @property
    def answered(self) -> tuple[int, ...]:
        """A stop overtakes other requests, so more than one sender may be waiting."""
        return tuple(request.number for request in self._taken)

    def take(self, request: Request) -> bool:
        controller, now = self._controller, self._clock()
        if now >= request.expires_s:
            return False
        if self._reset:  # It must not take the credit for this one.
            self._review_reset(self._reset)
        before = controller.orders
        after = before._replace(**request.changes)
        if "run" in request.changes:
            after, self._unconfirmed_at = after._replace(stop_confirmed=False, doubt=None), now
        controller.orders = after._replace(doubted_off=after.doubted_off & after.held_off)
        self._released |= before.held_off & ~after.held_off
        self._taken = [*(r for r in self._taken if now < r.expires_s + ANSWER_S), request]
        if after.resets != before.resets:
            self._reset = request
            return True
        if "run" in request.changes:
            self.withdrawn = None
        if after.run and not before.run:
            self._start = _Start(now + START_S, request.who, by_reset=False)
            self._unreported = request
        for message in request.messages:
            self._note(request.code, message, request.who, request.values)
        return True

    def heed(self, sample: Measurement) -> None:
        """Takes what the board knows of a person's orders. A press is an order like any other."""
        now, last, self._heeded = self._clock(), self._heeded, sample
        unseen_s = (
            (sample.counter - last.counter) % COUNTER_MODULUS * sample.interval_s if last else 0
        )
        if max(unseen_s, now - self._heeded_at) > FRESH_S:
            self._reconcile(sample)
            self._unconfirmed_at = now
        self._heeded_at, self._released = now, self._released & sample.held_off
        if sample.stop_pressed and self._controller.orders.run:
            self._order("stop", "stop ordered", AUTOMATIC | {"run": False})
        elif sample.start_pressed and not (last and last.start_pressed):
            self._start_by_button()
        orders = self._controller.orders
        if orders.run or sample.start_pressed or not sample.tripped:
            self._unconfirmed_at = now
        elif not orders.stop_confirmed and now - self._unconfirmed_at > IN_FLIGHT_S:
            self._controller.orders = orders._replace(stop_confirmed=True)

    def _reconcile(self, sample: Measurement) -> None:
        """After a time out of touch, in which anything may have happened at the board."""
        controller = self._controller
        if self._start and controller.orders.run and is_off(sample):
            self._withdraw(self._start.who, "the link to the board broke")
        orders = controller.orders
        if orders.run and sample.stopped and not (sample.stop_pressed or sample.start_pressed):
            self._keep_stopped("board")
        elif orders.stop_confirmed and not (sample.tripped or sample.start_pressed):
            self._keep_stopped("late_start")
        unheard = sample.held_off & ~(orders.held_off | self._released)
        if unheard := unheard & (1 << len(controller.design.circuits)) - 1:
            controller.orders = controller.orders._replace(
                held_off=orders.held_off | unheard, doubted_off=orders.doubted_off | unheard
            )

    def _keep_stopped(self, doubt: Doubt) -> None:
        self._controller.orders = self._controller.orders._replace(
            run=False, stop_confirmed=False, doubt=doubt, **AUTOMATIC
        )

    def _start_by_button(self) -> None:
        orders, oversight = self._controller.orders, self._controller.memory.oversight
        if not (orders.run or orders.stop_confirmed):
            self._keep_stopped("late_start")
        elif oversight.trip and (cause := oversight.blocker()):
            self._note("refused", f"reset refused: {cause.message}", BUTTON)
        else:
            self._order("start", "start ordered", AUTOMATIC | {"run": True})
            if oversight.trip:
                self._start = None  # It is the reset that starts the plant.
                self._order("reset", "trip reset", {"resets": orders.resets + 1})

    def _order(self, code: str, message: str, changes: dict[str, object]) -> None:
        self.take(Request(0, self._clock() + START_S, changes, code, (message,), BUTTON))

    def reported(self) -> None:
        """The answer has gone out. If that was too late, the sender was told of a failure."""
        if (start := self._unreported) and self._clock() >= start.expires_s:
            self._taken = [request for request in self._taken if request is not start]
            self._withdraw(start.who, "the control loop stalled")
        self._unreported = None

    def logged(self, number: int) -> None:
        while self.notes and self.notes[0].number <= number:
            self.notes.popleft()

    def review(self, sample: Measurement | None) -> None:
        """Before each step, with the last sample."""
        if self._reset:
            self._review_reset(self._reset)
        if self.withdrawn and self._controller.orders.run and sample and not is_off(sample):
            self.withdrawn = None  # It has restarted by itself.
        if not (start := self._start):
            return
        if not self._controller.orders.run or (sample and not is_off(sample)):
            self._start = None
        elif trip := self._controller.memory.oversight.trip:
            # The trip keeps the water shut. A stop beneath it would keep the next reset from
            # starting the plant, so only one that was there before the start is put back.
            self._withdraw(start.who, f"the plant tripped, as {trip.message}", run=start.by_reset)
        elif self._clock() >= start.due_s:
            self._withdraw(start.who, f"the board did not carry it out in {START_S:g} s")

    def _review_reset(self, request: Request) -> None:
        controller = self._controller
        orders, oversight = controller.orders, controller.memory.oversight
        if oversight.resets == orders.resets:
            self._reset = None
            if not oversight.trip:
                self.reset, self.withdrawn = request.number, None
                self._start = _Start(request.expires_s + START_S, request.who, by_reset=True)
                message = request.messages[0] + ("" if orders.run else STOP_STANDS)
                self._note(request.code, message, request.who)
        elif self._clock() >= request.expires_s:
            self._reset, controller.orders = None, orders._replace(resets=oversight.resets)

    def _withdraw(self, who: str | None, reason: str, run: bool = False) -> None:
        self._start, self.withdrawn = None, reason
        self._controller.orders = self._controller.orders._replace(run=run)
        self._note("refused", f"start withdrawn: {reason}", who, {"case": "withdrawn"})

    def _note(self, code: str, message: str, who: str | None, values: Values | None = None) -> None:
        self._noted += 1
        self.notes.append(Note(self._noted, self._clock(), code, message, who, values))
