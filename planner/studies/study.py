"""A scenario whose numbers can be varied, with or without a history behind it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...basics.errors import InputError, nearest
from ...history import HistorySource
from ..scenario.keys import Scenario, ScenarioSource, load_scenario
from ..solving.posing import USED_KEYS, Posed, pose, unused_keys

Poser = Callable[[Scenario], Posed]

_NOT_NUMBERS = ("costs.law",)
_LISTS = ("model.change_points", "model.rate_factors")


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    poser: Poser
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def keys(self) -> Iterator[str]:
        """The dotted keys whose numbers this problem uses."""
        yield from (f"model.{name}" for name in self.scenario.model.parameters)
        yield from (key for key in _LISTS if self.value(key))
        for key in USED_KEYS[self.scenario.problem]:
            if key not in _NOT_NUMBERS and (key != "start.effort" or self.poser is pose):
                yield key

    def value(self, key: str) -> Any:
        table, name = key.split(".")
        own = getattr(self.scenario, table)
        return own.parameters[name] if table == "model" and key not in _LISTS else getattr(own, name)

    def check_key(self, key: str) -> None:
        plain, index = _split(key)
        if plain not in self.keys():
            raise InputError(f"This scenario has no number '{key}' to vary. {nearest(plain, self.keys())}")
        value = self._listed(plain)
        if isinstance(value, tuple) and (index is None or index >= len(value)):
            raise InputError(
                f"{plain} is a list. Vary one entry of it: {plain}.0 to {plain}.{len(value) - 1}."
            )
        if index is not None and not isinstance(value, tuple):
            raise InputError(f"{plain} is one number, so it has no entry {index}.")

    def varied(self, changes: Mapping[str, Any]) -> Scenario:
        """A key may end in the index of an entry of a list, as in costs.fix.1."""
        tables: dict[str, dict[str, Any]] = {}
        for key, value in changes.items():
            plain, index = _split(key)
            table, name = plain.split(".")
            own = tables.setdefault(table, {})
            if index is not None:
                entries = own.get(name, self._listed(plain))
                value = (*entries[:index], value, *entries[index + 1 :])
            if table == "model" and plain not in _LISTS:
                name, value = (
                    "parameters",
                    {**own.get("parameters", self.scenario.model.parameters), name: value},
                )
            own[name] = value
        return replace(
            self.scenario,
            **{name: replace(getattr(self.scenario, name), **own) for name, own in tables.items()},
        )

    def _listed(self, key: str) -> Any:
        value = self.value(key)
        return (0.0, 1.0) if value is None and key == "team.testing_share" else value


def _split(key: str) -> tuple[str, int | None]:
    entry = re.fullmatch(r"(.*)(?:\.(\d{1,9})|\[(\d{1,9})\])", key)
    return (entry[1], int(entry[2] or entry[3])) if entry else (key, None)


def open_study(scenario: ScenarioSource, history: HistorySource | None) -> Study:
    if history is None:
        return Study(load_scenario(scenario), pose)
    from ..situations.assessing import assess

    situation = assess(history, scenario)
    assumptions = ("Times count in periods from the end of the history.", *situation.assumptions)
    return Study(situation.scenario, situation.today, assumptions, situation.warnings)


def idle_keys(study: Study) -> list[str]:
    unused = ", ".join(unused_keys(study.scenario))
    return [f"The {study.scenario.problem} problem does not use {unused}."] if unused else []
