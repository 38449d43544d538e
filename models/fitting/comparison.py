"""Model selection: fit many models to one history, and rank them by AIC or by mean squared error.

AIC is from Akaike, "A New Look at the Statistical Model Identification". Each model is also scored on a
hold-out sample. One model's failure never stops the rest.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...basics.errors import EffortplanError, InputError, NoAnswerError
from ...history import History
from ..clocks.covariates import Columns, covariates_of, fit_covariates, readings_of
from ..curves.catalogue import find_family, model_names
from .fitting import METHODS, Fit, expected_counts, fit_observations
from .observations import Clock, Observations, check_choice, observe
from .scores import Scores, score

HOLD_OUT = 0.2
ON_REQUEST = ("pham-zhang", "li-pham", "two-phase")
"""With five parameters or more these are slow, and one series seldom identifies them."""


@dataclass(frozen=True)
class Today:
    """What a curve says at the end of the history, in units of its clock. None means without limit."""

    intensity: float
    mtbf: float | None
    """1/intensity."""
    cumulative_mtbf: float
    faults_left: float | None
    """The fault content less the faults that the curve has detected."""


@dataclass(frozen=True)
class ScoredFit(Scores, Fit):
    """A `Fit` with its `Scores`, its hold-out error, and what it says of `today`."""

    holdout_sse: float | None
    """On the last fifth of the periods, when the model is fitted to the others."""
    today: Today


@dataclass(frozen=True)
class Failure:
    model: str
    reason: str


@dataclass(frozen=True)
class Comparison:
    """The result of `compare_models`. `failures` names the models that could not be fitted, with reasons."""

    fits: tuple[ScoredFit, ...]
    """Best first: by AIC for `mle`, by SSE/(n − parameters) for `lse`. Those not converged come last."""
    failures: tuple[Failure, ...]


def compare_models(
    history: History,
    models: Sequence[str] | None = None,
    *,
    method: str = "mle",
    series: str = "detected",
    clock: Clock = None,
    change_points: Sequence[float] = (),
    covariates: Sequence[str] = (),
) -> Comparison:
    """Fit, score and rank several models.

    Args:
        history: The faults found, and perhaps fixed.
        models: Their names. The default is all that suit the series, except the three slowest. The name `all`
            includes those too.
        method: As in `fit`.
        series: As in `fit`.
        clock: As in `fit`.
        change_points: As in `fit`.
        covariates: Names from `history.covariates`, or `effort`. In each period the clock, by default time,
            then advances by its own step times exp(β·x), and β is fitted with the curve.

    Returns:
        The fits, best first, and the failures.

    Raises:
        InputError: If a model is unknown, or another argument cannot be used with this history.
        NoAnswerError: If the history has no faults, or no model can be fitted.
    """
    check_choice("method", method, METHODS)
    columns = covariates_of(history, covariates)
    if columns and method != "mle":
        raise InputError("Covariates are fitted by maximum likelihood. Leave out --method.", about="--method")
    data = observe(history, series, clock or ("time" if columns else None))

    def fitted(known: Observations, name: str, changes: Sequence[float]) -> Fit:
        return (
            fit_covariates(known, name, columns, changes)
            if columns
            else fit_observations(known, name, method, changes)
        )

    names = dict.fromkeys([models] if isinstance(models, str) else models or ())
    if "all" in names:
        names = dict.fromkeys([*_suitable_models(series), *(name for name in names if name != "all")])
    for name in names:
        find_family(name)
    fits, errors = [], {}
    for name in names or _usual_models(series):
        try:
            fit = fitted(data, name, change_points)
            fits.append(_scored(fit, _holdout_sse(fit, data, fitted, columns)))
        except Exception as error:  # A user's own formula may raise anything.
            errors[name] = error
    failures = tuple(
        Failure(name, str(error) if isinstance(error, EffortplanError) else f"{name} failed: {error!r}.")
        for name, error in errors.items()
    )
    if not fits:
        kind = InputError if isinstance(errors[failures[0].model], InputError) else NoAnswerError
        raise kind(failures[0].reason, {"failures": failures})
    return Comparison(tuple(sorted(fits, key=_rank)), failures)


def _suitable_models(series: str) -> list[str]:
    return [name for name in model_names() if series != "both" or find_family(name).corrected]


def _usual_models(series: str) -> list[str]:
    return [name for name in _suitable_models(series) if series == "both" or name not in ON_REQUEST]


def _rank(fit: ScoredFit) -> tuple[bool, float]:
    # Rounded, so that of two names for one curve the earlier in the catalogue comes first.
    merit = fit.aic if fit.method == "mle" else math.inf if fit.mse_adjusted is None else fit.mse_adjusted
    return not fit.converged, float(f"{merit:.7g}")


def _scored(fit: Fit, holdout_sse: float | None) -> ScoredFit:
    scores = score(fit.fitted, fit.observations.cumulative, fit.parameter_count)
    return ScoredFit(**vars(fit), **vars(scores), holdout_sse=holdout_sse, today=_today(fit))


def _holdout_sse(
    fit: Fit,
    data: Observations,
    fitted: Callable[[Observations, str, Sequence[float]], Fit],
    covariates: Columns,
) -> float | None:
    kept = round((1 - HOLD_OUT) * len(data.time))
    if kept == len(data.time) or data.cumulative[-1, kept - 1] <= 0 or data.readings[kept - 1] <= 0:
        return None
    known = [time for time in fit.change_points if time < data.time[kept - 1]]
    try:
        earlier = fitted(data.first(kept), fit.model, known)
    except EffortplanError:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        data = replace(data, readings=readings_of(earlier, data, covariates)) if covariates else data
        sse = float(((expected_counts(earlier.curve, data) - data.cumulative)[:, kept:] ** 2).sum())
    return sse if earlier.converged else None


def _today(fit: Fit) -> Today:
    curve, now = fit.curve, fit.observations.span
    intensity, detected = float(curve.intensity(now)), float(curve.detected(now))
    left = max(float(curve.content(now)) - detected, 0.0)
    endless = bool(fit.at_infinity) and left > 100 * detected
    return Today(intensity, 1 / intensity if intensity else None, now / detected, None if endless else left)
