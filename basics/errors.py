"""The errors that effortplan raises on purpose."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Self


class EffortplanError(Exception):
    """Base of the project's errors. The message gives the cause and what to do next."""

    def __init__(
        self,
        message: str,
        details: Mapping[str, object] | None = None,
        *,
        about: str | Iterable[str] = (),
        place: str = "",
    ) -> None:
        super().__init__(message)
        self.details = dict(details or {})
        """The evidence, as further keys of a command's JSON."""
        self.about = tuple(filter(None, [about] if isinstance(about, str) else about))
        """The flags and dotted scenario keys that are at fault or would mend it, the chief one first."""
        self.place = place
        """The file, and the place in it, with which the message begins."""

    def at(self, place: str) -> Self:
        """The same error, led by its place unless it has one."""
        return (
            self
            if self.place
            else type(self)(f"{place}: {self}", self.details, about=self.about, place=place)
        )


class InputError(EffortplanError, ValueError):
    """A file, scenario or argument cannot be used. Exit status 2."""


class NoAnswerError(EffortplanError):
    """The input is valid but has no sound answer. Exit status 3."""


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests what a mistyped word may have meant."""
    names = list(known)
    close = get_close_matches(word, names, n=1) or get_close_matches(word.lower(), names, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(names)}."
