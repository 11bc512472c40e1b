"""The test itself: small swings of the ballast, slow and fast, and then each stage in turn."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from commissioning.tuning.signals import FAST, SLOW, TRIAL, Band, square
from controller.controller import Controller, Stimulus
from controller.kinds.design import Design
from controller.oversight.advice import CHECKS
from controller.realtime.loop import Loop
from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.errors import RunError
from firmware_bridge.link import Link
from firmware_bridge.messages import COUNTER_MODULUS, Capability, Measurement

LIMIT_PU = 0.02
FIND_S, STEADY_S, STEADY_PU = 20.0, 1.0, 0.007
# A signal starts small. It then grows, so that the held value swings this much from peak to trough.
FIRST_STEP_PU, LARGEST_STEP_PU, SWING_PU = 0.0125, 0.1, 0.014
LEAST_SPARE_PU = 0.05
# In half-cycles. The slow wave shows a heavy set's inertia, the brisk one a light set's, and the
# fast one the jumps of the crossings.
SLOW_HALF, SLOW_BLOCKS, SLOW_PERIODS = 100, 3, 2
BRISK_HALF, BRISK_BLOCKS, BRISK_PERIODS = 30, 5, 3
FAST_HALF, FAST_PERIODS = 5, 20
# The fast wave needs every sample.
SLOWEST_FAST_DELAY = 3
STAGE_S = 0.7
# A stage is switched only if that leaves the fine duty between these.
FITS = (0.1, 0.97)

# Each sample, with its time counted in half-cycles.
Samples = list[tuple[int, Measurement]]


@dataclass(frozen=True)
class Trace:
    sweeps: dict[Band, Samples]  # Where the ballast holds the frequency. Otherwise, the next two.
    slow: list[Samples]
    brisk: list[Samples]
    jumps: Samples
    swapped: bool  # Whether a switched stage took turns with the fine one during those.
    everything: Samples
    delay: int
    duration_s: float
    peak_pu: float


class Experiment:
    def __init__(
        self,
        design: Design,
        settings: BoardSettings,
        link: Link,
        clock: Callable[[], float],
        pause: Callable[[float], None],
        progress: Callable[[str, float], None] = lambda label, duration_s: None,
    ) -> None:
        self._design, self._clock, self._progress, self._label = design, clock, progress, ""
        self._controller, self._gains_of = Controller(design), design.doubted()
        self._offset(0.0)
        self._loop = Loop(link, self._controller, settings, clock, pause)
        self._samples: Samples = []
        self._peak_pu = 0.0

    def run(self) -> Trace:
        """Raises RunError, with the board left regulating, if the test cannot go on safely."""
        if self._design.battery or not self._design.ballast.fine_w:
            raise RunError("tune needs a fine stage, and a plant with no battery.")
        started_s, self._label = self._clock(), SLOW.name
        largest_pu = self._wait_until_steady()
        delay = self._controller.memory.delay.delay
        is_fast = bool(self._design.rating.frequency_hz) and delay <= SLOWEST_FAST_DELAY
        sweeps, slow, brisk, jumps = {}, [], [], []
        if self._design.regulates_voltage:
            step_pu = self._size(square(SLOW_HALF), largest_pu)
            slow = [
                self._play(step_pu, square(SLOW_HALF), SLOW_PERIODS) for _ in range(SLOW_BLOCKS)
            ]
            wave = square(BRISK_HALF)
            brisk = [self._play(step_pu, wave, BRISK_PERIODS) for _ in range(BRISK_BLOCKS)]
            if is_fast:
                wave = square(FAST_HALF)
                jumps = self._play(self._size(wave, largest_pu, FAST_PERIODS), wave, FAST_PERIODS)
        else:
            largest_pu = min(largest_pu, self._centre())
            for band in [SLOW.within(delay), FAST][: 1 + is_fast]:
                self._label, wave = band.name, band.wave()
                sweeps[band] = self._play(self._size(wave, largest_pu), wave, band.periods)
        self._label = "The stages"
        swaps = self._swap() if is_fast else []
        self._try_stages()
        return Trace(
            sweeps=sweeps,
            slow=slow,
            brisk=brisk,
            jumps=jumps + swaps,
            swapped=bool(swaps),
            everything=list(self._samples),
            delay=delay,
            duration_s=self._clock() - started_s,
            peak_pu=self._peak_pu,
        )

    def trial(self, tuned: Design) -> tuple[float, Samples]:
        """A square wave under this design's gains. Returns its size too."""
        self._label, wave = TRIAL.name, square(TRIAL.period // 2)
        largest_pu = self._wait_until_steady()
        self._gains_of = tuned
        self._offset(0.0)
        step_pu = self._size(wave, min(largest_pu, self._centre()))
        return step_pu, self._play(step_pu, wave, TRIAL.periods)

    def _offset(self, offset_pu: float) -> None:
        self._controller.stimulate(Stimulus(self._gains_of, offset_pu))

    @staticmethod
    def _elapsed(sample: Measurement, earlier: Measurement) -> int:
        return (sample.counter - earlier.counter) % COUNTER_MODULUS

    def _error(self, sample: Measurement) -> float:
        design = self._design
        if design.regulates_voltage:
            return sample.voltage_v / design.voltage_setpoint_v - 1
        return sample.frequency_hz / (design.frequency_setpoint_hz or 1) - 1

    def _applied_w(self, sample: Measurement) -> float:
        return self._controller.allocator.power_w(sample.fine_duty, sample.stages)

    def _wait_until_steady(self) -> float:
        """Returns the largest step that the ballast has room for, per unit."""
        loop, deadline = self._loop, self._clock() + FIND_S
        unsteady_s = self._clock()
        while self._clock() - unsteady_s < STEADY_S or not loop.sample:
            first = loop.sample is None
            loop.cycle()
            sample = loop.sample
            if first and sample and sample.can(Capability.SETTINGS) and sample.host_in_control:
                raise RunError("another host is in control of the board. Stop that first.")
            if loop.mismatch:
                raise RunError(f"{loop.mismatch.message}. {CHECKS['mismatch']}")
            if trip := self._controller.kept().trip:
                raise RunError(
                    f"the water is closed: {trip.message}. Start the plant under `tailrace run`, "
                    "then end that and tune."
                )
            running = self._controller.memory.oversight.sequence.phase == "running"
            if not (sample and running and abs(self._error(sample)) < STEADY_PU + self._droop_pu()):
                unsteady_s = self._clock()
            if self._clock() > deadline:
                raise RunError(
                    f"{loop.problem}."
                    if loop.problem
                    else "the plant did not settle at its setpoint. Try at a time of steady load."
                )
        spare_pu = self._applied_w(loop.sample) / self._design.rating.power_w
        if spare_pu < LEAST_SPARE_PU:
            raise RunError("too little power is in the ballast to step it. Try at a lighter load.")
        return min(LARGEST_STEP_PU, spare_pu / 2)

    def _droop_pu(self) -> float:
        return self._design.control.droop_pct / 200

    def _next(self) -> int:
        """Answer one more sample, and return its time."""
        loop, earlier, deadline = self._loop, self._loop.sample, self._clock() + 1
        while loop.sample is earlier and self._clock() < deadline:
            loop.cycle()
        sample = loop.sample
        if sample is earlier or not (sample and earlier) or sample.tripped:
            raise RunError(
                "the test stopped, as the link or the plant did. The board is in charge."
            )
        self._peak_pu = max(self._peak_pu, abs(self._error(sample)))
        if self._peak_pu > LIMIT_PU:
            raise RunError(
                f"the test stopped, as the plant left ±{LIMIT_PU:.0%}. The board is regulating. "
                "Try at a time of steady load, and check the stages."
            )
        time = self._samples[-1][0] if self._samples else 0
        self._progress(self._label, sample.interval_s * self._elapsed(sample, earlier))
        self._samples.append((time + self._elapsed(sample, earlier), sample))
        return self._samples[-1][0]

    def _play(self, step_pu: float, wave: list[float], periods: int) -> Samples:
        first, time = len(self._samples), self._next()
        end = time + len(wave) * periods
        while time < end:
            self._offset(step_pu * wave[time % len(wave)])
            time = self._next()
        self._offset(0.0)
        return self._samples[first:]

    def _size(self, wave: list[float], largest_pu: float, periods: int = 1) -> float:
        swing = self._swing(self._play(FIRST_STEP_PU, wave, periods))
        return min(FIRST_STEP_PU * SWING_PU / (swing or 1e-9), largest_pu)

    def _centre(self) -> float:
        """Hold the fine duty near its middle. Returns the step that it then has room for."""
        self._next()
        ballast, applied_w = self._design.ballast, self._applied_w(self._samples[-1][1])
        duties = [(applied_w - power_w) / ballast.fine_w for power_w in ballast.switched_w()]
        duty = min(duties, key=lambda duty: abs(duty - fmean(FITS)))
        self._controller.prefer_stages(duties.index(duty))
        room = min(duty - FITS[0], FITS[1] - duty) * ballast.fine_w / self._design.rating.power_w
        return max(room, FIRST_STEP_PU)

    def _swap(self) -> Samples:
        """The smallest and largest set of stages by turns, with the fine one making up the rest."""
        first = len(self._samples)
        self._wait(STAGE_S)
        switched_w = self._design.ballast.switched_w()
        masks = sorted(self._fitting(), key=switched_w.__getitem__)
        if not masks or switched_w[masks[0]] == switched_w[masks[-1]]:
            return []
        for mask in (masks[0], masks[-1]) * FAST_PERIODS:
            self._controller.prefer_stages(mask)
            self._wait(FAST_HALF * self._design.half_cycle_s)
        return self._samples[first:]

    def _wait(self, duration_s: float) -> None:
        end = self._next() + duration_s / self._design.half_cycle_s - 1
        while self._next() < end:
            pass

    def _fitting(self) -> list[int]:
        """The stage masks with which the fine stage can make up the present ballast."""
        ballast, applied_w = self._design.ballast, self._applied_w(self._samples[-1][1])
        return [
            mask
            for mask, power_w in enumerate(ballast.switched_w())
            if FITS[0] < (applied_w - power_w) / ballast.fine_w < FITS[1]
        ]

    def _swing(self, samples: Samples) -> float:
        errors = [self._error(sample) for _, sample in samples]
        return max(errors) - min(errors)

    def _try_stages(self) -> None:
        """Each stage on and off, as far as the fine one can make up the difference."""
        for index in range(len(self._design.ballast.stages)):
            for state in (1, 0):
                now = self._samples[-1][1].stages
                if masks := [mask for mask in self._fitting() if mask >> index & 1 == state]:
                    self._controller.prefer_stages(
                        min(masks, key=lambda mask: (mask ^ now).bit_count())
                    )
                    self._wait(STAGE_S)
