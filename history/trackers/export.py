"""A tracker's export, with one row for each bug, counted by calendar period."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta

from ..cells.dates import is_date, is_serial_date, read_dates
from ..cells.headers import words
from ..limits import MAX_PERIODS, MIN_PERIODS
from ..overrides import Period
from ..record import History
from ..table import Column, Table, counted, listed, quoted
from ..tables.data_rows import is_summary_label, require_enough
from ..time_units import DAYS_IN, day_at, time_at_end_of
from .selection import chosen_version, latest_versions, rows_by_version, rows_passing
from .triage import reasons_to_leave_out, states, unknown_resolutions

_REASONS = {
    "other": "of other types",
    "unmarked": "not marked as bugs",
    "duplicate": "closed as duplicate",
    "rejected": "rejected",
    "repeated": "listed twice",
    "filtered": "not chosen by --where",
    "version": "of other versions",
    "early": "opened before --start",
    "late": "opened after --as-of",
}
_EXPORT_CAPS = {"item": (30, 100, 1000), "line": (1000, 10_000)}
_TELLING_SILENCE = 3.0
"""Where this many events are expected, none at all has a chance of 5%."""

_FEWEST_TO_LEARN_FROM = 10

Days = list[date | None]


@dataclass(frozen=True)
class _Calendar:
    start: date
    period: Period

    def time(self, day: date) -> float:
        return time_at_end_of(day, self.start, DAYS_IN[self.period.unit])

    def day(self, time: float) -> date:
        return day_at(self.start, time, DAYS_IN[self.period.unit]) or date.max

    def midday(self, day: date) -> float:
        return round((self.time(day - timedelta(1)) + self.time(day)) / 2, 6)

    def ends(self, last_day: date) -> tuple[float, ...]:
        end, step = self.time(last_day), self.period.count
        return (*(float(step * i) for i in range(1, math.ceil(end / step))), end)

    def history(self, bugs: list[tuple[date, date | None]], last_day: date) -> History:
        """From each bug's days of opening and fixing, as they were known on `last_day`."""
        time = self.ends(last_day)
        midday = {
            day: self.midday(day) for day in {day for bug in bugs for day in bug} if day and day <= last_day
        }
        known = sorted(
            (bug for bug in bugs if bug[0] <= last_day), key=lambda bug: (bug[0], bug[1] or date.max)
        )
        opened = tuple(midday[day] for day, _ in known)
        fixed = tuple(midday.get(day, math.nan) if day else math.nan for _, day in known)
        fixes, has_fixes = sorted(fix for fix in fixed if fix == fix), any(day for _, day in bugs)
        return History(
            time,
            tuple(bisect_right(opened, end) for end in time),
            tuple(bisect_right(fixes, end) for end in time) if has_fixes else None,
            time_unit=self.period.unit,
            start_date=self.start,
            days_per_time_unit=DAYS_IN[self.period.unit],
            opened_at=opened,
            fixed_at=fixed if has_fixes else None,
        )

    def period_end(self, day: date) -> date:
        return self.day(math.ceil(self.time(day) / self.period.count) * self.period.count)


