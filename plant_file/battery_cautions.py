"""What is likely to go wrong with a plant's battery."""

from collections.abc import Iterator

from controller.kinds.battery import BatteryCharger
from firmware_bridge.nameplate import watts
from plant_file.tables import PlantFile
from simulator.plant.machines.dc import DcGenerator

# The bus's C·V²/P with which it stays within 6 % when a BMS opens at the full charging current.
BMS_BUS_S = 1.5


def least_capacitor_f(file: PlantFile) -> float:
    """Zero for a plant with no BMS. It has two digits."""
    has_bms = bool(file.battery and file.battery.chemistry.has_bms)
    return float(f"{has_bms * BMS_BUS_S * file.rating.power_w / file.rating.voltage_v**2:.2g}")


def battery_cautions(file: PlantFile) -> Iterator[str]:
    design = file.design
    if not isinstance(design, BatteryCharger):
        return
    yield from _hardware(file, design)
    absorption_v = design.voltage_setpoint_v
    if design.battery.type and not design.battery.stated_cells:
        yield "battery.type has no effect without nominal_v. Add that, and remove rating.voltage_v"
    if not design.battery.known_cells(absorption_v):
        yield (
            f"the battery would be charged to {absorption_v:g} V and drained to "
            f"{design.levels.disconnect_v:.3g} V, which suits no usual bank. rating.voltage_v is "
            "the absorption voltage, and not the nominal one. Remove it, write nominal_v and type "
            "under [battery], and give the heaters' power at the absorption voltage"
        )
        return
    kind, cells = design.battery.chemistry, design.cells
    ranges = {
        "float_v": kind.floating,
        "reconnect_v": kind.reconnect,
        "disconnect_v": kind.disconnect,
    }
    for key, (_, low, high) in ranges.items():
        volts = getattr(design.levels, key)
        if not low <= volts / cells <= high:
            yield (
                f"battery.{key} is {volts:g} V, which suits another bank. For {cells:g} cells, "
                f"keep it from {low * cells:.3g} to {high * cells:.3g} V, or remove it"
            )


def _hardware(file: PlantFile, design: BatteryCharger) -> Iterator[str]:
    assert isinstance(file.generator, DcGenerator)
    if file.generator.capacitor_f < (least_f := least_capacitor_f(file)):
        yield (
            "when the BMS opens, the bus may rise past what an inverter bears. Fit "
            f"{1000 * least_f:g} mF on the turbine's side of the BMS, and then write "
            f"generator.capacitor_f = {least_f:g}, as the gains follow from it"
        )
    if design.battery.temperature_sensor and file.board.arduino == "uno":
        yield "an Uno has no input for the battery's temperature. Use a Mega"
    if file.ballast.stages and file.board.stages_on_trip == "all":
        yield (
            "a trip or a stop switches every stage on, which drains the battery by up to "
            f"{watts(file.ballast.total_w - file.ballast.fine_w)}. Tie /OE of the stages' shift "
            'register to GND, and then set board.stages_on_trip = "commanded"'
        )
