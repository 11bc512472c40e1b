"""Finds a study's file, or one of the examples that come with Tailrace."""

import os
from pathlib import Path

from firmware_bridge.errors import InputError
from tailrace.files.toml import PRESETS, Model, read_named, suggestion, validate


def examples(study: str = "*") -> dict[str, Path]:
    return {path.stem: path for path in sorted((PRESETS / "studies").glob(f"{study}/*.toml"))}


def load_study(study: str, model: type[Model], name: str | None) -> tuple[Model, Path]:
    """Raises InputError."""
    known = examples(study)
    path = known.get(name or "") or Path(name or "")
    if not name or not (name in known or os.path.exists(path)):  # noqa: PTH110 (it never raises)
        problem = (
            f"{name}: no such file or example.{suggestion(name, list(known))}"
            if name
            else "Name a TOML file or an example."
        )
        raise InputError(
            f"{problem} The examples for {study} are {', '.join(known)}. "
            f"To edit one: tailrace init --study {next(iter(known))}"
        )
    return validate(model, read_named(path), path), path
