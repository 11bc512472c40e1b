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
from studies.parts.part import Part
from studies.parts.sizes import (
    AMBIENT_C,
    ARRESTERS_V,
    BLOCKING_V,
    CONTACTORS_A,
    LARGEST_TRIAC_A,
    MAINS_V,
    Sizes,
    nearest_resistor,
    sold,
)
from studies.parts.water import water_parts
from studies.sizing import capacitors

# The current of a short at the terminals, over the rated one.
SHORT_PU = 10
CHECK = "An electrician must check this list against local rules. The circuits are untried."


def study(file: PlantFile) -> Findings:
    sizes, generator = Sizes(file.design), file.generator
    if isinstance(generator, DcGenerator):
        own, board = list(_direct(file, generator, sizes)), _dc_board(sizes)
    else:
        own = [*_power(file, sizes), *_machine(file), *_sensing(file, sizes)]
        scale_a = round(sizes.current.full_scale_a, 1)
        board = {"voltage_full_scale_v": round(sizes.voltage.full_scale_v)}
        board |= {"consumer_full_scale_a": scale_a, "ballast_full_scale_a": scale_a}
    if file.battery and file.ballast.stages:
        board["stages_on_trip"] = "commanded"
    listed = [*_heaters(file, sizes), *own, *water_parts(file.water), *_control(file)]
    rows = [part._asdict() for part in listed if part.quantity]
    headings = {"part": "Part", "quantity": "Number", "rating": "Rating", "reason": "Reason"}
    lines = [[f"{key} = {json.dumps(value)}"] for key, value in board.items()]
    return Findings(
        f"{CHECK} Put the [board] table into the plant file, and correct it by measuring.",
        {"plant": file.name, "parts": rows, "board": board},
        [
            tabulate("What to buy", rows, **headings),
            Table("For the plant file", ["[board]"], lines),
        ],
        [],
        [f"{warning}." for warning in cautions(file)],
    )


def _heaters(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    rating, ballast = file.rating, file.ballast
    stages = Counter(stage.power_w for stage in ballast.stages)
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
                f"which is {rating.voltage_v**2 / each_w:.3g} Ω",
                f"The whole ballast takes {ballast.total_w / rating.power_w:.0%} of the turbine's "
                f"power. Each must bear {watts(sizes.high**2 * each_w)} in an overvoltage. "
                "Buy the next larger size, put it in the file, and make this list again.",
            )


