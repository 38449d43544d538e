"""A scenario with some keys given as text, from a command line or a form."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...basics.errors import EffortplanError, InputError
from .keys import RELEASE_TIMES, Scenario, load_scenario
from .toml_tables import naming_the_place, read_toml, refused

SHORT_KEYS = {
    "problem": "problem",
    "testers": "team.testers",
    "developers": "team.developers",
    "flexible": "team.flexible",
    "deadline": "release.latest",
    "release_on": "release.on",
}
"""The keys that have a flag of their own."""
_WHENS = tuple(f"release.{key}" for key in RELEASE_TIMES)
_ALWAYS_LISTS = ("team.holidays", "history.change_points", "model.change_points", "model.rate_factors")


def with_overrides(path: str | os.PathLike[str] | None, texts: Mapping[str, str]) -> Scenario:
    """`texts` go by dotted key. An error in a key that the file gives names its line."""
    tables = {} if path is None else read_toml(path)
    try:
        return load_scenario(overridden(tables, texts))
    except InputError as error:
        if path is None or any(concerns(error, key) for key in texts):
            raise
        with naming_the_place(path):
            raise


def concerns(error: EffortplanError, key: str) -> bool:
    """Whether the error is about this key, or about the table that holds it."""
    return any(f"{key}.".startswith(f"{subject}.") for subject in error.about)


def overridden(tables: Mapping[str, Any], texts: Mapping[str, str]) -> dict[str, Any]:
    merged = dict(tables)
    for key, text in texts.items():
        table, _, name = key.rpartition(".")
        value = _value(key, text.strip())
        listed, _, place = table.partition(".")
        if isinstance(rows := merged.get(listed), list):
            if not (place.isdecimal() and int(place) < len(rows) and isinstance(rows[int(place)], Mapping)):
                raise InputError(
                    f"'{listed}' is a list of {len(rows)}. Name one by its place: {listed}.0.{name}.",
                    about=key,
                )
            merged[listed] = [{**row, name: value} if i == int(place) else row for i, row in enumerate(rows)]
        elif not table:
            merged[name] = value
        elif isinstance(own := merged.get(table, {}), Mapping) and table != "problem":
            merged[table] = {**own, name: value}
        else:
            raise refused(key, f"cannot be set, because '{table}' is not a table.")
    return merged


def _value(key: str, text: str) -> Any:
    """As in TOML, but text needs no quotes and a list no brackets."""
    if key in _WHENS and re.fullmatch(r"(19|20)\d{6}", text):
        raise refused(key, f"= {text} looks like a date. Write it as {text[:4]}-{text[4:6]}-{text[6:]}.")
    with suppress(ValueError):
        number = int(text) if text.isdecimal() else float(text)
        return [number] if key in _ALWAYS_LISTS else number
    for form in (text, f"[{text}]"):
        with suppress(ValueError, RecursionError):
            value = tomllib.loads(f"value = {form}")["value"]
            return [value] if key in _ALWAYS_LISTS and not isinstance(value, list) else value
    return text
