"""What the service is told at its start. The loop's process imports this, so it stays light."""

import socket
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from controller.kinds.design import Design


@dataclass(frozen=True)
class Site:
    name: str
    design: Design
    # The plant file as data, for fault records.
    plant: dict[str, Any]
    folder: Path
    # What went wrong with the folder before the service started.
    notice: str | None = None
    # Where alerts go, as Apprise's URLs, and in which language.
    notify: tuple[str, ...] = field(default=(), repr=False)
    language: str = "en"


@dataclass(frozen=True)
class Access:
    token: str
    public_reads: bool = True
    host_names: tuple[str, ...] = ()
    # Sets the host's clock, where the operator may. It raises OSError.
    set_clock: Callable[[float], str | None] | None = None


@dataclass(frozen=True)
class Http:
    listener: socket.socket
    access: Access


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    topic: str
    tls: bool = False
    authorities: Path | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    discovery: bool = True
