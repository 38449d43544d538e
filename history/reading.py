"""From whatever a team has to a History."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from ..basics.errors import InputError, nearest
from . import overrides as parse
from .bundled import bundled_names, bundled_path
from .formats.decoding import detect_encoding, open_text, read_bytes
from .formats.delimited import text_sheets
from .formats.in_memory import object_sheet
from .formats.json_records import is_json, json_sheet, saved_history
from .formats.workbooks import is_workbook, workbook_sheets
from .limits import MAX_FILE_BYTES, MIN_PERIODS
from .overrides import Overrides
from .record import History
from .table import Sheet, Table, listed, quoted
from .tables.counts import read_counts
from .tables.finding import Heading, find_heading, no_table_error, read_table
from .tables.other_tools import is_srat, read_failure_times, read_srat
from .trackers.export import read_tracker

HistorySource = History | str | os.PathLike[str] | Mapping[str, Any] | Iterable[Any]
"""A History, a path, a bundled name, a mapping of arrays, an array, records, or a pandas frame."""

_OTHER_FORMATS = {"<": "HTML or XML", "%PDF": "a PDF", "\x1f\ufffd": "compressed", "PAR1": "Parquet"}


def read_history(
    source: HistorySource,
    *,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | int | None = None,
    cumulative: bool | Mapping[str, bool] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    start: date | str | float | None = None,
    as_of: date | str | None = None,
    period: str | None = None,
    issue_types: str | Iterable[str] | None = None,
    where: Mapping[str, str | Iterable[str]] | None = None,
    for_version: str | None = None,
) -> History:
    """Read a table of periods, a tracker's export or failure times. A History is returned as it is.

    The result's `notes` say how it was read, and its `warnings` what had to be assumed. What is
    ambiguous or cannot be true raises InputError. The keywords override what is otherwise detected:

    columns: header, number from 1, or "none", by role: `{"found": "Bugs", "time": 1}`.
    sheet: name, or number from 1, of a workbook's sheet.
    cumulative: whether columns hold running totals, for all or by role: `{"effort": False}`.
    date_order: "dmy", "mdy" or "ymd".
    decimal: "point" or "comma".
    encoding: of a text file, such as "cp1251".
    start: the day on which testing began, or its place on a numbered time column.
    as_of: the last day that the record covers.
    period: "day", "week", "month" or a length such as "2w", by which to count an export.
    issue_types: the types or labels that mark a bug in an export, or "all".
    where: the values to keep, by column: `{"priority": ["Blocker", "Critical"]}`.
    for_version: keep the bugs reported against this version. The versions before it become `earlier`.
    """
    overrides = Overrides(
        columns=parse.parse_columns(columns),
        sheet=None if sheet is None else str(sheet),
        cumulative=parse.parse_cumulative(cumulative),
        date_order=parse.choice("--date-order", date_order, parse.DATE_ORDERS),
        decimal=parse.parse_decimal(decimal),
        encoding=encoding,
        start=parse.parse_start(start),
        as_of=parse.parse_day("--as-of", as_of),
        period=parse.parse_period(period),
        issue_types=(issue_types,) if isinstance(issue_types, str) else tuple(issue_types or ()),
        where=parse.parse_where(where),
        for_version=None if for_version is None else str(for_version),
    )
    if isinstance(source, History):
        return _unchanged(source, overrides)
    if not isinstance(source, str | os.PathLike):
        return _read(_best_heading([object_sheet(source, "the data")], "the data", overrides), overrides)
    place = os.fspath(source)
    path = _locate(place)
    history = _read_file(read_bytes(path, MAX_FILE_BYTES, "history"), place, overrides)
    return replace(history, name=path.stem if for_version is None else f"{path.stem} {for_version}")


def _locate(name: str) -> Path:
    """A file wins over a bundled history of the same name."""
    if name in bundled_names() and not Path(name).is_file():
        return bundled_path(name)
    if not any(mark in name for mark in "./\\") and not os.path.lexists(name):
        raise InputError(f"There is no file or bundled history '{name}'. {nearest(name, bundled_names())}")
    return Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises on an unknown user)


def _read_file(data: bytes, where: str, overrides: Overrides) -> History:
    """The content decides the format, because trackers write text into files named .xls."""
    if is_workbook(data):
        sheets = workbook_sheets(data, where, overrides.sheet)
        return _read(_workbook_heading(sheets, where, overrides), overrides)
    if overrides.sheet is not None:
        raise InputError(f"{where} is not a workbook, so it has no sheets. Leave out --sheet.")
    encoding = overrides.encoding or detect_encoding(data)
    head = open_text(data, encoding).read(1000)
    if is_json(head):
        text = open_text(data, encoding).read()
        if saved := saved_history(text, where):
            return _unchanged(saved, overrides)
        return _read(_best_heading([json_sheet(text, where)], where, overrides), overrides)
    try:
        heading = _best_heading(text_sheets(data, encoding, where), where, overrides)
    except InputError as error:
        form = next((form for start, form in _OTHER_FORMATS.items() if head.lstrip().startswith(start)), None)
        if form or head.count("\0") > 5:
            raise InputError(f"{where} is {form or 'not text'}. Save it as CSV, xlsx or JSON.") from error
        raise
    return _read(heading, overrides)


def _unchanged(history: History, overrides: Overrides) -> History:
    if overrides != Overrides():
        raise InputError(f"'{history.name}' has been read already, so overrides do not apply. Drop them.")
    return history


def _best_heading(sheets: list[Sheet], where: str, overrides: Overrides) -> Heading:
    """Among several ways to split the same text, of which the wrong ones may well fail."""
    headings, errors = [], []
    for sheet in sheets:
        try:
            headings.append(find_heading(sheet, overrides))
        except InputError as error:
            errors.append(error)
    best = max(filter(None, headings), key=lambda heading: heading.score, default=None)
    if errors and (best is None or best.score <= 1):
        raise errors[0]
    if best is None:
        raise no_table_error(sheets, where, overrides)
    return best


def _workbook_heading(sheets: dict[str, Sheet], where: str, overrides: Overrides) -> Heading:
    found = {name: heading for name, sheet in sheets.items() if (heading := find_heading(sheet, overrides))}
    fitting = {name: heading for name, heading in found.items() if heading.rows_seen >= MIN_PERIODS} or found
    if not fitting:
        raise no_table_error(list(sheets.values()), where, overrides)
    if len(fitting) > 1:
        raise InputError(
            f"{where} has a history on several sheets: {listed(map(quoted, fitting), 40)}. "
            "Choose one with --sheet NAME."
        )
    return next(iter(fitting.values()))


def _read(heading: Heading, overrides: Overrides) -> History:
    table = read_table(heading, overrides)
    _refuse_idle_flags(table, heading.kind)
    of_periods = read_srat if is_srat(table) else read_counts
    reader = {"tracker": read_tracker, "failures": read_failure_times, "counts": of_periods}[heading.kind]
    try:
        return reader(table)
    except InputError as error:
        # History checks itself last of all, and does not know the file.
        if str(error).startswith(table.sheet.where):
            raise
        raise table.error(str(error)) from error


def _refuse_idle_flags(table: Table, kind: str) -> None:
    """A flag that would change nothing is a misunderstanding, and must not pass for obeyed."""
    given = table.overrides
    idle = {
        "--issue-type": kind != "tracker" and given.issue_types,
        "--where": kind != "tracker" and given.where,
        "--for-version": kind != "tracker" and given.for_version,
        "--period": kind != "tracker" and given.period and not isinstance(given.start, date),
        "--as-of": kind == "failures" and given.as_of,
        "--cumulative or --per-period": kind != "counts" and given.cumulative,
    } | {
        f"--column {role}": name.lower() != "none" and role not in table.columns
        for role, name in given.columns.items()
    }
    what = {"counts": "one row per period", "failures": "failure times", "tracker": "one row per bug"}[kind]
    for flag, is_idle in idle.items():
        if is_idle:
            unless = ", or add --start to date the periods" if flag == "--period" else ""
            raise table.error(f"{flag} does not apply to this table, which has {what}. Leave it out{unless}.")
