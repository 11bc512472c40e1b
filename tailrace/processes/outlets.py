"""Opens the service's port, its token and its broker. On a real plant, none holds up the loop."""

import ipaddress
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from api.site import Access, Broker, Http
from controller.oversight.alarms import Alarm
from firmware_bridge.errors import InputError, RunError
from tailrace.processes.data_folder import TOKEN_VARIABLE, find_token, replace_token
from tailrace.processes.listening import endpoint_of, is_name, listen
from tailrace.processes.pairing import print_pairing
from tailrace.processes.system_clock import set_clock

RETRY_S = 1.0
NOTICE_S = 3600.0


@dataclass
class Outlets:
    """Unless it is `patient`, a failure raises InputError or RunError."""

    endpoint: tuple[str, int] | None
    wanted_broker: Broker | None
    folder: Path
    public_reads: bool
    host_names: tuple[str, ...]
    patient: bool
    demonstration: bool
    may_set_clock: bool = False
    http: Http | None = None
    broker: Broker | None = None
    _problems: list[str] = field(default_factory=list)
    _notice: tuple[float, str] = (0.0, "")

    def open(self) -> None:
        if not (self.patient and self.endpoint and is_name(self.endpoint[0])):
            self._try()

    def keep_trying(self, opened: Callable[[], None]) -> None:
        def retry() -> None:
            while (self.endpoint and not self.http) or self.wanted_broker != self.broker:
                before = (self.http, self.broker)
                self._try()
                if (self.http, self.broker) != before:
                    opened()
                time.sleep(RETRY_S)

        threading.Thread(target=retry, daemon=True).start()

    def alarms(self) -> list[Alarm]:
        until, notice = self._notice
        problems = self._problems + [notice] * (time.monotonic() < until)
        return [Alarm("service", problems[0].rstrip("."))] if problems else []

    def _try(self) -> None:
        problems = []
        for step in (self._open_http, self._open_broker):
            try:
                step()
            except (InputError, RunError) as error:
                if not self.patient:
                    raise
                problems.append(str(error))
        self._problems = problems

    def _open_http(self) -> None:
        if self.http or not self.endpoint:
            return
        listener = listen(*self.endpoint)
        try:
            token, source = find_token(self.folder)
        except InputError:
            if not self.patient:
                raise
            token, source = replace_token(self.folder)
            self._notice = (
                time.monotonic() + NOTICE_S,
                f"the API token was unusable, so there is a new one in {source}",
            )
        local = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
        setter = set_clock if self.may_set_clock else None
        self.http = Http(
            listener, Access(token, local or self.public_reads, self.host_names, setter)
        )
        print(f"Open http://{endpoint_of(listener)}/ for the page. The token is in {source}")
        if self.demonstration and source != TOKEN_VARIABLE and sys.stdout.isatty():
            print(f"This demonstration's token: {token}")
        if not local and sys.stdout.isatty():  # Only a terminal, as a log must not hold the token.
            host, port = listener.getsockname()[:2]
            print_pairing(host, port, token)

    def _open_broker(self) -> None:
        if self.wanted_broker and not self.broker:
            from tailrace.processes.broker import check_authorities  # It brings in TLS.

            check_authorities(self.wanted_broker)
            self.broker = self.wanted_broker
