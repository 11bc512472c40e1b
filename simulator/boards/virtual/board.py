"""The virtual board: the firmware's own logic, as WebAssembly. port.c is its hardware."""

import atexit
import ctypes
import struct
import weakref
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from firmware_bridge import registers
from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.errors import EmulatorError
from firmware_bridge.messages import DUTY_STEPS, Command, Measurement
from simulator.plant.plant import Outputs
from simulator.plant.sensors import Reading

if TYPE_CHECKING:
    import wasmtime

_READING, _OUTPUTS = struct.Struct(f"{len(Reading._fields)}f"), struct.Struct("HHBB?x")
_SAMPLE, _COMMAND = struct.Struct("18H"), struct.Struct(">8H")
# The logic follows the crossings, and has stored its settings, after this many of them.
WARM_UP = 25


class Io(ctypes.Structure):
    """The structure of port.c, with the part of the EEPROM that both boards have."""

    _fields_ = (
        ("reading", ctypes.c_uint8 * _READING.size),
        ("outputs", ctypes.c_uint8 * _OUTPUTS.size),
        ("sample", ctypes.c_uint8 * _SAMPLE.size),
        ("length", ctypes.c_uint16),
        ("command", ctypes.c_uint8 * _COMMAND.size),
        *((name, ctypes.c_bool) for name in ("has_command", "button_down", "frozen", "plain")),
        ("valve", ctypes.c_uint8),
        *((name, ctypes.c_float) for name in ("lead_turns", "far_ma", "tie_ma")),
        *((name, ctypes.c_uint8) for name in ("beside", "silent", "swapped", "contact", "coil")),
        ("line", ctypes.c_uint8 * 512),
        ("eeprom", ctypes.c_uint8 * 1024),
    )


@cache
def _compiled(model: str) -> tuple["wasmtime.Engine", "wasmtime.Module"]:
    try:
        import wasmtime  # Only here, so that a host on a real link never loads it.
    except (ImportError, OSError, RuntimeError) as error:
        raise EmulatorError(
            f"the simulator needs the wasmtime package, which does not run here ({error}). "
            "Simulate on a 64-bit Linux, Windows or macOS. `run` on a real link works without it"
        ) from None
    config = wasmtime.Config()
    config.parallel_compilation = config.memory_init_cow = False  # No threads, and no files.
    config.memory_reservation = config.memory_reservation_for_growth = config.memory_guard_size = 0
    engine = wasmtime.Engine(config)
    module = wasmtime.Module(engine, Path(__file__).with_name(f"{model}.wasm").read_bytes())
    for each in (engine, module):
        atexit.register(each.close)  # While wasmtime is still loaded.
    return engine, module


def _caller(store: "wasmtime.Store", function: "wasmtime.Func") -> Callable[[], object]:
    """For a function with no arguments and no result.

    wasmtime's own call looks the signature up each time, which takes a tenth of a simulation. So
    this goes straight to its C interface, where that is laid out as expected.
    """
    try:
        from wasmtime import _ffi

        trap = ctypes.POINTER(_ffi.wasm_trap_t)()
        target = (store._context(), ctypes.byref(function._func))
        call = partial(_ffi.wasmtime_func_call, *target, None, 0, None, 0, ctypes.byref(trap))
    except (ImportError, AttributeError):
        return partial(function, store)

    def checked() -> None:
        if call() or trap:
            raise EmulatorError("the virtual board's logic has crashed. Please report this")

    return checked


class VirtualBoard:
    """`model` is "uno" or "mega". It starts with an erased EEPROM."""

    def __init__(self, model: str) -> None:
        engine, module = _compiled(model)
        from wasmtime import Func, Global, Instance, Memory, Store

        self._store = store = Store(engine)
        weakref.finalize(self, store.close)
        exports = Instance(store, module, []).exports(store)
        memory, io = exports["memory"], exports["io"]
        assert isinstance(memory, Memory) and isinstance(io, Global)
        self._functions = {n: _caller(store, f) for n, f in exports.items() if isinstance(f, Func)}
        self._memory = memoryview(memory.get_buffer_ptr(store)).cast("B")
        self._at_power_on = bytes(self._memory)
        self.io = Io.from_buffer(self._memory, io.value(store))
        self.io.eeprom[:] = b"\xff" * len(self.io.eeprom)
        self.reset()
        self.capabilities = self.read(registers.Register.CAPABILITIES, 1)[0]

    @property
    def outputs(self) -> Outputs:
        fine, field, stages, circuits, water_on = _OUTPUTS.unpack(self.io.outputs)
        duty = None if field == registers.NO_FIELD else field / DUTY_STEPS
        return Outputs(fine / DUTY_STEPS, stages, duty, circuits, water_on)

    @property
    def sample(self) -> Measurement:
        words = _SAMPLE.unpack(self.io.sample)
        return registers.decode_measurement(words, 0 if self.io.plain else self.capabilities)

    @property
    def said(self) -> bytes:
        """What it has just sent: a reply, or the sample that it pushed at a crossing."""
        return bytes(self.io.line)[: self.io.length]

    def reset(self) -> None:
        """The EEPROM outlasts it, as does all that is outside the chip."""
        outside = Io.from_buffer_copy(self.io)
        self._memory[:] = self._at_power_on
        ctypes.memmove(ctypes.byref(self.io), ctypes.byref(outside), ctypes.sizeof(Io))
        self.io.has_command = False
        self._call("start")

    def preset(self, ballast_w: float, field_duty: float, opening: float = 0.0) -> None:
        """Go on as if it had long been regulating, with all consumers on."""
        _READING.pack_into(
            self.io.reading, 0, *Reading(ballast_w=ballast_w, position_ma=4 + 16 * opening)
        )
        _OUTPUTS.pack_into(self.io.outputs, 0, 0, round(field_duty * DUTY_STEPS), 0, 0, True)
        self._call("preset")

    def close_tie(self) -> None:
        """Go on as if the tie had long been closed."""
        self.io.contact = self.io.beside = True
        self._call("close_tie")

    def cross(self, reading: Reading) -> None:
        """At a zero crossing: latch the next outputs, then publish and digest the reading."""
        _READING.pack_into(self.io.reading, 0, *reading)
        self._call("cross")

    def command(self, command: Command) -> None:
        """It arrives just before the next crossing, which spares a call."""
        _COMMAND.pack_into(self.io.command, 0, *registers.encode_command(command))
        self.io.has_command = True

    def configure(self, settings: BoardSettings) -> None:
        self.write(registers.SETTINGS_START, settings.encode())

    def hear(self, data: bytes) -> bytes:
        """Bytes on its serial line, in either protocol. Returns its reply."""
        size = len(self.io.line)
        return b"".join(self._ask("hear", data[i : i + size]) for i in range(0, len(data), size))

    def answer(self, request: bytes) -> bytes:
        """A Modbus request, from its unit on and with no CRC. The reply has the same form."""
        return self._ask("answer", request[:253])

    def read(self, start: int, count: int) -> tuple[int, ...]:
        return struct.unpack(f">3x{count}H", self.answer(struct.pack(">xBHH", 3, start, count)))

    def write(self, start: int, words: Sequence[int]) -> None:
        count = len(words)
        self.answer(struct.pack(f">xBHHB{count}H", 16, start, count, 2 * count, *words))

    def _ask(self, name: str, data: bytes) -> bytes:
        self.io.line[: len(data)], self.io.length = data, len(data)
        self._call(name)
        return self.said

    def _call(self, name: str) -> None:
        self._functions[name]()
