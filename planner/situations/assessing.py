"""The one way from a history to a problem, for every plan and study."""

from ...basics.errors import InputError
from ...history import HistorySource, read_history
from ..scenario.keys import ScenarioSource
from .footing import footing_of
from .situation import Situation, outlook_of, require_growth
from .split import split_situation


def assess(source: HistorySource, scenario: ScenarioSource | None = None) -> Situation:
    """Raises `NoAnswerError` if the history shows no reliability growth and the release time is free."""
    footing = footing_of(read_history(source), scenario)
    if footing.given.problem != "split":
        raise InputError(
            f"A history is planned as the split problem. Use `solve` for '{footing.given.problem}'."
        )
    view = outlook_of(footing.history, footing.given)
    require_growth(footing.history, view, footing.given)
    return split_situation(footing, view)
