"""Names what is wrong with a board's wiring, from the readings of a running plant."""

from cmath import phase
from collections.abc import Iterator
from math import degrees
from statistics import fmean

from commissioning.listening import Heard
from controller.kinds.design import Design
from controller.law.allocation import Allocator
from firmware_bridge.messages import BoardTrip

LIVE_PU, LEAST_LOAD_PU = 0.3, 0.04
FAR_VOLTAGE, FAR_FREQUENCY, FAR_BALLAST, FAR_POWER = 0.12, 0.08, 0.25, 1.5
# Ordinary consumers lag by 0 to 40°.
USUAL_LAG_DEG = 15
PHASES, PINS = "ABC", ("A1", "A2", "A3")
INVERTERS = "But first see that every inverter on the lines is off, as an export reads the same"


def problems(heard: Heard, design: Design | None) -> list[str]:
    """Each with its remedy. Without a `design`, only what needs no rating."""
    found = []
    if heard.last.low_supply:
        found.append("The board's supply is under 4.65 V. Give it a better 5 V")
    if heard.last.voltage_doubted:
        found.append("The voltage sensor disagrees with the detector. Check both, and calibrate")
    if heard.last.voltage_clipped or heard.last.trip_cause == BoardTrip.VOLTAGE_CLIPPED:
        found.append("The voltage's input on A0 clips. Measure its transformer")
    if design and heard.mean("voltage_v") > LIVE_PU * design.rating.voltage_v:
        found += _far_from_file(heard, design)
        ballast = list(_ballast(heard, design))
        found += ballast
        if any("swapped" in problem for problem in ballast):
            return found
    elif design and heard.mean("frequency_hz"):
        found.append("The set turns, but A0 reads little or no voltage. Check its transformer")
    senses = list(_consumers(heard))
    if senses and heard.mean("consumer_w") < 0:
        senses = [f"{problem}. {INVERTERS}" for problem in senses]
    running = design and heard.mean("voltage_v") > LIVE_PU * design.rating.voltage_v
    if design and running and design.rating.phases == 3 and heard.last.has_phases:
        # With the voltages wrong, the currents' angles say nothing more.
        return found + (list(_voltages(heard, design)) or [*_other_ballast(heard, design), *senses])
    return found + senses


def unchecked(heard: Heard) -> bool:
    """Whether there was too little load to see how any consumer sensor is wired."""
    return all(abs(power) < LEAST_LOAD_PU for power in heard.powers) and (
        abs(heard.mean("consumer_w")) < LEAST_LOAD_PU * abs(heard.mean("ballast_w"))
    )


def _far_from_file(heard: Heard, design: Design) -> Iterator[str]:
    rating = design.rating
    voltage_v, frequency_hz = heard.mean("voltage_v"), heard.mean("frequency_hz")
    if abs(voltage_v / rating.voltage_v - 1) > FAR_VOLTAGE:
        yield (
            f"It reads {voltage_v:.0f} V, far from the file's {rating.voltage_v:g} V. Check "
            "rating.voltage_v, which is from phase to neutral, and board.voltage_full_scale_v"
        )
    if rating.frequency_hz and not frequency_hz:
        yield "It reads a voltage but no crossings. Check the detector on D8, and board.detector"
    elif rating.frequency_hz and abs(frequency_hz / rating.frequency_hz - 1) > FAR_FREQUENCY:
        yield (
            f"It reads {frequency_hz:.1f} Hz, far from the file's {rating.frequency_hz:g} Hz. "
            "Check rating.frequency_hz, and the water"
        )
    total_w = abs(heard.mean("consumer_w")) + abs(heard.mean("ballast_w"))
    if total_w > FAR_POWER * rating.power_w:
        yield (
            f"It reads {total_w:.0f} W in all, far over the file's {rating.power_w:g} W. "
            "Check rating.power_w, and the currents' full scales"
        )


