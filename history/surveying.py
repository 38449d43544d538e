"""What a file offers to choose from, for a form or a menu, whether or not it can be read yet."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..basics.errors import InputError
from .overrides import ROLES, parse_overrides
from .reading import HistorySource, history_of, naming_the_option
from .record import History
from .sources import Source, open_source
from .table import Table
from .tables.finding import Heading, likely_headers
from .trackers.kinds import labels_by_row, types_by_row
from .trackers.reports import read_reports
from .trackers.selection import projects_by_row, rows_by_version, values_by_row

Counts = Mapping[str, int]

_LONGEST_MENU = 500


@dataclass(frozen=True)
class Survey:
    """The result of `survey`: the history or the error, and the choices that the source offers."""

    history: History | None = None
    error: str | None = None
    """Why there is no history."""
    option: str | None = None
    """The keyword of `read_history` that is at fault, or that would mend the error."""
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    columns: tuple[str, ...] = ()
    """The headers in order. A column without one has its number."""
    chosen: Mapping[str, str] = field(default_factory=dict)
    """The column in each role."""
    kind: str | None = None
    """`counts`, `failures` or `tracker`."""
    date_order: str | None = None
    """None where the order is unsettled, or does not matter."""
    types: Counts = field(default_factory=dict)
    """Rows by type, and by label where they have none: what `issue_types` may name."""
    statuses: Counts = field(default_factory=dict)
    """Rows by status and resolution: what `count_as` may name."""
    versions: Counts = field(default_factory=dict)
    """The latest first. This and the rest count bugs before `where` and `for_version`, or else all rows."""
    priorities: Counts = field(default_factory=dict)
    projects: Counts = field(default_factory=dict)
    components: Counts = field(default_factory=dict)


def survey(source: HistorySource, **options: Any) -> Survey:
    """Try to read a source, and report what it offers to choose from.

    Args:
        source: As in `read_history`.
        options: The keywords of `read_history`.

    Returns:
        What was found. Bad input raises no error: its message is in the result's `error`.

    Raises:
        TypeError: If an option is not a keyword of `read_history`.
    """
    opened, located = None, None
    try:
        with naming_the_option():
            opened = open_source(source, options.get("encoding"))
            overrides = parse_overrides(**options)
            located = opened.table(overrides)
            found = Survey(history_of(opened, located, overrides))
    except InputError as error:
        option = error.details.get("option")
        found = Survey(None, str(error), None if option is None else str(option))
    if opened is None or opened.saved:
        return found
    found = replace(found, sheets=tuple(opened.workbook))
    # Where a keyword hides the table, the menus come from a reading without it.
    for kept in (
        {"sheet": options.get("sheet"), "columns": options.get("columns")},
        {"sheet": options.get("sheet")},
        {},
    ):
        with suppress(InputError):
            located = located or opened.table(parse_overrides(**kept))
    if located is None:
        with suppress(InputError):
            sheets = opened.candidates(parse_overrides(sheet=options.get("sheet")))
            found = replace(found, columns=_named(likely_headers(sheets)[0]))
        return found
    heading, table = located
    columns = _named(heading.headers)
    found = replace(
        found,
        sheet=_sheet(opened, heading),
        columns=columns,
        chosen={role: columns[table.columns[role][0].number - 1] for role in ROLES if role in table.columns},
        kind=heading.kind,
    )
    found = _with_counts(found, table) if heading.kind == "tracker" else found
    return replace(found, date_order=table.date_order)


def _named(headers: list[str]) -> tuple[str, ...]:
    return tuple(header or str(number) for number, header in enumerate(headers, 1))


def _sheet(source: Source, heading: Heading) -> str | None:
    return next(
        (name for name, (sheet, _) in source.workbook.items() if sheet.where == heading.sheet.where), None
    )


def _with_counts(found: Survey, table: Table) -> Survey:
    try:
        reports = read_reports(table)
        rows, opened = reports.counted_rows(), reports.opened
    except InputError:
        rows, opened = list(range(len(table))), [None] * len(table)

    def by(role: str) -> Counts:
        values = values_by_row(table.every_column(role))
        return _counts(name for i in rows if values for name in values[i])

    projects = projects_by_row(table)
    marks = zip(types_by_row(table), labels_by_row(table, severities=False), strict=True)
    versions = list(rows_by_version(table, rows, opened).items())[::-1][:_LONGEST_MENU]
    return replace(
        found,
        types=_counts(name for kind, labels in marks for name in ((kind,) if kind else labels)),
        statuses=_counts(
            name for names in table.texts("status", "resolution") for name in dict.fromkeys(names)
        ),
        versions={name: len(own) for name, own in versions},
        priorities=by("priority"),
        projects=_counts(projects[i] for i in rows),
        components=by("component"),
    )


def _counts(names: Iterable[str]) -> Counts:
    return dict(Counter(filter(None, names)).most_common(_LONGEST_MENU))
