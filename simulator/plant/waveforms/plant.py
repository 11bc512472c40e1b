"""A plant whose stator is a circuit. Its rotor, AVR and water are those of the averaged model."""

from math import pi, sqrt
from statistics import fmean

import numpy as np

from simulator.plant.faults import Faults
from simulator.plant.loads import CONSTANT_POWER_FLOOR
from simulator.plant.machines.ac_set import AcSet
from simulator.plant.machines.induction import InductionSet
from simulator.plant.plant import Outputs, Plant, Truth
from simulator.plant.waveforms import analysis
from simulator.plant.waveforms.circuit import ROW_WIDTH, STEP_S, Circuit

# The rotor moves on this often, by the mean currents since its last step.
SLICE_S = 0.001
# A zero-cross relay closes within this many volts of zero.
RELAY_WINDOW_V = 20
# The axis with the larger transient reactance gains its excess with this lag, as behind a damper.
DAMPER_S = 0.005
# A crossing counts from this share of a half-cycle on. Without one, the half-cycle ends anyway.
EARLIEST, LATEST, SLOWEST_HZ = 0.6, 1.5, 5.0
SOUND = Faults()


class WaveformPlant:
    """Step `circuit` until `due_s` or until it has crossed, and then call `catch_up`."""

    def __init__(self, plant: Plant) -> None:
        rating = plant.model.rating
        assert isinstance(plant.set, AcSet | InductionSet) and rating.frequency_hz
        self.plant, self._set = plant, plant.set
        self._rad_per_s = 2 * pi * rating.frequency_hz
        self._rows = np.zeros((round(LATEST / SLOWEST_HZ / STEP_S), ROW_WIDTH))
        self.circuit = Circuit(
            phase_count=rating.phases,
            rated_rad_per_s=self._rad_per_s,
            relay_window=RELAY_WINDOW_V / rating.voltage_v,
            rows=self._rows.ctypes.data,
            row_capacity=len(self._rows),
            time_s=plant.time_s,
        )
        self._phases = self.circuit.phases[: rating.phases]
        for phase in self._phases:
            phase.coil_power_factor, phase.dc_voltage = 1.0, sqrt(2) * self._set.speed
        self._slice_s = min(SLICE_S, self._set.max_step_s / 4)
        self._damped = (0.0, 0.0)
        self._recent: list[tuple[float, tuple[float, ...]]] = []
        # Each phase's V² over the last half-cycle. An alternator's own AVR senses their mean.
        self._v_squared = [self._set.speed**2] * rating.phases
        self._earlier_rows = self._rows[:0]
        self._crossings_s: list[float] = []
        self._outputs = Outputs(0, 0, None, 0, False)
        self._duty = 1.0
        self._begin_half_cycle()
        self._connect()
        self._excite()

    @property
    def due_s(self) -> float:
        return min(self.plant.time_s + self._slice_s, self.plant.next_event_s)

    @property
    def _clock_rate(self) -> float:
        return self.plant.faults.clock_pct / 100

    def catch_up(self, time_s: float, outputs: Outputs) -> Truth | None:
        """Bring the rotor to this time, and obey the board. Returns a half-cycle that has ended."""
        plant, truth = self.plant, None
        self._turn_rotor()
        plant.time_s = time_s
        self._outputs = outputs
        plant.energise(outputs.circuits)
        if outputs.field_duty is not None:
            self._set.field_duty = outputs.field_duty
        if self.circuit.crossed_s or time_s >= self._deadline_s:
            truth = self._end_half_cycle()
            plant.show_inverter(truth)
            self._begin_half_cycle()
        if plant.run_events() or truth:
            self._connect()
        self._excite()
        return truth

    def _turn_rotor(self) -> None:
        c = self.circuit
        if not c.steps:
            return
        dt_s, i_d, i_q = c.steps * STEP_S, c.sum_id / c.steps, c.sum_iq / c.steps
        opening = self.plant.opening(self._outputs.water_on)
        torque = c.sum_torque / c.steps
        if c.excitation and c.phase_count == 1:
            i_d, i_q, torque = self._without_ripple(dt_s, i_d, i_q, torque)
        stator = (fmean(self._v_squared), i_d, i_q, torque)
        self._set.drive(dt_s, stator, opening)
        (d, q), weight = self._damped, dt_s / (DAMPER_S + dt_s)
        self._damped = (d + (i_d - d) * weight, q + (i_q - q) * weight)
        c.steps, c.sum_id, c.sum_iq, c.sum_torque = 0, 0.0, 0.0, 0.0

    def _without_ripple(self, dt_s: float, *values: float) -> list[float]:
        """The means over a half-cycle. In C-2C, three windings share the one phase's load."""
        self._recent = [(dt_s, values), *self._recent[:60]]
        whole_s = left_s = 0.5 / max(self.plant.frequency_hz, 25)
        sums = [0.0] * len(values)
        for slice_s, earlier in self._recent:
            weight_s, left_s = min(slice_s, left_s), left_s - slice_s
            sums = [total + weight_s * value for total, value in zip(sums, earlier, strict=True)]
            if left_s <= 0:
                break
        return [total / (whole_s - max(left_s, 0)) for total in sums]

    def _excite(self) -> None:
        c, source = self.circuit, self._set.source(*self._damped)
        c.speed, (c.resistance, c.reactance, c.flux_q, c.flux_d, c.excitation) = (
            self._set.speed,
            source,
        )

    def _connect(self) -> None:
        c, plant = self.circuit, self.plant
        ballast, power_w = plant.model.ballast, plant.model.rating.power_w
        for index, (name, phase) in enumerate(zip("abc", self._phases, strict=False)):
            phase.connect(plant.consumers, plant.contacts, index, self._v_squared[index])
            phase.open = plant.faults.phase_open == name
            faults = plant.faults if plant.faults.ballast_phase in (None, name) else SOUND
            phase.fine = faults.left_of("fine") * ballast.fine_w / power_w
            for number, stage in enumerate(ballast.stages, 1):
                phase.stages[number - 1] = faults.left_of(number) * stage.power_w / power_w
            phase.stuck_fine = "fine" in faults.stuck_on
            phase.stuck_stages = sum(1 << (n - 1) for n in set(faults.stuck_on) if n != "fine")
        self._feed(plant.consumers.given_pu(plant.contacts))
        c.third, c.fifth = plant.third_harmonic, plant.fifth_harmonic
        # Time runs by the chip's clock, so to a fast one the waves are slow.
        c.rated_rad_per_s = self._rad_per_s / self._clock_rate
        c.reversed, c.neutral_open = plant.faults.reversed_phases, plant.faults.neutral_open

    def _feed(self, power: float) -> None:
        """Inverters give a sine in step with the last half-cycle's voltage, and no harmonics."""
        rows, count = self._earlier_rows, len(self._phases)
        peaks = analysis.phasors(rows, count).tolist() if power and len(rows) else [0j] * count
        for phase, peak in zip(self._phases, peaks, strict=True):
            current = power * peak / max(abs(peak) ** 2 / 2, CONSTANT_POWER_FLOOR)
            phase.wanted_source[:] = (current.real, current.imag)

    def _begin_half_cycle(self) -> None:
        c, self._began_s = self.circuit, self.plant.time_s
        half_s = 0.5 / max(self.plant.frequency_hz, SLOWEST_HZ)
        c.blind_until_s = self._began_s + EARLIEST * min(half_s, pi / c.rated_rad_per_s)
        c.row_count, c.crossed_s = 0, 0.0
        self._deadline_s = self._began_s + LATEST * half_s
        self._opening_outputs = self._outputs._replace(circuits=self.plant.contacts)

    def _end_half_cycle(self) -> Truth:
        c, plant, rating = self.circuit, self.plant, self.plant.model.rating
        rows, duration_s = self._rows[: c.row_count].copy(), plant.time_s - self._began_s
        self._v_squared = analysis.phase_means(rows, analysis.VOLTAGES, c.phase_count)
        v_squared = fmean(self._v_squared)
        plant.refuse_divergence(v_squared)
        consumer = fmean(analysis.phase_means(rows, analysis.CONSUMER_CURRENTS, c.phase_count))
        ballast = fmean(analysis.phase_means(rows, analysis.BALLAST_CURRENTS, c.phase_count))
        if v_squared:
            self._duty = ballast / v_squared * rating.power_w / plant.model.ballast.total_w
        plant.warm(self._duty, v_squared, duration_s)
        times_s = self._crossings_s = [*self._crossings_s[-2:], c.crossed_s] if c.crossed_s else []
        waves, self._earlier_rows = analysis.waves(self._earlier_rows, rows, c.phase_count), rows
        return Truth(
            time_s=plant.time_s,
            duration_s=duration_s,
            frequency_hz=plant.frequency_hz,
            voltage_v=sqrt(v_squared) * rating.voltage_v,
            consumer_w=consumer * rating.power_w,
            ballast_w=ballast * rating.power_w,
            duty=self._duty,
            circuits=self._opening_outputs.circuits,
            water_on=self._opening_outputs.water_on,
            terminal_hz=self._clock_rate / (times_s[2] - times_s[0])
            if len(times_s) == 3
            else plant.frequency_hz,
            waves=waves,
            drive_torques=self._set.take_drive_torques(),
        )
