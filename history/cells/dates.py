"""Dates as trackers and spreadsheets write them. Day and month are never swapped by guesswork."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from ..limits import YEARS
from ..overrides import DATE_ORDERS
from ..table import EPOCH_1900, Cell, Column, Table, quoted
from .date_text import Day, ways_to_read, without_clock
from .date_words import month_numbers

_NO_DATE = ("", "-", "--", "---", "null", "none", "n/a", "na", "nat")

Readings = dict[str, date]
"""A day under each order of day, month and year that can explain it."""


def is_date(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    day = without_clock(cell)
    return bool(_readings(day, dict.fromkeys(_month_names(day), 1)))


def is_serial_date(cell: Cell) -> bool:
    return _serial(cell, EPOCH_1900) is not None


def is_no_date(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.lower() in _NO_DATE or cell.startswith(("0001-", "0000-")))


def read_dates(table: Table, columns: Sequence[Column]) -> list[list[date | None]]:
    """Each column's days, in one order for all. Empty cells are None; times with an offset count in UTC."""
    distinct: dict[Day, Day] = {}
    written = [
        [
            distinct.setdefault(day := without_clock(c), day) if c and isinstance(c, str) else None
            for c in column.cells
        ]
        for column in columns
    ]
    months = _months(table, sorted({name for day in distinct for name in _month_names(day)}))
    known: dict[Day | None, Readings] = {day: _readings(day, months) for day in distinct}
    parsed = [
        [known.get(day) or _not_written(column, i) for i, day in enumerate(days)]
        for column, days in zip(columns, written, strict=True)
    ]
    order = _order(table, columns, parsed)
    if any(len(set(map(options.get, DATE_ORDERS))) > 1 for options in known.values()):
        table.date_order = order
    return [[options.get(order) for options in cells] for cells in parsed]


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


def _month_names(day: Day) -> set[str]:
    return {month for _, month, _ in ways_to_read(day.text, day.had_clock).values() if not month.isdecimal()}


def _months(table: Table, names: list[str]) -> dict[str, int]:
    """One language for the whole file if there is one, and else each name by itself."""
    months: dict[str, int] = {}
    for group in [names] if month_numbers(names) else [[name] for name in names]:
        first, *others = month_numbers(group)
        if others:
            name = next(name for name in group if first[name] != others[0][name])
            raise table.error(
                f"the month {quoted(name)} is number {first[name]} in one language and {others[0][name]} in "
                "another, and no other date tells which. Write the dates as YYYY-MM-DD."
            )
        months |= first
    return months


def _readings(day: Day, months: Mapping[str, int]) -> Readings:
    return {
        order: found + timedelta(day.days_later)
        for order, (year, month, number) in ways_to_read(day.text, day.had_clock).items()
        if (found := _valid_day(year, str(months.get(month, month)), number))
    }


def _not_written(column: Column, index: int) -> Readings:
    cell = column.cells[index]
    if type(cell) is datetime and cell.tzinfo is None and cell.year in YEARS:
        return _in_any_order(cell.date())
    if is_no_date(cell):
        return {}
    day = cell if isinstance(cell, date) else _serial(cell, column.sheet.epoch)
    if day is None or day.year not in YEARS:
        raise column.error(index, f"{quoted(cell)} is not a date. Write it as YYYY-MM-DD.")
    if isinstance(day, datetime):
        day = (day.astimezone(UTC) if day.tzinfo else day).date()
    return _in_any_order(day)


def _order(table: Table, columns: Sequence[Column], parsed: list[list[Readings]]) -> str:
    given = table.overrides.date_order
    orders = [given] if given else list(DATE_ORDERS)
    distinct: dict[int, tuple[Readings, Column, int]] = {}
    for column, cells in zip(columns, parsed, strict=True):
        for i, options in enumerate(cells):
            # Equal days share one cached object, so each is looked at once.
            if options and id(options) not in distinct:
                distinct[id(options)] = options, column, i
                before, orders = orders, [order for order in orders if order in options]
                if not orders:
                    source = "--date-order" if given else "the dates before it"
                    raise column.error(
                        i,
                        f"{quoted(column.cells[i])} is not a date in the order {' or '.join(before)} of "
                        f"{source}. Write all the dates one way.",
                        "--date-order" * bool(given),
                    )

    def span(order: str) -> timedelta:
        days = [options[order] for options, _, _ in distinct.values()]
        return max(days) - min(days) if days else timedelta()

    # 24/03/26 could start with its year, but a column of such dates would then span decades.
    if len(orders) > 1 and orders[-1] == "ymd" and span("ymd") >= span(orders[0]):
        orders.pop()
    for options, column, i in distinct.values():
        if len({options[order] for order in orders}) > 1:
            ways = " or ".join(f"{options[order]} (--date-order {order})" for order in orders)
            raise column.error(
                i,
                f"every date reads both ways. Say whether {quoted(column.cells[i])} is {ways}.",
                "--date-order",
            )
    return orders[0]


def _valid_day(year: str, month: str, day: str) -> date | None:
    try:
        found = date(full_year(int(year)), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if len(year) in (2, 4) and len(day) < 3 and found.year in YEARS else None


@lru_cache(maxsize=1 << 15)
def _in_any_order(day: date) -> Readings:
    return dict.fromkeys(DATE_ORDERS, day)


def _serial(cell: Cell, epoch: date) -> date | None:
    """A spreadsheet's day number, 20260105, or seconds or milliseconds since 1970."""
    try:
        number = float(cell.replace(",", ".") if isinstance(cell, str) else cell)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    if 32_000 <= number < 66_000:
        return epoch + timedelta(days=number)
    if 1.9e7 <= number < 2.2e7:
        return _readings(Day(f"{number:.0f}"), {}).get("ymd")
    seconds = next((number / scale for scale in (1, 1000) if 6e8 <= number / scale < 4e9), None)
    return None if seconds is None else date(1970, 1, 1) + timedelta(seconds=seconds)
