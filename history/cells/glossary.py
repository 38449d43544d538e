"""Text as plain words, and what trackers mean by them. The lists are in history/words."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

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


def header_key(header: str) -> str:
    return "".join(word for word in words(header) if word not in _PARTICLES)


def value_key(text: str) -> str:
    """Without the endings of gender and number, so that `Cerrada` is `cerrado`."""
    return re.sub(r"(?<=.{3})[aeo]*s?$", "", "".join(words(text)))


def entries() -> Iterator[tuple[str, str, str]]:
    """The list that each phrase belongs to, its key there, and its meaning."""
    for path in sorted(_FOLDER.glob("*.toml")):
        for language in tomllib.loads(path.read_text(encoding="utf-8")).values():
            for meaning, phrases in language.items():
                group = "types" if meaning in TYPES else "states" if meaning in STATES else "fields"
                key = header_key if group == "fields" else value_key
                yield from ((group, key(phrase), meaning) for phrase in phrases.split(","))


@cache
def _lists() -> dict[str, dict[str, str]]:
    lists: dict[str, dict[str, str]] = {"fields": {}, "types": {}, "states": {}}
    for group, key, meaning in entries():
        lists[group][key] = meaning
    return lists
