"""`tailrace init --ask`"""

import json
import subprocess

import pytest

from plant_file.cautions import cautions
from plant_file.tables import PlantFile
from studies.linear.stability import margins
from tailrace import InputError
from tailrace.commands.from_answers import from_answers
from tailrace.commands.interview import Interview
from tailrace.files.scenario import fitting_presets
from tests.owners import answers, drafted_from, typed, written
from tests.processes import TAILRACE, tailrace
from tests.support import run


@pytest.mark.parametrize(
    "answers",
    [
        "alternator|3|380 V|60|three|3 kVA|1800|40|12|y|2",
        "a|1|||5|3000|30|20|no|",
        "motor|1|230|50|3,2|1500|28|8,4|",
        "b|24|200|20|4|",
    ],
)
def test_ten_answers_lead_to_a_plant_that_passes(tmp_path, answers):
    command = [TAILRACE, "init", tmp_path / "site.toml", "--ask"]
    text = answers.replace("|", "\n") + "\n"
    assert subprocess.run(command, input=text, text=True, capture_output=True).returncode == 0
    found = json.loads(tailrace("check", tmp_path / "site.toml", "--json").stdout)
    assert all(each["passed"] for each in found["expected"].values())


def test_answers_that_end_early_write_nothing(tmp_path):
    command = [TAILRACE, "init", tmp_path / "site.toml", "--ask"]
    done = subprocess.run(command, input="a\n3\n", text=True, capture_output=True)
    assert done.returncode == 2 and not list(tmp_path.iterdir())


def known(text):
    return typed(text.split("|"), Interview().known)


def test_answers_are_read_as_people_give_them():
    found, _ = known(
        "a motor with capacitors|three phase|400/230|50 Hz|4 kW|1,500|100 ft|300 l/min|2"
    )
    assert (found.kind, found.voltage_v, found.rating_va, found.rpm) == ("motor", 400, 5800, 1500)
    assert found.water_w == pytest.approx(0.55 * 9.81 * 30.48 * 5)
    assert known("alternator|1|400/230|50|?|?|5 kW|don't know|1")[0].voltage_v == 230


def test_a_number_with_two_readings_is_asked_again():
    found, said = known("battery|48|1,200|1200|2 kW|1|gel")
    assert "may be 1.2 or 1200" in said and (found.capacity_ah, found.water_w) == (1200, 2000)


@pytest.mark.parametrize(
    ("rotor", "model", "avr"),
    [
        ("permanent magnets", "simple", None),
        ("?", "simple", None),
        ("brushes", "two-axis", "tailrace"),
    ],
)
def test_only_a_known_winding_gets_a_field_drive(rotor, model, avr):
    tables = drafted_from(f"a|1|220|50|0.5|300|2|30|no|1|{rotor}".split("|")).tables
    assert (tables["generator"]["model"], tables.get("avr", {}).get("kind")) == (model, avr)


@pytest.mark.parametrize("flow", ["20", "900"])
def test_the_ballast_is_sized_for_the_flow_that_the_generator_can_carry(flow):
    draft = drafted_from(["a", "1", "230", "50", "2", "1500", "30", flow, "yes", "1"])
    file, to_do = PlantFile.model_validate(draft.tables), " ".join(draft.to_do)
    assert file.rating.power_w == 1600 and 1.2 * 1600 < file.ballast.total_w < 1.4 * 1600
    assert "limit the flow to 9.88 l/s" in to_do and "Fit a stop" in to_do


def test_within_that_it_covers_a_set_that_is_better_than_usual():
    draft = drafted_from(["a", "1", "230", "50", "8", "1500", "30", "20", "yes", "1"])
    assert PlantFile.model_validate(draft.tables).ballast.total_w > 0.75 * 9.81 * 30 * 20


@pytest.mark.parametrize("plate", ["motor|1|115/230", "a|1|220/440", "a|3|230/460"])
def test_a_plate_with_two_windings_is_asked_about(plate):
    found, said = known(f"{plate}|230|60|5|1800|2 kW|y|1")
    assert "Type the one that you will use" in said
    assert (found.voltage_v, found.split_phase) == (230, False)


def test_a_split_phase_set_has_its_voltage_between_the_lines():
    lines = ["a", "1", "110/220", "60", "5", "1800", "3 kW", "yes", "1"]
    text, summary = typed(lines, from_answers)[0]
    assert "split_phase = true" in text and "220 V between the lines" in dict(summary)["Generator"]


@pytest.mark.parametrize(
    ("answer", "kind"),
    [
        ("brushless|direct|no", "alternator"),
        ("brushless|direct|no|no", "tailrace"),
        ("brushes|direct|no|yes", "alternator"),
    ],
)
def test_no_field_driver_is_asked_of_an_alternator_that_regulates_itself(answer, kind):
    draft = drafted_from(f"a|1|230|50|5|3000|3 kW|no|1|{answer}".split("|"))
    assert draft.tables["avr"]["kind"] == kind
    assert ("field's driver" in " ".join(draft.to_do)) == (kind == "tailrace")


