"""A problem's model fitted to a history: the one way from a history to every plan and study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from ...basics.errors import InputError, NoAnswerError
from ...history import History, HistorySource
from ...models import ChangePoint, Fixing, Outlook, outlook
from ...models.map_estimates.model_fit import ModelFit
from ..scenario.keys import Model, Past, Returns, Scenario
from ..scenario.loading import ScenarioSource, as_tables
from ..solving.kind import has_criteria, kind_of
from ..solving.posing import Origin, Posed, pose
from .inputs import Inputs, inputs_of, record_of, scenario_of
from .severities import empty_classes
from .work import Samples

_FROM_TODAY = "Times count in periods from the end of the history."


@dataclass(frozen=True, eq=False)
class FittedModel(Inputs):
    outlook: Outlook
    fit: ModelFit | None = None
    """The one curve on which the problem is posed. None if it is posed on the forecast."""
    fixing: Fixing | None = None
    origin: Origin = field(default_factory=Origin)
    sampler: Callable[["FittedModel", int, int], Samples] | None = None
    """None from the start of testing, where nothing is in doubt."""
    other_fits: Callable[[], Iterable["FittedModel"]] = tuple
    """The same, with the model's change point elsewhere in its interval."""

    def pose(self, scenario: Scenario | None = None) -> Posed:
        """The control problem of its own scenario, or of a variant of that."""
        return pose(scenario or self.scenario, self.origin)

    def sample(self, count: int, seed: int) -> Samples:
        """Monte Carlo samples of the future, under which schedules can be followed."""
        assert self.sampler
        return self.sampler(self, count, seed)

    def in_plain_periods(self) -> "FittedModel":
        """For a result without dates, which must say from where its times count. Hindsight already does."""
        return self if self.from_start else self.noting([_FROM_TODAY])

    @property
    def change_point(self) -> ChangePoint | None:
        return self.outlook.change_points[-1] if self.outlook.change_points else None

    @property
    def has_own_curve(self) -> bool:
        """Whether the scenario's curve replaces the forecast."""
        return self.fit is None and bool(self.given.model.parameters)

    @property
    def knows_its_pace(self) -> bool:
        """Whether the pace of fixing is fitted or given, and not just assumed."""
        return not self.fixing or self.fixing.fitted or self.given.correction.rate is not None

    @property
    def tables(self) -> dict[str, Any] | None:
        """From the start of testing: the scenario that gives the same answer without the history."""
        return as_tables(self.origin.completed(self.scenario)) if self.from_start else None


def assess(
    source: HistorySource, scenario: ScenarioSource | None = None, from_start: bool = False
) -> FittedModel:
    given = scenario_of(scenario)
    inputs = inputs_of(record_of(source, scenario=given), given, from_start)
    if inputs.kind.uses("exit") and not from_start:
        empty_classes(inputs.history, given.exit)
    return inputs.kind.fit(inputs, checked_outlook(inputs))


def checked_outlook(inputs: Inputs) -> Outlook:
    """Raises `NoAnswerError` without growth, unless a date or criteria are set, or this is hindsight."""
    history, given = inputs.history, inputs.given
    if inputs.from_start or not inputs.kind.on_forecast:
        # The forecast centres the fit's priors, so it must not rest on the model that is being fitted.
        check_model(given.model)
        given = replace(given, model=Model(), response=Returns(given.response.testing or 1.0))
    # A pinned t1 belongs to the model too. It enters the forecast only where growth shows with it alone.
    if inputs.kind.has_phases and (view := outlook_of(history, replace(given, history=Past()))).growth:
        return view
    view, (earliest, latest) = outlook_of(history, given), given.release.window()
    if not (view.growth or earliest == latest or inputs.from_start or has_criteria(given)):
        raise NoAnswerError(
            f"{history.name} shows no reliability growth yet, so no release date can be trusted. "
            f"{view.evidence} Go on testing and fixing, and plan again once the rate of finding faults has "
            "fallen. If new features keep adding faults, plan on the history since they stopped. "
            "`effortplan status` says what to do meanwhile. --exit plans for exit criteria, and --release-on "
            "for a date that is fixed.",
            {"growth": False, "evidence": view.evidence, "trend": view.trend},
        )
    return view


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
    # The papers' problems keep to proportion, and a given curve's parameters are not those of a fitted clock.
    fits_response = kind_of(given.problem).uses("response.testing") and not model.parameters
    elasticity, method = given.response.testing if fits_response else 1.0, pinned and given.history.method
    return _outlook(history, history.earlier, pinned, given.history.change_points, method, elasticity)


@lru_cache(maxsize=8)
def _outlook(
    history: History,
    earlier: tuple[History, ...],
    model: str | None,
    changes: tuple[float, ...] | None,
    method: str | None,
    elasticity: float | None,
) -> Outlook:
    """Kept, so that a change of people or costs is not fitted again."""
    return outlook(
        history,
        model=model,
        change_points=changes,
        earlier=earlier,
        method=method or "mle",
        elasticity=elasticity,
    )
