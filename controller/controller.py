"""The controller: one step a sample, with no clock and no I/O, so that a run replays exactly."""

from typing import NamedTuple

from controller.kinds.design import Design
from controller.law.allocation import SOUND, Allocator, Health
from controller.law.gains import FieldGains
from controller.law.hunting import Hunting
from controller.law.per_unit import AT_REST_PU, PerUnit, consumer_load
from controller.memory import Memory
from controller.observation import Observation
from controller.oversight.alarms import Alarm, shown_as
from controller.oversight.ballast.check import State
from controller.oversight.battery import battery_alarms
from controller.oversight.orders import ORDERED, Kept, Orders
from controller.oversight.oversight import OVERSEE_S, Rules
from controller.oversight.sequence import WATER_OFF
from controller.own_law import OwnLaw
from firmware_bridge.messages import (
    COUNTER_MODULUS,
    BoardTrip,
    Capability,
    Command,
    Measurement,
    SetpointUse,
)

# After a longer gap, the last sample says nothing about this one.
MAX_GAP_S = 0.5
# An AVR any slower than this many half-cycles cannot keep the flux steady.
SLOWEST_FIELD_DELAY = 2


class Learnt(NamedTuple):
    """What the board should know too, in case it has to carry on alone."""

    gain_halvings: int = 0
    health: Health = SOUND
    sensor_doubted: bool = False
    held_off: int = 0


class Stimulus(NamedTuple):
    """A test of the plant. The controller goes on regulating and protecting around it."""

    design: Design  # Whose gains to use meanwhile. The board keeps those of the file.
    offset_pu: float = 0.0  # Added to the ballast.


