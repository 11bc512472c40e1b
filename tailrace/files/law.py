"""Loads a control law from a user's Python file."""

import sys
import traceback
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType

from controller.own_law import Law, users_line
from firmware_bridge.errors import InputError
from tailrace.files.text import read_text

MAX_BYTES = 1_000_000


def path_of(option: str) -> Path:
    return Path(option.rpartition(":")[0])


def load_law(option: str) -> Law:
    """From FILE.py:NAME. The file is run afresh each time, so that no state carries over."""
    path, name = path_of(option), option.rpartition(":")[2]
    if not (path.name and name.isidentifier()):
        raise InputError(f"--law is {option!r}. Write the file and a name in it, as in law.py:law")
    module = _run(path, read_text(path, MAX_BYTES))
    law: Law | None = getattr(module, name, None)
    if not callable(law):
        own = [
            n for n, x in vars(module).items() if getattr(x, "__module__", "") == module.__name__
        ]
        raise InputError(
            f"{path}: has no function or class {name}. It has {', '.join(own) or 'none'}."
        )
    if isinstance(law, type) and "__call__" not in dir(law):
        raise InputError(f"{path}: the class {name} needs a method __call__(self, reading).")
    return law


def _run(path: Path, source: str) -> ModuleType:
    module = sys.modules["users_law"] = ModuleType("users_law")
    module.__file__ = str(path)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # For its neighbours.
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, path, "exec"), vars(module))
    except SyntaxError as error:
        line = (error.text or "").strip()
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}: {line}") from None
    except (Exception, SystemExit) as error:
        where = users_line([*traceback.walk_tb(error.__traceback__)][1:])
        raise InputError(f"{path}: raised {error!r:.300} as it was loaded{where}") from None
    return module
