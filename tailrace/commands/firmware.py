"""`tailrace firmware`"""

from pathlib import Path
from typing import Annotated

import typer

from firmware_bridge.errors import InputError
from tailrace.output.files import replacing

# `firmware` sits beside this package, in a checkout and once installed.
SOURCE = Path(__file__).parents[2] / "firmware"


def firmware(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
) -> None:
    """Write out the Arduino sketch, to flash with the IDE or with make."""
    sketch = (
        path for path in (SOURCE / "tailrace").rglob("*") if path.suffix in (".ino", ".c", ".h")
    )
    texts = {
        folder / path.relative_to(SOURCE): path.read_text(encoding="utf-8")
        for path in (SOURCE / "Makefile", *sketch)
    }
    try:
        changed = [p for p, text in texts.items() if p.exists() and p.read_bytes() != text.encode()]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Choose another.") from None
    if changed and not force:
        raise InputError(
            f"{changed[0]}: exists, and differs. Choose another folder, or pass --force."
        )
    for path, text in texts.items():
        with replacing(path) as file:
            file.write(text)
    print(
        f"Wrote {folder / 'tailrace' / 'tailrace.ino'}. An Uno or a Mega 2560 can take it "
        "from the Arduino IDE. For those or a Nano, use:\n"
        f"  make -C {folder} flash PORT=/dev/ttyACM0              # on a Mega, add BOARD=mega\n"
        "Never flash a board while the water is on."
    )
