"""What simpler courses would cost, to hold a plan against."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...basics.errors import NoAnswerError
from ...control import Course, follow, optimise
from ..solving.posing import Posed
from ..solving.solving import at_release


@dataclass(frozen=True)
class Baseline:
    name: str
    cost: float
    release_time: float
    costs: Mapping[str, float]
    faults_left: float
    meets_conditions: bool
    """Whether it keeps the scenario's dates, budget and targets."""


def baselines(posed: Posed) -> tuple[Baseline, ...]:
    return _priced("even split", posed, _even_split(posed)), _priced(
        "release now", posed, follow(posed.problem, [0.0], [])
    )


def _even_split(posed: Posed) -> Course:
    """Half the team on each, until its own best release time. If no time meets the targets, the cheapest."""
    halves = [(phase.total / 2,) * 2 for phase in posed.problem.phases]
    phases = tuple(replace(p, lower=h, upper=h) for p, h in zip(posed.problem.phases, halves, strict=True))
    try:
        return optimise(replace(posed.problem, phases=phases)).follow(posed.problem)
    except NoAnswerError:
        return optimise(replace(posed.problem, phases=phases, limits=())).follow(posed.problem)


def _priced(name: str, posed: Posed, course: Course) -> Baseline:
    left = at_release(posed, course).faults_left
    end, (low, high) = course.final_time, posed.terms.testing_share
    allowed = end >= posed.terms.earliest and (end == 0 or low <= 0.5 <= high)
    return Baseline(name, course.cost, end, course.costs, left, allowed and course.limits_held)
