"""Files that are valid, and that would serve their owner badly."""

import json

import pytest
from pydantic import ValidationError

from plant_file.cautions import cautions, far_ends_v
from tests.processes import tailrace
from tests.support import plant


def warned(file):
    return " ".join(cautions(file))


def test_thermostats_do_not_count_as_firm_ballast():
    def boilers(count):
        stages = [{"power_w": 5000, "thermostat": n < count} for n in range(4)]
        return warned(plant(ballast={"fine_w": 10_000, "stages": stages}))

    assert not boilers(1) and "only 20 kW of the ballast is firm" in boilers(2)


def test_a_ballast_that_stalls_its_generator_is_named():
    ballast = {"fine_w": 30_000, "stages": [{"power_w": 15_000}] * 4}
    assert "may never reach its speed" in warned(plant(ballast=ballast))


@pytest.mark.parametrize(
    "levels",
    [{"disconnect_v": 11.5}, {"disconnect_v": 23, "reconnect_v": 25.2}, {"float_v": 57}],
)
def test_each_of_a_batterys_levels_is_checked_against_its_cells(levels):
    text = warned(plant("battery", battery=levels))
    assert all(
        f"battery.{key} is {volts:g} V, which suits" in text for key, volts in levels.items()
    )


def test_levels_of_another_chemistry_name_the_key_that_the_file_has():
    with pytest.raises(
        ValidationError, match=r"battery\.absorption_v is .*remove battery\.absorption_v"
    ):
        plant("battery", battery={"absorption_v": 53})


def test_a_line_gives_the_voltage_at_its_far_end():
    """2 kW at 230 V is 26.45 Ω, behind two wires. 12 kW on three phases is 13.2 Ω, behind one."""
    single = plant("pico", circuits=[{"name": "School", "line_ohm": 2}])
    assert far_ends_v(single) == {"1 School": pytest.approx(230 * 26.45 / 30.45, abs=0.06)}
    assert "circuit 1 School gets only 200 V" in warned(single)
    three = plant(circuits=[{}, {"line_ohm": 0.5}])
    assert far_ends_v(three) == {"2": pytest.approx(230 * 13.225 / 13.725, abs=0.06)}
    assert not warned(three)


def test_check_opens_with_ten_lines_and_keeps_the_rest_behind_a_flag():
    short, whole = (tailrace("check", "pico", *flags).stdout for flags in ((), ("--all",)))
    assert len([line for line in short.splitlines() if line.strip()]) <= 10
    assert "Taken for [board]" in whole and "Taken for" not in short and "--all" in short
    assert "board.lease_ms" in json.loads(tailrace("check", "pico", "--json").stdout)["assumed"]


def test_a_bank_of_no_stated_type_is_not_told_to_drop_its_level():
    """It would then be charged as lead-acid, which is too high for 15 lithium cells."""
    with pytest.raises(ValidationError, match=r"Which type is it[^.]*\.type[^.]*\.cells \["):
        plant("battery", battery={"absorption_v": 52.4, "type": None})
