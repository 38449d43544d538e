"""Reading TOML files into dataclasses, with errors that name the key."""

import math
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from datetime import date, datetime
from typing import Any, TypeVar

import msgspec

from ...basics.errors import InputError, nearest
from ...history.formats.decoding import detect_encoding, open_text, read_bytes
from ...history.table import quoted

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
    "date": "a date",
}


class CheckedTable:
    """However a table is built, it holds Python's own numbers and tuples, and is checked."""

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            object.__setattr__(self, key, without_numpy(value))
        self._check()

    def _check(self) -> None:
        pass


class TomlFile(os.PathLike[str]):
    """A path whose tables are kept, since a pipe can be read only once."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, self.tables = os.fspath(path), read_toml(path)

    def __fspath__(self) -> str:
        return self._path

    def __str__(self) -> str:
        return self._path


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    if isinstance(path, TomlFile):
        return path.tables
    return parse_toml(read_bytes(path, MAX_BYTES, "scenario"), path)


def parse_toml(data: bytes, path: str | os.PathLike[str]) -> dict[str, Any]:
    # No-break spaces come with text that is copied from a web page.
    text = re.sub("[\u00a0\u202f]", " ", open_text(data, detect_encoding(data)).read())
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}{_line_of(str(error), text)}. Write numbers like 1500.5 and "
            'put text in "straight quotes"; `effortplan init` prints an example.'
        ) from error


@contextmanager
def naming_the_place(path: str | os.PathLike[str]) -> Iterator[None]:
    """Lead an error about a key of this file with the file's name and, where it can be found, the line."""
    try:
        yield
    except InputError as error:
        raise error.at(f"{path}{_place_of(error.about[0], path) if error.about else ''}") from error


def refuse_unknown(keys: Iterable[str], known: Iterable[str], table: str = "") -> None:
    names = list(known)
    for key in keys:
        if key not in names:
            where, dotted = (f"[{table}]", f"{table}.{key}") if table else ("the scenario", key)
            raise InputError(f"Unknown key '{key}' in {where}. {nearest(key, names)}", about=dotted)


def refused(key: str, cause: str) -> InputError:
    return InputError(f"{key} {cause}", about=key)


def convert(value: object, kind: Any, key: str) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        check_number(key, value)
    if isinstance(value, datetime):
        value = value.date()
    if isinstance(value, date) and "date" not in str(kind):
        raise refused(key, "cannot be a date. Give a number.")
    try:
        return msgspec.convert(without_numpy(value), kind)
    except (msgspec.ValidationError, OverflowError) as error:
        cause = re.sub(r"`([a-z |]+)`", _in_words, str(error).split(" - at ")[0])
        cause = cause.replace("Invalid RFC3339 encoded date", "A date is written as 2027-03-15")
        raise refused(key, f"= {value!r:.60} cannot be used: {cause[0].lower()}{cause[1:]}.") from error


def without_numpy(value: Any) -> Any:
    """NumPy's numbers as Python's, and its arrays and any lists as tuples."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return tuple(map(without_numpy, value))
    return {key: without_numpy(item) for key, item in value.items()} if isinstance(value, dict) else value


def read_table(kind: type[Table], table: object, name: str) -> Table:
    """The dataclass `kind` from the TOML table `[name]`."""
    table = as_table(table, name)
    types = {field.name: field.type for field in fields(kind)}  # type: ignore[arg-type]
    refuse_unknown(table, types, name)
    return kind(**{key: convert(value, types[key], f"{name}.{key}") for key, value in table.items()})


def as_table(table: object, name: str) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(
            f"'{name}' must be a table: write [{name}] on a line of its own, then its keys.", about=name
        )
    return table


def check_number(key: str, value: object, *, positive: bool = False, at_most: float = LARGEST_NUMBER) -> None:
    """Refuse NaN, infinite and negative values, in a number or a list. None and text pass."""
    if isinstance(value, tuple | list):
        for item in value:
            check_number(key, item, positive=positive, at_most=at_most)
    elif isinstance(value, int | float):
        if isinstance(value, int) and abs(value) > LARGEST_NUMBER:
            raise refused(key, f"must be from 0 to {at_most:g}.")
        if not math.isfinite(value):
            raise refused(key, f"must be a finite number, not {value}.")
        if value < 0 or (positive and value == 0):
            raise refused(key, f"must be {'above 0' if positive else '0 or more'}, not {value:g}.")
        if value > at_most:
            raise refused(key, f"must be at most {at_most:g}, not {value:g}.")


def _line_of(message: str, text: str) -> str:
    match = re.search(r"at line (\d+)", message)
    return f", in {quoted(text.split(chr(10))[int(match[1]) - 1])}" if match else ""


def _place_of(dotted: str, path: str | os.PathLike[str]) -> str:
    if not os.path.isfile(path):  # noqa: PTH113 (a pipe cannot be read again)
        return ""
    data, table = read_bytes(path, MAX_BYTES, "scenario"), ""
    for number, line in enumerate(open_text(data, detect_encoding(data)), 1):
        name = line.partition("=")[0].partition("#")[0].strip()
        if name.startswith("["):
            table = name.strip("[] ").replace('"', "")
        if ".".join(filter(None, (table, name.strip("\"'")))) == dotted or name.strip("[] ") == dotted:
            return f", line {number}"
    return ""


def _in_words(match: re.Match[str]) -> str:
    return " or ".join(_TYPE_WORDS.get(word, word) for word in match[1].split(" | ") if word != "null")
