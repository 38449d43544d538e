"""A tracker's export, with one row for each bug, counted by calendar period."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from ..cells.headers import role_of
from ..limits import MAX_PERIODS, MIN_PERIODS
from ..overrides import STATE_ROLES, Period
from ..record import History
from ..table import Table, counted, listed, quoted
from . import completeness
from .periods import Calendar, check_length, last_day_of, sustained_from
from .reports import Reports, read_reports
from .selection import chosen_version, is_filtered_by, rows_by_version, rows_passing
from .states import tell_guesses

_REASONS = {
    "other": "of other types",
    "pull": "that are pull requests",
    "unmarked": "not marked as bugs",
    "duplicate": "closed as duplicate",
    "rejected": "rejected",
    "repeated": "listed twice",
    "filtered": "not chosen by --where",
    "version": "of other versions",
    "no version": "without a version",
    "early": "opened before --start",
    "late": "opened after --as-of",
}
_FEWEST_TO_LEARN_FROM = 10


def read_tracker(table: Table) -> History:
    reports = read_reports(table)
    versions, version = _select(reports)
    rows = reports.counted_rows()
    fixes = _fixes(reports, rows)
    bugs = [(day, fixes.get(i)) for i in rows if (day := reports.opened[i])]
    found = sorted(day for day, _ in bugs)
    start, period = table.overrides.start, table.overrides.period or Period()
    calendar = Calendar(start, period) if isinstance(start, date) else Calendar.around(found[0], period)
    last_seen = max(
        max(filter(None, days), default=date.min)
        for days in (reports.opened, *(d for _, d in reports.closing))
    )
    last_day = table.overrides.as_of or last_day_of(
        table, calendar, sorted([*found, *fixes.values()]), last_seen
    )
    check_length(table, calendar, last_day)
    _tell_of_gaps(reports, rows, fixes)
    completeness.check_versions(table, versions, version, rows)
    completeness.check_projects(table, rows)
    completeness.check_start(table, found)
    history = calendar.history(bugs, last_day)
    return replace(
        history,
        earlier=_earlier(reports, versions, version, last_day),
        caveat=" ".join(table.caveats) or None,
        notes=_notes(reports, history, calendar, last_day),
        warnings=tuple(table.warnings),
    )


def _select(reports: Reports) -> tuple[dict[str, list[int]], str | None]:
    """Leaves out what the user did not choose. Returns the rows of each version, and the chosen one."""
    table, reasons = reports.table, reports.reasons
    for i, kept in enumerate(rows_passing(table)):
        reasons[i] = reasons[i] if kept or reasons[i] == "repeated" else "filtered"
    versions = rows_by_version(table, reports.counted_rows(), reports.opened)
    version = chosen_version(table, versions)
    own, any_version = set(versions.get(version or "", ())), {i for rows in versions.values() for i in rows}
    start, as_of = table.overrides.start, table.overrides.as_of
    if isinstance(start, float):
        raise table.error(f"--start {start:g} must be a date for an export. Write it as YYYY-MM-DD.")
    for i in reports.counted_rows():
        if version is not None and i not in own:
            reasons[i] = "version" if i in any_version else "no version"
        elif (day := reports.opened[i]) is None:
            raise reports.opened_column.error(i, "the date is missing. Fill it in, or delete the row.")
        else:
            reasons[i] = "early" if start and day < start else "late" if as_of and day > as_of else ""
    if all(reasons):
        why = listed(f"{count:,} {_REASONS[key]}" for key, count in Counter(reasons).items()) or "no rows"
        raise table.error(f"no bug is left to count ({why}). Check the export, and any flags.")
    return versions, version


def _fixes(reports: Reports, rows: list[int]) -> dict[int, date]:
    """The day of each fix, by row."""
    table, fixes, guesses = reports.table, {}, []
    updated, by_last_change = table.first("updated"), 0
    for i in rows:
        state, opened = reports.states[i], reports.opened[i]
        if fix := reports.fix(i):
            column, fixes[i] = fix
            if opened and fixes[i] < opened:
                raise column.error(
                    i, f"closed on {fixes[i]}, before it was opened on {opened}. Correct one date."
                )
            by_last_change += column is updated
        if state.guess and (
            not state.guess_if_dated
            or any(days[i] for c, days in reports.closing if reports.is_closing_date(c))
        ):
            guesses.append((state.guess, "fixed" if fix else "open"))
    if updated and by_last_change:
        table.warnings.append(
            f"{counted(by_last_change, 'closed bug')} had no closing date, so {updated.name} stands in, "
            f"which may be later than the fix. {_closing_advice(table)}"
        )
    if fixes and (undated := sum(reports.states[i].verdict == "fixed" and i not in fixes for i in rows)):
        table.warnings.append(
            f"Counted as still open, for want of a closing date: {counted(undated, 'closed bug')}."
        )
    tell_guesses(table, guesses)
    return fixes


def _closing_advice(table: Table) -> str:
    if table.unused_dates and "closed" not in table.columns:
        dates = listed(map(quoted, table.unused_dates))
        return f"If the day of the fix is in {dates}, pass --column closed=NAME."
    return "Export the date of resolution if you can."


def _tell_of_gaps(reports: Reports, rows: list[int], fixes: Mapping[int, date]) -> None:
    table = reports.table
    for role, column in (("opened", reports.opened_column), ("closed", table.first("closed"))):
        if column and role not in table.overrides.columns and (role_of(column.header, True) or ("", 0))[1]:
            table.warnings.append(
                f"{column.name} is taken as the day that each bug was {role}. "
                f"If not, pass --column {role}=NAME."
            )
    if not fixes:
        table.warnings.append(
            "No bug has a closing date, so fixes are unknown. Export closed bugs too (with `gh issue list`, "
            "--state all), or name the column with --column closed=NAME."
            + (
                f" There are dates in {listed(map(quoted, table.unused_dates))}."
                if table.unused_dates
                else ""
            )
        )
    # A filter of the user's own on the state makes the same gap as one in the tracker.
    looked_at = rows if is_filtered_by(table, table.every_column(*STATE_ROLES)) else range(len(table))
    completeness.check_states(table, len(rows), set(map(reports.is_open, looked_at)))
    completeness.check_pages(table, len(table) - reports.reasons.count("repeated"))
    if (unversioned := reports.reasons.count("no version")) > len(table) / 5:
        table.warnings.append(f"{unversioned:,} bugs have no version, so --for-version leaves them out.")


def _earlier(
    reports: Reports, versions: Mapping[str, Sequence[int]], version: str | None, last_day: date
) -> tuple[History, ...]:
    """Each starts where its reports did in earnest, since no flag can say so. Odd dates are passed over."""
    histories = []
    for name in list(versions)[: list(versions).index(version)] if version else ():
        days = {i: day for i in versions[name] if (day := reports.opened[i]) and day <= last_day}
        if len(days) < _FEWEST_TO_LEARN_FROM:
            continue
        calendar = Calendar.around(
            sustained_from(sorted(days.values())), reports.table.overrides.period or Period()
        )
        bugs = [
            (day, max(fix[1], day) if (fix := reports.fix(i)) else None)
            for i, day in days.items()
            if day >= calendar.start
        ]
        if MIN_PERIODS <= len(calendar.ends(last_day)) <= MAX_PERIODS:
            histories.append(replace(calendar.history(bugs, last_day), name=name))
    return tuple(histories)


def _notes(reports: Reports, history: History, calendar: Calendar, last_day: date) -> tuple[str, ...]:
    table, period = reports.table, calendar.period
    if left_out := Counter(filter(None, reports.reasons)):
        parts = ", ".join(f"{left_out[key]:,} {text}" for key, text in _REASONS.items() if key in left_out)
        table.left_out.append(f"{counted(left_out.total(), 'row')} ({parts})")
    length = period.unit if period.count == 1 else f"{period.count}-{period.unit} period"
    closing = (column for column, _ in reports.closing if column is not table.first("updated"))
    dated_by = " and ".join(column.name for column in (reports.opened_column, *closing))
    span = f"{counted(len(history.time), length)} from {calendar.start:%A} {calendar.start} to {last_day}"
    return table.remarks(f"{counted(round(history.detected[-1]), 'bug')} by {dated_by}, in {span}")
