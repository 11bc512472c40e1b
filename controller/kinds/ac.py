"""An AC set whose ballast holds its voltage. Alternators and induction generators build on it."""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import ClassVar

from controller.kinds.design import Design
from controller.kinds.regulation import Regulation
from controller.kinds.tripping import Tripping
from controller.law import gains as rules
from controller.law.gains import FASTEST_DELAY, Gains
from controller.law.noise import SAMPLING_NOISE_PU
from controller.law.per_unit import PerUnit, held_voltage
from controller.law.references import References
from controller.observation import Observation
from firmware_bridge.levels import DEAD_VOLTAGE_PU, RUNNING_PU, UNEXCITED_PU
from firmware_bridge.messages import Capability, Measurement
from firmware_bridge.nameplate import ShaftResponse
from firmware_bridge.registers import OF_FIRMWARE_3

AT_SPEED_PU = 0.03
# In a true collapse the set speeds up past this, or the ballast is on by more than this.
RISING_PU, HEAVY_BALLAST_PU = 1.02, 0.3


class AcRegulation(Regulation):
    design: "AlternatingCurrent"

    def floor_pct(self, step_pu: float, delay: float) -> float | None:
        """ΔP·Td/2H."""
        assert self.design.rating.inertia_s
        return 100 * step_pu * delay * self.design.half_cycle_s / (2 * self.design.rating.inertia_s)

    def held(self, now: PerUnit, references: References) -> tuple[float, float]:
        held = held_voltage(now, references.voltage, self.design.board_overspeed_pu)
        return held, references.voltage

    def gains(self, delay: float, halvings: int = 0, board: int = OF_FIRMWARE_3) -> Gains:
        """They make up no swing of V², or the ballast would answer a rise by backing off."""
        response, half_s = self.design.response, self.design.half_cycle_s
        widest, limit = rules.delay_bandwidth(FASTEST_DELAY, half_s), rules.sag_limit(response)
        gains = rules.shaft_gains(response.storage_s, half_s, widest, limit)
        return self._finished(rules.on_link(gains, delay, half_s), halvings, board)

    def _finished(self, gains: Gains, halvings: int, board: int) -> Gains:
        noise_pu = SAMPLING_NOISE_PU if self.design.rating.phases == 1 else 0.0
        scale = self.design.control.gain_scale / 2**halvings
        gains = gains.scaled(scale)._replace(noise_pu=noise_pu)
        return gains if board & Capability.OBSERVER else gains.unfiltered(self.design.half_cycle_s)


class AcTripping(Tripping):
    def is_collapsed(self, seen: Observation) -> bool:
        if seen.voltage > RUNNING_PU or seen.sample.voltage_doubted or not seen.sample.circuits:
            return False
        if not seen.turning:
            return seen.voltage < UNEXCITED_PU
        unloaded = seen.speed > RISING_PU or seen.spare > HEAVY_BALLAST_PU
        return seen.voltage > DEAD_VOLTAGE_PU and not seen.reads_low and unloaded


@dataclass(frozen=True)
class AlternatingCurrent(Design):
    response: ShaftResponse

    crest_factor: ClassVar[float] = sqrt(2)
    regulation = cached_property(AcRegulation)
    tripping = cached_property(AcTripping)

    @cached_property
    def rated_hz(self) -> float:
        assert self.rating.frequency_hz
        return self.rating.frequency_hz

    @property
    def kind(self) -> str:
        return "fixed_field" if self.avr.kind == "none" else "alternator"

    @property
    def half_cycle_s(self) -> float:
        return 0.5 / self.rated_hz

    @property
    def firing_lag_rad(self) -> float:
        """Through the generator's reactance, the fine stage's current takes about X/R to rise."""
        return self.response.reactance_pu * self.ballast.fine_w / self.rating.power_w

    def speed_pu(self, frequency_hz: float | None) -> float:
        return (frequency_hz or 0.0) / self.rated_hz

    def lacks_crossings(self, sample: Measurement) -> bool:
        return sample.no_crossings or not sample.frequency_hz

    def is_turning(self, sample: Measurement, voltage: float) -> bool:
        return not self.lacks_crossings(sample)

    def is_at_speed(self, sample: Measurement) -> bool:
        return abs(self.speed_pu(sample.frequency_hz) - 1) < AT_SPEED_PU
