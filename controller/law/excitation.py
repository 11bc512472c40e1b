"""The AVR: a PI on the applied field duty, which therefore cannot wind up."""

from dataclasses import dataclass

from controller.law.gains import FieldGains
from controller.law.noise import soft_deadband
from controller.law.per_unit import AT_REST_PU, PerUnit


@dataclass(slots=True)
class FieldRegulator:
    integral: float | None = None

    def update(self, gains: FieldGains, now: PerUnit, reference: float, noise: float) -> float:
        """The field duty that holds the voltage at `reference`."""
        applied = now.field_duty or 0.0
        integral = applied if self.integral is None else self.integral
        self.integral = integral + (applied - integral) * now.dt_s / (gains.tracking_s + now.dt_s)
        # Below the knee, voltage falls with speed: constant flux spares the iron and sheds load.
        flux = min(now.speed / gains.knee, 1.0)
        error = soft_deadband(reference * flux - now.voltage, noise)
        duty = self.integral + gains.gain * error
        return min(max(duty, 0.0), gains.limit)

    def without_crossings(self, gains: FieldGains, now: PerUnit) -> float | None:
        """At rest or after a reset, the field for rated voltage at rated speed. Else no change."""
        self.integral = None
        undriven = now.field_duty is None
        return gains.start if now.voltage < AT_REST_PU or undriven else now.field_duty
