"""Warning and trip levels, each with its delay and hysteresis."""

from dataclasses import dataclass, field
from enum import Enum
from math import inf

from controller.kinds.design import Design
from controller.observation import Observation
from controller.oversight.alarms import Alarm
from controller.settings import Levels
from firmware_bridge.levels import FADING_S

MESSAGES = {
    "over_frequency": "the frequency is {:.0f} % high",
    "under_frequency": "the frequency is {:.0f} % low",
    "over_voltage": "the voltage is {:.0f} % high",
    "under_voltage": "the voltage is {:.0f} % low",
    "overload": "consumers take {:.0f} % of the rated power",
    "heatsink": "the heatsink is at {:.0f} °C",
    "ballast": "the rest of the ballast cannot hold the set, which is {:.0f} % off",
    "sensor": "the voltage sensing disagrees with the other readings by {:.0f} %",
}
# What harms the consumers. While they are on, the times past these trips' levels add up.
HARMFUL = ("over_frequency", "under_frequency", "over_voltage", "under_voltage")


class Missing(Enum):
    """A signal that is not there at all, which is past any level of `sensor`."""

    CROSSINGS = "the zero crossings stopped while the set ran"
    VOLTAGE = "the voltage reads little or nothing while the set turns"


def missing_signal(seen: Observation, design: Design) -> Missing | None:
    sample = seen.sample
    if not seen.turning:
        if sample.circuits or seen.voltage > design.tripping.crossings_due_pu(sample.field_duty):
            return Missing.CROSSINGS if sample.no_crossings else Missing.VOLTAGE
        return None
    return Missing.VOLTAGE if seen.voltage < design.tripping.least_voltage_pu(seen) else None


def guarded_values(
    seen: Observation, ballast_failed: bool, voltage_doubt_pct: float
) -> dict[str, float]:
    """What each level applies to. A value that means nothing at present is left out."""
    speed_pct, voltage_pct = 100 * (seen.speed - 1), 100 * (seen.voltage - 1)
    values = {"over_voltage": voltage_pct, "heatsink": seen.sample.heatsink_c or 0.0}
    if not seen.turning:
        return values
    values["over_frequency"], values["sensor"] = speed_pct, voltage_doubt_pct
    if seen.sample.circuits:
        values["under_frequency"], values["under_voltage"] = -speed_pct, -voltage_pct
        values["overload"] = 100 * seen.consumer * seen.voltage**2
    if ballast_failed:
        values["ballast"] = 100 * (abs(seen.error) if seen.sample.circuits else seen.error)
    return values


def _alarm(name: str, value: float, absent: Missing | None) -> Alarm:
    if absent:
        return Alarm(name, absent.value, values={"case": absent.name.lower()})
    key = "celsius" if name == "heatsink" else "percent"
    return Alarm(name, MESSAGES[name].format(value), values={key: round(value)})


@dataclass(slots=True)
class Watch:
    # For how long each value has been past its warning level, and past its trip level.
    warn_s: dict[str, float] = field(default_factory=dict)
    trip_s: dict[str, float] = field(default_factory=dict)
    warnings: dict[str, Alarm] = field(default_factory=dict)
    # The trip causes that have not yet gone.
    causes: dict[str, Alarm] = field(default_factory=dict)
    harm_s: dict[str, float] = field(default_factory=dict)

    def update(
        self,
        all_levels: dict[str, Levels],
        values: dict[str, float],
        dt_s: float,
        missing: Missing | None = None,
        consumers_on: bool = False,
    ) -> None:
        for name, levels in all_levels.items():
            absent = missing if name == "sensor" else None
            value = inf if absent else values.get(name, -1.0)
            if not (value > levels.warn or name in self.warn_s or name in self.trip_s):
                continue
            for level, timers, raised in (
                (levels.warn, self.warn_s, self.warnings),
                (levels.trip, self.trip_s, self.causes),
            ):
                # Within the hysteresis, the delay runs on.
                if value > (level - levels.hysteresis if name in timers else level):
                    timers[name] = timers.get(name, 0.0) + dt_s
                    if timers[name] >= levels.delay_s and name not in raised:
                        raised[name] = _alarm(name, value, absent)
                else:
                    timers.pop(name, None)
                    raised.pop(name, None)
        if consumers_on:
            self._add_harm(all_levels, values, dt_s)
        else:
            self.harm_s.clear()

    def _add_harm(
        self, all_levels: dict[str, Levels], values: dict[str, float], dt_s: float
    ) -> None:
        for name in HARMFUL:
            levels, value = all_levels[name], values.get(name, -1.0)
            if value > levels.trip:
                self.harm_s[name] = self.harm_s.get(name, 0.0) + dt_s
                if self.harm_s[name] >= levels.delay_s and name not in self.causes:
                    alarm = _alarm(name, value, None)
                    self.causes[name] = alarm._replace(message=f"{alarm.message}, again and again")
            elif name in self.harm_s:
                self.harm_s[name] = max(self.harm_s[name] - levels.delay_s * dt_s / FADING_S, 0.0)
