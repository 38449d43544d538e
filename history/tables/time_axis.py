"""From the marks of a period column to the ends of periods on an axis that starts at 0."""

import math
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import accumulate, pairwise
from statistics import median_low

from ..cells.glossary import words
from ..cells.headers import ENDS, STARTS
from ..cells.numerals import read_numbers
from ..cells.period_labels import Marks, read_marks
from ..table import Column, Table, listed, quoted
from ..time_units import DAYS_IN, MONTH, add_months, time_at_end_of


@dataclass(frozen=True)
class Axis:
    ends: list[float]
    """Only the first can be 0: that row is the state before testing."""
    unit: str = "period"
    start_date: date | None = None
    days_per_unit: float | None = None
    column: Column | None = None


def read_axis(table: Table) -> Axis:
    """Puts the table's rows in order of time."""
    columns = table.every_column("time")
    for header in table.unused:
        if {"length", "duration"}.intersection(words(header)):
            table.warnings.append(
                f"{quoted(header)} is not used. If it holds the lengths of the periods, pass "
                f"--column time={quoted(header)} --per-period time."
            )
    if not columns:
        table.notes.append("No column names the periods, so the rows are taken as equal ones, oldest first.")
        return _with_given_start(table, Axis([float(i) for i in range(1, len(table) + 1)]))
    if table.overrides.is_cumulative("time") is False:
        lengths = read_numbers(table, columns[0], "time")
        if 0 in lengths[1:]:
            raise columns[0].error(
                lengths.index(0, 1), "a period cannot have length 0. Join it to the one before."
            )
        return _with_given_start(table, Axis(list(accumulate(lengths)), "time unit", column=columns[0]))
    marks = _in_order(table, _usable_marks(table, columns))
    numbered = next(
        (_numbered_axis(table, m) for m in marks if not m.dated and not any(n.dated for n in marks)), None
    )
    if numbered is not None:
        return _with_given_start(table, numbered)
    axis = _dated_axis(table, [m for m in marks if m.dated])
    return next(filter(None, (_in_own_unit(axis, m) for m in marks if not m.dated)), axis)


def _usable_marks(table: Table, columns: list[Column]) -> list[Marks]:
    """A column of periods with gaps is passed over if another one is whole."""
    whole = [column for column in columns if "" not in column.cells] or columns[:1]
    # Beside a column of weeks, `Time` is more likely hours worked, and `Month` a grouping.
    distinct = [column for column in whole if len(set(column.cells)) == len(column.cells)]
    most = max(whole, key=lambda column: len(set(column.cells)))
    named = [column for column in distinct if words(column.header) != ("time",)] or distinct or [most]
    table.unused += [column.header for column in columns if all(column is not other for other in named)]
    return sorted((read_marks(table, column) for column in named), key=lambda marks: not marks.dated)


def _in_order(table: Table, marks: list[Marks]) -> list[Marks]:
    column, values = marks[0].column, marks[0].values
    rows = list(range(len(values)))
    order = sorted(rows, key=values.__getitem__)
    for a, b in pairwise(order):
        if values[a] == values[b]:
            lengths = (
                "" if marks[0].dated else " If the column holds lengths of periods, pass --per-period time."
            )
            raise column.error(
                b,
                f"duplicate period: {quoted(column.cells[b])} is also on {column.line(a)}. "
                f"Keep one row for each period.{lengths}",
                "--per-period" * bool(lengths),
            )
    if order == rows[::-1]:
        table.notes.append("The newest row comes first.")
    elif order != rows:
        odd = next(i for i in rows[1:] if (values[i] < values[i - 1]) == (values[0] < values[-1]))
        table.warnings.append(
            f"The rows are out of order at {column.line(odd)} and were sorted by {column.name}. "
            "Check that no period is mistyped."
        )
    table.keep_rows(order)
    return [replace(m, values=[m.values[i] for i in order]) for m in marks]


def _numbered_axis(table: Table, marks: Marks) -> Axis:
    values, origin = marks.values, table.overrides.start
    steps = [b - a for a, b in pairwise(values)]
    if isinstance(origin, float):
        if origin > values[0]:
            raise table.error(
                f"--start {origin:g} is after the first period's end, {values[0]:g}. Give an earlier one.",
                about="--start",
            )
    elif values[0] == 0 and not _starts_empty(table):
        origin = -steps[0]
        table.notes.append(f"The periods are numbered from 0, so period 0 ends at time {steps[0]:g}.")
    elif _starts_late(marks, steps):
        origin = values[0] - median_low(steps)
        table.warnings.append(
            f"{marks.column.name} starts at {values[0]:g}. That row is taken as the first period of "
            f"testing, so times in the answer are {origin:g} less than the file's. If it covers all the "
            "time since 0, pass --start 0."
        )
    else:
        origin = 0.0
    unit = marks.unit or ("period" if set(steps) == {1} else "time unit")
    return Axis([value - origin for value in values], unit, column=marks.column)


