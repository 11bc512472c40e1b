"""Does this plant need an AVR? Steady terminal voltage with the field held still."""

from itertools import pairwise
from math import pi, sqrt
from typing import Any

import numpy as np
from scipy.optimize import brentq

from firmware_bridge.nameplate import watts
from simulator.plant.loads import Load, lag
from simulator.plant.machines.simple import SimpleGenerator
from simulator.plant.machines.two_axis import TwoAxisGenerator
from simulator.plant.settings import PlantModel
from studies.findings import Chart, Findings, Line, StudyError, Table, tabulate

LOADS = (0, 0.25, 0.5, 0.75, 1)
POWER_FACTORS = (1, 0.85, 0.7)
# The voltages searched, from the top. Below the last, the machine counts as collapsed.
TRIALS_PU = np.linspace(2.5, 0.3, 221)


class FixedField:
    """An AC set with no AVR, trimmed as the simulator trims it: rated voltage at rated power."""

    def __init__(self, model: PlantModel) -> None:
        assert (
            isinstance(model.generator, SimpleGenerator | TwoAxisGenerator)
            and model.rating.frequency_hz
        )
        self.rating, self.rated_hz = model.rating, model.rating.frequency_hz
        self.machine = model.generator.machine(model.rating)
        self._field_pu = self.machine.steady(1, 1, Load(g=1))[2]

    def voltage_v(self, active_w: float, reactive_w: float, frequency_hz: float) -> float | None:
        """The highest voltage at which the machine gives this power. None if there is none.

        For the simple machine, V² + 2·V·I·(Ra·cos φ + Xs·sin φ) + I²·(Ra² + Xs²) = E². Canzi
        (UTFPR, 2011) prints that without the V of its second term, but the program there keeps it.
        """
        machine, speed = self.machine, frequency_hz / self.rated_hz

        def spare(voltage: float) -> float:
            per_watt = 1 / self.rating.power_w / voltage**2
            load = Load(active_w * per_watt, reactive_w * per_watt)
            if machine.held_emf is None:
                return self._field_pu - machine.steady(speed, voltage, load)[2]
            return sqrt(machine.terminal(speed, machine.held_emf, 0, load)[0]) - voltage

        for higher, lower in pairwise(TRIALS_PU):
            if spare(lower) >= 0 > spare(higher):
                return float(brentq(spare, lower, higher)) * self.rating.voltage_v
        return None

    def point(
        self, power_w: float, power_factor: float, frequency_hz: float, leading: bool = False
    ) -> dict[str, Any]:
        """The ballast is taken as a pure resistance that makes the total up to the rated power."""
        reactive_w, total_w = power_w * lag(power_factor), max(power_w, self.rating.power_w)
        reactive_w *= -1 if leading else 1
        return {
            "power_w": power_w,
            "leading": leading,
            "power_factor": power_factor,
            "frequency_hz": frequency_hz,
            "voltage_v": self.voltage_v(power_w, reactive_w, frequency_hz),
            "voltage_with_ballast_v": self.voltage_v(total_w, reactive_w, frequency_hz),
        }


def _table(title: str, points: list[dict[str, Any]]) -> Table:
    return tabulate(
        title,
        points,
        power_w="Consumers, W",
        power_factor="Power factor",
        frequency_hz="Hz",
        voltage_v="No ballast, V",
        voltage_with_ballast_v="With ballast, V",
    )


def _charts(plant: FixedField) -> list[Chart]:
    power_w, rated_hz = plant.rating.power_w, plant.rated_hz
    powers, frequencies = np.linspace(0, power_w, 21), np.linspace(0.95, 1.05, 5) * rated_hz
    by_power, by_frequency = [], []
    for colour, factor in enumerate(POWER_FACTORS):
        label, points = (
            f"Power factor {factor:g}",
            [plant.point(p, factor, rated_hz) for p in powers],
        )
        for key, how, style in (
            ("voltage_with_ballast_v", "with ballast", "-"),
            ("voltage_v", "no ballast", "--"),
        ):
            volts = [point[key] or np.nan for point in points]
            by_power.append(Line(f"{label}, {how}", powers, volts, f"C{colour}{style}"))
        volts = [plant.point(power_w, factor, f)["voltage_v"] or np.nan for f in frequencies]
        by_frequency.append(Line(label, frequencies, volts))
    return [
        Chart("Consumers, W", "Voltage, V", by_power),
        Chart("Frequency, Hz", "Voltage at full load, V", by_frequency),
    ]


