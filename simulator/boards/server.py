"""Serves a simulated board in real time, on a pseudo-terminal or a TCP socket."""

import os
import select
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from simulator.boards.virtual.board import VirtualBoard
from simulator.boards.virtual.rig import VirtualRig
from simulator.boards.virtual.wire import SimulatedWire

MAX_CLIENTS = 16
# A pause this long inside a request means that the rest will never come.
ABANDONED_S = 0.05
# A simulation that falls further behind than this runs slow instead of catching up.
MAX_LAG_S = 0.25
# It catches up in steps of this, so that a slow emulation still answers its port in time.
LONGEST_STEP_S = 0.01

Tap = Callable[[bytes], None]  # It gets all that the board sends.


class Pace:
    """Real time, on the simulation's clock."""

    def __init__(self, simulated_s: float) -> None:
        self._epoch = time.perf_counter() - simulated_s

    def ahead_of(self, simulated_s: float) -> float:
        lag_s = time.perf_counter() - self._epoch - simulated_s
        self._epoch += max(lag_s - MAX_LAG_S, 0)
        return min(lag_s, MAX_LAG_S)


class Pty:
    """A pseudo-terminal whose far end, at `path`, looks like a serial port."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals")
        import tty

        # The far end stays open here too, so that hosts can come and go.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)

    def serve(
        self, wire: SimulatedWire, running: Callable[[], bool], tap: Tap | None = None
    ) -> None:
        pace = Pace(wire.now())
        while running():
            wait_s = wire.idle_s() - pace.ahead_of(wire.now())
            readable, _, _ = select.select([self._near], [], [], max(wait_s, 0))
            wire.pause(min(max(pace.ahead_of(wire.now()), 0), LONGEST_STEP_S))
            if readable:
                wire.send(os.read(self._near, 4096))
            if data := wire.receive(0):
                if tap:
                    tap(data)
                with suppress(BlockingIOError):  # Nobody is reading.
                    os.write(self._near, data)

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class Gateway:
    """Passes one client's Modbus TCP requests to the board."""

    def __init__(self, board: VirtualBoard) -> None:
        self._board, self._heard, self._heard_at = board, b"", 0.0

    def feed(self, data: bytes, now_s: float) -> bytes:
        heard = (self._heard if now_s - self._heard_at < ABANDONED_S else b"") + data
        replies = b""
        while (end := 6 + int.from_bytes(heard[4:6])) <= len(heard):
            if not any(heard[2:4]) and end > 7 and (reply := self._board.answer(heard[6:end])):
                replies += heard[:4] + len(reply).to_bytes(2) + heard[6:7] + reply[1:]
            heard = heard[end:]
        self._heard, self._heard_at = heard[-1024:], now_s
        return replies


def serve_tcp(listener: socket.socket, rig: VirtualRig, running: Callable[[], bool]) -> None:
    """Answer Modbus TCP clients. One too many displaces the one that has been silent longest."""
    clients: dict[socket.socket, Gateway] = {}
    pace = Pace(rig.next_crossing_s)
    while running():
        wait_s = -pace.ahead_of(rig.next_crossing_s)
        readable, _, _ = select.select([listener, *clients], [], [], max(wait_s, 0))
        while pace.ahead_of(rig.next_crossing_s) >= 0:
            rig.cross()
        for client in (ready for ready in readable if ready is not listener):
            gateway = clients.pop(client)
            if _answer(client, gateway, rig.next_crossing_s):
                clients[client] = gateway
            else:
                client.close()
        if listener in readable:
            with suppress(OSError):
                client, _ = listener.accept()
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                clients[client] = Gateway(rig.board)
            if len(clients) > MAX_CLIENTS:
                idlest = next(iter(clients))
                del clients[idlest]
                idlest.close()
    for client in clients:
        client.close()


def _answer(client: socket.socket, gateway: Gateway, now_s: float) -> bool:
    try:
        data = client.recv(512)
        client.sendall(gateway.feed(data, now_s))
    except OSError:
        return False
    return bool(data)