def _starts_empty(table: Table) -> bool:
    return all(
        column.cells[0] in ("", "0", 0.0, "0.0", "-") for column in table.every_column("found", "fixed")
    )


def _starts_late(marks: Marks, steps: list[float]) -> bool:
    """Calendar week 14 or sprint 31 is a name. A plain time is measured from the start of testing."""
    is_name = marks.unit not in (None, "hour") or "period" in words(marks.column.header)
    return is_name and marks.values[0] > max(steps) * (1 if len(set(steps)) == 1 else 2)


def _with_given_start(table: Table, axis: Axis) -> Axis:
    start, period = table.overrides.start, table.overrides.period
    if not isinstance(start, date):
        return axis
    days = period.days if period else DAYS_IN.get(axis.unit)
    if days is None:
        raise table.error(
            f"--start needs the length of a {axis.unit} too. Add --period week, day, month or 2w.",
            about="--start",
        )
    unit = period.unit if period and period.count == 1 else axis.unit
    return replace(axis, unit=unit, start_date=start, days_per_unit=days)


def _dated_axis(table: Table, dated: list[Marks]) -> Axis:
    marks = next((m for m in dated if m.known_ends or ENDS.intersection(words(m.column.header))), dated[0])
    days = [date.fromordinal(int(value)) for value in marks.values]
    gaps = [(b - a).days for a, b in pairwise(days)]
    if min(gaps) <= 0:
        raise table.error(
            f"{listed(m.column.name for m in dated)} disagree on the order of the rows. Correct them."
        )
    usual = median_low(gaps)
    same_day = len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days)
    unit = "month" if same_day and usual >= 28 else "week" if usual >= 5 else "day"

    def moved(day: date, periods: int) -> date:
        return (
            add_months(day, periods * round(usual / MONTH))
            if unit == "month"
            else day + timedelta(periods * usual)
        )

    if _marks_starts(marks, days, unit):
        start, last_days = days[0], [day - timedelta(1) for day in (*days[1:], moved(days[-1], 1))]
        meaning = "first"
    else:
        others = [date.fromordinal(int(m.values[0])) for m in dated if m.values[0] < marks.values[0]]
        start = marks.first_day or min(others, default=moved(days[0] + timedelta(1), -1))
        last_days, meaning = days, "last"
    if isinstance(table.overrides.start, date) and marks.has_years:
        start = table.overrides.start
        if start > last_days[0]:
            raise table.error(
                f"--start {start} is after the first period's end, {last_days[0]}. Give an earlier one.",
                about="--start",
            )
    if usual > 1 and not marks.known_ends:
        since = f", and testing as begun on {start} (--start)" if marks.has_years else ""
        table.notes.append(f"Each date is taken as its period's {meaning} day{since}.")
    axis = Axis([time_at_end_of(day, start, DAYS_IN[unit]) for day in last_days], unit, column=marks.column)
    if marks.has_years:
        return replace(axis, start_date=start, days_per_unit=DAYS_IN[unit])
    return _with_given_start(table, axis)


def _marks_starts(marks: Marks, days: list[date], unit: str) -> bool:
    said = words(marks.column.header)
    if marks.known_ends or ENDS.intersection(said):
        return False
    if STARTS.intersection(said) or said == ("week", "of"):
        return True
    if unit == "month":
        return days[0].day == 1
    is_even = len({b - a for a, b in pairwise(days)}) == 1
    return unit == "week" and is_even and marks.has_years and all(day.weekday() == 0 for day in days)


def _in_own_unit(axis: Axis, marks: Marks) -> Axis | None:
    """Sprints 1, 2, 3 keep their numbers if their dates are evenly spaced."""
    ratio = axis.ends[0] / marks.values[0] if marks.values[0] else 0
    if not all(math.isclose(end, ratio * value) for end, value in zip(axis.ends, marks.values, strict=True)):
        return None
    days = axis.days_per_unit and axis.days_per_unit * ratio
    unit = axis.unit if ratio == 1 and marks.unit is None else marks.unit or "period"
    return replace(axis, ends=marks.values, unit=unit, days_per_unit=days)
