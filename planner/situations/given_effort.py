"""`release` from a history: an effort curve, and a growth model against that effort."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import InputError, NoAnswerError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...history import History
from ...models import Curve, EffortCurve, EffortFit, fit_effort_curve, make_effort_curve
from ...models.anchored.continued import paired_from_today
from ...models.anchored.paired_fit import PAIRED_MODELS
from ...models.curves.effort_curves import EFFORT_FAMILIES
from ...models.forecast.futures import Continuation
from ..scenario.keys import Effort, Scenario
from .effort import fit_pairs, open_today
from .fitted import LIFE_MULTIPLE, Fitted, free_outlook, in_periods_with, model_of
from .footing import footing_of
from .from_start import fit_detection, with_hindsight
from .situation import require_growth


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


@dataclass(frozen=True, eq=False)
class UnderEffort:
    fitted: Fitted
    """Its scenario has both curves, and counts `release.life` from the start of testing."""
    now: float
    """In periods."""
    spent: float
    """The model's clock today."""

    def from_today(self) -> tuple[Curve, EffortCurve | None, float]:
        """Further faults by further effort, further effort by time, and the faults that are open."""
        curve, effort = self.fitted.fit.curve, self.fitted.scenario.effort
        further = FurtherEffort(effort.curve, effort.parameters, self.now) if effort.curve else None
        if curve.name not in PAIRED_MODELS:
            return Continuation((curve,), (1.0,), self.spent), further, 0.0
        backlog = open_today(self.fitted)
        return paired_from_today(curve, self.spent, backlog), further, backlog


def under_effort(history: History, scenario: Scenario, from_start: bool) -> UnderEffort:
    """A named effort curve is also the model's clock, as in Peng's paper. If not, recorded effort is."""
    # `release` has no use for a team, and its costs are those of the effort problem.
    footing = footing_of(history, replace(scenario, problem="effort"), from_start, with_team=False)
    given, view = footing.given, free_outlook(footing)
    if not from_start:
        require_growth(history, view, given)
    periods, clock = np.divide(history.time, history.period), footing.clocks.testing
    effort, said = _effort_curve(history, clock, given.effort)
    if effort and given.effort.curve:
        clock = effort.cumulative(periods)
    paired = given.model.name in (None, *PAIRED_MODELS)
    fitted = (fit_pairs if paired else fit_detection)(footing, view, clock)
    filled = replace(
        fitted.scenario,
        problem=scenario.problem,
        model=model_of(fitted.fit),
        effort=Effort(effort.name, effort.parameters) if effort else Effort(),
    )
    endless = not math.isfinite(fitted.fit.curve.limit) and not (effort and math.isfinite(effort.limit))
    if endless and filled.release.life is None:
        filled = replace(filled, release=replace(filled.release, life=LIFE_MULTIPLE * float(periods[-1])))
        said.append(
            f"release.life = {number(filled.release.life, 4)}, {LIFE_MULTIPLE} times the history's length, "
            "because this model finds faults without limit."
        )
    first, *rest = fitted.assumptions
    fitted = replace(fitted, scenario=filled, assumptions=(first, *said, *rest))
    return UnderEffort(with_hindsight(fitted) if from_start else fitted, float(periods[-1]), float(clock[-1]))


def _effort_curve(history: History, spent: Array, given: Effort) -> tuple[EffortCurve | None, list[str]]:
    if given.parameters:
        if given.curve is None:
            raise InputError('effort.curve is missing. Name the curve, such as curve = "logistic".')
        return make_effort_curve(given.curve, given.parameters), []
    if not any((history.effort or history.testing_effort) or ()):
        if given.curve not in (None, "constant"):
            raise InputError(f"{history.name} records no effort to fit effort.curve to. Leave that key out.")
        return None, []
    counts = in_periods_with(history, spent)
    names = [name for name, family in EFFORT_FAMILIES.items() if len(family.names) < len(counts.time) - 1]
    fits = [
        fit_effort_curve(counts, name) for name in ([given.curve] if given.curve else names or ["constant"])
    ]
    if not (sound := [fit for fit in fits if not fit.warnings]):
        raise NoAnswerError(
            f"The {given.curve} effort curve does not suit {history.name}. {fits[0].warnings[0]} "
            "Name another, or leave effort.curve out to have one chosen."
        )
    best = min(sound, key=lambda fit: _bic(fit, len(counts.time), float(spent[-1])))
    values = ", ".join(f"{name} = {number(value, 4)}" for name, value in best.parameters.items())
    choice = "" if given.curve else f", the best of {len(sound)} by BIC"
    return best.curve, [f"The effort curve is {best.curve.name}{choice}, fitted by least squares: {values}."]


def _bic(fit: EffortFit, periods: int, total: float) -> float:
    rounding = (1e-6 * total / periods) ** 2
    return periods * math.log(fit.scores.mse + rounding) + len(fit.parameters) * math.log(periods)
