"""The real-time loop: read a sample, step the controller, write the command."""

import pickle
import time
from collections.abc import Callable

from controller.controller import Controller, Learnt
from controller.oversight.alarms import Alarm
from controller.oversight.ballast.report import elements, left_pu
from controller.realtime.board_settings import adapted
from controller.realtime.confirmation import Confirmation, is_off
from controller.realtime.latency import Histogram
from controller.realtime.order_handler import OrderHandler
from controller.realtime.phases import PhaseWatch
from controller.realtime.reports import FRESH_S, LoopStatus, Report, State, Step
from controller.realtime.takeover import mismatch
from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.link import Link, LinkError, RefusedError
from firmware_bridge.messages import COUNTER_MODULUS, Capability, Command, Measurement
from firmware_bridge.tie_link import TieLink
from firmware_bridge.water_link import WaterLink

READ_TIMEOUT_S = 0.05
RETRY_S = 0.1
SETTINGS_RETRY_S = 0.5
SNAPSHOT_S = 1.0
# In half-cycles: more than twice the fastest.
SLOW_DELAY = 5


class Loop:
    """Samples set its pace. It never commands on its own account, not even when it stops.

    Once it has been asked for a report, it keeps its steps for the next.
    """

    def __init__(
        self,
        link: Link,
        controller: Controller,
        settings: BoardSettings,
        clock: Callable[[], float] = time.perf_counter,
        pause: Callable[[float], None] = time.sleep,
    ) -> None:
        self.controller = controller
        self.sample: Measurement | None = None
        self.problem: str | None = None
        self.mismatch: Alarm | None = None
        self.handler, self._confirmation = OrderHandler(controller, clock), Confirmation(controller)
        self._link, self._settings, self._crc = link, settings, settings.crc
        self._water = WaterLink(link) if controller.design.water.forebay else None
        tie = controller.design.tie
        self._tie = TieLink(link) if tie and not tie.by_hand else None
        self._clock, self._pause = clock, pause
        self._sampled_at = self._configured_at = self._snapshot_at = -float("inf")
        self._latency, self._phases = Histogram(), PhaseWatch(controller.design)
        self._missed = self._reports = 0
        self._nominal, self._trusted_crc = settings, self._crc
        self._adapted_to = (Learnt(), -1)
        self._commanding = False
        self._steps: list[Step] = []
        self._snapshot: bytes | None = None

    def cycle(self) -> None:
        """Wait briefly for a sample, and answer it."""
        try:
            sample = self._link.read(READ_TIMEOUT_S)
            if sample is not None:
                self._take(self._water.completed(sample) if self._water else sample)
        except LinkError as error:
            self.problem = str(error)
            self._pause(RETRY_S)

    def _take(self, sample: Measurement) -> None:
        now, confirmation = self._clock(), self._confirmation
        if self._phases.feels_battery:
            sample = sample._replace(battery_c=self._phases.battery_c(now))
        if self._tie:
            sample = self._tie.completed(sample)
        previous = self.sample if now - self._sampled_at < FRESH_S else None
        self.handler.review(self.sample)
        self.sample, self._sampled_at, self.problem = sample, now, None
        commanding, self._commanding = self._commanding, False
        sent = self.controller.memory.command if commanding else None
        try:
            if previous is None:  # One sample cannot show that the counter moves.
                self._configured_at = -float("inf")
            else:
                self._answer(sample, previous, now)
        except RefusedError as error:
            confirmation.refusal = str(error)
            self._pause(RETRY_S)
        finally:
            confirmation.see(sample, sent, now, fresh=not previous or bool(self.mismatch))

    def _answer(self, sample: Measurement, previous: Measurement, now: float) -> None:
        controller = self.controller
        self.handler.heed(sample)
        if (board := sample.capabilities) != self._adapted_to[1]:
            self._trusted_crc = adapted(self._nominal, controller.design, Learnt(), board).crc
            self._adapt(sample)
        if sample.settings_crc == self._crc:
            self.mismatch = None
        elif not self._is_configured(sample, now):
            return
        skipped = (sample.counter - previous.counter - 1) % COUNTER_MODULUS
        self._missed += skipped if skipped < COUNTER_MODULUS // 2 else 0  # Or the board restarted.
        command = controller.step(sample)
        latency_s = self._clock() - now
        try:
            (self._water or self._link).write(command)
        finally:
            if self._reports:
                self._steps.append(Step(now, controller.orders, sample, command, self._snapshot))
                self._snapshot = None
        self._latency.add(latency_s)
        self._commanding, self._confirmation.refusal = True, None
        if self._tie:
            self._tie.tend(controller.orders.tie)
        if controller.learnt != self._adapted_to[0]:
            self._trusted_crc = sample.settings_crc
            self._adapt(sample)
            self._link.configure(self._settings)
        elif self._reports or sample.has_phases:
            self._phases.update(self._link, sample, controller.allocator, now)

    def _adapt(self, sample: Measurement) -> None:
        self._adapted_to = (self.controller.learnt, sample.capabilities)
        self._settings = adapted(self._nominal, self.controller.design, *self._adapted_to)
        self._crc = self._settings.crc

    def _is_configured(self, sample: Measurement, now: float) -> bool:
        """Readings scaled by another plant's calibration are not fit to act on."""
        # A device without the optional registers cannot confirm, and gets the settings once.
        if not sample.can(Capability.SETTINGS) and self._configured_at > -float("inf"):
            return True
        trusted = bool(sample.settings_crc) and sample.settings_crc == self._trusted_crc
        far = None if trusted else mismatch(self.controller.design, sample)
        self.mismatch = Alarm("mismatch", far) if far else None
        if not (trusted or self.controller.orders.run):
            # A stop needs no settings. It goes first, as a new board starts once it has them.
            stop = sample.can(Capability.KEEPS_STOP)
            self._link.write(Command(sample.counter, trip=True, stop=stop))
        if not far and now - self._configured_at > SETTINGS_RETRY_S:
            self._configured_at = now
            self._link.configure(self._settings)
        return trusted

    def report(self) -> Report:
        controller, sample, latency = self.controller, self.sample, self._latency
        design, allocator, now = controller.design, controller.allocator, self._clock()
        oversight = controller.memory.oversight
        age_s = now - self._sampled_at if sample else None
        self.handler.review(sample)
        state = self._state(age_s)
        applied_w = allocator.power_w(sample.fine_duty, sample.stages) if sample else 0.0
        v_squared = (sample.voltage_v / design.rating.voltage_v) ** 2 if sample else 0.0
        steps, self._steps = self._steps, []
        if now - self._snapshot_at >= SNAPSHOT_S:
            self._snapshot_at, self._snapshot = now, pickle.dumps(controller.memory)
        self._reports += 1
        return Report(
            number=self._reports,
            time_s=now,
            state=state,
            phase=self._confirmation.phase(sample, state != "no_link"),
            sample=sample,
            age_s=age_s,
            duty=min(applied_w / allocator.total_w, 1.0),
            spare_w=max(applied_w - allocator.least_w, 0.0) * v_squared,
            phase_w=self._phases.watts(now),
            phases=self._phases.readings(now),
            ballast=elements(design, oversight.ballast),
            ballast_left_pu=left_pu(design, oversight.ballast),
            battery=sample and design.charging(sample, controller.memory.charger),
            alarms=[*filter(None, self._alarms(state)), *controller.alarms()],
            blocker=oversight.blocker(),
            orders=controller.orders,
            kept=controller.kept(),
            steps=steps,
            loop=LoopStatus(
                samples=latency.count,
                missed_samples=self._missed,
                delay_s=controller.memory.delay.delay * design.half_cycle_s,
                latency_median_s=latency.percentile(0.5),
                latency_p99_s=latency.percentile(0.99),
                latency_max_s=latency.largest,
            ),
            answered=self.handler.answered,
            reset=self.handler.reset,
            notes=tuple(self.handler.notes),
            level_m=oversight.water.level_m if oversight.water and state != "no_link" else None,
            stream_pu=oversight.water.known_stream(design.water) if oversight.water else None,
            solar=oversight.sun.state if oversight.sun else None,
            waits=oversight.waits(design) if state in ("regulating", "manual") else {},
        )

    def _state(self, age_s: float | None) -> State:
        sample, phase = self.sample, self.controller.memory.oversight.sequence.phase
        troubled = self.mismatch or self._confirmation.failure()
        known = self._latency.count or troubled
        if sample is None or age_s is None or age_s > FRESH_S or not known:
            return "no_link"
        if is_off(sample):
            if phase == "stopping" or phase == "stopped":
                return phase
            if phase != "tripped" and not self.controller.orders.run:
                return "stopping"  # By the button, which the board obeys before the host knows.
            return "stopped" if phase == "resetting" else "tripped"
        if self.controller.design.lacks_crossings(sample):
            return "no_signal"
        if sample.fallback or troubled or not self._commanding:
            return "fallback"
        return "manual" if self.controller.orders.manual else "regulating"

    def _alarms(self, state: State) -> list[Alarm | None]:
        sample, confirmation = self.sample, self._confirmation
        if state == "no_link" or sample is None:
            frozen = "the board's samples have stopped"
            waiting = frozen if sample else "waiting for the board's first sample"
            return [
                Alarm("link", self.problem or waiting),
                confirmation.pending_stop(sample, False),
            ]
        rival = Alarm("other_host", "another host also commands this board")
        return [
            confirmation.pending_stop(sample, True),
            self.mismatch or confirmation.failure(),
            rival if self._link.has_rival() else None,
            self._slow_alarm(sample),
            *self.phase_alarms(),
        ]

    def phase_alarms(self) -> list[Alarm]:
        return list(self._phases.alarms(self._clock()))

    def _slow_alarm(self, sample: Measurement) -> Alarm | None:
        if sample.overriding:
            return Alarm("override", "the board overrides the host to hold the speed")
        design = self.controller.design
        delay = self.controller.memory.delay.delay
        if delay >= SLOW_DELAY and self.controller.memory.delay.lags:
            cost = "so load steps move the set further, and it recovers more slowly"
            if sample.command_delay:
                cost = "so the board's reflex does most of the regulating"
            message = f"the link delays each command by {delay * design.half_cycle_s:.2f} s, {cost}"
            return Alarm("slow_link", message)
        return None
