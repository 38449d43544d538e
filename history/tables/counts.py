"""A table with one row for each period."""

from bisect import bisect_left
from dataclasses import replace
from datetime import date
from itertools import pairwise

from ..cells.headers import effort_unit, is_total, says_cumulative
from ..cells.numerals import read_numbers
from ..overrides import BY_CLASS, MEASURES
from ..record import History, Series
from ..table import Cell, Column, Table, counted, listed, quoted
from ..time_units import day_at, time_at_end_of
from .accumulation import Measure, decide, one_measure, refuse_more_fixed
from .classes import SOURCE, add_up, fill_in_zeros, ranked_classes, read_classes, split_totals
from .covariates import read_covariates
from .data_rows import is_placeholder, keep_data_rows, require_enough
from .time_axis import Axis, read_axis

_EFFORTS = ("effort", "testing", "debugging")
_NUMBERS = (*MEASURES, *BY_CLASS.values())


def read_counts(table: Table) -> History:
    _drop_empty_columns(table)
    fill_in_zeros(table)
    total_row = keep_data_rows(table, _found_columns(table), table.every_column(*_NUMBERS))
    require_enough(table, len(table), "periods")
    axis = read_axis(table)
    blank = [i for i in range(len(table)) if all(c.cells[i] == "" for c in table.every_column(*_NUMBERS))]
    if blank and axis.column is None:
        raise _found_columns(table)[0].error(blank[0], "the cell is empty. Write a plain number there.")
    measures = {
        role: one_measure(table, [_measure(table, role, column, blank) for column in table.columns[role]])
        for role in MEASURES
        if role in table.columns
    }
    classes = read_classes(table, blank)
    add_up(table, classes, measures, total_row)
    decide(table, measures, total_row)
    parts = split_totals(table, classes, measures)
    if "fixed" in measures:
        refuse_more_fixed(measures["found"], measures["fixed"])
    ends = _ends_as_of(table, axis, measures["found"].totals())
    rows = _periods(table, ends, blank, measures["found"])
    require_enough(table, len(rows), "periods")
    totals = {role: _spread(measure, blank, rows) for role, measure in measures.items()}
    _tell_of_idle_end(table, list(totals.values()))
    effort, testing, debugging = _efforts(table, totals)
    time = tuple(float(f"{ends[i]:.12g}") for i in rows)
    severities = ranked_classes(table, parts, lambda measure: _spread(measure, blank, rows))
    covariates = read_covariates(table, measures, blank, rows)
    if table.unused:
        table.left_out.append(
            f"{'columns' if table.unused[1:] else 'column'} {listed(map(quoted, table.unused))}"
        )
    return History(
        time,
        totals["found"],
        totals.get("fixed"),
        effort,
        testing,
        debugging,
        time_unit=axis.unit,
        effort_unit=next(
            (effort_unit(measures[r].column.header) for r in _EFFORTS if r in measures), "effort units"
        ),
        start_date=axis.start_date,
        days_per_time_unit=axis.days_per_unit,
        notes=table.remarks(_describe(time, axis, measures)),
        warnings=tuple(table.warnings),
        caveat=" ".join(table.caveats) or None,
        end_warnings=tuple(table.end_warnings),
        end_given=table.overrides.as_of is not None,
        severities=severities,
        severity_source=SOURCE if severities else "",
        covariates=covariates,
    )


def _found_columns(table: Table) -> list[Column]:
    """A plain `Total` is a formula, which shows 0 in the periods to come."""
    totals = [column for column in table.every_column("found") if not is_total(column.header)]
    return totals or table.every_column(BY_CLASS["found"]) or table.every_column("found")


def _drop_empty_columns(table: Table) -> None:
    for role in MEASURES:
        columns = table.columns.pop(role, [])
        kept = [column for column in columns if not all(map(is_placeholder, column.cells))]
        if kept or (role == "found" and BY_CLASS[role] not in table.columns):
            table.columns[role] = kept or columns
        elif columns:
            table.warnings.append(f"{columns[0].name} holds no numbers, so it is not used.")


def _measure(table: Table, role: str, column: Column, blank: list[int]) -> Measure:
    """Without the blank rows. A lone empty cell is 0 only where nothing else makes sense."""
    cells: list[Cell] = list(column.cells)
    if role in ("fixed", "debugging"):
        first = next((i for i, cell in enumerate(cells) if cell != ""), 0)
        cells[:first] = [0.0] * first
    if role in _EFFORTS and not says_cumulative(column.header):
        for i, cell in enumerate(cells):
            done = table.every_column(
                *{"testing": ["found"], "debugging": ["fixed"]}.get(role, ["found", "fixed"])
            )
            if cell == "" and done and all(other.cells[i] in ("0", 0.0) for other in done):
                cells[i] = 0.0
    column = replace(column, cells=cells).take(sorted(set(range(len(cells))) - set(blank)))
    values = read_numbers(table, column, role)
    if role in ("found", "fixed") and (
        odd := [i for i, value in enumerate(values) if not value.is_integer()]
    ):
        table.warnings.append(
            f"{column.name} has {values[odd[0]]:g} on {column.line(odd[0])}, which is no whole number of "
            f"faults. If it is the wrong column, pass --column {role}=NAME."
        )
    return Measure(role, column, values)


