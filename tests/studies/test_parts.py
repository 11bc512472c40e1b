"""The parts list, against the drawings and against calculations by hand."""

import json
import re
import tomllib
from math import sqrt
from pathlib import Path

import pytest

from plant_file.cautions import cautions
from studies.parts import values
from studies.parts.study import study
from studies.parts.trials import trials
from studies.parts.wires import PINS, copper
from tailrace.files.scenario import fitting_presets
from tailrace.files.toml import presets
from tests.owners import written
from tests.processes import tailrace
from tests.support import plant, run, scenario

INSTALLER = Path(__file__).parents[2] / "docs/installer"


def listed(file):
    data = study(file).data
    return {row["part"]: (row["quantity"], row["rating"]) for row in data["parts"]}, data["board"]


def starts(parts, expected):
    found = {
        name: (parts[name][0], parts[name][1][: len(text)]) for name, (_, text) in expected.items()
    }
    assert found == expected


def test_the_village_gets_what_is_drawn():
    parts, board = listed(plant())
    drawn = {
        "Voltage transformers": (4, f"{values.PRIMARY_V} V : {values.SECONDARY_V} V"),
        "Dividers' upper resistors": (4, f"{values.OHMS['voltage_top'] / 1000:g} kΩ, and 30 kΩ"),
        "Current transformers": (6, f"{values.CT_PRIMARY_A} A : 50 mA"),
        "Burdens": (6, f"{values.OHMS['burden']} Ω, 2 W"),
        "Main fuses": (3, "50 A"),
        "Triacs": (3, "40 A, 800 V"),
        "Triacs' fuses": (3, "20 A"),
        "Heatsink": (1, "0.8 K/W"),
        "Solid-state relays": (12, "25 A, 480 V"),
        "Relays' fuses": (12, "10 A"),
        "Contactors": (3, "65 A in AC-3, insulated for 690 V"),
        "Surge arresters": (15, "Type 1+2, Uc 385 V"),
        "Board": (1, "Arduino Mega"),
    }
    starts(parts, drawn)
    assert list(board.values()) == [489, 98.0, 98.0]


def sized(preset, power_w, fine_w, stage_w):
    return plant(
        preset,
        rating={"power_w": power_w},
        generator={"rating_va": 1.25 * power_w},
        ballast={"fine_w": fine_w, "stages": [{"power_w": stage_w}] * 4},
    )


def test_half_a_kilowatt_on_one_phase():
    """At 230 V the turbine gives 2.17 A, the fine stage 0.96 A, a stage 0.48 A, and all 2.87 A."""
    parts, board = listed(sized("pico", 500, 220, 110))
    by_hand = {
        "Heaters, fine stage": (1, "220 W at 230 V, which is 240 Ω"),
        "Main fuses": (1, "4 A"),  # 1.17 × 2.87 = 3.4
        "Triacs' fuses": (1, "2 A"),  # 1.17 × 0.96 = 1.1
        "Triacs": (1, "16 A, 800 V"),  # 1.5 × 1.41 × 1.56 × 230 = 761 V
        "Relays' fuses": (4, "1 A"),
        "Contactors": (1, "9 A in AC-3, insulated for 400 V"),
        # The full scale is 2 × 1.41 × 2.17 = 6.15 A, and 100 / 6.15 = 16.3.
        "Current transformers": (2, "100 A : 50 mA, with the wire passed through 16 times"),
        "Burdens": (2, "51 Ω"),  # 2.5 × 2000 / 16 / 6.15 = 50.8
        "Board": (1, "Arduino Uno"),
    }
    starts(parts, by_hand)
    assert board["consumer_full_scale_a"] == 6.1


