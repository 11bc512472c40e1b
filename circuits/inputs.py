"""The drawings of what the board measures."""

import schemdraw.elements as e

from circuits.symbols import capacitor, dots, ground, lead, note, resistor, supply, tag, wire
from studies.parts import values as parts


def transformer(text, top, bottom):
    """Its secondary runs from (0, 3) to (0, 0)."""
    core = e.Transformer(t1=7, t2=7).right().anchor("s2").at((0, 0))
    wire(core.s1, (0, 3))
    note(text, (-0.5, 3.7))
    for end, name in ((core.p1, top), (core.p2, bottom)):
        wire(end, (end.x - 0.8, end.y))
        tag(name, (end.x - 0.8, end.y), "left")


def voltage_transformer():
    transformer(f"{parts.PRIMARY_V} V : {parts.SECONDARY_V} V", "Phase A, fused", "Neutral")


def analogue_pin(pin):
    """A filter and a clamp, from (6, 3)."""
    capacitor("filter", (6, 3), (6, 0), "bottom")
    wire((6, 3), (10, 3))
    e.Schottky().endpoints((8.5, 3), (8.5, 5)).label("BAT54S", "bottom")
    e.Schottky().endpoints((8.5, 1), (8.5, 3))
    supply((8.5, 5))
    ground((8.5, 1))
    tag(pin, (10, 3))
    wire((0, 0), (7, 0))
    tag("BIAS", (7, 0))
    dots((6, 3), (6, 0), (8.5, 3))


def voltage():
    voltage_transformer()
    resistor("voltage_top", (0, 3), (4, 3))
    note("See the table", (2, 2.3))
    resistor("voltage_bottom", (4, 3), (4, 0))
    wire((4, 3), (6, 3))
    dots((4, 3), (4, 0))
    analogue_pin("A0")
    supply((13, 5))
    resistor("bias", (13, 5), (13, 2.5))
    resistor("bias", (13, 2.5), (13, 0))
    capacitor("bias", (14.5, 2.5), (14.5, 0), "bottom")
    ground((13, 0))
    ground((14.5, 0))
    wire((13, 2.5), (15.5, 2.5))
    tag("BIAS", (15.5, 2.5))
    dots((13, 2.5), (14.5, 2.5))


def current():
    """The filter matches the voltage's within 0.05°."""
    ratio = f"{parts.CT_PRIMARY_A} A : {1000 * parts.CT_SECONDARY_A:g} mA"
    transformer(ratio, "Generator", "Load")
    wire((0, 3), (2.5, 3))
    resistor("burden", (2.5, 3), (2.5, 0))
    dots((2.5, 3), (2.5, 0))
    resistor("current_series", (2.5, 3), (6, 3))
    analogue_pin("A1 to A4")


def detector():
    """D8 is high while the voltage is within a tenth of its rated peak, whatever the 5 V does.

    Without the hysteresis, ripple of 3 V peak at 20 or 50 kHz on the mains makes D8 chatter.
    The pulse lasts about 0.65 ms. At the rated voltage, its centre is less than 25 µs late.
    """
    voltage_transformer()
    resistor("detector_top", (0, 3), (3, 3))
    note("See the table", (1.5, 2.4))
    resistor("detector_bottom", (3, 3), (3, 0))
    capacitor("filter", (5, 3), (5, 0))
    e.Diode().endpoints((6.5, 3), (6.5, 0))
    e.Diode().endpoints((7.5, 0), (7.5, 3)).label("BAV199", "bottom")
    for y, name in ((3, "SINE"), (0, "MID")):
        wire((y, y), (9, y))
        tag(name, (9, y))
        dots(*((x, y) for x in (3, 5, 6.5, 7.5)))
    supply((-2, -2))
    resistor("reference_feed", (-2, -2), (-2, -4.5))
    ground((-2, -7.5))
    e.Zener().endpoints((-2, -7.5), (-2, -4.5)).label(f"LM4040\n{parts.REFERENCE_V} V")
    wire((-2, -4.5), (0, -4.5), (0, -2), (2, -2))
    dots((-2, -4.5))
    ground((2, -10))
    for step, name in enumerate(("outer", "inner", "inner", "outer")):
        resistor(f"ladder_{name}", (2, -2 - 2 * step), (2, -4 - 2 * step))
    for y, name in ((-4, "HIGH"), (-6, "MID"), (-8, "LOW")):
        wire((2, y), (3, y))
        dots((2, y))
        tag(name, (3, y))
    for y, minus, plus in ((-4.5, "SINE", "HIGH"), (-8, "LOW", "SINE")):
        half = e.Opamp(leads=True).right().anchor("out").at((10.5, y))
        tag(minus, half.in1, "left")
        tag(plus, half.in2, "left")
        note("½ LM393", (9.3, y + 1.4))
    wire((10.5, -8), (11.5, -8), (11.5, -4.5))
    wire((10.5, -4.5), (12.5, -4.5))
    resistor("detector_pull", (11.5, -4.5), (11.5, -2), "bottom")
    supply((11.5, -2))
    resistor("hysteresis", (11.5, -8), (11.5, -10.5), "bottom")
    tag("HIGH", (11.5, -10.5))
    dots((11.5, -4.5), (11.5, -8))
    tag("D8", (12.5, -4.5))


def button():
    supply((0, 3))
    resistor("button_pull", (0, 3), (0, 0))
    e.Button().endpoints((0, 0), (0, -3)).label("Button")
    ground((0, -3))
    capacitor("bypass", (2, 0), (2, -3), "bottom")
    ground((2, -3))
    lead("D12", (0, 0), (4, 0))
    dots((0, 0), (2, 0))
    tag("D10", (7, 3), "left")
    resistor("lamp", (7, 3), (7, 0), "bottom")
    e.LED().endpoints((7, 0), (7, -3)).label("Lamp")
    ground((7, -3))
