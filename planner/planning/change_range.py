"""How far a two-phase plan moves across the interval of t1."""

from dataclasses import dataclass

from ...basics.errors import NoAnswerError
from ..from_history.fitted_model import FittedModel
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


def change_cases(fitted: FittedModel, own: Solution) -> tuple[ChangeCase, ...]:
    """In order of t1, the solution's own among them. Empty if t1 is certain."""
    cases = [_case(_t1(other), other.pose()) for other in fitted.other_fits()]
    if cases:
        cases.append(
            ChangeCase(_t1(fitted), own.release_time, own.cost, own.at_release.faults_left, own.structure)
        )
    return tuple(sorted(cases, key=lambda case: case.t1))


def _t1(fitted: FittedModel) -> float:
    assert fitted.fit
    return fitted.fit.parameters["t1"] * fitted.history.period


def _case(t1: float, posed: Posed) -> ChangeCase:
    try:
        optimum = certified_optimum(posed)
    except NoAnswerError as error:
        return ChangeCase(t1, None, None, None, str(error))
    left = at_release(posed, optimum.follow()).faults_left
    return ChangeCase(t1, optimum.final_time, optimum.cost, left, in_words(stages(posed, optimum)))
