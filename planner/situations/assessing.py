"""The one way from a history to a problem, for every plan and study."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...history import HistorySource, read_history
from ..scenario.keys import Model, ScenarioSource
from ..solving.posing import Posed
from .effort import effort_from_today, fit_effort
from .fitted import Fitted, free_outlook
from .fitted_worlds import FittedWorlds, centring
from .footing import footing_of
from .from_start import fit_split, with_hindsight
from .situation import Situation, outlook_of, require_growth
from .split import split_situation
from .two_phase import fit_phases, phases_from_today

_FITTERS = {"split": fit_split, "two-phase": fit_phases, "effort": fit_effort}


def assess(source: HistorySource, scenario: ScenarioSource | None = None) -> Situation:
    """Raises `NoAnswerError` if the history shows no reliability growth and the release time is free."""
    footing = footing_of(read_history(source), scenario)
    problem = footing.given.problem
    view = outlook_of(footing.history, footing.given) if problem == "split" else free_outlook(footing)
    require_growth(footing.history, view, footing.given)
    if problem == "split":
        return split_situation(footing, view)
    fitted = _FITTERS[problem](footing, view)
    from_today = partial(phases_from_today if problem == "two-phase" else effort_from_today, fitted)
    filled, today = replace(fitted.scenario, model=Model()), from_today(fitted.fit)

    def at_other_changes() -> Iterator[tuple[float, Posed]]:
        return ((fit.parameters["t1"], from_today(fit)(filled)) for fit in fitted.other_fits())

    return Situation(
        footing.history,
        footing.given,
        filled,
        footing.clocks,
        (*fitted.assumptions, centring(fitted.fit, view)),
        fitted.warnings,
        fitted.outlook,
        today,
        partial(FittedWorlds, today, filled, view),
        model_fit=fitted.fit,
        at_other_changes=at_other_changes,
    )


def assess_from_start(source: HistorySource, scenario: ScenarioSource | None = None) -> Fitted:
    """Hindsight needs no evidence of growth."""
    footing = footing_of(read_history(source), scenario, from_start=True)
    return with_hindsight(_FITTERS[footing.given.problem](footing, free_outlook(footing)))
