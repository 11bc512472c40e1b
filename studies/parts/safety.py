"""The parts that protect people and the plant without the board, with their settings."""

from collections.abc import Iterator
from math import ceil, sqrt

from controller.realtime.board_settings import board_settings
from firmware_bridge.nameplate import watts
from plant_file.tables import PlantFile
from studies.parts.part import Part
from studies.parts.sizes import Sizes
from studies.sizing.motor import motor_in_words, startings

# A feeder's device opens first. The relay sees what is left: the generator and the ballast.
FEEDER_LEAKAGE_MA, PLANT_LEAKAGE_MA, PLANT_LEAKAGE_S = 100, 300, 0.3
MOST_EARTH_OHM = 10
# DC under this is an extra-low voltage.
SAFE_DC_V = 120
# The main breaker waits for a feeder's, and for the board.
SHORT_SETTING, SHORT_DELAY_S = 2.5, 2
# The overspeed switch is this far over the board's own trip, per unit.
OVERSPEED_GAP_PU = 0.1
# A tank's flow carries the power away with this rise. With none, it boils after this long.
TANK_RISE_K, TANK_HEADROOM_K, TANK_BOILS_S, WATER_J_PER_L_K = 30, 50, 900, 4190


def overspeed_pct(file: PlantFile) -> int:
    """The switch's setting, in per cent of the running speed."""
    return round(100 * (board_settings(file.design).overspeed_pu + OVERSPEED_GAP_PU))


def running_rpm(file: PlantFile) -> float:
    """0 on DC, where the file has none."""
    return file.rating.rpm or 30 * (file.rating.frequency_hz or 0)


def has_leakage_device(file: PlantFile) -> bool:
    return bool(file.rating.frequency_hz) or file.rating.voltage_v > SAFE_DC_V


