"""Finding the table in a sheet: its header row, what kind of table it is, and each column's role."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import Literal

from ...basics.errors import InputError, nearest
from ..cells.dates import is_date, is_no_date, is_serial_date
from ..cells.glossary import words
from ..cells.headers import class_counted, field_of, is_day_of_event, is_plain_date, role_of
from ..cells.numerals import is_number
from ..limits import MAX_COLUMNS
from ..overrides import BY_CLASS, CHOICE_ROLES, DATED_ROLES, MEASURES, TRACKER_ROLES, Overrides
from ..table import Cell, Row, Sheet, as_text, clean, is_error, listed, quoted

Kind = Literal["counts", "failures", "tracker"]
Roles = dict[str, list[tuple[int, int]]]
"""For each role, the doubt and the position of each column that may fill it, the likeliest first."""

_HEAD_ROWS = 60
_SAMPLE_ROWS = 40
_WIDE = 100
"""In a sheet with more columns, fewer rows are tried as the header, so that the search stays quick."""
ROLES_IN: dict[Kind, tuple[str, ...]] = {
    "counts": ("time", *MEASURES, "indicator"),
    "failures": ("failure-time", "interval", "indicator"),
    "tracker": TRACKER_ROLES,
}


@dataclass(frozen=True)
class Heading:
    """Where a sheet's table starts, and what its columns are."""

    sheet: Sheet
    rows_above: int
    """Rows before the first of the data, the header included."""
    headers: list[str]
    kind: Kind
    roles: Roles
    sample: list[Sequence[Cell]]
    """The first rows of the data."""

    @property
    def score(self) -> float:
        roles = (role for role in ROLES_IN[self.kind] if role in self.roles and role not in CHOICE_ROLES)
        merits = {role: 1 / (1 + self.roles[role][0][0]) for role in roles}
        for role, by_class in BY_CLASS.items() if self.kind == "counts" else ():
            merits[role] = max(merits.get(role, 0), by_class in self.roles)
        return sum(merits.values())


def find_heading(sheet: Sheet, overrides: Overrides) -> Heading | None:
    """The best header row near the top, or else the best header column of a table on its side."""
    head = _head(sheet)
    headings = list(_headings(sheet, head, overrides))
    if 0 < len(head) < _SAMPLE_ROWS and max((heading.score for heading in headings), default=0) <= 1:
        top = [as_text(cell) for cell in head[0][1]]
        if not headings and _lists_bugs(_roles(top, [cells for _, cells in head[1:]], overrides) or {}):
            return None
        turned = _turned(sheet, head)
        headings += _headings(turned, _head(turned), overrides)
    return max(headings, key=lambda heading: heading.score, default=None)


def likely_headers(sheets: Sequence[Sheet]) -> tuple[list[str], list[Sequence[Cell]]]:
    """The row with the most words and the rows below it, in a sheet where no table was found."""
    heads = [[cells for _, cells in _head(sheet)] for sheet in sheets]
    rows = max((head for head in heads if head), key=lambda head: sum(map(bool, head[-1])), default=[])
    counts = [sum(not _is_value(cell) for cell in row[:_WIDE] if cell) for row in rows]
    top = counts.index(max(counts)) if rows else 0
    return list(map(as_text, rows[top])) if rows else [], rows[top + 1 :]


def no_table_error(sheets: Sequence[Sheet], where: str, overrides: Overrides) -> InputError:
    every, below = likely_headers(sheets)
    headers = [header for header in every if header]
    if not headers and not any(map(any, below)):
        return InputError(f"{where} is empty. It needs a header, and a row for each period or bug.")
    if all(len(_head(sheet)) < 2 for sheet in sheets):
        return InputError(
            f"{where} has too few periods: one row only, which reads {listed(map(quoted, headers))}."
        )
    for role, name in overrides.columns.items():
        if name.lower() != "none" and position(name, every) is None:
            return InputError(
                f"{where} has no column '{name}' for --column {role}. {nearest(name, headers[:30])}",
                about="--column",
            )
    roles = _roles(every, below[:_SAMPLE_ROWS], overrides) or {}
    dated = listed(quoted(every[i] or f"column {i + 1}") for i in dated_columns(every, below))
    if _lists_bugs(roles):
        found = f"It has dates in {dated}, but a due date or a planned start looks just the same"
        return InputError(
            f"{where} lists bugs, but no column is known to hold the day that each was opened. "
            + (found if dated else f"No dates were found under {listed(map(quoted, headers), 12)}")
            + ". Name the column with --column opened=NAME, or export the date of creation too.",
            about="--column",
        )
    seen = "It has no header row" if all(map(_is_value, headers)) else "Its headers seem to be"
    return InputError(
        f"{where} has no known column of faults found, failure times or dates opened. {seen}: "
        f"{listed(map(quoted, headers), 12)}. Name the columns by header or number, as in "
        "--column time=1 --column found=2, or --column opened=NAME for one row per bug.",
        about="--column",
    )


