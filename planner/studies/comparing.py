"""Constant against quadratic debugging cost."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ...basics.errors import InputError
from ...history import HistorySource
from ..scenario.keys import LAWS, Scenario, ScenarioSource
from ..solving.solution import Solution
from ..solving.solving import certified_optimum, describe
from .study import Poser, open_study

if TYPE_CHECKING:
    from ..planning.hindsight import Actual


@dataclass(frozen=True)
class LawSolution(Solution):
    cost_under_other_law: float
    """What this schedule costs if the other law is the true one."""
    actual: "Actual | None" = None
    """From the start of a history: what the team really did, priced under this law."""


@dataclass(frozen=True)
class LawComparison:
    constant: LawSolution
    quadratic: LawSolution
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    scenario: Mapping[str, Any] | None = None
    """From the start of a history: the filled-in scenario, which gives the same answer without it."""


def compare(
    scenario: ScenarioSource | None = None,
    history: HistorySource | None = None,
    *,
    from_start: bool = False,
    problem: str | None = None,
) -> LawComparison:
    """The optimum under each cost law. With a history, for the problem that `plan` poses, or from time 0."""
    study = open_study(scenario, history, from_start, problem)
    both = compare_laws(study.scenario, study.poser)
    solutions = [both.constant, both.quadratic]
    if past := study.past:
        from ..planning.hindsight import actual_of

        solutions = [
            replace(own, actual=actual_of(past, _under(study.scenario, own.law))) for own in solutions
        ]
    return LawComparison(solutions[0], solutions[1], study.assumptions, study.warnings, study.filled)


def _under(scenario: Scenario, law: str) -> Scenario:
    return replace(scenario, costs=replace(scenario.costs, law=law))


def compare_laws(scenario: Scenario, poser: Poser) -> LawComparison:
    if scenario.problem == "effort":
        raise InputError(
            "The effort problem has no debugging team, so it has no cost law to compare. Use `solve`."
        )
    posed = [poser(_under(scenario, law)) for law in LAWS]
    solutions = []
    for own, other in zip(posed, reversed(posed), strict=True):
        optimum = certified_optimum(own)
        crossed = optimum.follow(other.problem).cost
        solutions.append(LawSolution(**vars(describe(own, optimum)), cost_under_other_law=crossed))
    return LawComparison(solutions[0], solutions[1])
