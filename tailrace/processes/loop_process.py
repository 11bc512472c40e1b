"""The loop process's main loop: cycles, with reports and requests in the idle time after them."""

import gc
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from api.debounce import Debounce
from controller.oversight.alarms import Alarm
from controller.realtime.loop import Loop
from controller.realtime.reports import Heartbeat, Report, Request
from simulator.scenarios.panel import Panel
from tailrace.processes.supervisor import Supervisor
from tailrace.processes.systemd import Watchdog

# It listens this often, and answers an order at once. Otherwise it reports every other time.
LISTEN_S, REPORT_S = 0.045, 0.09
# A change is logged once it has lasted this long, so that a flicker cannot flood the log.
LOG_AFTER_S = 0.3
# Below the kernel's own interrupt threads, which bring the samples.
REAL_TIME_PRIORITY = 10


class StateLog:
    """Logs changes of state from a thread, as a stalled terminal would block the writer."""

    def __init__(self) -> None:
        self._lines: queue.Queue[str] = queue.Queue(100)
        self._logged = ""
        self._parts: dict[object, tuple[Debounce, str | None]] = {}
        threading.Thread(target=self._write, daemon=True).start()

    def note(self, report: Report, now: float) -> None:
        """Each alarm settles by itself, so that a restless one hides no other."""
        texts: dict[object, str] = {alarm.code: alarm.message for alarm in report.alarms}
        texts[report.state, *texts] = ""  # For a new state, or an alarm that has gone.
        due = False
        # One that has gone keeps its rate, or one that comes and goes would flood the log.
        for key in {*texts, *self._parts}:
            debounce, logged = self._parts.get(key) or (Debounce(LOG_AFTER_S), None)
            text = texts.get(key)
            if debounce.is_due(text not in (None, logged), now):
                logged, due = text, True
            self._parts[key] = (debounce, None if text is None else logged)
        line = "; ".join([f"State: {report.state}", *(alarm.message for alarm in report.alarms)])
        if due and line != self._logged:
            self._logged = line
            with suppress(queue.Full):
                self._lines.put_nowait(line)

    def _write(self) -> None:
        while True:
            logging.getLogger("tailrace").info("%s", self._lines.get())


def take_priority() -> None:
    """Where Linux allows it, this thread alone runs the moment that a sample wakes it."""
    if sys.platform == "linux":
        with suppress(OSError):
            policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
            os.sched_setscheduler(0, policy, os.sched_param(REAL_TIME_PRIORITY))


def exchange(
    loop: Loop, messages: list[object], panel: Panel | None, send: Callable[[Report], object]
) -> None:
    """Take the service's messages, and answer with a report."""
    for message in messages:
        if isinstance(message, Heartbeat):
            loop.handler.logged(message.logged)
        elif (
            isinstance(message, Request) and loop.handler.take(message) and panel and message.panel
        ):
            panel.change(message.panel)
    report = loop.report()
    send(replace(report, withdrawn=loop.handler.withdrawn, panel=panel.settings if panel else None))
    loop.handler.reported()


def drive(
    loop: Loop,
    supervisor: Supervisor,
    panel: Panel | None,
    alarms: Callable[[], list[Alarm]],
    running: Callable[[], bool],
) -> None:
    """`alarms` gives those of this process that the loop knows nothing of."""
    gc.freeze()  # The collector need not walk what start-up left behind.
    log, watchdog = StateLog(), Watchdog()
    listened_at = reported_at = 0.0
    waiting: list[object] = []

    def send(report: Report) -> None:
        report.alarms.extend(alarms())
        if channel := supervisor.channel:
            channel.send(report)
        log.note(report, reported_at)

    while running():
        loop.cycle()
        now = time.monotonic()
        if now - listened_at < LISTEN_S:
            continue
        channel = supervisor.channel
        messages = channel.receive() if channel else []
        supervisor.listened(bool(messages), now - listened_at)
        listened_at, waiting = now, waiting + messages
        if now - reported_at >= REPORT_S or any(isinstance(each, Request) for each in messages):
            reported_at = now
            exchange(loop, waiting, panel, send)
            waiting = []
            watchdog.feed(now)
