"""A wire to the virtual board in simulated time, on which bytes take as long as on a real one."""

from collections import deque
from math import inf
from typing import Protocol

from firmware_bridge.wires import Wire, rtu_gap_s
from simulator.boards.virtual.rig import VirtualRig


class SimulatedWire(Wire, Protocol):
    """Its clock moves only while the host waits."""

    def idle_s(self) -> float:
        """How long nothing will happen, unless the host sends."""


class VirtualWire(Wire):
    name = "the virtual board"

    def __init__(self, rig: VirtualRig, scheme: str, byte_s: float, latency_s: float = 0) -> None:
        """`latency_s` is what an adapter adds on the way to the host."""
        self.byte_s = byte_s
        self._rig = rig
        self._gap_s = rtu_gap_s(byte_s) if scheme == "modbus-rtu" and byte_s else 0.0
        self._latency_s = latency_s
        self._now_s = self._board_busy_until = self._pushed_until = rig.next_crossing_s
        self._to_board: deque[tuple[float, bytes]] = deque()
        self._to_host: deque[tuple[float, bytes]] = deque()

    def now(self) -> float:
        return self._now_s

    def pause(self, duration_s: float) -> None:
        self._run(self._now_s + duration_s, until_heard=False)

    def send(self, data: bytes) -> None:
        start_s = self._to_board[-1][0] if self._to_board else self._now_s
        self._to_board.append((start_s + len(data) * self.byte_s + self._gap_s, data))

    def receive(self, timeout_s: float) -> bytes:
        self._run(self._now_s + timeout_s, until_heard=True)
        data = b""
        while self._to_host and self._to_host[0][0] <= self._now_s:
            data += self._to_host.popleft()[1]
        return data

    def idle_s(self) -> float:
        due = [queue[0][0] for queue in (self._to_board, self._to_host) if queue]
        return max(min([self._rig.next_crossing_s, *due]) - self._now_s, 0)

    def close(self) -> None:
        """There is nothing to let go of."""

    def _run(self, end_s: float, until_heard: bool) -> None:
        while True:
            if until_heard and self._to_host:
                end_s = min(end_s, max(self._to_host[0][0], self._now_s))
            arrival_s = self._to_board[0][0] if self._to_board else inf
            next_s = min(arrival_s, self._rig.next_crossing_s)
            if next_s > end_s:
                self._now_s = end_s
                return
            self._now_s = next_s
            if next_s == arrival_s:
                self._transmit(self._rig.board.hear(self._to_board.popleft()[1]))
            else:
                self._rig.cross()
                if self._pushed_until <= next_s:  # A slow line skips samples.
                    self._transmit(self._rig.board.said)
                    self._pushed_until = self._board_busy_until

    def _transmit(self, data: bytes) -> None:
        if data:
            start_s = max(self._now_s, self._board_busy_until)
            self._board_busy_until = start_s + len(data) * self.byte_s
            self._to_host.append((self._board_busy_until + self._latency_s, data))
