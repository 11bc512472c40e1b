"""The drawings of the tie to a neighbouring plant. They are for a Mega."""

import schemdraw.elements as e

from circuits.outputs import clamped_coil, low_side
from circuits.symbols import box, dots, fuse, ground, lead, note, resistor, supply, tag, wire
from studies.parts import values as parts


def tie():
    """One phase of the power circuit, and under it the contactor's coil."""
    y = 18
    tag("Busbar, ahead of\nthe consumers' sensor", (-3, y), "left")
    e.Breaker().endpoints((-3, y), (0, y)).label("Breaker")
    box((0, y - 1), (3, y + 1), "Power\ntransducer")
    lead("A15", (1.5, y + 2), (2.2, y + 2))
    wire((1.5, y + 1), (1.5, y + 2))
    wire((3, y), (6, y))
    e.Switch().endpoints((6, y), (10, y)).label("Contactor")
    wire((10, y), (16, y))
    e.Switch().endpoints((16, y), (19, y)).label("Isolator, with a lock")
    tag("Line", (19, y))
    for x, pins, side in ((4.5, "D46, D45", -1), (11.5, "D48, D47", 1)):
        fuse((x, y), (x, y - 2.5), "2 A", "bottom")
        wire((x, y - 2.5), (x, y - 5.5), (x - side, y - 5.5))
        wire((x, y - 3.2), (x + side, y - 3.2))
        box((x + side, y - 4.2), (x + 6 * side, y - 2.2), f"Sensing of A and B:\n{pins}")
        dots((x, y), (x, y - 3.2))
    box((5.5, y - 6.5), (10.5, y - 4.5), "Synchronism-check\nrelay")
    wire((11.5, y - 5.5), (12.5, y - 5.5))
    box((12.5, y - 6.5), (17.5, y - 4.5), "Voltage transducer:\nA14")
    dots((11.5, y - 5.5))
    low_side("D43", "IRLZ44N", pull_up=False, series="contactor_gate")
    clamped_coil("Contactor's\ncoil")
    e.Switch().endpoints((5, 8), (10, 8)).label("Synchronism-check\nrelay")
    fuse((10, 8), (13, 8))
    tag(f"{parts.COIL_V} V, after the\ntrip chain", (13, 8))
    tag("D44", (11, 3), "left")
    wire((11, 3), (13, 3))
    resistor("button_pull", (13, 3), (13, 5.5), "bottom")
    supply((13, 5.5))
    e.Switch().endpoints((13, 3), (18, 3)).label("Contactor's\nauxiliary contact", "bottom")
    ground((18, 3))
    dots((13, 3))


def phase():
    box((-4, -0.5), (0, 3.5), "Transformer,\n9 V, from\nphase to neutral")
    resistor("phase_led", (0, 3), (3, 3))
    e.Diode().endpoints((3, 0), (3, 3)).label("1N4148")
    wire((3, 3), (5, 3))
    e.LED().endpoints((5, 3), (5, 0))
    wire((0, 0), (5, 0))
    transistor = e.NpnPhoto().right().anchor("collector").at((8.5, 2.3))
    note("PC817", (6.6, -0.8))
    ground(transistor.emitter)
    wire((8.5, 2.3), (8.5, 3))
    resistor("pull", (8.5, 3), (8.5, 5.5), "bottom")
    supply((8.5, 5.5))
    lead("D48 to D45", (8.5, 3), (10.5, 3))
    dots((3, 3), (3, 0), (8.5, 3))
