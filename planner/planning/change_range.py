"""How far a two-phase plan moves across the interval of t1."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...basics.errors import NoAnswerError
from ..solving.posing import Posed
from ..solving.solution import Solution
from ..solving.solving import at_release, certified_optimum
from ..solving.stages import in_words, stages


@dataclass(frozen=True)
class ChangeCase:
    """The model fitted and solved again with another t1. The results are None where it then has no answer."""

    t1: float
    """On the history's time axis."""
    release_time: float | None
    cost: float | None
    faults_left: float | None
    structure: str
    """The answer in words, or why there is none."""


def change_cases(
    own: Solution, t1: float, others: Iterable[tuple[float, Posed]], period: float
) -> tuple[ChangeCase, ...]:
    """In order of t1, the solution's own among them. Times come in periods. Empty if t1 is certain."""
    cases = [_case(time * period, posed) for time, posed in others]
    if cases:
        cases.append(
            ChangeCase(t1 * period, own.release_time, own.cost, own.at_release.faults_left, own.structure)
        )
    return tuple(sorted(cases, key=lambda case: case.t1))


def _case(t1: float, posed: Posed) -> ChangeCase:
    try:
        optimum = certified_optimum(posed)
    except NoAnswerError as error:
        return ChangeCase(t1, None, None, None, str(error))
    left = at_release(posed, optimum.follow()).faults_left
    return ChangeCase(t1, optimum.final_time, optimum.cost, left, in_words(stages(posed, optimum)))
