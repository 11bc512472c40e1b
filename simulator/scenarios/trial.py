"""A scenario being played to a plant and judged, and its result."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from controller.oversight.advice import advice
from controller.oversight.alarms import Alarm, board_trip
from controller.own_law import LawError
from simulator.plant.plant import Observer, Plant, Truth
from simulator.plant.water.course import WaterFigures
from simulator.scenarios.described import Described
from simulator.scenarios.figures import Check, Judge, Target, Verdict
from simulator.scenarios.playback import LoadSeries, Playback
from simulator.scenarios.scenario import Scenario

# With all consumers on, the loop runs this long before a scenario starts, to settle.
LEAD_IN_S = 3.0
# The longest wait for the consumers to be connected.
CONSUMERS_WAIT_S = 60.0
OVERRIDDEN = "samples overridden by the board"


@dataclass(frozen=True)
class Exchange:
    """Over the tie to a neighbour."""

    joined: bool  # At the end.
    joined_at_s: list[float]
    sent_kwh: float
    received_kwh: float


@dataclass(frozen=True)
class Result:
    plant: str
    scenario: str
    seed: int
    verdict: Verdict
    # The last message of each alarm that the host raised.
    alarms: dict[str, str]
    advice: dict[str, str]
    held: str  # What the ballast holds: "frequency" or "voltage".
    water: WaterFigures | None = None
    beside: "Result | None" = None  # The neighbour's. Its checks are among this one's too.
    tie: Exchange | None = None

    @property
    def passed(self) -> bool:
        return self.verdict.passed

    def to_dict(self) -> dict[str, Any]:
        """What `simulate --json` prints."""
        verdict, terminal = self.verdict, self.verdict.terminal_frequency
        torques = verdict.drive_torque_pu
        return {
            "plant": self.plant,
            "scenario": self.scenario,
            "seed": self.seed,
            "passed": verdict.passed,
            "trips": verdict.trips,
            "alarms": self.alarms,
            "advice": self.advice,
            "sheds": verdict.sheds,
            "exposure_s": round(verdict.exposure_s, 4),
            "frequency": verdict.frequency and _rounded(asdict(verdict.frequency)),
            "terminal_frequency": terminal and _rounded(asdict(terminal)),
            "voltage": _rounded(asdict(verdict.voltage)),
            **_rounded({"thd_pct": verdict.thd_pct, "unbalance_pct": verdict.unbalance_pct}),
            **_rounded({"flicker_pst": verdict.flicker_pst}),
            "drive_torque_pu": torques and [round(torque, 3) for torque in torques],
            "water": self.water and _rounded(self.water._asdict()),
            "tie": self.tie and _rounded(asdict(self.tie)),
            "beside": self.beside and self.beside.to_dict(),
            "checks": [_rounded(asdict(c)) | {"passed": c.passed} for c in verdict.checks],
        }


def _rounded(values: dict[str, Any]) -> dict[str, Any]:
    return {key: round(v, 4) if isinstance(v, float) else v for key, v in values.items()}


def in_words(figures: Mapping[str, Any], held: str) -> str:
    """The figures of one value, as `Result.to_dict` gives them."""
    recovery_s = figures["recovery_s"]
    recovery = "no recovery" if recovery_s is None else f"recovery {recovery_s:.2f} s"
    return f"{held} deviation {figures['peak_deviation_pct']:.2f} %, {recovery}"


class Trial:
    """A scenario being played to a plant, and judged."""

    def __init__(
        self,
        file: Described,
        plant: Plant,
        script: tuple[Scenario, LoadSeries],
        observer: Observer | None = None,
    ) -> None:
        design, (scenario, log) = file.design, script
        frequency_hz, on_voltage = design.frequency_setpoint_hz, design.regulates_voltage
        self.judge = Judge(
            scenario,
            file.model,
            Target(frequency_hz, not on_voltage) if frequency_hz else None,
            Target(design.voltage_setpoint_v, on_voltage or design.avr.kind != "none"),
        )
        self.playback = Playback(plant, scenario, log, self.judge)
        self._file, self._name, self._plant = file, scenario.name, plant
        self._course, self._most_air_s = plant.course, scenario.limits.air_s
        self._solar, self._most_inverter_trips = plant.solar, scenario.limits.inverter_trips
        self.trips: list[str] = []
        self.alarms: dict[str, str] = {}
        self._all_circuits = (1 << len(design.circuits)) - 1
        self.observers = [observer] if observer else []
        self._tripped = False
        self._samples = self._overridden = 0
        self._law_failed: bool | None = None  # None unless a law is being judged alone.
        if scenario.start.cold:
            self.playback.start(0)

    def observe(self, truth: Truth) -> None:
        """The scenario starts once the consumers are on, unless it has been started."""
        if not self.playback.started and (
            truth.circuits == self._all_circuits or truth.time_s > CONSUMERS_WAIT_S
        ):
            self.playback.start(LEAD_IN_S)
        if self.judge.add(truth):
            for observer in self.observers:
                observer(truth._replace(time_s=truth.time_s - self.judge.origin_s))

    def note_trip(self, board_cause: int, latched: Alarm | None) -> None:
        trip = latched or (board_trip(board_cause) if board_cause else None)
        if trip and not self._tripped:
            self.trips.append(trip.code)
        self._tripped = bool(trip)

    def note_sample(self, overridden: bool) -> None:
        """Of a law that is judged alone."""
        self._law_failed = bool(self._law_failed)
        if not self.judge.is_watching:
            return
        if overridden and not self._overridden:
            self.alarms["override"] = (
                f"the board took over at {self._plant.time_s - self.judge.origin_s:.2f} s, as the "
                f"{self._file.design.held_name} was over 2.5 % off and the duty far from its own"
            )
        self._samples, self._overridden = self._samples + 1, self._overridden + overridden

    def note_failure(self, error: LawError) -> None:
        self._law_failed, self.alarms["law"] = True, str(error)

    def note_alarms(self, alarms: list[Alarm]) -> None:
        for alarm in alarms:
            self.alarms[alarm.code] = alarm.message

    def verdict(self) -> Verdict:
        verdict = self.judge.verdict(self.trips)
        if course := self._course:
            found, works = course.figures(), course.works
            if found.air_s is not None:
                verdict.checks.append(Check("air drawn", "s", found.air_s, self._most_air_s))
            if works.stated_rating and works.turbine.head_m:
                rating_m = works.stated_rating * works.turbine.head_m
                verdict.checks.append(Check("peak head", "m", found.peak_head_m, rating_m))
        if self._law_failed is not None:
            overridden_pct = 100 * self._overridden / max(self._samples, 1)
            verdict.checks.append(Check(OVERRIDDEN, "%", overridden_pct, 0))
        if self._law_failed:
            verdict.checks.append(Check("failures of the law", "", 1, 0))
        if solar := self._solar:
            verdict.checks.append(
                Check("inverter trips", "", solar.trips, self._most_inverter_trips)
            )
        return verdict

    def result(self, seed: int = 0) -> Result:
        design = self._file.design
        checks = {code: advice(code, design.kind) for code in self.alarms}
        if self._overridden:
            checks["override"] = "Make the law answer sooner, or try a smaller step."
        found = (self.verdict(), self.alarms, checks, design.held_name)
        water = self._course.figures() if self._course else None
        return Result(self._file.name, self._name, seed, *found, water)
