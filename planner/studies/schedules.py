"""The optimal schedule, for given parameters or for those that a history gives."""

from ...history import HistorySource
from ..scenario.loading import ScenarioSource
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
    """Find the optimal schedule, and check it against Pontryagin's conditions.

    Args:
        scenario: A `Scenario`, a TOML file or a dict of its shape. With a history it may be left out.
        history: A history to fit the model to. Times then count from its end.
        from_start: Plan the whole of testing from time 0, with the history's hindsight.
        problem: Replaces the scenario's `problem`.

    Returns:
        The certified optimum. With a history it is a `FittedSolution`.

    Raises:
        InputError: If the history or the scenario cannot be used.
        NoAnswerError: If the conditions cannot be met, the certificate fails, or a plan from today has
            neither reliability growth nor a fixed date.
    """
    given, fitted = open_study(scenario, history, from_start, problem)
    if fitted is None:
        return solve_posed(pose(given))
    from ..planning.fitted_solution import solve_fitted

    return solve_fitted(fitted)
