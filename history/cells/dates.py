"""Dates as trackers and spreadsheets write them. Day and month are never swapped by guesswork."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from ..limits import YEARS
from ..overrides import DATE_ORDERS
from ..table import Cell, Column, Table, quoted
from .headers import words

_MONTH_NAMES = (
    "jan january januar janv janvier ene enero gen janeiro",
    "feb february februar fev fevr fevrier febrero fevereiro",
    "mar march marz mrz mars marzo marco mrt",
    "apr april avr avril abr abril",
    "may mai mayo maio mag mei",
    "jun june juni juin junio junho giu",
    "jul july juli juil juillet julio julho lug",
    "aug august aout ago agosto",
    "sep sept september septembre septiembre set setembro",
    "oct october okt oktober octobre octubre out outubro ott",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dezembro",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_CLOCK = re.compile(
    r"[T\s,]\s*(?:at\s)?(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(?:[a-z]{1,5}\b)?\s*(?:([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_NUMERIC = re.compile(r"(\d{1,4})\s?[-/.年]\s?(\d\d?)\s?[-/.月]\s?(\d{1,4})[.日]?|(\d{4})(\d\d)(\d\d)")
_NO_DATE = ("", "-", "--", "---", "null", "none", "n/a", "na", "nat")

Readings = dict[str, date]
"""A day under each order of day, month and year that can explain it."""


def is_date(cell: Cell) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and bool(_text_readings(cell)))


def is_serial_date(cell: Cell) -> bool:
    return _serial(cell) is not None


def read_dates(table: Table, columns: Sequence[Column]) -> list[list[date | None]]:
    """Each column's days, in one order for all. Empty cells are None; times with an offset count in UTC."""
    parsed = [[_parse(column, i) for i in range(len(column.cells))] for column in columns]
    order = _order(table, columns, parsed)
    return [[options.get(order) for options in cells] for cells in parsed]


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


def _parse(column: Column, index: int) -> Readings:
    cell = column.cells[index]
    if isinstance(cell, str):
        if options := _text_readings(cell):
            return options
        if cell.lower() in _NO_DATE or cell.startswith("0001-"):
            return {}
    day = cell if isinstance(cell, date) else _serial(cell)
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
                i, f"every date reads both ways. Say whether {quoted(column.cells[i])} is {ways}."
            )
    return orders[0]


def _text_readings(text: str) -> Readings:
    """The time of day matters only where its offset moves the day in UTC."""
    clock = _CLOCK.search(text) if len(text) < 80 else None
    if clock is None:
        return _day_readings(text[:80])
    day = f"{text[: clock.start()]} {text[clock.end() :]}"
    if not clock[4]:
        return _day_readings(day)
    hour = int(clock[1]) % 12 + 12 * (clock[3].lower() == "p") if clock[3] else int(clock[1])
    offset = (60 * int(clock[5]) + int(clock[6] or 0)) * (1 if clock[4] == "+" else -1)
    return _day_readings(day, (60 * hour + int(clock[2]) - offset) // 1440)


@lru_cache(maxsize=1 << 15)
def _day_readings(text: str, days_later: int = 0) -> Readings:
    text = _WEEKDAY.sub("", text.strip())
    if match := _NUMERIC.fullmatch(text):
        a, b, c = (part for part in match.groups() if part)
        ways = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        if len(a) == 4:
            ways = dict.fromkeys(DATE_ORDERS, (a, b, c))
    elif way := _with_month_name(text):
        ways = dict.fromkeys(DATE_ORDERS, way)
    else:
        return {}
    return {order: day + timedelta(days_later) for order, way in ways.items() if (day := _valid_day(*way))}


def _with_month_name(text: str) -> tuple[str, str, str] | None:
    # Jan 5-11 is a week, and not a day in 2011.
    if re.fullmatch(r"[^\W\d]+\.? \d\d? ?[-–] ?\d\d?|\d\d?\.? ?[-–] ?\d\d?\.? [^\W\d]+", text):
        return None
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", " ".join(words(text)))
    parts = re.findall(r"\d+|[^\W\d]+", plain)
    months = [str(MONTHS[part]) for part in parts if part in MONTHS]
    numbers = [part for part in parts if part.isdecimal() and len(part) < 5]
    if (len(parts), len(months), len(numbers)) != (3, 1, 2):
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return year, months[0], day


def _valid_day(year: str, month: str, day: str) -> date | None:
    try:
        found = date(full_year(int(year)), int(month), int(day))
    except ValueError:
        return None
    return found if len(year) in (2, 4) and len(day) < 3 and found.year in YEARS else None


@lru_cache(maxsize=1 << 15)
def _in_any_order(day: date) -> Readings:
    return dict.fromkeys(DATE_ORDERS, day)


def _serial(cell: Cell) -> date | None:
    """A spreadsheet's day number, 20260105, or seconds or milliseconds since 1970."""
    try:
        number = float(cell.replace(",", ".") if isinstance(cell, str) else cell)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    if 32_000 <= number < 66_000:
        return date(1899, 12, 30) + timedelta(days=number)
    if 1.9e7 <= number < 2.2e7:
        return _day_readings(f"{number:.0f}").get("ymd")
    seconds = next((number / scale for scale in (1, 1000) if 6e8 <= number / scale < 4e9), None)
    return None if seconds is None else date(1970, 1, 1) + timedelta(seconds=seconds)
