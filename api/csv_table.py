"""Rows of the history as a CSV file."""

import csv
import io
import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from fastapi.responses import Response
from pydantic import BaseModel


def as_csv(
    name: str, kind: type[BaseModel], rows: Sequence[BaseModel], for_people: bool
) -> Response:
    """Excel reads UTF-8 only after a byte order mark, which would upset a program."""
    text, columns = io.StringIO(), list(kind.model_fields)
    if for_people:
        columns.insert(columns.index("time") + 1, "local_time")
        text.write("\ufeff")
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(column, vars(row)) for column in columns] for row in rows)
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return Response(text.getvalue(), media_type="text/csv", headers=headers)


def _cell(column: str, row: dict[str, Any]) -> Any:
    if column == "time":
        return f"{datetime.fromtimestamp(row['time'], UTC):%Y-%m-%dT%H:%M:%SZ}"
    if column == "local_time":
        return f"{datetime.fromtimestamp(row['time'], UTC).astimezone():%Y-%m-%d %H:%M:%S}"
    if isinstance(value := row[column], dict):
        return json.dumps(value)
    # A spreadsheet would run such a text as a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
