"""A tracker's export, with one row for each bug, counted by calendar period."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date

from ..calendar import Calendar
from ..cells.headers import role_of
from ..ledger import Bug, Ledger
from ..overrides import STATE_ROLES, PeriodLength
from ..record import History, Series, earlier_versions
from ..table import Table, counted, listed, quoted
from . import completeness
from .periods import check_length, last_day_of
from .ratings import Ratings, read_ratings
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
_FLAGS = {"filtered": "--where", "early": "--start", "late": "--as-of"}


def read_tracker(table: Table) -> History:
    reports = read_reports(table)
    last_seen = max(
        max(filter(None, days), default=date.min)
        for days in (reports.opened, *(d for _, d in reports.closing))
    )
    start, as_of = table.overrides.start, table.as_of(last_seen)
    if isinstance(start, float):
        raise table.error(
            f"--start {start:g} must be a date for an export. Write it as YYYY-MM-DD.", about="--start"
        )
    bugs = [i for i, reason in enumerate(reports.reasons) if not reason or i in reports.dismissed]
    ratings, passing = read_ratings(table, bugs), rows_passing(table)
    kept = ratings.of([i for i in bugs if passing[i]])
    versions, version, chosen = _select(reports, passing, start, as_of)
    rows = reports.counted_rows()
    fixes = _fixes(reports, [i for i in rows if i not in reports.dismissed])
    ledger = _ledger(reports, kept, chosen, start)
    if as_of:
        ledger, last_day = ledger.on(as_of), as_of
    else:
        events = sorted(filter(None, ledger.of_faults(ledger.opened) + ledger.of_faults(ledger.closed)))
        last_day = last_day_of(table, ledger.calendar(events[-1]), events, last_seen)
        # This is no replay, so a bug that the export dismisses after the history's end stays dismissed.
        if ledger.opened[-1] > last_day:
            ledger = ledger.with_bugs(bug for bug in ledger.bugs() if bug.opened <= last_day)
    calendar = ledger.calendar(last_day)
    check_length(table, calendar, last_day)
    _tell_of_gaps(reports, rows, fixes, ledger.shows_open)
    completeness.check_versions(table, versions, version, rows)
    completeness.check_projects(table, rows)
    for warning in ledger.start_warnings(calendar.start):
        table.warn_of_the_end(warning)
    counts = ledger.counts(last_day)
    return History(
        **counts,
        earlier=_earlier(reports, kept, versions, version, last_day),
        severity_source=ratings.source,
        parts_source="=".join(filter(None, table.overrides.by or ())),
        unfiltered=_unfiltered(reports, ratings, bugs, version, start, as_of),
        caveat=" ".join(table.caveats) or None,
        notes=_notes(reports, counts["detected"], calendar, last_day),
        warnings=tuple(table.warnings),
        end_warnings=tuple(table.end_warnings),
        end_given=table.overrides.as_of is not None,
    )


def _select(
    reports: Reports, passing: list[bool], start: date | None, as_of: date | None
) -> tuple[dict[str, list[int]], str | None, list[int]]:
    """Leaves out what the user did not choose.

    Returns the rows of each version, the chosen version and the chosen rows, all with the dismissed bugs.
    """
    table, reasons = reports.table, reports.reasons
    fates = {i: reasons[i] for i in reports.dismissed}
    for i, kept in enumerate(passing):
        reasons[i] = "filtered" if not kept and reasons[i] != "repeated" else "" if i in fates else reasons[i]
    known = [None if day and as_of and day > as_of else day for day in reports.opened]
    versions = rows_by_version(table, reports.counted_rows(), known)
    version = chosen_version(table, versions)
    own, any_version = set(versions.get(version or "", ())), {i for rows in versions.values() for i in rows}
    for i in reports.counted_rows():
        if version is not None and i not in own:
            reasons[i] = "version" if i in any_version else "no version"
        elif (day := reports.opened[i]) is None:
            raise reports.opened_column.error(i, "the date is missing. Fill it in, or delete the row.")
        else:
            reasons[i] = "early" if start and day < start else "" if known[i] else "late"
    chosen = reports.counted_rows()
    for i, day in reports.dismissed.items():
        if reasons[i] != "filtered" and day <= (as_of or date.max):
            reasons[i] = fates[i]
    if all(reasons):
        why = listed(f"{count:,} {_REASONS[key]}" for key, count in Counter(reasons).items()) or "no rows"
        flag = next((_FLAGS[reason] for reason in reasons if reason in _FLAGS), "")
        raise table.error(f"no bug is left to count ({why}). Check the export, and any flags.", flag)
    return versions, version, chosen


def _ledger(reports: Reports, ratings: Ratings, rows: Sequence[int], start: date | None = None) -> Ledger:
    """Odd dates are passed over. Those of the chosen version have been refused by now."""

    def closed(row: int, opened: date) -> date | None:
        return reports.dismissed.get(row) or (max(fix[1], opened) if (fix := reports.fix(row)) else None)

    faults = [i for i in rows if i not in reports.dismissed]
    shows_open = any(map(reports.fix, faults)) or all(map(reports.shows_open, faults))
    period, classes = reports.table.overrides.period or PeriodLength(), ratings.classes
    parts = reports.parts
    return Ledger((), (), (), period, start, ranking=ratings.ranking, shows_open=shows_open).with_bugs(
        Bug(
            day,
            closed(i, day),
            i in reports.dismissed,
            classes[i] if classes else "",
            reports.key(i),
            parts[i] if parts else (),
        )
        for i in rows
        if (day := reports.opened[i])
    )


def _unfiltered(
    reports: Reports,
    ratings: Ratings,
    bugs: list[int],
    version: str | None,
    start: date | None,
    as_of: date | None,
) -> Ledger | None:
    """Not cut at the history's last day, since that depends on the severities that were chosen."""
    if not ratings.filters:
        return None
    passing = rows_passing(reports.table, ratings.filters)
    kept = [i for i in bugs if passing[i]]
    rows = kept if version is None else rows_by_version(reports.table, kept, reports.opened)[version]
    ledger = _ledger(reports, ratings.of(kept), rows)
    ledger = ledger.since(start) if start else ledger
    return ledger.on(as_of) if as_of else ledger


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


