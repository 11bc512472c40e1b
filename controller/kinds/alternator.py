"""A synchronous generator whose ballast holds the frequency."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import pi, sqrt
from typing import ClassVar, Self

from controller.kinds.ac import AcRegulation, AcTripping, AlternatingCurrent
from controller.kinds.starting import Starting
from controller.law import gains as rules
from controller.law.easing import Easing
from controller.law.gains import FASTEST_DELAY, FieldGains, Gains
from controller.law.hunting import Hunting
from controller.law.model import Excitation
from controller.law.per_unit import PerUnit
from controller.law.references import References
from controller.law.regulator import Regulator
from controller.law.tuning import SWING_SHARES, Plants
from controller.observation import Observation
from controller.settings import BALLAST_RESERVE, Range
from firmware_bridge.board_settings import BoardSettings, Trait
from firmware_bridge.levels import LOWEST_HZ, RECOVERED_PU, RUNNING_PU
from firmware_bridge.messages import Capability, Measurement
from firmware_bridge.nameplate import Drive
from firmware_bridge.registers import OF_FIRMWARE_3

# With no ballast left, only a lower voltage can lighten the load. It follows the speed this far.
MAX_SAG_PU = 0.005
# A regulated field that leaves consumers under this share of the flux has a short circuit to feed,
# or a sensor that reads low while the true voltage is far too high. Neither can wait.
LEAST_FLUX_PU = 0.55
# By this speed, a start has had the time to build its flux.
BUILT_PU = 0.9
# An alternator's own AVR is set between these: its gain over T'do, and its integral time.
SLUGGISH_AVR, BRISK_AVR = (3.83, 1.0), (76.6, 0.1)
# The 2H of a set with no flywheel.
LIGHT_S = 0.3
# A swing with the AVR is slower than this, and a drive's mode is faster.
SLOWEST_DRIVE_HZ = 4.0


class AlternatorRegulation(AcRegulation):
    design: "Alternator"

    def gains(self, delay: float, halvings: int = 0, board: int = OF_FIRMWARE_3) -> Gains:
        swings = board & Capability.VOLTAGE_SWING
        gains = self._best_gains if swings else self._gains_with_no_swing
        if halvings and swings:  # The file is wrong, most likely about the AVR.
            gains = gains._replace(swing_share=1.0)
        design = self.design
        gains = rules.on_link(gains, delay, design.half_cycle_s)
        if design.response.field_s:
            fine_pu = design.ballast.fine_w / design.rating.power_w
            gains = rules.lowered_at_low_duty(gains, design.firing_lag_rad, fine_pu)
        return self._finished(gains, halvings, board)

    def tied(self, gains: Gains) -> Gains:
        """A flexible drive needs the observer's filter, which leaves little gain at a swing."""
        if self.design.drive.kind != "stiff":
            return gains
        jump = self.gains(FASTEST_DELAY).proportional * self.design.response.reactance_pu
        return rules.on_tie(gains, jump)

    @cached_property
    def _best_gains(self) -> Gains:
        """With the whole swing left to the speed, an AVR that is not known sees only a resistor."""
        design, avr, known = self.design, self.design.avr, self.design.avr_known
        if known and design.drives_field and not avr.exciter_time_s:  # No AVR is quicker.
            return self._gains_with_no_swing
        return self.plants.best_gains(SWING_SHARES if known else SWING_SHARES[-1:])

    @cached_property
    def _gains_with_no_swing(self) -> Gains:
        return self.plants.best_gains(SWING_SHARES[:1])

    @cached_property
    def plants(self) -> Plants:
        d, lags_s = self.design, [self.design.avr.exciter_time_s or 0.0]
        if d.avr.exciter_time_s is None and d.avr.kind != "none":
            lags_s.append(rules.SLOWEST_EXCITER_S)
        avrs = [self.excitation._replace(exciter_s=lag_s) for lag_s in lags_s]
        if d.drives_field and d.rating.phases == 1:
            avrs += [each.for_small_errors() for each in avrs]
        if not d.avr_setting_known and (field_s := d.response.field_s):
            avrs.append(Excitation(SLUGGISH_AVR[0] * field_s, SLUGGISH_AVR[1], lags_s[-1]))
            if not lags_s[0]:
                avrs.append(Excitation(BRISK_AVR[0] * field_s, BRISK_AVR[1]))
        timing = (d.half_cycle_s, d.rating.phases)
        return Plants(d.response, d.inertia_known, d.drive, avrs, *timing, d.avr_known)

    @property
    def excitation(self) -> Excitation:
        """The AVR as the file has it."""
        avr, field_s = self.design.avr, self.design.response.field_s
        if field := self.field_gains(FASTEST_DELAY):
            # Its reference follows the speed downwards only, which in a swing counts for half.
            gain, delay_s = field.gain * avr.ceiling, FASTEST_DELAY * self.design.half_cycle_s
            return Excitation(gain, field.tracking_s, avr.exciter_time_s or 0.0, delay_s, 0.5)
        if avr.kind == "none" or field_s is None:
            return Excitation()
        return Excitation(*avr.setting(field_s), avr.exciter_time_s or 0.0)

    def field_gains(self, delay: float, halvings: int = 0) -> FieldGains | None:
        design, field_s = self.design, self.design.response.field_s
        if not design.drives_field or field_s is None:
            return None
        return rules.field_gains(design.avr, field_s, delay * design.half_cycle_s, halvings)

    def held(self, now: PerUnit, references: References) -> tuple[float, float]:
        return now.speed, references.speed

    def take_over(self, references: References, now: PerUnit, fresh: bool) -> None:
        design = self.design
        droop = references.droop(design.control.droop_pct) + references.shifts[0]
        present_hz = (now.speed - droop) * design.rated_hz
        references.ramped_speed = design.frequency_range_hz.clamp(present_hz) / design.rated_hz
        if fresh:
            self._ramp_voltage_from(references, now.voltage)

    def add_droop(self, references: References, now: PerUnit) -> None:
        references.speed += references.droop(self.design.control.droop_pct)
        if self.design.drives_field:
            references.voltage -= min(max(references.speed - now.speed, 0), MAX_SAG_PU)

    def steady_speed(self, hunting: Hunting, now: PerUnit, estimate: float) -> float:
        return estimate

    def is_dipping(self, sample: Measurement) -> bool:
        recovered_v = RECOVERED_PU * self.design.rating.voltage_v
        return bool(sample.circuits) and sample.voltage_v < recovered_v

    def cause_of_swing(self, swing_hz: float) -> str:
        if swing_hz > SLOWEST_DRIVE_HZ:
            return "its belt or coupling"
        return super().cause_of_swing(swing_hz) if self.design.avr.kind == "none" else "its AVR"


