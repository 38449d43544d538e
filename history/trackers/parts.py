"""The part of the product that each report belongs to, from any column that the user names."""

import re

from ...basics.errors import nearest
from ..cells.severity_names import labelled
from ..table import Table, quoted, texts_by_row
from .kinds import says_type
from .selection import NO_VALUE

Names = tuple[str, ...]


def parts_by_row(table: Table) -> list[Names]:
    """A report may belong to several parts, or to none. Empty without `--by`."""
    if table.overrides.by is None:
        return []
    name, prefix = table.overrides.by
    if not (columns := table.columns["by"]):
        headers = dict.fromkeys([*(column.header for column in table.every_column()), *table.unused])
        raise table.error(
            f"--by names {quoted(name)}, which is no column. {nearest(name, list(headers)[:40])}", "--by"
        )
    rows, are_labels = (
        texts_by_row(columns),
        any(own.number == columns[0].number for own in table.every_column("labels")),
    )
    cells = {cell for row in set(rows) for cell in row}
    spellings: dict[str, str] = {}

    def names(row: Names) -> Names:
        found = (own for cell in row for own in _listed(cell, cells, are_labels))
        kept = (
            " ".join(own.split())
            for own in found
            if own.casefold() not in NO_VALUE and own.casefold().startswith(prefix.casefold())
            if prefix or not (are_labels and (says_type(own) or labelled(own)))
        )
        return tuple(dict.fromkeys(spellings.setdefault(own.casefold(), own) for own in kept))

    by_row = {row: names(row) for row in dict.fromkeys(rows)}
    if not any(by_row.values()):
        what = f"starts with {quoted(prefix)}" if prefix else "names a part"
        raise table.error(f"nothing in {columns[0].name} {what}. Choose another column with --by.", "--by")
    if are_labels and not prefix:
        table.warnings.append(
            "Every label but a type or a severity counts as a part. To keep one family, give its prefix, "
            f"as in --by {name}=area/."
        )
    table.notes.append(f"The parts are read from {columns[0].name}.")
    return [by_row[row] for row in rows]


def _listed(cell: str, cells: set[str], are_labels: bool) -> list[str]:
    """A name may hold a comma of its own, so a cell is a list only if one of its pieces also stands alone."""
    pieces = [piece.strip() for piece in re.split("[,;|\n]", cell) if piece.strip()]
    return pieces if are_labels or not cells.isdisjoint(pieces) else [cell]
