"""What the name of a severity says, in a cell, a label or a header."""

import re
from functools import lru_cache
from typing import NamedTuple

from .glossary import field_named, severity_named, state_named, type_named, vocabulary, words

UNRATED = "Unrated"
"""The class of the bugs that have none, in a record where others do. It comes last."""

RATING_FIELDS = ("severity", "priority")
UNMISTAKABLE = ("showstopper", "blocker", "critical")
"""Words that rate a bug wherever they stand. High and Low may as well rate risk or effort."""

_LETTERS = {"s": "severity", "p": "priority"}
_NEGATIONS = vocabulary("no non not nicht pas nao")
_EMOJI = re.compile(r"(?<!\S):\w+:")
_DECORATION = re.compile(r"^[\W_]+|(?<=[\w)])[^\w+):/]+$")
_SCOPED = re.compile(r"(?P<scope>[^\W\d_]+)(?P<mark>[\s:/=_.(–-]+|(?<=[a-z]{3})(?=[A-Z]))(?P<name>.+)")
_SCOPE_LAST = re.compile(r"(?P<name>.+?)(?P<mark>[\s_-]+)(?P<scope>[^\W\d_]+)")
_VAGUE_HEADERS = vocabulary("p s id impact auswirkung")


class Meaning(NamedTuple):
    """`P1 - High` has the letter p, the number 1 and the word high."""

    letter: str = ""
    number: int | None = None
    word: str = ""
    """The English word for it, from the order in words/severities.toml."""
    is_exact: bool = False
    """Whether all of the name is understood."""

    @property
    def code(self) -> str:
        return "" if self.number is None else f"{self.letter}{self.number}"


def is_unrated(name: str) -> bool:
    return not name.strip(" -–—?_.") or meaning_of(name).word == "unrated"


def spelling_key(name: str) -> str:
    """`Sev 1` and `SEV-1` are one class, but `A` and `A-` are two."""
    return re.sub(r"(?<=\w)[\s_-]+(?=\w)", "", name.casefold())


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    if word := severity_named(name):
        return Meaning(word=word, is_exact=True)
    letter, number, rest = "", None, []
    for part in re.findall(r"\d+|[^\d ]+", " ".join(words(_EMOJI.sub("", name) or name))):
        if field := _scope(part):
            letter = field[0]
        elif part.isdecimal() and number is None:
            number = int(part)
        else:
            rest.append(part)
    if word := severity_named(" ".join(rest)) or "":
        return Meaning(letter, number, word, True)
    if _NEGATIONS.isdisjoint(rest):
        word = next((one for part in rest if (one := severity_named(part)) and one != "unrated"), "")
    return Meaning(letter, number, word, number is not None and not rest)


@lru_cache(maxsize=4096)
def labelled(label: str) -> tuple[str, str] | None:
    """The family of a label that gives a class, and that class: `severity/high` is ("severity", "high").

    The family is one of RATING_FIELDS, or empty for a word without a scope, such as `blocker`.
    """
    text = _DECORATION.sub("", _EMOJI.sub("", label).strip() or label)
    own = meaning_of(text)
    # `P2: soon` is a class, and `s3 bucket` is not.
    is_numbered = re.match(r"(?i)(p|s|sev)[ _-]?\d\b|[^\W\d_]+\d$", text) and own.letter
    if is_numbered and (own.is_exact or own.word or re.match(r"(?i)p\d ?[:-]", text)):
        return _LETTERS[own.letter], text
    for match in filter(None, (_SCOPED.fullmatch(text), _SCOPE_LAST.fullmatch(text))):
        scope, name = match["scope"], match["name"].removesuffix(")" if "(" in match["mark"] else "")
        inner, is_marked = meaning_of(name), not set(match["mark"]).isdisjoint(":/=")
        # After `priority:` anything is a class. In `priority queue` or `S-blocked` it is not.
        if (family := _scope(scope)) and (inner.is_exact or (is_marked and scope[1:])):
            return family, name
        if inner.is_exact and (type_named(scope) == "bug" or (is_marked and inner.word in UNMISTAKABLE)):
            return labelled(name)
    # These describe a bug as often as they rate it.
    is_vague = (
        own.word in ("unrated", "text", "tweak", "enhancement") or type_named(text) or state_named(text)
    )
    return ("", text) if own.is_exact and own.word and not is_vague else None


def rating_field(header: str) -> str | None:
    """One of RATING_FIELDS, if the header mentions it, as `Custom field (Severity)` does."""
    said = words(header)
    return next(filter(None, map(_scope, said)), None) if _VAGUE_HEADERS.isdisjoint(said) else None


def _scope(word: str) -> str | None:
    field = _LETTERS.get(word.lower()) or field_named(word)
    return field if field in RATING_FIELDS else None
