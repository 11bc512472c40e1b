"""A released host works with today's firmware, and a released firmware with today's host."""

import io
import json
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from firmware_bridge.address import Address
from firmware_bridge.framing import FrameReader, Kind
from firmware_bridge.messages import Command
from firmware_bridge.registers import MAX_COMMAND_DELAY, decode_measurement, encode_command
from simulator.boards.emulated.chip import Chip
from simulator.boards.virtual.wire import VirtualWire
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import build_plant, load_firmware, on_plant
from tests.firmware.support import BYTE_S
from tests.processes import eventually
from tests.steps import played
from tests.support import need, plant, scenario, virtual_rig, within

# What the recorded frames held when they were sent.
CRCS = {"e4a6666": 26805, "f45ae3b": 65253, "590c9fc": 329}
COMMANDS = {
    "e4a6666": (378, 0.8487, 0, 0.7093, 1, 0, 0, 50, 230, False),
    "f45ae3b": (499, 0.8129, 0, 0.701, 1, 0, 0, 50, 229.8, True),
    "590c9fc": (501, 0.8225, 0, 0.7135, 1, 0, 0, 50, 230, True),
}
SAMPLES = {
    "e4a6666": (50.038, 230.7, 1001, 1, False),
    "f45ae3b": (49.953, 231.3, 1015, 2, True),
    "590c9fc": (50.008, 228.7, 995, 3, True),
}


def frames(release, protocol):
    recorded = json.loads((release / "frames.json").read_text())[protocol]
    return {name: bytes.fromhex(text) for name, text in recorded.items()}


def pico_board(flash, eeprom=None):
    """The emulated board, or with no firmware the virtual one."""
    rig = virtual_rig(plant("pico"))
    if not flash:
        return rig
    chip, simulated = Chip(flash, BYTE_S), build_plant(plant("pico"), Start())
    if eeprom:
        chip.eeprom[: len(eeprom)] = list(eeprom)
    simulated.settle(50, 230)
    return on_plant(chip, simulated, rig.settings)


def test_its_frames_still_mean_the_same(release):
    read = {name: FrameReader().feed(data)[0] for name, data in frames(release, "serial").items()}
    assert [frame.kind for frame in read.values()] == [Kind.SETTINGS, Kind.COMMAND, Kind.SAMPLE]
    assert list(read["command"].words) == encode_command(Command(*COMMANDS[release.name]))
    s = decode_measurement(read["sample"].words)
    found = (s.frequency_hz, s.voltage_v, s.consumer_w, s.firmware_version, s.has_reflex)
    assert found == SAMPLES[release.name] and s.settings_crc == CRCS[release.name]


@pytest.mark.parametrize("protocol", ["serial", "modbus-rtu"])
def test_a_board_obeys_its_settings_and_its_command_to_the_letter(release, protocol, board):
    pico = pico_board(board.get("flash"), (release / "eeprom.bin").read_bytes())
    wire = pico if board else VirtualWire(pico, protocol, BYTE_S)
    wire.pause(1.5)
    for name, pause_s in (("settings", 0.15), ("command", 0.03)):
        wire.pause(0.02)
        wire.send(frames(release, protocol)[name])
        wire.pause(pause_s)
    sample = Address(protocol).connect(wire).read(1)
    assert sample.settings_crc == CRCS[release.name] and sample.host_in_control
    if release.name == "e4a6666":
        assert sample.fine_duty == {"serial": 0.8487, "modbus-rtu": 0.8485}[protocol]
    else:  # This command asks for the reflex, and answers a sample that is long gone.
        assert sample.command_delay == MAX_COMMAND_DELAY


def test_new_firmware_regulates_from_its_eeprom(release, flash):
    board, trace = pico_board(flash, (release / "eeprom.bin").read_bytes()), []
    board.observer = trace.append
    board.pause(3)
    assert within(trace[-100:], 50, 0.25) and trace[-1].water_on
    assert Address("serial").connect(board).read(1).settings_crc == CRCS[release.name]


@pytest.mark.parametrize(("preset", "inertia_s"), [("village", 1.5), ("pico", 0.2)])
def test_todays_host_runs_its_firmware_and_gives_it_gains_that_do_not_hunt(
    release, build, preset, inertia_s
):
    events = ({"at_s": 1, "load_pct": 0}, {"at_s": 3, "load_pct": 55, "host": "off"})
    file = plant(preset, rating={"inertia_s": inertia_s})
    for old in map(load_firmware, release.glob("firmware*.elf")):
        trial, trace = played(file, scenario(7, *events, load_pct=90), flash=old)
        assert trial.verdict().passed and trial.alarms == {}
        assert within(trace[250:300], 50, 0.15) and within(trace[-100:], 50, 0.15)


def test_its_host_runs_todays_firmware(release, processes, elf):
    command = [need("git"), "-C", Path(__file__).parent.parents[1], "archive", release.name]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command))) as archive:
        archive.extractall(processes.folder / "released", filter="data")
    _, url = processes.device("serial", "--plant", "pico", "--firmware", elf)
    wrapper = ["env", f"PYTHONPATH={processes.folder / 'released'}"]
    host = processes.host(url, plant="pico", wrapper=wrapper)
    status = eventually(lambda: (s := host.status())["phase"] == "running" and s, 60)
    assert status["circuits"] == [True] and status["frequency_hz"] == pytest.approx(50, abs=1.5)
    assert host.reaches("regulating") and "/released/" in released_from(wrapper, processes.folder)


def released_from(wrapper, folder):
    code = "import tailrace.cli; print(tailrace.cli.__file__)"
    return subprocess.check_output([*wrapper, sys.executable, "-c", code], cwd=folder, text=True)
