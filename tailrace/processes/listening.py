"""Opens a listening socket, or says why not."""

import errno
import socket
import time
from urllib.parse import urlsplit

from firmware_bridge.errors import InputError, RunError

LOOPBACK = "127.0.0.1"
HANDOVER_S = 2.0


def parse_endpoint(text: str) -> tuple[str, int]:
    """HOST:PORT. With no host, the loopback address."""
    try:
        parts = urlsplit(f"//:{text}" if text.isdecimal() else f"//{text}")
        if parts.port is not None and not parts.path:
            return (parts.hostname or LOOPBACK).encode("idna").decode(), parts.port
    except ValueError:
        pass
    raise InputError(f"{text!r} is not an address. Write HOST:PORT, such as {LOOPBACK}:8000.")


def is_name(host: str) -> bool:
    """Whether binding it may have to wait for a resolver."""
    return host != "localhost" and ":" not in host and not host.replace(".", "").isdecimal()


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = _bind(host, port, family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise RunError(
                f"port {port} on {host} is in use, perhaps by another Tailrace. "
                "Stop that, or choose another port."
            ) from None
        raise InputError(
            f"cannot listen on {host}:{port} ({error.strerror}). "
            "Use an address of this machine, and a port above 1023."
        ) from None
    # Accepted connections inherit this. Without it, a kept-alive one waits 40 ms for each reply.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _bind(host: str, port: int, family: socket.AddressFamily) -> socket.socket:
    """After a crash, the old service holds the port for a moment more."""
    deadline = time.monotonic() + HANDOVER_S
    while True:
        try:
            return socket.create_server((host, port), family=family, backlog=128)
        except OSError as error:
            if error.errno != errno.EADDRINUSE or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def endpoint_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
