"""From a meter's readings to the plant file's `[board]` values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import sqrt
from statistics import fmean

from commissioning.listening import Heard
from controller.kinds.design import Design
from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.errors import InputError

LEAST_CURRENT_PU = 0.1
CLOSE = 0.02


@dataclass(frozen=True)
class Quantity:
    """`reading` gives the board's, or None. A meter further off than `limit` is a slip."""

    name: str
    unit: str
    question: str
    limit: float
    reading: Callable[[Heard, Design], float | None]

    def question_for(self, design: Design) -> str:
        """Only three phases have a phase A."""
        rating = design.rating
        if rating.phases == 3:
            return self.question
        across = rating.across if rating.frequency_hz else "of the DC bus"
        return self.question.replace("from phase A to neutral", across).removesuffix(" in phase A")

    def ratio(self, meter: float, heard: Heard, design: Design) -> float:
        """The meter's value over the board's. Raises InputError."""
        board = self.reading(heard, design)
        if not board:
            raise InputError(f"the board reads too little {self.name} to go by. Leave it out.")
        if not 1 / self.limit <= meter / board <= self.limit:
            raise InputError(
                f"the {self.name} of {meter:g} {self.unit} is too far from the board's "
                f"{board:.4g} {self.unit}. Check the meter and the phase. If both are right, work "
                "out the [board] values from your parts again."
            )
        return meter / board


def _rated_a(design: Design) -> float:
    return design.rating.power_w / design.rating.voltage_v / design.rating.phases


def _enough(amps: float, design: Design) -> float | None:
    return amps if amps > LEAST_CURRENT_PU * _rated_a(design) else None


def _consumer_a(heard: Heard, design: Design) -> float | None:
    rating = design.rating
    apparent = abs(heard.powers[0]) if heard.details else heard.mean("consumer_w") / rating.power_w
    return _enough(apparent * _rated_a(design) * rating.voltage_v / heard.mean("voltage_v"), design)


def _ballast_a(heard: Heard, design: Design, power_w: float | None = None) -> float | None:
    """A triac's current has more RMS than its power alone would give. A chopper's is averaged."""
    fine, switched_w = design.ballast.fine_w, design.ballast.switched_w()
    parts = [(switched_w[s.stages % len(switched_w)], s.fine_duty) for s in heard.samples]
    mean = fmean(stages + fine * duty for stages, duty in parts)
    rms = sqrt(fmean(stages**2 + (2 * stages + fine) * fine * duty for stages, duty in parts))
    amps = (
        (heard.mean("ballast_w") if power_w is None else power_w)
        / heard.mean("voltage_v")
        / design.rating.phases
    )
    return _enough(amps * (rms / mean if mean and design.rating.frequency_hz else 1), design)


def _other_voltage(index: int, heard: Heard, design: Design) -> float | None:
    volts = heard.of_phases("voltages_v")
    return volts[index] if volts and design.rating.phases == 3 else None


def _other_ballast_a(index: int, heard: Heard, design: Design) -> float | None:
    powers = heard.of_phases("ballast") if design.rating.phases == 3 else []
    return _ballast_a(heard, design, powers[index] * design.rating.power_w) if powers else None


def _supply_v(heard: Heard, design: Design) -> float | None:
    return fmean(details.supply_v for details in heard.details) if heard.details else None


QUANTITIES = {
    "voltage": Quantity(
        "voltage", "V", "Voltage from phase A to neutral", 1.5, lambda h, _: h.mean("voltage_v")
    ),
    "frequency": Quantity(
        "frequency", "Hz", "Frequency", 1.015, lambda h, _: h.mean("frequency_hz")
    ),
    "ballast_current": Quantity(
        "ballast current", "A", "Ballast current in phase A", 2, _ballast_a
    ),
    "consumer_current": Quantity(
        "consumer current", "A", "Consumer current in phase A", 2, _consumer_a
    ),
    "supply": Quantity("supply", "V", "The board's 5 V", 1.12, _supply_v),
}
# Each of these is trimmed against the quantity of phase A that its name begins with.
OF_B_AND_C = {
    f"{key}_{phase.lower()}": Quantity(
        f"{words} of phase {phase}", unit, question.format(phase), 1.3, partial(reading, index)
    )
    for key, words, unit, question, reading in (
        ("voltage", "voltage", "V", "Voltage from phase {} to neutral", _other_voltage),
        (
            "ballast_current",
            "ballast current",
            "A",
            "Ballast current in phase {}",
            _other_ballast_a,
        ),
    )
    for index, phase in enumerate("BC")
}
QUANTITIES |= OF_B_AND_C


def is_close(error: float) -> bool:
    """A correction moves whatever the board holds, so only a later comparison can confirm it."""
    return abs(error) <= CLOSE


def board_values(
    ratios: dict[str, float], design: Design, settings: BoardSettings, bandgap_v: float
) -> dict[str, float]:
    """The keys that change. A truer bandgap moves every reading, which the scales then undo."""
    board, supply = design.board, ratios.get("supply", 1.0)
    values: dict[str, float] = {}
    for name, key, scale in (
        ("voltage", "voltage_full_scale_v", settings.voltage_full_scale_v),
        ("consumer_current", "consumer_full_scale_a", settings.consumer_full_scale_a),
        ("ballast_current", "ballast_full_scale_a", settings.ballast_full_scale_a),
    ):
        if name in ratios or "supply" in ratios:
            values[key] = float(f"{scale * ratios.get(name, 1) / supply:.5g}")
    for name in OF_B_AND_C:
        key = name.replace("_current", "") + "_trim_pct"
        if name in ratios:
            trim = (100 + getattr(board, key)) * ratios[name] / ratios.get(name[:-2], 1)
            values[key] = round(trim - 100, 1)
    if "frequency" in ratios:
        values["clock_trim_pct"] = round(
            (100 + board.clock_trim_pct) * ratios["frequency"] - 100, 3
        )
    if "supply" in ratios:
        values["bandgap_v"] = round(bandgap_v * supply, 4)
    if "voltage" in ratios:
        values["calibrations"] = board.calibrations + 1
    return values
