"""Each phase's readings, and the generator's temperatures. A board tells these only when asked."""

from collections.abc import Iterator
from contextlib import suppress
from statistics import fmean

from controller.kinds.design import Design
from controller.law.allocation import Allocator
from controller.oversight.alarms import Alarm
from controller.realtime.phase_ballast import PhaseBallast
from firmware_bridge.levels import RUNNING_PU
from firmware_bridge.link import Link, LinkError
from firmware_bridge.messages import Details, Measurement, Phases

ASK_S, STALE_S = 2.0, 5.0
# A warning of heat, or of unbalance, clears this far under its level.
COOLED_C, BALANCED_PCT = 3.0, 1.0


class PhaseWatch:
    def __init__(self, design: Design) -> None:
        self._design, self._three = design, design.rating.phases == 3
        self._asked_at = self._heard_at = -float("inf")
        self._details: Details | None = None
        self._over_since: dict[int, float] = {}
        self._ballast = PhaseBallast(design)
        self._hot: list[str] = []
        self.feels_battery = bool(design.battery and design.battery.temperature_sensor)
        self._battery_c: float | None = None
        self._unbalanced, self._volts = 0, [0.0] * 3

    def update(self, link: Link, sample: Measurement, allocator: Allocator, now: float) -> None:
        if sample.has_phases and self._three:
            self._ballast.see(sample, now)
        elif not (sample.has_phases or (self._three and sample.has_reflex)):
            return
        # An answer tells most of the ballast when that has been steady.
        if now < self._asked_at + ASK_S * (1 if self._ballast.is_steady(now) else 1.5):
            return
        self._asked_at = -float("inf")  # The answer must be taken as it comes, or it would be old.
        with suppress(LinkError):
            if not (details := link.poll_details()):
                return
            if self.feels_battery and details.phases:  # Its sensor is on the bearing's input.
                self._battery_c = details.phases.bearing_c
                details = details._replace(phases=details.phases._replace(bearing_c=None))
            self._details, self._heard_at = details, now
            self._judge(details, sample, allocator, now)
        self._asked_at = now

    def _judge(
        self, details: Details, sample: Measurement, allocator: Allocator, now: float
    ) -> None:
        guard, more = self._design.protection, details.phases
        levels = guard.overload
        self._over_since = {
            phase: self._over_since.get(phase, now)
            for phase, power in enumerate(details.powers)
            if 100 * abs(power) > levels.warn - levels.hysteresis * (phase in self._over_since)
        }
        if not more:
            return
        self._hot = [
            name
            for name, read_c, most_c in (
                ("bearing", more.bearing_c, guard.bearing_warn_c),
                ("winding", more.winding_c, guard.winding_warn_c),
            )
            if read_c is not None and read_c > most_c - COOLED_C * (name in self._hot)
        ]
        if self._three and sample.has_phases:
            self._ballast.compare(more.ballast, allocator, now)
            volts = [sample.voltage_v, *more.voltages_v]
            most_pct = guard.unbalance_warn_pct - BALANCED_PCT * (self._unbalanced > 1)
            running = sample.voltage_v > RUNNING_PU * self._design.rating.voltage_v
            off = running and max(abs(100 * v / fmean(volts) - 100) for v in volts) > most_pct
            self._volts = self._volts if self._unbalanced > 1 else volts
            self._unbalanced = self._unbalanced + 1 if off else 0

    def _fresh(self, now: float) -> Details | None:
        return self._details if now < self._heard_at + STALE_S else None

    def battery_c(self, now: float) -> float | None:
        return self._battery_c if self._fresh(now) else None

    def watts(self, now: float) -> list[int] | None:
        if not (self._three and (details := self._fresh(now))):
            return None
        return [round(power.real * self._design.rating.power_w / 3) for power in details.powers]

    def readings(self, now: float) -> Phases | None:
        details = self._fresh(now)
        return details.phases if details else None

    def alarms(self, now: float) -> Iterator[Alarm]:
        if not self._fresh(now):
            return
        guard = self._design.protection
        due = self._heard_at - guard.overload.delay_s
        over = ["ABC"[phase] for phase, since in self._over_since.items() if since <= due]
        if self._three and 0 < len(over) < 3:  # All three are an `overload`.
            yield Alarm(
                "phase_overload",
                f"consumers overload phase {' and '.join(over)}",
                values={"phases": over},
            )
        if self._hot:
            levels = {"bearing": guard.bearing_warn_c, "winding": guard.winding_warn_c}
            words = (f"the {name} is over {levels[name]:g} °C" for name in self._hot)
            yield Alarm("heat", ", and ".join(words), values={"case": self._hot[0]})
        if self._unbalanced > 1:
            first, second, third = (f"{volts:.0f}" for volts in self._volts)
            yield Alarm(
                "unbalance",
                f"the phases read {first}, {second} and {third} V",
                values={"voltage_v": [round(v) for v in self._volts]},
            )
        if faults := self._ballast.faults():
            yield Alarm(
                "ballast_phase", "; ".join(faults.values()), values={"phases": list(faults)}
            )