def test_a_hundred_kilowatts_on_three():
    """The turbine gives 145 A a phase, the fine stage 60.9 A, a stage 30.4 A, and all 183 A."""
    parts, board = listed(sized("village", 100_000, 42_000, 21_000))
    by_hand = {
        "Heaters, switched stages": (12, "7 kW at 230 V, which is 7.56 Ω"),
        "Main fuses": (3, "250 A"),  # 214 A
        "Triacs' fuses": (3, "80 A"),  # 71 A
        "Triacs": (3, "200 A, 800 V, as a module"),
        "Heatsink": (1, "0.12 K/W"),  # 3 × (46.6 + 7.4) = 162 W, and 32 / 162 = 0.197
        "Relays' fuses": (12, "40 A"),  # 36 A
        "Solid-state relays": (12, "100 A"),
        "Contactors": (3, "225 A"),  # 1.5 × 145 = 217
        "Current transformers": (6, "600 A : 50 mA"),  # 410 A
        "Burdens": (6, "75 Ω"),  # 2.5 × 12,000 / 410 = 73
    }
    starts(parts, by_hand)
    assert board["ballast_full_scale_a"] == 400


@pytest.mark.parametrize("name", presets("plant"))
def test_its_board_table_suits_the_plant(name):
    lines = [row[0] for row in study(plant(name)).tables[-1].rows]
    assert cautions(plant(name, board=tomllib.loads("\n".join(lines)))) == []


def test_the_command_gives_json_and_a_page(tmp_path):
    done = tailrace(
        "study", "parts", "--plant", "peltric", "--json", "--report", tmp_path / "p.html"
    )
    assert "electrician" in json.loads(done.stdout)["answer"]
    assert "and 70 µF across the next" in (tmp_path / "p.html").read_text()


def figure(rating, unit):
    return float(re.search(rf"([\d.]+) {unit}\b", rating)[1])


@pytest.mark.parametrize("name", presets("plant"))
def test_no_part_is_under_what_the_worst_scenario_gives_it(name):
    file, elements = plant(name), ["fine", *range(1, len(plant(name).ballast.stages) + 1)]
    failures = [{"burnt_open": elements}, *[{"avr": "full"}] * (file.avr.kind != "none")]
    failures += [{"burnt_open": elements, "battery_disconnected": True}] * bool(file.battery)
    scripts = [
        scenario(6, {"at_s": 1, "load_pct": after, "faults": faults}, load_pct=before)
        for faults in failures
        for before, after in ((95, 0), (0, 0), (30, 30))
    ]
    scripts += [each for each in fitting_presets(file) if each.duration_on(file) < 60]
    trace = [truth for script in scripts for truth in run(file, script)[1]]
    volts, phases = max(truth.voltage_v for truth in trace), file.rating.phases
    per_watt = volts / phases / file.rating.voltage_v**2
    parts = {part: rating for part, (_, rating) in listed(file)[0].items()}
    least_v = dict.fromkeys(("Triacs", "Gate drivers and snubbers"), sqrt(2) * volts)
    least_v |= dict.fromkeys(("Contactors", "Main breaker", "Main fuses"), sqrt(phases) * volts)
    behind = ("Heaters", "Coils", "Control", "Its", "Host", "Hall", "Supply", "Signal", "Relays to")
    for part, rating in parts.items():
        if re.search(r"\d V\b", rating) and not part.startswith(behind):
            series = re.search(r"(\d) in series", rating)
            rated_v = figure(rating, "V") * (int(series[1]) if series else 1)
            assert rated_v >= least_v.get(part, volts), part
    assert (
        not file.rating.frequency_hz or figure(parts["Gate drivers and snubbers"], "V AC") >= volts
    )
    stage_w = max([stage.power_w for stage in file.ballast.stages], default=0)
    consumers_a = max(truth.consumer_w / phases / max(truth.voltage_v, 1) for truth in trace)
    for part, least_a in (
        ("Triacs", file.ballast.fine_w * per_watt),
        ("Chopper", file.ballast.fine_w * per_watt),
        ("Solid-state relays", stage_w * per_watt),
        ("Contactors", consumers_a),
    ):
        assert part not in parts or figure(parts[part], "A") >= least_a, part