def filled_cells(rows: Sequence[Sequence[Cell]], column: int) -> list[Cell]:
    return [row[column] for row in rows if column < len(row) and row[column] != ""]


def dated_columns(headers: list[str], rows: Sequence[Sequence[Cell]]) -> list[int]:
    firsts = (filled_cells(rows, i)[:3] for i in range(min(len(headers), 5 * _WIDE)))
    return [i for i, cells in enumerate(firsts) if cells and all(map(is_date, cells))]


def _head(sheet: Sheet) -> list[Row]:
    head: list[Row] = []
    for line, row in islice(sheet.rows(), _HEAD_ROWS + _SAMPLE_ROWS):
        if len(row) > MAX_COLUMNS:
            raise sheet.error(line, f"more than the limit of {MAX_COLUMNS:,} columns. Export fewer.")
        head.append((line, [clean(cell[:300] if isinstance(cell, str) else cell) for cell in row]))
    return head


def _turned(sheet: Sheet, head: list[Row]) -> Sheet:
    by_line = dict(head)
    grid = [by_line.get(line, ()) for line in range(1, min(head[-1][0], _HEAD_ROWS) + 1)]
    rows = [(n, row) for n, row in enumerate(zip_longest(*grid, fillvalue=""), 1) if row.count("") < len(row)]
    form = ", ".join(filter(None, (sheet.form, "periods across the columns")))
    return replace(sheet, rows=lambda: iter(rows), row_word="column", column_word=sheet.row_word, form=form)


def _headings(sheet: Sheet, head: list[Row], overrides: Overrides) -> Iterator[Heading]:
    rows = [cells for _, cells in head]
    found = False
    for above, headers in _header_rows(rows):
        if found and any(map(_is_value, headers)):
            continue
        sample = rows[above : above + _SAMPLE_ROWS]
        # R writes no header over its row names.
        if headers[:2] == ["time", "fault"] and all(len(row) > len(headers) and row[-1] for row in sample):
            headers = ["", *headers]
        roles = _roles(headers, sample, overrides)
        # Nor is a row of a list of bugs a header, just because the real one lacks a date.
        found = found or _lists_bugs(roles or {})
        if roles and (kind := _kind(roles, headers, overrides)):
            found = True
            yield Heading(sheet, above, headers, kind, roles, sample)


def _header_rows(rows: list[Sequence[Cell]]) -> Iterator[tuple[int, list[str]]]:
    """Each row of words that could head the rows below it: alone, and under a row of group names."""
    has_values = [any(map(_is_value, row[:_WIDE])) for row in rows]
    if has_values[:1] == [True]:
        yield 0, [""] * max(map(len, rows))
    cells_left = _HEAD_ROWS * _WIDE
    for i, row in enumerate(rows[: min(_HEAD_ROWS, len(rows) - 1)]):
        if cells_left < 0:
            return
        cells_left -= len(row)
        filled = [cell for cell in row if cell != ""]
        if 2 * sum(map(_is_value, filled)) > len(filled):
            continue
        # A title is narrower than the header that follows it.
        if not has_values[i + 1] and len(filled) < sum(cell != "" for cell in rows[i + 1]):
            continue
        headers = list(map(as_text, row))
        ways, names = [headers], [as_text(cell) for cell in rows[i - 1]]
        if i and any(names[1:]) and not has_values[i - 1] and not has_values[i]:
            groups = _filled_rightwards(names)
            ways.append([f"{a} {b}".strip() for a, b in zip_longest(groups, headers, fillvalue="")])
        # The first wins a tie, and `Blocker` under `Open` must not pass for the blockers found.
        for way in reversed(ways) if any(map(class_counted, headers[:_WIDE])) else ways:
            yield i + 1, way


def _filled_rightwards(names: list[str]) -> list[str]:
    """A merged cell has its text in its first column only."""
    filled = [""]
    for name in names:
        filled.append(name or filled[-1])
    return filled[1:]


