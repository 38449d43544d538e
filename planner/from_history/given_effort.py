"""`release` from a history: an effort curve, and a growth model against that effort."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...history import History
from ...models import EffortCurve, EffortFit, fit_effort_curve, make_effort_curve
from ...models.curves.effort_curves import EFFORT_FAMILIES
from ...models.forecast.predictive import Continuation
from ...models.map_estimates.paired_fit import PAIRED_MODELS
from ..scenario.keys import Effort, Scenario
from ..solving.posing import Origin
from .curve_fits import LIFE_MULTIPLE, fit_detection, in_periods_with, model_of, with_hindsight
from .effort import fit_pairs, paired_origin
from .fitted_model import FittedModel, checked_outlook
from .inputs import inputs_of


@dataclass(frozen=True)
class FurtherEffort(EffortCurve):
    """The rest of a curve, counted from the time `since`."""

    since: float

    def cumulative(self, t: ArrayLike) -> Array:
        return np.maximum(super().cumulative(np.add(t, self.since)) - super().cumulative(self.since), 0.0)

    def rate(self, t: ArrayLike) -> Array:
        return super().rate(np.add(t, self.since))

    @property
    def limit(self) -> float:
        return max(super().limit - float(super().cumulative(self.since)), 0.0)


def under_effort(history: History, scenario: Scenario, from_start: bool) -> FittedModel:
    """The result's scenario has both curves, and counts `release.life` from the start of testing.

    A named effort curve is also the model's clock, as in Peng's paper. If not, recorded effort is.
    """
    # `release` has no use for a team, and its costs are those of the effort problem.
    inputs = inputs_of(history, replace(scenario, problem="effort"), from_start, with_team=False)
    given, view = inputs.given, checked_outlook(inputs)
    periods, clock = np.divide(history.time, history.period), inputs.clocks.testing
    effort, said = _effort_curve(history, clock, given.effort)
    if effort and given.effort.curve:
        clock = effort.cumulative(periods)
    paired = given.model.name in (None, *PAIRED_MODELS)
    fitted = (fit_pairs if paired else fit_detection)(inputs, view, clock)
    assert fitted.fit
    fit, spent = fitted.fit, float(clock[-1])
    filled = replace(
        fitted.scenario,
        problem=scenario.problem,
        model=model_of(fit),
        effort=Effort(effort.name, effort.parameters) if effort else Effort(),
    )
    endless = not math.isfinite(fit.curve.limit) and not (effort and math.isfinite(effort.limit))
    if endless and filled.release.life is None:
        filled = replace(filled, release=replace(filled.release, life=LIFE_MULTIPLE * float(periods[-1])))
        said.append(
            f"release.life = {number(filled.release.life, 4)}, {LIFE_MULTIPLE} times the history's length, "
            "because this model finds faults without limit."
        )
    first, *rest = fitted.assumptions
    fitted = replace(fitted, scenario=filled, assumptions=(first, *said, *rest))
    if from_start:
        return with_hindsight(fitted)
    found = fitted.history.detected[-1]
    unpaired = Origin(Continuation((fit.curve,), (1.0,), spent), found, found)
    return replace(fitted, origin=paired_origin(fitted, fit, spent) if paired else unpaired)


def _effort_curve(history: History, spent: Array, given: Effort) -> tuple[EffortCurve | None, list[str]]:
    if given.parameters:
        if given.curve is None:
            raise InputError(
                'effort.curve is missing. Name the curve, such as curve = "logistic".', about="effort.curve"
            )
        return make_effort_curve(given.curve, given.parameters), []
    if not any((history.effort or history.testing_effort) or ()):
        if given.curve not in (None, "constant"):
            raise InputError(
                f"{history.name} records no effort to fit effort.curve to. Leave that key out.",
                about="effort.curve",
            )
        return None, []
    counts = in_periods_with(history, spent)
    names = [name for name, family in EFFORT_FAMILIES.items() if len(family.names) < len(counts.time) - 1]
    fits = [
        fit_effort_curve(counts, name) for name in ([given.curve] if given.curve else names or ["constant"])
    ]
    if not (sound := [fit for fit in fits if not fit.warnings]):
        raise NoAnswerError(
            f"The {given.curve} effort curve does not suit {history.name}. {fits[0].warnings[0]} "
            "Name another, or leave effort.curve out to have one chosen.",
            about="effort.curve",
        )
    best = min(sound, key=lambda fit: _bic(fit, len(counts.time), float(spent[-1])))
    values = ", ".join(f"{name} = {number(value, 4)}" for name, value in best.parameters.items())
    choice = "" if given.curve else f", the best of {len(sound)} by BIC"
    return best.curve, [f"The effort curve is {best.curve.name}{choice}, fitted by least squares: {values}."]


def _bic(fit: EffortFit, periods: int, total: float) -> float:
    rounding = (1e-6 * total / periods) ** 2
    return periods * math.log(fit.scores.mse + rounding) + len(fit.parameters) * math.log(periods)
