"""alerts.json: the alarms that a person has been told of, and the lines that have yet to go out."""

from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from api.storage.files import Versioned, set_aside, write_whole
from controller.oversight.alarms import Alarm

VERSION = 1


class Told(BaseModel):
    version: int = VERSION
    told: dict[str, Alarm] = {}
    # By a digest of each address.
    waiting: dict[str, list[str]] = {}


class ToldFile:
    """Whatever is wrong with the file, alerts go out all the same."""

    def __init__(self, folder: Path) -> None:
        self._path, self.content = folder / "alerts.json", Told()
        self._saved: str | None = None
        self._may_write = True
        self.notice: str | None = None
        try:
            data = self._path.read_bytes()
            if Versioned.model_validate_json(data).version > VERSION:
                self._may_write = False
                self.notice = "alerts.json is from a later Tailrace, and is left as it is"
            else:
                self.content = Told.model_validate_json(data)
        except FileNotFoundError:
            pass
        except (OSError, ValidationError):
            self.notice = "alerts.json was unreadable"
            with suppress(OSError):
                self.notice += f". It is kept as {set_aside(self._path).name}"
            self._may_write = not self._path.exists()

    def save(self) -> None:
        if self._may_write and (text := self.content.model_dump_json()) != self._saved:
            with suppress(OSError):
                write_whole(self._path, text)
                self._saved = text
