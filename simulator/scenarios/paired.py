"""Runs two plants side by side, each with its own board and its own host."""

from collections.abc import Sequence
from dataclasses import replace

from controller.controller import Controller
from controller.oversight.orders import Kept
from controller.realtime.board_settings import board_settings
from controller.realtime.loop import Loop
from firmware_bridge.errors import InputError
from firmware_bridge.tie import TieOrder
from simulator.boards.virtual.pair import Pair, TiedRig
from simulator.boards.virtual.rig import SimLink
from simulator.plant.plant import Observer, Plant
from simulator.plant.settings import PlantModel
from simulator.scenarios.described import Described
from simulator.scenarios.figures import Check
from simulator.scenarios.scenario import Limit, Scenario, Start
from simulator.scenarios.scenario_file import ScenarioFile
from simulator.scenarios.setups import build_plant
from simulator.scenarios.trial import Exchange, Result, Trial

MOST_ANGLE_DEG, MOST_SLIP_HZ = 10.0, 0.1
JOULES_PER_KWH = 3.6e6


class Side:
    """One of the plants, with the host that the scenario switches on and off."""

    def __init__(self, file: Described, rig: TiedRig, trial: Trial) -> None:
        self.file, self.rig, self.trial = file, rig, trial
        self.loop: Loop | None = None
        self._kept: Kept | None = None
        rig.observer, trial.playback.order_tie = trial.observe, self.order

    def order(self, name: str) -> None:
        if loop := self.loop:
            orders = loop.controller.orders
            loop.controller.orders = orders._replace(tie=TieOrder[name.upper()].after(orders.tie))

    def cross(self) -> None:
        rig, trial = self.rig, self.trial
        if trial.playback.host_on and not self.loop:
            controller, plant = Controller(self.file.design, self._kept), rig.plant
            self.loop = Loop(SimLink(rig), controller, rig.settings, lambda: plant.time_s, rig.run)
        elif self.loop and not trial.playback.host_on:
            self._kept, self.loop = self.loop.controller.kept(), None
        if not self.loop:
            rig.cross()
            trial.note_trip(rig.trip_cause, self._kept and self._kept.trip)
            return
        self.loop.cycle()
        controller = self.loop.controller
        if not controller.memory.since_oversight_s:
            trial.note_trip(rig.trip_cause, controller.memory.oversight.trip)
            trial.note_alarms(controller.alarms())


class Valley:
    """The sets begin joined, unless the start is cold or the scenario closes the tie itself.

    `true` has the plants, where they differ from their files.
    """

    def __init__(
        self,
        files: Sequence[Described],
        script: ScenarioFile,
        seed: int = 0,
        true: Sequence[PlantModel | None] = (None, None),
    ) -> None:
        refuse_a_mismatch(files)
        scenario, self._seed = script.scenario, seed
        scripts = [
            ScenarioFile(_of_side(scenario, file, beside), None if beside else script.demand).on(
                file, paired=True
            )
            for file, beside in zip(files, (False, True), strict=True)
        ]
        plants = [build_plant(files[i], scripts[i][0].start, true[i]) for i in range(2)]
        cold, closes = scenario.start.cold, {"join", "energise"} & {e.tie for e in scenario.events}
        settings = [board_settings(file.design) for file in files]
        self.pair = Pair(plants, settings, seed, (cold, cold), joined=not (cold or closes))
        self.sides = [
            Side(files[i], self.pair.rigs[i], Trial(files[i], plants[i], scripts[i]))
            for i in range(2)
        ]
        self._joins = scenario.limits.joins

    def cross(self) -> None:
        for side in self.sides:
            side.cross()

    def run(self) -> Result:
        while not all(side.trial.judge.finished for side in self.sides):
            self.cross()
        own, beside = (side.trial.result(self._seed) for side in self.sides)
        bus, checks = self.pair.bus, own.verdict.checks
        if closings := bus.closings:
            angle_deg, slip_hz = (max(abs(each[i]) for each in closings) for i in (1, 2))
            checks.append(Check("angle at a closing", "°", angle_deg, MOST_ANGLE_DEG))
            checks.append(Check("slip at a closing", "Hz", slip_hz, MOST_SLIP_HZ))
        if self._joins is not None:
            checks.append(
                Check("missing or surplus joins", "", abs(len(closings) - self._joins), 0)
            )
        checks += [replace(check, name=f"beside: {check.name}") for check in beside.verdict.checks]
        end, origin_s = bus.ends[0], self.sides[0].trial.judge.origin_s
        exchange = Exchange(
            joined=bus.is_joined,
            joined_at_s=[round(each.time_s - origin_s, 2) for each in closings],
            sent_kwh=end.sent_j / JOULES_PER_KWH,
            received_kwh=end.received_j / JOULES_PER_KWH,
        )
        return replace(own, beside=beside, tie=exchange)


def simulate_pair(
    files: Sequence[Described], script: ScenarioFile, seed: int, observer: Observer | None
) -> Result:
    valley = Valley(files, script, seed)
    valley.sides[0].trial.observers += [observer] if observer else []
    return valley.run()


def with_a_neighbour(file: Described, plant: Plant, beside: Described, cold: bool) -> TiedRig:
    """For a demonstration. The neighbour's board runs alone, and keeps the line live."""
    refuse_a_mismatch((file, beside))
    settings = [board_settings(each.design) for each in (file, beside)]
    pair = Pair((plant, build_plant(beside, Start(load_pct=30))), settings, cold=(cold, False))
    pair.rigs[1].board.close_tie()
    pair.bus.ends[1].coil = pair.bus.ends[1].closed = True
    return pair.rigs[0]


def refuse_a_mismatch(files: Sequence[Described]) -> None:
    for file in files:
        if not file.model.tie:
            raise InputError(f"{file.name!r} has no [parallel]. Add that table, with droop_pct.")
    for key in ("frequency_hz", "voltage_v", "phases"):
        own, far = (getattr(file.model.rating, key) for file in files)
        if own != far:
            raise InputError(
                f"the plants have a rating.{key} of {own:g} and {far:g}, so no line can join them."
            )


def _of_side(scenario: Scenario, file: Described, beside: bool) -> Scenario:
    """Its own events, and limits that leave room for the droops."""
    start, limits, tie = scenario.start, scenario.limits, file.model.tie
    assert tie
    if beside and start.beside_load_pct is not None:
        start = start.model_copy(update={"load_pct": start.beside_load_pct})
    room = {
        "frequency": _widened(limits.frequency, 100 * tie.droop / 2),
        "voltage": _widened(limits.voltage, 100 * tie.reactive_droop / 2),
        "trips": [] if beside else limits.trips,
    }
    events = [event for event in scenario.events if event.beside == beside]
    changes = {"start": start, "events": events, "limits": limits.model_copy(update=room)}
    return scenario.model_copy(update=changes)


def _widened(limit: Limit, by_pct: float) -> Limit:
    keys = ("rise_pct", "dip_pct", "recovery_band_pct", "steady_error_pct")
    given = limit.model_dump(include=set(keys), exclude_none=True)
    return limit.model_copy(update={key: value + by_pct for key, value in given.items()})