def test_every_drawn_part_meets_the_villages_list():
    """The amperes and volts are those of the makers' data sheets."""
    on_mains = {"BTA41-800": (40, 800), "MOC3072": (None, 800)}
    # These are behind an isolation, and see only the low supplies or the field's.
    behind = {"2N7000", "IRLZ44N", "1N4007", "74HC595", "HCPL-3120", "IRFP460", "MUR860"}
    behind |= {"ADM2483", "BAT54", "BAT54S", "BAT85", "BAV199", "SM712", "LM393", "LM4040"}
    behind |= {"PC817", "1N4148"}  # Behind a transformer of 9 V.
    texts = {
        path.stem: " ".join(re.findall(r">([^<>]+)<", path.read_text()))
        for path in (INSTALLER / "circuits").glob("*.svg")
    }
    numbers = re.findall(r"\b(?:[A-Z]{2,}-?\d{2,}|\d+[A-Z]+\d{2,})[\w-]*", " ".join(texts.values()))
    assert set(numbers) - behind == on_mains.keys()
    parts = {part: rating for part, (_, rating) in listed(plant())[0].items()}
    assert on_mains["BTA41-800"] == (figure(parts["Triacs"], "A"), figure(parts["Triacs"], "V"))
    assert on_mains["MOC3072"][1] >= figure(parts["Triacs"], "V")
    assert f"X2, {figure(parts['Gate drivers and snubbers'], 'V AC'):g} V" in texts["gate"]


def test_a_split_phase_set_is_built_between_its_lines():
    file = plant("pico", rating={"split_phase": True})
    parts, board = listed(file)
    assert parts["Heaters, fine stage"][1].endswith("between the lines")
    assert parts["Main fuses"][0] == parts["Triacs' fuses"][0] == 2
    assert "opposite directions, 4 passes" in parts["Current transformers"][1]
    burden_ohms = figure(parts["Burdens"][1], "Ω")
    assert board["consumer_full_scale_a"] == pytest.approx(2.5 * 2000 / 4 / burden_ohms, abs=0.05)
    ends = {(wire["start"], wire["end"]): wire["cores"] for wire in study(file).data["wires"]}
    assert ends["E10", "F10"] == "L2"


def test_a_tank_and_the_control_battery_are_sized():
    """24 kW warms 11.5 l/min by 30 K, and 103.1 l by 50 K in 15 minutes."""
    parts = listed(plant(ballast={"cooling": "water"}))[0]
    assert "104 litres" in parts["Ballast's tank"][1] and "11.5 l/min" in parts["Ballast's tank"][1]
    assert "65 Ah" in parts["Control battery"][1]  # 2 × (0.8 A × 24 h + 4.8 A × 1 h) = 48 Ah
    assert "1875 rpm" in parts["Overspeed switch and emergency stop"][1]
    assert "Ballast's tank" not in listed(plant(ballast={"cooling": "air"}))[0]


def test_a_wire_carries_its_fuse_in_hot_air():
    sizes = [copper(amperes) for amperes in (13, 16, 50, 250)]
    assert sizes == ["1.5 mm²", "2.5 mm²", "16 mm²", "2 × 70 mm²"]


def test_the_wires_pins_are_the_manuals():
    rows = re.findall(r"^\|(.*?)\|(.*?)\|", (INSTALLER / "circuits.md").read_text(), re.M)
    for board in (0, 1):
        known = {pin for row in rows for pin in re.findall(r"[AD]\d+", row[board])}
        assert {pin for pins in PINS.values() for pin in pins[board].split()} <= known
    assert all(
        any(uno.split()[0] in row[0] and mega.split()[0] in row[1] for row in rows)
        for uno, mega in PINS.values()
        if uno
    )


@pytest.mark.parametrize("name", ["crossflow", "peltric", "battery"])
def test_the_drawing_and_the_wires_name_the_same_parts(name):
    findings = study(plant(name), drawn=True)

    def tags(text):
        return set(re.findall(r"\b(?:[FVEQKX]\d\d|[GQFTCB]\d)\b", text))

    drawing = " ".join(re.findall(r">([^<>]+)<", findings.drawings["The power circuit"]))
    assert tags(drawing) == tags(" ".join(cell for row in findings.tables[2].rows for cell in row))


