"""Output files, which appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TextIO
from xml.etree import ElementTree

from firmware_bridge.errors import InputError
from simulator.plant.plant import Observer, Truth
from simulator.scenarios.trial import Result
from tailrace.files.text import encode_like
from tailrace.output.console import measured


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write beside `path`, and take its place only on success."""
    try:
        if path.exists() and not path.is_file():  # A device or a pipe. A folder fails here.
            with path.open("w", encoding="utf-8", newline="") as file:
                yield file
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            with draft.open("w", encoding="utf-8", newline="") as file:
                yield file
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another path."
        ) from None


def rewrite_keeping_backup(path: Path, text: str) -> None:
    """The newest backup is `.bak`. An earlier one moves to the first free `.bak1`, `.bak2`, …"""
    backup = Path(f"{path}.bak")
    try:
        original = path.read_bytes()
        if backup.is_file():
            backup.rename(next(p for n in count(1) if not (p := Path(f"{backup}{n}")).exists()))
        backup.write_bytes(original)
    except OSError as error:
        raise InputError(f"{backup}: cannot be written ({error.strerror}).") from None
    with replacing(path) as output:
        output.buffer.write(encode_like(original, text))


def refuse_to_overwrite(inputs: list[Path | None], outputs: list[Path | None]) -> None:
    taken = {path.resolve() for path in inputs if path and path.is_file()}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(
                f"{path}: is another input or output of this run. Choose another name."
            )
        taken.add(path.resolve())


def csv_writer(file: TextIO) -> Observer:
    """Writes a row for each half-cycle. A DC plant's frequency is left empty."""
    file.write("time_s,frequency_hz,voltage_v,consumer_w,ballast_w,duty,circuits\n")

    def write(truth: Truth) -> None:
        frequency = f"{truth.frequency_hz:.4f}" if truth.frequency_hz else ""
        file.write(
            f"{truth.time_s:.5f},{frequency},{truth.voltage_v:.3f},{truth.consumer_w:.2f},"
            f"{truth.ballast_w:.2f},{truth.duty:.5f},{truth.circuits}\n"
        )

    return write


def junit(results: list[Result]) -> str:
    """A test suite for each scenario, with a test case for each of its limits."""
    root = ElementTree.Element("testsuites")
    for result in results:
        name, checks = f"{result.plant}.{result.scenario}", result.verdict.checks
        failures = sum(not check.passed for check in checks)
        suite = ElementTree.SubElement(
            root, "testsuite", name=name, tests=str(len(checks)), failures=str(failures), errors="0"
        )
        for check in checks:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=check.name)
            if not check.passed:
                message = f"measured {measured(check)}, limit {check.limit:g} {check.unit}"
                ElementTree.SubElement(case, "failure", message=message.strip())
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode", xml_declaration=True) + "\n"
