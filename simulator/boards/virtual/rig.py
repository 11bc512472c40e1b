"""A plant with a virtual board on it, and the in-process `sim` link to that board."""

import time
from functools import partial

from firmware_bridge import registers
from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.messages import Command, Details, Measurement, WaterReading
from firmware_bridge.tie import TieReading
from simulator.boards.virtual.board import WARM_UP, VirtualBoard
from simulator.plant.plant import Observer, Plant
from simulator.plant.sensors import Reading, SensorSet


class VirtualRig:
    """Outputs hold for a half-cycle, so the plant is always solved up to the next crossing."""

    def __init__(self, plant: Plant, settings: BoardSettings, seed: int = 0, cold: bool = False):
        self.plant, self.settings = plant, settings
        self.board = board = VirtualBoard(plant.model.board)
        board.configure(settings.for_board(board.capabilities))
        plant.press_button = partial(setattr, board.io, "button_down")
        self.observer: Observer = lambda truth: None
        setpoints, lagging_pu = (settings.frequency_setpoint_hz, settings.voltage_setpoint_v), 0.0
        hertz, volts = (0.0, 0.0) if cold else setpoints
        for _ in range(WARM_UP):
            board.cross(Reading(0.5 / (hertz or 50), hertz, volts))
        # Twice, because the firing angle, and so the reactive power, follows from the first.
        for _ in range(0 if cold else 2):
            ballast_w = plant.settle(*setpoints, lagging_pu) * settings.power_w
            actuator = plant.course and plant.course.actuator
            board.preset(ballast_w, plant.set.field_duty, actuator.opening if actuator else 0.0)
            lagging_pu = plant.ballast_load(board.outputs).b
        if cold:
            board.reset()
        self.sensors = SensorSet(plant, seed, settings.voltage_full_scale_v)
        self._begin()

    def _begin(self) -> None:
        self._solve()
        self.cross()

    @property
    def next_crossing_s(self) -> float:
        return self.plant.time_s

    @property
    def trip_cause(self) -> int:
        return int(self.board.io.eeprom[0]) % 0xFF & 0x7F

    @property
    def has_host(self) -> bool:
        return self.board.sample.host_in_control

    def cross(self) -> None:
        """Pass the next zero crossing: the board publishes a sample and latches its outputs."""
        self.board.io.frozen = self.plant.faults.frozen_samples
        self.board.cross(self._reading)
        self._solve()

    def run(self, duration_s: float) -> None:
        end_s = self.next_crossing_s + duration_s
        while self.next_crossing_s < end_s:
            self.cross()

    def _solve(self) -> None:
        plant, outputs = self.plant, self.board.outputs
        plant.drive_valve(self.board.io.valve)
        truth = plant.advance(plant.half_cycle_s(), outputs, plant.ballast_load(outputs))
        self._reading = self.sensors.read(truth)
        self.observer(truth)


class SimLink:
    """With `real_time`, crossings come at their true pace. Without, each read brings the next."""

    def __init__(self, rig: VirtualRig, *, real_time: bool = False) -> None:
        self._rig = rig
        self._real_time = real_time
        self._epoch: float | None = None
        self._counter = rig.board.sample.counter

    def read(self, timeout_s: float) -> Measurement | None:
        if self._real_time:
            self._wait(timeout_s)
        else:
            self._rig.cross()
        sample = self._rig.board.sample
        earlier, self._counter = self._counter, sample.counter
        return None if sample.counter == earlier else sample

    def _wait(self, timeout_s: float) -> None:
        rig = self._rig
        now = time.perf_counter()
        # After a long stall, such as a suspended laptop, the plant resumes instead of catching up.
        if self._epoch is None or now - self._epoch > rig.next_crossing_s + 5:
            self._epoch = now - rig.next_crossing_s
        wait_s = self._epoch + rig.next_crossing_s - now
        time.sleep(min(max(wait_s, 0), timeout_s))
        if wait_s > timeout_s:
            return
        rig.cross()
        while self._epoch + rig.next_crossing_s <= now:
            rig.cross()

    def write(self, command: Command) -> None:
        self._rig.board.command(command)

    def configure(self, settings: BoardSettings) -> None:
        self._rig.board.configure(settings)

    def details(self) -> Details:
        board = self._rig.board
        more = board.read(registers.PHASES_START, registers.PHASES_COUNT) * board.sample.has_phases
        words = board.read(registers.DETAILS_START, registers.DETAILS_COUNT)
        return registers.decode_details(words + more)

    poll_details = details

    def poll_water(self) -> WaterReading | None:
        words = self._rig.board.read(registers.Register.LEVEL, registers.WATER_COUNT)
        return registers.decode_water(words)

    def want_opening(self, opening: float) -> None:
        self._rig.board.write(
            registers.Register.WANTED_OPENING, [registers.encode_opening(opening)]
        )

    def poll_tie(self) -> TieReading | None:
        return registers.decode_tie(self._rig.board.read(registers.TIE_START, registers.TIE_COUNT))

    def order_tie(self, word: int) -> None:
        self._rig.board.write(registers.Register.TIE_ORDER, [word])

    def has_rival(self) -> bool:
        return False

    def ping(self) -> float:
        return 0.0

    def close(self) -> None:
        """There is nothing to let go of."""
