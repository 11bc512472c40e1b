"""What is likely to go wrong with a plant whose file is valid, and what to do about it."""

from collections.abc import Iterator
from math import inf

from controller.oversight.oversight import OVERSEE_S
from controller.realtime.board_settings import board_settings, lacking_headroom
from controller.settings import OVERSPEED_PU, OVERVOLTAGE_PU, UNDERSPEED_PU
from firmware_bridge.address import UNIT_100
from firmware_bridge.levels import EXPOSURE_S
from firmware_bridge.nameplate import microfarads, watts
from plant_file.battery_cautions import battery_cautions
from plant_file.feasibility import BALLAST_MARGIN
from plant_file.idle_keys import idle_keys
from plant_file.parallel import parallel_cautions
from plant_file.solar_cautions import solar_cautions
from plant_file.tables import PlantFile
from plant_file.water_cautions import water_cautions
from simulator.plant.loads import Load, triac_reactive
from simulator.plant.machines.ac_set import AcSet
from simulator.plant.machines.dc import DcGenerator
from simulator.plant.machines.induction import InductionGenerator, InductionSet
from simulator.plant.turbine import torque_pu

SPEEDS = [percent / 100 for percent in range(60, 161)]
# A fine stage of this share of the rated power, with four switched ones of half its size.
SMALL_FINE_PU = 0.4
LINE_VOLTAGES = ((200, 212), (360, 490), (560, 720))
CAPACITOR_TOLERANCE, MEAN_LAG = 0.12, 0.7
MOST_BALLAST_PER_VA, MOST_DROP = 2, 0.1


def cautions(file: PlantFile) -> list[str]:
    found = [*_nameplate(file), *_capacitors(file), *_speed_for_voltage(file), *idle_keys(file)]
    found += [*_slow_trips(file), *battery_cautions(file), *water_cautions(file)]
    found += [
        *_ballast(file),
        *_lines(file),
        *solar_cautions(file),
        *parallel_cautions(file.design),
    ]
    if problem := lacking_headroom(file.design):
        found.append(problem)
    if file.board.modbus_unit == 100:
        found.append(UNIT_100)
    return found


def _nameplate(file: PlantFile) -> Iterator[str]:
    rating, generator = file.rating, file.generator
    if rating.phases == 3 and any(low <= rating.voltage_v <= high for low, high in LINE_VOLTAGES):
        yield (
            f"rating.voltage_v is from phase to neutral, and {rating.voltage_v:g} V looks like the "
            "voltage between two phases. If it is, write line_voltage_v in its place"
        )
    if file.inertia_estimated:
        yield (
            f"with no inertia given, H is taken as {rating.inertia_s:g} s, a bare rotor's by NEMA "
            "MG 1. A real set has more, and so moves less. `tailrace tune` measures it"
        )
    if isinstance(generator, DcGenerator) and generator.capacitor_f > 5 and not file.battery:
        yield "if generator.capacitor_f stands for a battery, describe that under [battery]"


def _ballast(file: PlantFile) -> Iterator[str]:
    ballast, power_w = file.ballast, file.rating.power_w
    firm_w = ballast.total_w - sum(stage.power_w for stage in ballast.stages if stage.thermostat)
    if firm_w < min(power_w, ballast.total_w):
        yield (
            f"only {watts(firm_w)} of the ballast is firm, and the turbine gives {watts(power_w)}. "
            "When the thermostats open under a light load, the plant trips. Add "
            f"{watts(BALLAST_MARGIN * power_w - firm_w)} of heaters with no thermostat"
        )
    if ballast.total_w > MOST_BALLAST_PER_VA * (size := getattr(file.generator, "rating_va", inf)):
        yield (
            f"the ballast of {watts(ballast.total_w)} is far more than a generator of {size:g} VA "
            "can carry, and all of it is on at a start. The set may never reach its speed. Limit "
            "the flow, and fit a ballast of 1.2 to 1.5 times rating.power_w"
        )


def far_ends_v(file: PlantFile) -> dict[str, float]:
    """Of each circuit with a line, while resistors at its end take its share of the power."""
    rating, whole = file.rating, sum(circuit.share for circuit in file.circuits)
    wires, found = (1 if rating.phases == 3 else 2), {}  # A balanced load leaves the neutral idle.
    for number, circuit in enumerate(file.circuits, 1):
        if circuit.line_ohm:
            load_ohm = rating.phases * rating.voltage_v**2 * whole / circuit.share / rating.power_w
            share = load_ohm / (load_ohm + wires * circuit.line_ohm)
            found[f"{number} {circuit.name}".strip()] = round(share * rating.voltage_v, 1)
    return found


