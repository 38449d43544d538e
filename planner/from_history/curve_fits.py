"""One named curve fitted to a history: the step that the papers' problems and `--from-start` share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...basics.errors import InputError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...history import History
from ...models import Curve, Outlook, make_curve, score
from ...models.curves.catalogue import find_family
from ...models.forecast.forecasting import TAILS, PastFit
from ...models.map_estimates.growth_fit import fit_growth
from ...models.map_estimates.model_fit import GIVEN, WITH_PRIORS, ModelFit
from ..scenario.keys import ROLES, Model, Past, Scenario, Start
from ..scenario.roles import role_efforts
from ..solving.posing import Origin
from .fitted_model import FittedModel
from .inputs import Inputs
from .scaled_samples import ScaledSamples, centring

FROM_START = "Times count in periods from the start of testing, and the fit has the benefit of hindsight."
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


def from_today_or_start(
    fitted: FittedModel, origin_of: Callable[[FittedModel, ModelFit], Origin]
) -> FittedModel:
    """`origin_of` restates the fit with today as its time 0."""
    if fitted.from_start:
        return with_hindsight(fitted)
    assert fitted.fit
    return replace(
        fitted,
        scenario=replace(fitted.scenario, model=Model()),
        assumptions=(*fitted.assumptions, centring(fitted.fit, fitted.outlook)),
        origin=origin_of(fitted, fitted.fit),
        sampler=ScaledSamples,
    )


def with_hindsight(fitted: FittedModel) -> FittedModel:
    """With a scenario that needs no history."""
    assert fitted.fit
    ignored = [f"start.{key}" for key, value in vars(fitted.given.start).items() if value and key != "effort"]
    return replace(
        fitted.noting([FROM_START]),
        scenario=replace(fitted.scenario, model=model_of(fitted.fit), start=Start()),
        warnings=(*fitted.warnings, *(f"{key} is ignored from the start of testing." for key in ignored)),
    )


def fit_detection(inputs: Inputs, view: Outlook, clock: Array) -> FittedModel:
    """Any curve of the catalogue, with the forecast's change points."""
    history, given = inputs.history, inputs.given
    if given.model.parameters:
        fit = stated_fit(given.model)
    else:
        changes = [point.time / history.period for point in view.change_points]
        fit = fit_growth(in_periods_with(history, clock), changes, given.model.name, given.history.method)
    return fitted_on(inputs, view, fit, fit.curve, clock)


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


def fitted_on(inputs: Inputs, view: Outlook, fit: ModelFit, past: Curve, clock: Array) -> FittedModel:
    """`past` is the fit's curve against `clock`, which has a reading for each of the history's times."""
    history, expected = inputs.history, past.detected(clock)
    scores = score(expected, history.detected, 0)
    values = ", ".join(f"{name} = {number(value, 4)}" for name, value in fit.parameters.items())
    description = f"The model is {fit.model}, {_METHOD_WORDS[fit.method]}: {values}."
    if np.isfinite(past.limit):
        description += f" It expects testing to find {number(max(past.limit - expected[-1], 0))} more faults."
    account = PastFit(fit.model, scores.rmse, scores.r_squared, history.time, tuple(expected.tolist()))
    limit, stated = past.limit, inputs.given.release
    if not (np.isfinite(limit) or stated.life or stated.life_effort):
        limit = float(past.detected(LIFE_MULTIPLE * clock[-1]))
    doubts = _doubts(fit, view, float(expected[-1]), limit)
    told = inputs.noting((description, *fit.assumptions), (*fit.warnings, *doubts, *view.warnings))
    return FittedModel(
        **vars(told), outlook=replace(view, past=account, description=description, members=()), fit=fit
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
            f"or left out, not '{model.name}'.",
            about="model.name",
        )
    if model.change_points:
        raise InputError(
            f"With a history, the {problem} problem takes no model.change_points. Leave them out.",
            about="model.change_points",
        )


def as_one_team(scenario: Scenario) -> Scenario:
    """A problem with one control knows no roles, so head counts become capacity."""
    if not scenario.team.has_roles:
        return scenario
    whole = role_efforts(scenario).sum(axis=0).tolist()
    team = replace(scenario.team, capacity=tuple(whole) if whole[1:] else whole[0], **dict.fromkeys(ROLES))
    return replace(scenario, team=team, history=Past())
