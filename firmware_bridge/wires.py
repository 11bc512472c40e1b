"""Byte streams with a clock. Links run on them, so a link also runs in simulated time."""

import errno
import os
import select
import socket
import sys
import time
from contextlib import suppress
from typing import Protocol

import serial

from firmware_bridge.link import LinkError
from firmware_bridge.lookup import Lookup

BITS_PER_BYTE = 10  # 8N1
CHUNK_BYTES = 256
# A USB adapter may hold bytes for this long after the system has passed them on.
ADAPTER_S = 0.005
PARITIES = {"none": "N", "even": "E", "odd": "O"}

if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _PORT_ERRORS = (OSError, ValueError, termios.error)


def rtu_gap_s(byte_s: float) -> float:
    """The silence between RTU frames: 3.5 characters, and no less than 1.75 ms."""
    return max(3.5 * byte_s, 0.00175)


class Wire(Protocol):
    """Opens on first use. A failure closes it and raises LinkError."""

    name: str
    byte_s: float

    def now(self) -> float:
        """Monotonic seconds."""

    def pause(self, duration_s: float) -> None: ...

    def send(self, data: bytes) -> None: ...

    def send_at(self, baud: int, data: bytes) -> None:
        """With no parity, whatever the wire's own settings. It returns once they have gone.

        Only a wire that may lead to an Arduino's USB port does anything.
        """
        return

    def receive(self, timeout_s: float) -> bytes:
        """All that has arrived, waiting up to `timeout_s` for the first byte."""

    def close(self) -> None: ...


class _RealTime(Wire):
    def now(self) -> float:
        return time.perf_counter()  # Monotonic, and fine-grained on Windows too.

    def pause(self, duration_s: float) -> None:
        time.sleep(duration_s)


def _read_portably(port: serial.Serial, timeout_s: float) -> bytes:
    """Changing pyserial's timeout reconfigures the port, so this waits in turns of that."""
    deadline, data = time.perf_counter() + timeout_s, b""
    while not data and time.perf_counter() < deadline:
        data = port.read(1)
    while waiting := port.in_waiting:
        data += port.read(waiting)
    return data


def _read_directly(port: serial.Serial, timeout_s: float) -> bytes:
    """One system call between a sample and its decoding, where pyserial makes five."""
    handle, data = port.fileno(), b""
    while select.select((handle,), (), (), 0 if data else max(timeout_s, 0))[0]:
        if not (chunk := os.read(handle, CHUNK_BYTES)):
            raise OSError("the device has gone, or another program reads it")
        data += chunk
        if len(chunk) < CHUNK_BYTES:
            break
    return data


_read = _read_portably if sys.platform == "win32" else _read_directly


def _write(port: serial.Serial, data: bytes) -> None:
    """On POSIX, one system call is nearly always enough. pyserial waits for room if it is not."""
    try:
        written = 0 if sys.platform == "win32" else os.write(port.fileno(), data)
    except BlockingIOError:
        written = 0
    if written < len(data):
        port.write(data[written:])


class SerialWire(_RealTime):
    """A serial port, opened so as to reset an Arduino as seldom as the system allows."""

    def __init__(self, device: str, baud: int, parity: str = "none", stop_bits: int = 1) -> None:
        self.name = device
        self.byte_s = (BITS_PER_BYTE + (parity != "none") + stop_bits - 1) / baud
        # This timeout outlasts a half-cycle, or a read would wake just before each sample.
        self._port = serial.Serial(baudrate=baud, timeout=0.015, write_timeout=0.2, exclusive=True)
        self._port.port, self._port.parity = device, PARITIES[parity]
        self._port.stopbits = stop_bits

    def send(self, data: bytes) -> None:
        try:
            _write(self._opened(), data)
        except _PORT_ERRORS as error:
            raise self._failed(error) from error

    def send_at(self, baud: int, data: bytes) -> None:
        try:
            port = self._opened()
            own = port.get_settings()
            try:
                port.apply_settings({"baudrate": baud, "parity": "N", "stopbits": 1})
                _write(port, data)
                self.pause(len(data) * BITS_PER_BYTE / baud + ADAPTER_S)
            finally:
                port.apply_settings(own)
        except _PORT_ERRORS as error:
            raise self._failed(error) from error

    def receive(self, timeout_s: float) -> bytes:
        try:
            return _read(self._opened(), timeout_s)
        except _PORT_ERRORS as error:
            raise self._failed(error) from error

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._port.close()

    def _opened(self) -> serial.Serial:
        port = self._port
        if port.is_open:
            return port
        if sys.platform == "win32":
            port.dtr = False
            port.open()
        else:
            # POSIX raises DTR on every open. If it stays raised on close, the next has no edge.
            port.open()
            attributes = termios.tcgetattr(port.fileno())
            attributes[2] &= ~termios.HUPCL
            termios.tcsetattr(port.fileno(), termios.TCSANOW, attributes)
            with suppress(ValueError, NotImplementedError):  # Spares 16 ms on FTDI adapters.
                port.set_low_latency_mode(True)
        return port

    def _failed(self, error: Exception) -> LinkError:
        was_open = self._port.is_open
        self.close()
        code = getattr(error, "errno", None)
        if was_open:
            problem = f"stopped working ({error}). Check the cable and the adapter"
        elif code == errno.ENOENT or "FileNotFoundError" in str(error):
            problem = "does not exist. Check the cable, and the port's name"
        elif code == errno.EACCES:
            problem = "may not be opened by this user (no permission). Join the dialout group"
        elif code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
            problem = "is busy. Close the serial monitor, or the other program that has it open"
        else:
            problem = f"cannot be opened as a serial port ({error}). Check its name and baud rate"
        return LinkError(f"{self.name} {problem}")


class TcpWire(_RealTime):
    """A TCP connection. `byte_s` is that of a serial line behind a gateway."""

    _TIMEOUT_S = 0.4

    def __init__(self, host: str, port: int, byte_s: float = 0.0) -> None:
        self.name, self.byte_s = f"{host}:{port}", byte_s
        self._lookup, self._port = Lookup(host), port
        self._socket: socket.socket | None = None
        self._failures: dict[str, str] = {}  # Why each address could not be connected to.

    def send(self, data: bytes) -> None:
        try:
            self._opened(self._TIMEOUT_S).sendall(data)
        except OSError as error:
            raise self._failed(error.strerror or str(error)) from error

    def receive(self, timeout_s: float) -> bytes:
        try:
            data = self._opened(max(timeout_s, 0)).recv(4096)
        except (TimeoutError, BlockingIOError):
            return b""
        except OSError as error:
            raise self._failed(error.strerror or str(error)) from error
        if not data:
            raise self._failed("it closed the connection")
        return data

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _opened(self, timeout_s: float) -> socket.socket:
        if not self._socket:
            self._socket = self._connect(self._lookup.address())
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(timeout_s)
        return self._socket

    def _connect(self, address: str) -> socket.socket:
        """Raises LinkError, so that `receive` cannot take a timeout here for a quiet line.

        A name's addresses are tried in turn. The message has all their reasons, so it is steady.
        """
        try:
            line = socket.create_connection((address, self._port), self._TIMEOUT_S)
        except OSError as error:
            self._failures[address] = error.strerror or str(error)
            raise self._failed(", or ".join(sorted(set(self._failures.values())))) from error
        self._failures.clear()
        return line

    def _failed(self, reason: str) -> LinkError:
        self.close()
        return LinkError(
            f"cannot reach {self.name} ({reason}). Check the address, and that the device is on"
        )