def _ends_as_of(table: Table, axis: Axis, found: Series) -> list[float]:
    """Without the periods that have not begun, and with one that is still running cut short."""
    if axis.start_date is None or axis.days_per_unit is None:
        if table.overrides.as_of:
            raise table.error(
                "--as-of needs dates, and this table has none. Add --start, or use --until.", about="--as-of"
            )
        return axis.ends
    last_find = axis.ends[min(found.index(found[-1]), len(axis.ends) - 1)]
    given = table.as_of(day_at(axis.start_date, last_find, axis.days_per_unit) or date.max)
    day = given or date.today()
    now = time_at_end_of(day, axis.start_date, axis.days_per_unit) if day >= axis.start_date else 0.0
    running = bisect_left(axis.ends, now)
    if running == len(axis.ends) or not (given or now):
        return axis.ends
    later = len(axis.ends) - running - 1
    if later and found[-1] > found[max(len(found) - later - 1, 0)]:
        if not given:
            return axis.ends
        return axis.ends[: running + (axis.ends[running] == now)]
    if later:
        table.left_out.append(f"{counted(later, 'period')} after {day}")
    if now < axis.ends[running]:
        last_day = day_at(axis.start_date, axis.ends[running], axis.days_per_unit)
        table.warn_of_the_end(
            f"The last period is still running on {day}, so it counts only up to that day. "
            f"If its row is complete, pass --as-of {last_day}."
        )
    return [*axis.ends[:running], now]


def _periods(table: Table, ends: list[float], blank: list[int], found: Measure) -> list[int]:
    """The rows that end a period. A blank row is a missed reading of a total, or else a quiet period."""
    if blank:
        first = _found_columns(table)[0].line(blank[0])
        meaning = (
            "joined to the next period" if found.cumulative else "taken as a period in which nothing happened"
        )
        table.warnings.append(
            f"A row without numbers is {meaning} ({counted(len(blank), 'row')}, from {first})."
        )
    skipped = set(blank) if found.cumulative else set()
    return [i for i, end in enumerate(ends) if end > 0 and i not in skipped]


def _spread(measure: Measure, blank: list[int], rows: list[int]) -> Series:
    """The running total at each of `rows`, which are numbered with the blank ones."""
    totals = (0.0, *measure.totals())
    return tuple(totals[i + 1 - bisect_left(blank, i + 1)] for i in rows)


def _tell_of_idle_end(table: Table, totals: list[Series]) -> None:
    """Future rows that a template fills with zeros would pass for a product that has stopped failing."""
    rows = list(zip(*totals, strict=True))
    idle = rows.count(rows[-1]) - 1
    if idle >= 2 and len(totals) > 1:
        table.warn_of_the_end(
            f"Nothing at all happened in the last {idle} periods. If they lie in the future, clear their "
            "cells or cut them off with --until."
        )


def _efforts(table: Table, totals: dict[str, Series]) -> tuple[Series | None, Series | None, Series | None]:
    """Total, testing and debugging effort: the first alone, or the other two."""
    total, testing, debugging = (totals[role] if any(totals.get(role, ())) else None for role in _EFFORTS)
    if testing and debugging:
        if total and abs(total[-1] - testing[-1] - debugging[-1]) > 1e-3 * total[-1]:
            table.warnings.append(
                "Testing and debugging effort do not add up to the total, which is not used."
            )
        return None, testing, debugging
    if total and (part := testing or debugging):
        rest = tuple(float(f"{whole - some:.12g}") for whole, some in zip(total, part, strict=True))
        if rest[-1] > 0 and all(b >= a for a, b in pairwise((0.0, *rest))):
            table.notes.append(
                f"The rest of the total effort is taken as {'debugging' if testing else 'testing'}."
            )
            return None, testing or rest, debugging or rest
        table.warnings.append(
            "The total effort does not exceed its part in every period, so only the total is used."
        )
    elif testing:
        table.notes.append("Testing effort is the only effort recorded, so it stands for the total.")
    elif not total and totals.keys() & _EFFORTS:
        table.warnings.append("No testing effort is recorded, so the history is read without effort.")
    return total or testing, None, None


def _describe(time: Series, axis: Axis, measures: dict[str, Measure]) -> str:
    lengths = {round(b - a, 6) for a, b in pairwise((0.0, *time))}
    span = counted(len(time), axis.unit)
    if lengths != {1}:
        unequal = " of unequal length" if len(lengths) > 1 else ""
        span = f"{len(time)} periods{unequal} over {time[-1]:g} {axis.unit}s"
    parts = [f"{span} by {axis.column.name}" if axis.column else span]
    for cumulative, reading in ((False, "per period"), (True, "cumulative")):
        if chosen := [
            f"{role} = {m.column.name}" for role, m in measures.items() if m.cumulative is cumulative
        ]:
            parts.append(f"{reading}: {', '.join(chosen)}")
    return "; ".join(parts)