@pytest.mark.parametrize(("head", "flow"), [("65 psi", "150 gpm"), ("4.48 bar", "20.05 cfm")])
def test_a_gauge_and_gallons_give_the_head_and_the_flow(head, flow):
    found, _ = known(f"a|1|240|60|5|1800|{head}|{flow}|yes|1")
    assert found.water["turbine"] == pytest.approx({"head_m": 45.7, "flow_l_s": 9.46}, rel=0.001)


@pytest.mark.parametrize(
    ("hertz", "plate", "rpm"),
    [(50, 1420, 1580), (60, 3450, 3750), (50, 900, 1100), (50, 1540, 1540)],
)
def test_a_motor_generates_over_its_synchronous_speed(hertz, plate, rpm):
    draft = drafted_from(f"motor|1|230|{hertz}|4|{plate}|1 kW|1".split("|"))
    assert draft.tables["rating"]["rpm"] == rpm


@pytest.mark.parametrize("cells", ["lithium", "LiFePO4", "Li-ion", "nickel iron", "don't know"])
def test_a_bank_whose_cells_are_not_known_or_not_charged_gets_no_file(cells):
    why = {"Li-ion": "other lithium-ion", "nickel iron": "nickel"}.get(cells, "Read its label")
    with pytest.raises(InputError, match=why):
        known(f"battery|48|100|500 W|1|{cells}|don't know")


@pytest.mark.parametrize(("nominal", "cells", "volts"), [(48, "13|15", 52.5), (24, "8S", 28)])
def test_a_lithium_bank_gets_the_levels_of_its_cells(nominal, cells, volts):
    file = PlantFile(**drafted_from(f"battery|{nominal}|150|800 W|1|LFP|{cells}".split("|")).tables)
    assert file.design.voltage_setpoint_v == volts and cautions(file) == []


def test_a_flywheel_adds_its_inertia():
    """A disc of 40 kg and 0.5 m has 1.25 kg·m², which holds 15.4 kJ at 1500 rpm."""
    tables = drafted_from(
        [
            "a",
            "1",
            "230",
            "50",
            "10",
            "1500",
            "5 kW",
            "y",
            "1",
            "?",
            "belt",
            "yes",
            "40",
            "500 mm",
            "yes",
        ]
    ).tables
    assert tables["drive"]["generator_inertia_s"] == pytest.approx(3.08, abs=0.12)


def test_a_hundred_sets_of_answers_give_valid_files():
    """`benchmarks.owners` also finds the margins of them all, and simulates them."""
    files = [PlantFile.model_validate(drafted_from(answers(seed)).tables) for seed in range(102)]
    assert {file.design.kind for file in files} == {
        "alternator",
        "fixed_field",
        "induction",
        "battery",
    }


@pytest.mark.parametrize(
    "lines", [answers(0), answers(1), ["battery", "24", "200", "22", "0.8", "1"]]
)
def test_a_file_passes_each_scenario_that_init_did_not_name(lines):
    file, missed = written(lines)
    failed = {script.name for script in fitting_presets(file) if not run(file, script)[0].passed}
    assert failed == missed.keys() and margins(file).are_sound
    assert not (file.battery and missed)


def test_the_largest_motor_is_asked_for_and_each_starter_is_tried(tmp_path):
    command = [TAILRACE, "init", tmp_path / "site.toml", "--ask"]
    text = "a|3|400|50|40|1500|25 kW|yes|4|brushless|belt|no|7.5 hp|".replace("|", "\n")
    said = subprocess.run(command, input=text, text=True, capture_output=True).stdout
    found = json.loads(tailrace("check", tmp_path / "site.toml", "--json").stdout)["motor"]
    assert "5.593 kW" in said and [each["starts"] for each in found.values()] == [False, True, True]
    assert found["direct"]["lowest_pct"] < found["soft starter"]["lowest_pct"]


def test_the_water_is_asked_about():
    text = "a|3|400|50|40|1500|32|130|yes|3|brushes|belt|no|0|"
    text += "cross-flow|valve|8|110|12 in|PVC|12|0.7|30 s"
    file = PlantFile.model_validate(drafted_from(text.split("|")).tables)
    assert (file.turbine.type, file.turbine.valve_time_s, file.penstock.bore_mm) == (
        "crossflow",
        8,
        304.8,
    )
    assert file.water.store_s == pytest.approx(12 * 0.6 / 0.13) and file.flow_valve.stroke_s == 30


def test_a_battery_set_is_asked_what_shuts_its_water():
    text = "battery|24|200|30|4|1|agm|air|valve|9"
    file, missed = written(text.split("|"))
    assert (file.turbine.valve_time_s, cautions(file), missed) == (9, [], {})
    summary = dict(typed(text.split("|")[:8], from_answers)[0][1])
    assert "shuts the water in 5 s" in summary["Assumed"]


def test_a_large_flow_is_written_out():
    interview = Interview()
    typed(["a", "3", "400", "50", "60", "1500", "3", "1.5 m3/s", "yes", "1"], interview.known)
    assert interview.read == [("Water", "1500 l/s, with a net head of 3 m.")]


@pytest.mark.parametrize(("phases", "link"), [(1, "delta, for 220 V"), (3, "star, for 380 V")])
def test_a_motor_is_told_how_to_be_linked(phases, link):
    lines = ["motor", phases, "220/380", "50", "3 kW", "1430", "1.2 kW", "1"]
    assert f"windings in {link}." in typed(lines, from_answers)[0][0]
