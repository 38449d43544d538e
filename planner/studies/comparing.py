"""Constant against quadratic debugging cost."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ...basics.errors import InputError
from ...history import HistorySource
from ..scenario.keys import LAWS, Scenario
from ..scenario.loading import ScenarioSource
from ..solving.kind import kind_of
from ..solving.posing import Origin, pose
from ..solving.solution import Solution
from ..solving.solving import certified_optimum, describe
from .varying import open_study, study_notes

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
    """Solve under the constant and the quadratic cost law.

    Args:
        scenario: A `Scenario`, a TOML file or a dict of its shape. With a history it may be left out.
        history: A history to fit the model to. Times then count from its end.
        from_start: Plan the whole of testing from time 0, with the history's hindsight.
        problem: Replaces the scenario's `problem`.

    Returns:
        Both optima, each priced under the other law too.

    Raises:
        InputError: If the history or the scenario cannot be used, or the problem has no cost law.
        NoAnswerError: If the conditions cannot be met, the certificate fails, or a plan from today has
            neither reliability growth nor a fixed date.
    """
    given, fitted = open_study(scenario, history, from_start, problem)
    both = compare_laws(given, fitted.origin if fitted else None)
    constant, quadratic = both.constant, both.quadratic
    if fitted and from_start:
        from ..planning.hindsight import actual_of

        constant, quadratic = (
            replace(own, actual=actual_of(fitted, _under(given, own.law))) for own in (constant, quadratic)
        )
    return LawComparison(constant, quadratic, **study_notes(fitted))


def _under(scenario: Scenario, law: str) -> Scenario:
    return replace(scenario, costs=replace(scenario.costs, law=law))


def compare_laws(scenario: Scenario, origin: Origin | None) -> LawComparison:
    if not kind_of(scenario.problem).uses("costs.law"):
        raise InputError(
            f"The {scenario.problem} problem has no debugging team, so it has no cost law to compare. "
            "Use `solve`."
        )
    posed = [pose(_under(scenario, law), origin) for law in LAWS]
    solutions = []
    for own, other in zip(posed, reversed(posed), strict=True):
        optimum = certified_optimum(own)
        crossed = optimum.follow(other.problem).cost
        solutions.append(LawSolution(**vars(describe(own, optimum)), cost_under_other_law=crossed))
    return LawComparison(solutions[0], solutions[1])
