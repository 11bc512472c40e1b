"""The power parts and the sensors of a DC set."""

from collections import Counter
from collections.abc import Iterator
from math import ceil

from controller.kinds.battery import BatteryCharger
from plant_file.battery_cautions import least_capacitor_f
from plant_file.tables import PlantFile
from simulator.plant.machines.dc import DcGenerator
from studies.parts import values
from studies.parts.part import Part
from studies.parts.sizes import Sizes, nearest_resistor

# The time constants of the bus capacitor with its two resistors.
PRECHARGE_S, BLEED_S = 2, 60
RECTIFIER_DROP_V = 2


def _divider_ohms(sizes: Sizes) -> float:
    ratio = sizes.usual.voltage_full_scale_v / values.ADC_SWING_V
    return nearest_resistor((ratio - 1) * values.OHMS["voltage_bottom"])


def direct_board(sizes: Sizes) -> dict[str, float | str]:
    return {
        "voltage_full_scale_v": round(values.voltage_full_scale_v(1, 1, _divider_ohms(sizes)), 1),
        "consumer_full_scale_a": ceil(sizes.usual.consumer_full_scale_a),
        "ballast_full_scale_a": ceil(sizes.usual.ballast_full_scale_a),
    }


def direct_parts(file: PlantFile, generator: DcGenerator, sizes: Sizes) -> Iterator[Part]:
    volts, board = f"{sizes.direct_v:g} V DC", direct_board(sizes)
    unloaded = f"An unloaded generator gives up to {sizes.worst_v:.0f} V."
    peaks = (
        f"They are sized for {sizes.peak_a:.3g} A. With a larger load, raise them and its sensor."
    )
    reason = f"The whole ballast takes {sizes.ballast_a:.3g} A, which is more than the water gives."
    yield Part("Main fuse", 1, f"{sizes.generator_a:g} A, {volts}", reason)
    yield Part(
        "Battery's fuse",
        bool(file.battery),
        f"{sizes.main_a:g} A, {volts}, breaking 10 kA, in a holder that isolates",
        "Fit it at the battery's plus. "
        + (
            "Keep the bank dry, out of frost, and away from the heaters."
            if file.battery and file.battery.chemistry.has_bms
            else "A bank gives off hydrogen, so keep it in a room of its own that is vented at "
            "the top, away from all switches and heaters."
        ),
    )
    yield Part(
        "Rectifier, or blocking diode",
        bool(file.battery),
        f"{2 * sizes.generator_a:g} A, {volts}, on a heatsink of "
        f"{sizes.heatsink_k_per_w(RECTIFIER_DROP_V * sizes.ballast_a):.2g} K/W or less",
        "It is part of G1 in the drawing. Without it, the bank would drive the generator.",
    )
    rating = f"{sizes.feeder_a:g} A, {volts}, 2 poles"
    yield Part("Feeders' breakers", len(file.circuits), rating, peaks)
    if file.ballast.fine_w:
        fine = sizes.fine
        reason = f"It carries {fine.current_a:.3g} A. {unloaded}"
        rating = f"MOSFET, driver and freewheel diode of {fine.rating_a:g} A, {volts}"
        yield Part("Chopper", 1, f"{rating}, with a fuse of {fine.fuse_a:g} A", reason)
        rating = f"An isolated converter from {values.COIL_V} V to 15 V, 2 W"
        yield Part("Supply of its driver", 1, rating, "It keeps the bus away from the board.")
    for power_w, count in Counter(stage.power_w for stage in file.ballast.stages).items():
        stage = sizes.stage(power_w)
        rating = f"{stage.rating_a:g} A, {volts}, with a diode and a fuse of {stage.fuse_a:g} A"
        yield Part(
            "DC solid-state relays", count, rating, "A zero-cross relay cannot switch DC off."
        )
    rating = f"{sizes.contactor_a:g} A, {volts}"
    yield Part("Contactors", len(file.circuits), rating, peaks)
    farads = max(generator.capacitor_f, least_capacitor_f(file))
    rating = f"{1000 * farads:g} mF in all, {volts}, each can with a fuse"
    reason = "It holds the voltage until the chopper answers."
    if least_capacitor_f(file):
        reason += (
            " Fit it and the heater on the turbine's side of the BMS, and see that the plant file "
            f"has generator.capacitor_f = {farads:g}."
        )
    yield Part("Bus capacitor", 1, rating, reason)
    yield Part(
        "Battery's thermistor",
        bool(file.battery and file.battery.temperature_sensor),
        "10 kΩ, B = 3950, insulated, under 2.2 kΩ from 5 V",
        "Tape it to the side of a middle cell. It goes to a Mega's A10, in place of the bearing's.",
    )
    yield from _resistors(file, farads, sizes)
    rating = f"Type 2 for DC, Uc {ceil(sizes.worst_v)} V or more, 2 poles"
    yield Part("Surge arresters", 1 + len(file.circuits), rating, unloaded)
    yield Part(
        "Low-voltage cut-out",
        bool(file.battery),
        f"{sizes.fuse_a(sizes.ballast_a):g} A, {volts}{_cut_out_levels(file)}",
        "A board with no program running turns the heaters on, which would drain the battery.",
    )
    rating = f"{_divider_ohms(sizes) / 1000:g} kΩ over 10 kΩ, 1 %, for {volts}"
    rating += ", and an isolating amplifier of gain 1 whose output has 2.5 V added"
    yield Part("Voltage divider", 1, rating, "It leaves room to measure an overvoltage.")
    yield Part("Divider's fuses", 2, f"100 mA, {volts}", "They protect the thin wires.")
    for name in ("consumer", "ballast"):
        rating = f"{board[f'{name}_full_scale_a']} A for a swing of {values.ADC_SWING_V:g} V"
        reason = (
            "A current transformer cannot read DC. Its output must rest at 2.5 V. If this size is "
            "not sold, buy the next larger, and write its figure under [board]."
        )
        yield Part(f"Hall sensor, {name}", 1, rating, reason)


def _cut_out_levels(file: PlantFile) -> str:
    if not isinstance(design := file.design, BatteryCharger):
        return ""
    levels = design.levels
    return f", opening at {levels.disconnect_v:.3g} V and closing at {levels.reconnect_v:.3g} V"


def _resistors(file: PlantFile, farads: float, sizes: Sizes) -> Iterator[Part]:
    rated_v, when = file.rating.voltage_v, "before the water is opened"
    if file.battery:
        when = f"{5 * PRECHARGE_S} s after the battery's fuse is put in, and {when}"
    charging, bleeding = (nearest_resistor(time_s / farads) for time_s in (PRECHARGE_S, BLEED_S))
    yield Part(
        "Precharge",
        1,
        f"{charging:g} Ω, wirewound, for a pulse of {ceil(farads * rated_v**2 / 2)} J, and a "
        f"bypass switch of {sizes.main_a:g} A, {sizes.direct_v:g} V DC",
        f"An empty capacitor is a short. Close the bypass {when}.",
    )
    yield Part(
        "Bleeder",
        1,
        f"{bleeding:g} Ω, {ceil(sizes.worst_v**2 / bleeding)} W",
        f"It empties the capacitor within {5 * BLEED_S // 60} minutes, and takes "
        f"{rated_v**2 / bleeding:.2g} W all day.",
    )
