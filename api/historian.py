"""Stores what the loop reports: state, telemetry, events and fault records."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from api.journal import Journal
from api.site import Site
from api.storage import events, measured, misdated, outages, queries, telemetry
from api.storage.database import Database, StoreError
from api.storage.events import Event, Kind
from api.storage.records import Recorder
from api.storage.state import StateFile
from api.storage.timeline import EARLIEST, TOLERANCE_S, Timeline
from api.storage.worker import Worker
from controller.law.allocation import Allocator
from controller.oversight.alarms import Alarm, Values
from controller.oversight.orders import Kept
from controller.realtime.reports import FRESH_S, Report
from firmware_bridge.messages import Measurement

# Batches spare an SD card. A crash loses this, and the second in progress.
COMMIT_S = 7.0
PRUNE_S = 3600.0
ENERGY_S = 1.0
# News of a damaged file stays among the alarms for this long.
NOTICE_S = 3600.0
# The output is judged this often. It is too low under the first share, until over the second.
OUTPUT_S, LOW_OUTPUT = 300.0, (0.9, 0.93)
# A disk that takes longer than this over one report has stalled.
STALL_S = 5.0
STALLED = "the disk does not answer, so the latest orders and events are not stored"


class Historian:
    """`kept` gives the newest state, however far behind the reports are.

    `logged` is told the number of the loop's last note that is in the log.
    Only `take` and `close` wait for the disk without a limit.
    """

    def __init__(
        self,
        site: Site,
        kept: Callable[[], Kept],
        timeline: Timeline | None = None,
        logged: Callable[[int], object] = int,
    ) -> None:
        self.timeline = timeline or Timeline()
        self.database = Database(site.folder)
        self.recorder = Recorder(site.folder, site.plant)
        self.journal = Journal(self.log)
        self._outages = outages.OutageRecorder(site.design, self.timeline)
        self.broker_problem: str | None = None
        self.notifier_problem: str | None = None
        self._circuits, self._judged_s = len(site.design.circuits), -float("inf")
        # A battery's current is not measured. A flow valve or a tie moves the output on purpose.
        self._knows_output = not (site.design.battery or site.design.water.valve or site.design.tie)
        self._low_output, self._forebay = list[Alarm](), site.design.water.forebay
        self.has_forebay = bool(self._forebay)
        self._state, self._kept = StateFile(site.folder, site.design), kept
        self._allocator = Allocator(site.design.ballast)
        self._second, self._rating = 0, site.design.rating
        self._of_phases: telemetry.Row = {}
        self._has_tie = bool(site.design.tie)
        self.tie_kwh: tuple[float, ...] = ()  # Sent and received, as last stored.
        self._samples: list[tuple[float, float, Measurement]] = []
        self._sampled_s = self._pruned_s = -float("inf")
        self._committed_s = self._noticed_s = self.timeline.monotonic()
        self._notice, self._simulated, self._judged_ahead_s = site.notice, False, 0.0
        # Events stay here until they are on the disk.
        self._pending: deque[Event] = deque(maxlen=1000)
        self._damaged: set[int] = set()
        self._lock = threading.RLock()
        self._logged, self._noted = logged, 0
        self._energy: tuple[float, queries.Energy | None] = (-float("inf"), None)
        # One for each job, so that a stop reaches state.json while the database is held up.
        self._state_worker, self._log_worker, self._energy_worker = Worker(), Worker(), Worker()
        self._taking_since: float | None = None
        self._resumed = threading.Event()
        self._log_worker.do(self._resume)

    @property
    def stalled(self) -> bool:
        since = self._taking_since
        overdue = since is not None and self.timeline.monotonic() - since > STALL_S
        return overdue or self._state_worker.stalled or self._log_worker.stalled

    def take(self, report: Report) -> None:
        self._resumed.wait()
        self._taking_since = started = self.timeline.monotonic()
        self._take(report)
        self._taking_since = None
        if (took_s := self.timeline.monotonic() - started) > STALL_S:
            self.log("system", "storage", f"storing was held up for {took_s:.0f} s")

    def store_orders(self, report: Report) -> None:
        """Returns once they are on the disk, or a `storage` alarm says that they are not."""
        self._state_worker.do(self._save_state)
        self._log_worker.do(lambda: self._store_log(report))

    def log(
        self,
        kind: Kind,
        code: str,
        message: str,
        who: str | None = None,
        values: Values | None = None,
    ) -> None:
        """It touches no disk. The next report, or `store_orders`, stores the event."""
        time = round(self.timeline.now(), 3)
        self._pending.append(
            Event(time=time, kind=kind, code=code, message=message, who=who, values=values)
        )

    def notify(self, notice: str) -> None:
        """Of a damaged file."""
        self._notice, self._noticed_s = notice, self.timeline.monotonic()

    def heed_damage(self, read: list[Event]) -> None:
        """Each damaged entry is news once."""
        if damaged := {event.id for event in read if event.code == events.DAMAGED} - self._damaged:
            self._damaged |= damaged
            self.notify(f"entry {min(damaged)} of the event log is damaged")

    def alarms(self, report: Report) -> list[Alarm]:
        """The report's and this process's own. There is one for each code."""
        alarms, database, now = [*report.alarms], self.database, self.timeline.monotonic()
        if own := list(filter(None, (self.broker_problem, self.notifier_problem))):
            others = [alarm.message for alarm in alarms if alarm.code == "service"]
            alarms = [alarm for alarm in alarms if alarm.code != "service"]
            alarms.append(Alarm("service", ". ".join([*others, *own])))
        if loss := database.loss:
            database.loss = None
            self.notify(loss)
        notice = self._notice if now - self._noticed_s < NOTICE_S else None
        problem = self._state.problem or notice or database.problem or self.recorder.problem
        if problem := STALLED if self.stalled else problem:
            alarms.append(Alarm("storage", problem))
        if self.timeline.is_wrong:
            behind = "the clock is behind the history, which counts on by itself"
            alarms.append(
                Alarm("clock", behind if self.timeline.is_behind else "the clock was never set")
            )
        return alarms + self._low_output

    def energy(self) -> queries.Energy | None:
        """Only what is on the disk, so that a crash cannot make a counter fall."""
        if self.stalled or not self._energy_worker.do(self._count_energy):
            return None
        return self._energy[1]

    def close(self) -> None:
        self._save_state()
        self._close_second()
        self.recorder.finish()
        self.log("system", "end", "the service ended")
        self._store_events()
        self.database.close()

    def _resume(self) -> None:
        try:
            with suppress(StoreError), self.database.using() as connection:
                self.timeline.resume_after(telemetry.latest_time(connection))
                if trip := events.standing_trip(connection):
                    self.journal.resume(trip)
                self.heed_damage(recent := events.recent(connection))
                self.journal.recall(events.acknowledged(recent), self.timeline.now())
                self._outages.resume(connection)
            self.log("system", "start", "the service started")
            self._store_events()
        finally:
            self._resumed.set()

    def _take(self, report: Report) -> None:
        self._follow_clock()
        time = self.timeline.at(report.time_s)
        if not self._state.problem or report.time_s - self._committed_s >= COMMIT_S:
            self._save_state()
        self._of_phases = telemetry.of_phases(report.phases, self._rating) if report.phases else {}
        for step in report.steps:
            second = int(self.timeline.at(step.time_s))
            if second > self._second:
                self._close_second()
                self._second = second
            dt_s, sample, self._sampled_s = step.time_s - self._sampled_s, step.sample, step.time_s
            duty = (
                self._allocator.power_w(sample.fine_duty, sample.stages) / self._allocator.total_w
            )
            self._samples.append((dt_s if 0 < dt_s < FRESH_S else sample.interval_s, duty, sample))
        if time >= self._second + 1:
            self._close_second()
        if report.panel and not self._simulated:
            self._simulated = True
            self.log("system", "simulation", "the plant is simulated")
        self.recorder.take(report, time)
        self._log_notes(report)
        self.journal.take(self.alarms(report), report.phase, time)
        if self._outages.take(report) or report.time_s - self._committed_s >= COMMIT_S:
            self._commit(report.time_s)
        if self._pending:
            self._store_events()

    def _follow_clock(self) -> None:
        """A clock that is behind the history is right if the operator or the history says so."""
        timeline = self.timeline
        timeline.follow()
        wall, ahead_s = timeline.wall(), timeline.ahead_s
        if not timeline.is_behind or wall < EARLIEST:
            timeline.was_set, self._judged_ahead_s = False, 0.0
        elif timeline.was_set or abs(ahead_s - self._judged_ahead_s) > TOLERANCE_S:
            self._close_second()
            with self._lock, suppress(StoreError):
                self._store_events()
                with self.database.using() as connection:
                    if timeline.was_set or misdated.is_evident(connection, wall, ahead_s):
                        misdated.move_back(connection, wall, ahead_s)
                        self.database.commit()
                        self._move_back(wall, ahead_s)
                self._judged_ahead_s = ahead_s

    def _move_back(self, wall: float, by_s: float) -> None:
        self.timeline.move_back(by_s)
        self.journal.move_back(wall, by_s)
        self._outages.move_back(wall, by_s)
        self._second = 0
        self.log("system", "clock", f"records from a wrong clock were moved back by {by_s:.0f} s")

    def _save_state(self) -> None:
        self._state.save(self._kept)

    def _store_log(self, report: Report) -> None:
        self._log_notes(report)
        if self._pending:
            self._store_events()

    def _log_notes(self, report: Report) -> None:
        if not report.notes:
            return
        with self._lock:
            for number, time_s, code, message, who, values in report.notes:
                if number > self._noted:
                    self._noted, time = number, round(self.timeline.at(time_s), 3)
                    event = Event(
                        time=time, kind="order", code=code, message=message, who=who, values=values
                    )
                    self._pending.append(event)
            self._store_events()
        self._logged(self._noted)

    def _count_energy(self) -> None:
        try:
            with self.database.using() as connection:
                if (now := self.timeline.monotonic()) - self._energy[0] >= ENERGY_S:
                    self.database.commit()
                    self._energy = (now, queries.totals(connection))
        except StoreError:
            self._energy = (-float("inf"), None)

    def _close_second(self) -> None:
        samples, self._samples = self._samples, []
        if samples:
            with suppress(StoreError), self.database.using() as connection:
                row = telemetry.summarise(samples, self._circuits) | self._of_phases
                if self._forebay:
                    row |= telemetry.of_water([s for *_, s in samples], self._forebay.sensor_zero_m)
                if samples[-1][2].tie:
                    row |= telemetry.of_tie(samples, self._rating.power_w)
                telemetry.add_row(connection, self._second, row)
                self._outages.write(connection)

    def _store_events(self) -> None:
        with self._lock, suppress(StoreError), self.database.using() as connection:
            waiting = list(self._pending)
            for event in waiting:
                events.add(connection, event)
            self.database.commit()
            for _ in waiting:
                self._pending.popleft()

    def _commit(self, now_s: float) -> None:
        self._committed_s = now_s
        with suppress(StoreError), self.database.using() as connection:
            if now_s - self._pruned_s >= PRUNE_S:
                self._pruned_s = now_s
                telemetry.prune(connection)
                events.prune(connection)
                outages.prune(connection)
            if self._knows_output and now_s - self._judged_s >= OUTPUT_S:
                self._judged_s = now_s
                self._judge_output(measured.output_share(connection, self.timeline.now()))
            self._outages.write(connection)
            self.database.commit()
            self._outages.committed()
            if self._has_tie:
                self.tie_kwh = queries.exchanged_kwh(connection)

    def _judge_output(self, share: float | None) -> None:
        if share is None or share >= LOW_OUTPUT[bool(self._low_output)]:
            self._low_output = []
            return
        percent = 5 * round(20 * share)  # Roughly, so that its text does not keep changing.
        message = f"the output has fallen to about {percent} % of what is usual"
        self._low_output = [Alarm("output_falling", message, values={"percent": percent})]
