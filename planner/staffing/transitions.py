"""Transitions as people give them: rows of from, to and probability, or a square matrix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ...basics.errors import InputError
from ...history.bundled import bundled_path
from ...history.cells.numerals import is_number, readings
from ...history.formats.decoding import detect_encoding, read_bytes
from ...history.formats.delimited import text_sheets
from ...history.formats.workbooks import is_workbook, workbook_sheets
from ...history.table import Cell, Row, Sheet, as_text, clean, listed, quoted
from ...models.queues.architecture import MAX_COMPONENTS, ROUNDING, Label, Transition

MAX_BYTES = 5_000_000
MAX_ROWS = 100_000
EXAMPLE = "ten-components"

_HEAD_ROWS = 30
_HEADERS = (
    {"from", "source", "src", "caller", "origin"},
    {"to", "target", "destination", "dest", "dst", "callee"},
    {"probability", "prob", "p", "chance"},
)


@dataclass(frozen=True)
class Transitions:
    rows: list[Transition]
    unused_columns: tuple[str, ...] = ()


def read_transitions(source: str | Sequence[Sequence[float | str]], folder: Path) -> Transitions:
    """From inline rows, or from a file whose path may be relative to `folder`."""
    if not isinstance(source, str):
        rows = [[cell if isinstance(cell, str) else float(cell) for cell in row] for row in source]
        sheets = [Sheet("components.transitions", lambda: enumerate(rows, 1))]
    else:
        path = folder / source
        path = bundled_path(EXAMPLE) if source == EXAMPLE and not path.exists() else path
        data = read_bytes(path, MAX_BYTES, "transition table")
        if is_workbook(data):
            sheets = list(workbook_sheets(data, str(path), None).values())
        else:
            sheets = text_sheets(data, detect_encoding(data), str(path))
    for sheet in sheets:
        for position, (_, cells) in enumerate(_cleaned(sheet, _HEAD_ROWS)):
            if columns := _header_columns(cells):
                return _by_header(sheet, _cleaned(sheet)[position:], columns)
    if isinstance(source, str) and not any(map(_numbers_seen, sheets)):
        raise InputError(f"{path} holds no transitions. Give it the columns from, to and probability.")
    sheet = max(sheets, key=_numbers_seen)
    return Transitions(_by_shape(sheet, _cleaned(sheet), titled=isinstance(source, str)))


def _cleaned(sheet: Sheet, most: int = MAX_ROWS + 1) -> list[Row]:
    """Without comments, padding, or empty cells at the end of a row."""
    rows: list[Row] = []
    for line, raw in islice(sheet.rows(), most):
        cells = [clean(cell) for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not (str(cells[0]).startswith("#") and not is_number(cells[-1])):
            rows.append((line, cells))
    if len(rows) > MAX_ROWS:
        raise sheet.error(rows[-1][0], f"above the limit of {MAX_ROWS:,} transitions. Merge some components.")
    return rows


def _numbers_seen(sheet: Sheet) -> int:
    return sum(_chance(cell) is not None for _, cells in _cleaned(sheet, _HEAD_ROWS) for cell in cells[:50])


def _header_columns(cells: Sequence[Cell]) -> list[int] | None:
    words = [set(re.findall(r"[a-z]+", str(cell).casefold())) for cell in cells[:50]]
    found = [[column for column, own in enumerate(words) if own & names] for names in _HEADERS]
    columns = [matches[0] for matches in found if len(matches) == 1]
    return columns if len(set(columns)) == 3 else None


def _by_header(sheet: Sheet, rows: list[Row], columns: list[int]) -> Transitions:
    (line, header), *body = rows
    if not body:
        raise sheet.error(line, "no transitions follow this header.")
    transitions = []
    for line, cells in body:
        if len(cells) > len(header):
            raise sheet.error(line, "more cells than the header has. Write a decimal comma as a point.")
        picked = [cells[column] if column < len(cells) else "" for column in columns]
        if cells != header and any(cell != "" for cell in picked):
            transitions.append(_transition(sheet, line, picked))
    unused = (as_text(cell) for column, cell in enumerate(header) if column not in columns and cell != "")
    return Transitions(transitions, tuple(unused))


def _by_shape(sheet: Sheet, rows: list[Row], titled: bool) -> list[Transition]:
    while titled and len(rows) > 1 and len(rows[0][1]) == 1 and not is_number(rows[0][1][0]):
        rows = rows[1:]
    width = max((len(cells) for _, cells in rows), default=0)
    matrix = _as_matrix(rows, width) if rows else None
    if width > 3 and (matrix is None or matrix[2] is rows):
        _refuse_unmatched_names(sheet, rows)
    if matrix and (width != 3 or _could_be_chances(matrix[2])):
        return _from_matrix(sheet, *matrix)
    for line, cells in rows:
        if len(cells) != 3:
            raise sheet.error(
                line,
                f"{len(cells)} values. Give from, to and probability in each row, or a square matrix "
                "with a row of zeros for the exit.",
            )
    return [_transition(sheet, line, cells) for line, cells in rows]


def _as_matrix(rows: list[Row], width: int) -> tuple[list[Label], list[Label], list[Row]] | None:
    """The row labels, column labels and body of a square matrix, which may have labels on either side."""
    top, below = [_label(cell) for cell in rows[0][1]], rows[1:]
    side = [_label(cells[0]) for _, cells in rows]
    size = len(below)
    if size and width == size + 1 and set(top[-size:]) == set(side[1:]) and len(set(side[1:])) == size:
        plain = len(top) == width and is_number(rows[0][1][0]) and _could_be_chances(rows)
        if not plain:
            return side[1:], top[-size:], [(line, cells[1:]) for line, cells in below]
    if width == size == len(set(top)):
        return top, top, below
    if width == len(rows) + 1 and all(
        isinstance(label, str) and label and not is_number(label) for label in side
    ):
        return side, side, [(line, cells[1:]) for line, cells in rows]
    numbers: list[Label] = list(range(1, width + 1))
    return (numbers, numbers, rows) if width == len(rows) else None


def _refuse_unmatched_names(sheet: Sheet, rows: list[Row]) -> None:
    (line, top), *below = rows
    side = [cells[0] for _, cells in below]
    odd = sorted(map(quoted, set(side) ^ set(top[1:])))
    if odd and all(_chance(cell) is None for cell in (*side, *top)):
        raise sheet.error(
            line,
            f"a matrix needs the same names along its top and down its side, but {listed(odd)} "
            "can be found in only one. For a list of transitions, name the columns from, to and probability.",
        )


def _could_be_chances(body: list[Row]) -> bool:
    """Tells a matrix three cells wide from a list of transitions."""
    values = [[0.0 if cell == "" else _chance(cell) for cell in cells] for _, cells in body]
    if any(value is None or value > 1 for row in values for value in row):
        return False
    # Components may be numbered 0 and 1, but never 0.5.
    fractions = any(value % 1 for row in values for value in filter(None, row[:2]))
    return fractions or all(sum(filter(None, row)) <= 1 + ROUNDING for row in values)


def _from_matrix(
    sheet: Sheet, sources: list[Label], targets: list[Label], body: list[Row]
) -> list[Transition]:
    if len(targets) > MAX_COMPONENTS:
        raise InputError(f"{sheet.where} has more than the limit of {MAX_COMPONENTS:,} components.")
    # The loops come first, even at 0, so that every component is mentioned, and in the matrix's order.
    chances = {(label, label): 0.0 for label in targets}
    for source, (line, cells) in zip(sources, body, strict=True):
        for target, cell in zip(targets, cells, strict=False):
            if cell not in ("", "0", 0):
                chances[source, target] = _probability(sheet, line, cell)
    return [(*step, chance) for step, chance in chances.items()]


def _transition(sheet: Sheet, line: int, cells: Sequence[Cell]) -> Transition:
    if "" in cells:
        raise sheet.error(line, "from, to or probability is empty. Fill it in, or remove the row.")
    for cell in cells[:2]:
        if isinstance(cell, float) and not cell.is_integer():
            raise sheet.error(line, f"{quoted(cell)} is no component. Write from, to, then the probability.")
    return _label(cells[0]), _label(cells[1]), _probability(sheet, line, cells[2])


def _label(cell: Cell) -> Label:
    """Spreadsheets write component 3 as 3.0."""
    whole = re.fullmatch(r"'?\+?([0-9]{1,15})(?:[.,]0+)?", as_text(cell))
    return int(whole[1]) if whole else as_text(cell)


def _chance(cell: Cell) -> float | None:
    """Of the readings of 1,000, only the smallest can be a probability."""
    if isinstance(cell, str) and (fraction := re.fullmatch(r"([0-9]{1,9}) ?/ ?([1-9][0-9]{0,8})", cell)):
        return int(fraction[1]) / int(fraction[2])
    if isinstance(cell, str) and cell.endswith("%"):
        return min((value / 100 for value in readings(cell[:-1].strip()).values()), default=None)
    return min(readings(cell).values(), default=None)


def _probability(sheet: Sheet, line: int, cell: Cell) -> float:
    chance = _chance(cell)
    if chance is None or not 0 <= chance <= 1:
        raise sheet.error(
            line,
            f"{quoted(cell)} is not a probability. Write it like 0.25, 25% or 1/4. "
            "A header must name the columns from, to and probability.",
        )
    return chance
