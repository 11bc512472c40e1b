"""A plant file's tables from what an owner knows, with what the owner must then do."""

from dataclasses import dataclass, field, replace
from math import hypot, pi, sqrt
from typing import Any, NamedTuple

from firmware_bridge.battery import CHEMISTRIES, TAIL_A
from firmware_bridge.nameplate import watts
from plant_file.battery_cautions import BMS_BUS_S
from plant_file.cautions import right_capacitor_f
from plant_file.nameplate_keys import estimated_inertia_s
from plant_file.tables import PlantFile
from studies.sizing import arithmetic, capacitors

# From the water to the terminals: what a small set usually gives, and what a good one may.
EFFICIENCY, BEST_EFFICIENCY, GRAVITY = 0.55, 0.75, 9.81
# The share of its volt-amperes that a generator may give as watts all day.
LOADING = {"alternator": 0.8, "motor": 0.45}
STAGES, USUAL_SLIP = 4, 0.04
# Assumed where nothing regulates the field, per unit of the generator's rating.
MAGNET_RA_PU, MAGNET_XS_PU = 0.05, 0.25
# Assumed for a charger: its EMF over the battery's voltage, and its armature's L/R.
CHARGER_EMF_PU, ARMATURE_S = 1.9, 0.002
# The bus's C·V²/P. With this much, the proportional gain alone holds the voltage.
BUS_S = 0.7

Tables = dict[str, Any]


class Flywheel(NamedTuple):
    mass_kg: float
    diameter_m: float
    rpm: float
    on_generator: bool


@dataclass(frozen=True)
class Known:
    """None is what the owner does not know. The voltage is between two phases, or a battery's."""

    kind: str
    water_w: float | None
    flow_l_per_s: float | None
    voltage_v: float
    circuits: int = 1
    phases: int = 1
    split_phase: bool = False
    frequency_hz: int = 50
    rating_va: float | None = None
    rpm: float = 1500
    own_avr: str | None = None
    rotor: str | None = None
    drive: str | None = None
    flywheel: Flywheel | None = None
    capacity_ah: float = 100
    battery_type: str | None = None
    cells: int | None = None  # Of a lithium bank.
    motor_w: float | None = None
    cooling: str | None = None
    water: Tables = field(default_factory=dict)  # With the flow as it was given.


@dataclass
class Draft:
    tables: Tables = field(default_factory=dict)
    to_do: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)


def drafted(known: Known) -> Draft:
    draft = Draft()
    (_battery if known.kind == "battery" else _alternating)(known, draft)
    draft.tables["circuits"] = [{"name": f"Circuit {n + 1}"} for n in range(known.circuits)]
    if known.cooling:
        draft.tables["ballast"] = {"cooling": known.cooling} | draft.tables["ballast"]
    if known.motor_w:
        draft.tables["motor"] = {"power_w": known.motor_w}
    if known.flow_l_per_s:
        draft.assumed.append(f"an efficiency of {EFFICIENCY:.0%} from the water to the terminals")
        draft.to_do.append("Correct power_w once you have measured it.")
    return draft


def with_capacitors(file: PlantFile, draft: Draft) -> None:
    if farads := right_capacitor_f(file):
        link = "in star" if file.rating.phases == 3 else "in delta"
        volts = sqrt(file.rating.phases) * file.rating.voltage_v
        draft.to_do.append(f"Link the motor's three windings {link}, for {volts:.0f} V.")
        draft.tables["generator"]["capacitor_f"] = farads = _rounded(farads, 2)
        draft.to_do.append(
            f"Fit motor-run capacitors: {capacitors.wiring(farads, file.rating.phases)}."
        )


def _most_w(known: Known, water_w: float) -> float:
    """What the water may give, if the set is better than usual."""
    return water_w * (BEST_EFFICIENCY / EFFICIENCY if known.flow_l_per_s else 1)


