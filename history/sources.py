"""From a file or a Python object to the sheets in it, and the best table in those."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..basics.errors import InputError, nearest
from .bundled import bundled_names, bundled_path
from .formats.decoding import detect_encoding, open_text, read_bytes
from .formats.delimited import text_sheets
from .formats.in_memory import object_sheet
from .formats.json_records import is_json, json_sheet, refuse_crowded, saved_history
from .formats.workbooks import chosen_sheets, every_sheet, is_workbook
from .limits import MAX_FILE_BYTES, MIN_PERIODS
from .overrides import Overrides
from .record import History
from .table import Sheet, Table, listed, quoted
from .tables.columns import read_table
from .tables.finding import Heading, find_heading, no_table_error

_OTHER_FORMATS = {"<": "HTML or XML", "%PDF": "a PDF", "\x1f\ufffd": "compressed", "PAR1": "Parquet"}


@dataclass(frozen=True)
class FileContent:
    """A file held in memory. Its name is only for messages, and is never opened."""

    name: str
    data: bytes = field(repr=False)


@dataclass(frozen=True)
class Source:
    where: str
    name: str = "history"
    sheets: list[Sheet] = field(default_factory=list)
    """The ways to split one text."""
    workbook: dict[str, tuple[Sheet, bool]] = field(default_factory=dict)
    saved: History | None = None
    other_format: str | None = None
    """What the file seems to be, should it hold no table."""
    guessed_encoding: str | None = None

    def candidates(self, overrides: Overrides) -> list[Sheet]:
        return self.sheets or list(chosen_sheets(self.workbook, self.where, overrides.sheet).values())

    def table(self, overrides: Overrides) -> tuple[Heading, Table] | None:
        """None for a history that has been read already."""
        if self.saved:
            return None
        heading = self._heading(overrides)
        return heading, read_table(heading, overrides)

    def _heading(self, overrides: Overrides) -> Heading:
        if not self.sheets:
            return _workbook_heading(
                chosen_sheets(self.workbook, self.where, overrides.sheet), self.where, overrides
            )
        if overrides.sheet is not None:
            raise InputError(
                f"{self.where} is not a workbook, so it has no sheets. Leave out --sheet.", about="--sheet"
            )
        try:
            return _best_heading(self.sheets, self.where, overrides)
        except InputError as error:
            if self.other_format is None and self.guessed_encoding and not str(error).isascii():
                advice = f"If its letters look wrong, it is not in {self.guessed_encoding}: pass --encoding."
                raise InputError(f"{error} {advice}", about=(*error.about, "--encoding")) from error
            if self.other_format is None:
                raise
            raise InputError(f"{self.where} is {self.other_format}. Save it as CSV, xlsx or JSON.") from error


def open_source(given: Any, encoding: str | None) -> Source:
    if isinstance(given, History):
        return Source(given.name, given.name, saved=given)
    if not isinstance(given, str | os.PathLike | FileContent):
        return Source("the data", sheets=[object_sheet(given, "the data")])
    where = given.name if isinstance(given, FileContent) else os.fspath(given)
    return replace(_open_file(given, where, encoding), name=Path(where).stem)


def file_content(name: str) -> FileContent:
    """Of a path or a bundled name."""
    return FileContent(name, read_bytes(_locate(name), MAX_FILE_BYTES, "history"))


def _open_file(given: object, where: str, given_encoding: str | None) -> Source:
    """The content decides the format, because trackers write text into files named .xls."""
    data = given.data if isinstance(given, FileContent) else file_content(where).data
    if is_workbook(data):
        return Source(where, workbook=every_sheet(data, where))
    encoding = given_encoding or detect_encoding(data)
    head = open_text(data, encoding).read(1000)
    if is_json(head):
        refuse_crowded(data, where)
        text = open_text(data, encoding).read()
        del data  # To spare memory.
        saved = saved_history(text, where)
        return Source(where, saved=saved) if saved else Source(where, sheets=[json_sheet(text, where)])
    form = next((form for start, form in _OTHER_FORMATS.items() if head.lstrip().startswith(start)), None)
    form = form or ("not text" if head.count("\0") > 5 else None)
    guessed = None if given_encoding or encoding.startswith("utf") else encoding
    return Source(
        where, sheets=text_sheets(data, encoding, where), other_format=form, guessed_encoding=guessed
    )


def _locate(name: str) -> Path:
    """A file wins over a bundled history of the same name."""
    if name in bundled_names() and not Path(name).is_file():
        return bundled_path(name)
    if not any(mark in name for mark in "./\\") and not os.path.lexists(name):
        raise InputError(f"There is no file or bundled history '{name}'. {nearest(name, bundled_names())}")
    return Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises on an unknown user)


def _best_heading(sheets: list[Sheet], where: str, overrides: Overrides) -> Heading:
    """Among several ways to split the same text, of which the wrong ones may well fail."""
    headings, errors = [], []
    for sheet in sheets:
        try:
            headings.append(find_heading(sheet, overrides))
        except InputError as error:
            errors.append(error)
    best = max(filter(None, headings), key=lambda heading: heading.score, default=None)
    if errors and (best is None or best.score <= 1):
        raise errors[0]
    if best is None:
        raise no_table_error(sheets, where, overrides)
    return best


def _workbook_heading(sheets: dict[str, Sheet], where: str, overrides: Overrides) -> Heading:
    found = {name: heading for name, sheet in sheets.items() if (heading := find_heading(sheet, overrides))}
    fitting = {
        name: heading for name, heading in found.items() if len(heading.sample) >= MIN_PERIODS
    } or found
    if not fitting:
        raise no_table_error(list(sheets.values()), where, overrides)
    if len(fitting) > 1:
        raise InputError(
            f"{where} has a history on several sheets: {listed(map(quoted, fitting), 40)}. "
            "Choose one with --sheet NAME.",
            about="--sheet",
        )
    return next(iter(fitting.values()))
