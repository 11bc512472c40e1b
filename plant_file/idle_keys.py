"""Keys that a plant file sets, and that do nothing on its plant."""

from collections.abc import Iterator

from plant_file.tables import PlantFile

_TRIMS = "voltage_b_trim_pct voltage_c_trim_pct ballast_b_trim_pct ballast_c_trim_pct"


def idle_keys(file: PlantFile) -> Iterator[str]:
    for name, reason in without_effect(file):
        table, key = name.split(".")
        section = getattr(file, table)
        if getattr(section, key) != type(section).model_fields[key].default:
            yield f"{name} has no effect with {reason}. Remove it"


def without_effect(file: PlantFile) -> Iterator[tuple[str, str]]:
    """Each such key, set or not, with the reason."""
    design, avr = file.design, file.avr.kind
    dc, on_voltage = file.generator.kind == "dc", design.regulates_voltage
    for idle, reason, table, keys in (
        (dc, "a DC set", "rating", "inertia_s rpm split_phase"),
        (file.rating.phases == 3, "three phases", "rating", "split_phase"),
        (dc, "a DC set", "turbine", "water_time_s damping_pu"),
        (dc, "a DC set", "board", "detector detector_delay_us"),
        (dc, "a DC set", "protection", "over_frequency under_frequency"),
        (bool(file.penstock), "a [penstock]", "turbine", "water_time_s"),
        (not dc, "an AC set", "ballast", "chopper_period_us"),
        (len(file.ballast.stages) < 2, "fewer than two stages", "ballast", "rotate_s"),
        (not file.ballast.stages, "no switched stages", "board", "stages_on_trip"),
        (avr == "none", "no AVR", "avr", "gain integral_time_s exciter_time_s ceiling_pu knee_pct"),
        (avr != "tailrace", "a field that Tailrace does not drive", "avr", "field_limit_pct"),
        (
            not on_voltage and avr != "tailrace",
            "a voltage that Tailrace does not hold",
            "setpoints",
            "voltage_v",
        ),
        (on_voltage, "a ballast that holds the voltage", "setpoints", "frequency_hz"),
        (file.rating.phases == 1, "one phase", "control", "balance_phases"),
        (file.rating.phases == 1, "one phase", "protection", "unbalance_warn_pct"),
        (file.rating.phases == 1, "one phase", "board", _TRIMS),
        (not file.ballast.fine_w, "no fine stage", "control", "balance_phases"),
    ):
        yield from ((f"{table}.{key}", reason) for key in keys.split() * idle)
