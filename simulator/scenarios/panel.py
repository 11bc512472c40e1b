"""The knobs that the operator page offers on a simulated plant."""

from functools import partial
from typing import Any

from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.link import Link
from firmware_bridge.messages import Command
from simulator.boards.virtual.rig import SimLink, VirtualRig
from simulator.plant.faults import Faults
from simulator.plant.plant import Plant
from simulator.scenarios.described import Described
from simulator.scenarios.playback import start_motor
from simulator.scenarios.scenario import Motor, Start
from simulator.scenarios.setups import build_plant

FAULTS = {
    "none": Faults(),
    "stage_open": Faults(burnt_open=[1]),
    "stage_stuck": Faults(stuck_on=[1]),
    "fine_open": Faults(burnt_open=["fine"]),
    "consumer_sensor": Faults(consumer_sensor_pct=-100),
    "voltage_sensor": Faults(voltage_sensor_pct=0),
    "crossings_lost": Faults(detector="lost"),
    "frozen": Faults(frozen_samples=True),
    "heatsink": Faults(cooling_pct=0),
}
# The heatsink jumps to these, so that nobody has to wait for it.
HOT_C, COOL_C = 97.0, 45.0
# The time that a cloud's edge takes to pass.
CLOUD_S = 5.0


class Panel:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.settings: dict[str, Any] = {
            "load_pct": 100 * plant.consumers.demand_pu,
            "flow_pct": 100 * plant.flow_pu,
            "motor": False,
            "fault": "none",
        }
        self._basin = plant.course.basin if plant.course else None
        if self._basin:
            self.settings["stream_pct"] = 100 * self._basin.stream
        if plant.solar:
            self.settings["sun_pct"] = 100 * plant.solar.sun

    def change(self, changes: dict[str, Any]) -> None:
        before, self.settings = self.settings, self.settings | changes
        self._plant.at(0, partial(self._apply, before, self.settings))

    def _apply(self, before: dict[str, Any], now: dict[str, Any]) -> None:
        plant = self._plant
        plant.consumers.demand_pu, plant.flow_pu = now["load_pct"] / 100, now["flow_pct"] / 100
        if self._basin:
            self._basin.stream = now["stream_pct"] / 100
        if now.get("sun_pct") != before.get("sun_pct"):
            plant.shine(now["sun_pct"] / 100, CLOUD_S)
        if now["motor"] != before["motor"]:
            plant.consumers.motors = []
            if now["motor"]:
                start_motor(plant, Motor(power_pct=10))
        plant.faults = FAULTS[now["fault"]]
        if (now["fault"] == "heatsink") != (before["fault"] == "heatsink"):
            plant.heatsink_c = HOT_C if now["fault"] == "heatsink" else COOL_C


def demonstration(
    file: Described,
    settings: BoardSettings,
    stopped: bool = False,
    beside: Described | None = None,
    tripped: bool = False,
) -> tuple[Link, Panel]:
    """A simulated plant at half load that runs in real time, and its knobs."""
    cold = stopped or tripped
    plant = build_plant(file, Start(cold=cold))
    if beside:
        from simulator.scenarios.paired import with_a_neighbour  # A lone plant does without it.

        rig: VirtualRig = with_a_neighbour(file, plant, beside, cold)
    else:
        rig = VirtualRig(plant, settings, cold=cold)
    if cold:  # As a real board would have stored it.
        SimLink(rig).write(Command(counter=1, trip=True, stop=stopped))
        rig.run(0.1)
    return SimLink(rig, real_time=True), Panel(plant)
