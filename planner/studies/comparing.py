"""Constant against quadratic debugging cost."""

from dataclasses import dataclass, replace

from ...basics.errors import InputError
from ...history import HistorySource
from ..scenario.keys import LAWS, Scenario, ScenarioSource
from ..solving.solution import Solution
from ..solving.solving import certified_optimum, describe
from .study import Poser, open_study


@dataclass(frozen=True)
class LawSolution(Solution):
    cost_under_other_law: float
    """What this schedule costs if the other law is the true one."""


@dataclass(frozen=True)
class LawComparison:
    constant: LawSolution
    quadratic: LawSolution
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def compare(scenario: ScenarioSource, history: HistorySource | None = None) -> LawComparison:
    """The optimum under each cost law. With a history, for the problem that `plan` poses."""
    study = open_study(scenario, history)
    both = compare_laws(study.scenario, study.poser)
    return replace(both, assumptions=study.assumptions, warnings=study.warnings)


def compare_laws(scenario: Scenario, poser: Poser) -> LawComparison:
    if scenario.problem == "effort":
        raise InputError(
            "The effort problem has no debugging team, so it has no cost law to compare. Use `solve`."
        )
    posed = [poser(replace(scenario, costs=replace(scenario.costs, law=law))) for law in LAWS]
    solutions = []
    for own, other in zip(posed, reversed(posed), strict=True):
        optimum = certified_optimum(own)
        crossed = optimum.follow(other.problem).cost
        solutions.append(LawSolution(**vars(describe(own, optimum)), cost_under_other_law=crossed))
    return LawComparison(solutions[0], solutions[1])
