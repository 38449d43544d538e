"""The optimal schedule, for given parameters or for those that a history gives."""

from ...history import HistorySource
from ..scenario.keys import ScenarioSource
from ..solving import solving
from ..solving.solution import Solution
from .study import chosen_scenario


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
    given = chosen_scenario(scenario, history, from_start, problem)
    if history is None:
        return solving.solve(given)
    from ..planning.fitted_solution import from_the_start, from_today

    return (from_the_start if from_start else from_today)(history, given)