def one_point(
    model: PlantModel, power_w: float, power_factor: float, hertz: float, leading: bool = False
) -> Findings:
    plant = FixedField(model)
    point = plant.point(power_w, power_factor, hertz, leading)
    factor = f"{'leading ' * leading}power factor of {power_factor:g}"
    asked = f"{watts(power_w)} at a {factor} and {hertz:g} Hz"
    if point["voltage_v"] is None:
        raise StudyError(
            f"with no AVR, the generator cannot give {asked}: its voltage collapses. "
            "Lower --power, or raise --power-factor"
        )
    warnings = [f"That is more than the turbine's {watts(model.rating.power_w)}."]
    return Findings(
        f"With no AVR, {asked} gives {point['voltage_v']:.2f} V.",
        point,
        [_table("Terminal voltage", [point])],
        _charts(plant),
        warnings if power_w > model.rating.power_w else [],
    )


def sweep(model: PlantModel, tolerance_pct: float) -> Findings:
    plant, rating = FixedField(model), model.rating
    power_w, rated_hz = rating.power_w, plant.rated_hz
    loads = [plant.point(s * power_w, f, rated_hz) for f in POWER_FACTORS for s in LOADS]
    speeds = [plant.point(power_w, 1, rated_hz + change) for change in (-1, 0, 1)]
    # The worst case: full load at the worst power factor, and a triac fired at 90°.
    reactive_w = power_w * lag(POWER_FACTORS[-1]) + model.ballast.fine_w / pi
    lowest = plant.voltage_v(power_w, reactive_w, rated_hz)
    highest = plant.voltage_v(power_w, 0, rated_hz) or rating.voltage_v
    error_pct = max(abs(100 * (v or 0) / rating.voltage_v - 100) for v in (lowest, highest))
    needed = error_pct > tolerance_pct
    outcome = f"stays from {lowest:.1f} to {highest:.1f} V" if lowest else "collapses"
    data = {"needs_avr": needed, "lowest_v": lowest, "highest_v": highest, "points": loads + speeds}
    findings = Findings(
        f"{'It needs an' if needed else 'It needs no'} AVR to keep within ±{tolerance_pct:g} % of "
        f"{rating.voltage_v:g} V. With the ballast and a fixed field, down to a power factor of "
        f"{POWER_FACTORS[-1]:g}, the voltage {outcome}.",
        data,
        [_table("Against load. A dash is a collapse.", loads), _table("Against speed", speeds)],
        _charts(plant),
    )
    if plant.machine.held_emf is None:
        _judge_field(plant, model, findings)
    return findings


def _judge_field(plant: FixedField, model: PlantModel, findings: Findings) -> None:
    """Add what an AVR would have to give."""
    avr, triac = model.avr, model.ballast.fine_w / pi / model.rating.power_w
    ceiling_pu = plant.machine.ceiling_of(avr) * (
        avr.field_limit_pct / 100 if avr.kind == "tailrace" else 1
    )
    fields = [
        {"power_factor": f, "field_pu": plant.machine.steady(1, 1, Load(1, lag(f) + triac))[2]}
        for f in POWER_FACTORS
    ]
    findings.data["fields"] = fields
    title = "The field that holds the rated voltage at full load, with the triac at its worst"
    findings.tables.append(
        tabulate(title, fields, power_factor="Power factor", field_pu="Times the no-load field")
    )
    if short := [row["power_factor"] for row in fields if row["field_pu"] > ceiling_pu]:
        findings.warnings.append(
            f"An AVR with a ceiling of {ceiling_pu:g} cannot hold full load at a power factor of "
            f"{short[0]:g}. Raise the ceiling, correct the power factor, or take a larger machine."
        )
    if findings.data["highest_v"] > 1.001 * model.rating.voltage_v:
        findings.warnings.append(
            "At its rated point, more load on a fixed field draws less power. A ballast cannot "
            "hold it there, so the tables give the higher voltage at which it gives the same power."
        )