def _tell_of_gaps(reports: Reports, rows: list[int], fixes: Mapping[int, date], shows_open: bool) -> None:
    table = reports.table
    for role, column in (("opened", reports.opened_column), ("closed", table.first("closed"))):
        if column and role not in table.overrides.columns and (role_of(column.header, True) or ("", 0))[1]:
            table.warnings.append(
                f"{column.name} is taken as the day that each bug was {role}. "
                f"If not, pass --column {role}=NAME."
            )
    # A filter of the user's own on the state makes the same gap as one in the tracker.
    looked_at = rows if is_filtered_by(table, table.every_column(*STATE_ROLES)) else range(len(table))
    are_open = set(map(reports.is_open, looked_at))
    if not fixes and not (shows_open and False in are_open):
        table.warnings.append(
            f"No bug has a closing date, so {'all count as open' if shows_open else 'fixes are unknown'}. "
            "Export closed bugs too (with `gh issue list`, --state all), or name the column with "
            "--column closed=NAME."
            + (
                f" There are dates in {listed(map(quoted, table.unused_dates))}."
                if table.unused_dates
                else ""
            )
        )
    completeness.check_states(table, len(rows), are_open)
    completeness.check_pages(table, len(table) - reports.reasons.count("repeated"))
    if (unversioned := reports.reasons.count("no version")) > len(table) / 5:
        table.warnings.append(f"{unversioned:,} bugs have no version, so --for-version leaves them out.")


def _earlier(
    reports: Reports,
    ratings: Ratings,
    versions: Mapping[str, Sequence[int]],
    version: str | None,
    last_day: date,
) -> tuple[History, ...]:
    names = list(versions)
    older = names[: names.index(version)] if version else []
    return earlier_versions(((name, _ledger(reports, ratings, versions[name])) for name in older), last_day)


def _notes(reports: Reports, found: Series, calendar: Calendar, last_day: date) -> tuple[str, ...]:
    table, period = reports.table, calendar.period
    if left_out := Counter(filter(None, reports.reasons)):
        parts = ", ".join(f"{left_out[key]:,} {text}" for key, text in _REASONS.items() if key in left_out)
        table.left_out.append(f"{counted(left_out.total(), 'row')} ({parts})")
    length = period.unit if period.count == 1 else f"{period.count}-{period.unit} period"
    closing = (column for column, _ in reports.closing if column is not table.first("updated"))
    dated_by = " and ".join(column.name for column in (reports.opened_column, *closing))
    span = f"{counted(len(found), length)} from {calendar.start:%A} {calendar.start} to {last_day}"
    return table.remarks(f"{counted(round(found[-1]), 'bug')} by {dated_by}, in {span}")
