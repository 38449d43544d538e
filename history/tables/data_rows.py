"""Telling a table's data from the rows around it: units, totals, headings, footnotes and future periods."""

import math
import re

from ..cells.dates import is_date
from ..cells.glossary import vocabulary, words
from ..cells.numerals import is_number, readings
from ..limits import MIN_PERIODS
from ..table import Cell, Column, Table, as_text, counted, is_error, quoted

_TOTAL = vocabulary("total totals sum sums overall all gesamt summe totale totaal somme suma итого 合計 合计")
_SUMMARY = _TOTAL | vocabulary("subtotal average avg mean median max min maximum minimum mittelwert moyenne")
_NOT_YET = ("", "-", "–", "—", "?", "tbd", "tba", "n/a", "na", "#n/a", "nan", "null")


def is_summary_label(cell: Cell) -> bool:
    return isinstance(cell, str) and not _SUMMARY.isdisjoint(words(cell)[:2])


def is_placeholder(cell: Cell) -> bool:
    return as_text(cell).lower() in _NOT_YET


def keep_data_rows(table: Table, main: list[Column], numbers: list[Column]) -> dict[int, Cell]:
    """Drop the rows that are no data. Returns a totals row's cells by column number, if there is one.

    A row is filled in once it has a number in the `main` columns; `numbers` are all that hold numbers.
    """
    periods = table.every_column("time")
    labels = [*(periods or numbers), *filter(_holds_only_summary_labels if periods else None, table.margin)]
    rows = range(len(table))
    summaries = {i for i in rows if any(is_summary_label(column.cells[i]) for column in labels)}
    filled = [i for i in rows if i not in summaries and any(is_number(c.cells[i]) for c in numbers)]
    totals = [i for i in summaries if any(_TOTAL.intersection(words(as_text(c.cells[i]))) for c in labels)]
    if not summaries and _is_unlabelled_total(filled, periods, numbers):
        totals = [filled.pop()]
        summaries = set(totals)
        if not periods or periods[0].cells[totals[0]] != "":
            table.warnings.append(
                f"Taken as a totals row, since it is the sum of the others: {main[0].line(totals[0])}."
            )
    shapes = {_shape(column.cells[i]) for column in periods for i in filled} - {""}
    filled_set = set(filled)

    def is_data(i: int) -> bool:
        if periods:
            return any(_shape(column.cells[i]) in shapes for column in periods)
        # Without periods to go by, only text above or below all the numbers is plainly not data.
        return bool(filled) and filled[0] < i < filled[-1]

    kept = [i for i in rows if i in filled_set or (i not in summaries and is_data(i))]
    blank = _count_future_rows(table, kept, main)
    if summaries:
        table.left_out.append("a totals row" if len(summaries) == 1 else f"{len(summaries)} summary rows")
    if blank:
        table.left_out.append(f"{counted(blank, 'row')} at the end not yet filled in")
    if text := [
        i for i in sorted(set(rows) - set(kept) - summaries) if any(c.cells[i] for c in numbers + periods)
    ]:
        table.left_out.append(f"{counted(len(text), 'row')} of text (from {main[0].line(text[0])})")
    total = {column.number: column.cells[totals[0]] for column in numbers} if len(totals) == 1 else {}
    table.keep_rows(kept[: len(kept) - blank])
    return total


def refuse_error_cells(table: Table, *roles: str) -> None:
    """A failed formula is no blank. Only a totals row may have one, and #N/A may stand for 'not yet'."""
    for column in table.every_column(*roles):
        suspects = [
            i for i, cell in enumerate(column.cells) if type(cell) is str and cell[:1] in "#E" and cell
        ]
        for i in suspects:
            if is_error(cell := column.cells[i]) and not (
                is_placeholder(cell) and "opened" not in table.columns
            ):
                labels = [other.cells[i] for other in (*table.margin, *table.every_column("time"))]
                if not any(map(is_summary_label, labels)):
                    raise column.error(
                        i, f"{quoted(cell)} is a formula's error, and not a value. Mend or clear it."
                    )


def require_enough(table: Table, count: int, what: str, advice: str = "", about: str = "") -> None:
    if count < MIN_PERIODS:
        raise table.error(
            f"too few {what}: {count}, and at least {MIN_PERIODS} are needed. "
            f"{advice or 'Come back when more has been recorded.'}",
            about,
        )


def _holds_only_summary_labels(column: Column) -> bool:
    """Unlike a column of remarks, one of which may be `Total outage`."""
    return all(_SUMMARY | {"grand"} >= set(words(as_text(c))) for c in column.cells if is_summary_label(c))


def _count_future_rows(table: Table, kept: list[int], main: list[Column]) -> int:
    """Planned hours, or a formula that carries a total on, do not make a period one that has happened."""
    fixed = table.every_column("fixed")
    # A dash may be a spreadsheet's way to write 0, so it counts as blank only across the whole row.
    for count, i in enumerate(reversed(kept)):
        cells = [column.cells[i] for column in main]
        rest = [c.cells[i] for c in table.every_column("fixed", "effort", "testing")]
        before = kept[max(len(kept) - count - 2, 0)]
        no_new_fixes = all(c.cells[i] in ("", "0", 0.0, c.cells[before]) for c in fixed)
        if not (("" in cells and no_new_fixes) or all(map(is_placeholder, cells + rest))):
            return count
    return len(kept)


def _is_unlabelled_total(filled: list[int], periods: list[Column], numbers: list[Column]) -> bool:
    """The last row, if each number in it is the sum of those above: a summed week number too."""
    if len(filled) <= MIN_PERIODS:
        return False
    labelled = [column for column in periods if column.cells[filled[-1]] != ""]
    sums = []
    for column in numbers + labelled:
        *above, last = (next(iter(readings(column.cells[i]).values()), 0.0) for i in filled)
        if last or column in labelled:
            sums.append(last > 0 and math.isclose(sum(above), last, rel_tol=1e-3))
    is_unlabelled = bool(periods) and not labelled
    return bool(sums) and all(sums) and (is_unlabelled or len(filled) > 5)


def _shape(cell: Cell) -> str:
    """What the labels of one column have in common: W3 and W12 are both `w9`."""
    if is_date(cell) or is_number(cell):
        return "9"
    text = as_text(cell).casefold()
    return re.sub(r"\d+", "9", text) if re.search(r"\d", text) else "word" * (len(text.split()) == 1)
