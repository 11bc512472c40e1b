"""The folder in which a running controller keeps what must outlast it.

A disk that is full or read-only is no reason to leave a plant without its controller.
"""

import logging
import os
import re
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_data_path

from api.storage.files import set_aside
from firmware_bridge.errors import InputError, RunError
from tailrace.files.text import read_text

TOKEN_VARIABLE = "TAILRACE_TOKEN"
MAX_TOKEN_LENGTH = 8192


def default_folder(simulated_plant: str | None) -> Path:
    """A demonstration's data never mixes with a real plant's, or with another's."""
    root = user_data_path("tailrace", appauthor=False)
    if simulated_plant is None:
        return root / "plant"
    return root / f"sim-{re.sub(r'[^-a-zA-Z0-9]', '_', simulated_plant)}"


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """The system lets go of the lock when the process ends, however that happens."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        windows = sys.platform == "win32"
        handle = os.open(folder / "lock", os.O_CREAT) if windows else os.open(folder, os.O_RDONLY)
    except (FileExistsError, NotADirectoryError, FileNotFoundError):
        raise InputError(f"{folder}: cannot be a folder. Choose another with --data.") from None
    except OSError:
        yield
        return
    try:
        _lock(handle, folder)
        yield
    finally:
        os.close(handle)


def _lock(handle: int, folder: Path) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise RunError(
            f"{folder}: is in use by another Tailrace. Stop that, or choose another with --data."
        ) from None


def find_token(folder: Path) -> tuple[str, str]:
    """The API token, and where it is kept."""
    path = folder / "token"
    if token := os.environ.get(TOKEN_VARIABLE, "").strip():
        source = TOKEN_VARIABLE
    else:
        source = str(path)
        token = (os.path.isfile(path) and read_text(path, 1_000_000).strip()) or _generate(path)  # noqa: PTH113
    if not (token.isascii() and token.isprintable() and len(token) <= MAX_TOKEN_LENGTH):
        raise InputError(
            f"the token in {source} must be one line of ASCII, of at most {MAX_TOKEN_LENGTH} "
            "characters, to fit an HTTP header. Remove it to get a new one."
        )
    return token, source


def replace_token(folder: Path) -> tuple[str, str]:
    """For a token that is unusable. Its file, if any, is kept under another name."""
    path = folder / "token"
    with suppress(OSError):
        set_aside(path)
    return _generate(path), str(path)


def _generate(path: Path) -> str:
    token = secrets.token_urlsafe(24)
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
            file.write(token + "\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        logging.getLogger("tailrace").warning(
            "%s cannot be written (%s), so nobody can give orders. Set %s.",
            *(path, error.strerror, TOKEN_VARIABLE),
        )
    return token
