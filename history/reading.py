"""From whatever a team has to a History."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from datetime import date
from typing import Any

from ..basics.errors import InputError
from .overrides import BY_CLASS, Overrides, parse_overrides
from .record import History
from .sources import FileContent, Source, open_source
from .table import Table, counted
from .tables.data_rows import refuse_error_cells
from .tables.finding import ROLES_IN, Heading, Kind
from .tables.other_tools import read_failure_times, read_periods
from .trackers.export import read_tracker
from .trackers.selection import rows_passing

HistorySource = History | str | os.PathLike[str] | FileContent | Mapping[str, Any] | Iterable[Any]
"""A History, a path, a bundled name, a mapping of arrays, an array, records, or a pandas frame."""

_KEYWORD_OF_FLAG = {f"--{one.name.replace('_', '-')}": one.name for one in fields(Overrides)} | {
    "--column": "columns",
    "--covariate": "covariates",
    "--issue-type": "issue_types",
    "--per-period": "cumulative",
}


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
    count_as: Mapping[str, str] | None = None,
    severity_order: str | Iterable[str] | None = None,
    covariates: str | Iterable[str] | None = None,
    by: str | None = None,
) -> History:
    """Read a table of periods, a tracker's export or failure times.

    The keywords override what is otherwise detected.

    Args:
        source: A path, a bundled name, a mapping of arrays, an array, records or a pandas frame. A History is
            returned as it is.
        columns: A header, a number from 1, or "none", by role: `{"found": "Bugs", "time": 1}`.
        sheet: The name, or number from 1, of a workbook's sheet.
        cumulative: Whether columns hold running totals, for all or by role: `{"effort": False}`.
        date_order: "dmy", "mdy" or "ymd".
        decimal: "point" or "comma".
        encoding: That of a text file, such as "cp1251".
        start: The day on which testing began, or its place on a numbered time column.
        as_of: The last day that the record covers.
        period: "day", "week", "month" or a length such as "2w", by which to count an export.
        issue_types: The types or labels that mark a bug in an export, or "all".
        where: The values to keep, by column: `{"priority": ["Blocker", "Critical"]}`.
        for_version: Keep the bugs reported against this version. The versions before it become `earlier`.
        count_as: "open", "fixed" or "rejected", by status or resolution: `{"Parked": "open"}`.
        severity_order: The severities, the most severe first, as a list or with commas. Any others follow.
        covariates: Further columns of a table of periods to keep, for `fit_models`.
        by: The column of an export that gives each bug's part, for `allocate` and `staff`. "labels=area/"
            keeps only the values that start with "area/".

    Returns:
        The history. Its `notes` say how it was read, and its `warnings` what had to be assumed.

    Raises:
        InputError: If the source cannot be read, is ambiguous or cannot be true, or a keyword does not apply
            to it. The error's `details["option"]` is the keyword at fault, where there is one.
    """
    with naming_the_option():
        overrides = parse_overrides(
            columns=columns,
            sheet=sheet,
            cumulative=cumulative,
            date_order=date_order,
            decimal=decimal,
            encoding=encoding,
            start=start,
            as_of=as_of,
            period=period,
            issue_types=issue_types,
            where=where,
            for_version=for_version,
            count_as=count_as,
            severity_order=severity_order,
            covariates=covariates,
            by=by,
        )
        opened = open_source(source, encoding)
        return history_of(opened, opened.table(overrides), overrides)


@contextmanager
def naming_the_option() -> Iterator[None]:
    """The keyword of the flag that is at fault goes into the error's details."""
    try:
        yield
    except MemoryError:
        raise InputError("The history is too large for this computer's memory. Export less.") from None
    except InputError as error:
        if keyword := next(filter(None, map(_KEYWORD_OF_FLAG.get, error.about)), None):
            error.details.setdefault("option", keyword)
        raise


def history_of(source: Source, located: tuple[Heading, Table] | None, overrides: Overrides) -> History:
    if located is None:
        assert source.saved
        # Whoever asks for covariates or parts checks that the history has them.
        if replace(overrides, covariates=(), by=None) != Overrides():
            raise InputError(
                f"'{source.saved.name}' has been read already, so overrides do not apply. Drop them. "
                "To look back, use --until."
            )
        return source.saved if source.name == source.saved.name else replace(source.saved, name=source.name)
    kind, table = located[0].kind, located[1]
    _refuse_idle_flags(table, kind)
    try:
        history = read_tracker(table) if kind == "tracker" else _read_numbers(table, kind)
    except InputError as error:
        # History checks itself last of all, and does not know the file.
        raise error.at(table.sheet.where) from None
    if overrides.severity_order and not history.severities:
        advice = ", or name their column with --column severity=NAME" if kind == "tracker" else ""
        raise table.error(
            f"--severity-order does not apply, since no severities were read. Leave it out{advice}.",
            "--severity-order",
        )
    return replace(history, name=" ".join(filter(None, (source.name, overrides.for_version))))


def _read_numbers(table: Table, kind: Kind) -> History:
    if table.overrides.where:
        kept = [i for i, passes in enumerate(rows_passing(table)) if passes]
        table.left_out.append(f"{counted(len(table) - len(kept), 'row')} not chosen by --where")
        table.keep_rows(kept)
    refuse_error_cells(table, *ROLES_IN[kind], *BY_CLASS.values())
    return read_periods(table) if kind == "counts" else read_failure_times(table)


def _refuse_idle_flags(table: Table, kind: str) -> None:
    """A flag that would change nothing is a misunderstanding, and must not pass for obeyed."""
    given = table.overrides
    idle = {
        "--issue-type": kind != "tracker" and given.issue_types,
        "--covariate": kind != "counts" and given.covariates,
        "--by": kind != "tracker" and given.by,
        "--count-as": kind != "tracker" and given.count_as,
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
            advice = "Give an export with a row for each bug" if flag == "--by" else f"Leave it out{unless}"
            raise table.error(
                f"{flag} does not apply to this table, which has {what}. {advice}.",
                flag.split()[0],
            )
