"""A control law of the user's own."""

import json
import re
import subprocess
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest

import tailrace
from controller import own_law
from firmware_bridge.address import parse_address
from firmware_bridge.link import LinkError
from firmware_bridge.messages import Command
from tailrace import InputError, load_scenario, simulate
from tailrace.files.law import load_law
from tests.processes import TAILRACE, eventually, printed
from tests.processes import tailrace as command
from tests.support import plant, run, scenario, within

ROOT = Path(__file__).parents[2]
PI, FEED_FORWARD = f"{ROOT}/examples/pi.py:Pi", f"{ROOT}/examples/feed_forward.py:FeedForward"


def failed(result):
    return {check.name: check.measured for check in result.verdict.checks if not check.passed}


def test_the_law_gets_every_sample_and_the_board_applies_what_it_returns():
    readings = []

    def law(reading):
        readings.append(reading)
        return 0.41 + 0.01 * (len(readings) % 2)

    _, trace = run(plant(), scenario(1), law=law)
    last = readings[-1]
    assert isinstance(last, tailrace.Reading) and last.time_s == pytest.approx(4, abs=0.1)
    assert len(readings) == pytest.approx(400, abs=10) and last.field_duty is None
    assert last[1:5] == pytest.approx((50, 230, 12_000, 12_000), rel=0.04)
    assert {round(each.duty, 3) for each in (*readings[-50:], *trace)} == {0.41, 0.42}


def test_a_law_that_never_uses_the_ballast_fails():
    result = simulate(plant(), load_scenario("rejection"), law=lambda reading: 0)
    assert failed(result)["samples overridden by the board"] > 50


def test_there_is_no_reflex_to_help_it():
    """So its peak is over the floor of a law on the host, which is ΔP·Td/2H = 1.8 %."""
    result = simulate(plant(), load_scenario("rejection"), law=load_law(FEED_FORWARD))
    assert result.passed and 1.78 < result.verdict.frequency.peak_deviation_pct < 2


def test_the_plain_pi_meets_a_small_step_and_not_a_rejection():
    assert simulate(
        plant(), load_scenario(ROOT / "examples/small-step.toml"), law=load_law(PI)
    ).passed
    assert not simulate(plant(), load_scenario("rejection"), law=load_law(PI)).passed


def test_it_may_drive_the_field_too():
    def law(reading):
        return np.array([reading.duty, 0.5])

    fields = []
    run(plant("pico"), scenario(0.1), law=lambda r: fields.append(r.field_duty) or law(r))
    assert fields[-1] == 0.5


def test_a_dc_set_takes_a_law():
    def law(reading):
        return min(max(reading.duty + 0.0005 * (reading.voltage_v - 190), 0), 1)

    assert within(run(plant("dc-bench"), scenario(2), law=law)[1][-50:], 190, 0.5, "voltage_v")


def test_protection_stays():
    script = scenario(5, {"at_s": 1, "faults": {"detector": "lost"}})
    verdict, trace = run(plant(), script, law=load_law(FEED_FORWARD))
    assert verdict.trips == ["sensor"] and (trace[-1].circuits, trace[-1].duty) == (0, 1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("return 1 / 0", "raised ZeroDivisionError"),
        ("return statistics.mean([])", "raised StatisticsError"),
        ("raise SystemExit", "raised SystemExit"),
        ("while True: pass", "hung for 0.5 s"),
        ("time.sleep(5)", "hung for 0.5 s"),
        ("return 45", "returned 45"),
        ("return float('nan')", "returned nan"),
        ("return", "returned None"),
        ("return '0.5'", "returned '0.5'"),
        ("return 0.5, 0.5", "returned (0.5, 0.5)"),
    ],
)
def test_a_failed_law_hands_the_plant_to_the_board(tmp_path, monkeypatch, line, words):
    monkeypatch.setattr(own_law, "PATIENCE_S", 0.5 if "hung" in words else 60)
    source = (
        f"import statistics, time\ndef law(r):\n  if r.time_s > 0.02:\n    {line}\n  return r.duty"
    )
    (tmp_path / "mine.py").write_text(source)
    result = simulate(plant(), load_scenario("rejection"), law=load_law(f"{tmp_path}/mine.py:law"))
    assert failed(result) == {"failures of the law": 1}
    assert words in result.alarms["law"] and f"mine.py, line 4: {line}" in result.alarms["law"]


def test_no_thread_is_left_behind():
    before = set(threading.enumerate())
    run(plant(), scenario(0.1), law=lambda reading: reading.duty)
    eventually(lambda: set(threading.enumerate()) <= before)


@pytest.mark.parametrize(
    "options",
    [
        {"controller": print},
        {"controller": "pi"},
        {"law": "pi"},
        {"law": print, "controller": False},
    ],
)
def test_a_law_in_the_wrong_place_is_refused(options):
    with pytest.raises(InputError, match="law"):
        simulate(plant(), scenario(1), **options)


