"""The errors that effortplan raises on purpose."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches


class EffortplanError(Exception):
    """Base of the project's errors. The message gives the cause and what to do next."""

    def __init__(self, message: str, details: Mapping[str, object] | None = None) -> None:
        super().__init__(message)
        self.details = dict(details or {})
        """The evidence, as further keys of a command's JSON."""


class InputError(EffortplanError, ValueError):
    """A file, scenario or argument cannot be used. Exit status 2."""


class NoAnswerError(EffortplanError):
    """The input is valid but has no sound answer. Exit status 3."""


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests what a mistyped word may have meant."""
    names = list(known)
    close = get_close_matches(word, names, n=1) or get_close_matches(word.lower(), names, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(names)}."
