"""The emulated chip on a plant: sensors feed its inputs, and its pins drive the plant."""

from collections.abc import Callable
from contextlib import suppress
from math import sqrt
from random import Random

from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.levels import LOOP_OHMS
from firmware_bridge.link import LinkError
from firmware_bridge.serial_link import SerialLink
from simulator.boards.emulated.chip import PWM_SCALE, Change, Chip, Signal
from simulator.boards.emulated.wire import ChipWire
from simulator.plant.plant import Observer, Outputs, Plant
from simulator.plant.sensors import thermistor_share

# The firmware converts each input about this often in a half-cycle.
CONVERSIONS = 36
# The inputs of phases A, B and C, and those of the heatsink, the bearing and the winding.
VOLTAGES, CONSUMERS, BALLAST, THERMISTORS = (0, 6, 7), (1, 2, 3), (4, 8, 9), (5, 10, 11)
# The level, and the valve's position.
LOOPS = (12, 13)


def stored(flash: bytes, settings_for: Callable[[int], BoardSettings]) -> bytes:
    """The EEPROM of a board that has been given the settings for its capabilities."""
    wire = ChipWire(Chip(flash, 10 / 115200))
    wire.pause(0.01)
    link = SerialLink(wire)
    with suppress(LinkError):  # The run itself will tell of a program that does not answer.
        if sample := link.read(1):
            link.configure(settings_for(sample.capabilities))
    wire.pause(0.4)
    return bytes(wire.chip.eeprom)


class EmulatedBoard(ChipWire):
    """The chip starts from reset, with the plant as it is. Its sensors are built to `settings`."""

    def __init__(self, chip: Chip, plant: Plant, settings: BoardSettings, seed: int) -> None:
        super().__init__(chip)
        self.plant, self.settings = plant, settings
        self.observer: Observer = lambda truth: None
        self._levels: dict[int, int] = dict.fromkeys(Signal, 0)
        plant.reset_board, plant.press_button = chip.reset, chip.strap
        chip.enable_stages(always=not plant.model.trip_forces_stages)
        chip.sensing.random = Random(seed).getrandbits(48)
        self._adjust_sensors()

    @property
    def trip_cause(self) -> int:
        """As the EEPROM has it."""
        return self.chip.eeprom[0] % 0xFF & 0x7F

    @property
    def has_host(self) -> bool:
        """Whether anyone has spoken to it."""
        return self._line_free_s > 0

    def _driven(self, change: Change) -> None:
        self._levels[change.signal] = change.value
        if change.signal == Signal.VALVE:
            self.plant.drive_valve(change.value)

    def _outputs(self) -> Outputs:
        """As the pins are now. The duty is the chopper's."""
        levels = self._levels
        circuits, stages = divmod(levels[Signal.RELAYS], 256)
        return Outputs(
            fine_duty=levels[Signal.CHOPPER] / PWM_SCALE,
            stages=stages,
            field_duty=levels[Signal.FIELD] / PWM_SCALE if self.settings.field_gain else None,
            circuits=circuits,
            water_on=bool(levels[Signal.WATER]),
        )

    def _adjust_sensors(self) -> None:
        """The gains, from per unit to a share of each pin's full scale, and the noise."""
        s, sensing, model = self.settings, self.chip.sensing, self.plant.model
        rating, faults, noise = model.rating, self.plant.faults, model.sensors
        amps = rating.power_w / rating.voltage_v / rating.phases
        voltage = rating.voltage_v / s.voltage_full_scale_v
        consumer, ballast = amps / s.consumer_full_scale_a, amps / s.ballast_full_scale_a
        consumer_noise_pct = noise.power_noise_pct * sqrt(rating.phases)
        # Each conversion's own, such that a half-cycle's mean has the noise that the file gives.
        each = sqrt(CONVERSIONS) / 100
        for inputs, gain, noise_pct, reads_pct in (
            (VOLTAGES, voltage, noise.voltage_noise_pct, faults.voltage_sensor_pct),
            (BALLAST, ballast, noise.power_noise_pct, faults.ballast_sensor_pct),
            (CONSUMERS, consumer, consumer_noise_pct, faults.consumer_sensor_pct),
        ):
            failed = faults.sensor_phase or ("abc" if inputs == CONSUMERS else "a")
            for phase, index in zip("abc", inputs, strict=True):
                sensing.gains[index] = gain * (reads_pct / 100 if phase in failed else 1)
                sensing.noises[index] = gain * noise_pct * each
        sensing.supply_v, sensing.bandgap_v = faults.supply_v, faults.bandgap_v
        sensing.adc_offset = faults.adc_offset_counts
        temperatures_c = (self.plant.heatsink_c, self.plant.bearing_input_c, faults.winding_c)
        for index, temperature_c in zip(THERMISTORS, temperatures_c, strict=True):
            sensing.levels[index] = thermistor_share(temperature_c)
        course = self.plant.course
        currents_ma = course.currents_ma(self.plant.time_s, faults) if course else (0.0, 0.0)
        for index, current_ma in zip(LOOPS, currents_ma, strict=True):
            sensing.levels[index] = current_ma / 1000 * LOOP_OHMS / faults.supply_v
