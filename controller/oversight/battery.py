"""What a battery's temperature sensor shows. A plant with none runs none of this."""

from controller.law.charging import Charger
from controller.oversight.alarms import Alarm
from firmware_bridge.battery import Battery

SILENT_S = 15.0


def battery_alarms(battery: Battery, charger: Charger) -> list[Alarm]:
    found = []
    if charger.too_cold:
        least_c = battery.chemistry.least_charging_c
        found.append(
            Alarm("battery_cold", f"the battery is under {least_c:g} °C, so it is not charged")
        )
    if charger.unfelt_s > SILENT_S:
        found.append(Alarm("battery_sensor", "no temperature comes from the battery's sensor"))
    return found
