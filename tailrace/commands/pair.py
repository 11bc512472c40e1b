"""`tailrace pair`"""

import os
from pathlib import Path
from typing import Annotated

import typer

from firmware_bridge.errors import InputError
from tailrace.processes.data_folder import TOKEN_VARIABLE, default_folder, find_token
from tailrace.processes.listening import parse_endpoint
from tailrace.processes.pairing import print_pairing


def pair(
    http: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where the phone reaches this host.")
    ] = "0.0.0.0:8000",
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="The data folder.")] = None,
) -> None:
    """Print the QR code that opens the page on a phone, with the token."""
    folder = data or default_folder(None)
    if not (os.environ.get(TOKEN_VARIABLE) or os.access(folder / "token", os.R_OK)):
        raise InputError(
            f"{folder}: has no token that you may read. Give the folder of `tailrace run` with "
            f"--data, use sudo, or set {TOKEN_VARIABLE} as it is set for that."
        )
    print_pairing(*parse_endpoint(http), find_token(folder)[0])
