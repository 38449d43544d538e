"""A scenario whose numbers can be varied, with or without a history behind it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ...basics.errors import InputError, nearest
from ...history import HistorySource
from ..scenario.keys import ROLES, Scenario, ScenarioSource, load_scenario
from ..solving.posing import USED_KEYS, Posed, pose, unused_keys

if TYPE_CHECKING:
    from ..situations.footing import Footing

Poser = Callable[[Scenario], Posed]

_NOT_NUMBERS = ("costs.law",)
_HEAD_COUNT = (*(f"team.{role}" for role in ROLES), "history.people")
_LISTS = ("model.change_points", "model.rate_factors")


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    poser: Poser
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    filled: Mapping[str, Any] | None = None
    """From the start of a history: `scenario` in the shape of the TOML file."""
    past: "Footing | None" = None
    """With `filled`, the history and its efforts."""
    default_roles: bool = False
    """Whether the scenario's roles are only shares of the team, which are no head count to vary."""

    def keys(self) -> Iterator[str]:
        """The dotted keys whose numbers this problem uses."""
        yield from (f"model.{name}" for name in self.scenario.model.parameters)
        yield from (key for key in _LISTS if self.value(key))
        for key in USED_KEYS[self.scenario.problem]:
            hidden = key in _NOT_NUMBERS or (self.default_roles and key in _HEAD_COUNT)
            if not hidden and (key != "start.effort" or self.poser is pose):
                yield key

    def value(self, key: str) -> Any:
        table, name = key.split(".")
        own = getattr(self.scenario, table)
        return own.parameters[name] if table == "model" and key not in _LISTS else getattr(own, name)

    def check_key(self, key: str) -> None:
        plain, index = _split(key)
        if self.default_roles and plain in _HEAD_COUNT:
            raise InputError(
                f"To vary {plain}, give today's team first: team.testers, developers and flexible."
            )
        if plain.startswith("model.") and self.poser is not pose and not self.filled:
            raise InputError(f"From today the history settles the model. To vary {plain}, add --from-start.")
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


def chosen_scenario(
    scenario: ScenarioSource | None,
    history: HistorySource | None,
    from_start: bool,
    problem: str | None = None,
) -> Scenario:
    if history is None and from_start:
        raise InputError("--from-start needs a history to fit. Give one with --history.")
    if history is None and scenario is None:
        raise InputError("Give a SCENARIO with the model's parameters, or a history to fit with --history.")
    given = Scenario() if scenario is None else load_scenario(scenario)
    return given if problem is None else replace(given, problem=problem)


def open_study(
    scenario: ScenarioSource | None,
    history: HistorySource | None,
    from_start: bool = False,
    problem: str | None = None,
) -> Study:
    """A history is fitted here, once, however often the study is solved."""
    given = chosen_scenario(scenario, history, from_start, problem)
    if history is None:
        return Study(given, pose)
    from ..situations.assessing import assess, assess_from_start
    from ..situations.footing import FROM_TODAY, Footing
    from ..situations.from_start import as_tables, pose_whole

    default_roles = given.problem == "split" and not given.team.has_roles
    if from_start:
        own = assess_from_start(history, given)
        past = Footing(own.history, own.given, own.scenario, own.clocks, (), ())
        return Study(
            own.scenario,
            pose_whole,
            own.assumptions,
            own.warnings,
            as_tables(own.scenario),
            past,
            default_roles,
        )
    situation = assess(history, given)
    return Study(
        situation.scenario,
        situation.today,
        (FROM_TODAY, *situation.assumptions),
        situation.warnings,
        default_roles=default_roles,
    )


def idle_keys(study: Study) -> list[str]:
    unused = ", ".join(unused_keys(study.scenario))
    return [f"The {study.scenario.problem} problem does not use {unused}."] if unused else []
