"""check --link, calibrate and firmware, on the emulated board."""

import json
import subprocess
import tomllib
from math import sqrt
from statistics import fmean

import numpy as np
import pytest

from commissioning import wiring
from commissioning.calibration import QUANTITIES
from commissioning.listening import listen
from firmware_bridge.errors import InputError
from plant_file.cautions import cautions
from plant_file.tables import PlantFile
from simulator.plant.faults import Faults
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import load_firmware
from studies.parts import values as parts
from tailrace.commands.calibrate import Session
from tests.processes import TAILRACE, tailrace
from tests.steps import SERIAL, played, set_up, started
from tests.support import need, plant, run, scenario


def named(setup, file):
    setup.pause(0.3)
    return wiring.problems(listen(setup.connect(), 0.5, setup.clock), file.design)


def test_each_wrong_wire_is_named(flash, arduino):
    setup, _ = started(flash, "village", power_factor=0.85)
    sensing, adjust = setup.board.chip.sensing, setup.board._adjust_sensors
    assert named(setup, plant()) == []
    b_and_c = ["swapped"] * 2 if arduino == "mega" else ["B and C are in the wrong order"]
    for sources, reverse, words in (
        ((0, 1, 2, 3, 4), 2, ["on A2 is reversed"]),
        ((0, 1, 2, 3, 4), 4, ["on A4, is reversed"]),
        ((0, 2, 1, 3, 4), None, ["A1 carries the current of phase B", "A2 carries"]),
        ((0, 3, 2, 1, 4), 3, ["A1 is reversed", "A1 carries the current of phase C", "A3 carries"]),
        ((0, 1, 3, 2, 4), None, b_and_c),
    ):

        def rewire(sources=sources, reverse=reverse):
            adjust()
            sensing.sources[:5] = sources
            if reverse:
                sensing.gains[reverse] *= -1

        setup.board._adjust_sensors = rewire
        found = named(setup, plant())
        assert len(found) == len(words) and all(map(str.__contains__, found, words)), found


def test_a_wrong_phase_order_is_named(flash):
    setup, _ = started(flash, "village")
    setup.plant.faults = Faults(reversed_phases=True)
    assert any("wrong order" in problem for problem in named(setup, plant()))


def test_swapped_ballast_and_consumer_sensors_are_named(flash):
    setup, _ = started(flash, "pico", host_s=0)
    setup.board.chip.sensing.sources[:5] = (0, 4, 2, 3, 1)
    assert any("swapped" in problem for problem in named(setup, plant("pico")))


def test_a_reading_far_from_the_file_is_named(flash):
    setup, _ = started(flash, "village", host_s=0)
    found = " ".join(named(setup, plant(rating={"voltage_v": 400, "frequency_hz": 60})))
    assert "far from the file's 400 V" in found and "far from the file's 60 Hz" in found


def meter(trace, rated_a):
    """What a true-RMS meter shows over the last half second, and a counter over two."""
    waves = [truth.waves for truth in trace[-50:]]
    currents = {
        name: rated_a * sqrt(np.mean(np.concatenate([getattr(w, name) for w in waves]) ** 2))
        for name in ("ballast_current", "consumer_current")
    }
    return currents | {
        "voltage": fmean(truth.voltage_v for truth in trace[-50:]),
        "frequency": fmean(truth.terminal_hz for truth in trace[-200:]),
    }


@pytest.mark.parametrize(("preset", "sign"), [("pico", -1), ("pico", 1), ("village", 1)])
def test_calibration_mends_sensors_and_a_clock_that_are_off(flash, preset, sign, record_property):
    faults = {
        "voltage_sensor_pct": 100 + 10 * sign,
        "consumer_sensor_pct": 100 - 10 * sign,
        "ballast_sensor_pct": 100 - 10 * sign,
        "clock_pct": 100 + 0.5 * sign,
        "bandgap_v": 1.1,
    }
    # 110 % over 90 % looks like a voltage sensor at 82 %. The manual says to raise that trip.
    guard = {"sensor": {"warn": 25, "trip": 30}} if sign < 0 else {}
    file, (setup, trace) = plant(preset), started(flash, preset, faults, 6, 30, protection=guard)
    session = Session(file, setup.connect(), (setup.board.byte_s, 0), setup.clock)
    rated_a = file.rating.power_w / 230 / file.rating.phases
    setup.pause(3)
    heard, shown = session.hear(), meter(trace, rated_a) | {"supply": 5.0}
    values = session.values(
        {k: QUANTITIES[k].ratio(v, heard, file.design) for k, v in shown.items()}
    )
    session.give(PlantFile.model_validate(file.model_dump() | {"board": values}))
    setup.pause(10)
    heard, true = session.hear(), meter(trace, rated_a)
    record_property("meter", [float(true["voltage"]), true["frequency"]])
    assert true["voltage"] == pytest.approx(230, rel=0.01)
    assert heard.mean("voltage_v") == pytest.approx(true["voltage"], rel=0.01)
    assert heard.mean("frequency_hz") == pytest.approx(true["frequency"], abs=0.02)
    assert true["frequency"] == pytest.approx(50, abs=0.05)
    for name in ("consumer_w", "ballast_w"):
        assert heard.mean(name) == pytest.approx(fmean(getattr(t, name) for t in trace[-99:]), 0.03)
    assert wiring.problems(heard, file.design) == [] and not heard.last.tripped
    with pytest.raises(InputError, match="too far"):
        session.compare({"voltage": 400})


