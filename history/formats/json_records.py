"""JSON: a list of issues or periods, one object a line, or an object of columns."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from ...basics.errors import InputError
from ..limits import MAX_JSON_VALUES
from ..record import History
from ..table import Sheet
from .in_memory import object_sheet, records_sheet

_GAP = re.compile(r"[\s,]*")
_SPACE = re.compile(r"\s*")
_ASIDE = re.compile(r"(?:\s*(?://|```).*)*+\s*")
_COUNT = re.compile(r"\d{1,12}(\.0)?")
_LIST_OF_OBJECTS = re.compile(r"\[\s*[{\]]")
_VALUES_IN_A_CONTAINER = 3
_ISSUE_LISTS = ("issues", "bugs", "items", "value", "workItems", "nodes", "edges", "data", "rows", "records")
_NESTING = ("data", "result", "repository", "project", "team", "search", "issues")
_OF_AN_ISSUE = frozenset({"created", "createdAt", "created_at", "created_on", "fields", "number"})
_TOTALS = ("total", "total_count", "totalCount", "total_matches", "issueCount", "count", "@odata.count")
_MORE_TO_COME = ("nextPageToken", "hasNextPage", "next", "next_page", "@odata.nextLink", "continuationToken")


def is_json(head: str) -> bool:
    """A comment or a code fence on top does not make it a table."""
    return re.match(r'\s*((//|```).*\s+)?((\[\s*){1,2}[{\]]|\{\s*["}]|\[\s*\d[\d.]*\s*,)', head) is not None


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


def refuse_crowded(data: bytes, where: str) -> None:
    """Parsed, a small value takes some twenty times its text, so the size of the file is no guide."""
    if data.count(b",") + _VALUES_IN_A_CONTAINER * (data.count(b"{") + data.count(b"[")) > MAX_JSON_VALUES:
        raise InputError(f"{where} has more than the limit of {MAX_JSON_VALUES:,} JSON values. Export less.")


def json_sheet(text: str, where: str) -> Sheet:
    reader = _Reader(text)
    try:
        items = reader.items()
        first = next(items, None)
        if first is None:
            raise InputError(f"{where} is an empty list. With `gh issue list`, add --state all.")
        if not isinstance(first, dict):
            return object_sheet(chain([first], items), where)
        if text[:1000].lstrip().startswith("{") and not reader.pages and (columns := _columns(first)):
            return object_sheet(columns, where)
        sheet = records_sheet(chain([first], items), where)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{where}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Export it again."
        ) from error
    except RecursionError as error:
        raise InputError(f"{where} is nested too deeply to be a list of issues.") from error
    return replace(sheet, stated_rows=_stated_rows(reader.pages))


class _Reader:
    """Hands over issues one at a time, to spare memory, from lists, lines and pages of a web interface."""

    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0
        self.decoder = json.JSONDecoder(parse_int=float, strict=False)
        self.pages: list[dict[str, Any]] = []
        """What each page holds beside its issues."""

    def items(self) -> Iterator[Any]:
        if self._next(_ASIDE) == "{":
            yield from self._first_object()
        while mark := self._next(_ASIDE):
            yield from self._list() if mark == "[" else self._unwrapped(self._value())

    def _list(self) -> Iterator[Any]:
        self.position += 1
        while (mark := self._next(_GAP)) != "]":
            if not mark:
                raise json.JSONDecodeError("the list never closes", self.text, self.position)
            yield from (
                self._list()
                if mark == "[" and self._is_at(_LIST_OF_OBJECTS)
                else self._unwrapped(self._value())
            )
        self.position += 1

    def _first_object(self) -> Iterator[Any]:
        """Key by key, since it may be one page that fills the whole file."""
        is_page = False
        rest: dict[str, Any] = {}
        self.position += 1
        while self._next(_GAP) == '"':
            key = self._value()
            if self._next(_SPACE) != ":":
                raise json.JSONDecodeError("Expecting ':' delimiter", self.text, self.position)
            self.position += 1
            self._next(_SPACE)
            if key in _ISSUE_LISTS and not is_page and _is_page(rest) and self._is_at(_LIST_OF_OBJECTS):
                is_page = True
                self.pages.append(rest)
                yield from self._list()
            else:
                rest[key] = self._value()
        if self._next(_SPACE) != "}":
            raise json.JSONDecodeError("Expecting a key or '}'", self.text, self.position)
        self.position += 1
        yield from () if is_page else self._unwrapped(rest)

    def _unwrapped(self, value: Any) -> Iterable[Any]:
        """The issues of a page, however deep GraphQL has put it, or else the value itself."""
        page = value
        while isinstance(page, dict) and _is_page(page):
            lists = (page.get(key) for key in _ISSUE_LISTS)
            issues = next((one for one in lists if isinstance(one, list)), None)
            if issues is not None and all(isinstance(one, dict) for one in issues):
                self.pages.append({key: item for key, item in page.items() if item is not issues})
                return [one.get("node", one) for one in issues]
            page = next((page[key] for key in _NESTING if isinstance(page.get(key), dict)), None)
        return [value]

    def _value(self) -> Any:
        value, self.position = self.decoder.raw_decode(self.text, self.position)
        return value

    def _next(self, gap: re.Pattern[str]) -> str:
        match = gap.match(self.text, self.position)
        self.position = match.end() if match else self.position
        return self.text[self.position : self.position + 1]

    def _is_at(self, pattern: re.Pattern[str]) -> bool:
        return pattern.match(self.text, self.position) is not None


def _is_page(document: dict[str, Any]) -> bool:
    """An issue may have a list under `items` or `data` too."""
    return _OF_AN_ISSUE.isdisjoint(document)


def _stated_rows(pages: list[dict[str, Any]]) -> float | None:
    totals = [float(page[key]) for page in pages for key in _TOTALS if _COUNT.fullmatch(str(page.get(key)))]
    if totals:
        return max(totals)
    last = pages[-1] if pages else {}
    last = last["pageInfo"] if isinstance(last.get("pageInfo"), dict) else last
    return math.inf if last.get("isLast") is False or any(map(last.get, _MORE_TO_COME)) else None


def _columns(document: dict[str, Any]) -> dict[str, Any]:
    """The lists of an object such as {"week": [1, 2], "found": [6, 11]}, or nothing if it is not one."""
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    has_numbers = any(value and isinstance(value[0], float) for value in lists.values())
    return lists if has_numbers and 2 * len(lists) >= len(document) else {}
