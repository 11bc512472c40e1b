"""The safety tests that a person makes on a built plant, each with its limit."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

from firmware_bridge.nameplate import watts
from plant_file.tables import PlantFile
from studies.parts.safety import FEEDER_LEAKAGE_MA, MOST_EARTH_OHM, overspeed_pct, running_rpm

# After IEC 60364-6, and IEC 61009 at the rated residual current.
LEAST_INSULATION_MOHM, SLOWEST_LEAKAGE_MS = 1, 300
SWITCH_TOLERANCE_PCT = 5


class Trial(NamedTuple):
    """With no units, its result is yes or no. Otherwise the first unit is that of the limits."""

    key: str
    name: str
    question: str
    units: Mapping[str, float] = {}
    readable: tuple[float, float] = (0, 1e6)
    least: float = -inf
    most: float = inf
    unit: str = ""

    def judged(self, value: float) -> tuple[str, str, str]:
        """The result, the limit and the verdict."""
        if not self.units:
            return ("yes", "yes", "pass") if value else ("no", "yes", "FAIL")
        limit = f"{self.least:.4g} to {self.most:.4g}"
        if inf in (-self.least, self.most):
            limit = f"at least {self.least:g}" if self.most == inf else f"at most {self.most:.4g}"
        verdict = "pass" if self.least <= value <= self.most else "FAIL"
        return f"{round(value, 2):g} {self.unit}", f"{limit} {self.unit}", verdict


def trials(file: PlantFile) -> Iterator[Trial]:
    """Scripts rely on their order."""
    yield Trial(
        "insulation",
        "Insulation",
        "The lowest insulation to earth at 500 V, in megohms",
        {"megohms": 1, "mohm": 1, "mω": 1, "m": 1, "gω": 1e3, "g": 1e3, "kω": 1e-3, "k": 1e-3},
        least=LEAST_INSULATION_MOHM,
        unit="MΩ",
    )
    yield Trial(
        "earth",
        "Earth resistance",
        "The earth electrode's resistance, in ohms",
        {"ohms": 1, "ohm": 1, "ω": 1},
        (0.01, 1e5),
        most=MOST_EARTH_OHM,
        unit="Ω",
    )
    if file.rating.frequency_hz:
        yield Trial(
            "leakage",
            "Earth-leakage devices",
            f"The slowest feeder's time to trip at {FEEDER_LEAKAGE_MA} mA, in ms",
            {"ms": 1, "s": 1e3},
            (1, 1e5),
            most=SLOWEST_LEAKAGE_MS,
            unit="ms",
        )
    outcome = "sound the horn" if file.turbine.shut_off == "hand" else "close the water"
    yield Trial(
        "emergency_stop",
        "Emergency stop and trip chain",
        f"Did the emergency stop, and each other contact of the trip chain, {outcome}",
    )
    setting, rpm = overspeed_pct(file), running_rpm(file)
    yield Trial(
        "overspeed",
        "Overspeed switch",
        "The overspeed switch's speed, in per cent of the running speed"
        + ", or followed by rpm" * bool(rpm),
        {"%": 1} | ({"rpm": 100 / rpm} if rpm else {}),
        (50, 300),
        setting - SWITCH_TOLERANCE_PCT,
        setting + SWITCH_TOLERANCE_PCT,
        "%",
    )
    yield Trial("watchdog", "Watchdog", "Did the board start again after its watchdog's reset")
    design, guard = file.design, file.protection
    name, unit, rated, levels = "voltage", "V", file.rating.voltage_v, guard.over_voltage
    if file.rating.frequency_hz and not design.regulates_voltage:
        name, unit, rated, levels = (
            "frequency",
            "Hz",
            file.rating.frequency_hz,
            guard.over_frequency,
        )
    yield Trial(
        f"rejection_{name}",
        "Full-load rejection",
        f"The highest {name} after the whole load of about {watts(file.rating.power_w)} was "
        f"switched off, in {unit}",
        {unit.lower(): 1},
        (0.8 * rated, 4 * rated),
        most=rated * (1 + (levels.warn if file.battery else levels.trip) / 100),
        unit=unit,
    )
    yield Trial(
        "alone",
        "The board alone",
        "With the host's lead pulled, did the power stay on, and did the button stop and start it",
    )
    if file.generator.kind == "induction" and file.rating.phases == 1:
        yield Trial(
            "rotation",
            "Rotation and the motor's currents",
            "At full flow, were the currents in the motor's three leads about even, and none over "
            "the plate's",
        )
