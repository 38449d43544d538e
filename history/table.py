"""What every source is turned into: rows of cells, and then columns that know their place."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from ..basics.errors import InputError
from .overrides import Overrides

Cell = str | float | date
"""An empty cell is the empty string."""

Row = tuple[int, Sequence[Cell]]
"""The number that the user sees beside a row, and its cells."""

EPOCH_1900, EPOCH_1904 = date(1899, 12, 30), date(1904, 1, 1)
"""The days from which spreadsheets count."""

_ERROR = re.compile(r"#(?:[¡¿]?[^\W\d][\w/ ]*[!?]|N/?[ADV]|#+)|Err:\d+")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b-\u200f\u202a-\u202e\ufeff]")


def clean(cell: Cell) -> Cell:
    """Text without padding, invisible characters or full-width forms."""
    if not isinstance(cell, str):
        return cell
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFKC", _INVISIBLE.sub("", cell)).strip()


def is_error(cell: Cell) -> bool:
    """What a spreadsheet shows for a formula that failed, such as #REF! or #WERT!."""
    return isinstance(cell, str) and cell.startswith(("#", "Err:")) and _ERROR.fullmatch(cell) is not None


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def quoted(cell: Cell) -> str:
    text = " ".join(as_text(cell).split())
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def listed(items: Iterable[str], most: int = 6) -> str:
    names = list(items)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def tallied(counts: Counter[str], most: int = 6) -> str:
    return listed((f"{quoted(name)} ({count:,})" for name, count in counts.most_common()), most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True)
class Sheet:
    """A grid of cells, in which a table has yet to be found."""

    where: str
    rows: Callable[[], Iterator[Row]]
    """Starts from the top each time. A file's empty rows are left out."""
    row_word: str = "row"
    column_word: str = "column"
    separator: str = ""
    """Of a text file."""
    empty_cell: str = "the cell is empty"
    form: str = ""
    """What was detected of the file's format, where that is worth telling."""
    epoch: date = EPOCH_1900
    stated_rows: float | None = None
    """How many rows the file says that its query has: infinity if it only says that more pages follow."""
    warnings: tuple[str, ...] = ()

    def error(self, line: int, cause: str) -> InputError:
        return InputError(cause).at(f"{self.where}, {self.row_word} {line}")


@dataclass(frozen=True)
class Column:
    sheet: Sheet
    number: int
    header: str
    lines: Sequence[int]
    cells: Sequence[Cell]

    @property
    def name(self) -> str:
        return quoted(self.header) if self.header else f"{self.sheet.column_word} {self.number}"

    def line(self, index: int) -> str:
        return f"{self.sheet.row_word} {self.lines[index]}"

    def error(self, index: int | None, cause: str, about: str = "") -> InputError:
        """An error in one cell, or in the whole column."""
        column = f"{self.sheet.column_word} {self.number}" + (f" ({self.name})" if self.header else "")
        place = [self.sheet.where, column] if index is None else [self.sheet.where, self.line(index), column]
        return InputError(cause, about=about).at(", ".join(place))

    def take(self, indices: Sequence[int]) -> "Column":
        return replace(self, lines=[self.lines[i] for i in indices], cells=[self.cells[i] for i in indices])


def texts_by_row(columns: Sequence[Column]) -> list[tuple[str, ...]]:
    """Equal rows share one tuple, to spare memory."""
    seen: dict[tuple[Cell, ...], tuple[str, ...]] = {}
    return [
        seen.get(row) or seen.setdefault(row, tuple(map(as_text, row)))
        for row in zip(*(column.cells for column in columns), strict=True)
    ]


@dataclass
class Table:
    """The columns of a sheet by role, and what the user is to be told about them."""

    sheet: Sheet
    overrides: Overrides
    columns: dict[str, list[Column]]
    unused: list[str]
    """Headers of the columns that have no role."""
    margin: list[Column]
    """The first column, if it has no role. The label of a totals row may stand there."""
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    end_warnings: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    unused_dates: list[str] = field(default_factory=list)
    """Those of `unused` that hold dates."""
    date_order: str | None = None
    """Once dates have been read, if their order mattered."""

    def __len__(self) -> int:
        return len(self.every_column()[0].cells)

    def every_column(self, *roles: str) -> list[Column]:
        """The columns in the given roles, or all of them."""
        return [column for role in roles or self.columns for column in self.columns.get(role, ())]

    def first(self, role: str) -> Column | None:
        return self.columns[role][0] if role in self.columns else None

    def keep_rows(self, indices: Sequence[int]) -> None:
        self.columns = {role: [c.take(indices) for c in columns] for role, columns in self.columns.items()}
        self.margin = [column.take(indices) for column in self.margin]

    def texts(self, *roles: str) -> list[tuple[str, ...]]:
        """For each row, its cells in the given roles."""
        return texts_by_row(self.every_column(*roles)) or [()] * len(self)

    def error(self, cause: str, about: str = "") -> InputError:
        return InputError(cause, about=about).at(self.sheet.where)

    def warn_of_the_end(self, warning: str) -> None:
        """For what no longer holds once the history is cut short."""
        self.warnings.append(warning)
        self.end_warnings.append(warning)

    def as_of(self, last_event: date) -> date | None:
        """The day that the user gave, unless neither the calendar nor the record has reached it."""
        day = self.overrides.as_of
        if day is None or day <= max(date.today(), last_event):
            return day
        self.caveats.append(f"--as-of {day} is in the future, so it is ignored.")
        self.warn_of_the_end(
            f"--as-of {day} has not come yet. Days that have not happened would pass for quiet ones, so the "
            "history is read without it. To plan for that day, give it as --deadline."
        )
        return None

    def remarks(self, reading: str) -> tuple[str, ...]:
        """The notes of a History, led by what the table was read as."""
        form = f" ({self.sheet.form})" if self.sheet.form else ""
        left_out = [f"Left out: {'; '.join(self.left_out)}."] if self.left_out else []
        return (f"Read {self.sheet.where}{form} as {reading}.", *self.notes, *left_out)
