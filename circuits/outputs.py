"""The drawings of what the board switches."""

import schemdraw.elements as e

from circuits.symbols import (
    box,
    capacitor,
    chip,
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


def low_side(pin, name, pull_up, pull="pull", series=None):
    """A MOSFET whose drain is at (5, 3), on a pin with its pull."""
    fet = e.NFet().right().reverse().anchor("drain").at((5, 3))
    y = fet.gate.y
    note(name, (6, y))
    ground(fet.source)
    wire(fet.gate, (0, y))
    if series:
        resistor(series, (-2.5, y), (0, y))
    tag(pin, (-2.5 if series else 0, y), "left")
    dots((1.5, y))
    end = (1.5, y + (2.5 if pull_up else -2.5))
    resistor(pull, (1.5, y), end)
    (supply if pull_up else ground)(end)


def gate():
    low_side("D4 to D6", "2N7000", pull_up=True)
    supply((5, 7.5))
    resistor("gate_led", (5, 7.5), (5, 5))
    e.LED().endpoints((5, 5), (5, 3))
    note("MOC3072", (6.3, 5.3))
    e.Diac().endpoints((7.5, 5), (7.5, 3))
    resistor("triac_series", (7.5, 7.5), (7.5, 5), "bottom")
    resistor("triac_shunt", (7.5, 3), (7.5, 0), "bottom")
    triac = e.Triac().endpoints((11, 5), (11, 2)).flip().label("BTA41-800", "bottom", ofst=0.2)
    wire(triac.gate, (9, triac.gate.y), (9, 3), (7.5, 3))
    wire((11, 7.5), (11, 5))
    wire((11, 2), (11, 0))
    wire((7.5, 7.5), (14.5, 7.5))
    resistor("snubber", (14.5, 7.5), (14.5, 4), "bottom")
    capacitor("snubber", (14.5, 4), (14.5, 0), "bottom")
    note(f"X2, {parts.SNUBBER_V} V", (15.9, 1.3))
    wire((14.5, 7.5), (17.5, 7.5))
    wire((7.5, 0), (14.5, 0))
    e.ResistorIEC().endpoints((14.5, 0), (17.5, 0)).label("Fine ballast", "bottom")
    tag("Phase, fused", (17.5, 7.5))
    tag("Neutral", (17.5, 0))
    dots((7.5, 3), (11, 7.5), (11, 0), (14.5, 7.5), (14.5, 0))


def thyristors():
    """Each thyristor's gate current flows through the other's diode."""
    e.SCR().endpoints((0, 8), (0, 0)).flip()
    e.SCR().endpoints((10, 0), (10, 8)).flip()
    for y, text in ((8, "Phase, fused"), (0, "Fine ballast")):
        lead(text, (0, y), (12, y))
        dots((4, y), (6, y), (10, y))
    for end, node in ((8, 6), (0, 2)):
        resistor("triac_shunt", (4, end), (4, node))
        e.Diode().endpoints((6, end), (6, node)).label("1N4007", "bottom")
        wire((4, node), (6, node))
        dots((4, node), (6, node))
    resistor("triac_series", (4, 6), (4, 4))
    e.Diac().endpoints((4, 4), (4, 2)).label("Optotriac", "bottom")
    lead("Gate of the\nright one", (6, 6), (7.3, 6))
    lead("Gate of the\nleft one", (4, 2), (2.7, 2))


def gate_driver(pin):
    """Its output side has VCC, VO and VEE at x = 10.3, and y = 6, 4 and 3.2."""
    low_side(pin, "2N7000", pull_up=True)
    supply((5, 8.5))
    resistor("field_led", (5, 8.5), (5, 6))
    left, right = {"2 Anode": 6, "3 Cathode": 4}, {"VCC 8": 6, "VO 7": 4, "VEE 5": 3.2}
    chip("HCPL-3120", (7, 2.8), (10.3, 6.5), left, right)
    wire((5, 6), (7, 6))
    wire((5, 3), (5, 4), (7, 4))


def field():
    gate_driver("D3")
    wire((10.3, 6), (11, 6), (11, 7.5), (12.5, 7.5))
    supply((11, 7.5), "15 V, isolated")
    capacitor("bypass", (12.5, 7.5), (12.5, 6), "bottom")
    tag("0 V", (12.5, 6))
    wire((10.3, 3.2), (11, 3.2), (11, 1))
    lead("0 V", (11, 1), (10, 1))
    dots((11, 7.5), (11, 1))
    fet = e.NFet().right().reverse().anchor("gate").at((15, 4))
    x = fet.drain.x
    resistor("field_gate", (10.3, 4), (15, 4))
    note("IRFP460", (x + 1.1, 4))
    wire(fet.source, (x, 1))
    wire((11, 1), (x + 3.5, 1))
    wire(fet.drain, (x, 5), (x + 2, 5))
    e.Inductor2().endpoints((x, 8), (x, 5)).label("Field")
    e.Diode().endpoints((x + 2, 5), (x + 2, 8)).label("MUR860", "bottom")
    wire((x, 8), (x + 3.5, 8))
    dots((x, 1), (x, 5), (x + 2, 8))
    tag("Field supply +", (x + 3.5, 8))
    tag("Field supply -", (x + 3.5, 1))


def clamped_coil(text):
    """A coil from (5, 7) to (5, 3). The Zener diode takes its current away quickly."""
    e.Inductor2().endpoints((5, 7), (5, 3)).label(text)
    e.Diode().endpoints((7, 3), (7, 5)).label("1N4007", "bottom")
    e.Zener().endpoints((7, 7), (7, 5)).label(f"{parts.ZENER_V} V", "bottom")
    wire((5, 3), (7, 3))
    wire((7, 7), (5, 7), (5, 8))
    dots((5, 3), (5, 7))


def trip_chain(coil):
    """The Zener diode brings the current of a coil of 1 H and 0.5 A to nothing within 20 ms."""
    low_side("D9", "IRLZ44N", pull_up=False)
    clamped_coil(coil)
    e.Switch(nc=True).endpoints((5, 8), (8.5, 8)).label("Overspeed switch,\nand the other contacts")
    e.Button(nc=True).endpoints((8.5, 8), (12, 8)).label("Emergency stop")
    fuse((12, 8), (14.5, 8))
    tag(f"{parts.COIL_V} V", (14.5, 8))


def trip():
    trip_chain("Deflector's\nholding magnet")


def actuator():
    trip_chain("Coil of the\nsolenoid valve")
    note("Pipework", (7, -1.4))
    lead("Penstock", (1, -3.5), (0, -3.5))
    box((1, -4), (3, -3), "Filter")
    wire((3, -3.5), (4, -3.5))
    chip("3/2 valve, normally closed", (4, -5), (7, -3), {"P": -3.5, "R": -4.5}, {"A": -3.5})
    lead("Open drain", (4, -4.5), (3, -4.5))
    wire((7, -3.5), (9, -3.5))
    box((9, -4.5), (13, -2.5))
    note("Cylinder with a return spring", (11, -2.1))
    box((10, -4.5), (10.3, -2.5))
    lead("Deflector", (10.3, -3.5), (14, -3.5))
    wire(*((10.3 + 0.3 * turn, -3.5 + 0.7 * (-1) ** turn) for turn in range(10)))
    note("Coil on: P joins A, and the pressure lifts the deflector.", (7, -6))
    note("Coil off: A joins R, and the spring pushes the deflector into the jet.", (7, -6.7))


def register(x, name, data, outputs, onward=None):
    """A 74HC595 from (x, 0) to (x + 4, 6), whose /OE is at (x, 0.5)."""
    left = {"VCC": 5.5, "/SRCLR": 4.5, "SER": 3.5, "SRCLK": 2.5, "RCLK": 1.5, "/OE": 0.5}
    right = {"QA to QH": 5.5, "GND": 0.5}
    if onward:
        right["QH′ (pin 9)"] = 3.5
        lead(onward, (x + 4, 3.5), (x + 4.5, 3.5))
    chip(f"74HC595 of the {name}", (x, 0), (x + 4, 6), left, right)
    wire((x, 4.5), (x - 0.7, 4.5), (x - 0.7, 5.5))
    wire((x, 5.5), (x - 2.5, 5.5))
    supply((x - 0.7, 5.5))
    dots((x - 0.7, 5.5))
    capacitor("bypass", (x - 2.5, 5.5), (x - 2.5, 4.5))
    ground((x - 2.5, 4.5))
    for text, y in ((data, 3.5), ("D13", 2.5), ("D7", 1.5)):
        lead(text, (x, y), (x - 0.7, y))
    lead(outputs, (x + 4, 5.5), (x + 4.5, 5.5))
    wire((x + 4, 0.5), (x + 4.7, 0.5))
    ground((x + 4.7, 0.5))


def both_registers():
    register(0, "stages", "D11", "STAGE\n1 to 8", onward="NEXT")
    register(11, "contactors", "NEXT", "CIRCUIT\n1 to 8")
    lead("OFF", (11, 0.5), (10.3, 0.5))
    for x, pin in ((-1, "D7"), (1.5, "D11"), (4, "D13")):
        tag(pin, (x, -2), "top")
        resistor("pull", (x, -2), (x, -4.5))
        ground((x, -4.5))
    fet = e.NFet().right().reverse().anchor("drain").at((11, -3.8))
    tag("D9", fet.gate, "left")
    ground(fet.source)
    note("2N7000", (12, -4.6))
    resistor("pull", (11, -3.8), (11, -1.6))
    supply((11, -1.6))
    dots((11, -3.8))
    lead("OFF", (11, -3.8), (12.5, -3.8))


def registers():
    both_registers()
    lead("OFF", (0, 0.5), (-0.7, 0.5))


def stage_switch(name, outputs):
    """A solid-state relay, whose output is at (9, 6.5) and (9, 4)."""
    low_side("STAGE", "2N7000", pull_up=True, pull="stage_pull")
    chip(
        name, (6, 3.5), (9, 7), {"In +": 6.5, "In −": 4}, dict(zip(outputs, (6.5, 4), strict=True))
    )
    wire((5, 3), (5, 4), (6, 4))
    wire((6, 6.5), (4, 6.5))
    supply((4, 6.5))
    wire((9, 6.5), (10, 6.5))
    e.ResistorIEC().endpoints((10, 6.5), (13, 6.5)).label("Stage's heater")


def stage():
    """A solid-state relay has no coil, so it needs no clamp."""
    stage_switch("Zero-cross solid-state relay", ("~ 1", "~ 2"))
    lead("Neutral", (13, 6.5), (13.5, 6.5))
    fuse((9, 4), (13.5, 4))
    tag("Phase", (13.5, 4))


def battery():
    """The stages follow the board in a trip. In a reset, the resistor on D7 keeps them latched."""
    both_registers()
    wire((0, 0.5), (-0.7, 0.5))
    ground((-0.7, 0.5))


def dc_stage():
    stage_switch("DC solid-state relay", ("Out +", "Out −"))
    wire((10, 6.5), (10, 8.2))
    e.Diode().endpoints((10, 8.2), (13, 8.2)).label("Freewheel diode")
    wire((13, 8.2), (13, 6.5))
    dots((10, 6.5), (13, 6.5))
    e.Switch(nc=True).endpoints((13, 6.5), (16, 6.5)).label("Low-voltage\ncut-out")
    fuse((16, 6.5), (18, 6.5))
    tag("DC bus +", (18, 6.5))
    lead("DC bus −", (9, 4), (18, 4))


def contactor():
    """A coil of 1 H and 0.5 A lets go within 15 ms. With a plain diode it takes about 75 ms."""
    low_side("CIRCUIT", "IRLZ44N", pull_up=False, series="contactor_gate")
    clamped_coil("Contactor's coil")
    fuse((5, 8), (8.5, 8))
    tag(f"{parts.COIL_V} V", (8.5, 8))
