"""The drawings of how each kind of generator is connected."""

import schemdraw.elements as e

from circuits.outputs import gate_driver
from circuits.symbols import dots, fuse, lead, note, resistor, supply, tag, wire


def c2c():
    top, bottom, third = (0, 6), (0, 0), (-5.2, 3)
    for ends in ((top, bottom), (bottom, third), (third, top)):
        e.Inductor2().endpoints(*ends)
    for text, point in (("U1", (0.6, 6.5)), ("V1", (0.6, 0.5)), ("W1", (-6, 3.4))):
        note(text, point)
    note("The motor,\nin delta", (-1.9, 3))
    e.Capacitor().endpoints((3, 6), (3, 0)).label("C", "bottom")
    wire(third, (-5.2, -2))
    e.Capacitor().endpoints((-5.2, -2), (0, -2)).label("2C")
    wire((0, -2), bottom)
    lead("Phase, to the main breaker", top, (5, 6))
    lead("Neutral, with its one link to earth", bottom, (5, 0))
    dots(top, bottom, third, (3, 6), (3, 0))
    note("The voltages must peak in the order U1, V1, W1.", (1, -3.2))


def split_phase():
    """A heater from one line to the neutral would take only a quarter of its power."""
    e.Inductor2().endpoints((0, 6), (0, 3)).label("120 V")
    e.Inductor2().endpoints((0, 3), (0, 0)).label("120 V")
    for name, y in (("L1", 6), ("Neutral", 3), ("L2", 0)):
        lead(f"{name}, to the feeders", (0, y), (12, y))
    wire((1.5, 3), (1.5, 2.3))
    tag("Earth bar", (1.5, 2.3), "bottom")
    wire((4, 6), (4, 8))
    fuse((4, 8), (6.5, 8))
    e.Switch().endpoints((6.5, 8), (10, 8)).label("Triac or relay")
    e.ResistorIEC().endpoints((10, 8), (13.5, 8)).label("Heater for 240 V")
    fuse((13.5, 8), (17, 8))
    wire((17, 8), (17, -1.5), (4, -1.5), (4, 0))
    e.Inductor2().endpoints((7, 5), (7, 3.6)).label("Voltage\ntransformer", "bottom")
    wire((7, 6), (7, 5))
    wire((7, 3.6), (7, 0))
    dots((0, 3), (1.5, 3), (4, 6), (4, 0), (7, 6), (7, 0))


def chopper():
    """The precharge spares the switch that connects a battery."""
    gate_driver("D5")
    wire((10.3, 6), (11, 6), (11, 7.5))
    supply((11, 7.5), "15 V, isolated")
    fet = e.NFet().right().reverse().anchor("gate").at((14, 4))
    x = fet.drain.x
    resistor("field_gate", (10.3, 4), (14, 4), "bottom")
    wire((10.3, 3.2), (10.8, 3.2), (10.8, 1), (x + 11, 1))
    wire(fet.source, (x, 1))
    wire(fet.drain, (x, 5), (x + 1.6, 5))
    e.ResistorIEC().endpoints((x, 8), (x, 5)).label("Heater")
    e.Diode().endpoints((x + 1.6, 5), (x + 1.6, 8))
    wire((x, 8), (x + 1.6, 8))
    fuse((x + 1.6, 8), (x + 4, 8))
    wire((x + 4, 8), (x + 11, 8))
    e.Switch().endpoints((x + 5, 8), (x + 5, 5)).label("Bypass")
    e.Resistor().endpoints((x + 7.5, 8), (x + 7.5, 5)).label("Precharge", "bottom")
    wire((x + 5, 5), (x + 7.5, 5))
    e.Capacitor(polar=True).endpoints((x + 5, 5), (x + 5, 1)).label("Bus\ncapacitor")
    e.Resistor().endpoints((x + 7.5, 5), (x + 7.5, 1)).label("Bleeder", "bottom")
    for at in (5, 7.5):
        dots(*((x + at, y) for y in (1, 5, 8)))
    dots((x, 1), (x, 5), (x + 1.6, 8))
    tag("DC bus +", (x + 11, 8))
    tag("DC bus −", (x + 11, 1))
