"""The plant's status, as the API gives it."""

from math import ceil
from typing import Literal

from pydantic import BaseModel, Field

from api.historian import Historian
from api.loop_client import LoopClient
from api.site import Site
from api.tie_status import TieStatus, describe_tie
from api.timetable import Hours, hours_of
from controller.law.charging import Charging
from controller.oversight.advice import advice
from controller.oversight.alarms import Alarm, Values
from controller.oversight.ballast.report import Condition
from controller.oversight.rota import Reason
from controller.oversight.sequence import SERVING, Phase
from controller.oversight.sun import Sunshine
from controller.realtime.reports import FRESH_S, SILENT_S, LoopStatus, Report, State

CircuitMode = Literal["auto", "off"]
CircuitState = Literal["on", "off", "switched_off", "out_of_hours"]


class LinkStatus(BaseModel):
    connected: bool
    age_s: float | None = Field(description="The age of the last sample, if there was one.")


class AlarmStatus(BaseModel):
    code: str
    level: Literal["warning", "trip"]
    message: str
    check: str = Field(description="What to check.")
    since: float = Field(description="In seconds since 1970.")
    acknowledged: bool
    values: Values | None = Field(description="What the message says, as data.")


class ElementStatus(BaseModel):
    """Powers are at the rated voltage, and are null until the readings have shown them."""

    rated_w: float
    measured_w: int | None
    uncertainty_w: int | None = Field(description="One standard deviation.")
    condition: Condition


class CircuitWait(BaseModel):
    reason: Reason = Field(description="Lack of power, an equal's turn, a fault, or a motor.")
    next_try_s: int = Field(description="About how long until it is tried, if nothing changes.")


class Status(BaseModel):
    """Readings are those of the last sample, whose age is in `link`, and null before the first."""

    plant: str
    time: float = Field(description="The history's clock, in seconds since 1970.")
    state: State
    phase: Phase
    stop_ordered: bool = Field(description="A stop stands, so only a start opens the water.")
    start_withdrawn: str | None = Field(
        description="Why the last start came to nothing, until the next start, stop or reset."
    )
    frequency_hz: float | None
    voltage_v: float | None
    consumer_w: float | None = Field(description="Negative while inverters give more than is used.")
    phase_w: list[int] | None = Field(description="The consumers on A, B and C, every 2 s.")
    ballast_w: float | None
    spare_w: float = Field(description="How much more load the plant can take.")
    duty: float = Field(description="The share of the whole ballast that is on, from 0 to 1.")
    fine_duty: float | None
    field_duty: float | None
    stages: list[bool]
    ballast: list[ElementStatus] = Field(description="The switched stages, then the fine one.")
    ballast_left: float = Field(description="What it can still take, over the turbine's power.")
    circuits: list[bool]
    circuit_modes: list[CircuitMode] = Field(description="As ordered.")
    circuit_states: list[CircuitState] = Field(description="As the board has them, and why.")
    circuit_waits: list[CircuitWait | None] = Field(description="For each that is `off`.")
    circuit_hours: list[Hours]
    circuits_held: list[bool] = Field(description="Those that the board keeps off by itself.")
    battery: Charging | None = Field(description="Inferred from the voltage and the powers.")
    battery_c: float | None
    solar: Sunshine | None = Field(description="What a solar inverter's surplus calls for.")
    heatsink_c: float | None
    phase_v: list[float] | None = Field(description="On A, B and C, if the board has all three.")
    phase_ballast_w: list[int] | None = Field(description="Of phases A, B and C.")
    bearing_c: float | None
    winding_c: float | None
    level_m: float | None = Field(description="The forebay's.")
    valve_pct: float | None = Field(description="The flow valve's opening, if it tells that.")
    stream_pct: int | None = Field(description="Estimated, unless the forebay may be spilling.")
    tie: TieStatus | None = Field(description="Null for a plant with no [parallel].")
    alarms: list[AlarmStatus]
    link: LinkStatus
    loop: LoopStatus


