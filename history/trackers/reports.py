"""The rows of a tracker's export, each with its dates, its state, and any reason to leave it out."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from ..cells.dates import is_date, is_serial_date, read_dates
from ..cells.glossary import vocabulary, words
from ..cells.headers import field_of
from ..overrides import DATED_ROLES, STATE_ROLES
from ..table import Column, Table, as_text, counted, listed
from ..tables.data_rows import is_summary_label, refuse_error_cells
from .kinds import other_kinds
from .parts import parts_by_row
from .states import State, states

_CLOSED_STEMS = tuple(vocabulary("clos geschlossen abschluss ferm clotur cerrad cierre fechad fechamento"))
_DISMISSALS = ("duplicate", "rejected")
_KEY_SHAPES = (r"[^\W\d]\w*-\d+", r"#?\d+", r"\S{1,40}")
"""The best first: SHOP-12, a number, and then any other id."""

Days = list[date | None]


@dataclass
class Reports:
    table: Table
    opened_column: Column
    opened: Days
    closing: list[tuple[Column, Days]]
    """The columns that may date a fix, the best first."""
    states: list[State]
    reasons: list[str]
    """Why each row is left out, or the empty string."""
    dismissed: dict[int, date]
    """By row, the day on which a bug was closed without a fix, where the export dates that."""
    parts: list[tuple[str, ...]]

    def counted_rows(self) -> list[int]:
        return [i for i, reason in enumerate(self.reasons) if not reason]

    def fix(self, row: int) -> tuple[Column, date] | None:
        """A reopened bug keeps its old date in some trackers, but is open."""
        verdict = self.states[row].verdict
        for column, days in self.closing if verdict != "open" else ():
            if (day := days[row]) and (verdict == "fixed" or self.is_closing_date(column)):
                return column, day
        return None

    def is_open(self, row: int) -> bool | None:
        """None where neither a state nor a column of closing dates tells."""
        if verdict := self.states[row].verdict:
            return verdict == "open"
        return self.fix(row) is None if "closed" in self.table.columns else None

    def shows_open(self, row: int) -> bool:
        """Whether the export shows that this bug is open, and does not merely lack the day of its fix."""
        state = self.states[row]
        if state.verdict:
            return state.verdict == "open"
        return self._has_closing_dates or (self._has_resolutions and not state.guess)

    def key(self, row: int) -> str:
        """The name by which people know the bug, or else its place in the file."""
        key = as_text(self._keys.cells[row]) if self._keys else ""
        return f"#{key}" if key.isdecimal() else key or self.opened_column.line(row)

    @cached_property
    def _keys(self) -> Column | None:
        """GitHub's `number` and GitLab's `iid` are what people see. Their `id` is internal."""
        columns = sorted(
            self.table.every_column("id"), key=lambda c: c.header.lower() not in ("number", "iid")
        )
        firsts = [(column, as_text(next(filter(None, column.cells), ""))) for column in columns]
        return next((c for shape in _KEY_SHAPES for c, first in firsts if re.fullmatch(shape, first)), None)

    @cached_property
    def _has_closing_dates(self) -> bool:
        return any(any(days) for column, days in self.closing if self.is_closing_date(column))

    @cached_property
    def _has_resolutions(self) -> bool:
        return any(field_of(column.header) != "reason" for column in self.table.every_column("resolution"))

    def is_closing_date(self, column: Column) -> bool:
        return id(column) in map(id, self.table.columns.get("closed", ()))


def read_reports(table: Table) -> Reports:
    refuse_error_cells(table, *DATED_ROLES, *STATE_ROLES, "type")
    _drop_footer(table)
    opened_column = _opened_column(table)
    # `Resolved` is the day of the fix; `Closed` may come after it has been checked.
    closing = sorted(table.every_column("closed"), key=_is_final_closing)[:4]
    if table.every_column(*STATE_ROLES):
        closing += table.every_column("status-changed")[:1] + table.every_column("updated")[:1]
    cancelled = [c for c in table.every_column("cancelled") if any(map(is_date, c.cells))]
    opened, *others = read_dates(table, [opened_column, *cancelled, *closing])
    found = states(table)
    reasons = [
        kind or (state.verdict if state.verdict in _DISMISSALS else "") or ""
        for kind, state in zip(other_kinds(table), found, strict=True)
    ]
    _mark_repeats(table, reasons, opened)
    dismissed = {
        i: max(start, day)
        for i, (reason, start, *days) in enumerate(zip(reasons, opened, *others, strict=True))
        if reason in _DISMISSALS and start and (day := next(filter(None, days), None))
    }
    dated = list(zip(closing, others[len(cancelled) :], strict=True))
    return Reports(table, opened_column, opened, dated, found, reasons, dismissed, parts_by_row(table))


def _is_final_closing(column: Column) -> bool:
    return any(word.startswith(_CLOSED_STEMS) for word in words(column.header))


def _opened_column(table: Table) -> Column:
    first, *others = table.columns["opened"]
    if any(other.cells != first.cells for other in others):
        raise table.error(
            f"several columns could date a bug's discovery: {listed(c.name for c in (first, *others))}. "
            "Choose one with --column opened=NAME.",
            about="--column",
        )
    return first


def _drop_footer(table: Table) -> None:
    """Rows without a date that hold a total, a lone remark, or nothing in the columns that are read."""
    opened, columns = table.columns["opened"][0], table.every_column()
    last = len(table) - 1

    def is_remark(i: int) -> bool:
        cells = [column.cells[i] for column in columns if column.cells[i] != ""]
        if not any(any(map(str.isalnum, str(cell))) for cell in cells):
            return True
        at_edge = i == 0 or i > last - 3
        alone = len(cells) == 1 and opened.cells[i] == "" and not is_date(cells[0])
        return at_edge and (alone or any(map(is_summary_label, cells)))

    suspects = [i for i, cell in enumerate(opened.cells) if cell in ("", "-") or i == 0 or i > last - 3]
    remarks = {
        i
        for i in suspects
        if not (is_date(opened.cells[i]) or is_serial_date(opened.cells[i])) and is_remark(i)
    }
    if remarks:
        table.left_out.append(
            f"{counted(len(remarks), 'row')} without dates (from {opened.line(min(remarks))})"
        )
        table.keep_rows([i for i in range(last + 1) if i not in remarks])


def _mark_repeats(table: Table, reasons: list[str], opened: Days) -> None:
    """Pages of an export that were joined by hand may overlap."""
    ids = [column.cells for column in table.every_column("id")]
    ids += [column.cells for column in table.every_column("project") if ids]
    seen = set()
    for i, key in enumerate(zip(opened, *ids, strict=True) if ids else ()):
        if key in seen and any(key[1 : 1 + len(table.columns["id"])]):
            reasons[i] = "repeated"
        seen.add(key)
