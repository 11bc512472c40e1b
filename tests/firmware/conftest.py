import ctypes
import subprocess
from functools import cache

import pytest

from simulator.boards.virtual.build import LOGIC, options
from tests.firmware.support import FIRMWARE
from tests.support import need

OF_A_WHOLE_BOARD = ("app", "inputs", "bench_mode", "phases", "display", "tie", "synchroscope")


@pytest.fixture(scope="session")
def compile_natively(tmp_path_factory):
    @cache
    def compiled(model):
        library = tmp_path_factory.mktemp("native") / "logic.so"
        flags = ["-shared", "-fPIC", "-O1", "-Wall", "-Wextra", "-Werror", *options(model)]
        checks = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
        sources = [path for path in LOGIC.glob("*.c") if path.stem not in OF_A_WHOLE_BOARD]
        sources += [FIRMWARE.parent / "tests" / "firmware" / "native.c"]
        subprocess.run([need("cc"), *flags, *checks, "-o", library, *sources, "-lm"], check=True)
        return ctypes.CDLL(library)

    return compiled


@pytest.fixture(params=["uno", "mega"])
def model(request):
    return request.param


@pytest.fixture
def native(compile_natively, model):
    """Parts of the logic, compiled for this machine. Undefined behaviour ends the process."""
    return compile_natively(model)
