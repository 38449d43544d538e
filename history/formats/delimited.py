"""Text with separators: CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...basics.errors import InputError
from ..limits import MAX_LINE_LENGTH, MAX_LINES
from ..table import Row, Sheet
from .decoding import open_text

_SEPARATORS = {",": "", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces", ":": "colons"}
_IN_TITLES = " :"
_END = "\ue000end of file"


def text_sheets(data: bytes, encoding: str, where: str) -> list[Sheet]:
    """The text as each separator would split it, the likeliest first."""
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise InputError(f"{where} has more than the limit of {MAX_LINES:,} lines. Export fewer rows.")
    head = open_text(data, encoding).read(20_000)
    if declared := re.match(r'"?sep=(.)"?\n', head, re.IGNORECASE):
        separators = [declared[1]] if declared[1] != '"' else [","]
    else:
        separators = [mark for mark in _SEPARATORS if _may_separate(mark, head.splitlines())] or [","]
    if any(_splits_evenly(mark, head) for mark in separators if mark not in _IN_TITLES):
        separators = [mark for mark in separators if mark not in _IN_TITLES]
    sheets = []
    for separator in separators:
        form = ("" if encoding.startswith("utf-8") else encoding, _SEPARATORS.get(separator, ""))
        sheet = Sheet(
            where, lambda: iter(()), "line", separator=separator, form=", ".join(filter(None, form))
        )
        sheets.append(replace(sheet, rows=partial(_rows, data, encoding, sheet)))
    return sheets


def _may_separate(mark: str, lines: list[str]) -> bool:
    """Spaces and colons also stand in titles, so they must be on most lines."""
    uses = sum(mark in line.strip(" ") for line in lines)
    return uses > len(lines) / 2 if mark in _IN_TITLES else uses >= min(2, max(len(lines) - 1, 1))


def _splits_evenly(mark: str, head: str) -> bool:
    """Whether most rows have equally many cells, and the first of those has no decimal comma to thank."""
    try:
        rows = [row for row in csv.reader(io.StringIO(head), delimiter=mark) if row]
    except csv.Error:
        return False
    width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
    first = next((mark.join(row) for row in rows if len(row) == width), "")
    return width > 1 and count > len(rows) / 2 and not re.search(r"\d,\d", first)


def _rows(data: bytes, encoding: str, sheet: Sheet) -> Iterator[Row]:
    # The limit is global, so it is only ever raised. A bug's description can exceed the default.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))
    lines = _lines(data, encoding, sheet)
    reader = csv.reader(lines, delimiter=sheet.separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                raise sheet.error(line, "a quotation mark opens here and never closes. Close or remove it.")
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise sheet.error(line, f"{error}. Look for a quotation mark that never closes.") from error


def _lines(data: bytes, encoding: str, sheet: Sheet) -> Iterator[str]:
    """The lines, and then a marker that only an unclosed quotation would swallow."""
    text = open_text(data, encoding)
    for number, line in enumerate(iter(partial(text.readline, MAX_LINE_LENGTH), ""), 1):
        if len(line) == MAX_LINE_LENGTH:
            raise sheet.error(number, f"longer than the limit of {MAX_LINE_LENGTH:,} characters.")
        yield line
    yield _END
