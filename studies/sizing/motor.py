"""Whether the largest motor starts on this plant, by each kind of starter."""

from typing import NamedTuple

from firmware_bridge.nameplate import LargestMotor, watts
from plant_file.tables import PlantFile
from simulator.plant.plant import Truth
from simulator.scenarios.closed_loop import simulate
from simulator.scenarios.scenario import Event, Motor, Scenario, Start
from simulator.scenarios.scenario_file import ScenarioFile

EFFICIENCY = 0.85
# The share of the direct start's current that each draws from the line, and of its torque.
STARTERS = {"direct": (1, 1), "star-delta": (1 / 3, 1 / 3), "soft starter": (1 / 2, 1 / 4)}
# What the other consumers take meanwhile. The voltage is watched for this long after the start.
OTHERS_PCT, AFTER_S = 30, 1.5


class Starting(NamedTuple):
    starts: bool
    lowest_pct: float  # Of the rated voltage, at the consumers.
    highest_pct: float


def startings(file: PlantFile, motor: LargestMotor) -> dict[str, Starting]:
    """A single-phase motor has no star-delta."""
    names = [name for name in STARTERS if name != "star-delta" or file.rating.phases == 3]
    return {name: _started(file, motor, *STARTERS[name]) for name in names}


def _started(file: PlantFile, motor: LargestMotor, current: float, torque: float) -> Starting:
    power_pct = 100 * motor.power_w / EFFICIENCY / file.rating.power_w
    load = Motor(
        power_pct=min(power_pct, 100),
        current_ratio=motor.current_ratio * current,
        start_s=min(motor.start_s / torque, 10),
        circuit=len(file.circuits),
    )
    script = Scenario(
        duration_s=load.start_s + AFTER_S,
        start=Start(load_pct=OTHERS_PCT),
        events=[Event(at_s=0, motor=load)],
    )
    trace: list[Truth] = []
    verdict = simulate(file, ScenarioFile(script, None), observer=trace.append).verdict
    voltages = [100 * t.voltage_v / file.rating.voltage_v for t in trace if t.circuits] or [0]
    return Starting(verdict.passed and power_pct < 100, round(min(voltages)), round(max(voltages)))


def motor_in_words(motor: LargestMotor, found: dict[str, Starting]) -> str:
    outcomes = [
        f"{name}: starts, with {each.lowest_pct} to {each.highest_pct} % voltage"
        if each.starts
        else f"{name}: DOES NOT START"
        for name, each in found.items()
    ]
    remedy = "" if any(each.starts for each in found.values()) else ". Fit a smaller motor"
    size = f"{watts(motor.power_w)}, beside {OTHERS_PCT} % of other load"
    return f"{size}. {'; '.join(outcomes)}{remedy}"
