"""Sentences that code has to recognise or complete."""

from typing import Any, Self


class Note(str):
    """A sentence that keeps its code and values, so that nothing needs to read its text.

    It is a `str`, and so stands among plain warnings and assumptions, in Python and in JSON.
    """

    code: str
    template: str
    values: dict[str, Any]

    def __new__(cls, code: str, template: str, /, **values: Any) -> Self:
        note = super().__new__(cls, template.format(**values))
        note.code, note.template, note.values = code, template, values
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.template), self.values

    def with_values(self, **values: Any) -> "Note":
        return Note(self.code, self.template, **self.values | values)


def only(code: str, sentences: tuple[str, ...]) -> tuple[Note, ...]:
    return tuple(one for one in sentences if isinstance(one, Note) and one.code == code)


def without(code: str, sentences: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(one for one in sentences if not (isinstance(one, Note) and one.code == code))
