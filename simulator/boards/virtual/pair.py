"""Two plants on a bus, each with its own virtual board."""

from cmath import phase
from collections.abc import Sequence
from math import pi
from random import Random

from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.messages import Capability
from simulator.boards.virtual.rig import VirtualRig
from simulator.plant.bus import Bus, End
from simulator.plant.plant import Plant, Truth
from simulator.plant.sensors import DETECTOR_THRESHOLD

# The bits of the port's inputs.
FAR_A, FAR_B = 1, 2
SILENCED = {"line_a": FAR_A, "line_b": FAR_B, "own_a": 4, "own_b": 8}
# Assumed: the transducers' lag, how often a Mega reads them, and the angle's noise.
TRANSDUCER_S, READ_EVERY_S, ANGLE_NOISE_TURNS = 0.15, 0.55, 0.2 / 360


class TiedRig(VirtualRig):
    """The bus moves on once both boards have passed their crossing. One that goes on alone takes
    the other along."""

    pair: "Pair"
    has_crossed = False
    _lagged, _read_s = (0.0, 0.0), 0.0

    @property
    def drives_tie(self) -> bool:
        is_able = self.board.capabilities & Capability.TIE and not self.board.io.plain
        return bool(is_able) and not self.settings.tie_by_hand

    def _begin(self) -> None:
        """The pair does that."""

    def cross(self) -> None:
        if self.has_crossed:
            next(rig for rig in self.pair.rigs if rig is not self).cross()
        super().cross()

    def _solve(self) -> None:
        self.has_crossed = True
        if all(rig.has_crossed for rig in self.pair.rigs):
            self.pair.solve()

    def sense(self, truth: Truth, end: End, line: complex, noise_turns: float) -> None:
        faults, io = self.plant.faults, self.board.io
        reading = self.sensors.read(truth)
        self._reading = reading._replace(frequency_hz=reading.frequency_hz * 100 / faults.clock_pct)
        io.beside, io.contact, io.swapped = True, end.closed, faults.tie_swapped
        io.lead_turns = phase(end.terminal * line.conjugate()) / (2 * pi) + noise_turns
        dead = (FAR_A | FAR_B) * (abs(line) < DETECTOR_THRESHOLD)
        io.silent = SILENCED.get(faults.tie_sensor, 0) | dead
        share, (voltage, export) = truth.duration_s / TRANSDUCER_S, self._lagged
        self._lagged = (
            voltage + (abs(line) - voltage) * share,
            export + (end.export - export) * share,
        )
        if truth.time_s >= self._read_s:
            self._read_s = truth.time_s + READ_EVERY_S
            far_ma = 4 + 16 * voltage / end.tie.voltage_scale
            tie_ma = 12 + 8 * min(max(export / end.tie.power_scale, -1), 1)
            io.far_ma = far_ma * (faults.tie_sensor != "voltage")
            io.tie_ma = tie_ma * (faults.tie_sensor != "power")
        self.has_crossed = False
        self.observer(truth)


class Pair:
    """Unless they begin `joined`, the sets begin at a random angle, and the line is dead."""

    def __init__(
        self,
        plants: Sequence[Plant],
        settings: Sequence[BoardSettings],
        seed: int = 0,
        cold: tuple[bool, bool] = (False, False),
        joined: bool = False,
    ) -> None:
        self.bus, self._random = Bus(plants), Random(seed)
        self.rigs = [TiedRig(plants[i], settings[i], 2 * seed + i, cold[i]) for i in range(2)]
        for rig in self.rigs:
            rig.pair = self
            if joined:
                rig.board.close_tie()
        ballasts = [rig.plant.ballast_load(rig.board.outputs) for rig in self.rigs]
        self.bus.align(ballasts, 0.0 if joined else self._random.uniform(-pi, pi), joined)
        self.solve()
        for rig in self.rigs:
            rig.cross()

    def solve(self) -> None:
        bus = self.bus
        for rig, end in zip(self.rigs, bus.ends, strict=True):
            rig.plant.drive_valve(rig.board.io.valve)
            if rig.drives_tie:
                bus.energise(end, bool(rig.board.io.coil))
        truths = bus.advance([rig.board.outputs for rig in self.rigs])
        for rig, end, truth in zip(self.rigs, bus.ends, truths, strict=True):
            rig.sense(truth, end, bus.line_beside(end), self._random.gauss(0, ANGLE_NOISE_TURNS))
