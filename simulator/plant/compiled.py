"""C sources that are compiled on first use, and kept in the user's cache."""

import ctypes
import hashlib
import os
import subprocess
from pathlib import Path

from platformdirs import user_cache_path

from firmware_bridge.errors import EmulatorError


def load(sources: list[Path], *flags: str) -> ctypes.CDLL:
    """`sources` lists the headers too, so that a change in one is noticed."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    library = user_cache_path("tailrace", appauthor=False) / f"{sources[0].stem}-{digest}.so"
    try:
        if not library.exists():
            _compile([path for path in sources if path.suffix == ".c"], flags, library)
        return ctypes.CDLL(str(library))
    except OSError as error:
        raise EmulatorError(
            f"the emulator cannot be built ({error}). "
            "On Debian: sudo apt install gcc libsimavr-dev libelf-dev"
        ) from None


def _compile(sources: list[Path], flags: tuple[str, ...], library: Path) -> None:
    library.parent.mkdir(parents=True, exist_ok=True)
    draft = library.with_suffix(f".{os.getpid()}")
    command = ["cc", "-O2", "-shared", "-fPIC", "-o", str(draft), *map(str, sources), *flags, "-lm"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise OSError(done.stderr.strip().partition("\n")[0])
    draft.replace(library)