class AlternatorStarting(Starting):
    def run_up(
        self, easing: Easing, regulator: Regulator, wanted: float, now: PerUnit, starting: bool
    ) -> float:
        return easing.run_up(regulator, wanted, now, starting)


class AlternatorTripping(AcTripping):
    design: "Alternator"

    def crossings_due_pu(self, field_duty: float | None) -> float:
        """Tailrace's own field waits for crossings. Under full ballast it gives too little voltage
        to count as running, even at runaway speed."""
        if not field_duty:
            return RUNNING_PU
        flux = max(field_duty * self.design.avr.ceiling, 1.0)
        return min(flux * LOWEST_HZ / self.design.rated_hz, RUNNING_PU)

    def least_voltage_pu(self, seen: Observation) -> float:
        if self.design.drives_field and (seen.sample.circuits or seen.speed > BUILT_PU):
            return LEAST_FLUX_PU * min(seen.speed, 1)
        return super().least_voltage_pu(seen)


@dataclass(frozen=True)
class Alternator(AlternatingCurrent):
    regulates_voltage: ClassVar[bool] = False
    regulation = cached_property(AlternatorRegulation)
    starting = cached_property(AlternatorStarting)
    tripping = cached_property(AlternatorTripping)

    def unknowns(self) -> list[str]:
        """Each with what the simulation takes in its place."""
        avr, drive, own = self.avr, self.drive, self.regulation.excitation
        masses = drive.two_masses(self.response.storage_s / 2)
        mode = f"{masses.mode_rad_per_s / 2 / pi:g} Hz" if masses else "stiff"
        setting = f"a gain of {own.gain:.2g} and {own.integral_s:.2g} s"
        lacking = {
            f"the drive's mode (simulated as {mode})": drive.kind != "stiff" and not drive.mode_hz,
            "the exciter's lag (simulated as none)": avr.kind != "none"
            and avr.exciter_time_s is None,
            f"the AVR's setting (simulated as {setting})": not self.avr_setting_known,
        }
        return [name for name, lacks in lacking.items() if lacks]

    @property
    def voltage_range_v(self) -> Range:
        low, high = super().voltage_range_v
        if self.drives_field:
            least_pu = sqrt(BALLAST_RESERVE * self.rating.power_w / self.ballast.total_w)
            low = max(low, round(least_pu * self.rating.voltage_v, 1))
        return Range(low, high)

    @property
    def rotor_s(self) -> float:
        masses = self.drive.two_masses(self.response.storage_s / 2)
        return masses.generator_s if masses else self.response.storage_s

    @property
    def avr_setting_known(self) -> bool:
        avr = self.avr
        return avr.kind != "alternator" or bool(avr.gain and avr.integral_time_s)

    @property
    def avr_known(self) -> bool:
        avr = self.avr
        return avr.kind == "none" or (self.avr_setting_known and avr.exciter_time_s is not None)

    def doubted(self) -> Self:
        unknown = ["exciter_time_s", *("gain", "integral_time_s") * (not self.drives_field)]
        return replace(
            self,
            inertia_known=False,
            response=self.response._replace(storage_s=min(self.response.storage_s, LIGHT_S)),
            drive=Drive(),
            avr=self.avr.model_copy(update=dict.fromkeys(unknown)),
        )

    def for_board(self, settings: BoardSettings) -> BoardSettings:
        """A drive whose mode is over half the frequency has begun to swing back when the reflex
        answers. An answer that was larger than the step would add to that swing."""
        rings = (self.drive.mode_hz or 0) > self.rated_hz / 2
        return settings.with_trait(Trait.EXACT_REFLEX) if rings else settings
