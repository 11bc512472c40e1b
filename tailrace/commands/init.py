"""`tailrace init`"""

from pathlib import Path
from typing import Annotated

import typer

from firmware_bridge.errors import InputError
from tailrace.files.study import examples
from tailrace.files.toml import locate, presets, suggestion
from tailrace.output.console import print_table
from tailrace.output.files import replacing


def init(
    file: Annotated[
        Path | None, typer.Argument(help="The file to write. Default: plant.toml")
    ] = None,
    plant: Annotated[
        str, typer.Option("--plant", "--preset", metavar="P", help="The preset to start from.")
    ] = "village",
    study: Annotated[
        str | None, typer.Option(metavar="EXAMPLE", help="Write a study's example instead.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    ask: Annotated[bool, typer.Option("--ask", help="Write it from a few questions.")] = False,
) -> None:
    """Write a commented plant file, or a study's, to edit."""
    known = examples() if study else {name: locate(name, "plant") for name in presets("plant")}
    name, file = study or plant, file or Path(f"{study or 'plant'}.toml")
    if name not in known:
        raise InputError(
            f"{name!r} is no {'example' if study else 'preset'}.{suggestion(name, list(known))} "
            f"Choose from {', '.join(known)}."
        )
    if str(file) in known:  # `init pico`: a file of that name could never be read back.
        file, name = Path(f"{file}.toml"), study or str(file)
    if file.exists() and not force:
        raise InputError(f"{file}: exists already. Choose another name, or pass --force.")
    if ask and study:
        raise InputError("--ask writes a plant file. Drop it, or --study.")
    if ask:
        from tailrace.commands.from_answers import from_answers  # It brings in numpy and tomlkit.

        text, summary = from_answers()
        with replacing(file) as output:
            output.write(text)
        print_table("From your answers", ("", ""), summary)
        print(f"Wrote {file}. Next, run: tailrace check {file}")
        return
    with replacing(file) as output:
        output.write(known[name].read_text(encoding="utf-8"))
    command = f"study {known[name].parent.name}" if study else "check"
    print(f"Wrote {file} from {name}. Put in your values, then run: tailrace {command} {file}")