def _roles(headers: list[str], sample: list[Sequence[Cell]], overrides: Overrides) -> Roles | None:
    named = {
        role: position(name, headers) for role, name in overrides.columns.items() if name.lower() != "none"
    }
    if None in named.values():
        return None
    roles: Roles = {role: [(0, i)] for role, i in named.items() if i is not None}
    taken = {i for role, i in named.items() if role != "severity"}
    doubts = {i: _least_doubt(header, i) for i, header in enumerate(headers) if i not in taken}
    for _, i in sorted((doubt, i) for i, doubt in doubts.items() if doubt is not None)[: 5 * _WIDE]:
        for role, doubt in _roles_of_column(headers[i], filled_cells(sample, i)):
            if role not in overrides.columns:
                roles.setdefault(role, []).append((doubt, i))
    for i, header in enumerate(headers[:_WIDE]):
        if i not in taken and (own := class_counted(header, overrides.severity_order)):
            filled = filled_cells(sample, i)
            if any(map(is_number, filled)) or set(filled) <= {"-", "–", "—"}:
                roles.setdefault(BY_CLASS[own[0]], []).append((0, i))
    return {role: sorted(found) for role, found in roles.items()}


def _least_doubt(header: str, position: int) -> int | None:
    """None if the column can have no role. One of the first two may hold periods without a header."""
    if not header:
        return 0 if position < 2 else None
    return min((role[1] for dated in (False, True) if (role := role_of(header, dated))), default=None)


def _roles_of_column(header: str, filled: list[Cell]) -> list[tuple[str, int]]:
    may_be_serial = is_day_of_event(header)
    filled = [cell for cell in filled if not (is_no_date(cell) or is_error(cell))]
    dates = sum(is_date(cell) or (may_be_serial and is_serial_date(cell)) for cell in filled)
    if (
        filled
        and not header
        and all(re.fullmatch(r"(?i)(w|week|sprint) ?\d+", as_text(cell)) for cell in filled[:3])
    ):
        return [("time", 1)]
    # A column that is empty so far may hold counts, or the dates on which older bugs were closed.
    ways = (2 * dates > len(filled),) if filled else (True, False) if header else ()
    found = [role for holds_dates in ways if (role := role_of(header, holds_dates))]
    # A tracker's dates that cannot be read must be reported, and not passed over.
    if (field := field_of(header)) in DATED_ROLES and filled and all(map(_is_unreadable_date, filled)):
        return [(field or "", 0)]
    if words(header) in (("bug",), ("issue",), ("type",)) and filled and all(map(is_number, filled)):
        found.append(("indicator", 0) if words(header) == ("type",) else ("found", 1))
    # A severity is a label too, since `enhancement` may stand there.
    found += [("severity", 0)] * (field == "severity")
    found += [("dated", doubt) for role, doubt in found if role == "time" and filled and True in ways]
    numeric = any(map(is_number, filled))
    return [
        (role, doubt)
        for role, doubt in found
        if (numeric or role not in ("found", "failure-time", "interval"))
        and (numeric or not doubt or role not in MEASURES)
        and (filled or role not in ("opened", "time"))
    ]


def _kind(roles: Roles, headers: list[str], overrides: Overrides) -> Kind | None:
    """Also settles whether a lone column of dates marks periods or single bugs."""
    named = {role for role, name in overrides.columns.items() if name.lower() != "none"}
    clues = named & {"found", "opened", "failure-time", "interval"} or set(roles)
    of_bugs = roles.keys() & {"closed", "id", "title", "status", "resolution"}
    has_counts = "found" in clues and roles["found"][0][0] < 2
    has_periods = "time" in roles and roles["time"][0][0] == 0 and "id" not in roles
    if "opened" in clues and (not has_counts or "closed" in roles or (of_bugs and "time" not in roles)):
        return "tracker"
    if clues & {"failure-time", "interval"}:
        return "failures"
    has_classes = len(roles.get(BY_CLASS["found"], ())) > 1 and "found" not in overrides.columns
    if (has_classes and not of_bugs - {"title"}) or (
        "found" in clues and (has_counts or has_periods or not _lists_bugs(roles))
    ):
        if "opened" in roles and "time" not in roles:
            roles["time"] = roles["opened"]
        return "counts"
    plain = [(0, i) for _, i in roles.get("dated", ()) if is_plain_date(headers[i])]
    if plain and of_bugs and "opened" not in overrides.columns:
        roles["opened"] = plain
        return "tracker"
    return None


def _lists_bugs(roles: Roles) -> bool:
    return len(roles.keys() & {"closed", "id", "title", "type", "status", "resolution"}) > 1


def position(name: str, headers: list[str]) -> int | None:
    for same in (str, words):
        if same(name) and same(name) in (known := list(map(same, headers))):
            return known.index(same(name))
    return int(name) - 1 if re.fullmatch(r"[1-9]\d{0,4}", name) and int(name) <= len(headers) else None


def _is_unreadable_date(cell: Cell) -> bool:
    return not _is_value(cell) and len(re.findall(r"\d+", as_text(cell))) > 1


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or is_date(cell)