@pytest.mark.parametrize(
    ("source", "name", "words"),
    [
        ("def law(r) return 0", ":law", "line 1"),
        ("x = 1\nimport no_such_thing", ":law", "line 2: import no_such_thing"),
        ("def mine(r): return 0", ":law", "It has mine"),
        ("def law(r): return 0", "", "as in law.py:law"),
    ],
)
def test_a_file_that_does_not_load_is_refused(tmp_path, source, name, words):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=words):
        load_law(f"{tmp_path}/mine.py{name}")


def test_the_readmes_law_is_plotted_beside_ours(tmp_path):
    readme = (ROOT / "README.md").read_text("utf-8")
    source = re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    assert source == (ROOT / "examples/feed_forward.py").read_text() and source.count("\n") <= 10
    (tmp_path / "law.py").write_text(source, encoding="utf-8-sig", newline="\r\n")
    done = command(*re.search(r"tailrace (simulate.*--compare)", readme)[1].split(), cwd=tmp_path)
    assert done.returncode == 0 and re.search(r"FeedForward +1\.9\d %.* pass", done.stdout)
    page = (tmp_path / "compare.html").read_text("utf-8")
    assert all(text in page for text in ("<svg", "Tailrace", "FeedForward", "Floor, on a host"))


def test_a_comparison_has_the_floors(tmp_path):
    options = ("--law", FEED_FORWARD, "--compare", "--json", "--report", tmp_path / "both.png")
    found = json.loads(printed("simulate", *options))
    assert list(found["floors_pct"].values()) == pytest.approx([1.8, 0.9], abs=0.03)
    assert list(found["laws"]) == ["Tailrace", "FeedForward"] and (tmp_path / "both.png").exists()


@pytest.mark.parametrize("bench", [False, True])
def test_the_same_file_regulates_the_emulated_board(firmware, bench):
    options = {
        "firmware": firmware,
        "bench": bench and bool(firmware),
        "law": load_law(FEED_FORWARD),
    }
    if firmware and not bench:  # At 115200 baud, an answer can miss a Mega's next crossing.
        options["link"] = "serial://?baud=250000"
    result = simulate(plant(), load_scenario("rejection"), **options)
    assert result.passed and 1.5 < result.verdict.frequency.peak_deviation_pct < 2.2


def test_it_runs_on_a_real_link_until_it_fails(processes):
    source = "def law(r):\n  assert r.time_s < 2, 'enough'\n  return 0.42\n"
    (processes.folder / "mine.py").write_text(source)
    _, url = processes.device("modbus-tcp")
    options = ["--plant", "village", "--link", url, "--http", "off", "--data", "data"]
    done = subprocess.run(
        [TAILRACE, "run", *options, "--law", "mine.py:law", "--duration", "60"],
        capture_output=True,
        text=True,
        cwd=processes.folder,
    )
    assert done.returncode == 1 and "mine.py, line 2: assert" in done.stderr
    assert "State: regulating" in done.stderr and "Traceback" not in done.stderr
    with closing(parse_address(url).connect()) as link:
        sample = eventually(lambda: (found := link.read(1)) and found.fallback and found)
    assert sample.circuits == 0b111 and sample.frequency_hz == pytest.approx(50, abs=0.5)


def never_dumps(processes, listen, *options):
    """What `device` prints of a host that keeps the ballast off."""
    device, url = processes.device(listen, "--scenario", "rejection", *options)
    lines = []
    reader = threading.Thread(target=lambda: lines.extend(iter(device.stdout.readline, "")))
    reader.start()
    with closing(parse_address(url).connect()) as link:
        deadline = time.monotonic() + 200
        while "overridden" not in "".join(lines) and time.monotonic() < deadline:
            with suppress(LinkError):
                if sample := link.read(0.1):
                    link.write(Command(sample.counter, 0, 0, circuits=0b111))
    device.terminate()
    reader.join()
    return "".join(lines)


def test_device_fails_a_host_that_never_uses_the_ballast(processes):
    assert re.search(r"overridden by the board +\d\d.* FAIL", never_dumps(processes, "modbus-tcp"))


@pytest.mark.arduinos("uno")
@pytest.mark.parametrize("listen", ["serial", "modbus-rtu"])
def test_so_it_does_on_a_serial_line(processes, firmware, listen):
    said = never_dumps(processes, listen, *("--firmware", firmware) * bool(firmware))
    assert re.search(r"overridden by the board +\d\d.* FAIL", said)


def test_a_comparison_gives_a_failed_law_no_figures_and_dates_an_override(tmp_path):
    (tmp_path / "law.py").write_text("def typo(r): return r.hz\ndef never(r): return 0\n")
    laws = [f"--law={tmp_path}/law.py:{name}" for name in ("typo", "never")]
    shown = command("simulate", *laws, "--compare", "--report", tmp_path / "a.html").stdout
    assert re.search(r"typo +FAIL", shown)
    assert re.search(r"never: the board took over at \d\.\d\d s", shown)


def test_what_a_law_prints_stays_out_of_the_json(tmp_path):
    (tmp_path / "law.py").write_text("print('hi')\ndef law(r): print(r); return r.duty\n")
    done = command("simulate", f"--law={tmp_path}/law.py:law", "--json")
    assert json.loads(done.stdout)["scenario"] == "rejection" and "Reading(" in done.stderr