class Controller:
    """Call `step` once for each sample. `memory` is for resuming in the middle of a record.

    An `own_law` takes the regulator's place. Protection and the sequence stay as they are.
    """

    def __init__(
        self,
        design: Design,
        kept: Kept | None = None,
        memory: Memory | None = None,
        own_law: OwnLaw | None = None,
    ) -> None:
        self.design, self._own_law = design, own_law
        self.orders = Orders.initial(design)
        self.memory = memory or Memory()
        self._stimulus: Stimulus | None = None
        if kept:
            self.orders = self.orders._replace(**{name: getattr(kept, name) for name in ORDERED})
            self.memory.oversight.trip, self.memory.oversight.restarts = kept.trip, kept.restarts
            self.memory.oversight.shedder.rota.resume(kept.turns_min)
        self._rules, self._law, self._start = Rules(design), design.regulation, design.starting
        self._arrange()
        self._tune()
        self._power_w, self._voltage_v = design.rating.power_w, design.rating.voltage_v
        self._frequency_hz, self._least_load = design.rating.frequency_hz or 0.0, design.least_load
        self._feed_forward, self._contactor_s = design.control.feed_forward, design.contactor_s

    def step(self, sample: Measurement) -> Command:
        """The answer to a sample.

        A repeated or impossible sample changes nothing and gets the last command again, whose
        unchanged counter lets the board's lease run out.
        """
        memory = self.memory
        if sample.counter == memory.counter or not sample.is_possible():
            return memory.command or Command()
        dt_s, unbroken = self._keep_time(sample)
        stages = self._follow_board(sample, unbroken)
        if sample.tripped:  # The cause may be mended before the next start.
            memory.hunting = Hunting()
        memory.contactors.update(sample.circuits, self._contactor_s, dt_s)
        now = self._per_unit(sample, dt_s)

        if self.design.lacks_crossings(sample):
            demand_w, field_duty = self._without_crossings(sample, now)
        else:
            self._aim(sample, now)
            demand_w, field_duty = self._ballast(sample, now), self._field(sample, now)
            if self._own_law and not self.orders.manual:
                demand_w, field_duty = self._by_own_law(self._own_law, sample, now, field_duty)

        self._check_ballast(sample, now)
        memory.since_oversight_s += dt_s
        if memory.since_oversight_s >= OVERSEE_S:
            stages = self._oversee(self._observe(sample, now), stages)

        memory.command = self._command(sample, demand_w, stages, field_duty)
        command = self._with_probe(memory.command, sample, now)
        memory.delay.sent(command, sample.counter)
        return command

    def stimulate(self, stimulus: Stimulus) -> None:
        """From now on there is no reflex and no probe, and a swing is not taken for a fault."""
        before, self._stimulus = self._stimulus, stimulus
        if not before or before.design is not stimulus.design:
            self._tune()

    def prefer_stages(self, stages: int) -> None:
        """Keep these on, for as long as the fine stage can make up the rest."""
        self.allocator.low_duty, self.allocator.high_duty = 0.0, 1.0
        self.memory.command = (self.memory.command or Command())._replace(stages=stages)

    def move_valve(self, opening: float | None) -> None:
        """For a test of the flow valve. None gives it back to the level."""
        if water := self.memory.oversight.water:
            water.by_test = opening

    def kept(self) -> Kept:
        oversight, ordered = self.memory.oversight, {n: getattr(self.orders, n) for n in ORDERED}
        turns_min = oversight.shedder.rota.turns_min()
        return Kept(
            trip=oversight.trip, restarts=oversight.restarts, turns_min=turns_min, **ordered
        )

    @property
    def learnt(self) -> Learnt:
        memory = self.memory
        return Learnt(
            memory.hunting.gain_halvings,
            self._health,
            memory.oversight.consumers.doubted,
            self.orders.held_off,
        )

    def alarms(self) -> list[Alarm]:
        alarms, hunting = self.memory.oversight.alarms(self.design), self.memory.hunting
        if hunting.gain_halvings:
            message = (
                f"the set hunted at {hunting.swing_hz:.2g} Hz, most likely against "
                f"{self._law.cause_of_swing(hunting.swing_hz)}, "
                f"so the loop runs {2**hunting.gain_halvings} times slower"
            )
            values = {"frequency_hz": round(hunting.swing_hz, 1)}
            alarms.append(Alarm("hunting", message, values=values))
        if (battery := self.design.battery) and battery.temperature_sensor:
            alarms += battery_alarms(battery, self.memory.charger)
        return alarms + self.orders.alarms(self.design)

    def _keep_time(self, sample: Measurement) -> tuple[float, bool]:
        """The time since the last sample, and whether this one follows on from it."""
        memory = self.memory
        elapsed = 1 if memory.counter is None else sample.counter - memory.counter
        elapsed = elapsed % COUNTER_MODULUS or 1
        dt_s = elapsed * sample.interval_s
        unbroken = memory.counter is not None and dt_s <= MAX_GAP_S
        memory.counter = sample.counter
        if dt_s > MAX_GAP_S:
            memory.regulator.running, memory.excitation.integral = False, None
            elapsed, dt_s = 1, sample.interval_s
        memory.delay.seen(sample, elapsed)
        if (memory.delay.delay, memory.hunting.gain_halvings) != self._tuned_for:
            self._tune()
        return dt_s, unbroken

    def _follow_board(self, sample: Measurement, unbroken: bool) -> int | None:
        """Take over what the board has switched. Returns the stages to keep, if any."""
        memory = self.memory
        if not unbroken and self.orders.run and self._may_hide_a_stop(sample):
            memory.oversight.restarts = self.design.protection.restarts
        if not unbroken or (sample.fallback and not sample.overriding):
            all_circuits = (1 << self._rules.circuit_count) - 1
            memory.oversight.shedder.adopt(0 if sample.tripped else sample.circuits & all_circuits)
        if not (sample.host_in_control and unbroken and memory.command):
            return sample.stages
        # A command on its way may have moved the stages since this sample.
        stages = memory.command.stages
        return None if self._health.shares and not self.allocator.allows(stages) else stages

    def _may_hide_a_stop(self, sample: Measurement) -> bool:
        """Before firmware 4, a board stored a stop as a host's trip, or not at all if tripped."""
        if sample.can(Capability.SHOWS_TRIP) and not sample.can(Capability.KEEPS_STOP):
            return sample.tripped
        return sample.trip_cause == BoardTrip.HOST and not self.memory.oversight.trip

    def _per_unit(self, sample: Measurement, dt_s: float) -> PerUnit:
        voltage, power_w = sample.voltage_v / self._voltage_v, self._power_w
        consumer = 0.0
        if self._feed_forward and not self.memory.unfed:
            measured = consumer_load(sample.consumer_w / power_w, voltage)
            consumer = self.memory.ripple.remove(measured, bool(sample.counter % 2))
            consumer = consumer if consumer > self._least_load else self._least_load
        # A stage that is stuck on is one more consumer.
        stuck = self.allocator.least_w / power_w
        return PerUnit(
            dt_s=dt_s,
            speed=self.design.speed_pu(sample.frequency_hz),
            voltage=voltage,
            consumer=consumer + stuck,
            ballast=self.allocator.power_w(sample.fine_duty, sample.stages) / power_w - stuck,
            fine_duty=sample.fine_duty,
            field_duty=sample.field_duty,
            measured_ballast=sample.ballast_w / power_w / max(voltage, AT_REST_PU) ** 2,
        )

    def _without_crossings(self, sample: Measurement, now: PerUnit) -> tuple[float, float | None]:
        """The ballast in watts, and the field duty."""
        memory, field_duty = self.memory, now.field_duty
        if memory.regulator.running:
            memory.regulator.running, memory.easing.share = False, 1.0
        if self.field_gains:
            field_duty = memory.excitation.without_crossings(self.field_gains, now)
        share = self._start.blind_share(memory.easing, now, not (sample.tripped or sample.circuits))
        return share * self.allocator.total_w, field_duty

    def _aim(self, sample: Measurement, now: PerUnit) -> None:
        design, memory, orders = self.design, self.memory, self.orders
        references, fresh = memory.references, not memory.regulator.running
        if fresh:
            memory.easing.share = now.ballast * self._power_w / self.allocator.total_w
        if fresh or memory.manual.duty is not None:  # With no error, there is no bump.
            references.mean_ballast = now.ballast
            self._law.take_over(references, now, fresh)
        voltage_v = self._law.voltage_aim_v(memory.charger, orders.voltage_v, sample, now.dt_s)
        setpoints = (design.speed_pu(orders.frequency_hz), voltage_v / self._voltage_v)
        references.ramp(now, setpoints, design.setpoints.ramp_pct_per_s, bool(sample.circuits))
        if self.field_gains:
            memory.regulator.aim_voltage(references.voltage)
        self._law.add_droop(references, now)

    def _ballast(self, sample: Measurement, now: PerUnit) -> float:
        """The ballast to apply, in watts at the rated voltage."""
        memory, allocator = self.memory, self.allocator
        demand = memory.regulator.update(self.gains, now, *self._law.held(now, memory.references))
        if self._stimulus:
            memory.hunting.forget()
            memory.oversight.ballast.surprise, demand = 0.0, demand + self._stimulus.offset_pu
        if self.orders.manual:
            applied = allocator.power_w(sample.fine_duty, sample.stages) / allocator.total_w
            duty = memory.manual.update(self.orders.manual_duty, applied, now.dt_s)
            return duty * allocator.total_w
        memory.manual.duty = None
        # A failing stage, and switched stages alone, make swings that no gain would cure.
        if (
            allocator.is_stepped
            or memory.oversight.in_doubt
            or memory.oversight.ballast.probes.surveying
        ):
            memory.hunting.forget()
        else:
            speed = self._law.steady_speed(memory.hunting, now, memory.regulator.observer.value)
            memory.hunting.update(speed, now.voltage, now.consumer, now.dt_s)
        demand_w, total_w = demand * self._power_w + allocator.least_w, allocator.total_w
        # A law of Tailrace's with no run-up would override a host that eases the ballast off.
        may_ease = sample.can(Capability.RUN_UP) or not sample.can(Capability.SETTINGS)
        starting = may_ease and not sample.circuits
        easing, wanted = memory.easing, demand_w / total_w
        return total_w * self._start.run_up(easing, memory.regulator, wanted, now, starting)

    def _field(self, sample: Measurement, now: PerUnit) -> float | None:
        memory = self.memory
        if not self.field_gains:
            return None
        reference, noise = memory.references.voltage, memory.regulator.noise
        duty = memory.excitation.update(self.field_gains, now, reference, noise)
        if sample.can(Capability.SETTINGS) and memory.delay.delay > SLOWEST_FIELD_DELAY:
            return None  # Tailrace's own board then holds the voltage setpoint, with no delay.
        return duty

    def _by_own_law(
        self, law: OwnLaw, sample: Measurement, now: PerUnit, field_duty: float | None
    ) -> tuple[float, float | None]:
        total_w = self.allocator.total_w
        applied = self.allocator.power_w(sample.fine_duty, sample.stages) / total_w
        powers = (sample.consumer_w, sample.ballast_w, min(applied, 1.0), sample.field_duty)
        duty, own_field = law.answer(now.dt_s, sample.frequency_hz, sample.voltage_v, *powers)
        self.memory.hunting.forget()  # No gain of ours would calm it.
        if own_field is not None and self.field_gains:
            field_duty = min(own_field, self.field_gains.limit)
        return duty * total_w, field_duty

    def _check_ballast(self, sample: Measurement, now: PerUnit) -> None:
        oversight = self.memory.oversight
        spoilt = oversight.feeders.searching or sample.voltage_clipped
        readable = self.design.is_turning(sample, now.voltage) and not spoilt
        oversight.ballast.see(self._rules.ballast, sample, now, readable)

    def _with_probe(self, command: Command, sample: Measurement, now: PerUnit) -> Command:
        check, delay = self.memory.oversight.ballast, self.memory.delay.delay
        if command.trip or self._is_steered or not (sample.host_in_control and check.is_reading):
            return command
        return check.probes.with_probe(command, self.design, self.allocator, delay, now.dt_s)

    def _observe(self, sample: Measurement, now: PerUnit) -> Observation:
        memory = self.memory
        dt_s, memory.since_oversight_s = memory.since_oversight_s, 0.0
        per_watt = 1 / self._power_w / max(now.voltage, AT_REST_PU) ** 2
        value, reference = self._law.held(now, memory.references)
        return Observation(
            sample=sample,
            dt_s=dt_s,
            turning=self.design.is_turning(sample, now.voltage),
            speed=now.speed,
            voltage=now.voltage,
            error=value - reference,
            consumer=sample.consumer_w * per_watt,
            measured_ballast=now.measured_ballast,
            spare=now.ballast,
            in_hand=(self.allocator.total_w - self.allocator.least_w) / self._power_w - now.ballast,
            ballast_is_full=now.ballast * self._power_w > 0.99 * self.allocator.total_w,
            at_setpoints=memory.references.at_setpoints,
            switching=bool(memory.contactors.moving_s),
        )

    def _oversee(self, seen: Observation, stages: int | None) -> int | None:
        """Returns the stages to keep if possible, or None to choose afresh."""
        memory, oversight, sample = self.memory, self.memory.oversight, seen.sample
        oversight.update(self._rules, self.orders, seen)
        rotating = oversight.rotation.update(self.design.ballast, sample.stages, seen.dt_s)
        revised, observer = oversight.ballast.health != self._health, memory.regulator.observer
        observer.available += oversight.water.power_change if oversight.water else 0.0
        memory.references.least_speed = oversight.least_speed
        if tie := oversight.tie:
            memory.references.shifts = tie.shifts
            observer.available += tie.power_change(self.gains, seen)
            if tie.is_closed != self._tuned_tied:
                self._tune()
        if revised:  # The failure or the repair explains any swing, and has misled the observer.
            memory.hunting, observer.available = Hunting(), memory.turbine
        elif oversight.ballast.state != State.SURVEYING:
            memory.turbine = observer.available
        if oversight.is_misfed != memory.unfed:
            memory.unfed, memory.regulator.running = not memory.unfed, False
        if rotating or revised:
            self._arrange()
            # The first command leaves the stages as the board has them.
            return None if memory.command else stages
        three_phase = sample.has_phases and self.design.rating.phases == 3
        # No two stages are quite equal, so a swap is a step that would spoil a test's readings.
        swaps = three_phase and not self._stimulus and oversight.rotation.is_due_to_swap(seen.dt_s)
        if swaps and stages is not None:
            return self.allocator.swapped(stages, self.design.ballast)
        return stages

    def _command(
        self, sample: Measurement, demand_w: float, stages: int | None, field_duty: float | None
    ) -> Command:
        memory, oversight = self.memory, self.memory.oversight
        phase, trip = oversight.sequence.phase, oversight.trip
        if sample.tripped or phase in WATER_OFF:
            demand_w = self._start.stopping_ballast_w(demand_w)
        dips = self._law.is_dipping(sample)
        split = self.allocator.least_lagging if dips else self.allocator.split
        fine_duty, stages = split(demand_w, stages)
        references = memory.references
        held, use = (references.speed, references.voltage), SetpointUse.ALWAYS
        if sample.can(Capability.HANDOVER):
            held, use = memory.handover.choose(held, references.setpoints)
        return Command(
            counter=sample.counter,
            fine_duty=fine_duty,
            stages=stages,
            field_duty=field_duty,
            circuits=oversight.shedder.circuits,
            trip=phase in WATER_OFF,
            reset=phase == "resetting" and self.orders.run,
            frequency_setpoint_hz=held[0] * self._frequency_hz,
            voltage_setpoint_v=held[1] * self._voltage_v,
            reflex=sample.has_reflex and self._wants_reflex,
            setpoint_use=use,
            trip_shown=shown_as(trip) if trip and sample.can(Capability.SHOWS_TRIP) else 0,
            stop=not self.orders.run and sample.can(Capability.KEEPS_STOP),
            opening=oversight.water.wanted if oversight.water else None,
        )

    @property
    def _is_steered(self) -> bool:
        """By hand, by a test or by a user's law. The reflex and the probes would undo that."""
        return self.orders.manual or bool(self._stimulus or self._own_law)

    @property
    def _wants_reflex(self) -> bool:
        return self._feed_forward and not (self._is_steered or self.memory.oversight.in_doubt)

    def _tune(self) -> None:
        self._tuned_for = (self.memory.delay.delay, self.memory.hunting.gain_halvings)
        regulation = (self._stimulus or self).design.regulation
        gains, self._tuned_tied = regulation.gains(*self._tuned_for), self.memory.oversight.is_tied
        self.gains = regulation.tied(gains) if self._tuned_tied else gains
        self.field_gains: FieldGains | None = regulation.field_gains(*self._tuned_for)

    def _arrange(self) -> None:
        design, oversight = self.design, self.memory.oversight
        order, self._health = oversight.rotation.order, oversight.ballast.health
        self.allocator = Allocator(
            design.ballast, order, self._health, design.stage_hold_w, tied=bool(design.tie)
        )
