"""Getting a file's bytes, and telling how its text is encoded."""

import codecs
import io
import os
import re
from pathlib import Path

from ...basics.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_BYTES = 1 << 16


def read_bytes(path: str | os.PathLike[str], limit: int, what: str) -> bytes:
    """The whole file, which may be a pipe, unless it is larger than `limit`."""
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a usable path"
        raise InputError(f"Cannot read the {what} {path}: {cause}.") from error
    if too_large or len(data) > limit:
        raise too_large_error(path, limit, what)
    return data


def too_large_error(path: str | os.PathLike[str], limit: int, what: str) -> InputError:
    return InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB for a {what}.")


def detect_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    foreign = re.search(rb"[\x80-\xff]", data) if not data.isascii() else None
    if foreign is None:
        return "utf-8"
    sample = data[max(foreign.start() - 200, 0) :][:_SAMPLE_BYTES]
    text = sample.decode(errors="replace")
    # One stray byte does not make a UTF-8 file a legacy one.
    if 2 * text.count("\ufffd") <= sum(not letter.isascii() for letter in text):
        return "utf-8"
    return _code_page(sample)


def open_text(data: bytes, encoding: str) -> io.TextIOWrapper:
    """Decodes as it goes, with every kind of line end turned into a newline."""
    try:
        text = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")
        if text.read(1) != "\ufeff":
            text.seek(0)
    except (LookupError, ValueError) as error:
        raise InputError(
            f"Cannot read text as '{encoding}'. Give --encoding a name such as cp1252.", about="--encoding"
        ) from error
    return text


def _code_page(sample: bytes) -> str:
    # Western text has its accents one or two at a time. A detector is unreliable on so little.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    whole_lines = sample if len(sample) < _SAMPLE_BYTES else sample.rpartition(b"\n")[0]
    best = from_bytes(whole_lines, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
