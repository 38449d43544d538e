"""A schedule for the model that a history gives, without a plan's baselines and futures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...basics.numbers import number
from ...history import HistorySource
from ...models import ChangePoint
from ...models.anchored.model_fit import ModelFit
from ..scenario.keys import Scenario
from ..situations.assessing import assess, assess_from_start
from ..situations.fitted import model_of
from ..situations.footing import FROM_TODAY
from ..situations.from_start import as_tables, pose_whole
from ..solving.solution import Solution
from ..solving.solving import certified_optimum, describe
from .change_range import ChangeCase, change_cases
from .hindsight import Actual, actual_of
from .planning import across_change, explained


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


def from_today(history: HistorySource, scenario: Scenario) -> FittedSolution:
    situation = assess(history, scenario)
    posed, changes = situation.today(situation.scenario), situation.outlook.change_points
    own = explained(situation, posed, describe(posed, certified_optimum(posed)))
    own = replace(own, assumptions=(FROM_TODAY, *own.assumptions))
    return FittedSolution(
        **vars(own),
        fit=situation.model_fit,
        change_point=changes[-1] if changes else None,
        across_change=across_change(situation, own),
    )


def from_the_start(history: HistorySource, scenario: Scenario) -> FittedSolution:
    fitted = assess_from_start(history, scenario)
    filled = fitted.scenario
    own = describe(posed := pose_whole(filled), certified_optimum(posed))
    warnings = (*fitted.warnings, *_vanished(own, fitted.history.detected[-1]), *own.warnings)
    own = replace(own, assumptions=(*fitted.assumptions, *own.assumptions), warnings=warnings)
    others = (
        (fit.parameters["t1"], pose_whole(replace(filled, model=model_of(fit))))
        for fit in fitted.other_fits()
    )
    return FittedSolution(
        **vars(own),
        fit=fitted.fit,
        change_point=fitted.change_point,
        across_change=change_cases(own, fitted.fit.parameters.get("t1", 0.0), others, fitted.history.period),
        scenario=as_tables(filled),
        actual=actual_of(fitted, filled),
    )


def _vanished(solution: Solution, found: float) -> Iterator[str]:
    counted = solution.at_release.detected + solution.at_release.faults_left
    if solution.problem == "two-phase" and counted < found:
        yield (
            f"This schedule finds or leaves only {number(counted)} faults, though the team found "
            f"{number(found)}. In Pradhan's model each fault found before t1 also lowers the content a2, "
            "so the saving is partly an artefact of the model."
        )
