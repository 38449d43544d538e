"""Numbers as people write them: decimal commas, thousands separators, and hours with a unit."""

import re
from statistics import median

from ..limits import LARGEST_NUMBER
from ..overrides import MEASURES
from ..table import Cell, Column, Table, quoted

_PATTERNS = {
    mark: re.compile(
        rf"""[+-]?
        ( \d+
        | [1-9]\d{{0,2}} ( ([{other} '’]\d{{3}})+ | (,\d\d)+,\d{{3}} )  # 1,234,567 or 12,34,567
        | (?=[{mark}]\d)
        ) ([{mark}]\d*)? ([eE][+-]?\d+)?""",
        re.ASCII | re.VERBOSE,
    )
    for mark, other in ((".", ","), (",", "."))
}
_DASHES = ("-", "–", "—")
_COUNTS = ("found", "fixed", "indicator")


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that can explain it."""
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    if not isinstance(cell, str) or len(cell) > 40:
        return {}
    if cell.isascii() and cell.isdecimal():
        return dict.fromkeys(".,", float(cell))
    if clock := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", cell):
        return dict.fromkeys(".,", int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600)
    text = "0" if cell in _DASHES else re.sub(r"^'| ?(h|hrs?|hours?)$", "", cell.replace("−", "-"))
    found = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(text) and text.count(mark) < 2:
            found[mark] = float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(mark, "."))
    return found


def is_number(cell: Cell) -> bool:
    return cell not in _DASHES and bool(readings(cell))


def read_numbers(table: Table, column: Column, role: str, signed: bool = False) -> list[float]:
    """The column's values, each finite, and not negative unless `signed`."""
    options = [readings(cell) for cell in column.cells]
    mark = table.overrides.decimal
    for i, (cell, option) in enumerate(zip(column.cells, options, strict=True)):
        if option and (mark is None or mark in option):
            continue
        written = f" with the decimal mark '{mark}'" if option else ""
        cause = table.sheet.empty_cell if cell == "" else f"{quoted(cell)} is not a number{written}"
        without = f", or pass --column {role}=none to do without the column" if role in MEASURES[1:] else ""
        raise column.error(i, f"{cause}. Write a plain number there{without}.", "--column" * bool(without))
    mark = mark or _decimal_mark(table, column, options, role)
    values = [option.get(mark, next(iter(option.values()))) + 0.0 for option in options]
    for i, value in enumerate(values):
        if not 0 <= (abs(value) if signed else value) <= LARGEST_NUMBER:
            cause = "is negative" if value < 0 else f"is not a number from 0 to {LARGEST_NUMBER:g}"
            raise column.error(i, f"{quoted(column.cells[i])} {cause}. Correct the cell.")
    return values


def _decimal_mark(table: Table, column: Column, options: list[dict[str, float]], role: str) -> str:
    """Matters only for cells such as 1,234, which read both ways."""
    unclear = [i for i, option in enumerate(options) if len(set(option.values())) > 1]
    if not unclear:
        return "."
    neighbours = (readings(cell) for other in table.every_column(*MEASURES) for cell in other.cells)
    for evidence in (options, neighbours):
        if len(marks := {mark for option in evidence if len(option) == 1 for mark in option}) == 1:
            return marks.pop()
    example = options[unclear[0]]
    as_thousands, as_fraction = sorted(example, key=example.__getitem__, reverse=True)
    plain = [option["."] for option in options if option.get(".") == option.get(",")]
    if role in _COUNTS and all(options[i][as_fraction].is_integer() for i in unclear) and not any(plain):
        return as_fraction
    are_large = any(plain) and median(filter(None, plain)) >= 100
    # A file separated by commas comes from where the point is the decimal mark.
    if table.sheet.separator == "," and (as_thousands == "." or not are_large):
        return "."
    if are_large or role in _COUNTS:
        table.notes.append(f"{quoted(column.cells[unclear[0]])} is read as {example[as_thousands]:.0f}.")
        return as_thousands
    raise column.error(
        unclear[0],
        f"{quoted(column.cells[unclear[0]])} may be {example[as_fraction]:g} or {example[as_thousands]:.0f}. "
        "Say which mark is the decimal one: --decimal point or --decimal comma.",
        about="--decimal",
    )
