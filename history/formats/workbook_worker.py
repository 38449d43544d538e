"""Unpacks a workbook from standard input to standard output. Run as a script by workbooks.py.

The spreadsheet library lays a sheet out in full, and ends the process when that does not fit in
memory. One stray cell in a far corner, or one damaged byte, is enough; so it gets its own process.
"""

import contextlib
import io
import pickle
import re
import sys
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_MEMORY_BYTES = 2_000_000_000
_XLSX_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\b)t=["']e["']""")
_ODS_ERROR = re.compile(rb'<table:table-cell\s[^<>]*calcext:value-type="error"[^<>]*(?<!/)(?=>)')
_ODS_VALUE = re.compile(rb'\s(?:office|calcext):[\w-]*value[\w-]*="[^"]*"')
_ODS_TEXT = b' office:value-type="string"'
_READY = frozenset({str, float, date, datetime})


def _cell(value: object) -> object:
    if isinstance(value, timedelta):
        return value.total_seconds() / 3600
    if type(value) is int:
        return float(value)
    return value if type(value) in _READY else str(value)


def _batches(sheet: "CalamineSheet") -> Iterator[bytes]:
    """Pickled lists of numbered rows. Packed like this, a wide sheet takes little memory."""
    # The library starts at the first row of the sheet, but at the first column in use.
    margin = ("",) * sheet.start[1] if sheet.start else ()
    rows = (
        (number, (*margin, *(row if _READY.issuperset(map(type, row)) else map(_cell, row))))
        for number, row in enumerate(sheet.iter_rows() if sheet.start else (), 1)
        if row.count("") < len(row)
    )
    while batch := list(islice(rows, 500)):
        yield pickle.dumps(batch)


def _with_errors_as_text(data: bytes) -> io.BytesIO:
    """The library hands an error cell over as an empty one, so each is first marked as text."""
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    book, changed = zipfile.ZipFile(io.BytesIO(data)), {}
    for name in book.namelist():
        if name == "content.xml" or ("worksheets/" in name and name.endswith(".xml")):
            part = book.read(name)
            if b'value-type="error"' in part:
                changed[name] = _ODS_ERROR.sub(lambda cell: _ODS_VALUE.sub(b"", cell[0]) + _ODS_TEXT, part)
            elif b't="e"' in part or b"t='e'" in part:
                changed[name] = _XLSX_ERROR.sub(rb'\1t="str"', part)
    if not changed:
        return io.BytesIO(data)
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as patched:
        for name in book.namelist():
            patched.writestr(name, changed.get(name) or book.read(name))
    copy.seek(0)
    return copy


def _unpack(cells_left: int) -> None:
    """Writes, for each sheet, its name, whether it is visible, and its rows."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(_with_errors_as_text(sys.stdin.buffer.read()))
    sheets = []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            cells_left -= (sheet.total_height + 1) * (sheet.total_width + 1)
            if cells_left < 0:
                sys.exit("cell limit")
            sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, list(_batches(sheet))))
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        for limit, value in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, _MEMORY_BYTES)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (value, value))
    sys.path[:] = sys.argv[2:]
    _unpack(int(sys.argv[1]))
