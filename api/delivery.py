"""Carries lines of text to one address, on threads of its own so that no other waits for it."""

import hashlib
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from api.debounce import Debounce

RETRY_S = 30.0
# An address that has not answered in this time may have heard, so it is left alone for longer.
ANSWER_S, UNSURE_RETRY_S = 60.0, 3600.0
# A call cannot be ended from outside. No more than these are left open at one address.
MAX_CALLS = 3
# Apprise's names for the several receivers that one URL may list.
RECEIVERS = ("targets", "topics", "channels")

# Sends a title and a body, and returns whether they were taken.
Sender = Callable[[str, str], bool]


def digest(text: str) -> str:
    """A URL is a secret, so it is stored only as this."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def by_apprise(url: str) -> list[Sender]:
    """One for each receiver, or none if Apprise is not installed or does not know that URL."""
    try:
        import apprise
    except ImportError:
        return []
    logging.getLogger("apprise").setLevel(logging.CRITICAL)  # Its messages may hold the URL.

    def send(index: int, only: dict[str, list[object]], title: str, body: str) -> bool:
        # Made afresh, because Apprise spaces one object's messages by the wall clock.
        service = apprise.Apprise(url)[index]
        vars(service).update({name: [*receivers] for name, receivers in only.items()})
        service.socket_read_timeout = max(service.socket_read_timeout, ANSWER_S)
        text = apprise.NotifyFormat.TEXT
        return bool(apprise.Apprise(service).notify(body, title, body_format=text))

    senders: list[Sender] = []
    if (services := apprise.Apprise()).add(url):
        for index, service in enumerate(services):
            lists = {n: v for n, v in vars(service).items() if n in RECEIVERS and type(v) is list}
            nobody: dict[str, list[object]] = {name: [] for name in lists}
            each = [nobody | {name: [one]} for name, all_ in lists.items() for one in all_]
            senders += [partial(send, index, only) for only in each or [{}]]
    return senders


class _Call(threading.Thread):
    def __init__(self, send: Sender, title: str, lines: list[str], now: float) -> None:
        super().__init__(daemon=True)
        self._send, self.lines = partial(send, title, "\n".join(lines)), [*lines]
        self.began, self.taken, self.given_up = now, False, False

    def run(self) -> None:
        with suppress(Exception):  # Whatever goes wrong in a service's code is a failure to send.
            self.taken = self._send()


class Address:
    """`lines` is what it has yet to get. All that waits goes in one message."""

    def __init__(self, send: Sender, lines: list[str]) -> None:
        self.lines, self._send = lines, send
        self.failing_since: float | None = None
        self._calls: list[_Call] = []
        self._rate, self._retry_at, self._urgent = Debounce(0), 0.0, False

    def add(self, lines: list[str], urgent: bool, most: int) -> None:
        """What is urgent waits neither for the rate nor for a retry."""
        self.lines[:] = [*self.lines, *lines][-most:]
        self._urgent |= urgent

    def call(self, title: str, now: float) -> threading.Thread | None:
        """Returns the call, if it began one. A failure uses up none of the rate."""
        busy = len(self._calls) == MAX_CALLS or not all(call.given_up for call in self._calls)
        if busy or not self.lines or (now < self._retry_at and not self._urgent):
            return None
        if not (self._urgent or self.failing_since or self._rate.is_due(True, now)):
            return None
        self._urgent, call = False, _Call(self._send, title, self.lines, now)
        self._calls.append(call)
        call.start()
        return call

    def collect(self, now: float) -> None:
        for call in [*self._calls]:
            ended, overdue = not call.is_alive(), now - call.began >= ANSWER_S
            if ended:
                self._calls.remove(call)
            if ended and call.taken:
                for line in call.lines:
                    with suppress(ValueError):  # Newer lines may have pushed it out.
                        self.lines.remove(line)
                self.failing_since, self._retry_at = None, 0.0
            elif (ended or overdue) and not call.given_up:
                call.given_up, self.failing_since = True, self.failing_since or now
                self._retry_at = now + (UNSURE_RETRY_S if overdue else RETRY_S)
