"""The service process's entry point."""

import logging
import os
import queue
import signal
import socket
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack, suppress

from api.historian import Historian
from api.loop_client import LoopClient
from api.site import Broker, Http, Site
from api.status import describe
from api.timetable import keep_hours
from controller.realtime.channel import Channel
from controller.realtime.reports import Report

# About a minute's. A disk that stalls for longer loses telemetry, and holds nothing up.
MAX_WAITING_REPORTS = 600
FIRST_REPORT_S = 30.0
TICK_S = 2.0


def serve(site: Site, http: Http | None, broker: Broker | None, to_loop: socket.socket) -> None:
    """Serve until the loop's process ends, however that happens."""
    if hasattr(os, "nice"):
        os.nice(10)
    # Ctrl-C reaches both processes. This one waits to be let go by the other.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    loop_client, ended = LoopClient(Channel(to_loop)), threading.Event()
    reports: queue.Queue[Report] = queue.Queue(MAX_WAITING_REPORTS)

    def pass_on(report: Report) -> None:
        with suppress(queue.Full):
            reports.put_nowait(report)

    ticked_at = 0.0

    def ticked() -> None:
        nonlocal ticked_at
        ticked_at = time.monotonic()

    def listen() -> None:
        try:
            loop_client.listen(pass_on, lambda: not http or time.monotonic() - ticked_at < TICK_S)
        finally:
            ended.set()

    threading.Thread(target=listen, daemon=True).start()
    if not loop_client.wait_for(lambda report: True, FIRST_REPORT_S):
        return
    historian = Historian(site, lambda: loop_client.latest.kept, logged=loop_client.logged)
    with ExitStack() as stack:
        if http:
            # Only now, so that a service without HTTP stays small.
            from api.context import Context
            from api.http_server import serving

            context = Context(site, loop_client, historian, lambda: not ended.is_set())
            stack.enter_context(serving(context, http, ticked, ended))
        stack.callback(historian.close)
        if broker:
            from api.mqtt import Publisher

            stack.callback(
                Publisher(broker, historian, lambda: describe(site, loop_client, historian)).close
            )
        _keep_doing(lambda: lambda: keep_hours(site.design, loop_client, historian), ended)
        if site.notify:
            _keep_doing(lambda: _alerting(site, loop_client, historian), ended)
        while not (ended.is_set() and reports.empty()):
            with suppress(queue.Empty):
                historian.take(reports.get(timeout=0.1))


def _alerting(site: Site, loop_client: LoopClient, historian: Historian) -> Callable[[], None]:
    from api.alerts import Alerts
    from api.delivery import by_apprise

    alerts = Alerts(site, historian, {url: by_apprise(url) for url in site.notify})
    return lambda: alerts.review(loop_client.latest.phase)


def _keep_doing(prepare: Callable[[], Callable[[], None]], ended: threading.Event) -> None:
    """Once a second, on a thread that also prepares the job, as that may be slow."""

    def run() -> None:
        job, reported = prepare(), ""
        while not ended.wait(1):
            try:
                job()
            except Exception:  # One bad turn must not end the alerts or the hours for good.
                if (failure := traceback.format_exc()) != reported:
                    logging.getLogger("tailrace").error("%s", reported := failure)

    threading.Thread(target=run, daemon=True).start()
