"""The commissioning record."""

import json
import re
import subprocess

import pytest

from studies.findings import Findings
from tailrace.files.record import keep, read_record
from tailrace.output import commissioning
from tailrace.output.files import rewrite_keeping_backup
from tests.processes import TAILRACE, printed, tailrace
from tests.served import Served
from tests.support import plant


def states(done):
    return [
        line.split("  ")[-1].strip()
        for line in map(str.strip, done.stdout.splitlines()[1:-1])
        if line
    ]


def test_it_shows_what_was_measured_and_marks_the_rest(processes):
    folder, (_, url) = processes.folder, processes.device("serial", "--plant", "pico")
    site, page = folder / "site.toml", folder / "record.html"
    tailrace("init", site, "--plant", "pico")
    site.write_text(site.read_text() + "# <script>\n")
    tailrace("calibrate", "--plant", site, "--link", url, "--voltage", 232)
    checked = tailrace("check", site, "--link", url)
    assert checked.returncode == 0 and "No problem was found" in checked.stdout
    served = Served(folder / "data", "pico")
    for load_pct in (50, 10):
        served.rig.load(load_pct)
        served.run(12)
    served.historian.close()
    done = tailrace("report", site, "--data", folder / "data", "-o", page)
    assert states(done) == ["done", "done IN PART", "NOT DONE", "done IN PART", "done", "NOT DONE"]
    assert "NOT YET FIT FOR SERVICE. Still to do: Tuning, Measured output, Safety" in done.stdout
    text = page.read_text()
    assert "100% of the file&#x27;s 2 kW" in text and text.count("<svg") == 2
    assert re.search(r"(99\d W|1(\.00\d)? kW) to (19|20)\d W", text) and "<script>" not in text


def test_a_wrong_wiring_exits_1_and_is_recorded_as_a_problem(processes):
    _, url = processes.device("serial", "--plant", "lab")
    site = processes.folder / "site.toml"
    tailrace("init", site, "--plant", "pico")
    assert tailrace("check", site, "--link", url).returncode == 1
    done = tailrace("report", site, "-o", processes.folder / "r.html")
    assert states(done)[0] == "done, with a PROBLEM"


def test_a_record_from_a_later_version_is_left_alone(tmp_path):
    (record := tmp_path / "site.record.json").write_text('{"version": 2}')
    keep(tmp_path / "site.toml", "tuning", "serial:///dev/null", {})
    assert json.loads(record.read_text()) == {"version": 2}


@pytest.mark.parametrize(
    "entry",
    [
        {"step": "wiring", "found": {"runing": True}},
        {"step": "calibration", "found": {"errors": {"voltage": "1 %"}, "board": {}}},
        {"step": "calibration", "found": {"errors": {}, "board": {"no_such_key": 1}}},
        {"step": "tuning", "found": {}},
        {"step": "safety", "found": {"date": "2026-04-09", "results": []}},
        {"step": "safety", "found": {}, "plnat": {}},
    ],
)
def test_a_wrong_key_in_the_record_is_named_in_one_line(tmp_path, entry):
    printed("init", site := tmp_path / "site.toml", "--plant", "pico")
    entries = [{"time": 0, "link": ""} | entry]
    (tmp_path / "site.record.json").write_text(json.dumps({"version": 1, "entries": entries}))
    done = tailrace("report", site, "-o", tmp_path / "r.html")
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1
    assert "site.record.json" in done.stderr and "move it away" in done.stderr


def test_no_backup_is_overwritten(tmp_path):
    (path := tmp_path / "site.toml").write_text("first")
    for text in ("calibrated", "tuned", "tuned again"):
        rewrite_keeping_backup(path, text)
    kept = [(tmp_path / f"site.toml.bak{n}").read_text() for n in ("1", "2", "")]
    assert kept == ["first", "calibrated", "tuned"]


def type_in(site, text):
    command = [TAILRACE, "safety", "--plant", site]
    return subprocess.run(command, input=text.replace("|", "\n"), text=True, capture_output=True)


def test_the_safety_tests_count_by_their_latest_date(tmp_path):
    tailrace("init", site := tmp_path / "site.toml", "--plant", "pico")

    def section():
        return commissioning.safety(read_record(site).of("safety"), plant("pico"))

    done = type_in(site, "3/4/2026|2999-01-01|2026-04-03|200 M|35|")
    assert (done.returncode, commissioning.state(section())) == (1, "done, with a PROBLEM")
    assert "Type it as in" in done.stderr and "after today" in done.stderr
    assert type_in(site, "2026-04-09||7,5 ohm|40 ms|yes|").returncode == 0
    type_in(site, "2026-04-01||90|")
    assert commissioning.state(section()) == "done IN PART"
    type_in(site, "2026-04-10|||||124 %|y|51.4 Hz|y")
    assert commissioning.state(section()) == "done"
    assert section().tables[0].rows[1][:4] == (
        "Earth resistance",
        "2026-04-09",
        "7.5 Ω",
        "at most 10 Ω",
    )
    tailrace("report", site, "-o", page := tmp_path / "r.html")
    assert page.read_text().count("date and signature") == 2
    site.write_text(site.read_text() + "\n[[circuits]]\n")
    done = tailrace("report", site, "-o", page)
    assert "before a change of the circuits" in done.stdout and states(done)[-1] == "NOT DONE"


@pytest.mark.parametrize(
    ("tuning", "safety", "verdict"),
    [
        ("done", "done", "FIT FOR SERVICE."),
        ("part", "done", "FIT FOR SERVICE. Done only in part: Tuning."),
        ("done", "part", "NOT YET FIT FOR SERVICE. Still to do: Safety tests."),
        ("none", "failed", "NOT FIT FOR SERVICE. Mend and repeat: Safety tests."),
    ],
)
def test_the_verdict_needs_every_safety_test(tuning, safety, verdict):
    def section(state):
        data = {commissioning.LEFT_OUT: ["Stage 1"] * (state == "part")}
        return None if state == "none" else Findings("", data, [], [], passed=state != "failed"), ""

    sections = {"Tuning": section(tuning), "Safety tests": section(safety)}
    assert commissioning.verdict(sections) == verdict


@pytest.mark.parametrize(
    ("left_out", "verdict"),
    [
        ("voltage", "NOT YET FIT FOR SERVICE. Still to do: Calibration of the voltage."),
        ("ballast current", "FIT FOR SERVICE. Done only in part: Calibration."),
    ],
)
def test_the_verdict_needs_the_voltage_calibrated(left_out, verdict):
    section = Findings("", {commissioning.LEFT_OUT: [left_out]}, [], [])
    assert commissioning.verdict({"Calibration": (section, "")}) == verdict