def read_tracker(table: Table) -> History:
    _drop_footer(table)
    opened_column = _opened_column(table)
    # `Resolved` is the day of the fix; `Closed` may come after it has been checked.
    closed_columns = sorted(table.every_column("closed"), key=lambda c: "closed" in words(c.header))[:4]
    updated_columns = table.every_column("updated")[:1] if table.every_column("status", "resolution") else []
    opened, *others = read_dates(table, [opened_column, *closed_columns, *updated_columns])
    reasons = _mark_repeats(table, reasons_to_leave_out(table), opened)
    reasons = [why if kept else "filtered" for why, kept in zip(reasons, rows_passing(table), strict=True)]
    versions = rows_by_version(table, (i for i, why in enumerate(reasons) if not why), opened)
    version = chosen_version(table, versions)
    if version is not None:
        own = set(versions[version])
        reasons = [why if i in own else why or "version" for i, why in enumerate(reasons)]
    bugs = _bugs_in_range(table, reasons, opened, opened_column)
    dated = list(zip(closed_columns + updated_columns, others, strict=True))
    closed = _closing_days(table, bugs, opened, dated)
    found, fixed = sorted(day for i in bugs if (day := opened[i])), sorted(closed.values())
    calendar = _calendar(table, found[0])
    last_seen = max(day for days in (opened, *others) for day in days if day)
    last_day = table.overrides.as_of or _last_day(table, calendar, sorted(found + fixed), last_seen)
    time = _period_ends(table, calendar, last_day)
    _tell_doubts(table, found, closed)
    if left_out := Counter(filter(None, reasons)):
        parts = ", ".join(f"{left_out[key]:,} {text}" for key, text in _REASONS.items() if key in left_out)
        table.left_out.append(f"{counted(left_out.total(), 'row')} ({parts})")
    period = calendar.period
    length = period.unit if period.count == 1 else f"{period.count}-{period.unit} period"
    dated_by = " and ".join(column.name for column in (opened_column, *closed_columns))
    span = f"{counted(len(time), length)} from {calendar.start:%A} {calendar.start} to {last_day}"
    reading = f"{counted(len(found), 'bug')} by {dated_by}, in {span}"
    earlier, caveat = [], None
    if version is not None:
        aside = replace(table, warnings=[], overrides=replace(table.overrides, start=None))
        older = {name: versions[name] for name in list(versions)[: list(versions).index(version)]}
        days = _closing_days(aside, [i for rows in older.values() for i in rows], opened, dated)
        for name, rows in older.items():
            known = [(day, days.get(i)) for i in rows if (day := opened[i]) and day <= last_day]
            if len(known) >= _FEWEST_TO_LEARN_FROM:
                one = _calendar(aside, min(day for day, _ in known)).history(known, last_day)
                earlier += [replace(one, name=name)] if len(one.time) >= MIN_PERIODS else []
    elif len(versions) > 1:
        caveat = (
            f"This pools {len(versions):,} versions. Choose one with --for-version; "
            f"the latest are {latest_versions(versions)}."
        )
    return replace(
        calendar.history([(day, closed.get(i)) for i in bugs if (day := opened[i])], last_day),
        earlier=tuple(earlier),
        caveat=caveat,
        notes=table.remarks(reading),
        warnings=tuple(table.warnings),
    )


def _opened_column(table: Table) -> Column:
    first, *others = table.columns["opened"]
    if any(other.cells != first.cells for other in others):
        raise table.error(
            f"several columns could date a bug's discovery: {listed(c.name for c in (first, *others))}. "
            "Choose one with --column opened=NAME."
        )
    return first


def _drop_footer(table: Table) -> None:
    """Rows without a date that hold a total, a lone remark, or nothing in the columns that are read."""
    opened, columns = table.columns["opened"][0], table.every_column()
    last = len(table) - 1

    def is_remark(i: int) -> bool:
        cells = [column.cells[i] for column in columns if column.cells[i] != ""]
        if not any(any(map(str.isalnum, str(cell))) for cell in cells):
            return True
        at_edge = i == 0 or i > last - 3
        alone = len(cells) == 1 and opened.cells[i] == "" and not is_date(cells[0])
        return at_edge and (alone or any(map(is_summary_label, cells)))

    suspects = [i for i, cell in enumerate(opened.cells) if cell in ("", "-") or i == 0 or i > last - 3]
    remarks = {
        i
        for i in suspects
        if not (is_date(opened.cells[i]) or is_serial_date(opened.cells[i])) and is_remark(i)
    }
    if remarks:
        table.left_out.append(
            f"{counted(len(remarks), 'row')} without dates (from {opened.line(min(remarks))})"
        )
        table.keep_rows([i for i in range(last + 1) if i not in remarks])


def _mark_repeats(table: Table, reasons: list[str], opened: Days) -> list[str]:
    """Pages of an export that were joined by hand may overlap."""
    ids = [column.cells for column in table.every_column("id")]
    seen = set()
    for i, key in enumerate(zip(opened, *ids, strict=True) if ids else ()):
        if key in seen and any(key[1:]):
            reasons[i] = "repeated"
        seen.add(key)
    return reasons


def _bugs_in_range(table: Table, reasons: list[str], opened: Days, column: Column) -> list[int]:
    start, as_of = table.overrides.start, table.overrides.as_of
    if isinstance(start, float):
        raise table.error(f"--start {start:g} must be a date for an export. Write it as YYYY-MM-DD.")
    for i, day in enumerate(opened):
        if reasons[i]:
            continue
        if day is None:
            raise column.error(i, "the date is missing. Fill it in, or delete the row.")
        reasons[i] = "early" if start and day < start else "late" if as_of and day > as_of else ""
    if all(reasons):
        why = listed(f"{count:,} {_REASONS[key]}" for key, count in Counter(reasons).items()) or "no rows"
        raise table.error(f"no bug is left to count ({why}). Check the export, and any flags.")
    return [i for i, reason in enumerate(reasons) if not reason]


