"""The simulator's board is the firmware's logic, and nothing else."""

import os
import subprocess
from pathlib import Path
from random import Random

import pytest

from firmware_bridge.framing import Kind, encode_frame
from simulator.boards.virtual import build
from simulator.boards.virtual.board import Io, VirtualBoard
from simulator.plant.loads import Load
from tests.processes import TAILRACE
from tests.support import Rig, need, plant

NO_RUNTIME = "raise RuntimeError('unsupported architecture for wasmtime: armv7l')"


@pytest.mark.compiles
def test_the_committed_webassembly_is_that_of_the_sources(tmp_path, model):
    build.build(model, fresh := tmp_path / f"{model}.wasm")
    assert fresh.read_bytes() == (build.HERE / fresh.name).read_bytes(), "run `make logic`"


@pytest.fixture(scope="session")
def replayers(tmp_path_factory):
    folder, checks = tmp_path_factory.mktemp("replay"), "address,undefined,float-cast-overflow"
    sources = [*build.SOURCES[:-1], Path(__file__).with_name("replay.c")]
    for model in ("uno", "mega"):
        flags = [f"-fsanitize={checks}", "-fno-sanitize-recover=all", *build.options(model)]
        command = [need("cc"), *flags, f"-I{build.HERE}", "-o", folder / model, *sources, "-lm"]
        subprocess.run(command, check=True)
    return folder


def eventful_run(file):
    """Good, absent and mad hosts, steps, faults of the sensors and the plant, and noise."""
    rig, random = Rig(file), Random(1)
    faults = [{"voltage_sensor_pct": 88}, {"detector": "lost"}, {"burnt_open": ["fine"]}]
    faults += [{"phase_open": "c"}] * (file.rating.phases == 3) + [{"voltage_sensor_pct": 170}]
    for fault in ({}, {}, *faults):
        rig.load(random.uniform(0, 130))
        rig.run(0.7)
        rig.fault(**fault)
        rig.run(0.7, host=False)
        rig.plant.faults = type(rig.plant.faults)()
        for _ in range(30):
            words = [random.getrandbits(16) for _ in range(8)]
            words[5] &= ~1  # No trip.
            rig.board.hear(random.randbytes(9) + encode_frame(Kind.COMMAND, words))
            rig.run(0.01, host=False)
    rig.plant.consumers.motors.append((0, Load(g=4)))
    rig.board.io.button_down = True
    rig.run(3, host=False)
    rig.board.io.button_down = False
    rig.run(1, host=False)
    return rig.trace


@pytest.mark.compiles
@pytest.mark.parametrize("preset", ["village", "pico", "peltric", "battery"])
def test_it_decides_as_native_code_does_under_the_sanitisers(replayers, monkeypatch, model, preset):
    """A Mega's phases and display run too."""
    asked, answered, call = bytearray(), bytearray(), VirtualBoard._call

    def recorded(board, name):
        asked.extend(name[:1].encode() + bytes(board.io)[:size])
        call(board, name)
        answered.extend(bytes(board.io)[:size])

    size = Io.eeprom.offset + Io.eeprom.size
    monkeypatch.setattr(VirtualBoard, "_call", recorded)
    trace = eventful_run(plant(preset, board={"arduino": model}))
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
    done = subprocess.run([replayers / model], input=asked, capture_output=True, env=environment)
    assert not done.returncode, done.stderr.decode()
    padding = Io.outputs.offset + Io.outputs.size - 1
    theirs = bytearray(done.stdout)
    theirs[padding::size] = answered[padding::size]
    assert hash(bytes(theirs)) == hash(bytes(answered)) and len({t.water_on for t in trace}) == 2


@pytest.mark.parametrize(
    ("preset", "table", "has_phases"),
    [("village", {}, True), ("village", {"arduino": "uno"}, False), ("pico", {}, False)],
)
def test_three_phases_get_a_mega_unless_the_file_says_otherwise(preset, table, has_phases):
    assert Rig(plant(preset, board=table)).board.sample.has_phases == has_phases


def test_with_no_runtime_a_real_link_works_and_a_simulation_says_why_not(processes):
    _, url = processes.device("modbus-tcp")
    (processes.folder / "wasmtime.py").write_text(NO_RUNTIME)
    environment = os.environ | {"PYTHONPATH": str(processes.folder)}
    options = ["--plant", "village", "--http", "off", "--data", processes.folder, "--duration", "1"]
    real, simulated = (
        subprocess.run([TAILRACE, *words], env=environment, capture_output=True, text=True)
        for words in (["run", "--link", url, *options], ["simulate"])
    )
    assert (real.returncode, simulated.returncode) == (0, 1) and "Traceback" not in simulated.stderr
    assert "armv7l" in simulated.stderr and "64-bit" in simulated.stderr
