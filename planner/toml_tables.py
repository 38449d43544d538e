"""Reading TOML files into dataclasses, with errors that name the key."""

import codecs
import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from ..history import InputError
from ..history.errors import nearest

Table = TypeVar("Table")

MAX_BYTES = 1_000_000
LARGEST_NUMBER = 1e18

_TYPE_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "array": "a list",
    "object": "a table",
    "bool": "true or false",
}


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the scenario {path}: {error.strerror}.") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes for a scenario.")
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    # Keys and values are ASCII, so a legacy code page can only blur a comment or a label.
    text = re.sub(r"\r\n?", "\n", data.decode(encoding, errors="replace"))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write numbers like 1500.5 and put text in quotes; "
            "`effortplan init` prints an example."
        ) from error


def refuse_unknown(keys: Iterable[str], known: Iterable[str], where: str) -> None:
    names = list(known)
    for key in keys:
        if key not in names:
            raise InputError(f"Unknown key '{key}' in {where}. {nearest(key, names)}")


def convert(value: object, kind: Any, key: str) -> Any:
    try:
        return msgspec.convert(value, kind)
    except (msgspec.ValidationError, OverflowError) as error:
        cause = re.sub(r"`([a-z |]+)`", _in_words, str(error).split(" - at ")[0])
        raise InputError(f"{key} = {value!r:.60} cannot be used: {cause[0].lower()}{cause[1:]}.") from error


def read_table(kind: type[Table], table: object, name: str) -> Table:
    """The dataclass `kind` from the TOML table `[name]`."""
    if not isinstance(table, Mapping):
        raise InputError(f"'{name}' must be a table: write [{name}] on a line of its own, then its keys.")
    types = {field.name: field.type for field in fields(kind)}  # type: ignore[arg-type]
    refuse_unknown(table, types, f"[{name}]")
    return kind(**{key: convert(value, types[key], f"{name}.{key}") for key, value in table.items()})


def check_number(key: str, value: object, *, positive: bool = False, at_most: float = LARGEST_NUMBER) -> None:
    """Refuse NaN, infinite and negative values, in a number or a list. None and text pass."""
    if isinstance(value, tuple | list):
        for item in value:
            check_number(key, item, positive=positive, at_most=at_most)
    elif isinstance(value, int | float):
        if not math.isfinite(value):
            raise InputError(f"{key} must be a finite number, not {value}.")
        if value < 0 or (positive and value == 0):
            raise InputError(f"{key} must be {'above 0' if positive else '0 or more'}, not {value:g}.")
        if value > at_most:
            raise InputError(f"{key} must be at most {at_most:g}, not {value:g}.")


def _in_words(match: re.Match[str]) -> str:
    return " or ".join(_TYPE_WORDS.get(word, word) for word in match[1].split(" | ") if word != "null")
