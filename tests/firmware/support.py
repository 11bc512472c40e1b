"""The compiled firmware on a signal generator, and on a plant."""

import ctypes
import dataclasses
import struct
from math import pi, sin
from pathlib import Path

from pymodbus.framer import FramerRTU

from controller.realtime.board_settings import board_settings
from firmware_bridge.address import Address
from firmware_bridge.messages import Command
from simulator.boards.emulated.board import stored
from simulator.boards.emulated.chip import Chip, Signal
from simulator.plant.machines.simple import SimpleGenerator
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import build_plant, on_plant
from tests.support import NO_NOISE, plant

FIRMWARE = Path(__file__).parents[2] / "firmware"
BYTE_S = 10 / 115200


def give(native, settings):
    words = settings.encode()
    native.configure(struct.pack(f">{len(words)}H", *words), len(words))


def start(native, settings):
    """Switches on a board whose EEPROM is erased, and gives it these settings."""
    (ctypes.c_uint8 * 1024).in_dll(native, "eeprom")[:] = [0xFF] * 1024
    native.power_on()
    give(native, settings)


def rtu(body):
    return body + FramerRTU.compute_CRC(body).to_bytes(2)


class Source:
    """A stiff supply whose speed stays put, and a host that commands whatever it is told to."""

    def __init__(self, flash, preset="village", frequency_hz=50.0, start=None, **changes):
        file = plant(preset, sensors=NO_NOISE)
        wide = {"overspeed_pu": 3, "underspeed_pu": 0.1, "overvoltage_pu": 3}
        self.settings = dataclasses.replace(
            board_settings(file.design), firing_advance=0, **wide | changes
        )
        if self.settings.phases:
            self.settings = dataclasses.replace(
                self.settings, frequency_hz=frequency_hz, frequency_setpoint_hz=frequency_hz
            )
            stiff = SimpleGenerator(model="simple", emf_v=230 * 50 / frequency_hz, xs_ohm=0)
        true = dataclasses.replace(
            file.model, generator=stiff if self.settings.phases else file.generator
        )
        self.plant = build_plant(file, start or Start(), true)
        self.plant.settle(frequency_hz * bool(self.settings.phases), file.rating.voltage_v)
        self.plant.set.advance = self.plant.set.drive = lambda *_: 1.0
        chip = Chip(flash, BYTE_S)
        chip.eeprom[:] = list(stored(flash, self.settings.for_board))
        self.board = on_plant(chip, self.plant, self.settings)
        self.link = Address("serial").connect(self.board)
        self.truths, self.changes, self._counter = [], [], 0
        self.board.observer, self.board.probe = self.truths.append, self.changes.append
        self.hold(0.5, 0.4)

    def fault(self, **faults):
        self.plant.faults = self.plant.faults.model_copy(update=faults)

    def hold(self, duty, duration_s, stages=0):
        """The samples of this stretch, in which `truths` and `changes` start afresh."""
        self.truths.clear()
        self.changes.clear()
        samples, end_s = [], self.board.now() + duration_s
        while self.board.now() < end_s:
            if sample := self.link.read(0.1):
                samples.append(sample)
                self._counter += 1
                self.link.write(Command(self._counter, duty, stages, None, 0xFF))
        return samples

    def settled(self, duty, duration_s=0.1, stages=0):
        self.hold(duty, 0.07, stages)
        return self.hold(duty, duration_s, stages)

    def firings(self, phase=0):
        """The times at which this phase's gate came on."""
        levels = [
            (c.time_s, c.value >> phase & 1) for c in self.changes if c.signal == Signal.GATES
        ]
        pairs = zip(levels[1:], levels, strict=False)
        return [time_s for (time_s, on), (_, was) in pairs if on and not was]


def power_share(angle):
    return 1 - angle / pi + sin(2 * angle) / (2 * pi)
