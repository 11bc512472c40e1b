"""What the commissioning commands measured, kept beside the plant file for `tailrace report`."""

import json
import logging
import time
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from firmware_bridge.errors import InputError
from tailrace.files.text import read_text
from tailrace.files.toml import MAX_BYTES
from tailrace.output.files import replacing

Step = Literal["wiring", "calibration", "tuning", "water", "safety"]
MAX_ENTRIES = 100


class Entry(BaseModel):
    step: Step
    time: float
    link: str
    found: dict[str, Any]


class Record(BaseModel):
    version: Literal[1] = 1
    entries: list[Entry] = []

    def of(self, step: Step) -> list[Entry]:
        """Oldest first."""
        return [entry for entry in self.entries if entry.step == step]


def path_of(plant: Path) -> Path:
    return plant.with_suffix(".record.json")


def read_record(plant: Path) -> Record:
    path = path_of(plant)
    try:
        return (
            Record.model_validate_json(read_text(path, 10 * MAX_BYTES))
            if path.exists()
            else Record()
        )
    except ValidationError:
        raise InputError(
            f"{path}: is damaged, or from a later Tailrace. Upgrade, or move it away."
        ) from None


def add_entry(plant: Path, step: Step, link: str, found: dict[str, Any]) -> None:
    record = read_record(plant)
    # The wiring is checked again after each change, and only the last check counts.
    earlier = [e for e in record.entries if not e.step == step == "wiring"][-MAX_ENTRIES:]
    entry = Entry(step=step, time=round(time.time()), link=link, found=found)
    with replacing(path_of(plant)) as file:
        json.dump(Record(entries=[*earlier, entry]).model_dump(), file)


def keep(plant: Path, step: Step, link: str, found: dict[str, Any]) -> None:
    """A record that cannot be kept must not fail the step itself."""
    try:
        add_entry(plant, step, link, found)
    except InputError as error:
        logging.getLogger("tailrace").warning("This step is not in the record. %s", error)