def _alternating(known: Known, draft: Draft) -> None:
    if known.kind == "motor":
        known = replace(known, rpm=_generating_rpm(known, draft))
    loading = LOADING[known.kind]
    rating_va = known.rating_va or arithmetic.round_up((known.water_w or 0) / loading)
    water_w = known.water_w or loading * rating_va
    power_w = round(min(water_w, loading * rating_va))
    if not known.rating_va:
        draft.to_do.append(f"Check that the generator is of at least {rating_va / 1000:g} kVA.")
    if not known.water_w or water_w > power_w + 1:
        flow = known.flow_l_per_s and known.flow_l_per_s * power_w / water_w
        draft.to_do.append(
            f"The generator can carry only {watts(power_w)}, so limit the flow to "
            f"{f'{_rounded(flow):g} l/s' if flow else 'what gives that'}."
        )
    needed_w = max(water_w, _most_w(known, water_w) / arithmetic.MARGIN)
    covered_w = min(needed_w, loading * known.rating_va) if known.rating_va else needed_w
    ballast = arithmetic.ballast(covered_w, STAGES)
    if ballast.total_w < _most_w(known, water_w):
        draft.to_do.append(
            f"The water may give {watts(round(_most_w(known, water_w)))}, which is more than the "
            "generator and its ballast can take. Fit a stop or a smaller nozzle, so that nobody "
            "can open it that far."
        )
    draft.tables |= {
        "rating": {
            "power_w": power_w,
            "line_voltage_v" if known.phases == 3 else "voltage_v": known.voltage_v,
            "frequency_hz": known.frequency_hz,
            "phases": known.phases,
            "rpm": known.rpm,
        }
        | ({"split_phase": True} if known.split_phase else {}),
        **_machine(known, draft, rating_va, power_w),
        "ballast": {
            "fine_w": ballast.fine_w,
            "stages": [{"power_w": stage.power_w} for stage in ballast.stages],
        },
    }
    draft.tables |= known.water
    if known.flow_l_per_s and "turbine" in known.water:
        flow_l_s = max(_rounded(known.flow_l_per_s * power_w / water_w), 0.1)
        draft.tables["turbine"] = known.water["turbine"] | {"flow_l_s": flow_l_s}
    if "forebay" in known.water:
        draft.assumed.append("a level sensor that hangs 0.2 m under the lowest level")
        draft.to_do.append(
            "Write the sensor's range as forebay.sensor_span_m, and run tailrace valve."
        )
    if known.drive:
        draft.tables["drive"] = {"kind": "stiff" if known.drive == "direct" else known.drive}
    if wheel := known.flywheel:
        rotor_s = estimated_inertia_s(power_w, known.frequency_hz, known.rpm)
        wheel_s = wheel.mass_kg * wheel.diameter_m**2 / 8 * (wheel.rpm * pi / 30) ** 2 / 2 / power_w
        # Half a rotor more stands for the runner, which a flexible drive needs on its far side.
        draft.tables["rating"]["inertia_s"] = whole_s = min(_rounded(1.5 * rotor_s + wheel_s), 20)
        draft.assumed.append("a flywheel that is a solid disc")
        if known.drive in ("belt", "coupling"):
            own_s = min(rotor_s + wheel_s * wheel.on_generator, 0.95 * whole_s)
            draft.tables["drive"]["generator_inertia_s"] = _rounded(own_s)


def _generating_rpm(known: Known, draft: Draft) -> float:
    """A generator runs as far over the synchronous speed as the motor's plate is under it."""
    pairs = max(round(60 * known.frequency_hz / known.rpm - 0.2), 1)
    synchronous = 60 * known.frequency_hz / pairs
    rpm = round(synchronous + (abs(synchronous - known.rpm) or USUAL_SLIP * synchronous))
    draft.to_do.append(
        f"As a generator, this motor runs at about {rpm} rpm. Choose the runner or the pulleys "
        "for that."
    )
    return rpm


