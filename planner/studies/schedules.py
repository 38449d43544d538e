"""The optimal schedule, for given parameters or for those that a history gives."""

from ...history import HistorySource
from ..scenario.keys import ScenarioSource
from ..solving.posing import pose
from ..solving.solution import Solution
from ..solving.solving import solve_posed
from .varying import open_study


def solve(
    scenario: ScenarioSource | None = None,
    history: HistorySource | None = None,
    *,
    from_start: bool = False,
    problem: str | None = None,
) -> Solution:
    """The certified optimum. Raises `NoAnswerError` if there is none, or if its certificate fails.

    With a history it is a `FittedSolution`: from the history's end, or with `from_start` from time 0.
    """
    given, fitted = open_study(scenario, history, from_start, problem)
    if fitted is None:
        return solve_posed(pose(given))
    from ..planning.fitted_solution import solve_fitted

    return solve_fitted(fitted)
