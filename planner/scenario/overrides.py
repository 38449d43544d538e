"""A scenario with some keys given as text, from a command line or a form."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ...basics.errors import EffortplanError, InputError, nearest
from .keys import RELEASE_TIMES, ROLES, Scenario
from .loading import load_scenario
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
_WHENS = ("team.changes.on", *(f"release.{key}" for key in RELEASE_TIMES))
_NAMES = ("read.for_version", "read.sheet", "read.by", "read.where.")
"""Their text stays text, even if it looks like a number."""
_ALWAYS_LISTS = ("team.holidays", "history.change_points", "model.change_points", "model.rate_factors")


def with_overrides(
    path: str | os.PathLike[str] | None,
    texts: Mapping[str, str],
    changes: Sequence[str] = (),
    only: str | None = None,
) -> Scenario:
    """`texts` go by dotted key, and `changes` join the file's. `only` names the one table to load.

    An error in a key that the file gives names its line.
    """
    stored = {} if path is None else read_toml(path)
    tables = overridden({name: own for name, own in stored.items() if only in (None, name)}, texts)
    if changes and isinstance(team := tables.get("team", {}), Mapping):
        listed = team.get("changes", [])
        tables["team"] = {
            **team,
            "changes": [*(listed if isinstance(listed, list) else [listed]), *map(_change, changes)],
        }
    try:
        return load_scenario(tables)
    except InputError as error:
        if path is None or any(concerns(error, key) for key in (*texts, *["team.changes"] * bool(changes))):
            raise
        with naming_the_place(path):
            raise


def criteria_texts(flags: Sequence[str]) -> dict[str, str]:
    """By dotted key, the limit of each `--exit`."""
    texts: dict[str, str] = {}
    for key, limit in map(_criterion, flags):
        if any(own.casefold() == key.casefold() and other != limit for own, other in texts.items()):
            raise InputError(f"--exit gives two limits for {key.split('.', 2)[2]}. Keep one.", about="--exit")
        texts[key] = limit
    return texts


def _criterion(text: str) -> tuple[str, str]:
    if not (match := re.fullmatch(r"(?i)\s*(?:(new|open)\s*:)?\s*(.*?[^<>\s])\s*<?=\s*(\d+)\s*", text)):
        raise InputError(
            f"--exit {text} must be CLASS=N with a whole number, as in Blocker=0, Blocker+Critical=3, all=40 "
            "or new:Blocker=0.",
            about="--exit",
        )
    return f"exit.{(match[1] or 'open').lower()}.{match[2]}", match[3]


def _change(text: str) -> dict[str, Any]:
    if not (match := re.fullmatch(r"([^:=]+):([^:=]+)=([^:=]+)", text)):
        raise InputError(
            f"--change {text} must be WHEN:ROLE=N, as in 2027-02-01:developers=6 or 0:developers=+2.",
            about="--change",
        )
    when, role, count = map(str.strip, match.groups())
    if role not in ROLES:
        raise InputError(
            f"--change {text}: there is no role '{role}'. {nearest(role, ROLES)}", about="--change"
        )
    relative = count.startswith(("+", "-"))
    return {"on": _value("team.changes.on", when), role: count if relative else _value(role, count)}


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
        else:
            # The name of a class or a criterion may hold dots of its own.
            path = [listed, place, name] if listed in ("severity", "parts") and place else key.split(".", 2)
            if listed == "parts" and place.endswith(".model"):
                path = [listed, place.removesuffix(".model"), "model", name]
            merged = _with(merged, path, value, key)
    return merged


def _with(table: Mapping[str, Any], path: Sequence[str], value: object, key: str) -> dict[str, Any]:
    first, *rest = path
    if key.startswith(("exit.", "severity.")):  # The names of classes go in any case.
        first = next((own for own in table if own.casefold() == first.casefold()), first)
    if rest and (first == "problem" or not isinstance(table.get(first, {}), Mapping)):
        raise refused(key, f"cannot be set, because '{first}' is not a table.")
    return {**table, first: _with(table.get(first, {}), rest, value, key) if rest else value}


def _value(key: str, text: str) -> Any:
    """As in TOML, but text needs no quotes and a list no brackets."""
    if key.startswith(_NAMES) and not text.startswith(("[", '"')):
        return text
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
