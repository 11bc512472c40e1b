"""What is likely to go wrong with a solar inverter on a plant's lines."""

from collections.abc import Iterator

from firmware_bridge.nameplate import watts
from plant_file.tables import PlantFile


def solar_cautions(file: PlantFile) -> Iterator[str]:
    if not (solar := file.inverter):
        return
    power_w, total_w = file.rating.power_w, file.ballast.total_w
    if total_w < round(solar.least_ballast * power_w):
        yield (
            f"the solar inverter gives up only {solar.profile.curtailable:.0%} of its power before "
            f"it trips, so in full sun it may trip under a light load. Fit "
            f"{watts(round(solar.least_ballast * power_w, -1))} of ballast"
        )
    if (over_hz := (file.design.frequency_setpoint_hz or 0) - solar.rated_hz) >= min(
        solar.profile.start_hz, solar.profile.return_hz[1]
    ):
        yield (
            f"the frequency's setpoint is {over_hz:.2g} Hz high, where the solar inverter curtails "
            "or stays off. Remove setpoints.frequency_hz"
        )
    if file.control.droop_pct:
        yield "control.droop_pct makes the solar inverter curtail too soon. Set it to 0"
    if file.board.arduino == "uno":
        yield "an Uno's reflex ignores an export, and alone it holds no inverter back. Use a Mega"
