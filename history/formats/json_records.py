"""JSON: a list of issues or periods, one object a line, or an object of columns."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from ...basics.errors import InputError
from ..record import History
from ..table import Sheet
from .in_memory import object_sheet, records_sheet

_GAP = re.compile(r"[\s,]*")
_SPACE = re.compile(r"\s*")


def is_json(head: str) -> bool:
    """A comment or a code fence on top does not make it a table."""
    return re.match(r'\s*((//|```).*\s+)?(\[\s*[{\]]|\{\s*["}]|\[\s*\d[\d.]*\s*,)', head) is not None


def saved_history(text: str, where: str) -> History | None:
    """What `effortplan history --json` printed, read back as it was."""
    if not text[:1000].lstrip().startswith("{") or '"days_per_time_unit"' not in text:
        return None
    import msgspec

    try:
        history = msgspec.convert(json.loads(text, object_hook=_with_open_bugs), History)
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{where} is no longer as `effortplan history --json` wrote it: {error}") from error
    return replace(history, notes=(f"Read {where} as a history that effortplan saved.",))


def _with_open_bugs(saved: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN, so an open bug's time of fixing was written as null."""
    if isinstance(saved.get("fixed_at"), list):
        saved["fixed_at"] = [math.nan if time is None else time for time in saved["fixed_at"]]
    return saved


def json_sheet(text: str, where: str) -> Sheet:
    try:
        items = _items(text)
        first = next(items, None)
        if first is None:
            raise InputError(f"{where} is an empty list. With `gh issue list`, add --state all.")
        if not isinstance(first, dict):
            return object_sheet([first, *items], where)
        if not text[:1000].lstrip().startswith("{"):
            return records_sheet(chain([first], items), where)
        if columns := _columns(first):
            return object_sheet(columns, where)
        return records_sheet(chain.from_iterable(map(_unwrapped, chain([first], items))), where)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{where}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Export it again."
        ) from error
    except RecursionError as error:
        raise InputError(f"{where} is nested too deeply to be a list of issues.") from error


def _items(text: str) -> Iterator[Any]:
    """The items of top-level lists one at a time, to spare memory, and top-level objects whole."""
    decoder = json.JSONDecoder(parse_int=float, strict=False)
    position, in_list = 0, False
    while (position := _after(_GAP if in_list else _SPACE, text, position)) < len(text):
        if text[position] == ("]" if in_list else "["):
            position, in_list = position + 1, not in_list
        else:
            item, position = decoder.raw_decode(text, position)
            yield item
    if in_list:
        raise json.JSONDecodeError("the list never closes", text, position)


def _after(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    return match.end() if match else position


def _columns(document: dict[str, Any]) -> dict[str, Any]:
    """The lists of an object such as {"week": [1, 2], "found": [6, 11]}, or nothing if it is not one."""
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    has_numbers = any(value and isinstance(value[0], float) for value in lists.values())
    return lists if has_numbers and 2 * len(lists) >= len(document) else {}


def _unwrapped(document: Any) -> list[Any]:
    """The issues in one page of a tracker's web interface, or else the document as one issue."""
    for key in ("issues", "bugs", "items", "value", "workItems", "nodes", "data", "rows", "records"):
        if isinstance(document, dict) and isinstance(document.get(key), list):
            return list(document[key])
    return [document]
