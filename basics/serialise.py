"""Results as JSON and CSV text."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import date
from typing import Any

NOT_IN_JSON = {"json": False}
"""Field metadata for what only Python callers need: `field(metadata=NOT_IN_JSON)`."""
INLINE = {"json": "inline"}
"""Field metadata for a mapping whose keys stand beside the other fields."""


def plain(value: Any) -> Any:
    """Dataclasses and arrays as dicts and lists. NaN and infinities become None."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if is_dataclass(value):
        keys: dict[str, Any] = {}
        for own in fields(value):
            if shown := own.metadata.get("json", True):
                item = plain(getattr(value, own.name))
                keys |= item if shown == "inline" else {own.name: item}
        return keys
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return plain(value.tolist()) if hasattr(value, "tolist") else value


def to_json(result: object) -> str:
    """The text that a command prints for this result with `--json`."""
    return json.dumps(plain(result), allow_nan=False, indent=1) + "\n"


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (header, *rows):
        writer.writerow([_inert(plain(cell)) for cell in row])
    return text.getvalue()


def _inert(cell: object) -> object:
    """Spreadsheets run text that starts like a formula, unless an apostrophe leads."""
    if isinstance(cell, str) and (cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell
