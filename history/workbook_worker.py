"""Unpacks a workbook from standard input to standard output. Run as a script by workbooks.py.

The spreadsheet library lays a sheet out in full, and ends the process when that does not fit in
memory. One stray cell in a far corner, or one damaged byte, is enough; so it gets its own process.
"""

import contextlib
import io
import pickle
import sys
from datetime import date, timedelta

MEMORY_BYTES = 2_000_000_000


def _cell(value: object) -> object:
    if isinstance(value, timedelta):
        return value.total_seconds() / 3600
    if type(value) is int:
        return float(value)
    return value if isinstance(value, date) else str(value)


def _unpack(most_cells: int) -> None:
    """Writes, for each sheet, its name, whether it is visible, and its rows or None for too many."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        most_cells -= (sheet.total_height + 1) * (sheet.total_width + 1)
        rows = None
        if most_cells >= 0:
            rows = [
                (number, [value if type(value) in (str, float) else _cell(value) for value in row])
                for number, row in enumerate(sheet.to_python(skip_empty_area=False), 1)
                if row.count("") < len(row)
            ]
        pickle.dump((about.name, about.visible == SheetVisibleEnum.Visible, rows), sys.stdout.buffer)


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        for limit, value in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, MEMORY_BYTES)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (value, value))
    sys.path[:] = sys.argv[2:]
    _unpack(int(sys.argv[1]))
