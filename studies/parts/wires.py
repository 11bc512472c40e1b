"""Every terminal and wire of a plant. The tags are those of its drawing."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from plant_file.tables import PlantFile
from studies.parts import values
from studies.parts.control import charger_fuse_a, control_fuse_a
from studies.parts.safety import has_leakage_device
from studies.parts.sizes import Sizes, Switch

# The amperes of copper in PVC, three to a conduit, by mm²: IEC 60364-5-52, method B1.
CARRIES_A = {1.5: 15.5, 2.5: 21, 4: 28, 6: 36, 10: 50, 16: 68, 25: 89, 35: 110, 50: 134, 70: 171}
CARRIES_A |= {95: 207, 120: 239}
IN_HOT_AIR = 0.87  # At 40 °C.
SIGNAL, COIL = "0.5 mm², twisted", "1.5 mm²"
# Of an Uno, and of a Mega. Where there are several, they are for phases A, B and C.
PINS = {
    "voltage": ("A0", "A0 A6 A7"),
    "consumers": ("A1 A2 A3", "A1 A2 A3"),
    "ballast": ("A4", "A4 A8 A9"),
    "detector": ("D8", "D49"),
    "gates": ("D4 D5 D6", "D22 D23 D24"),
    "chopper": ("D5", "D4"),
    "field": ("D3", "D9"),
    "registers": ("D7 D11 D13", "D25 D26 D27"),
    "water": ("D9", "D28"),
    "heatsink": ("A5", "A5"),
    "panel": ("D10 D12", "D7 D30"),
    "level": ("", "A12"),
    "position": ("", "A13"),
    "valve": ("", "D37 D36 D35 D34"),
}


class Wire(NamedTuple):
    start: str
    end: str
    cores: str
    size: str


class Heater(NamedTuple):
    """The fine stage is number 0."""

    number: int
    power_w: float
    switch: Switch


def heaters(file: PlantFile, sizes: Sizes) -> Iterator[Heater]:
    if file.ballast.fine_w:
        yield Heater(0, file.ballast.fine_w, sizes.fine)
    for number, stage in enumerate(file.ballast.stages, 1):
        yield Heater(number, stage.power_w, sizes.stage(stage.power_w))


def copper(protected_a: float) -> str:
    """What carries the current of the fuse or the breaker ahead of it."""
    count = ceil(protected_a / IN_HOT_AIR / max(CARRIES_A.values()))
    size = min(mm2 for mm2, most in CARRIES_A.items() if count * most * IN_HOT_AIR >= protected_a)
    return f"{count} × " * (count > 1) + f"{size:g} mm²"


def power_wires(file: PlantFile, sizes: Sizes) -> Iterator[Wire]:
    rating, main = file.rating, copper(sizes.main_a)
    dc = not rating.frequency_hz
    lives = "+" if dc else ("L", "L1, L2", "L1, L2, L3")[sizes.lives - 1]
    back, bar = ("−", "Minus bar") if dc else ("N", "Neutral bar")
    own, start = copper(sizes.generator_a), "Generator G1" + ", rectified" * bool(file.battery)
    if file.generator.kind == "induction":
        start += ", in delta: U1 is L, and V1 is N" if rating.phases == 1 else ", in star"
    yield Wire(start, "Breaker Q1", f"{lives}, {back}", own)
    yield Wire("Q1", "Main fuses F1", lives, own)
    yield Wire("Q1", bar, back, own)
    yield Wire("F1", "Busbar", lives, own)
    yield Wire("Busbar, through sensor T2", "Ballast's bar", lives, main)
    yield Wire("Busbar, through sensor T1", "Feeders' bar", lives, main)
    if file.generator.kind == "induction":
        cores = "C from U1 to V1, 2C from V1 to W1" if rating.phases == 1 else "U1, V1, W1"
        yield Wire("G1", "Capacitors C1", cores, main)
    if dc:
        yield Wire("Busbar, through the precharge", "Capacitor C1", "+, −", main)
    if file.battery:
        yield Wire("Battery B1, at its fuse F2", "Busbar", "+, −", main)
    switched = "L1" if rating.is_split else lives
    for number, _, switch in heaters(file, sizes):
        size, tag = copper(switch.fuse_a), f"1{number}"
        start = "Ballast's bar" + ", through the cut-out" * bool(file.battery)
        yield Wire(start, f"Fuses F{tag}", lives, f"{size}, under 0.5 m")
        if dc:
            yield Wire(f"F{tag}", f"Heater E{tag}", lives, f"{size}, for 180 °C")
            yield Wire(f"E{tag}", f"Switch V{tag}", back, f"{size}, for 180 °C")
            yield Wire(f"V{tag}", bar, back, size)
            continue
        yield Wire(f"F{tag}", f"Switches V{tag}", switched, size)
        yield Wire(f"V{tag}", f"Heaters E{tag}", switched, f"{size}, for 180 °C")
        end = (f"F{tag}", "L2") if rating.is_split else (bar, back)
        yield Wire(f"E{tag}", *end, f"{size}, for 180 °C")
    for number, circuit in enumerate(file.circuits, 1):
        size, tag = copper(sizes.feeder_a), f"2{number}"
        name = f" ({circuit.name})" * bool(circuit.name)
        yield Wire(
            f"Feeders' bar, and the {bar.lower()}", f"Breaker Q{tag}", f"{lives}, {back}", size
        )
        yield Wire(f"Q{tag}", f"Contactor K{tag}", lives, size)
        yield Wire(f"K{tag}, and Q{tag}", f"Terminals X{tag}{name}", f"{lives}, {back}", size)
    bond = f"{values.BOND_MM2} mm²"
    ends = f"Busbar, and X21 to X2{len(file.circuits)}" if file.circuits[1:] else "Busbar, and X21"
    yield Wire(ends, "Arresters, and on to the earth bar", "Each", f"{bond}, under 0.5 m")
    if not dc:
        yield Wire("G1's neutral, through the ring core T3", "Earth bar", "N", bond)
    yield Wire("Earth bar", "Electrode, G1's frame, penstock, cabinet, heatsinks", "PE", bond)
    yield Wire("Earth bar", "The heaters' tank or cage", "PE", bond)


def _leakage_device(file: PlantFile) -> str:
    return "Earth-fault relay" if file.rating.frequency_hz else "Insulation monitor"


def trip_chain(file: PlantFile) -> list[str]:
    """Its contacts, which are in series."""
    chain = ["Emergency stop", "Overspeed switch", "Q1's contact"]
    if has_leakage_device(file):
        chain.append(_leakage_device(file))
    chain += ["Relays' thermal switch"] * bool(file.ballast.stages)
    return chain + ["Low-water switch", "Tank's thermostat"] * (file.ballast.cooling != "air")


def control_wires(file: PlantFile) -> Iterator[Wire]:
    ac, phases, valve = bool(file.rating.frequency_hz), file.rating.phases, file.flow_valve

    def pin(name: str, start: str, count: int = phases) -> Wire:
        uno, mega = (", ".join(pins.split()[:count]) for pins in PINS[name])
        pins = mega if file.model.board == "mega" or uno == mega else f"{uno} (on a Mega, {mega})"
        return Wire(start, f"Board: {pins}", "Each with GND", SIGNAL)

    sensor = "Voltage transformers" if ac else "Voltage divider"
    yield Wire("Busbar, through fuses of 100 mA", sensor, "Each", COIL)
    yield pin("voltage", f"{sensor}, through the {'divider' if ac else 'isolating amplifier'}")
    if ac:
        yield pin("detector", "Detector, on its own transformer")
    yield pin("consumers", "Sensor T1, with its burden and clamp" if ac else "Sensor T1")
    yield pin("ballast", "Sensor T2, with its burden and clamp" if ac else "Sensor T2")
    if file.ballast.fine_w:
        yield pin("gates" if ac else "chopper", "Drivers of V10")
        yield pin("heatsink", "NTC on the heatsink of V10")
    if file.design.drives_field:
        yield pin("field", "Field driver")
        yield Wire("Field driver", "G1's field", "+, −", "2.5 mm²")
    yield pin("registers", "Shift registers: latch, data, clock", 3)
    for number in range(1, len(file.ballast.stages) + 1):
        start = f"MOSFET on output {'ABCDEFGH'[number - 1]} of the stages' register, and 5 V"
        yield Wire(start, f"Input of V1{number}", "+, −", SIGNAL)
    for number in range(1, len(file.circuits) + 1):
        start = f"MOSFET on output {'ABCDEFGH'[number - 1]} of the contactors' register, and 12 V"
        yield Wire(start, f"Coil of K2{number}", "+, −", COIL)
    yield pin("water", "MOSFET of the trip coil")
    for start, end in pairwise(
        [f"{values.COIL_V} V, fused", *trip_chain(file), "Trip coil", "Its MOSFET"]
    ):
        yield Wire(start, end, "One", COIL)
    yield pin("panel", "Lamp and button", 2)
    if file.forebay:
        yield pin("level", "Level sensor")
    if valve:
        yield pin(
            "valve", "Jets' drivers" if valve.jets else "Relays: open, close", valve.jets or 2
        )
        yield Wire("Those", "Flow valve", "Each", "2.5 mm²")
        if valve.feedback:
            yield pin("position", "Valve's position")
    size = copper(control_fuse_a(file))
    cores = "L1, L2, PE" if file.rating.is_split else "L, N, PE" if ac else "+, −"
    fuse_a = charger_fuse_a(file)
    yield Wire(f"X21, through a fuse of {fuse_a:g} A", "Charger", cores, copper(fuse_a))
    yield Wire("Charger", "Control battery", "+, −", size)
    yield Wire("Control battery, at its fuse", "Coils, and both converters", "+, −", size)
    if has_leakage_device(file):
        yield Wire(
            "Control battery, at its fuse", f"{_leakage_device(file)}'s supply", "+, −", size
        )
    yield Wire("Host, through the USB isolator", "Board: USB", "", "Under 2 m")
