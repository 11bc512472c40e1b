"""A plant file in a nameplate's terms."""

from math import pi

import pytest

from plant_file.cautions import cautions
from tailrace import InputError, load_plant
from tailrace.files.toml import presets
from tests.support import plant

NAMEPLATE = """
[rating]
power_w = 6000
line_voltage_v = 400
frequency_hz = 50
phases = 3
rpm = 1500
inertia_kg_m2 = 0.25
[generator]
model = "Two-Axis"
rating_va = 8000
[avr]
kind = "ALTERNATOR"
[ballast]
fine_ohm = 32
stages = [{ resistance_ohm = 64 }]
"""


@pytest.fixture
def load(tmp_path):
    def loaded(old="", new=""):
        (tmp_path / "site.toml").write_text(NAMEPLATE.replace(old, new))
        return load_plant(tmp_path / "site.toml")

    return loaded


def test_its_keys_become_the_usual_ones(load):
    file = load()
    assert file.rating.voltage_v == 230.9 and cautions(file) == []
    assert file.rating.inertia_s == pytest.approx(0.25 * (50 * pi) ** 2 / 2 / 6000, rel=1e-3)
    assert [file.ballast.fine_w, file.ballast.total_w] == pytest.approx([5000, 7500], rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("power_w", "power_kw", "power_w, in another unit"),
        ("rating_va", "rating_kva", "rating_va, in another unit"),
        ("line_voltage_v", "line_voltag_v", "Did you mean 'line_voltage_v'"),
        ("rpm = 1500", "", "Add rating.rpm"),
        ("phases", "voltage_v = 230\nphases", "Remove one"),
        ("fine_ohm = 32", "fine_ohm = 0", "above 0"),
        ("= 64", "= 32", "Two equal elements"),
    ],
)
def test_a_slip_is_named(load, old, new, words):
    with pytest.raises(InputError, match=words):
        load(old, new)


def test_a_line_voltage_an_estimate_and_an_idle_key_are_warned_of(load):
    assert "line_voltage_v" in cautions(plant(rating={"voltage_v": 400}))[0]
    assert "tailrace tune" in cautions(load("inertia_kg_m2 = 0.25"))[0]
    assert "no effect" in cautions(plant(ballast={"chopper_period_us": 500}))[0]
    assert [cautions(plant(name)) for name in presets("plant")] == [[]] * 8


def test_the_estimate_is_nemas_rule(load):
    """10 hp on four poles gives 0.08 × 10^1.25 lb·ft²."""
    file = load("inertia_kg_m2 = 0.25", "").model_dump()
    file["rating"] |= {"power_w": 7457, "inertia_s": None}
    file["ballast"]["fine_w"] = 6000
    inertia_kg_m2 = type(load()).model_validate(file).rating.inertia_s * 2 * 7457 / (50 * pi) ** 2
    assert inertia_kg_m2 == pytest.approx(1.4226 * 0.04214, rel=0.01)
