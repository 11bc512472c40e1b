"""The parts list: each part with its count, its rating and the reason for that."""

import json
from collections import Counter
from collections.abc import Iterator
from math import ceil, sqrt

from firmware_bridge.nameplate import watts
from plant_file.cautions import cautions, right_capacitor_f
from plant_file.tables import PlantFile
from simulator.plant.machines.dc import DcGenerator
from simulator.plant.machines.induction import InductionGenerator
from studies.findings import Findings, Table, tabulate
from studies.parts import values
from studies.parts.control import control_parts
from studies.parts.direct import direct_board, direct_parts
from studies.parts.part import Part
from studies.parts.safety import safety_parts
from studies.parts.sizes import (
    AMBIENT_C,
    ARRESTERS_V,
    CAPACITORS_V,
    MAINS_V,
    OPTOTRIAC_V,
    Sizes,
    sold,
)
from studies.parts.tie import tie_parts, tie_wires
from studies.parts.water import water_parts
from studies.parts.wires import control_wires, power_wires
from studies.sizing import capacitors

# The current of a short at the terminals, over the rated one.
SHORT_PU = 10
RELAY_DROP_V = 1.2
# As in the drawing. An x stands for the number of a stage or a circuit.
TAGS = {
    part: tag
    for tag, parts in {
        "Q1": ["Main breaker"],
        "F1": ["Main fuses", "Main fuse"],
        "F2": ["Battery's fuse"],
        "C1": ["Excitation capacitors", "Bus capacitor"],
        "T1, T2": ["Current transformers"],
        "T1": ["Hall sensor, consumer"],
        "T2": ["Hall sensor, ballast"],
        "T3": ["Earth-fault relay"],
        "F10": ["Triacs' fuses"],
        "V10": ["Triacs", "Chopper"],
        "E10": ["Heaters, fine stage"],
        "F1x": ["Relays' fuses"],
        "V1x": ["Solid-state relays", "DC solid-state relays"],
        "E1x": ["Heaters, switched stages"],
        "Q2x": ["Feeders' breakers"],
        "K2x": ["Contactors"],
    }.items()
    for part in parts
}
CHECK = "An electrician must check this list against local rules. The circuits are untried."


def study(file: PlantFile, drawn: bool = False) -> Findings:
    """With `drawn`, it adds the drawing and the tables of wires."""
    sizes, generator = Sizes(file), file.generator
    if isinstance(generator, DcGenerator):
        own, board = list(direct_parts(file, generator, sizes)), direct_board(sizes)
    else:
        own = [*_power(file, sizes), *_machine(file, sizes), *_sensing(file, sizes)]
        scale_a = round(sizes.current.full_scale_a, 1)
        board = {"voltage_full_scale_v": round(sizes.voltage.full_scale_v)}
        board |= {"consumer_full_scale_a": scale_a, "ballast_full_scale_a": scale_a}
    if file.battery and file.ballast.stages:
        board["stages_on_trip"] = "commanded"
    listed = [*_heaters(file, sizes), *own, *_heatsinks(file, sizes), *safety_parts(file, sizes)]
    listed += [*water_parts(file.water), *tie_parts(file, sizes), *control_parts(file)]
    rows = [part._asdict() | {"tag": TAGS.get(part.part, "")} for part in listed if part.quantity]
    headings = {
        "tag": "Tag",
        "part": "Part",
        "quantity": "Number",
        "rating": "Rating",
        "reason": "Reason",
    }
    lines = [[f"{key} = {json.dumps(value)}"] for key, value in board.items()]
    wires = {
        "Power wires": list(power_wires(file, sizes)),
        f"Control wires, for the {file.model.board.capitalize()}": [
            *control_wires(file),
            *tie_wires(file, sizes),
        ],
    }
    data = {"plant": file.name, "parts": rows, "board": board, "worst_v": round(sizes.worst_v)}
    findings = Findings(
        f"{CHECK} Put the [board] table into the plant file, and correct it by measuring.",
        data | {"wires": [wire._asdict() for each in wires.values() for wire in each]},
        [
            tabulate("What to buy", rows, **headings),
            Table("For the plant file", ["[board]"], lines),
        ],
        [],
        [f"{warning}." for warning in cautions(file)],
    )
    if drawn:
        from studies.parts.drawing import power_circuit  # Slow to import.

        findings.drawings["The power circuit"] = power_circuit(file, sizes)
        header = ("From", "To", "Cores", "Copper")
        findings.tables += [Table(title, header, each) for title, each in wires.items()]
    return findings