def test_a_mill_gets_its_starter_and_a_crossflow_its_valve():
    parts = listed(plant("crossflow", motor={"power_w": 5500}))[0]
    assert parts["Largest motor's starter"][1].startswith("Star-delta")
    assert "curve C" in parts["Feeders' breakers"][1] and "a weight" in parts["Shut-off"][1]


def test_a_battery_sets_generator_is_fused_for_its_own_current():
    """The heater takes 31 A, and the consumers may take 83 A from the bank."""
    expected = {"Main fuse": (1, "40 A"), "Battery's fuse": (1, "100 A")}
    starts(parts := listed(plant("battery"))[0], expected)
    assert "opening at 46 V" in parts["Low-voltage cut-out"][1]


def test_a_motor_on_one_phase_is_protected_at_its_plates_current():
    """3200 VA at 230 V in delta is 8.03 A, whatever the ballast."""
    file = plant("peltric", ballast={"fine_w": 1000, "stages": [{"power_w": 500}] * 4})
    assert "overload to 8.03 A" in listed(file)[0]["Main breaker"][1]


def test_the_chargers_fuse_carries_it_on_a_bank_of_12_v():
    """13.7 V × 10 A takes 161 W, which is 14.4 A at 11.2 V."""
    findings = study(written(["battery", "12", "200", "300 W", "1", "flooded"])[0])
    charger = next(row for row in findings.data["parts"] if row["part"] == "Its charger")
    assert "11 to 17 V DC" in charger["rating"] and "a fuse of 16 A" in charger["rating"]
    wire = next(wire for wire in findings.data["wires"] if wire["end"] == "Charger")
    assert wire["start"].endswith("16 A") and wire["size"] == "2.5 mm²"


def test_all_that_a_dc_set_is_wired_with_is_listed():
    rows = study(plant("battery")).data["parts"]
    assert "[penstock]" not in json.dumps(rows)
    assert {"T1", "T2"} <= {row["tag"] for row in rows}
    assert {"Supply of its driver", "Divider's fuses"} <= {row["part"] for row in rows}


def test_the_drawing_shows_the_heaters_switches_and_contacts_that_are_listed():
    tank = study(plant(ballast={"cooling": "water"}), drawn=True)
    drawing = tank.drawings["The power circuit"]
    assert "E10, 3 × 3.2 kW" in drawing and "thermostat" in drawing and "triac" in drawing
    assert tank.data["parts"][0]["rating"].endswith("made for water")
    motor = study(plant("peltric"), drawn=True)
    assert "V10, thyristors" in motor.drawings["The power circuit"]
    assert "AVR" not in json.dumps(motor.data["parts"])


def test_an_unos_wires_also_give_the_pins_of_a_mega():
    ends = {wire["start"]: wire["end"] for wire in study(plant("pico")).data["wires"]}
    assert ends["MOSFET of the trip coil"] == "Board: D9 (on a Mega, D28)"
    assert ends["NTC on the heatsink of V10"] == "Board: A5"


def test_star_delta_names_the_motor_that_it_needs():
    rows = study(plant("crossflow", motor={"power_w": 5500})).data["parts"]
    starter = next(row for row in rows if row["part"] == "Largest motor's starter")
    assert "5.5 kW" in starter["rating"] and re.search(r"(398|400) V in delta", starter["reason"])


def test_the_safety_tests_suit_the_machine():
    found = {name: {t.key: t for t in trials(plant(name))} for name in ("peltric", "battery")}
    assert list(found["peltric"])[-1] == "rotation" and "rotation" not in found["battery"]
    assert "rpm" in found["peltric"]["overspeed"].question
    assert "rpm" not in found["battery"]["overspeed"].question
