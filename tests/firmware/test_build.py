import runpy
import subprocess

import pytest

from tests.firmware.support import FIRMWARE
from tests.support import need

NANO_BYTES = 30_720  # What its bootloader leaves.


def test_the_c_layout_is_the_python_one():
    header = runpy.run_path(FIRMWARE / "generate.py")["header"]()
    assert (FIRMWARE / "tailrace/src/logic/layout.h").read_text() == header, "run `make layout`"


@pytest.mark.arduinos("uno")
def test_it_fits_and_has_no_heap(elf):
    sizes = subprocess.check_output([need("avr-size"), elf], text=True)
    text, data = map(int, sizes.splitlines()[1].split()[:2])
    assert text + data <= NANO_BYTES
    assert b"malloc" not in subprocess.check_output([need("avr-nm"), elf])


@pytest.mark.compiles
@pytest.mark.parametrize("name", ["uno", "mega:cpu=atmega2560"])
def test_the_arduino_ide_builds_it(tmp_path, name):
    folders = [
        "-hardware",
        "/usr/share/arduino/hardware",
        "-hardware",
        "/usr/share/arduino-builder",
    ]
    options = ["-tools", "/usr/bin", "-fqbn", f"arduino:avr:{name}", "-build-path", tmp_path]
    # Debian's Arduino core needs a constant that its own compiler's headers lack.
    options += ["-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"]
    sketch = FIRMWARE / "tailrace" / "tailrace.ino"
    command = [need("arduino-builder"), "-compile", *folders, *options, "-warnings", "all", sketch]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "sketch/src" not in done.stderr
