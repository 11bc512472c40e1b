"""Bench mode: a real board with its strap fitted, whose plant is simulated here."""

from dataclasses import replace

from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.framing import FrameReader, Kind, encode_frame
from firmware_bridge.link import LinkError
from firmware_bridge.messages import DUTY_STEPS
from firmware_bridge.registers import NO_FIELD, SAMPLE_COUNT, decode_measurement, split_words
from firmware_bridge.wires import Wire
from simulator.plant.plant import Observer, Outputs, Plant
from simulator.plant.sensors import SensorSet

TICKS_PER_S = 2_000_000
# This many samples with no crossings, while the plant gives them, mean that the jumper is off.
PATIENCE_SAMPLES = 200


def bench_settings(settings: BoardSettings) -> BoardSettings:
    """The board's own pulses take the place of the plant's detector."""
    return replace(
        settings, square_detector=False, detector_delay_us=0, detector_lead_us=0, clock_rate=1
    )


class BenchWire:
    """A wire to the board that answers each report of its outputs with a step of the plant.

    The plant waits, as it is, until the board first asks for water.
    """

    def __init__(self, wire: Wire, plant: Plant, seed: int = 0) -> None:
        self.name, self.byte_s, self.plant = wire.name, wire.byte_s, plant
        self.observer: Observer = lambda truth: None
        self.trip_cause = 0
        self._wire, self._reader = wire, FrameReader()
        self._sensors = SensorSet(plant, seed)
        self._started = self._pulsing = False
        self._unheard = 0

    def now(self) -> float:
        return self._wire.now()

    def send(self, data: bytes) -> None:
        self._wire.send(data)

    def send_at(self, baud: int, data: bytes) -> None:
        self._wire.send_at(baud, data)

    def close(self) -> None:
        self._wire.close()

    def pause(self, duration_s: float) -> None:
        """The plant runs on while the host is away."""
        end_s = self.now() + duration_s
        while self.now() < end_s:
            self._answer(self._wire.receive(end_s - self.now()))

    def receive(self, timeout_s: float) -> bytes:
        data = self._wire.receive(timeout_s)
        self._answer(data)
        if self._unheard > PATIENCE_SAMPLES:
            raise LinkError(
                f"the board on {self.name} hears no crossings. Join D10 to D8 (Mega: D7 to D49)"
            )
        return data

    def _answer(self, data: bytes) -> None:
        for kind, words in self._reader.feed(data):
            if kind == Kind.BENCH_OUTPUTS and len(words) >= 5:
                fine, stages, field, circuits, water_on = words[:5]
                duty = None if field == NO_FIELD else field / DUTY_STEPS
                self._step(Outputs(fine / DUTY_STEPS, stages, duty, circuits, bool(water_on)))
            elif kind == Kind.SAMPLE and len(words) >= SAMPLE_COUNT:
                sample = decode_measurement(words)
                if not sample.bench_strap:
                    raise LinkError(
                        f"the board on {self.name} is not in bench mode. "
                        "Take it off the plant, strap D12 (on a Mega, D30) to GND, and press reset"
                    )
                self.trip_cause = sample.trip_cause if self._started else 0
                deaf = sample.no_crossings and self._pulsing
                self._unheard = self._unheard + 1 if deaf else 0

    def _step(self, outputs: Outputs) -> None:
        plant = self.plant
        self._started |= outputs.water_on
        plant = plant if self._started else plant.twin()
        truth = plant.advance(plant.half_cycle_s(), outputs, plant.ballast_load(outputs))
        reading = self._sensors.read(truth)
        self._pulsing = self._sensors.has_crossings(truth)
        half = round(TICKS_PER_S * plant.terminal_half_cycle_s) if self._pulsing else 0
        volts = min(round(reading.voltage_v * 10), 0xFFFF)
        powers = (*split_words(reading.consumer_w), *split_words(reading.ballast_w))
        self.send(encode_frame(Kind.BENCH_PLANT, [min(half, 0xFFFF), volts, *powers]))
        if self._started:
            self.observer(truth)
