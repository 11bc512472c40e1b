import subprocess
import zipfile
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

from simulator.scenarios.setups import load_firmware
from tests.firmware.support import FIRMWARE
from tests.processes import Processes
from tests.support import need

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")


def pytest_generate_tests(metafunc):
    marker = metafunc.definition.get_closest_marker("arduinos")
    boards = marker.args if marker else ("uno", "mega")
    if "board" in metafunc.fixturenames:
        metafunc.parametrize("board", ["virtual", *boards], indirect=True)
    elif "arduino" in metafunc.fixturenames:
        metafunc.parametrize("arduino", boards)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        board = item.callspec.params.get("board") if hasattr(item, "callspec") else None
        built = "build" in item.fixturenames or item.get_closest_marker("compiles")
        if built or board in ("uno", "mega"):
            item.add_marker("emulated")


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.stop_all()


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """Builds a board's firmware afresh, where a warning is an error."""

    @cache
    def built(name):
        need("avr-gcc")
        folder = tmp_path_factory.mktemp("build")
        options = [f"BUILD={folder}", f"BOARD={name}"]
        subprocess.run([need("make"), "-sC", FIRMWARE, *options], check=True)
        return folder / "tailrace.elf"

    return built


@pytest.fixture
def elf(build, arduino):
    return build(arduino)


@pytest.fixture
def flash(elf):
    return load_firmware(elf)


@pytest.fixture
def board(request):
    """The options for `played`: on the virtual board, and then on each emulated one."""
    if request.param == "virtual":
        return {}
    return {"flash": load_firmware(request.getfixturevalue("build")(request.param))}


@pytest.fixture
def firmware(request, board):
    """The same boards, as `run` takes them."""
    return request.getfixturevalue("build")(board["flash"].board) if board else None


@pytest.fixture(params=["e4a6666", "f45ae3b", "590c9fc"])
def release(request, tmp_path):
    """What each release made, in a folder that has its name.

    data/         `pico`, set to 50.5 Hz and then tripped by its heatsink
    events.json   that folder's event log, as the release served it
    config/       its plant, scenario and study files
    firmware.elf  its firmware
    eeprom.bin    that firmware's EEPROM, once given `pico`'s settings
    frames.json   a sample, a command and the settings, as they passed on each protocol

    From 590c9fc on, it also has firmware-mega.elf, data/alerts.json and a commissioning record.
    """
    with zipfile.ZipFile(Path(__file__).parent / "release" / f"{request.param}.zip") as archive:
        archive.extractall(tmp_path / request.param)
    return tmp_path / request.param
