"""What every problem offers once it has been fitted to a history."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

from ...basics.errors import InputError, NoAnswerError
from ...history import History
from ...models import Fixing, Outlook, outlook
from ...models.anchored.model_fit import ModelFit
from ..scenario.keys import Model, Scenario
from ..solving.posing import Posed
from .footing import Footing
from .work import Worlds


@dataclass(frozen=True, eq=False)
class Situation(Footing):
    outlook: Outlook
    today: Callable[[Scenario], Posed]
    """Turns `scenario`, or a variant of it, into a problem that starts at the end of the history."""
    worlds: Callable[[int, int], Worlds]
    """By count and seed, plausible futures."""
    own_curve: bool = False
    """Whether the scenario's curve replaces the forecast."""
    fixing: Fixing | None = None
    model_fit: ModelFit | None = None
    """The one model on which the papers' problems are posed."""
    at_other_changes: Callable[[], Iterable[tuple[float, Posed]]] = tuple
    """The two-phase problem, fitted again at other values of t1."""


def check_model(model: Model) -> None:
    if (model.parameters or model.change_points or model.rate_factors) and not (
        model.name and model.parameters
    ):
        raise InputError(
            "With a history, [model] takes a name alone, or a name with all its parameters. "
            "To pin a change point, give its time as change_points under [history]."
        )


def outlook_of(history: History, given: Scenario) -> Outlook:
    """The forecast, from the model that the scenario names if it names one alone."""
    check_model(model := given.model)
    pinned = None if model.parameters else model.name
    return _outlook(
        history, history.earlier, pinned, given.history.change_points, pinned and given.history.method
    )


@lru_cache(maxsize=8)
def _outlook(
    history: History,
    earlier: tuple[History, ...],
    model: str | None,
    changes: tuple[float, ...] | None,
    method: str | None,
) -> Outlook:
    """Kept, so that a change of people or costs is not fitted again."""
    return outlook(history, model=model, change_points=changes, earlier=earlier, method=method or "mle")


def require_growth(history: History, view: Outlook, scenario: Scenario) -> None:
    """Only a release time that is already fixed needs none."""
    earliest, latest = scenario.release.window()
    if not view.growth and earliest != latest:
        raise NoAnswerError(
            f"{history.name} shows no reliability growth yet, so no release date can be trusted. "
            f"{view.evidence} Go on testing and fixing, and plan again once the rate of finding faults has "
            "fallen. If new features keep adding faults, plan on the history since they stopped. "
            "`effortplan status` says what to do meanwhile, and --release-on plans for a date that is fixed.",
            {"growth": False, "evidence": view.evidence, "trend": view.trend},
        )
