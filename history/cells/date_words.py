"""Months, weekdays and the halves of the day in every language that Babel knows."""

import pickle
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from .glossary import vocabulary, words

_ENGLISH_MONTHS = "january february march april may june july august september october november december"
_ENGLISH_DAYS = vocabulary("monday tuesday wednesday thursday friday saturday sunday")
_ROMAN_MONTHS = "i ii iii iv v vi vii viii ix x xi xii"
_WIDELY_USED = (
    "de fr es pt it nl pl ru zh ja ko cs sk hu ro tr uk sv da no fi et is bg el hr sl sr sr_Latn lt lv ca vi "
    "id th he ar zh_Hant de_AT"
)
_FORMER_MONTHS = {"de": {"mrz": 3}}
"""Java and Windows still write these."""
_SHORTEST_ABBREVIATION = 3


@dataclass(frozen=True)
class _Language:
    months: dict[str, int]
    weekdays: frozenset[str] = frozenset()
    afternoon: frozenset[str] = frozenset()


def name_key(text: str) -> str:
    return "".join(word for word in words(text) if word not in ("de", "of"))


def month_numbers(names: Collection[str], *, anywhere: bool = True) -> list[dict[str, int]]:
    """The different ways in which one language reads all of these keys: `lip` is July only in some."""
    for languages in _tiers(anywhere):
        ways = {
            tuple(language.months[name] for name in names)
            for language in languages
            if all(name in language.months for name in names)
        }
        if ways:
            return [dict(zip(names, way, strict=True)) for way in sorted(ways)]
    return []


@lru_cache(maxsize=4096)
def is_month(name: str, *, anywhere: bool = True) -> bool:
    return any(name in language.months for tier in _tiers(anywhere) for language in tier)


@lru_cache(maxsize=4096)
def is_weekday(name: str) -> bool:
    return any(name in language.weekdays for tier in _tiers(True) for language in tier)


@lru_cache(maxsize=4096)
def is_afternoon(text: str) -> bool:
    """Whether the words beside a time of day say PM."""
    said = {name_key(text), *words(text)} - {""}
    if said <= {"am", "a", "m", "at", "t", "z", "utc", "gmt"}:
        return False
    return any(said & language.afternoon for tier in _tiers(False) for language in tier)


def _tiers(anywhere: bool) -> Iterator[Iterator[_Language]]:
    """Loaded one at a time, since all of them take half a second."""
    yield iter(_built_in())
    yield map(_language, _WIDELY_USED.split())
    if anywhere:
        from babel.localedata import locale_identifiers

        yield (_language(name) for name in sorted(locale_identifiers()) if "_" not in name)


@cache
def _built_in() -> tuple[_Language, ...]:
    months = _with_abbreviations({name: n for n, name in enumerate(_ENGLISH_MONTHS.split(), 1)})
    days = frozenset(name[:length] for name in _ENGLISH_DAYS for length in (2, 3, 4, 5, 9))
    roman = {name: n for n, name in enumerate(_ROMAN_MONTHS.split(), 1)}
    return _Language(months, days, frozenset({"pm"})), _Language(roman)


@cache
def _language(name: str) -> _Language:
    from babel.localedata import resolve_locale_filename

    # Babel's own loader would keep the whole of every language in memory.
    data = pickle.loads(Path(resolve_locale_filename(name)).read_bytes())
    return _Language(
        _with_abbreviations(dict(_names(data.get("months", {})))) | _FORMER_MONTHS.get(name, {}),
        frozenset(word for word, _ in _names(data.get("days", {}))),
        frozenset(word for word, half in _names(data.get("day_periods", {})) if half == "pm"),
    )


def _names(contexts: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    return (
        (name_key(name), meaning)
        for widths in contexts.values()
        for width, names in widths.items()
        if width != "narrow" and isinstance(names, dict)
        for meaning, name in names.items()
        if isinstance(name, str)
    )


def _with_abbreviations(months: dict[str, int]) -> dict[str, int]:
    """Programs cut names at different lengths. Any beginning that fits one month alone will do."""
    starts: dict[str, set[int]] = {}
    for name, month in months.items():
        for length in range(_SHORTEST_ABBREVIATION, len(name) if name.isalpha() else 0):
            starts.setdefault(name[:length], set()).add(month)
    return {start: min(found) for start, found in starts.items() if len(found) == 1} | months
