"""Python objects as sheets: records, mappings of arrays, arrays, and pandas frames and series."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import islice
from numbers import Number
from typing import Any

from ...basics.errors import InputError
from ..limits import MAX_CELLS, MAX_ROWS
from ..table import Cell, Sheet, as_text

_LONGEST_TEXT = 300
_MAPPINGS = (dict, Mapping)
"""The test for a dict is much the quicker."""


def object_sheet(source: Any, where: str) -> Sheet:
    """pandas is recognised by its attributes, so that it is never imported."""
    if hasattr(source, "iloc") and type(getattr(source, "columns", None)).__name__ == "RangeIndex":
        source = source.to_numpy()
    elif hasattr(source, "iloc"):
        return _columns_sheet(_pandas_columns(source), where)
    if isinstance(source, Mapping):
        return _columns_sheet([(key, values) for key, values in source.items() if values is not None], where)
    if names := getattr(getattr(source, "dtype", None), "names", None):
        return _columns_sheet([(name, source[name]) for name in names], where)
    items = _as_list(source, where)
    if items and all(isinstance(item, Mapping) for item in items):
        return records_sheet(items, where)
    if not any(map(is_array, items)):
        return _columns_sheet([("found", items)], where)
    rows = [[_cell(value) for value in _as_list(item, where)] for item in items]
    if all(len(row) == 2 for row in rows) and isinstance(rows[0][1], float):
        return _sheet(["time", "found"], rows, where)
    return Sheet(where, partial(enumerate, rows, 1))


def records_sheet(records: Iterable[Any], where: str) -> Sheet:
    """One row for each mapping."""
    keys: dict[str, None] = {}
    rows: list[tuple[Cell, ...]] = []
    for number, record in enumerate(records, 1):
        if not isinstance(record, _MAPPINGS):
            raise InputError(f"{where}, item {number}: expected an object with keys such as createdAt.")
        record = _flattened(record)
        if not keys.keys() >= record.keys():
            keys |= dict.fromkeys(record)
        if number > MAX_ROWS or number * len(keys) > MAX_CELLS:
            raise InputError(
                f"{where} is above the limit of {MAX_ROWS:,} items or {MAX_CELLS:,} cells. Export less."
            )
        rows.append(tuple(map(_cell, map(record.get, keys))))
    return _sheet(list(map(str, keys)), rows, where, "item")


def _flattened(record: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Lifts what trackers nest: `fields`, custom fields, and a state's category."""
    if "fields" in record and isinstance(record["fields"], _MAPPINGS):
        record = {**record, **record["fields"], "fields": None}
    more: dict[str, Any] = {}
    for key in ("customFields", "custom_fields"):
        if isinstance(record.get(key), list):
            more |= {str(one.get("name")): one.get("value") for one in record[key] if isinstance(one, dict)}
    state = record.get("status") or record.get("state")
    if isinstance(state, dict):
        category = state.get("statusCategory") or state.get("type")
        if state.get("is_closed") is True:
            category = "done"
        if category:
            more["status category"] = (
                category.get("key", category) if isinstance(category, dict) else category
            )
    if isinstance(record.get("pull_request"), dict):
        record = {**record, "pull_request": "yes"}
    return {**record, **{key: value for key, value in more.items() if key not in record}} if more else record


def is_array(value: object) -> bool:
    is_scalar = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar


def _pandas_columns(data: Any) -> list[tuple[object, Any]]:
    if hasattr(data, "columns"):
        columns = [(name, data.iloc[:, i]) for i, name in enumerate(data.columns)]
    else:
        columns = [("found" if data.name in (None, "count") else data.name, data)]
    index = data.index
    if index.name is not None or index.dtype.kind == "M" or str(index.dtype).startswith("period"):
        columns.append((index.name or "date", index))
    return columns


def _columns_sheet(columns: Sequence[tuple[object, Any]], where: str) -> Sheet:
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name, _ in columns]
    cells = [
        [_cell(value) for value in _as_list(values, f"'{name}' of {where}")]
        for name, (_, values) in zip(names, columns, strict=True)
    ]
    if len({len(column) for column in cells}) > 1:
        lengths = ", ".join(f"'{name}' has {len(column)}" for name, column in zip(names, cells, strict=True))
        raise InputError(f"The columns of {where} must be equally long, but {lengths}.")
    return _sheet(names, list(zip(*cells, strict=True)), where)


def _sheet(
    header: Sequence[Cell], rows: Sequence[Sequence[Cell]], where: str, row_word: str = "row"
) -> Sheet:
    # Empty rows stay: in an array, a gap is a missing value and not layout.
    return Sheet(where, partial(enumerate, [header, *rows]), row_word)


def _as_list(values: Any, what: str) -> list[Any]:
    if not is_array(values) or isinstance(values, set | frozenset):
        raise InputError(f"Cannot read {what}: expected a list or an array, not {type(values).__name__}.")
    items = list(islice(values, MAX_ROWS + 1))
    if len(items) > MAX_ROWS:
        raise InputError(f"Cannot read {what}: it has more than the limit of {MAX_ROWS:,} rows.")
    return items


def _cell(value: Any, depth: int = 0) -> Cell:
    if isinstance(value, str):
        return value[:_LONGEST_TEXT]
    if type(value) is float and value == value:
        return value
    if value is None or depth > 3:
        return ""
    if type(value) is list:
        return ", ".join([as_text(_cell(item, depth + 1)) for item in value[:100]])
    if isinstance(value, _MAPPINGS):
        shown = value.get("name") or value.get("title") or value.get("nodes") or value.get("value")
        shown = shown or value.get("displayName") or value.get("login")
        return _cell(shown, depth + 1)
    if is_array(value):
        return _cell(list(islice(value, 100)), depth)
    return _scalar(value)


def _scalar(value: Any) -> Cell:
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind in ("M", "m"):
        value = value.astype(f"{kind}8[s]").item()
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return ""
    if isinstance(value, timedelta):
        return value.total_seconds() / 3600
    if isinstance(value, date):
        return value
    if isinstance(value, bool | complex) or not isinstance(value, Number):
        return str(value)[:_LONGEST_TEXT]
    try:
        number = float(value)  # type: ignore[arg-type]
    except (OverflowError, TypeError, ValueError):
        return float("inf")
    return number if number == number else ""