def _heaters(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    rating, ballast = file.rating, file.ballast
    stages = Counter(stage.power_w for stage in ballast.stages)
    medium = {"air": ", made for still air", "water": ", made for water", None: ""}[ballast.cooling]
    for name, power_w, count in (
        ("Heaters, fine stage", ballast.fine_w, bool(ballast.fine_w)),
        *(("Heaters, switched stages", *each) for each in stages.items()),
    ):
        if count:
            each_w = power_w / rating.phases
            yield Part(
                name,
                count * rating.phases,
                f"{watts(each_w)} at {rating.voltage_v:g} V, "
                f"which is {rating.voltage_v**2 / each_w:.3g} Ω{medium}"
                + f", {rating.across}"
                * rating.is_split,
                f"The whole ballast takes {ballast.total_w / rating.power_w:.0%} of the turbine's "
                f"power. Each takes {watts(sizes.high**2 * each_w)} or more for the seconds of "
                "an overvoltage, which a usual heater bears. If this size is not sold, buy a "
                "larger one, put that in the file, and make this list again.",
            )


def _power(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    rating, phases = file.rating, file.rating.phases
    yield Part(
        "Main fuses",
        sizes.lives,
        f"{sizes.main_a:g} A, gG, {sizes.line_v:g} V",
        f"The whole ballast takes {sizes.ballast_a:.3g} A. They back up the main breaker.",
    )
    if file.ballast.fine_w:
        yield from _triacs(file, sizes)
    relay_v = sold(max(2 * rating.voltage_v, sizes.worst_v), MAINS_V, "a relay's voltage")
    for power_w, count in Counter(stage.power_w for stage in file.ballast.stages).items():
        stage = sizes.stage(power_w)
        yield Part(
            "Solid-state relays",
            count * phases,
            f"{stage.rating_a:g} A, {relay_v:g} V AC, zero-cross, input from 3 V DC",
            f"Each carries {stage.current_a:.3g} A for hours. {_worst(file, sizes)}",
        )
        yield Part(
            "Relays' fuses",
            count * sizes.lives,
            f"{stage.fuse_a:g} A, gR, {sizes.line_v:g} V, under the relay's A²s",
            "A shorted heater must not destroy the relay.",
        )
    yield Part(
        "Contactors",
        len(file.circuits),
        f"{sizes.contactor_a:g} A in AC-3, insulated for {sizes.line_v:g} V, {sizes.lives} "
        f"{'poles' if sizes.lives > 1 else 'pole'}, "
        f"opening within {file.shedding.contactor_ms:g} ms",
        f"One circuit may take more than the whole {sizes.rated_a:.3g} A until it is shed, and may "
        "open on a stalled motor.",
    )
    yield Part(
        "Surge arresters",
        sizes.lives + len(file.circuits) * (sizes.lives + 1),
        f"Type 1+2, Uc {sold(sizes.worst_v, ARRESTERS_V, 'an arrester'):g} V AC",
        f"{_worst(file, sizes)} They go on each phase of the busbar, and on each wire of each "
        "overhead line.",
    )


def _triacs(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    fine, phases = sizes.fine, file.rating.phases
    kind = "insulated tab" if sizes.fits_a_triac else "as a module of two thyristors"
    yield Part(
        "Triacs",
        phases,
        f"{fine.rating_a:g} A, {sizes.blocking_v:g} V, {kind}",
        f"Each carries {fine.current_a:.3g} A at full duty. {_worst(file, sizes)}",
    )
    yield Part(
        "Triacs' fuses",
        sizes.lives,
        f"{fine.fuse_a:g} A, gR, {sizes.line_v:g} V, under the triac's A²s",
        "If a heater shorts, the fuse must clear before the triac fails.",
    )
    count = ceil(sizes.blocking_v / OPTOTRIAC_V)
    series = f", {count} in series with 1 MΩ across each" * (count > 1)
    yield Part(
        "Gate drivers and snubbers",
        phases,
        f"Optotriac of {OPTOTRIAC_V} V with no zero-cross circuit{series}, a capacitor of class "
        f"X2 or X1 for {sold(sizes.worst_v, CAPACITORS_V, 'a snubber'):g} V AC, and flameproof "
        "resistors of 2 W",
        "They are across the mains whenever the triac is off, and take its peak at each firing.",
    )


def _heatsinks(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    warn_c, phases = file.protection.heatsink.warn, file.rating.phases
    stages_a = phases * sum(sizes.stage(stage.power_w).current_a for stage in file.ballast.stages)
    switch = f"a thermal switch that opens at {file.protection.heatsink.trip:g} °C"
    for name, loss_w, sensor in (
        ("Heatsink", phases * sizes.fine.loss_w, "a 10 kΩ NTC"),
        ("Relays' heatsink", RELAY_DROP_V * stages_a, f"{switch}, for the trip chain"),
    ):
        if loss_w:
            yield Part(
                name,
                1,
                f"{sizes.heatsink_k_per_w(loss_w):.2g} K/W or less, with {sensor}",
                f"It takes {loss_w:.0f} W. In air of {AMBIENT_C} °C, it stays under {warn_c:g} °C.",
            )


def _machine(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    rating, generator = file.rating, file.generator
    if isinstance(generator, InductionGenerator) and (
        farads := generator.capacitor_f or right_capacitor_f(file)
    ):
        least_v = max(sqrt(3) * rating.voltage_v, sizes.worst_v)
        volts = f"{sold(least_v, CAPACITORS_V, 'a capacitor'):g} V AC"
        if rating.phases == 3:
            volts += f", or {sold(sqrt(3) * least_v, CAPACITORS_V, 'a capacitor'):g} V AC in delta"
        yield Part(
            "Excitation capacitors",
            2 if rating.phases == 1 else 3,
            f"{capacitors.wiring(farads, rating.phases)}, motor-run type, {volts}, each with a "
            f"bleeder of 100 kΩ and {ceil(rating.phases * least_v**2 / 100e3)} W for that voltage",
            f"They magnetise the generator. {_worst(file, sizes)}",
        )
    yield Part(
        "Field driver",
        file.design.drives_field,
        "An isolated gate driver, a MOSFET and a supply for the field",
        "Tailrace holds the voltage. The winding must bear the whole supply for a minute.",
    )


def _worst(file: PlantFile, sizes: Sizes) -> str:
    avr = " or a stuck AVR" * (file.avr.kind != "none")
    return f"A lost ballast{avr} can give {sizes.worst_v:.0f} V."


def _sensing(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    voltage, current, phases = sizes.voltage, sizes.current, file.rating.phases
    yield Part(
        "Voltage transformers",
        phases + 1,
        f"{voltage.primary_v:g} V : {voltage.secondary_v:g} V, 1 to 3 VA, safety isolating",
        "One for each phase, and one for the detector. They must not saturate at an overvoltage.",
    )
    yield Part(
        "Transformers' fuses",
        phases + 1,
        f"100 mA, slow, {max(sizes.line_v, 500):g} V, ceramic",
        "They protect the thin wires, and must break a short of the mains.",
    )
    yield Part(
        "Dividers' upper resistors",
        phases + 1,
        f"{voltage.divider.voltage_ohms / 1000:g} kΩ, and "
        f"{voltage.divider.detector_ohms / 1000:g} kΩ for the detector, 1 %",
        "These suit the label's voltage, and most transformers give more. So also buy "
        f"{_others('voltage_ohms')} kΩ, and {_others('detector_ohms')} kΩ for the detector.",
    )
    turns = f", with the wire passed through {current.turns} times" * (current.turns > 1)
    if file.rating.is_split:
        turns = (
            f", with L1 and L2 passed through in opposite directions, {current.turns} passes in all"
        )
    yield Part(
        "Current transformers",
        2 * phases,
        f"{current.primary_a:g} A : {1000 * values.CT_SECONDARY_A:g} mA{turns}",
        "One for the consumers and one for the ballast, on each phase.",
    )
    short_a = SHORT_PU * sizes.rated_a
    burden_w = (short_a * current.turns * values.CT_SECONDARY_A / current.primary_a) ** 2
    burden_w *= current.burden_ohms
    yield Part(
        "Burdens",
        2 * phases,
        f"{current.burden_ohms:g} Ω, {ceil(burden_w)} W, 1 %",
        f"They give a full scale of {current.full_scale_a:.3g} A. A short of {short_a:.0f} A puts "
        f"{burden_w:.2g} W into each.",
    )


def _others(name: str) -> str:
    return ", ".join(f"{getattr(divider, name) / 1000:g}" for divider in values.DIVIDERS[1:])
