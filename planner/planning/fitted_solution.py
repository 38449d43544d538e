"""A schedule for the model that a history gives, without a plan's baselines and futures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...models import ChangePoint
from ...models.map_estimates.model_fit import ModelFit
from ..from_history.fitted_model import FittedModel
from ..solving.solution import Solution
from ..solving.solving import solve_posed
from .change_range import ChangeCase, change_cases
from .hindsight import Actual, actual_of
from .planning import explained


@dataclass(frozen=True)
class FittedSolution(Solution):
    fit: ModelFit | None
    """None for `split` from today, which is solved on the forecast."""
    change_point: ChangePoint | None
    across_change: tuple[ChangeCase, ...]
    """The two-phase answer across the interval of t1."""
    scenario: Mapping[str, Any] | None = None
    """From the start: the filled-in scenario, which gives the same answer without the history."""
    actual: Actual | None = None


def solve_fitted(fitted: FittedModel) -> FittedSolution:
    own = solve_posed(posed := fitted.pose())
    if fitted.from_start:
        doubts = fitted.kind.hindsight_cautions(own, fitted.history.detected[-1])
        own = replace(
            own,
            assumptions=(*fitted.assumptions, *own.assumptions),
            warnings=(*fitted.warnings, *doubts, *own.warnings),
        )
    else:
        own = explained(fitted, posed, own)
    return FittedSolution(
        **vars(own),
        fit=fitted.fit,
        change_point=fitted.change_point,
        across_change=change_cases(fitted, own),
        scenario=fitted.tables,
        actual=actual_of(fitted, fitted.scenario) if fitted.from_start else None,
    )
