"""Workbooks: xlsx, xls, xlsb and ods."""

import io
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ...basics.errors import InputError, nearest
from ..limits import MAX_CELLS, MAX_UNPACKED_BYTES, MAX_UNPACKING_SECONDS
from ..table import Row, Sheet, quoted

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EMPTY = "the cell is empty, or has a formula without a result"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def workbook_sheets(data: bytes, where: str, wanted: str | None) -> dict[str, Sheet]:
    """The sheet that is wanted, or else all the visible ones, by name."""
    if data.startswith(_ZIP):
        _check_unpacked_size(data, where)
    sheets = _unpack(data, where)
    names = [name for name, _, _ in sheets]
    chosen = (
        [name for name, visible, _ in sheets if visible] if wanted is None else [_named(wanted, names, where)]
    )
    return {
        name: Sheet(f"{where}, sheet {quoted(name)}", partial(_rows, batches), empty_cell=_EMPTY)
        for name, _, batches in sheets
        if name in chosen
    }


def _named(wanted: str, names: list[str], where: str) -> str:
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    known = by_number | {name.strip().casefold(): name for name in names}
    if wanted.strip().casefold() not in known:
        raise InputError(f"{where} has no sheet '{wanted}'. {nearest(wanted, names)}")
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
