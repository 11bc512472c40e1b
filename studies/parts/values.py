"""The circuits' values, in SI units. The transformers are those of a 230 V plant of 35 A a phase.

The schematics print them, the parts list starts from them, and the tests put them into ngspice.
"""

from typing import NamedTuple

from firmware_bridge.levels import LOOP_OHMS

PRIMARY_V, SECONDARY_V = 400, 9
CT_PRIMARY_A, CT_SECONDARY_A = 100, 0.05
REFERENCE_V, ZENER_V = 4.096, 24
ADC_SWING_V = 2.5
COIL_V, LOOP_V = 12, 24
SNUBBER_V = 400


class Divider(NamedTuple):
    """The upper resistors for an unloaded secondary of `from_v` to under `to_v`."""

    from_v: float
    to_v: float
    voltage_ohms: float
    detector_ohms: float


# The secondary's RMS volts are for 230 V on the primary. The rows cover 90 to 160 % of the label,
# and keep the full scale between 1.45 and 1.75 times the rated peak. The drawings show the first.
DIVIDERS = (
    Divider(4.6, 5.3, 34e3, 30e3),
    Divider(5.3, 6.2, 42.2e3, 36e3),
    Divider(6.2, 7.2, 49.9e3, 43e3),
    Divider(7.2, 8.4, 60.4e3, 51e3),
)

# The reasons for the manual's ratings of the small parts:
# - The snubber's resistor, and both at the triac's gate, take the mains peak at each firing.
# - A Zener diode takes its coil's energy. The MOSFET then sees about 37 V, and it blocks 55 V.
# - The RS-485 transceiver can put 0.2 W into a termination.
# - The other resistors take under 0.15 W. They are metal film, as the dividers must not drift.
# - The other capacitors see at most 15 V.
OHMS = {
    "bias": 470,
    "voltage_top": DIVIDERS[0].voltage_ohms,
    "voltage_bottom": 10e3,
    "burden": 51,
    "current_series": 7.5e3,
    "reference_feed": 470,
    "ladder_outer": 10e3,
    "ladder_inner": 1e3,
    "detector_top": DIVIDERS[0].detector_ohms,
    "detector_bottom": 10e3,
    "detector_pull": 4.7e3,
    "hysteresis": 150e3,
    "pull": 10e3,
    "gate_led": 150,
    "triac_series": 560,
    "triac_shunt": 330,
    "snubber": 39,
    "field_led": 270,
    "field_gate": 22,
    "stage_pull": 2.2e3,
    "contactor_gate": 330,
    "uno_series": 1e3,
    "bus_bias": 560,
    "bus_termination": 120,
    "button_pull": 1e3,
    "lamp": 330,
    "loop_burden": LOOP_OHMS,
    "loop_series": 4.7e3,
    "phase_led": 1e3,
}
FARADS = {"bias": 100e-6, "filter": 1e-9, "snubber": 10e-9, "bypass": 100e-9, "loop_filter": 10e-6}

BOND_MM2, ARRESTER_LEADS_M = 16, 0.5


def divider(secondary_v: float) -> Divider:
    """The manual's row for an unloaded secondary's RMS volts, with 230 V on the primary."""
    for row in DIVIDERS:
        if row.from_v <= secondary_v < row.to_v:
            return row
    raise ValueError(
        f"A secondary of {secondary_v:g} V is outside the table, which runs from "
        f"{DIVIDERS[0].from_v:g} V to under {DIVIDERS[-1].to_v:g} V. Use another transformer."
    )


def voltage_top_ohms(secondary_v: float) -> float:
    """The voltage sensor's upper resistor, for the unloaded secondary with 230 V on the primary."""
    return divider(secondary_v).voltage_ohms


def voltage_full_scale_v(primary_v: float, secondary_v: float, top_ohms: float) -> float:
    """`board.voltage_full_scale_v`, from both windings' voltages on any one AC supply."""
    bottom_ohms = OHMS["voltage_bottom"]
    return ADC_SWING_V * primary_v / secondary_v * (top_ohms + bottom_ohms) / bottom_ohms
