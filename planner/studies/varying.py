"""The numbers of a scenario that a study can vary, with or without a history behind it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...basics.errors import InputError, nearest
from ...history import HistorySource
from ..scenario.criteria import SeverityClass
from ..scenario.keys import ROLES, Scenario
from ..scenario.loading import ScenarioSource, load_scenario
from ..solving.kind import kind_of
from ..solving.posing import unused_keys

if TYPE_CHECKING:
    from ..from_history.fitted_model import FittedModel

_HEAD_COUNT = (*(f"team.{role}" for role in ROLES), "history.people")
_NOT_NUMBERS = ("costs.law", "team.changes", "severity", "exit")
_LISTS = ("model.change_points", "model.rate_factors")


def variable_keys(scenario: Scenario, fitted: "FittedModel | None") -> Iterator[str]:
    """The dotted keys whose numbers this problem uses. Default roles are shares, and no head count."""
    yield from (f"model.{name}" for name in scenario.model.parameters)
    yield from (key for key in _LISTS if value_of(scenario, key))
    hidden = ("start.effort", *_HEAD_COUNT * (not fitted.has_head_count)) if fitted else ()
    kind = kind_of(scenario.problem)
    yield from (key for key in kind.keys if key not in (*_NOT_NUMBERS, *hidden))
    if kind.uses("severity"):
        yield from (own.key for own in scenario.exit.criteria)
        yield from ["exit.confidence"] * bool(scenario.exit.criteria)
        names = dict.fromkeys(
            [*scenario.severity, *(own.name for own in fitted.origin.classes)]
            if fitted
            else scenario.severity
        )
        # The shares add up to 1, so none can move alone.
        yield from (
            f"severity.{name}.{key}" for name in names for key in vars(SeverityClass()) if key != "share"
        )


def value_of(scenario: Scenario, key: str) -> Any:
    table, name = key.split(".", 1)
    own = getattr(scenario, table)
    if table == "exit" and "." in name:
        return getattr(own, name.partition(".")[0])[name.partition(".")[2]]
    if table == "severity":
        own, name = own.get(name.rpartition(".")[0], SeverityClass()), name.rpartition(".")[2]
    return own.parameters[name] if table == "model" and key not in _LISTS else getattr(own, name)


def check_key(scenario: Scenario, fitted: "FittedModel | None", key: str) -> None:
    (plain, index), known = _split(key), list(variable_keys(scenario, fitted))
    if fitted and plain in _HEAD_COUNT and plain not in known and fitted.kind.uses(plain):
        raise InputError(f"To vary {plain}, give today's team first: team.testers, developers and flexible.")
    if fitted and plain.startswith("model.") and not fitted.from_start:
        raise InputError(f"From today the history settles the model. To vary {plain}, add --from-start.")
    if plain not in known:
        raise InputError(f"This scenario has no number '{key}' to vary. {nearest(plain, known)}")
    value = _listed(scenario, plain)
    if isinstance(value, tuple) and (index is None or index >= len(value)):
        raise InputError(f"{plain} is a list. Vary one entry of it: {plain}.0 to {plain}.{len(value) - 1}.")
    if index is not None and not isinstance(value, tuple):
        raise InputError(f"{plain} is one number, so it has no entry {index}.")


def varied(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """A key may end in the index of an entry of a list, as in costs.fix.1."""
    tables, classes = dict[str, dict[str, Any]](), dict(scenario.severity)
    for key, value in changes.items():
        plain, index = _split(key)
        table, name = plain.split(".", 1)
        if table == "severity":
            group, _, name = name.rpartition(".")
            classes[group] = replace(classes.get(group, SeverityClass()), **{name: value})
            continue
        own = tables.setdefault(table, {})
        if index is not None:
            entries = own.get(name, _listed(scenario, plain))
            value = (*entries[:index], value, *entries[index + 1 :])
        if table == "exit" and "." in name:
            name, _, subject = name.partition(".")
            value = {**own.get(name, getattr(scenario.exit, name)), subject: value}
        if table == "model" and plain not in _LISTS:
            name, value = "parameters", {**own.get("parameters", scenario.model.parameters), name: value}
        own[name] = value
    return replace(
        scenario,
        severity=classes,
        **{name: replace(getattr(scenario, name), **own) for name, own in tables.items()},
    )


def _listed(scenario: Scenario, key: str) -> Any:
    value = value_of(scenario, key)
    return (0.0, 1.0) if value is None and key == "team.testing_share" else value


def _split(key: str) -> tuple[str, int | None]:
    entry = re.fullmatch(r"(.*)(?:\.(\d{1,9})|\[(\d{1,9})\])", key)
    # A severity may be named by a number.
    return (entry[1], int(entry[2] or entry[3])) if entry and not key.startswith("exit.") else (key, None)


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
    scenario: ScenarioSource | None, history: HistorySource | None, from_start: bool, problem: str | None
) -> tuple[Scenario, "FittedModel | None"]:
    """The scenario to solve, and the model behind it. A history is fitted here once, for every solve."""
    given = chosen_scenario(scenario, history, from_start, problem)
    if history is None:
        return given, None
    from ..from_history.fitted_model import assess

    fitted = assess(history, given, from_start).in_plain_periods()
    return fitted.scenario, fitted


def study_notes(fitted: "FittedModel | None", *warnings: str) -> dict[str, Any]:
    """The fields that every study's result has."""
    if fitted is None:
        return {"assumptions": (), "warnings": warnings}
    return {
        "assumptions": fitted.assumptions,
        "warnings": (*fitted.warnings, *warnings),
        "scenario": fitted.tables,
    }


def idle_keys(scenario: Scenario) -> list[str]:
    unused = ", ".join(unused_keys(scenario))
    return [f"The {scenario.problem} problem does not use {unused}."] if unused else []
