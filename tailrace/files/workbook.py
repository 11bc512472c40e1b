"""A sheet of an .xlsx workbook, as the text of a CSV file."""

import csv
import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from firmware_bridge.errors import InputError

SUFFIXES = (".xlsx", ".xlsm")


def read_workbook(path: Path, max_bytes: int, name: str | None) -> str:
    """`max_bytes` is of its unpacked contents. With no `name`, only one sheet may hold numbers."""
    try:
        with zipfile.ZipFile(path) as packed:
            size = sum(part.file_size for part in packed.infolist())
        sheets = _sheets(path, name) if size <= max_bytes else None
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    except Exception:  # The library passes on whatever its parsers raise.
        raise InputError(
            f"{path}: is damaged, locked with a password, or no workbook. Save it again."
        ) from None
    if sheets is None:
        raise InputError(
            f"{path}: unpacks to over the limit of {max_bytes // 1_000_000} MB. Save the log's "
            "sheet as CSV, or keep fewer rows."
        )
    filled = [title for title, text in sheets.items() if any(map(str.isdigit, text))]
    if len(filled) > 1 or (name and name not in sheets):
        raise InputError(f"{path}: set load_log.sheet to one of {list(sheets)}.")
    return sheets[filled[0]] if filled else ""


def _sheets(path: Path, name: str | None) -> dict[str, str]:
    """Those that are not wanted count as empty."""
    from openpyxl import load_workbook  # Slow to import.

    found = {}
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        for sheet in load_workbook(file, read_only=True, data_only=True).worksheets:
            text = io.StringIO()
            if sheet.title == name or not (name or sheet.sheet_state != "visible"):
                sheet.reset_dimensions()
                rows = (map(_text, row) for row in sheet.iter_rows())
                csv.writer(text, lineterminator="\n").writerows(rows)
            found[sheet.title] = text.getvalue()
    return found


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f} s"
    if isinstance(value, int | float) and "%" in cell.number_format:
        return f"{100 * value:g} %"
    return " ".join(("" if value is None else str(value)).split())
