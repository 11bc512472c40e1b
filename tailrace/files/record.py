"""What the commissioning commands measured, kept beside the plant file for `tailrace report`."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from firmware_bridge.errors import InputError
from plant_file.tables import PlantFile
from tailrace.files.plant import load_plant
from tailrace.files.text import read_text
from tailrace.files.toml import MAX_BYTES
from tailrace.output.files import replacing

Step = Literal["wiring", "calibration", "tuning", "water", "safety"]
MAX_ENTRIES, POWER_SLACK = 100, 0.25


class Entry(BaseModel, extra="forbid"):
    step: Step
    time: float
    link: str
    found: dict[str, Any]
    plant: dict[
        str, float | str | None
    ] = {}  # As `identity` gave it then. The first releases kept none.

    def changed(self, file: PlantFile) -> list[str]:
        """What the file now says otherwise. Tuning corrects a power by less than counts here."""
        now = identity(file)
        return [
            name
            for name, then in self.plant.items()
            if name in now
            and (
                abs(now[name] - then) > POWER_SLACK * then
                if "power" in name and isinstance(then, float)
                else now[name] != then
            )
        ]


class Record(BaseModel, extra="forbid"):
    version: Literal[1] = 1
    entries: list[Entry] = []

    def of(self, step: Step) -> list[Entry]:
        """Oldest first."""
        return [entry for entry in self.entries if entry.step == step]


def identity(file: PlantFile) -> dict[str, Any]:
    """What cannot change without new work on the plant."""
    rating, battery = file.rating, file.battery
    return {
        "the voltage": rating.voltage_v,
        "the frequency": rating.frequency_hz,
        "the phases": rating.phases,
        "the generator": file.generator.kind,
        "the circuits": len(file.circuits),
        "the stages": len(file.ballast.stages),
        "the ballast's power": file.ballast.total_w,
        "the battery": battery and battery.capacity_ah,
    }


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


@contextmanager
def reading(plant: Path) -> Iterator[None]:
    """What a step found has that step's own shape, so a wrong key shows only when it is used."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        what = f"lacks the key {error}" if isinstance(error, KeyError) else "has a wrong value"
        raise InputError(
            f"{path_of(plant)}: {what}. Restore it, or move it away and repeat the steps."
        ) from None


def add_entry(plant: Path, step: Step, link: str, found: dict[str, Any]) -> None:
    record = read_record(plant)
    # The wiring is checked again after each change, and only the last check counts.
    earlier = [e for e in record.entries if not e.step == step == "wiring"][-MAX_ENTRIES:]
    entry = Entry(
        step=step,
        time=round(time.time()),
        link=link,
        found=found,
        plant=identity(load_plant(plant)),
    )
    with replacing(path_of(plant)) as file:
        json.dump(Record(entries=[*earlier, entry]).model_dump(), file)


def keep(plant: Path, step: Step, link: str, found: dict[str, Any]) -> None:
    """A record that cannot be kept must not fail the step itself."""
    try:
        add_entry(plant, step, link, found)
    except InputError as error:
        logging.getLogger("tailrace").warning("This step is not in the record. %s", error)