def _ballast(heard: Heard, design: Design) -> Iterator[str]:
    rating, power_w = design.rating, Allocator(design.ballast).power_w
    switched_w = fmean(
        power_w(sample.fine_duty, sample.stages) * (sample.voltage_v / rating.voltage_v) ** 2
        for sample in heard.samples
    )
    if switched_w < 4 * LEAST_LOAD_PU * rating.power_w:
        return
    share = heard.mean("ballast_w") / switched_w
    if abs(share - 1) <= FAR_BALLAST:
        return
    if not heard.last.circuits and abs(heard.mean("consumer_w")) > switched_w / 10 > abs(
        share * switched_w
    ):
        yield (
            "With the consumers off, their input has the current, and the ballast's has none. "
            "The two current transformers are swapped: the ballast's goes to A4"
        )
    elif share < -1 + FAR_BALLAST:
        yield "The ballast's current transformer, on A4, is reversed. Turn it round"
    else:
        yield (
            f"The ballast reads {share:.0%} of what is switched on. Check that A4 has phase A's "
            "ballast, then board.ballast_full_scale_a and the stages' powers"
        )


def _voltages(heard: Heard, design: Design) -> Iterator[str]:
    """A voltage in the other phase's place is 120° from where it should be."""
    alignments = heard.of_phases("alignments")
    if all(-0.75 < each < -0.25 for each in alignments):
        if any(_other_ballast(heard, design)) or any(_consumers(heard)):
            yield "Phases B and C are in the wrong order. Exchange them at the generator"
        else:
            yield "The voltage transformers of B and C are swapped. Exchange A6 and A7"
        return
    for index, (volts, alignment) in enumerate(
        zip(heard.of_phases("voltages_v"), alignments, strict=True)
    ):
        name = f"phase {PHASES[index + 1]}, on A{index + 6}"
        if abs(volts / heard.mean("voltage_v") - 1) > 2 * FAR_VOLTAGE:
            yield f"It reads {volts:.0f} V for {name}. Check that transformer and its fuse"
        elif alignment < -0.75:
            yield f"The voltage transformer of {name}, is reversed. Exchange its secondary's wires"
        elif alignment < 0.75:
            yield f"The voltage transformer of {name}, is on another phase"


def _other_ballast(heard: Heard, design: Design) -> Iterator[str]:
    first = heard.mean("ballast_w") / design.rating.power_w
    for index, power in enumerate(heard.of_phases("ballast")):
        if first > 4 * LEAST_LOAD_PU and abs(power / first - 1) > FAR_BALLAST:
            yield (
                f"The ballast of phase {PHASES[index + 1]} reads {power / first:.0%} of phase A's. "
                f"Check its heaters, and the place and direction of the transformer on A{index + 8}"
            )


def _consumers(heard: Heard) -> Iterator[str]:
    """A current's angle, in steps of 60°, tells its phase and its direction."""
    if not heard.details and heard.mean("consumer_w") < -LEAST_LOAD_PU * abs(
        heard.mean("ballast_w")
    ):
        yield "The consumers' power is negative, so a current transformer is reversed"
    carried = {}
    for index, power in enumerate(heard.powers):
        if abs(power) >= LEAST_LOAD_PU:
            steps = round((degrees(phase(power)) - USUAL_LAG_DEG) / 60)
            if steps % 2:
                yield f"The current transformer on {PINS[index]} is reversed. Turn it round"
            carried[index] = (index + (steps + 3 * (steps % 2)) // 2) % 3
    wrong = {index: found for index, found in carried.items() if found != index}
    # A board that reads all three voltages has vouched for their order.
    if wrong and not heard.last.has_phases and all(found == 3 - i for i, found in wrong.items()):
        yield (
            "Phases B and C are in the wrong order, or their current transformers are swapped. If "
            "A2's is on the wire that gate D5 switches, exchange B and C at the generator. "
            "Otherwise exchange A2 and A3"
        )
        return
    for index, found in wrong.items():
        yield (
            f"{PINS[index]} carries the current of phase {PHASES[found]}, so current transformers "
            f"are swapped. That one goes to {PINS[found]}"
        )
