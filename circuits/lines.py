"""The drawings of the lines that leave the powerhouse."""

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


def rs485():
    """The bias keeps A over 0.2 V above B while nobody sends, so that noise is not read as data.

    An Uno's USB bridge holds D0 up through 1 kΩ, so a resistor in the diode's place could not
    pull it low.
    """
    left = {"VDD1": 7, "PV": 6, "RxD": 4.5, "TxD": 3.5, "/RE": 2.5, "DE": 1.5, "GND1": 0}
    right = {"VDD2": 7, "A": 4.7, "B": 2.3, "GND2": 0}
    chip("ADM2483", (0, -0.5), (3.5, 7.5), left, right)
    left, right = {"In +": 10.2, "In −": 9.2}, {"Out +": 10.2, "Out −": 9.2}
    chip("Isolated 5 V converter", (0, 8.7), (3.5, 10.7), left, right)

    wire((0, 10.2), (-2, 10.2), (-2, 6), (0, 6))
    supply((-2, 10.2))
    wire((0, 9.2), (-0.8, 9.2))
    ground((-0.8, 9.2))
    wire((0, 7), (-4, 7))
    capacitor("bypass", (-4, 7), (-4, 6))
    ground((-4, 6))
    e.Schottky().endpoints((-3, 4.5), (0, 4.5)).label("BAT54")
    tag("D0", (-3, 4.5), "left")
    lead("D1", (0, 3.5), (-3, 3.5))
    wire((0, 2.5), (-0.8, 2.5), (-0.8, 1.5))
    lead("D2", (0, 1.5), (-3, 1.5))
    resistor("pull", (-2.2, 1.5), (-2.2, -1))
    ground((-2.2, -1))
    wire((0, 0), (-0.8, 0))
    ground((-0.8, 0))
    dots((-2, 10.2), (-2, 7), (-0.8, 1.5), (-2.2, 1.5))

    wire((3.5, 10.2), (7.5, 10.2), (7.5, 7), (3.5, 7))
    lead("COMMON", (3.5, 9.2), (4.2, 9.2))
    capacitor("bypass", (4.5, 7), (4.5, 5.5), "bottom")
    tag("COMMON", (4.5, 5.5))
    for name, top, bottom in (("bias", 7, 4.7), ("termination", 4.7, 2.3), ("bias", 2.3, 0)):
        resistor(f"bus_{name}", (7.5, top), (7.5, bottom), "bottom")
    for text, y in (("Bus A", 4.7), ("Bus B", 2.3), ("COMMON", 0)):
        lead(text, (3.5, y), (14, y))
        dots((7.5, y))
    box((10, 3), (12, 4), "SM712")
    wire((11, 4.7), (11, 4))
    wire((11, 3), (11, 2.3))
    lead("COMMON", (12, 3.5), (14, 3.5))
    dots((4.5, 7), (7.5, 7), (11, 4.7), (11, 2.3))


def arrester(x, top):
    """From a conductor at the height `top` down to the earth bar."""
    wire((x, top), (x, 3))
    e.ResistorVarIEC().endpoints((x, 3), (x, 0))
    dots((x, top), (x, 0))


def surge():
    e.SourceSin().endpoints((0, 4), (0, 7)).label("Generator")
    fuse((0, 7), (4, 7), "Main fuse")
    wire((4, 7), (9, 7))
    e.Switch().endpoints((9, 7), (12, 7)).label("Contactor")
    lead("Phase", (12, 7), (16, 7))
    lead("Neutral", (0, 4), (16, 4))
    note("Line to\nthe village", (16, 5.5))
    e.ResistorIEC().endpoints((7.5, 7), (7.5, 4)).label("Ballast and\nits switches", "bottom")
    wire((1, 4), (1, 0))
    note("The only link from\nneutral to earth", (-0.9, 2))
    arrester(4.5, 7)
    note("Arrester at\nthe busbar", (6.2, 1.5))
    arrester(13, 7)
    arrester(14.5, 4)
    note("Arresters where\neach line leaves", (16.7, 1.5))
    e.Line().endpoints((1, 0), (14.5, 0)).linewidth(4)
    note("Earth bar", (9.5, 0.4))
    wire((1, 0), (1, -1))
    box((-0.3, -2.3), (2.3, -1), "Earth\nelectrode")
    bonded = ("Generator's\nframe", "Penstock", "Cabinet and\nheatsinks", "Heaters'\ntank")
    for x, text in zip((4.5, 7.3, 10.1, 13), bonded, strict=True):
        wire((x, 0), (x, -1))
        tag(text, (x, -1), "bottom")
        dots((x, 0))
    dots((1, 4), (1, 0), (7.5, 7), (7.5, 4))