@pytest.mark.parametrize(("preset", "of_label"), [("pico", 0.9), ("village", 1.26), ("pico", 1.6)])
def test_the_guide_calibrates_a_transformer_that_is_far_from_its_label(flash, preset, of_label):
    """The electrician's measurement of it is 4 % off."""
    secondary_v = 230 * parts.SECONDARY_V / parts.PRIMARY_V * of_label
    error = 1.04 if of_label < 1.5 else 0.96
    top_ohms = parts.voltage_top_ohms(error * secondary_v)
    true_v, stated_v = (
        parts.voltage_full_scale_v(230, k * secondary_v, top_ohms) for k in (1, error)
    )
    file = plant(preset, board={"voltage_full_scale_v": stated_v})
    setups = []

    def fitted(setup, _):
        setup.plant.faults = Faults(voltage_sensor_pct=100 * stated_v / true_v)
        setups.append(setup)

    trial, _ = played(file, scenario(12, cold=True, load_pct=30), fitted, flash=flash)
    assert trial.alarms == {} and trial.verdict().exposure_s == 0 and cautions(file) == []
    (setup,), trace = setups, []
    setup.board.observer = trace.append
    setup.pause(1)
    session = Session(file, setup.connect(), (setup.board.byte_s, 0), setup.clock)
    values = session.values(session.compare({"voltage": fmean(t.voltage_v for t in trace[-50:])}))
    assert trace[-1].circuits and values["voltage_full_scale_v"] == pytest.approx(true_v, rel=0.01)


@pytest.mark.parametrize("preset", ["village", "pico"])
@pytest.mark.parametrize("of_label_pct", [90, 110, 126, 150, 160])
def test_a_transformer_that_was_not_measured_exposes_no_consumer(preset, of_label_pct):
    fitted = {"at_s": 0, "faults": {"voltage_sensor_pct": of_label_pct}}
    verdict, trace = run(plant(preset), scenario(15, fitted, cold=True, load_pct=30))
    assert verdict.exposure_s == 0
    assert all(truth.voltage_v < 1.12 * 230 for truth in trace[-100:] if truth.circuits)


def test_calibrate_refuses_a_scale_with_no_headroom():
    setup = set_up(plant(), Start())
    setup.pause(0.5)
    session = Session(plant(), setup.connect(), SERIAL.timing, setup.clock)
    assert session.values(session.compare({"voltage": 210}))
    with pytest.raises(InputError, match=r"no headroom.*larger upper resistor"):
        session.values(session.compare({"voltage": 180}))


def test_calibrate_asks_and_keeps_the_files_comments(processes):
    path = processes.folder / "site.toml"
    tailrace("init", path, "--plant", "pico")
    original, (_, url) = path.read_text(), processes.device("serial", "--plant", "pico")
    command = [TAILRACE, "calibrate", "--plant", path, "--link", url]
    done = subprocess.run(
        command, input="lots\n2300\n234,6 V\n50.1\n", capture_output=True, text=True
    )
    assert done.returncode == 0 and "not a number" in done.stderr and "too far" in done.stderr
    assert (
        path.read_text().startswith(original)
        and path.with_suffix(".toml.bak").read_text() == original
    )
    board = tomllib.loads(path.read_text())["board"]
    assert board["voltage_full_scale_v"] == pytest.approx(1.02 * 1.5 * sqrt(2) * 230, rel=0.002)
    assert board["clock_trim_pct"] == pytest.approx(0.2, abs=0.03)
    assert json.loads(tailrace("check", path, "--link", url, "--json").stdout)["settings_match"]


def test_the_sketch_is_written_out_and_builds_as_the_checkouts_does(tmp_path, elf, arduino):
    assert tailrace("firmware", tmp_path / "out").returncode == 0
    subprocess.run([need("make"), "-sC", tmp_path / "out", f"BOARD={arduino}"], check=True)
    assert load_firmware(next(tmp_path.rglob("tailrace.elf"))) == load_firmware(elf)
    (tmp_path / "out" / "Makefile").write_text("mine")
    refused = tailrace("firmware", tmp_path / "out")
    assert refused.returncode == 2 and (tmp_path / "out" / "Makefile").read_text() == "mine"


def test_calibrate_asks_for_the_voltage_where_the_plant_has_it():
    files = (plant(), plant("pico", rating={"split_phase": True}), plant("battery"))
    assert [QUANTITIES["voltage"].question_for(file.design) for file in files] == [
        "Voltage from phase A to neutral",
        "Voltage between the lines",
        "Voltage of the DC bus",
    ]
    assert QUANTITIES["ballast_current"].question_for(files[2].design) == "Ballast current"
