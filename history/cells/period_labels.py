"""What the cells of a period column say: numbers, labels such as W3 or 2026-W03, or dates."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

from ..table import Cell, Column, Table, as_text, quoted
from ..time_units import add_months
from .date_words import month_numbers, name_key
from .dates import full_year, is_date, is_serial_date, read_dates
from .glossary import words
from .headers import TIME_UNITS, is_day_of_event, time_unit
from .numerals import is_number, read_numbers

_RANGE = re.compile(r"\s+(?:-|–|—|to|bis)\s+|\s*[–—]\s*|(?<=\d{4}-\d\d-\d\d)/")
_NUMBERED = re.compile(
    r"""(?P<name> [^\d+-]* | \D*[^\W\d]- )
    (?: (?P<first>\d{1,9}) [-–] )? (?P<number>\d{1,9})  # weeks 3-4 end with week 4
    (?: st|nd|rd|th )? \.? (?: \ [^\W\d]+ )? (?: \s*[(:].* )?""",
    re.VERBOSE,
)
_WEEK = r"(?:w|wk|cw|kw|week)[ .-]?(?P<week>\d\d?)"
_NAMED_PERIODS = [
    re.compile(pattern.replace("Y", r"(?P<year>(?:19|20)\d\d)"))
    for pattern in (
        rf"Y[ /-]?{_WEEK}",
        rf"{_WEEK}[ ,/-]+Y",
        r"Y[ /-]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[ /-]Y",
        r"Y[ ./m-](?P<month>\d\d?|[^\W\d]+)",
        r"(?P<month>\d\d?|[^\W\d]+)\.?[ ./-]Y",
        r"(?P<month>[^\W\d]+)(?:-| ?')(?P<year>\d\d)",
    )
]


@dataclass(frozen=True)
class Marks:
    """One mark for each row. Days are given by their ordinal numbers."""

    column: Column
    values: list[float]
    unit: str | None = None
    dated: bool = False
    known_ends: bool = False
    """Each day is the last of its period, whatever the header says."""
    has_years: bool = True
    first_day: date | None = None


def read_marks(table: Table, column: Column) -> Marks:
    if "" in column.cells:
        raise column.error(column.cells.index(""), "the period is missing. Fill it in, or delete the row.")
    unit = time_unit(column.header)
    marks = _ranges(table, column) or _dates(table, column) or _named_periods(column, unit)
    if marks := marks or _days_without_years(column):
        return marks
    if 2 * sum(map(is_number, column.cells)) > len(column.cells):
        return Marks(column, _unwrapped(read_numbers(table, column, "time"), unit), unit)
    return _labels(table, column, unit)


def _dates(table: Table, column: Column) -> Marks | None:
    cells = column.cells
    if 2 * sum(map(is_date, cells)) <= len(cells) and not (
        is_day_of_event(column.header) and all(map(is_serial_date, cells))
    ):
        return None
    (days,) = read_dates(table, [column])
    if None in days:
        raise column.error(days.index(None), "the date is missing. Fill it in, or delete the row.")
    return Marks(column, [day.toordinal() for day in days if day], dated=True)


def _ranges(table: Table, column: Column) -> Marks | None:
    """2026-01-05 to 2026-01-11."""
    pairs = [_RANGE.split(as_text(cell)) for cell in column.cells]
    if not all(len(pair) == 2 and is_date(pair[0]) and is_date(pair[1]) for pair in pairs):
        return None
    starts, ends = read_dates(table, [replace(column, cells=cells) for cells in zip(*pairs, strict=True)])
    values: list[float] = [day.toordinal() for day in ends if day]
    return Marks(column, values, dated=True, known_ends=True, first_day=min(filter(None, starts)))


def _named_periods(column: Column, unit: str | None) -> Marks | None:
    """2026-W03, 2026-03, Mar 2026 and Q1 2026."""
    months = _months_in(column)
    spans = [span for cell in column.cells if (span := _span(cell, unit, months))]
    # In Jan-05, Jan-12 the numbers are days, and not years.
    if len(spans) < len(column.cells) or any(
        abs((b[0] - a[0]).days) > 366 for a, b in pairwise(sorted(spans))
    ):
        return None
    ends: list[float] = [last.toordinal() for _, last in spans]
    return Marks(column, ends, dated=True, known_ends=True, first_day=min(spans)[0])


def _months_in(column: Column) -> dict[str, int]:
    """The number of each word in the column, if all are months of one language."""
    said = {
        word for cell in column.cells for word in re.findall(r"[^\W\d]{3,}", " ".join(words(as_text(cell))))
    }
    ways = month_numbers(sorted(said), anywhere=False) if said.isdisjoint(TIME_UNITS) else []
    return ways[0] if len(ways) == 1 else {}


def _span(cell: Cell, unit: str | None, months: dict[str, int]) -> tuple[date, date] | None:
    text = as_text(cell).lower()
    if unit in ("week", "month"):
        text = re.sub(r"^(\d{4})[./-]?(\d\d)$", r"\1-w\2" if unit == "week" else r"\1-\2", text)
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _NAMED_PERIODS)), None)
    if match is None or (unit is None and isinstance(cell, float)):
        return None
    parts, year = match.groupdict(), full_year(int(match["year"]))
    try:
        if "week" in parts:
            monday = date.fromisocalendar(year, int(parts["week"]), 1)
            return monday, monday + timedelta(days=6)
        month = 3 * int(parts["quarter"]) - 2 if "quarter" in parts else months.get(name_key(parts["month"]))
        first = date(year, month or int(parts["month"]), 1)
    except ValueError:
        return None
    return first, add_months(first, 3 if "quarter" in parts else 1) - timedelta(days=1)


def _days_without_years(column: Column) -> Marks | None:
    """5-Jan, or Jan 5-11. A leap year is assumed if that makes the steps more even."""
    days, known = [], _months_in(column)
    for cell in column.cells:
        parts = words(as_text(cell))
        months = [known[part] for part in parts if part in known]
        numbers = [int(part) for part in parts if re.fullmatch(r"\d\d?", part)]
        if not months or not numbers or len(months) + len(numbers) < len(set(parts) - {"to"}):
            return None
        days.append((months[-1], numbers[-1]))
    readings = [ordinals for year in (2001, 2003, 2004, 2005) if (ordinals := _in_years_near(year, days))]
    best = min(readings, key=lambda ordinals: len({b - a for a, b in pairwise(ordinals)}), default=None)
    return Marks(column, best, dated=True, has_years=False) if best else None


def _in_years_near(year: int, days: list[tuple[int, int]]) -> list[float] | None:
    ordinals: list[float] = []
    for (before, _), (month, day) in pairwise([days[0], *days]):
        year += (before - month > 6) - (month - before > 6)
        try:
            ordinals.append(date(year, month, day).toordinal())
        except ValueError:
            return None
    return ordinals


def _labels(table: Table, column: Column, unit: str | None) -> Marks:
    texts = [as_text(cell) for cell in column.cells]
    known = _months_in(column)
    months = [known.get(name_key(text)) for text in texts]
    if all(months):
        return Marks(column, _unwrapped([float(month or 0) for month in months], "month"), "month")
    matches = [_NUMBERED.fullmatch(text[:100]) for text in texts]
    matches = [
        m if m and 0 <= int(m["number"]) - int(m["first"] or m["number"]) < 14 else None for m in matches
    ]
    if all(matches):
        unit = time_unit(re.sub(r"\d", " ", texts[0])) or unit
        return Marks(column, _unwrapped([float(match["number"]) for match in matches if match], unit), unit)
    if any(re.search(r"\d", text) for text in texts):
        odd = matches.index(None) if None in matches else 0
        raise column.error(
            odd,
            f"{quoted(texts[odd])} is not a period number, a label such as W3, or a date. Correct it, or "
            "pass --column time=none to take the rows as equal periods, oldest first.",
            about="--column",
        )
    table.warnings.append(
        f"{column.name} has no numbers or dates, so rows are taken as equal periods, oldest first."
    )
    numbers: dict[str, float] = {}
    return Marks(column, [numbers.setdefault(text.casefold(), len(numbers) + 1.0) for text in texts], unit)


def _unwrapped(numbers: list[float], unit: str | None) -> list[float]:
    """Weeks 51, 52, 1, 2 run on through the new year, as do months 12, 1."""
    if unit not in ("week", "month") or max(numbers) > (53 if unit == "week" else 12):
        return numbers
    late, early, year = (50, 3, 52) if unit == "week" else (12, 1, 12)
    result, offset = numbers[:1], 0.0
    for before, number in pairwise(numbers):
        if before >= late and number <= early:
            offset += max(before, year)
        elif number >= late and before <= early:
            offset -= max(number, year)
        result.append(number + offset)
    lift = min(offset, 0)
    return [number - lift for number in result]
