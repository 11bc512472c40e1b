"""Prints layout.h from the Python definitions, so that the two sides cannot drift apart."""

from math import pi

from controller.law import (
    allocation,
    curtailing,
    easing,
    gains,
    level,
    noise,
    observer,
    per_unit,
    regulator,
    ripple,
)
from firmware_bridge import (
    board_settings,
    framing,
    levels,
    messages,
    nameplate,
    registers,
    tie,
    waterworks,
)
from simulator.plant.loads import triac_power
from simulator.plant.sensors import thermistor_share

# The figures that the board shares with the host. Their comments give the reasons.
SHARED = {
    board_settings: "SETTINGS_COUNT SECOND_BLOCK_FROM SECOND_BLOCK_VERSION SECOND_BLOCK_ROOM "
    "TRIM_STEP",
    framing: "PROTOCOL_VERSION",
    levels: "BEYOND_PU FORESEEN_PU LOCKED DIPPED LEAST_MOTOR_PU MOTOR_SAG WARY_S NEAR_PU "
    "OVERCURRENT WARY_FALL LOOP_OHMS WISH_S "
    "DEAD_VOLTAGE_PU UNEXCITED_PU REBUILD_S RUNNING_PU RECOVERED_PU LOWEST_HZ "
    "LOW_SUPPLY_MV FUSE_S SETTLE_S SLOW_CONTACTOR_S REMEMBERED",
    messages: "DUTY_STEPS",
    nameplate: "MAX_STAGES",
    tie: "DROOP_LAG_S DROOP_CENTRE_PU NO_EXCHANGE_PU TIE_ORDERS",
    level: "AT_SPILLWAY",
    waterworks: "MAX_JETS",
    allocation: "LOW_FINE_DUTY CENTRED",
    curtailing: "RELEASE",
    easing: "EASE_PER_S RESTORE_PER_S EASE_PER_SPEED",
    gains: "FASTEST_DELAY",
    noise: "QUIET_SHARE SAMPLING_NOISE_PU HELD_NOISE_SHARE ALERT_SAMPLES",
    observer: "FULL_SHIFT_DUTY SHIFTED_SHARE",
    per_unit: "V_SQUARED_FLOOR AT_REST_PU SPEED_RESERVE_PU RUN_UP_PU",
    regulator: "MEAN_VOLTAGE_S SMALL_SWING EXCESS_S SWING_LEAK_PER_S LEAST_MEAN_V_SQUARED "
    "LARGE_ERROR_PU LEAD_SAMPLES",
    ripple: "RIPPLE_STRIDE_PU",
}
ANGLE_STEPS = 64
HEATSINK_C = range(-20, 151, 10)


def _table(words: list[str]) -> str:
    rows = (", ".join(words[i : i + 13]) for i in range(0, len(words), 13))
    return "\\\n    " + ", \\\n    ".join(rows)


def header() -> str:
    figures = {name: getattr(home, name) for home in SHARED for name in SHARED[home].split()}
    figures |= {n: v for n, v in vars(registers).items() if type(v) is int}
    constants: dict[str, object] = {
        name: f"{value!r}f" if isinstance(value, float) else f"{value}{'u' * (value > 0x7FFF)}"
        for name, value in figures.items()
    }
    constants["TRIP_CAUSES"] = len(messages.BoardTrip)
    for prefix, members in (
        ("REG", registers.Register),
        ("KIND", framing.Kind),
        ("TRIP", messages.BoardTrip),
        ("CAN", messages.Capability),
        ("TRAIT", board_settings.Trait),
        ("SETPOINTS", messages.SetpointUse),
        ("ORDER", tie.TieOrder),
        ("TIE", tie.TieState),
        ("CAUSE", tie.TieCause),
    ):
        constants |= {f"{prefix}_{member.name}": member.value for member in members}
    for index, entry in board_settings.places():
        constants[f"AT_{entry.name.upper()}"] = index
        if entry.metadata["unit"] != 1:
            constants[f"UNIT_{entry.name.upper()}"] = f"{entry.metadata['unit']}f"
    # The share of full power, from firing at the very end to firing at once.
    powers = [triac_power(pi * (1 - step / ANGLE_STEPS)) for step in range(ANGLE_STEPS + 1)]
    words = [str(round(power * 4 * messages.DUTY_STEPS)) for power in powers]
    counts = [str(round(1024 * thermistor_share(degrees) - 0.5)) for degrees in HEATSINK_C]
    constants |= {
        "ANGLE_STEPS": ANGLE_STEPS,
        "TRIAC_POWER_X4": _table(words),
        "HEATSINK_FIRST_DC": f"({10 * HEATSINK_C.start})",
        "HEATSINK_STEP_DC": 10 * HEATSINK_C.step,
        "HEATSINK_COUNTS": _table(counts),
    }
    return (
        "/* Generated from the Python definitions by `make layout`. Do not edit. */\n"
        "#pragma once\n\n"
        + "".join(f"#define {name} {value}\n" for name, value in constants.items())
    )


if __name__ == "__main__":
    print(header(), end="")
