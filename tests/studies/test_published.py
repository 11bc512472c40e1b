"""Every published value, to its digits, and the page that shows the worst."""

from fractions import Fraction
from math import pi, sqrt
from pathlib import Path

import pytest

from studies import aggregate
from tests.studies import published
from tests.studies.published import DC_BENCH, cells, digits, groups

VALUES = {value.name: value for group in groups().values() for value in group}
# These are given with a last digit that exact arithmetic does not bear out. Each has a test below.
LAST_DIGIT_OFF = {
    "380 W at 60 Hz, V",
    "Area 2 apart: cost",
    "Together: cost",
    "Each area's saving",
    "Mode 4, Hz",
}


@pytest.mark.parametrize("name", VALUES)
def test_a_value_comes_out_to_its_digits(name):
    value = VALUES[name]
    last_digit = 10 ** -digits(value.expected)
    allowed = last_digit if name in LAST_DIGIT_OFF else last_digit / 2
    assert value.computed == pytest.approx(float(value.expected), abs=allowed)


def test_the_voltage_is_the_root_of_its_quadratic():
    middle = 224**2 - 2 * 380 * 0.255
    exact = sqrt((middle + sqrt(middle**2 - 4 * 380**2 * (0.255**2 + 0.5**2))) / 2)
    assert VALUES["380 W at 60 Hz, V"].computed == pytest.approx(exact, abs=1e-8)


def test_the_costs_are_those_of_exact_arithmetic():
    def cost(demand, *units):
        units = [tuple(map(Fraction, unit.split())) for unit in units]
        price = (demand + sum(b / 2 / c for _, _, b, c in units)) / sum(
            1 / (2 * f * c) for f, _, _, c in units
        )
        powers = [(price / f - b) / 2 / c for f, _, b, c in units]
        return sum(
            f * (a + b * p + c * p * p) for (f, a, b, c), p in zip(units, powers, strict=True)
        )

    first = ("2 561 7.92 0.001562", "2 310 7.85 0.00194", "2 78 7.97 0.00482")
    large, pair = "1.9 500 7.06 0.00139", ["1.9 295 7.46 0.00184"] * 2
    apart, together = cost(1100, large, *pair), cost(590, large) + cost(1210, *first, *pair)
    saving = (cost(700, *first) + apart - together) / 2
    names = ("Area 2 apart: cost", "Together: cost", "Each area's saving")
    assert [VALUES[name].computed for name in names] == pytest.approx([apart, together, saving])


def test_the_fourth_torsional_mode_is_as_given_with_377_radians_a_second():
    assert round(VALUES["Mode 4, Hz"].computed * sqrt(377 / (120 * pi)), 2) == 32.29


def test_two_hydro_areas_are_unstable():
    found = published.two_hydro_areas()
    assert not found["stable"] and "UNSTABLE" in found["answer"] and found["frequency_hz"] is None


@pytest.mark.parametrize("row", DC_BENCH)
def test_the_dc_bench(row):
    lamps, pulse_us, main_a, _, rms_a, main_w, printed_w = row
    _, computed_rms_a, point = published.dc_bench(lamps, pulse_us)
    assert computed_rms_a == pytest.approx(rms_a, rel=0.01)
    assert 1.6 * sqrt(pulse_us / 380) == pytest.approx(rms_a, rel=0.01)
    assert 193 * computed_rms_a == pytest.approx(printed_w, abs=1)
    assert 193 * main_a == pytest.approx(main_w, abs=0.5)
    assert point["power_w"] / 193 == pytest.approx(main_a, abs=0.005)
    # Dim lamps conduct more than a fixed resistor, which therefore needs longer pulses.
    assert point["pulse_us"] >= pulse_us and (point["duty"] == 1) == (lamps == 0)


@pytest.mark.parametrize("title", groups())
def test_the_validation_page_shows_the_worst_disagreement(title):
    def disagreement(value):
        given = float(value.published or value.recomputed)
        return abs(value.computed - given) / max(abs(value.computed), abs(given), 1e-4)

    name, printed, recomputed, computed, _ = cells(max(groups()[title], key=disagreement))
    page = (Path(__file__).parents[2] / "docs/developer/validation.md").read_text(encoding="utf-8")
    assert f"| {name} | {printed or recomputed} | {computed} |" in page


def test_a_lasting_offset_is_explained():
    assert "no secondary control in 'Steam'" in published.one_area_without_control()["answer"]
    assert "droop" in published.tied(published.area("1", 0.1, published.STEAM))["answer"]


def test_the_default_bias_is_a_gas_turbines_whole_stiffness():
    """With that bias, a step elsewhere leaves an area's control error at zero in the end."""
    gas = published.area("Gas", 0, {"model": "gas", "fuel_feedback": 0.5})
    free = published.tied(published.area("Steam", 0.1, published.STEAM), gas)
    gas["secondary"] = {"mode": "tie-line-bias", "gain_per_s": 0.2}
    held = published.tied(published.area("Steam", 0.1, published.STEAM), gas)
    assert held["frequency_hz"] == pytest.approx(free["frequency_hz"], abs=1e-9)


def test_a_mixed_group_is_fitted_as_the_chosen_kind():
    kinds = (published.REHEAT, {"model": "gas"}, {"model": "hydro", "governor": "blocked"})
    units = [kind | {"name": str(i), "rating": 1} for i, kind in enumerate(kinds)]
    found = aggregate.study(aggregate.AggregateFile(model="steam", units=units)).data
    assert found["fit"]["droop_pct"] == pytest.approx(300 / (20 + 20 * 1.001))
    assert found["model"] == "steam" and found["fit"]["error"] < found["start"]["error"]
