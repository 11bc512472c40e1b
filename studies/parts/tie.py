"""The parts and the wires that a tie to a neighbouring plant adds."""

from collections.abc import Iterator

from firmware_bridge.nameplate import watts
from plant_file.tables import PlantFile
from studies.parts import values
from studies.parts.part import Part
from studies.parts.sizes import Sizes
from studies.parts.wires import COIL, SIGNAL, Wire, copper


def tie_parts(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    if not (tie := file.tie):
        return
    poles = f"{sizes.main_a:g} A, insulated for {sizes.line_v:g} V, {file.rating.phases + 1} poles"
    reason = "The neighbour feeds this line too, so lock both ends before any work on it."
    yield Part("Breaker and isolator of the tie", 1, f"{poles}, with a lock", reason)
    rating = "10°, 0.1 Hz and 5 %, with a setting for a dead line, and never for a dead busbar"
    yield Part("Synchronism-check relay", 1, rating, "It bars a wrong closing without the board.")
    rating = f"{100 * tie.reactive_droop:g} % at a reactive power of the plant's rating"
    yield Part("Droop kit", file.avr.kind == "alternator", rating, "Or the two AVRs fight.")
    if tie.by_hand:
        return
    rating = (
        f"{poles}, AC-3, with a coil of {values.COIL_V} V and an auxiliary contact, "
        f"closing in about {1000 * tie.contactor_s:g} ms"
    )
    yield Part("Contactor of the tie", 1, rating, "Write its own time as parallel.contactor_ms.")
    rating = f"4 to 20 mA for ±{watts(tie.power_scale * file.rating.power_w)}, class 0.5"
    yield Part("Power transducer of the tie", 1, rating, "It reads over 12 mA in an export.")
    rating = (
        f"Withstands {sizes.line_v:g} V, and gives 4 to 20 mA for 0 to "
        f"{tie.voltage_scale * file.rating.voltage_v:.0f} V, class 0.5"
    )
    yield Part("Voltage transducer of the line", 1, rating, "Supply both from the control battery.")
    rating = f"{values.OHMS['loop_burden']:g} Ω, 0.1 %, 1 W, with a fuse of 32 mA"
    yield Part("Burden of a transducer", 2, rating, "It turns 20 mA into 4.4 V.")
    count = 4 if file.rating.phases == 3 else 2
    rating = "A transformer like the detector's, and a PC817"
    yield Part("Sensing of a phase", count, rating, "Wire each at the contactor's own terminal.")


def tie_wires(file: PlantFile, sizes: Sizes) -> Iterator[Wire]:
    if not (tie := file.tie):
        return
    start = "Busbar, ahead of the consumers' sensor"
    yield Wire(start, "The tie's breaker, contactor and isolator", "Each", copper(sizes.main_a))
    if tie.by_hand:
        return
    far, own = ("D48, D47", "D46, D45") if file.rating.phases == 3 else ("D48", "D46")
    for source, pins in (
        ("Sensing of the line's phases", far),
        ("Sensing of the busbar's phases", own),
        ("Auxiliary contact of the tie", "D44"),
        ("MOSFET of the tie's coil", "D43"),
        ("Transducers: the line's voltage, the tie's power", "A14, A15"),
    ):
        yield Wire(source, f"Board: {pins}", "Each with GND", SIGNAL)
    yield Wire(
        "Trip coil's feed, through the synchronism-check relay", "The tie's coil", "One", COIL
    )
