"""The ballast's findings as the operator gets them: each element's condition, and the alarms."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from controller.kinds.design import Design
from controller.oversight.alarms import Alarm, Values
from controller.oversight.ballast.check import BallastCheck
from controller.oversight.ballast.findings import SCALES, SURE
from controller.settings import BALLAST_RESERVE
from firmware_bridge.nameplate import watts

# An element that takes less than this share of its rating has lost a heater, or part of one.
WEAK = 0.8

Condition = Literal["sound", "weak", "strong", "open", "stuck", "open_or_stuck", "hot"]
WORDS: dict[Condition, str] = {
    "weak": "{name} takes {takes}, and should take {rated}",
    "strong": "{name} takes {takes}, and should take {rated}",
    "open": "{name} takes no power, and should take {rated}",
    "stuck": "{name} is stuck on, and takes {rated}",
    "open_or_stuck": "{name} is stuck on or burnt out, as its switch changes nothing",
}


class Element(NamedTuple):
    """Powers are at the rated voltage. They are None until the readings have shown them."""

    name: str
    rated_w: float
    measured_w: int | None
    uncertainty_w: int | None
    condition: Condition


def elements(design: Design, check: BallastCheck) -> list[Element]:
    """The switched stages, and then the fine one if there is one."""
    ballast, findings, estimate = design.ballast, check.findings, check.estimate
    found = []
    for index, rated_w in enumerate(filter(None, ballast.powers_w)):
        stage = ballast.stages[index] if index < len(ballast.stages) else None
        share, stuck = findings.health.share(index), index in findings.health.stuck
        condition: Condition = (
            "weak" if share < WEAK else "strong" if share > SCALES[1] else "sound"
        )
        if not share:
            hot = stage and stage.thermostat
            condition = "stuck" if stuck else "hot" if hot else "open"
            condition = "open_or_stuck" if findings.ambiguous else condition
        measured_w = spread_w = None
        if estimate.values and check.sensor_trusted and share:
            spread_w = round(estimate.uncertainty(index) * design.rating.power_w)
            measured_w = round(estimate.values[index] * design.rating.power_w)
            if spread_w > SURE * rated_w or not check.probes.has_switched(index):
                measured_w = spread_w = None
        elif condition in ("open", "hot"):
            measured_w, spread_w = 0, round(estimate.uncertainty(index) * design.rating.power_w)
        name = design.stage_name(index) if stage else "the fine stage"
        found.append(Element(name, rated_w, measured_w, spread_w, condition))
    return found


def left_pu(design: Design, check: BallastCheck) -> float:
    """What the whole ballast can still take, as a share of the turbine's rated power."""
    health, powers_w = check.findings.health, enumerate(design.ballast.powers_w)
    left_w = sum(power * (i in health.stuck or health.share(i)) for i, power in powers_w)
    return left_w / design.rating.power_w


def alarms(design: Design, check: BallastCheck) -> Iterator[Alarm]:
    findings, total_w = check.findings, design.ballast.total_w
    if findings.health.shares:
        found = elements(design, check)
        faults = [
            WORDS[each.condition].format(
                name=each.name,
                takes=_roughly(findings.health.share(index) * each.rated_w),
                rated=watts(each.rated_w),
            )
            for index, each in enumerate(found)
            if each.condition in WORDS
        ]
        if faults:
            where = " (measured on phase A)" * bool(
                check.intake.last and check.intake.last.has_phases
            )
            message = "; ".join(faults) + where * (design.rating.phases == 3)
            yield Alarm("ballast", message, values=_values(design, found))
        left = left_pu(design, check)
        if left < min(BALLAST_RESERVE, 0.99 * total_w / design.rating.power_w):
            message = f"the ballast that is left can take {left:.0%} of the turbine's power"
            yield Alarm("ballast_reserve", message, values={"percent": round(100 * left)})
    if findings.sensor == "late":
        yield Alarm("late_readings", "the ballast's reading does not follow the commands in time")
    elif findings.sensor == "offset":
        offset = _roughly(findings.offset * design.rating.power_w)
        yield Alarm("ballast_sensor", f"the ballast reads {offset} with all of it switched off")
    elif findings.sensor:
        reads = _roughly(findings.scale * total_w)
        message = f"the whole ballast reads {reads}, and should take {watts(total_w)}"
        yield Alarm("ballast_sensor", message)


def _values(design: Design, found: list[Element]) -> Values:
    failed = {i: each.condition for i, each in enumerate(found) if each.condition in WORDS}
    stages = [i + 1 if i < len(design.ballast.stages) else "fine" for i in failed]
    (case, *others) = set(failed.values())
    return {"case": case if case in ("open", "stuck") and not others else "named", "stages": stages}


def _roughly(power_w: float) -> str:
    """To two figures, so that an alarm's text does not keep changing."""
    return watts(float(f"{power_w:.2g}"))
