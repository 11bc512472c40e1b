"""LiFePO4 banks, and a battery's temperature."""

import pytest

from plant_file.assumptions import battery_levels
from plant_file.cautions import cautions
from tests.lithium import bank
from tests.support import Rig, plant, run, scenario, span, within

OPENS = {"at_s": 1, "faults": {"battery_disconnected": True}}


@pytest.mark.parametrize("cells", [4, 8, 15, 16])
def test_a_bank_charges_and_floats_at_its_levels(cells):
    file = bank(cells, 50 * cells, capacity_ah=30, absorption_s=60)
    verdict, trace = run(file, scenario(95, charge_pct=94, load_pct=0))
    assert trace[100].duty == 0 and trace[100].voltage_v < 3.495 * cells
    assert span(trace, "voltage_v")[1] == pytest.approx(3.5 * cells, rel=0.005)
    assert within(trace[-100:], 3.375 * cells, 0.01 * cells, "voltage_v")
    assert verdict.passed and cautions(file) == []


@pytest.mark.parametrize("host", ["on", "off"])
@pytest.mark.parametrize("cells", [4, 8, 15, 16])
@pytest.mark.parametrize("generator", [{}, {"emf_pu": 4, "la_s": 0.01}])
def test_the_bus_holds_when_the_bms_opens_at_the_full_current(cells, host, generator):
    script = scenario(3, {"at_s": 0, "host": host}, OPENS, charge_pct=98.5, load_pct=0)
    verdict, trace = run(bank(cells, 50 * cells, **generator), script)
    assert trace[50].duty == 0 and 1 < verdict.voltage.rise_pct < 6 and verdict.passed


def test_it_holds_on_the_firmware_too(firmware):
    verdict, _ = run(bank(15), scenario(3, OPENS, charge_pct=98.5, load_pct=0), firmware=firmware)
    assert 1 < verdict.voltage.rise_pct < 6 and verdict.passed


def test_a_flat_bank_loses_its_consumers_before_its_bms_opens():
    script = scenario(25, {"at_s": 1, "load_pct": 300}, charge_pct=5, load_pct=10)
    verdict, trace = run(bank(16, capacity_ah=30), script)
    assert verdict.sheds and not verdict.trips and span(trace, "voltage_v")[0] > 16 * 2.7


def gained(rig, duration_s):
    """By the battery, as a share of the turbine's power."""
    before = rig.plant.set.charge
    rig.run(duration_s)
    return (rig.plant.set.charge - before) * 150 * 56 * 3600 / duration_s / 800


def test_a_cold_bank_is_not_charged_until_it_has_warmed():
    rig = Rig(bank(16, temperature_sensor=True), 20)
    rig.plant.set.fill(0.6)
    for celsius, charges in ((10, True), (4, False), (6, False), (8, True)):
        rig.fault(battery_c=celsius)
        rig.run(8)
        share = gained(rig, 4)
        assert share > 0.7 if charges else -0.15 < share < 0
        assert list(rig.alarms()) == ["battery_cold"] * (not charges) and rig.trace[-1].circuits


@pytest.mark.parametrize(("celsius", "volts"), [(5, 59.52), (25, 57.6), (40, 56.16)])
def test_a_lead_acid_banks_levels_move_by_4_mv_a_cell_for_each_kelvin(celsius, volts):
    rig = Rig(plant("battery", battery={"temperature_sensor": True, "capacity_ah": 50}), 20)
    rig.fault(battery_c=celsius)
    assert within(rig.run(20)[-100:], volts, 0.2, "voltage_v") and rig.alarms() == {}


def test_a_missing_sensor_is_said():
    assert "no temperature sensor" in battery_levels(bank(16))
    rig = Rig(plant("battery", battery={"temperature_sensor": True}, board={"arduino": "uno"}))
    assert within(rig.run(16), 57.6, 0.3, "voltage_v") and list(rig.alarms()) == ["battery_sensor"]


def test_too_small_a_capacitor_is_named():
    lithium = {"type": "lifepo4", "cells": 16, "disconnect_v": None}
    assert "capacitor_f = 0.57" in cautions(plant("battery", battery=lithium))[0]


@pytest.mark.parametrize(
    ("battery", "words"),
    [
        ({"type": "lifepo4"}, "needs cells"),
        ({"type": "lifepo4", "nominal_v": None}, "needs cells"),
        ({"type": "lifepo4", "cells": 8}, "make 25.6 V"),
        ({"type": "lifepo4", "cells": 15, "absorption_v": 56.4}, "absorbs at 51 to 54 V"),
        ({"nominal_v": 51.2}, "If this is LiFePO4"),
        ({"type": "lithium"}, "which lithium"),
        ({"type": "NMC"}, "does not charge NMC"),
        ({"type": "Li-ion"}, "other lithium-ion"),
        ({"type": "LTO"}, "lithium titanate"),
        ({"type": "NiFe"}, "nickel"),
        ({"type": "sodium-ion"}, "sodium"),
    ],
)
def test_a_doubtful_bank_is_refused(battery, words):
    with pytest.raises(ValueError, match=words):
        plant("battery", battery=battery)
