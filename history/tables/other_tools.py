"""The layouts of other reliability tools: SFRAT's failure times, and the intervals of Rsrat and pysrat."""

import math
from dataclasses import replace
from datetime import date
from itertools import accumulate, pairwise

from ..cells.glossary import words
from ..cells.headers import time_unit
from ..cells.numerals import is_number, read_numbers, readings
from ..overrides import BY_CLASS, MEASURES
from ..record import History
from ..table import Column, Table, counted
from ..time_units import DAYS_IN
from .counts import read_counts
from .data_rows import keep_data_rows, require_enough


def is_srat(table: Table) -> bool:
    """`time, fault[, indicator]`, where time is the length of an interval."""
    time, found = table.first("time"), table.first("found")
    if not (time and found and words(time.header) == ("time",)) or table.overrides.is_cumulative("time"):
        return False
    is_plain = words(found.header) == ("fault",) or "indicator" in table.columns
    return is_plain and all(readings(cell) for cell in time.cells[1:3])


def read_periods(table: Table) -> History:
    if is_srat(table):
        return read_srat(table)
    if not _has_tied_failures(table):
        return read_counts(table)
    table.columns = {"failure-time": table.columns["time"][:1]}
    return read_failure_times(table)


def _has_tied_failures(table: Table) -> bool:
    """SFRAT's `T, CFC` with a row for each failure, of which two share a time."""
    time, found = table.first("time"), table.every_column("found")
    if not time or time_unit(time.header) or table.every_column(*MEASURES[1:], *BY_CLASS.values()):
        return False
    rows = [i for i, cell in enumerate(found[0].cells) if is_number(cell) and is_number(time.cells[i])]
    if len({time.cells[i] for i in rows}) == len(rows):
        return False
    one_each = ([1] * len(rows), list(range(1, len(rows) + 1)))
    return all([readings(column.cells[i]).get(".") for i in rows] in one_each for column in found)


def read_srat(table: Table) -> History:
    if "indicator" not in table.columns:
        _refuse_rising_lengths(table)
        return _srat_counts(table)
    keep_data_rows(table, table.every_column("found"), table.every_column("found", "indicator"))
    time, fault, indicator = (table.columns[role][0] for role in ("time", "found", "indicator"))
    ends = _added_up(read_numbers(table, time, "time"))
    faults, flags = read_numbers(table, fault, "found"), read_numbers(table, indicator, "indicator")
    if odd := [i for i, flag in enumerate(flags) if flag not in (0, 1)]:
        raise indicator.error(odd[0], "must be 1 if a failure ends the interval, and otherwise 0.")
    if any(faults):
        totals = dict(zip(ends, accumulate(map(sum, zip(faults, flags, strict=True))), strict=True))
        totals.pop(0.0, None)
        require_enough(table, len(totals), "periods")
        reading = f"{len(totals)} intervals of Rsrat or pysrat, with failures at their ends counted in"
        history = History(tuple(totals), tuple(totals.values()), time_unit="time unit")
        return replace(history, notes=table.remarks(reading), warnings=tuple(table.warnings))
    times = [end for end, flag in zip(ends, flags, strict=True) if flag]
    return _history(table, times, ends[-1] if ends else 0, time, "the length of an interval, as in Rsrat")


def read_failure_times(table: Table) -> History:
    """`FT` holds the time of each failure, and `IF` the time since the one before."""
    columns = table.every_column("failure-time", "interval")
    keep_data_rows(table, columns[:1], columns)
    require_enough(table, len(table), "failures")
    clock, interval = table.first("failure-time"), table.first("interval")
    column = table.every_column("failure-time", "interval")[0]
    if clock:
        times = _rising(table, clock)
        if interval:
            _check_intervals(table, clock, interval)
    else:
        times = _added_up(read_numbers(table, column, "interval"))
    indicator = table.first("indicator")
    flags = read_numbers(table, indicator, "indicator") if indicator and not clock else [1.0] * len(times)
    failures = [time for time, flag in zip(times, flags, strict=True) if flag]
    meaning = "the time of each" if clock else "the time between them"
    return _history(table, failures, times[-1], column, meaning)


def _srat_counts(table: Table) -> History:
    table.overrides = replace(table.overrides, cumulative={**table.overrides.cumulative, "time": False})
    table.notes.append("As in Rsrat and pysrat, 'time' is the length of each period.")
    return read_counts(table)


def _refuse_rising_lengths(table: Table) -> None:
    time = table.columns["time"][0]
    values = [max(found.values()) for cell in time.cells if (found := readings(cell))]
    if (
        table.overrides.is_cumulative("time") is None
        and values[2:]
        and all(b > a for a, b in pairwise(values))
    ):
        raise time.error(
            None,
            "in Rsrat's layout this is the length of each period, but here it rises like a clock. Pass "
            "--cumulative time if it holds the ends of periods, or --per-period time if it holds lengths.",
            about="--cumulative",
        )


def _added_up(lengths: list[float]) -> list[float]:
    return [float(f"{total:.12g}") for total in accumulate(lengths)]


def _rising(table: Table, clock: Column) -> list[float]:
    times = read_numbers(table, clock, "failure-time")
    if times == sorted(times, reverse=True):
        return times[::-1]
    for i, (before, time) in enumerate(pairwise(times), 1):
        if time < before:
            raise clock.error(
                i,
                f"the failure time falls from {before:g} to {time:g}. Correct it, or pass "
                f"--column interval={clock.number} if the column holds times between failures.",
                about="--column",
            )
    return times


def _check_intervals(table: Table, clock: Column, interval: Column) -> None:
    """Rounded intervals drift when they are added up, so each is compared with its own step."""
    pairs = sorted(zip(read_numbers(table, clock, "failure-time"), range(len(table)), strict=True))
    lengths = read_numbers(table, interval, "interval")
    for (before, _), (time, i) in pairwise([(0.0, 0), *pairs]):
        if time > before and not math.isclose(time - before, lengths[i], rel_tol=0.02, abs_tol=2e-3 * time):
            if all(a[1] < b[1] for a, b in pairwise(pairs)):
                table.warnings.append(
                    f"On {clock.line(i)}, {interval.name} is {lengths[i]:g} but {clock.name} rises by "
                    f"{time - before:g}. {clock.name} is used; pass --column failure-time=none for the other."
                )
            return


def _history(table: Table, times: list[float], end: float, column: Column, meaning: str) -> History:
    require_enough(table, len(set(times) - {0.0}), "failures at distinct times")
    history = History.from_failure_times(tuple(times), end)
    start, period = table.overrides.start, table.overrides.period
    unit = period.unit if period and period.count == 1 else time_unit(column.header) or history.time_unit
    if isinstance(start, date):
        days = period.days if period else DAYS_IN.get(unit)
        if days is None:
            raise table.error(
                "--start needs the length of a unit of time too. Add --period day or week.", about="--start"
            )
        history = replace(history, start_date=start, days_per_time_unit=days)
    reading = f"{counted(len(times), 'failure')}, observed until {end:g}; {column.name} is {meaning}"
    return replace(history, time_unit=unit, notes=table.remarks(reading), warnings=tuple(table.warnings))
