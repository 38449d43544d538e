"""One named curve fitted to a history: the step that the papers' problems and `--from-start` share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...basics.errors import InputError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...history import History
from ...models import ChangePoint, Curve, Outlook, make_curve, score
from ...models.anchored.model_fit import GIVEN, WITH_PRIORS, ModelFit
from ...models.curves.catalogue import find_family
from ...models.forecast.forecasting import TAILS, PastFit
from ..scenario.keys import ROLES, Model, Past, Scenario
from ..scenario.roles import role_efforts
from .footing import Footing
from .situation import check_model, outlook_of

LIFE_MULTIPLE = 4
"""Where a model has no limit, users are taken to work the product this many times as much as testing has."""
_MISMATCH = 0.1
_DRAWS = 400
_METHOD_WORDS = {
    "mle": "fitted by maximum likelihood",
    "lse": "fitted by least squares",
    WITH_PRIORS: "fitted by maximum likelihood with weak priors",
    GIVEN: "as the scenario gives it",
}


@dataclass(frozen=True, eq=False)
class Fitted(Footing):
    outlook: Outlook
    """The forecast, but with this fit as its account of the past."""
    fit: ModelFit
    other_fits: Callable[[], Sequence[ModelFit]] = tuple
    """The same with t1 elsewhere in its interval."""

    @property
    def change_point(self) -> ChangePoint | None:
        return self.outlook.change_points[-1] if self.outlook.change_points else None


def free_outlook(footing: Footing) -> Outlook:
    """The forecast that anchors a fit, so it must not rest on the model that is being fitted."""
    check_model(footing.given.model)
    history, given = footing.history, replace(footing.given, model=Model())
    # A pinned t1 belongs to the model too. It enters the forecast only where growth shows with it alone.
    if given.problem == "two-phase" and (view := outlook_of(history, replace(given, history=Past()))).growth:
        return view
    return outlook_of(history, given)


def in_periods_with(history: History, clock: Array | None = None) -> History:
    """The counts alone, by periods. `clock` has a reading for each of the history's times."""
    counted = history.grouped()
    effort = None if clock is None else tuple(np.interp(counted.time, [0, *history.time], [0, *clock]))
    time = tuple(np.divide(counted.time, history.period))
    return History(time, counted.detected, counted.corrected, effort, name=history.name)


def stated_fit(model: Model) -> ModelFit:
    name = model.name or ""
    if name != "two-phase":  # Whether its parameters go together depends on the share that tests.
        make_curve(name, model.parameters, model.change_points, model.rate_factors)
    return ModelFit(
        name, find_family(name).checked(model.parameters), GIVEN, model.change_points, model.rate_factors
    )


def fitted_on(footing: Footing, view: Outlook, fit: ModelFit, past: Curve, clock: Array) -> Fitted:
    """`past` is the fit's curve against `clock`, which has a reading for each of the history's times."""
    history, expected = footing.history, past.detected(clock)
    scores = score(expected, history.detected, 0)
    values = ", ".join(f"{name} = {number(value, 4)}" for name, value in fit.parameters.items())
    description = f"The model is {fit.model}, {_METHOD_WORDS[fit.method]}: {values}."
    if np.isfinite(past.limit):
        description += f" It expects testing to find {number(max(past.limit - expected[-1], 0))} more faults."
    account = PastFit(fit.model, scores.rmse, scores.r_squared, history.time, tuple(expected.tolist()))
    limit, stated = past.limit, footing.given.release
    if not (np.isfinite(limit) or stated.life or stated.life_effort):
        limit = float(past.detected(LIFE_MULTIPLE * clock[-1]))
    doubts = _doubts(fit, view, float(expected[-1]), limit)
    return Fitted(
        history,
        footing.given,
        footing.scenario,
        footing.clocks,
        (description, *fit.assumptions, *footing.assumptions),
        (*fit.warnings, *doubts, *view.warnings, *footing.warnings),
        replace(view, past=account, description=description, members=()),
        fit,
    )


def _doubts(fit: ModelFit, view: Outlook, by_now: float, limit: float) -> Iterator[str]:
    if fit.method == GIVEN and abs(by_now - view.detected) > _MISMATCH * view.detected:
        yield (
            f"The scenario's {fit.model} curve does not match the history: by now it finds {number(by_now)} "
            f"faults, not {number(view.detected)}. Give model.name alone to have it fitted."
        )
    if np.isfinite(limit):
        lower, upper = (
            view.faults_left[1:] if view.faults_left else np.quantile(view.draws(_DRAWS).limit, TAILS)
        )
        if not lower - 1 <= (further := limit - by_now) <= upper + 1:
            yield (
                f"{fit.model} expects testing to find {number(further)} more faults, but the forecast of "
                f"`effortplan fit` expects {lower:,.0f} to {upper:,.0f}. Trust this answer less for that."
            )


def model_of(fit: ModelFit) -> Model:
    return Model(fit.model, fit.parameters, fit.change_points, fit.rate_factors)


def check_name(model: Model, problem: str, names: Sequence[str]) -> None:
    if model.name not in (None, *names):
        raise InputError(
            f"With a history, the {problem} problem needs model.name to be {' or '.join(names)}, "
            f"or left out, not '{model.name}'."
        )
    if model.change_points:
        raise InputError(
            f"With a history, the {problem} problem takes no model.change_points. Leave them out."
        )


def as_one_team(scenario: Scenario) -> Scenario:
    """A problem with one control knows no roles, so head counts become capacity."""
    if not scenario.team.has_roles:
        return scenario
    whole = role_efforts(scenario).sum(axis=0).tolist()
    team = replace(scenario.team, capacity=tuple(whole) if whole[1:] else whole[0], **dict.fromkeys(ROLES))
    return replace(scenario, team=team, history=Past())