def _closing_days(
    table: Table, bugs: list[int], opened: Days, dated: list[tuple[Column, Days]]
) -> dict[int, date]:
    """The day of each fix, by row. A reopened bug keeps its old date in some trackers, but is open."""
    state, updated = states(table), table.first("updated")
    closed: dict[int, date] = {}
    by_last_change = 0
    for i in bugs:
        for column, days in dated if state[i] is not False else ():
            day = days[i]
            if day is None or (column is updated and not state[i]):
                continue
            if day < (opened[i] or day):
                raise column.error(
                    i, f"closed on {day}, before it was opened on {opened[i]}. Correct one date."
                )
            closed[i] = day
            by_last_change += column is updated
            break
    if updated and by_last_change:
        table.warnings.append(
            f"{counted(by_last_change, 'closed bug')} had no closing date, so {updated.name} stands in, "
            "which may be later than the fix. Export the date of resolution if you can."
        )
    if closed and (undated := sum(bool(state[i]) and i not in closed for i in bugs)):
        table.warnings.append(
            f"Counted as still open, for want of a closing date: {counted(undated, 'closed bug')}."
        )
    return closed


def _calendar(table: Table, first: date) -> _Calendar:
    period, start = table.overrides.period or Period(), table.overrides.start
    if not isinstance(start, date):
        start = {"day": first, "week": first - timedelta(first.weekday()), "month": first.replace(day=1)}[
            period.unit
        ]
    return _Calendar(start, period)


def _last_day(table: Table, calendar: _Calendar, events: list[date], last_seen: date) -> date:
    """An export does not say when it was made. Counting half a week as whole would pass for growth."""
    end, today = calendar.period_end(events[-1]), date.today()
    if last_seen > end:
        table.warnings.append(
            f"The history ends with the last bug's period, on {end}, but the export has dates up to "
            f"{last_seen}. If testing went on and found nothing, pass --as-of {last_seen}."
        )
        return end
    # What the rest of this period would have brought, going by the same weekdays of the weeks before.
    weeks = min(4, (last_seen - calendar.start).days // 7 + 1)
    recent = Counter(
        day.weekday() for day in events[bisect_left(events, last_seen - timedelta(7 * weeks - 1)) :]
    )
    working = {0, 1, 2, 3, 4} | {day for day in (5, 6) if recent[day] > 0.05 * recent.total()}
    seen_until = today if last_seen <= today <= end else last_seen
    rest = [(seen_until + timedelta(n)).weekday() for n in range(1, (end - seen_until).days + 1)]
    if working.isdisjoint(rest):
        return end
    if seen_until == today or sum(recent[day] for day in rest) / weeks >= _TELLING_SILENCE:
        why = "today" if seen_until == today else "where the export stops"
        table.warnings.append(
            f"The last period is taken as still running, and counts only up to {seen_until}, {why}. "
            f"If it is complete, pass --as-of {end}."
        )
        return seen_until
    table.warnings.append(
        f"The export's last date is {last_seen:%A} {last_seen}, and its last period is taken as complete. "
        "If it was still running, give the day of the export with --as-of."
    )
    return end


def _period_ends(table: Table, calendar: _Calendar, last_day: date) -> tuple[float, ...]:
    end, step = calendar.time(last_day), calendar.period.count
    count = math.ceil(end / step)
    if count > MAX_PERIODS:
        raise table.error(
            f"{calendar.start} to {last_day} is {count:,} periods, above the limit of {MAX_PERIODS:,}. "
            "Look for a mistyped year, or pass a longer --period or a later --start."
        )
    require_enough(table, count, "periods", "Count by a shorter --period, such as day, or come back later.")
    return calendar.ends(last_day)


def _tell_doubts(table: Table, found: list[date], closed: dict[int, date]) -> None:
    if not closed:
        table.warnings.append(
            "No bug has a closing date, so fixes are unknown. Export closed bugs too (with `gh issue list`, "
            "--state all), or name the column with --column closed=NAME."
        )
    if unknown := unknown_resolutions(table, closed):
        table.warnings.append(
            f"Bugs closed as {listed(map(quoted, unknown))} are counted as found and fixed."
        )
    if len(table) in _EXPORT_CAPS.get(table.sheet.row_word, ()):
        table.warnings.append(
            f"Exactly {len(table):,} rows is where some exports stop. Check that none is missing."
        )
    few = len(found) // 20
    lead, body = (found[few] - found[0]).days, (found[-1] - found[few]).days
    if lead > max(body, 90):
        table.warnings.append(
            f"A few bugs, from {found[0]}, are far older than the rest. If testing began later, pass --start."
        )
