"""The drawings of the level sensor, the flow valve's motor and the jets. All are for a Mega."""

import schemdraw.elements as e

from circuits.outputs import clamped_coil, low_side
from circuits.symbols import (
    box,
    capacitor,
    dots,
    fuse,
    ground,
    lead,
    note,
    resistor,
    supply,
    tag,
    wire,
)
from studies.parts import values as parts


def level():
    tag(f"{parts.LOOP_V} V", (0, 6), "left")
    fuse((0, 6), (3, 6), "32 mA")
    box((3, 5), (7, 7), "Transmitter,\n4 to 20 mA")
    wire((7, 6), (11, 6))
    resistor("loop_burden", (8.5, 6), (8.5, 3))
    ground((8.5, 3))
    resistor("loop_series", (11, 6), (14, 6))
    wire((14, 6), (16.5, 6))
    capacitor("loop_filter", (14, 6), (14, 3))
    ground((14, 3))
    e.Schottky().endpoints((16.5, 6), (16.5, 8.5)).label("BAT85", "bottom")
    supply((16.5, 8.5))
    lead("A12, or A13", (16.5, 6), (18, 6))
    dots((8.5, 6), (14, 6), (16.5, 6))


def valve():
    low_side("D37, or D36", "IRLZ44N", pull_up=False, series="contactor_gate")
    clamped_coil("Coil of relay OPEN,\nor of relay CLOSE")
    fuse((5, 8), (8.5, 8))
    tag(f"{parts.COIL_V} V", (8.5, 8))
    tag("Actuator's\nsupply", (-3, -3), "left")
    fuse((-3, -3), (-0.5, -3))
    wire((-0.5, -3), (-0.5, -6))
    dots((-0.5, -3))
    for y, own, other, end in ((-3, "OPEN", "CLOSE", "open"), (-6, "CLOSE", "OPEN", "shut")):
        e.Switch().endpoints((-0.5, y), (3, y)).label(own)
        e.Switch(nc=True).endpoints((3, y), (6.5, y)).label(other)
        e.Switch(nc=True).endpoints((6.5, y), (10.5, y)).label(f"Limit switch, {end}")
    box((10.5, -7), (14, -2), "Actuator's\nmotor")
    lead("Common", (14, -4.5), (15, -4.5))
    note("With both relays on, the motor stands still.", (5.5, -8))


def jet():
    low_side("D37 to D34", "IRLZ44N", pull_up=False, series="contactor_gate")
    clamped_coil("Solenoid of a jet,\nnormally closed")
    fuse((5, 8), (8.5, 8))
    tag(f"{parts.COIL_V} V", (8.5, 8))