def safety_parts(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    if file.rating.frequency_hz:
        yield from _breakers(file, sizes)
    else:
        yield Part(
            "Main breaker",
            1,
            f"{sizes.generator_a:g} A, {sizes.direct_v:g} V DC, 2 poles, with a lock and an "
            "auxiliary contact",
            "Its contact is in the trip chain. It isolates only the generator: before any work, "
            "also take out a battery's fuse, and wait until the capacitor is empty.",
        )
        yield Part(
            "Insulation monitor",
            has_leakage_device(file),
            f"For {sizes.direct_v:g} V DC, set to {file.rating.voltage_v / 10:.0f} kΩ",
            "The bus is not earthed, so it finds the first fault. It is in the trip chain.",
        )
    yield Part(
        "Earth electrode and bar",
        1,
        f"{MOST_EARTH_OHM} Ω or less, as measured in the dry season",
        "Every frame, the cabinet, the penstock and the arresters are joined to it."
        + " Neither pole of the DC bus is." * (not file.rating.frequency_hz),
    )
    setting = f"{overspeed_pct(file)} % of the running speed"
    if rpm := running_rpm(file):
        setting += f", which is {rpm * overspeed_pct(file) / 100:.0f} rpm at the generator"
    else:
        setting += ", as a tachometer shows it at full flow and the rated voltage"
    by_hand = file.turbine.shut_off == "hand"
    yield Part(
        "Overspeed switch and emergency stop",
        1,
        f"Normally closed, and reset by hand. Set the switch to {setting}.",
        "With a hand valve the trip chain closes nothing, so let it release a horn."
        if by_hand
        else "They close the water without the board.",
    )
    yield from _shut_off(file)
    yield Part("Hand valve", 1, "With a lock", "It makes work safe.")
    yield from _tank(file)


def _breakers(file: PlantFile, sizes: Sizes) -> Iterator[Part]:
    poles = f"insulated for {sizes.line_v:g} V, {sizes.lives + 1} poles"
    yield Part(
        "Main breaker",
        1,
        f"{sizes.main_a:g} A, {poles}, with a lock and an auxiliary contact. Set its overload to "
        f"{sizes.overload_a:.3g} A, and its short-circuit release to "
        f"{SHORT_SETTING * sizes.overload_a:.3g} A after {SHORT_DELAY_S:g} s.",
        "The generator is too weak to blow its main fuses, so this protects it. It takes the "
        "ballast off too, so its contact is in the trip chain. If none is sold with these "
        "settings, put a thermal overload relay in the chain beside a plain breaker.",
    )
    yield Part(
        "Earth-fault relay",
        1,
        f"Type A, set to {PLANT_LEAKAGE_MA} mA and {PLANT_LEAKAGE_S:g} s, with a ring core, "
        "to be fed from the control battery",
        "The core is on the only link from neutral to earth. The contact is in the trip chain: "
        "it closes the water, and leaves the ballast on.",
    )
    yield Part(
        "Feeders' breakers",
        len(file.circuits),
        f"{sizes.feeder_a:g} A, {poles}, curve {'C' if file.motor else 'B'}, "
        "with an earth-leakage release of "
        f"{FEEDER_LEAKAGE_MA} mA, type A",
        "They clear a fallen line. The generator may be too weak to trip them on a short or an "
        "overload, so the board then opens the contactor. Each home needs its own device of 30 mA, "
        "to protect people.",
    )
    if file.motor:
        found = startings(file, file.motor)
        way = next((name for name, each in found.items() if each.starts), None)
        rating, reason = "No starter will do", f"{motor_in_words(file.motor, found)}."
        if way:
            rating = (
                f"{way.capitalize()}, for {watts(file.motor.power_w)}, with no restart, and an "
                "overload relay for the current on the motor's plate"
            )
            reason += f" It was tried on circuit {len(file.circuits)}, so put it there."
        if way == "star-delta":
            reason += (
                " The motor must have six terminals, and be made for "
                f"{sqrt(3) * file.rating.voltage_v:.0f} V in delta."
            )
        yield Part("Largest motor's starter", 1, rating, reason)


def _shut_off(file: PlantFile) -> Iterator[Part]:
    turbine = file.turbine
    if turbine.shut_off == "hand":
        yield Part("Horn", 1, "On the control battery", "It sounds when the trip coil lets go.")
        return
    device = {
        "deflector": "A deflector that a spring pushes into the jet",
        "valve": "A valve that a weight closes against a damper",
        None: "A deflector or a valve that closes by itself",
    }[turbine.shut_off]
    time_s = file.water.travel_s if file.water.has_only_its_flow_valve else turbine.valve_time_s
    surge = "describe [penstock] and run tailrace study surge"
    if not file.rating.frequency_hz:  # A DC set's file takes no pipe.
        surge = "have its surge worked out, or use a deflector"
    yield Part(
        "Shut-off",
        1,
        f"{device} in {time_s:g} s, held open by the trip coil",
        "It works without the board. Time it, and write that as valve_time_s under [turbine]."
        + f" A quick valve can burst the pipe, so {surge}."
        * (turbine.shut_off != "deflector" and not file.penstock),
    )


def _tank(file: PlantFile) -> Iterator[Part]:
    if file.ballast.cooling == "air":
        yield Part(
            "Heaters' cage",
            1,
            "Earthed steel, open to the air, and 1 m from all that can burn",
            f"It gives off up to {watts(file.rating.power_w)} all day.",
        )
        return
    power_w = file.rating.power_w
    doubt = "Only for heaters in water: set ballast.cooling. " * (not file.ballast.cooling)
    litres = power_w * TANK_BOILS_S / WATER_J_PER_L_K / TANK_HEADROOM_K
    flow = ceil(600 * power_w / WATER_J_PER_L_K / TANK_RISE_K) / 10
    yield Part(
        "Ballast's tank",
        1,
        f"{ceil(litres)} litres over the heaters, open and earthed, with {flow:g} l/min through it",
        f"{doubt}That flow warms by {TANK_RISE_K} K. If it stops, the tank boils after "
        f"{TANK_BOILS_S // 60} minutes.",
    )
    yield Part(
        "Low-water switch",
        1,
        "A float that opens 5 cm over the heaters, in series with a thermostat of 90 °C",
        f"{doubt}A dry heater burns out in seconds. Both are in the trip chain.",
    )
