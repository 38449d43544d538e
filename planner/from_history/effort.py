"""Peng's cost model from a history: a paired model fitted to finds and fixes against the whole effort."""

import math
from dataclasses import replace
from functools import lru_cache

from ...basics.kernel import Array
from ...basics.numbers import number
from ...models import Outlook
from ...models.map_estimates.continued import paired_from_today
from ...models.map_estimates.model_fit import ModelFit
from ...models.map_estimates.paired_fit import PAIRED_MODELS, fit_paired
from ..solving.posing import Origin
from .curve_fits import (
    LIFE_MULTIPLE,
    as_one_team,
    check_name,
    fitted_on,
    from_today_or_start,
    in_periods_with,
    stated_fit,
)
from .fitted_model import FittedModel
from .inputs import Inputs

_fit = lru_cache(maxsize=8)(fit_paired)


def paired_origin(fitted: FittedModel, fit: ModelFit, spent: float | None = None) -> Origin:
    found, spent = fitted.history.detected[-1], float(fitted.clocks.testing[-1]) if spent is None else spent
    return Origin(
        paired_from_today(fit.curve, spent, found - fitted.corrected), found, fitted.corrected, spent
    )


def fit_effort(inputs: Inputs, view: Outlook) -> FittedModel:
    """A model that finds faults without limit gets a default `release.life_effort`."""
    fitted = fit_pairs(inputs, view, inputs.clocks.testing)
    assert fitted.fit
    scenario, said = as_one_team(fitted.scenario), []
    if scenario.release.life_effort is None and not math.isfinite(fitted.fit.curve.limit):
        life = LIFE_MULTIPLE * float(inputs.clocks.testing[-1])
        scenario = replace(scenario, release=replace(scenario.release, life_effort=life))
        said.append(
            f"release.life_effort = {number(life, 4)}, {LIFE_MULTIPLE} times the effort so far: fixes bring "
            "in new faults without limit, so only those that this much use would find are counted."
        )
    fitted = replace(fitted, scenario=scenario, assumptions=(*fitted.assumptions, *said))
    return from_today_or_start(fitted, paired_origin)


def fit_pairs(inputs: Inputs, view: Outlook, clock: Array) -> FittedModel:
    """`clock` has the effort by each of the history's times."""
    history, given, scenario = inputs.history, inputs.given, inputs.scenario
    check_name(given.model, "effort", PAIRED_MODELS)
    said, warnings, lag = [], [], None
    if given.model.parameters:
        fit = stated_fit(given.model)
    else:
        if not (history.corrected and history.corrected[-1]):
            lag = 1 / given.correction.rate if given.correction.rate else inputs.clocks.capacity
            scenario = replace(scenario, correction=replace(scenario.correction, rate=None))
            source = "1/correction.rate" if given.correction.rate else "one period's; set correction.rate"
            said.append(
                f"{history.name} records no fixes, so a fix is assumed to follow its find after a mean "
                f"effort of {number(lag)} {inputs.clocks.unit} ({source})."
            )
        fit = _fit(
            in_periods_with(history, clock), view.curve.limit, given.model.name, given.history.method, lag
        )
    if not history.corrected and given.start.corrected is None:
        said.append("A plan from today counts all the faults found so far as fixed (start.corrected).")
    if view.change_points:
        warnings.append(
            f"The detection rate changed after {history.time_unit} {number(view.change_points[-1].time, 5)}, "
            "which Peng's models cannot follow. The split and two-phase problems can."
        )
    scenario = replace(scenario, start=replace(scenario.start, effort=None, corrected=None))
    return fitted_on(replace(inputs.noting(said, warnings), scenario=scenario), view, fit, fit.curve, clock)
