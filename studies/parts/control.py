"""The board, the host, the coils, and the supply of them all."""

from collections.abc import Iterator
from math import ceil

from plant_file.tables import PlantFile
from studies.parts import values
from studies.parts.part import Part
from studies.parts.sizes import FUSES_A, sold

BATTERIES_AH = (7, 12, 18, 26, 40, 65, 100, 150, 200)
# At the battery: the board with its relays and a Raspberry Pi, and a flow valve's motor.
ELECTRONICS_A, ACTUATOR_A = 0.8, 3
# With the generator dead, the electronics last a day and the coils an hour, on half the capacity.
ELECTRONICS_H, COILS_H, DEPTH, CHARGE_H = 24, 1, 0.5, 10
# The charger's output, and the span of its input over the plant's voltage.
CHARGER_V, CHARGER_EFFICIENCY, LOW_PU, HIGH_PU = 13.7, 0.85, 0.78, 1.15


def control_parts(file: PlantFile) -> Iterator[Part]:
    if file.rating.phases == 3:
        yield Part("Board", 1, "Arduino Mega 2560", "An Uno sees only one of the three phases.")
    elif lack := file.beyond_an_uno:
        yield Part("Board", 1, "Arduino Mega 2560", f"An Uno {lack}.")
    else:
        yield Part(
            "Board", 1, "Arduino Uno, or a Mega 2560 for a display", "There is one phase to watch."
        )
    yield Part(
        "Coils of the contactors, and the trip coil",
        len(file.circuits) + 1,
        f"{values.COIL_V} V DC, continuous duty, up to 1 A, with a slow fuse of 2 A and a Zener "
        f"diode of {values.ZENER_V} V, 5 W",
        "They are always on. The Zener diode makes them let go quickly.",
    )
    yield from _supply(file)
    yield Part("Button and lamp", 1, "Normally open; an LED", "They run the plant with no host.")
    yield Part(
        "Host", 1, "A Raspberry Pi, and a USB isolator", "It serves the page and the history."
    )
    yield Part(
        "Small parts",
        1,
        "As drawn in the manual, under Circuits",
        "The shift registers, MOSFETs, comparator and such are the same on every plant.",
    )


def supply_a(file: PlantFile) -> float:
    return ELECTRONICS_A + len(file.circuits) + 1 + ACTUATOR_A * bool(file.flow_valve)


def control_fuse_a(file: PlantFile) -> float:
    return sold(1.5 * supply_a(file), FUSES_A, "a fuse")


def charger_fuse_a(file: PlantFile) -> float:
    """On its input, which draws most when the plant's voltage is low."""
    drawn_w = CHARGER_V * _charger_a(file) / CHARGER_EFFICIENCY
    return sold(max(drawn_w / (LOW_PU * file.rating.voltage_v), 6), FUSES_A, "a fuse")


def _capacity_ah(file: PlantFile) -> float:
    needed_ah = (ELECTRONICS_A * ELECTRONICS_H + supply_a(file) * COILS_H) / DEPTH
    return sold(needed_ah, BATTERIES_AH, "the control battery")


def _charger_a(file: PlantFile) -> int:
    return ceil(supply_a(file) + _capacity_ah(file) / CHARGE_H)


def _supply(file: PlantFile) -> Iterator[Part]:
    rating = file.rating
    source = f"{LOW_PU * rating.voltage_v:.0f} to {HIGH_PU * rating.voltage_v:.0f} V"
    source += " AC" if rating.frequency_hz else " DC"
    yield Part(
        "Control battery",
        1,
        f"{values.COIL_V} V, {_capacity_ah(file):g} Ah, AGM, fused at {control_fuse_a(file):g} A",
        "Without it, the ballast is off. It runs the board and the host for a day with no "
        "generator, and then starts the plant. Replace it every three years.",
    )
    yield Part(
        "Its charger",
        1,
        f"{CHARGER_V} V, {_charger_a(file)} A, isolated, for an input of {source}, fed from "
        f"circuit 1 through a fuse of {charger_fuse_a(file):g} A",
        "It carries the coils, and charges the battery in ten hours. The contactor keeps an "
        "overvoltage from it.",
    )
    yield Part(
        "Control supply",
        1,
        f"A converter from {values.COIL_V} V to 5 V, 2 A",
        "It feeds the board and its relays, and nothing else.",
    )
    yield Part(
        "Host's supply",
        1,
        f"An isolated converter from {values.COIL_V} V to 5.1 V, 3 A",
        "One supply for the host and the board would bypass the USB isolator.",
    )
