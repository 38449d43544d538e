"""Text as plain words, and what trackers mean by them. The lists are in history/words."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

TYPES = ("bug", "sort-of-bug", "other-type")
STATES = ("open", "in-test", "unresolved", "deferred", "done", "duplicate", "rejected", "dropped", "refused")

_FOLDER = Path(__file__).parent.parent / "words"
_PARTICLES = frozenset({"de", "del", "da", "do", "du", "di", "la", "of", "s"})
_FIELD_PREFIX = re.compile(r"(?i)^(fields\.|system\.|microsoft\.vsts\.\w+\.)+|\.(name|value)$")


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


@lru_cache(maxsize=8192)
def words(header: str) -> tuple[str, ...]:
    """Lower-case words without accents: `Created At (UTC)` and `createdAt` both start `created at`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header[:200]).replace("%", " percent ")
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"\bw/([ce])\b", r"week w\1", text.casefold()).replace("'", "").replace("’", "")
    text = re.sub(r"/\s*(?=(week|wk|day|month|sprint|period)\b)", " per ", text)
    return tuple(re.findall(r"[^\W_]+", text))


def field_named(header: str) -> str | None:
    """The tracker's field under this header, such as `opened` or `severity`."""
    return "id" if header == "#" else _lists()["fields"].get(header_key(_FIELD_PREFIX.sub("", header)))


def type_named(text: str) -> str | None:
    """One of TYPES."""
    return _lists()["types"].get(value_key(text))


def state_named(text: str) -> str | None:
    """One of STATES, for a status or a resolution."""
    return _lists()["states"].get(value_key(text))


def severity_named(text: str) -> str | None:
    """A word of the general scale, or `unrated`."""
    return _lists()["severities"].get(value_key(text))


@cache
def general_scale() -> dict[str, bool]:
    """Every English word for a severity, the most severe first, and whether it is serious."""
    return next(_scale(language["order"]) for language in _languages() if "order" in language)


@cache
def tracker_scales() -> list[dict[str, bool]]:
    """Like the general scale, for each tracker. A numbered class is spelt as `p1`."""
    scales = (_scale(text) for language in _languages() for text in language.get("scales", ()))
    return [{severity_named(name) or name: serious for name, serious in one.items()} for one in scales]


def header_key(header: str) -> str:
    return "".join(word for word in words(header) if word not in _PARTICLES)


def value_key(text: str) -> str:
    """Without the endings of gender and number, so that `Cerrada` is `cerrado`."""
    return re.sub(r"(?<=.{3})[aeo]*s?$", "", "".join(words(text)))


def entries() -> Iterator[tuple[str, str, str]]:
    """The list that each phrase belongs to, its key there, and its meaning."""
    yield from (("severities", value_key(word), word) for word in general_scale())
    for language in _languages():
        for meaning, phrases in language.get("severities", {}).items():
            yield from (("severities", value_key(phrase), meaning) for phrase in phrases.split(","))
        for meaning, phrases in language.items():
            if meaning not in ("severities", "order", "scales"):
                group = "types" if meaning in TYPES else "states" if meaning in STATES else "fields"
                key = header_key if group == "fields" else value_key
                yield from ((group, key(phrase), meaning) for phrase in phrases.split(","))


@cache
def _languages() -> list[dict[str, Any]]:
    files = (tomllib.loads(path.read_text(encoding="utf-8")) for path in sorted(_FOLDER.glob("*.toml")))
    return [language for file in files for language in file.values()]


def _scale(text: str) -> dict[str, bool]:
    parts = zip(text.lower().split("|"), (True, False), strict=True)
    return {name.strip(): serious for part, serious in parts for name in part.split(",")}


@cache
def _lists() -> dict[str, dict[str, str]]:
    lists: dict[str, dict[str, str]] = {"fields": {}, "types": {}, "states": {}, "severities": {}}
    for group, key, meaning in entries():
        lists[group][key] = meaning
    return lists
