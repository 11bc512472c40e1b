"""Subsynchronous resonance, against the published eigenvalues."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

from studies.resonance.design import designed
from studies.resonance.study import study
from studies.resonance.system import System
from tailrace.files.study import examples
from tests.processes import tailrace
from tests.studies.resonance_values import LOAD_PU, eigenvalues, example, others, poles


def test_every_eigenvalue_is_within_its_tolerance():
    def is_off(pole):
        error = pole.computed - pole.expected
        return abs(error.real) > max(0.002, 0.01 * abs(pole.expected.real)) or abs(error.imag) > 0.1

    assert list(filter(is_off, poles())) == []


def test_the_designs_the_sweep_and_the_step_are_too():
    assert [row for row in others() if abs(row[1] - float(row[3])) > row[4]] == []


def test_the_validation_page_shows_the_worst_eigenvalue():
    given = [pole for pole in poles() if pole.published]
    worst = max(given, key=lambda pole: abs(pole.computed / complex(pole.published) - 1))
    _, printed, _, computed = worst.cells
    page = (Path(__file__).parents[2] / "docs/developer/validation.md").read_text(encoding="utf-8")
    assert f"| {printed} | {computed} |" in page


@pytest.mark.parametrize("name", examples("resonance"))
def test_each_example_starts_at_rest(name):
    system = System(designed(example(name.removeprefix("series-")))[0])
    rates, _ = system.rates(system.start[:, None], np.zeros(1), np.zeros((len(system.units), 1)))
    assert abs(rates).max() < 1e-5


def test_the_linear_step_is_the_recomputed_one():
    a, by_torque, _, (power,) = System(example("first")).linear()
    state = np.linalg.solve(a, (expm(a) - np.eye(20)) @ by_torque * 0.01)
    assert power @ state == pytest.approx(0.01132, rel=0.002)


@pytest.mark.parametrize("load_pu", [0, LOAD_PU])
def test_modal_control_is_stable_over_the_whole_range(load_pu):
    for xc_pu in np.linspace(0.005, 0.5, 100):
        assert eigenvalues(example("modal", {"xc_pu": xc_pu, "load_pu": load_pu})).real.max() < 0


@pytest.mark.parametrize("kind", ["speed", "notched", "power", "accelerating"])
def test_either_design_damps_the_swing(kind):
    placed = eigenvalues(designed(example("design", stabiliser={"kind": kind}))[0])
    assert abs(placed - (-1.712 + 11.29j)).min() < 1e-3
    file = designed(example("design", stabiliser={"kind": kind, "design": "residue"}))[0]
    slow = [value for value in eigenvalues(file) if 1.5 < value.imag < 50]
    assert max(value.real / abs(value) for value in slow) < -0.1


def test_the_answer_names_the_unstable_mode_and_what_to_avoid():
    answer = study(example("first", {"xc_pu": 0.473})).answer
    assert "UNSTABLE: shaft 1 at 15" in answer and "Avoid" in answer


def test_the_options_override_the_file():
    done = tailrace("study", "resonance", "series-first", "--xc", 0.2, "--power", 0.5, "--json")
    found = [complex(*pair) for pair in json.loads(done.stdout)["eigenvalues"]]
    expected = eigenvalues(example("first", {"xc_pu": 0.2}, power_pu=0.5))
    assert found == pytest.approx(np.sort_complex(expected).tolist())
    refused = tailrace("study", "resonance", "series-first", "--xc", 0, "--power", 1.5)
    assert refused.returncode == 2 and "cannot carry" in refused.stderr


def test_an_operating_point_that_the_machine_cannot_carry_is_marked():
    """With no reactance left, 0.9 pu goes through 0.3 pu of resistance between equal voltages.
    Then cos δ = 1 − 0.9 × 0.3, and the current is 2·sin(δ/2) / 0.3."""
    found = study(example("first", {"r_pu": 0.3, "xc_pu": 0.7}, power_pu=0.9))
    assert found.data["machines"][0]["current_pu"] == pytest.approx((2 * 0.27) ** 0.5 / 0.3)
    assert "OVERLOADED" in found.answer and found.data["unfit"][-1]["to_pct"] == pytest.approx(100)


def test_a_shaft_with_no_damping_is_not_blamed_on_the_capacitor():
    masses = [
        {"name": "Runner", "inertia_s": 0.12, "spring_pu": 14, "torque_share": 1},
        {"name": "Generator", "inertia_s": 1.2, "generator": True},
    ]
    salient = {"x_pu": 0.7, "subtransient_pu": 0.24, "subtransient_s": 0.05}
    answer = study(example("first", {"xc_pu": 0, "r_pu": 0.25}, masses=masses, q=salient)).answer
    assert "gives the shaft no damping" in answer


def test_what_has_no_answer_gets_a_message():
    with pytest.raises(ValueError, match="too small to matter"):
        example("first", {"load_pu": 1e-12})
    with pytest.raises(ValueError, match="no signal"):
        example("design", stabiliser={"speeds": {"HP": 0}})