def _power(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    rating, phases = file.rating, file.rating.phases
    yield Part(
        "Main fuses",
        phases,
        f"{sizes.fuse_a(sizes.ballast_a):g} A, gG",
        f"The whole ballast takes {sizes.ballast_a:.3g} A. A generator may be too weak to blow "
        "them, so give each feeder its own smaller fuse.",
    )
    if file.ballast.fine_w:
        yield from _triacs(file, sizes)
    relay_v = sold(2 * rating.voltage_v, MAINS_V, "a relay's voltage")
    for power_w, count in Counter(stage.power_w for stage in file.ballast.stages).items():
        stage = sizes.stage(power_w)
        yield Part(
            "Solid-state relays",
            count * phases,
            f"{stage.rating_a:g} A, {relay_v:g} V AC, zero-cross, input from 3 V DC, on a heatsink",
            f"Each carries {stage.current_a:.3g} A for hours, and gives about 1 W for each ampere.",
        )
        yield Part(
            "Relays' fuses",
            count * phases,
            f"{stage.fuse_a:g} A, gR, under the relay's A²s",
            "A shorted heater must not destroy the relay.",
        )
    line_v = sold(round(sqrt(phases) * rating.voltage_v, -1), MAINS_V, "a contactor's voltage")
    yield Part(
        "Contactors",
        len(file.circuits),
        f"{sold(sizes.rated_a, CONTACTORS_A, 'a contactor'):g} A in AC-3, {line_v:g} V, "
        f"opening within {file.shedding.contactor_ms:g} ms",
        f"One circuit may take the whole {sizes.rated_a:.3g} A, and may open on a stalled motor.",
    )
    yield Part(
        "Surge arresters",
        phases + len(file.circuits) * (phases + 1),
        f"Type 1+2, Uc {sold(sizes.runaway_v, ARRESTERS_V, 'an arrester'):g} V AC",
        f"A set that overspeeds can reach {sizes.runaway_v:.0f} V. They go on each phase of the "
        "busbar, and on each wire of each overhead line.",
    )


def _triacs(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    fine, phases = sizes.fine, file.rating.phases
    kind = "insulated tab" if fine.rating_a <= LARGEST_TRIAC_A else "as a module of two thyristors"
    yield Part(
        "Triacs",
        phases,
        f"{fine.rating_a:g} A, {sizes.blocking_v:g} V, {kind}",
        f"Each carries {fine.current_a:.3g} A at full duty, and must block a set that overspeeds.",
    )
    yield Part(
        "Triacs' fuses",
        phases,
        f"{fine.fuse_a:g} A, gR, under the triac's A²s",
        "If a heater shorts, the fuse must clear before the triac fails.",
    )
    yield _heatsink(file, sizes, phases * fine.loss_w)
    yield Part(
        "Gate drivers and snubbers",
        phases,
        f"Optotriac of {sizes.blocking_v:g} V with no zero-cross circuit, a capacitor of class X2 "
        f"for {10 * ceil(0.134 * file.rating.voltage_v):g} V AC, and flameproof resistors of 2 W",
        "They are across the mains whenever the triac is off, and take its peak at each firing.",
    )


def _heatsink(file: PlantFile, sizes: Sizes, loss_w: float) -> Part:
    return Part(
        "Heatsink",
        1,
        f"{sizes.heatsink_k_per_w(loss_w):.2g} K/W or less, with a 10 kΩ NTC",
        f"It takes {loss_w:.0f} W. In air of {AMBIENT_C} °C, it stays under its warning at "
        f"{file.protection.heatsink.warn:g} °C.",
    )


def _machine(file: PlantFile) -> Iterator[Part]:
    rating, generator = file.rating, file.generator
    if isinstance(generator, InductionGenerator) and (
        farads := generator.capacitor_f or right_capacitor_f(file)
    ):
        least_v = sqrt(3) * rating.voltage_v
        yield Part(
            "Excitation capacitors",
            2 if rating.phases == 1 else 3,
            f"{capacitors.wiring(farads, rating.phases)}, motor-run type",
            f"They magnetise the generator. Each must bear {least_v:.0f} V"
            + f", or {sqrt(3) * least_v:.0f} V in delta" * (rating.phases == 3)
            + ".",
        )
    yield Part(
        "Field driver",
        file.design.drives_field,
        "An isolated gate driver, a MOSFET and a supply for the field",
        "Tailrace holds the voltage. The winding must bear the whole supply for a minute.",
    )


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
        "100 mA, slow, 500 V or more, ceramic",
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


def _dc_divider_ohms(sizes: Sizes) -> float:
    ratio = sizes.usual.voltage_full_scale_v / values.ADC_SWING_V
    return nearest_resistor((ratio - 1) * values.OHMS["voltage_bottom"])


def _dc_board(sizes: Sizes) -> dict[str, float | str]:
    return {
        "voltage_full_scale_v": round(
            values.voltage_full_scale_v(1, 1, _dc_divider_ohms(sizes)), 1
        ),
        "consumer_full_scale_a": ceil(sizes.usual.consumer_full_scale_a),
        "ballast_full_scale_a": ceil(sizes.usual.ballast_full_scale_a),
    }


def _direct(file: PlantFile, generator: DcGenerator, sizes: Sizes) -> Iterator[Part]:
    open_v = generator.emf_v * file.turbine.runaway_ratio
    volts, board = f"{sold(1.2 * open_v, BLOCKING_V, 'a DC switch'):g} V DC", _dc_board(sizes)
    unloaded = f"An unloaded generator gives up to {open_v:.0f} V."
    peak_a = sizes.usual.consumer_full_scale_a if file.battery else sizes.rated_a
    peaks = f"They are sized for {peak_a:.3g} A. With a larger load, raise them and its sensor."
    yield Part("Main fuse", 1, f"{sizes.fuse_a(max(peak_a, sizes.ballast_a)):g} A, {volts}", peaks)
    if file.ballast.fine_w:
        fine = sizes.fine
        reason = f"It carries {fine.current_a:.3g} A. {unloaded}"
        rating = f"MOSFET, driver and freewheel diode of {fine.rating_a:g} A, {volts}"
        yield Part("Chopper", 1, f"{rating}, with a fuse of {fine.fuse_a:g} A", reason)
        yield _heatsink(file, sizes, fine.loss_w)
    for power_w, count in Counter(stage.power_w for stage in file.ballast.stages).items():
        stage = sizes.stage(power_w)
        rating = f"{stage.rating_a:g} A, {volts}, with a diode and a fuse of {stage.fuse_a:g} A"
        yield Part(
            "DC solid-state relays", count, rating, "A zero-cross relay cannot switch DC off."
        )
    rating = f"{sold(peak_a, CONTACTORS_A, 'a contactor'):g} A, {volts}"
    yield Part("Contactors", len(file.circuits), rating, peaks)
    rating = f"{1000 * generator.capacitor_f:g} mF, {volts}"
    yield Part("Bus capacitor", 1, rating, "It holds the voltage until the chopper answers.")
    rating = f"Type 2 for DC, Uc over {open_v:.0f} V"
    yield Part("Surge arresters", 1 + len(file.circuits), rating, unloaded)
    yield Part(
        "Low-voltage cut-out",
        bool(file.battery),
        f"{sizes.fuse_a(sizes.ballast_a):g} A, {volts}",
        "A board with no program running turns the heaters on, which would drain the battery.",
    )
    rating = f"{_dc_divider_ohms(sizes) / 1000:g} kΩ over 10 kΩ, 1 %, with an isolating amplifier"
    yield Part("Voltage divider", 1, rating, "It leaves room to measure an overvoltage.")
    for name in ("consumer", "ballast"):
        rating = f"{board[f'{name}_full_scale_a']} A for a swing of {values.ADC_SWING_V:g} V"
        yield Part(f"Hall sensor, {name}", 1, rating, "A current transformer cannot read DC.")


def _control(file: PlantFile) -> Iterator[Part]:
    if file.rating.phases == 3:
        yield Part("Board", 1, "Arduino Mega 2560", "An Uno sees only one of the three phases.")
    elif file.forebay:
        yield Part("Board", 1, "Arduino Mega 2560", "An Uno reads no level.")
    else:
        yield Part(
            "Board", 1, "Arduino Uno, or a Mega 2560 for a display", "There is one phase to watch."
        )
    coils = len(file.circuits) + 1
    yield Part(
        "Coils of the contactors and the deflector",
        coils,
        f"{values.COIL_V} V DC, continuous duty, up to 1 A, with a slow fuse of 2 A and a Zener "
        f"diode of {values.ZENER_V} V, 5 W",
        "They are always on. The Zener diode makes them let go quickly.",
    )
    yield Part(
        "Control supply",
        1,
        f"5 V, and {values.COIL_V} V at {coils} A, from a battery",
        "Without the 5 V, the ballast is off.",
    )
    yield Part("Button and lamp", 1, "Normally open; an LED", "They run the plant with no host.")
    yield Part(
        "Overspeed switch and emergency stop",
        1,
        "Normally closed, and reset by hand",
        "They close the water without the board.",
    )
    yield Part("Main breaker and hand valve", 1, "Each with a lock", "They make work safe.")
    yield Part(
        "Host", 1, "A Raspberry Pi, and a USB isolator", "It serves the page and the history."
    )
    yield Part(
        "Small parts",
        1,
        "As in the manual's drawings, in docs/installer/circuits.md",
        "The shift registers, MOSFETs, comparator and such are the same on every plant.",
    )