def _machine(known: Known, draft: Draft, rating_va: float, power_w: float) -> Tables:
    if known.kind == "motor":
        return {"generator": {"model": "induction", "rating_va": rating_va}}
    if known.rotor == "magnets" or (known.own_avr == "no" and not known.rotor):
        if not known.rotor:
            draft.to_do.append(
                "If it has a field winding, find out whether it has brushes, and ask again."
            )
        base_ohm, load = known.voltage_v**2 / rating_va, power_w / rating_va
        emf_v = hypot(1 + MAGNET_RA_PU * load, MAGNET_XS_PU * load) * known.voltage_v
        draft.assumed.append("the generator's EMF and impedance")
        draft.to_do.append("Measure the voltage with no load, and write it as generator.emf_v.")
        values = {
            "emf_v": emf_v / sqrt(known.phases),
            "ra_ohm": MAGNET_RA_PU * base_ohm,
            "xs_ohm": MAGNET_XS_PU * base_ohm,
        }
        return {"generator": {"model": "simple"} | {k: _rounded(v) for k, v in values.items()}}
    tables: Tables = {"generator": {"model": "two-axis", "rating_va": rating_va}}
    if known.own_avr != "no":
        tables["avr"] = {"kind": "alternator"}
        draft.assumed += ["an AVR of its own"] * (not known.own_avr)
        if known.own_avr == "itself":
            draft.assumed.append("that it holds its voltage as well as an AVR would")
            draft.to_do.append(
                "Measure its voltage with no consumers and with all, because nothing can trim it."
            )
    else:
        tables["avr"] = {"kind": "tailrace"}
        draft.to_do.append("Build the field's driver, because Tailrace will hold the voltage.")
    if known.rotor == "brushes":
        tables["avr"]["exciter_time_s"] = 0
    elif known.rotor:
        draft.assumed.append("a brushless exciter of any usual lag, until it is tuned")
    return tables


def _battery(known: Known, draft: Draft) -> None:
    """The generator is a usual one, to scale, until its own values are known."""
    water_w = known.water_w or 0
    kind = CHEMISTRIES[known.battery_type]
    volts = (known.cells or known.voltage_v / kind.nominal_v) * kind.absorption.usual
    ra_ohm = (CHARGER_EMF_PU - 1) * volts**2 / water_w
    generator = {
        "emf_v": _rounded(CHARGER_EMF_PU * volts, 4),
        "ra_ohm": _rounded(ra_ohm),
        "la_h": _rounded(ARMATURE_S * ra_ohm),
        "capacitor_f": _rounded((BMS_BUS_S if kind.has_bms else BUS_S) * water_w / volts**2, 2),
    }
    # The rated power is what is left for consumers beside a full battery.
    kept_w = TAIL_A * known.capacity_ah * volts
    if kept_w > water_w / 2:
        draft.to_do.append(
            f"This battery takes about {watts(kept_w)} just to stay at its absorption voltage, "
            f"and the water gives {watts(water_w)}. Charge it fully from another source each month."
        )
    battery: Tables = {"nominal_v": known.voltage_v, "capacity_ah": known.capacity_ah}
    battery |= {"cells": known.cells} if known.cells else {}
    draft.tables |= {
        "rating": {"power_w": max(int(0.99 * water_w - min(kept_w, water_w / 2)), 10)},
        "generator": {"model": "dc"} | generator,
        "battery": battery | ({"type": known.battery_type} if known.battery_type else {}),
        "ballast": {"fine_w": arithmetic.round_up(1.5 * water_w)},
    }
    draft.tables |= known.water
    draft.assumed.append("the generator's EMF, resistance and inductance")
    draft.to_do += [
        f"Fit {generator['capacitor_f'] * 1000:g} mF on the bus, in case the battery drops out.",
        "Compare the four levels of `tailrace check` with the battery maker's.",
        "Ask the generator's maker for its voltage with no load at runaway. If that is more than "
        "the parts list says, buy the parts for it.",
    ]


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
