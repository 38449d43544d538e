"""What simpler courses would cost, to hold a plan against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...basics.errors import NoAnswerError
from ...basics.kernel import Array
from ...control import Course, follow, optimise
from ..scenario.keys import Scenario
from ..solving.posing import Posed, crews_of
from ..solving.solving import at_release

AS_NOW = "go on as now"

Split = tuple[float, ...]


@dataclass(frozen=True)
class Baseline:
    name: str
    cost: float
    release_time: float
    costs: Mapping[str, float]
    faults_left: float
    meets_conditions: bool
    """Whether it keeps the scenario's roles, dates, budget and targets."""


def baselines(posed: Posed, usual_share: float) -> tuple[tuple[Baseline, ...], Course]:
    """An even split or half the pace, releasing now, and going on as now, with the course of the last."""
    (even, usual), usual_course = _splits(posed, usual_share), as_now_course(posed, usual_share)
    even_course = usual_course if np.allclose(even, usual, rtol=1e-9, atol=0) else _held(posed, even)
    courses = (
        _priced(posed.kind.even_split, posed, even_course, even),
        _priced("release now", posed, follow(posed.problem, [0.0], []), []),
        _priced(AS_NOW, posed, usual_course, usual),
    )
    return courses, usual_course


@lru_cache(maxsize=1)
def as_now_course(posed: Posed, usual_share: float) -> Course:
    return _held(posed, _splits(posed, usual_share)[1])


def _splits(posed: Posed, usual_share: float) -> tuple[list[Split], list[Split]]:
    """By phase, the even split and the usual one."""
    phases = posed.problem.phases
    if posed.kind.controls[1:]:
        crews = [(phase.total, phase.lower) for phase in phases]
        return [(phase.total / 2,) * 2 for phase in phases], _as_now(crews, usual_share)
    capacity, starts = posed.terms.capacity, map(posed.problem.start_of, range(len(phases)))
    teams = [capacity[min(int(start), len(capacity) - 1)] for start in starts]
    return [(team / 2,) for team in teams], [(usual_share * team,) for team in teams]


def usual_efforts(scenario: Scenario, share: float, periods: int) -> Array:
    """Testing and debugging in each of the next periods, for a team that goes on as now."""
    capacity, reserved = crews_of(scenario)
    splits = _as_now(list(zip(capacity, reserved or [(0.0, 0.0)] * len(capacity), strict=True)), share)
    return np.array([splits[min(period, len(splits) - 1)] for period in range(periods)])


def _as_now(crews: Sequence[tuple[float, Split]], share: float) -> list[Split]:
    """`share` of today's team tests. If the team changes, those who are free to choose divide as today.

    A crew is a capacity, and the least of it that goes to each task.
    """
    whole, tied = next((crew for crew in crews if crew[0]), crews[0])
    choice = (share * whole - tied[0]) / free if (free := whole - sum(tied)) > 1e-9 * whole else 0.5
    testing = (min(max(least[0] + choice * (total - sum(least)), 0.0), total) for total, least in crews)
    return [(part, total - part) for part, (total, _) in zip(testing, crews, strict=True)]


def _held(posed: Posed, splits: list[Split]) -> Course:
    """Each phase's split, until its own best release time. If no time meets the conditions, the cheapest."""
    if (end := posed.problem.latest) == posed.problem.earliest:
        edges = [*(start for start in map(posed.problem.start_of, range(len(splits))) if start < end), end]
        return follow(posed.problem, edges, splits[: len(edges) - 1])
    phases = tuple(
        replace(phase, lower=split, upper=split, total=max(phase.total, sum(split)))
        for phase, split in zip(posed.problem.phases, splits, strict=True)
    )
    problem = replace(posed.problem, phases=phases)
    try:
        return optimise(problem).follow(posed.problem)
    except NoAnswerError:
        return optimise(replace(problem, limits=(), path_limits=())).follow(posed.problem)


def _priced(name: str, posed: Posed, course: Course, splits: list[Split]) -> Baseline:
    end = course.final_time
    allowed = end >= posed.terms.earliest and course.limits_held
    for phase, split in zip(posed.problem.phases, splits if end else [], strict=False):
        allowed &= np.allclose(np.clip(split, phase.lower, phase.upper), split, rtol=1e-9, atol=0)
    return Baseline(name, course.cost, end, course.costs, at_release(posed, course).faults_left, allowed)