def describe(site: Site, loop_client: LoopClient, historian: Historian) -> Status:
    report = loop_client.latest
    waited_s = loop_client.age_s(report)  # A frozen loop cannot say that it is frozen.
    design, sample, now = site.design, report.sample, historian.timeline.now()
    alarms = historian.alarms(report)
    age_s = None if report.age_s is None else report.age_s + waited_s
    connected = report.state != "no_link" and age_s is not None and age_s <= FRESH_S
    if waited_s > SILENT_S:
        alarms.append(Alarm("loop", "the control loop has stopped reporting"))
    has_frequency = sample and design.rating.frequency_hz and not sample.no_crossings
    more, power_w = report.phases if connected else None, design.rating.power_w
    count, opening = len(design.circuits), sample.opening if sample and connected else None
    three = (sample, more) if sample and more and design.rating.phases == 3 else None
    return Status(
        plant=site.name,
        time=round(now, 3),
        state=report.state if connected else "no_link",
        phase=report.phase,
        stop_ordered=not report.orders.run,
        start_withdrawn=report.withdrawn,
        frequency_hz=sample.frequency_hz if sample and has_frequency else None,
        voltage_v=sample.voltage_v if sample else None,
        consumer_w=sample.consumer_w if sample else None,
        phase_w=report.phase_w if connected else None,
        ballast_w=sample.ballast_w if sample else None,
        spare_w=round(report.spare_w) if report.phase in SERVING and connected else 0,
        duty=round(report.duty, 4),
        fine_duty=sample.fine_duty if sample else None,
        field_duty=sample.field_duty if sample else None,
        stages=_bits(sample.stages if sample else 0, len(design.ballast.stages)),
        ballast=[ElementStatus(**each._asdict()) for each in report.ballast],
        ballast_left=round(report.ballast_left_pu, 3),
        circuits=_bits(sample.circuits if sample else 0, count),
        circuit_modes=["off" if off else "auto" for off in _bits(report.orders.held_off, count)],
        circuit_states=[_circuit_state(report, 1 << index) for index in range(count)],
        circuit_waits=[_wait(report, index) if connected else None for index in range(count)],
        circuit_hours=hours_of(design, report.orders.hours, historian.timeline),
        circuits_held=_bits(sample.held_off if sample else 0, count),
        battery=report.battery if connected else None,
        battery_c=sample.battery_c if sample and connected else None,
        solar=report.solar if connected else None,
        heatsink_c=sample.heatsink_c if sample else None,
        phase_v=three and [three[0].voltage_v, *three[1].voltages_v],
        phase_ballast_w=three
        and [
            round(w / 3) for w in (three[0].ballast_w, *(pu * power_w for pu in three[1].ballast))
        ],
        bearing_c=more.bearing_c if more else None,
        winding_c=more.winding_c if more else None,
        level_m=round(report.level_m, 3) if connected and report.level_m is not None else None,
        valve_pct=round(100 * opening, 1) if opening is not None else None,
        stream_pct=round(100 * report.stream_pu) if connected and report.stream_pu else None,
        tie=design.tie and describe_tie(design, sample if connected else None, historian.tie_kwh),
        alarms=[
            _alarm(alarm, design.kind, historian, historian.timeline.at(report.time_s))
            for alarm in alarms
        ],
        link=LinkStatus(connected=connected, age_s=age_s and round(age_s, 3)),
        loop=report.loop,
    )


def _alarm(alarm: Alarm, kind: str, historian: Historian, reported: float) -> AlarmStatus:
    standing = historian.journal.standing.get(alarm.code)
    return AlarmStatus(
        **alarm._asdict(),
        check=advice(alarm.code, kind),
        since=round(standing.since if standing else reported, 1),
        acknowledged=bool(standing and standing.acknowledged),
    )


def _circuit_state(report: Report, bit: int) -> CircuitState:
    if report.sample and report.sample.circuits & bit:
        return "on"
    if report.orders.held_off & bit:
        return "switched_off"
    return "out_of_hours" if report.orders.out_of_hours & bit else "off"


def _wait(report: Report, index: int) -> CircuitWait | None:
    wait = report.waits.get(index)
    if not wait or _circuit_state(report, 1 << index) != "off":
        return None
    return CircuitWait(reason=wait.reason, next_try_s=ceil(wait.next_try_s))


def _bits(mask: int, count: int) -> list[bool]:
    return [bool(mask >> index & 1) for index in range(count)]
