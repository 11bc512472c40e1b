"""The one thing to do about each alarm, in words that fit the kind of plant.

The page translates these, so after a change run `make words`.
"""

CHECKS = {
    "over_frequency": "Check the ballast's fuses and heaters.",
    "under_frequency": "Check that the turbine gets its water.",
    "over_voltage": "Have the AVR checked, and above all its stability setting.",
    "under_voltage": "Look for a short circuit or a stalled motor.",
    "overload": "Ask the consumers to switch off large appliances.",
    "heatsink": "Clean the heatsink and its fan.",
    "ballast": "With the plant stopped, check the ballast's fuses, heaters and switches.",
    "ballast_reserve": "Lessen the flow until the ballast is mended.",
    "late_readings": "Have the device set to refresh its powers with every sample.",
    "sensor": "Check the fuses of the voltage sensor, the detector and the AVR.",
    "clipping": "Compare the voltage with a meter's, to see if the sensor's transformer is wrong.",
    "ballast_sensor": "Check the ballast's main fuses and its current sensor.",
    "consumer_sensor": "Check the wiring of the consumers' current sensor. If it reads backwards, "
    "first look for a solar inverter.",
    "solar": "Switch some solar panels off. Ask the installer to check the inverter's settings.",
    "supply": "Measure the board's 5 V supply.",
    "no_buildup": "Check that the water turns the generator.",
    "board": "Look for the cause in the event log.",
    "feeder": "Look for a short circuit. A large motor needs a star-delta or a soft starter.",
    "excitation": "Check the capacitors. If they are sound, flash one winding from a battery.",
    "phase_overload": "Move some consumers to the other phases.",
    "lost_phase": "Check the main fuses and the generator's terminals.",
    "overcurrent": "Move some consumers to the other phases.",
    "unbalance": "Check the neutral wire.",
    "heat": "With the plant stopped, check the bearings and the generator's air ways.",
    "ballast_phase": "With the plant stopped, check that phase's fuse, heater and switch.",
    "shed": "Ask the consumers to use less. The circuit returns by itself.",
    "hunting": "Ask the installer to run tailrace tune.",
    "override": "Leave manual mode.",
    "slow_link": "Ask the installer for a faster link to the board.",
    "link": "Check the board's power and its cable.",
    "stop_pending": "Close the water by hand, and treat the plant as live.",
    "kept_stopped": "Make sure that nobody is working on the plant, and then start it.",
    "kept_off": "Make sure that nobody is working on that line, and then switch it on.",
    "command": "Check that the device is running and accepts commands.",
    "other_host": "Switch one of the two computers off.",
    "mismatch": "Ask the installer to check the plant file. If it is right, stop and start.",
    "service": "Ask the installer to check the network settings.",
    "loop": "Restart the computer. The board regulates alone meanwhile.",
    "storage": "Free some space on the memory card, or replace it.",
    "clock": "Set the clock.",
    "output_falling": "Clean the intake.",
    "low_water": "Close the turbine's valve until the level stops falling, and clean the intake.",
    "rack": "Clean the rack. If it is clean, check the level sensor and the valve.",
    "level_sensor": "Compare the level with a ruler, and check the sensor's wires.",
    "valve": "Set the valve by hand, and have its actuator and relays checked.",
    "battery_cold": "Warm the battery's room. Until then, use no more than the turbine gives.",
    "battery_sensor": "Check the wires of the battery's temperature sensor.",
    "tie": "Speak to the neighbour, and mend the cause. Treat the tie's line as live.",
    "shut_by_hand": "Shut the turbine's valve by hand, slowly.",
}
_NO_AVR = {
    "over_voltage": "Check the ballast's fuses and heaters.",
    "sensor": "Check the fuses of the voltage sensor and the detector.",
}
_DC = _NO_AVR | {"sensor": "Check the fuse and the wires of the voltage sensor."}
_MORE_CAPACITORS = "Correct the consumers' power factor with capacitors at their motors and lamps."
_STABILITY = (
    "Ask the installer to check any stability setting on the AVR, and to run tailrace tune."
)
# By a design's `kind`, where the general words would not fit.
OF_KIND = {
    "alternator": {"hunting": _STABILITY},
    "fixed_field": _NO_AVR,
    "induction": _NO_AVR
    | {
        "over_frequency": _MORE_CAPACITORS,
        "under_frequency": "Have the generator's capacitors checked. They may be too large.",
        "under_voltage": _MORE_CAPACITORS,
    },
    "dc": _DC,
    "battery": _DC
    | {
        "under_voltage": "Leave the consumers off until the battery has charged.",
        "over_voltage": "Check the battery's fuse, and then the heater's.",
        "shed": "Let the battery charge. The circuit returns by itself.",
    },
}


def advice(code: str, kind: str = "") -> str:
    return OF_KIND.get(kind, {}).get(code) or CHECKS.get(code, "")