def _lines(file: PlantFile) -> Iterator[str]:
    for name, volts in far_ends_v(file).items():
        if volts < (1 - MOST_DROP) * file.rating.voltage_v:
            yield (
                f"the far end of circuit {name} gets only {volts:.0f} V at full load. Use a "
                "thicker line, or move some consumers to another circuit"
            )


def _slow_trips(file: PlantFile) -> Iterator[str]:
    """Past the board's usual levels, only the host's delay and the contactors protect consumers."""
    board, guard = board_settings(file.design), file.protection
    for name, widened in (
        ("over_frequency", board.overspeed_pu > OVERSPEED_PU),
        ("under_frequency", board.underspeed_pu < UNDERSPEED_PU),
        ("over_voltage", board.overvoltage_pu > OVERVOLTAGE_PU),
    ):
        total_s = getattr(guard, name).delay_s + OVERSEE_S + file.design.contactor_s
        if widened and total_s > EXPOSURE_S:
            yield (
                f"protection.{name} and contactors of {file.shedding.contactor_ms:g} ms take "
                f"{total_s:.2f} s to cut the consumers off, and appliances bear {EXPOSURE_S:g} s. "
                "Shorten its delay_s, or fit faster contactors and set shedding.contactor_ms"
            )


def right_capacitor_f(file: PlantFile) -> float | None:
    """For the rated frequency with resistive consumers, and the triac's usual lag."""
    machine = file.model.build()
    assert isinstance(machine, InductionSet)
    fine_pu = file.ballast.fine_w / file.rating.power_w
    return machine.capacitor_for(Load(1, fine_pu * triac_reactive(0.5) * MEAN_LAG))


def _capacitors(file: PlantFile) -> Iterator[str]:
    if not isinstance(file.generator, InductionGenerator):
        return
    fitted, right = file.generator.capacitor_f, right_capacitor_f(file)
    if not right:
        yield "no capacitor excites this motor under its load and its triac. Use a larger motor"
        return
    size = microfarads(right)
    if not fitted:
        yield f"generator.capacitor_f is not given. Fit {size}, and write that down"
    elif abs(fitted / right - 1) > CAPACITOR_TOLERANCE:
        machine = file.model.build()
        assert isinstance(machine, InductionSet) and file.rating.frequency_hz
        speed, outcome = machine.frequency_at(1, Load(1)), "cannot give its voltage"
        if speed:
            outcome = f"runs at {speed * file.rating.frequency_hz:.0f} Hz"
        yield f"with {microfarads(fitted)}, it {outcome} under full load. Fit {size}"


def _speed_for_voltage(file: PlantFile) -> Iterator[str]:
    """With no AVR, only speed can make up the voltage that a triac's lagging current costs."""
    rating, design = file.rating, file.design
    machine = file.model.build()
    if not (design.regulates_voltage and isinstance(machine, AcSet)):
        return
    voltage = design.voltage_setpoint_v / rating.voltage_v

    def rise_pct(fine_pu: float) -> float:
        for speed in SPEEDS:
            power = speed * torque_pu(file.turbine, 1, speed) / voltage**2
            lagging = fine_pu * triac_reactive(min(power / fine_pu, 0.5)) if fine_pu else 0.0
            if not machine.lacks_excitation(speed, voltage, Load(power, lagging)):
                return 100 * (speed - 1)
        return inf

    warn_pct = file.protection.over_frequency.warn
    rise = rise_pct(file.ballast.fine_w / rating.power_w)
    if rise <= warn_pct:
        return
    amount = f"up to {rise:.0f}" if rise < inf else f"over {100 * SPEEDS[-1] - 100:.0f}"
    problem = f"to hold {design.voltage_setpoint_v:g} V, the set must run {amount} % fast"
    if rise_pct(0) > warn_pct:
        yield f"{problem}. Lower setpoints.voltage_v, or check the generator's values"
        return
    problem += f", because its fine stage of {watts(file.ballast.fine_w)} draws lagging current"
    remedy = 'Fit an AVR, and set control.regulate to "frequency"'
    if (smaller := rise_pct(SMALL_FINE_PU)) <= warn_pct:
        remedy = (
            f"A fine stage of {watts(SMALL_FINE_PU * rating.power_w)} with four switched ones of "
            f"{watts(SMALL_FINE_PU / 2 * rating.power_w)} needs only {max(smaller, 0):.0f} %"
        )
    yield f"{problem}. No gain cures that. {remedy}"
