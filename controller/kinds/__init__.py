"""One class for each kind of plant. Nothing else in the controller asks which kind it has."""

from controller.kinds.ac import AlternatingCurrent
from controller.kinds.alternator import Alternator
from controller.kinds.battery import BatteryCharger
from controller.kinds.dc import DirectCurrent
from controller.kinds.design import Design
from controller.kinds.induction import Induction
from controller.settings import Control
from firmware_bridge.battery import Battery
from firmware_bridge.nameplate import GeneratorKind


def kind_of(generator: GeneratorKind, control: Control, battery: Battery | None) -> type[Design]:
    match generator:
        case "dc":
            return BatteryCharger if battery else DirectCurrent
        case "induction":
            return Induction
        case "alternator":
            return AlternatingCurrent if control.regulate == "voltage" else Alternator
