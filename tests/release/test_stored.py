"""What users stored with a release opens whole."""

import json
from itertools import product

import pytest

from controller.memory import LAW_VERSION
from tailrace import load_plant, load_scenario, simulate
from tests.processes import printed, tailrace
from tests.served import Served


def test_the_data_folder_opens_whole(release):
    served = Served(release / "data", "pico")
    status, then = served.status(), json.loads((release / "events.json").read_text())["events"]
    assert [(a["code"], a["level"]) for a in status["alarms"]] == [("heatsink", "trip")]
    assert served.get("setpoints")["frequency_hz"] == 50.5
    assert all(event in served.get("events")["events"] for event in then)
    points = served.get("history", start=1_790_000_000, end=1_790_000_030)["points"]
    assert points[10]["frequency_hz"] == pytest.approx(50.5, abs=0.02)
    (name,) = served.get("faults")["records"]
    assert len(served.get(f"faults/{name}")["samples"]) > 1500
    served.historian.close()


def test_a_fault_record_opens_and_plots(release):
    (record,) = (release / "data" / "faults").iterdir()
    done = tailrace("replay", record, "--plot", release / "trip.png")
    assert done.returncode == 0 and "the heatsink is at 9" in done.stdout
    same_law = json.loads(record.read_text()).get("law") == LAW_VERSION
    assert ("commands match" if same_law else "cannot rerun that law") in done.stdout
    assert (release / "trip.png").read_bytes().startswith(b"\x89PNG")


def test_its_plant_and_scenario_files_still_pass(release):
    scenarios = {path.stem: load_scenario(path) for path in release.glob("config/scenarios/*")}
    plants = [load_plant(path) for path in release.glob("config/plants/*")]
    assert len(plants) >= 4
    for plant, name in product(plants, ("rejection", "cold-start", "host-loss")):
        assert simulate(plant, scenarios[name]).passed, (plant.name, name)


@pytest.mark.parametrize("study", ["aggregate", "dispatch", "grid", "modes"])
def test_its_study_files_still_run(release, study):
    for path in (release / "config" / "studies" / study).iterdir():
        assert json.loads(printed("study", study, path, "--json"))["answer"]


@pytest.mark.parametrize("release", ["590c9fc"], indirect=True)
def test_its_commissioning_record_still_prints(release):
    printed(
        "report", release / "site.toml", "--data", release / "data", "--output", release / "r.html"
    )
    assert "No problem was found" in (release / "r.html").read_text()
