"""The host's law on a board's settings, to hold the firmware's regulator against."""

from controller.law.allocation import Allocator
from controller.law.easing import Easing, unloaded_share
from controller.law.excitation import FieldRegulator
from controller.law.gains import FieldGains, Gains
from controller.law.per_unit import PerUnit, consumer_load, held_voltage
from controller.law.regulator import Regulator
from controller.law.ripple import Ripple
from firmware_bridge.board_settings import BoardSettings, Trait
from firmware_bridge.nameplate import Ballast, Stage
from simulator.plant.plant import Outputs
from simulator.plant.sensors import Reading


class HostLaw:
    def __init__(self, settings: BoardSettings) -> None:
        self._regulator, self._excitation = Regulator(), FieldRegulator()
        self._ripple, self._easing = Ripple(), Easing()
        self._asked_pu = 0.0
        self.field_duty: float | None = None
        s = self._settings = settings
        self._gains = Gains(**{name: getattr(s, name) for name in Gains._fields[:-1]})
        self._field_gains = FieldGains(
            gain=s.field_gain,
            tracking_s=s.field_tracking_s,
            limit=s.field_limit,
            start=s.field_start,
            knee=s.knee_pu,
        )
        # Unchecked, because a failed stage leaves a gap that a plant file may not have.
        ballast = Ballast.model_construct(
            fine_w=0.0 if s.traits & Trait.RELAYS_ONLY else s.fine_pu * s.power_w,
            stages=[Stage(power_w=stage * s.power_w) for stage in s.stages_pu],
        )
        self._allocator = Allocator(ballast, hold_w=s.stage_hold_pu * s.power_w)
        self._alternating = not s.traits & Trait.DIRECT_CURRENT
        self.demand_pu = self.total_pu = ballast.total_w / s.power_w
        # A battery's loop is slow, so it must not begin at full ballast.
        self._would_drain_a_battery = s.traits & Trait.BATTERY and self.total_pu > 1
        if not s.field_gain:
            self.field_duty = None
        elif self.field_duty is None:
            self.field_duty = s.field_start

    def ballast_pu(self, fine_duty: float, stages: int) -> float:
        return self._allocator.power_w(fine_duty, stages) / self._settings.power_w

    def split(self, demand_pu: float, stages: int) -> tuple[float, int]:
        return self._allocator.split(demand_pu * self._settings.power_w, stages)

    def update(
        self, counter: int, reading: Reading, applied: Outputs, speed: float, voltage: float
    ) -> None:
        """Work out `demand_pu` and `field_duty` from one sample, and these references."""
        s = self._settings
        measured = self._consumer_load(reading.consumer_w, reading.voltage_v)
        load = self._ripple.remove(measured, bool(counter % 2))
        now = PerUnit(
            dt_s=reading.duration_s,
            speed=reading.frequency_hz / s.frequency_hz if reading.frequency_hz else 1.0,
            voltage=reading.voltage_v / s.voltage_v,
            consumer=max(load, 0.0),
            ballast=self.ballast_pu(applied.fine_duty, applied.stages),
            fine_duty=applied.fine_duty,
            field_duty=applied.field_duty,
        )
        if self._alternating and not reading.frequency_hz:
            self._without_crossings(now, starting=applied.water_on and not applied.circuits)
            return
        if not self._regulator.running and now.fine_duty == 1 and self._would_drain_a_battery:
            self.demand_pu = 1.0
            return
        value, reference = now.speed, speed
        if s.regulate_voltage:
            value = held_voltage(now, voltage, s.overspeed_pu) if self._alternating else now.voltage
            reference = voltage
        if s.field_gain:
            self._regulator.aim_voltage(voltage)
        self._asked_pu = self._regulator.update(self._gains, now, value, reference)
        if not s.regulate_voltage:
            wanted, starting = self._asked_pu / self.total_pu, not applied.circuits
            share = self._easing.run_up(self._regulator, wanted, now, starting)
            self._asked_pu = share * self.total_pu
        self._limit(self._asked_pu)
        if s.field_gain:
            noise = self._regulator.noise
            self.field_duty = self._excitation.update(self._field_gains, now, voltage, noise)

    def _without_crossings(self, now: PerUnit, starting: bool) -> None:
        if self._regulator.running:
            self._easing.share = 1.0
        self._regulator.running = False
        share = (
            unloaded_share if self._settings.traits & Trait.SELF_EXCITED else self._easing.update
        )
        self.demand_pu = share(now, starting) * self.total_pu
        if self._settings.field_gain:
            self.field_duty = self._excitation.without_crossings(self._field_gains, now)

    def _limit(self, demand: float) -> None:
        self.demand_pu = 0.0 if demand < 0 else self.total_pu if demand > self.total_pu else demand

    def _consumer_load(self, power_w: float, voltage_v: float) -> float:
        s = self._settings
        return (
            consumer_load(power_w / s.power_w, voltage_v / s.voltage_v) if s.feed_forward else 0.0
        )
