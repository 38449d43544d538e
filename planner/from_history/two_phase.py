"""Pradhan's problem from a history: t1 from the change-point search, and the rates from a fit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.numbers import number
from ...history import History
from ...models import ChangePoint, Outlook, find_change_points
from ...models.changes.change_searcher import FEWEST_FAULTS, FEWEST_PERIODS, LEVEL
from ...models.changes.trend import p_text
from ...models.curves.curve import FamilyCurve
from ...models.curves.families.two_phase import TWO_PHASE
from ...models.map_estimates.model_fit import ModelFit
from ...models.map_estimates.two_phase_fit import fit_two_phase, with_rates_times
from ..scenario.roles import heads_today
from ..solving.posing import Origin
from .curve_fits import as_one_team, check_name, fitted_on, from_today_or_start, in_periods_with, stated_fit
from .fitted_model import FittedModel
from .inputs import Inputs

_TIMES_TRIED = 5
"""Across the interval of t1, its ends included."""


def _origin(fitted: FittedModel, fit: ModelFit) -> Origin:
    """Restates the model with today as its time 0. In the second phase that leaves t1 = 0 and a = a2."""
    history, own = fitted.history, fit.parameters
    now, found = history.time[-1] / history.period, history.detected[-1]
    if now < own["t1"]:
        grown = 1 + own["alpha"] * now
        restated = {"a": own["a"] * grown, "alpha": own["alpha"] / grown, "t1": own["t1"] - now}
        ceiling = restated["a"] * own["b1"] / (own["b1"] + own["c1"])
    else:
        past = _past_curve(fit, fitted.clocks.share)
        restated = {"a": float(past.content(2 * now)), "alpha": 0.0, "t1": 0.0}
        ceiling = past.limit
    if found > ceiling * (1 + 1e-9):
        raise InputError(
            f"The scenario's two-phase model reaches only {number(ceiling, 4)} faults in the phase that is "
            f"running, but {number(found, 4)} have been found. Leave its parameters out to have them fitted."
        )
    return Origin(FamilyCurve(TWO_PHASE, {**own, **restated}), found)


def fit_phases(inputs: Inputs, view: Outlook) -> FittedModel:
    history, given, share = inputs.history, inputs.given, inputs.clocks.share
    check_name(given.model, "two-phase", [TWO_PHASE.name])
    inputs, periods = _in_shares(inputs), np.divide(history.time, history.period)
    if given.model.parameters:
        fit = stated_fit(given.model)
        stated = fitted_on(inputs, replace(view, change_points=()), fit, _past_curve(fit, share), periods)
        return from_today_or_start(stated, _origin)
    counts, point = in_periods_with(history), _change_point(history, given.history.change_points)

    def fit_at(time: float) -> ModelFit:
        fit = _fit(counts, time / history.period, view.curve.limit, given.history.method)
        return replace(fit, parameters=with_rates_times(fit.parameters, 1 / share))

    def other_fits() -> Iterator[FittedModel]:
        ends = np.array(history.grouped().time)
        inside = ends[(ends >= point.lower) & (ends <= point.upper)]
        chosen = (
            inside[np.linspace(0, len(inside) - 1, _TIMES_TRIED).round().astype(int)] if len(inside) else []
        )
        for time in sorted({*chosen, point.lower, point.upper} - {point.time}):
            yield from_today_or_start(replace(fitted, fit=fit_at(float(time))), _origin)

    if point.p_value is not None and point.p_value > LEVEL and not point.pinned:
        doubt = (
            f"No change is significant ({p_text(point.p_value)}), so t1 is only the likeliest time, "
            f"{history.time_unit} {number(point.time, 5)}. If you know better, set history.change_points."
        )
        inputs = inputs.noting(warnings=[doubt])
    fit = fit_at(point.time)
    fitted = fitted_on(inputs, replace(view, change_points=(point,)), fit, _past_curve(fit, share), periods)
    return replace(from_today_or_start(fitted, _origin), other_fits=other_fits)


_fit = lru_cache(maxsize=32)(fit_two_phase)


def _past_curve(fit: ModelFit, share: float) -> FamilyCurve:
    return FamilyCurve(TWO_PHASE, with_rates_times(fit.parameters, share))


@lru_cache(maxsize=8)
def _change_point(history: History, pinned: tuple[float, ...] | None) -> ChangePoint:
    search = find_change_points(history, clock="time", model=TWO_PHASE.name, pinned=pinned)
    if point := next(iter(search.change_points), search.candidate):
        return point
    raise NoAnswerError(
        f"The search for t1 needs {FEWEST_PERIODS} periods and {FEWEST_FAULTS} faults, and {history.name} "
        "has fewer. Give the time of the change as history.change_points, or plan it as the split problem.",
        about="history.change_points",
    )


def _in_shares(inputs: Inputs) -> Inputs:
    """The control is a share of the largest team, and roles bound it."""
    given, scenario, said = inputs.scenario.team, as_one_team(inputs.scenario), []
    capacity = np.atleast_1d(scenario.team.capacity or 0.0)
    shares = (capacity / (capacity.max() or 1)).tolist()
    team = replace(scenario.team, capacity=tuple(shares) if shares[1:] else shares[0])
    if given.has_roles and given.testing_share is None:
        testers, developers, _ = (heads_today(given) / heads_today(given).sum()).tolist()
        team = replace(team, testing_share=(testers, max(1 - developers, testers)))
        said.append(
            f"Today's roles keep the share that tests between {testers:.0%} and {1 - developers:.0%}."
        )
    return replace(inputs, scenario=replace(scenario, team=team), assumptions=(*inputs.assumptions, *said))
