"""The parts that a forebay and a flow valve add to the list."""

from collections.abc import Iterator
from math import ceil

from firmware_bridge.waterworks import Waterworks
from studies.parts import values
from studies.parts.part import Part


def water_parts(works: Waterworks) -> Iterator[Part]:
    if not (forebay := works.forebay):
        return
    valve, ohms = works.valve, values.OHMS["loop_burden"]
    rating = f"Two-wire, 4 to 20 mA for 0 to {forebay.span_m:g} m, submersible, with a vented cable"
    yield Part("Level transmitter", 1, rating, "Hang it in a stilling pipe, ahead of the rack.")
    loops = 1 + bool(valve and valve.feedback)
    rating = f"{ohms:g} Ω, 0.1 %, 1 W, with a fuse of 32 mA"
    yield Part("Burden of a current loop", loops, rating, "It turns 20 mA into 4.4 V.")
    rating = f"{values.LOOP_V} V at 0.1 A, from the control battery"
    yield Part("Supply of the loops", 1, rating, "A transmitter needs 12 V beside its burden's.")
    yield Part("Signal arresters", 2, "For a loop of 24 V", "The sensor's cable runs up the hill.")
    if not valve:
        return
    if valve.jets:
        head_m = works.turbine.head_m
        head = (
            f"{ceil(head_m * (works.static_head + works.allowed_rise))} m" if head_m else "its head"
        )
        rating = f"Normally closed, {values.COIL_V} V DC, continuous duty, for {head}"
        yield Part(
            "Solenoid valve of a jet", valve.jets, rating, "With no current, the jet is shut."
        )
        return
    position = ", and a position signal of 4 to 20 mA" * valve.feedback
    switches = f"limit and torque switches{position}"
    rating = f"For modulating duty, {valve.stroke_s:g} s a stroke, with {switches}"
    yield Part("Actuator of the flow valve", 1, rating, "An on-off one lasts only 10,000 cycles.")
    rating = (
        f"Coil of {values.COIL_V} V, two changeover contacts for the actuator's stalled current"
    )
    yield Part("Relays to open and to close", 2, rating, "Each breaks the other's circuit.")
