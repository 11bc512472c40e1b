"""What follows from [parallel], and what is likely to go wrong with it."""

from collections.abc import Iterator

from controller.kinds.design import Design
from firmware_bridge.nameplate import Avr, Rating
from firmware_bridge.tie import Parallel, Tie
from simulator.plant.loads import Load
from simulator.plant.machines import Generator
from simulator.plant.machines.two_axis import TwoAxisGenerator

# What is assumed where the file is silent, per unit.
POWER_SCALE, VOLTAGE_SCALE, LINE = 2.0, 1.25, 0.05 + 0.05j
# The field's slope is taken over this much reactive power.
SOME_REACTIVE_PU = 0.3


def tie_of(given: Parallel, rating: Rating, generator: Generator, avr: Avr) -> Tie:
    """No sensor reads the generator's reactive power. But its active power is the turbine's, so
    the field tells."""
    base_ohm = rating.phases * rating.voltage_v**2 / rating.power_w
    reactive_droop, field_duty, field_droop = given.reactive_droop_pct / 100, 0.0, 0.0
    if avr.kind == "tailrace" and isinstance(generator, TwoAxisGenerator):
        field_duty, lagging = (
            generator.machine(rating).steady(1, 1, Load(1, b))[2] / avr.ceiling
            for b in (0, SOME_REACTIVE_PU)
        )
        field_droop = reactive_droop * SOME_REACTIVE_PU / (lagging - field_duty)
    return Tie(
        droop=given.droop_pct / 100,
        reactive_droop=reactive_droop,
        droop_kit=given.droop_kit and avr.kind == "alternator",
        by_hand=given.by_hand,
        contactor_s=given.contactor_ms / 1000,
        power_scale=given.power_scale_w / rating.power_w if given.power_scale_w else POWER_SCALE,
        voltage_scale=(given.voltage_scale_v or 0) / rating.voltage_v or VOLTAGE_SCALE,
        line=complex(
            LINE.real if given.line_r_ohm is None else given.line_r_ohm / base_ohm,
            LINE.imag if given.line_x_ohm is None else given.line_x_ohm / base_ohm,
        ),
        field_duty=field_duty,
        field_droop=field_droop,
    )


def parallel_impossibilities(design: Design) -> Iterator[str]:
    if not (tie := design.tie):
        return
    if design.regulates_voltage:
        yield "[parallel] needs an alternator whose ballast holds the frequency. Remove it"
    if design.solar:
        yield "[solar] and [parallel] would both move the frequency. Remove one of them"
    if design.control.droop_pct:
        yield "parallel.droop_pct takes the place of control.droop_pct. Remove that"
    if not design.ballast.fine_w:
        yield "[parallel] needs a fine stage, or the sets would never rest. Add ballast.fine_w"
    if not 0.5 <= tie.power_scale <= 5:
        yield (
            f"parallel.power_scale_w is {tie.power_scale:.2g} times rating.power_w. Check that it "
            "is in watts, and use a transducer for 0.5 to 5 times that"
        )
    if not 1.1 <= tie.voltage_scale <= 3:
        yield (
            f"parallel.voltage_scale_v is {tie.voltage_scale:.2g} times rating.voltage_v. Use a "
            "transducer for 1.1 to 3 times that, from phase to neutral"
        )


def parallel_cautions(design: Design) -> Iterator[str]:
    if not (tie := design.tie):
        return
    if design.avr.kind == "alternator" and not tie.droop_kit:
        yield (
            "in parallel, the AVR needs a droop kit, or the two AVRs fight. Fit one, set it to "
            f"{100 * tie.reactive_droop:g} %, and then write parallel.droop_kit = true"
        )
    if design.board.arduino == "uno":
        yield (
            "an Uno drives no tie, and has no droop. It is taken to be joined by hand, and without "
            "its host it fights the neighbour. Use a Mega"
        )
    if design.frequency_setpoint_hz != design.rating.frequency_hz:
        yield (
            f"the neighbour's setpoint must be {design.frequency_setpoint_hz:g} Hz too. A "
            f"difference of {10 * tie.droop:.2g} % moves a tenth of a set's power between them"
        )
