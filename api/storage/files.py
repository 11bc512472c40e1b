"""Files that a power cut cannot leave half written."""

import os
from itertools import count
from pathlib import Path

from pydantic import BaseModel


class Versioned(BaseModel):
    version: int


def write_whole(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    if hasattr(os, "O_DIRECTORY"):  # The new name must reach the disk too.
        folder = os.open(path.parent, os.O_DIRECTORY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def set_aside(path: Path, *companions: str) -> Path:
    """Rename a damaged file, and those that have its name with these endings."""
    names = (path.with_name(f"{path.name}.damaged-{number}") for number in count(1))
    target = next(name for name in names if not name.exists())
    for ending in ("", *companions):
        if Path(f"{path}{ending}").exists():
            Path(f"{path}{ending}").rename(f"{target}{ending}")
    return target
