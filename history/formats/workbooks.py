"""Workbooks: xlsx, xls, xlsb and ods."""

import io
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

from ...basics.errors import InputError, nearest
from ..limits import MAX_CELLS, MAX_UNPACKED_BYTES, MAX_UNPACKING_SECONDS
from ..table import EPOCH_1900, EPOCH_1904, Row, Sheet, listed, quoted

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SETTINGS_BYTES = 2_000_000
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00"
_XLS_ERRORS = {
    b"\x00": "#NULL!", b"\x07": "#DIV/0!", b"\x0f": "#VALUE!", b"\x17": "#REF!", b"\x1d": "#NAME?",
    b"$": "#NUM!", b"*": "#N/A",
}  # fmt: skip
# The records BOOLERR and FORMULA.
_XLS_ERROR_CELL = re.compile(
    rb"\x05\x02\x08\x00.{6}(CODE)\x01|\x06\x00.{8}\x02\x00(CODE)\x00{3}\xff\xff".replace(
        b"CODE", b"[" + re.escape(b"".join(_XLS_ERRORS)) + b"]"
    ),
    re.DOTALL,
)
_EMPTY = "the cell is empty, or has a formula without a result"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def workbook_sheets(data: bytes, where: str, wanted: str | None) -> dict[str, Sheet]:
    return chosen_sheets(every_sheet(data, where), where, wanted)


def every_sheet(data: bytes, where: str) -> dict[str, tuple[Sheet, bool]]:
    """Each sheet by name, and whether it is visible."""
    if data.startswith(_ZIP):
        _check_unpacked_size(data, where)
    sheets = _unpack(data, where)
    common = partial(Sheet, empty_cell=_EMPTY, epoch=_epoch(data), warnings=_unseen_errors(data, where))
    return {
        name: (common(f"{where}, sheet {quoted(name)}", partial(_rows, batches)), visible)
        for name, visible, batches in sheets
    }


def chosen_sheets(sheets: dict[str, tuple[Sheet, bool]], where: str, wanted: str | None) -> dict[str, Sheet]:
    """The sheet that is wanted, or else all the visible ones."""
    if wanted is None:
        return {name: sheet for name, (sheet, visible) in sheets.items() if visible}
    name = _named(wanted, list(sheets), where)
    return {name: sheets[name][0]}


def _epoch(data: bytes) -> date:
    """The library applies the 1904 system to dates, but not to day numbers that have lost their format."""
    if data.startswith(_XLS):
        return EPOCH_1904 if _XLS_1904 in data else EPOCH_1900
    book = zipfile.ZipFile(io.BytesIO(data))
    for name in {"xl/workbook.xml", "content.xml"}.intersection(book.namelist()):
        with book.open(name) as part:
            if re.search(rb"""date1904=["'](1|true)|null-date[^>]*"1904-""", part.read(_SETTINGS_BYTES)):
                return EPOCH_1904
    return EPOCH_1900


def _unseen_errors(data: bytes, where: str) -> tuple[str, ...]:
    """In the old binary format, error cells can be found but not put back in their places."""
    codes = _XLS_ERROR_CELL.findall(data) if data.startswith(_XLS) else []
    names = sorted({_XLS_ERRORS[b"".join(code)] for code in codes})
    advice = "They are read as empty. Save it as xlsx to learn whether they matter."
    return (f"{where} has cells with the error {listed(names)}. {advice}",) if names else ()


def _named(wanted: str, names: list[str], where: str) -> str:
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    known = by_number | {name.strip().casefold(): name for name in names}
    if wanted.strip().casefold() not in known:
        raise InputError(
            f"{where} has no sheet '{wanted}' for --sheet. {nearest(wanted, names)}", about="--sheet"
        )
    return known[wanted.strip().casefold()]


def _check_unpacked_size(data: bytes, where: str) -> None:
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise _damaged(where) from error
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{where} unpacks to {size / 1e6:,.0f} MB, above the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB. "
            "Save the one sheet that you need as CSV."
        )


def _unpack(data: bytes, where: str) -> list[tuple[str, bool, list[bytes]]]:
    worker = Path(__file__).with_name("workbook_worker.py")
    command = [sys.executable, "-I", "-S", str(worker), str(MAX_CELLS), *map(str, sys.path)]
    too_large = InputError(
        f"{where} is damaged, or spans more than the limit of {MAX_CELLS:,} cells. "
        "Delete any stray cell far from the table, or save the one sheet that you need as CSV."
    )
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=MAX_UNPACKING_SECONDS)
    except subprocess.TimeoutExpired:
        raise too_large from None
    except OSError as error:
        raise InputError(
            f"Cannot start Python to unpack {where}: {error.strerror}. Save it as CSV."
        ) from error
    if done.returncode:
        raise too_large if re.search(rb"(?i)memory|limit", done.stderr) else _damaged(where)
    return list(pickle.loads(done.stdout))


def _rows(batches: list[bytes]) -> Iterator[Row]:
    for batch in batches:
        yield from pickle.loads(batch)


def _damaged(where: str) -> InputError:
    return InputError(
        f"{where} cannot be opened as a workbook: it is damaged, has a password, or is another kind of "
        "archive. Save it again as xlsx or CSV."
    )
