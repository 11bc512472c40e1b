"""Water hammer, against a table computed by characteristics, and against closed forms."""

import json

import pytest

from plant_file.cautions import cautions
from studies.surge import study
from tailrace import simulate
from tests.processes import tailrace
from tests.support import plant, scenario

# 400 m of 250 mm bore, with 70 l/s under 60 m. By the closure's time, and the wave's speed.
PEAKS_M = {
    (0.5, 1000): 205.36,
    (2, 1000): 100.20,
    (5, 1000): 72.88,
    (10, 1000): 66.10,
    (0.5, 300): 103.61,
    (2, 300): 103.61,
    (5, 300): 80.10,
    (10, 300): 69.25,
}


def piped(closure_s, wave_m_s=1000, pipe=None, **turbine):
    own = {"head_m": 60, "flow_l_s": 70, "water_time_s": 0, "valve_time_s": closure_s}
    penstock = {"length_m": 400, "bore_mm": 250, "wave_speed_m_s": wave_m_s} | (pipe or {})
    return plant(turbine=own | turbine, penstock=penstock)


@pytest.mark.parametrize("case", PEAKS_M)
def test_the_study_and_the_simulator_meet_the_table(case):
    file, rise_m = piped(*case), PEAKS_M[case] - 60
    assert study(file.water).data["peak_head_m"] - 60 == pytest.approx(rise_m, rel=0.005)
    script = scenario(case[0] + 3, {"at_s": 0, "flow_pct": 0}, load_pct=0)
    assert simulate(file, script).water.peak_head_m - 60 == pytest.approx(rise_m, rel=0.02)


def test_the_worst_closure_starts_part_open_and_is_michauds():
    found = study(piped(5, pipe={"rating_m": 83.26}).water).data
    assert found["worst_head_m"] == pytest.approx(83.26, abs=0.2)
    assert found["worst_opening_pct"] == 16 and found["shortest_stroke_s"] == pytest.approx(
        5, rel=0.02
    )


def test_a_column_that_parts_is_warned_of():
    found = study(piped(0.5).water)
    assert not found.passed and "boils" in found.warnings[-1] and found.data["lowest_head_m"] == -10


def test_a_deflector_makes_no_surge_and_a_slow_francis_makes_one_by_overspeed():
    trip = scenario(6, {"at_s": 0, "faults": {"detector": "lost"}})
    assert simulate(piped(0.5, shut_off="deflector"), trip).water.peak_head_m < 60.01
    unloaded = scenario(2, load_pct=0)
    heads = [
        simulate(piped(5, type=name), unloaded, controller=False).water.peak_head_m
        for name in ("pelton", "francis")
    ]
    assert heads[0] < 60.01 and heads[1] > 62


def test_check_warns_of_a_quick_valve_unless_it_is_a_deflector():
    quick = {"water_time_s": 0.4, "valve_time_s": 0.5}
    (warning,) = cautions(plant(turbine=quick))
    assert "surge of 160%" in warning and "4 s or more" in warning
    assert cautions(plant(turbine=quick | {"shut_off": "deflector"})) == []


def test_the_command_plots_and_asks_for_a_pipe(tmp_path):
    done = tailrace(
        "study", "surge", "--plant", "crossflow", "--json", "--plot", tmp_path / "a.png"
    )
    assert 33 < json.loads(done.stdout)["peak_head_m"] < 40 and (tmp_path / "a.png").exists()
    refused = tailrace("study", "surge", "--plant", "village")
    assert refused.returncode == 2 and "[penstock]" in refused.stderr


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"turbine": {"type": "Crossflow", "shut_off": "deflector"}}, "has no deflector"),
        ({"flow_valve": {"stroke_s": 30}}, "Add .forebay."),
        ({"forebay": {"area_m2": 4, "level_m": 1, "minimum_m": 0.3}}, "needs turbine.flow_l_s"),
        ({"forebay": {"area_m2": 4, "level_m": 0.3, "minimum_m": 1}}, "over minimum_m"),
    ],
)
def test_water_that_cannot_be_is_refused(tables, words):
    with pytest.raises(ValueError, match=words):
        plant(**tables)
