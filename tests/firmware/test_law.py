"""The host's law and the firmware's get the same seeded readings, and must answer alike."""

import ctypes
from random import Random

import pytest

from controller.realtime.board_settings import board_settings
from firmware_bridge.messages import DUTY_STEPS
from firmware_bridge.registers import NO_FIELD
from simulator.plant.plant import Outputs
from simulator.plant.sensors import Reading
from tests.firmware.host_law import HostLaw
from tests.firmware.support import start
from tests.registers import as_stored
from tests.support import plant

pytestmark = pytest.mark.quick

UNEQUAL = {"fine_w": 9600, "stages": [{"power_w": w} for w in (7000, 2400, 1200, 9600)]}
PLANTS = {
    "village": plant(),
    "pico": plant("pico"),
    "dc-bench": plant("dc-bench"),
    "on voltage": plant("lab", control={"regulate": "voltage"}),
    "no feed-forward": plant("pico", control={"feed_forward": False}),
    "a flywheel and unequal stages": plant(rating={"inertia_s": 3}, ballast=UNEQUAL),
    "induction": plant("peltric"),
    "battery": plant("battery"),
    "one bank": plant(ballast={"fine_w": 28800, "stages": []}),
}


class COutputs(ctypes.Structure):
    _fields_ = (
        ("fine", ctypes.c_uint16),
        ("field", ctypes.c_uint16),
        ("stages", ctypes.c_uint8),
        ("circuits", ctypes.c_uint8),
        ("water_on", ctypes.c_bool),
    )


def readings(settings, random):
    """Stretches of steady running, of wild values, of a reversed sensor, and with no crossings."""
    for _ in range(80):
        wild, blind = random.random() < 0.3, random.random() < 0.15
        speed = random.uniform(0.5, 1.3) if wild else random.gauss(1, 0.005)
        voltage = random.uniform(0, 1.3) if wild or blind else random.gauss(1, 0.02)
        consumer, ripple = random.uniform(-0.2, 1.2), random.choice((0, 0, 0.1))
        for index in range(random.randrange(1, 60)):
            hertz = 0.0 if blind else settings.frequency_hz * random.gauss(speed, 3e-4)
            yield Reading(
                duration_s=0.5 / hertz if hertz else 0.01,
                frequency_hz=hertz,
                voltage_v=settings.voltage_v * abs(random.gauss(voltage, 0.002)),
                consumer_w=settings.power_w * random.gauss(consumer + ripple * (index % 2), 0.002),
                ballast_w=settings.power_w * random.random(),
            )


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", ["mega"])
def test_the_firmware_runs_the_hosts_law(native, name, seed):
    settings = as_stored(board_settings(PLANTS[name].design))
    start(native, settings)
    native.regulate.restype = ctypes.c_float
    law, random, other_stages = HostLaw(settings), Random(seed), []
    applied = Outputs(0.5, 0, law.field_duty, 0, True)
    for counter, reading in enumerate(readings(settings, random), 1):
        references = (1.002, 0.99)
        field = NO_FIELD if applied.field_duty is None else round(applied.field_duty * DUTY_STEPS)
        theirs = COutputs(round(applied.fine_duty * DUTY_STEPS), field, applied.stages, 0, True)
        values = (ctypes.c_float * 7)(*reading[:5], *references)
        demand = native.regulate(counter, values, ctypes.byref(theirs))
        law.update(counter, reading, applied, *references)
        duty, stages = law.split(law.demand_pu, applied.stages)

        assert demand == pytest.approx(law.demand_pu, abs=1e-3)
        assert law.ballast_pu(theirs.fine / DUTY_STEPS, theirs.stages) == pytest.approx(
            law.ballast_pu(duty, stages), abs=2e-3
        )
        field_duty = None if theirs.field == NO_FIELD else theirs.field / DUTY_STEPS
        assert field_duty == pytest.approx(law.field_duty, abs=2e-4)
        other_stages.append(theirs.stages != stages)
        applied = Outputs(duty, stages, field_duty, 0, True)
    # Rounding may put a demand on either side of a boundary.
    assert sum(other_stages) <= 2 and len(other_stages) > 2000
