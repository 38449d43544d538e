"""What a tab has filled in. Each request carries all of it, so the server remembers nothing of a tab."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

from ...basics.errors import EffortplanError, InputError
from ..scenario.keys import LAWS, Scenario
from ..scenario.overrides import with_overrides
from ..views.text.layout import toml_value
from .fields import FIELD_OF_FLAG, MORE, READ, READER_FLAGS, SCENARIO_FIELDS, SET

Entry = tuple[str, str]

SOURCE, PINNED = "source", "pinned"
TOTALS, PER_PERIOD = "totals", "per-period"
_BY_NAME = ("columns", "cumulative", "count_as", "where")
"""The reader's keywords that take a mapping. Its key follows in the field's name."""


@dataclass(frozen=True)
class Form:
    entries: tuple[Entry, ...] = ()
    """Names and values, without the empty fields."""

    @classmethod
    def parse(cls, query: str) -> "Form":
        return cls(tuple((name, value.strip()) for name, value in parse_qsl(query) if value.strip()))

    def values(self, name: str) -> list[str]:
        return [value for own, value in self.entries if own == name]

    def value(self, name: str) -> str:
        return next(iter(self.values(name)), "")

    def under(self, prefix: str) -> list[Entry]:
        return [(name.removeprefix(prefix), value) for name, value in self.entries if name.startswith(prefix)]

    def only(self, *prefixes: str) -> "Form":
        return Form(tuple(entry for entry in self.entries if entry[0].startswith(prefixes)))

    def without(self, name: str) -> "Form":
        return Form(tuple(entry for entry in self.entries if entry[0] != name))

    def without_key(self, key: str) -> "Form":
        """A scenario key, whether it has a field or a line among the others."""
        lines = [line for line in self.value(MORE).splitlines(keepends=True) if _key_and_text(line)[0] != key]
        rest = self.without(SET + key)
        return Form(tuple((name, "".join(lines) if name == MORE else own) for name, own in rest.entries))

    def keywords(self) -> dict[str, Any]:
        """Those of `read_history`, and `until`."""
        given: dict[str, Any] = {name: self.value(READ + name) or None for name in READER_FLAGS}
        named = {name: dict(self.under(f"{READ}{name}.")) for name in _BY_NAME}
        return {
            **given,
            **named,
            "issue_types": self.values(f"{READ}issue_types"),
            "cumulative": {role: kind == TOTALS for role, kind in named["cumulative"].items()},
            "where": {column: self.values(f"{READ}where.{column}") for column in named["where"]},
        }

    def texts(self) -> dict[str, str]:
        """The scenario by dotted key. As a flag wins over --set, a field wins over the other keys."""
        return self._other_keys() | dict(self.under(SET))

    def scenario(self) -> Scenario:
        if (scenario := with_overrides(None, self.texts())).read:
            raise InputError("The keys of [read] have fields of their own, under History.", {"field": MORE})
        return scenario

    def field_at_fault(self, error: EffortplanError) -> str | None:
        """Of those that the error is about, the first that is filled in, or else the first."""
        if "field" in error.details:
            return str(error.details["field"])
        fields = {key: SET + key for key in SCENARIO_FIELDS} | FIELD_OF_FLAG
        for key, _ in map(_key_and_text, self.value(MORE).splitlines()):
            if not self.value(SET + key):
                fields |= dict.fromkeys((key, key.partition(".")[0]), MORE)
        named = [fields[own] for own in (str(error.details.get("constraint")), *error.about) if own in fields]
        return next(filter(self.value, named), named[0] if named else None)

    def _other_keys(self) -> dict[str, str]:
        lines = list(filter(str.strip, self.value(MORE).splitlines()))
        for line in lines:
            if "=" not in line:
                raise InputError(f"'{line}' must be KEY=VALUE, as in costs.field=9000.", {"field": MORE})
        return dict(map(_key_and_text, lines))


def _key_and_text(line: str) -> Entry:
    key, _, text = line.partition("=")
    return key.strip(), text.strip()


def reading_entries(keywords: Mapping[str, Any]) -> Iterator[Entry]:
    """The fields that give these keywords."""
    for keyword, given in keywords.items():
        if keyword == "cumulative" and isinstance(given, bool):
            given = {"all": given}
        elif keyword == "severity_order" and isinstance(given, list):
            given = ",".join(given)
        for key, values in given.items() if keyword in _BY_NAME else [("", given)]:
            name = READ + keyword + f".{key}" * bool(key)
            for value in values if isinstance(values, list) else [values]:
                if isinstance(value, bool):
                    yield name, TOTALS if value else PER_PERIOD
                elif value is not None:
                    yield name, _text(value)


def scenario_entries(tables: Mapping[str, Any]) -> Iterator[Entry]:
    """The fields that give the scenario of a file."""
    others = []
    for name, table in tables.items():
        if name == "read":
            yield from reading_entries(table)
            continue
        for key, value in table.items() if isinstance(table, Mapping) else [("", table)]:
            dotted = name + f".{key}" * bool(key)
            if dotted not in SCENARIO_FIELDS:
                others.append(f"{dotted} = {_text(value)}")
            elif value not in (Scenario.problem, LAWS[0]):
                yield SET + dotted, _text(value)
    yield MORE, "\n".join(others)


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return toml_value(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
