"""Which models fit a history, and what the history forecasts."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...history import History, HistorySource, read_history
from ...models.clocks.covariates import Covariates, covariates_of, weigh_covariates
from ...models.clocks.response import Response, fit_response
from ...models.correction.fixing import Fixing
from ...models.correction.reduction_factor import ReductionFactor, fault_reduction_factor
from ...models.fitting.comparison import Comparison, compare_models
from ...models.fitting.effort_fitting import EffortFit, fit_effort_curve
from ...models.fitting.observations import observe
from ...models.fitting.scores import PairedTest, wilcoxon_test
from ...models.forecast.forecasting import Forecast, Outlook, outlook
from ..from_history.inputs import record_of


@dataclass(frozen=True)
class FitReport(Comparison):
    growth: bool
    forecast: Forecast | None
    """At `forecast_to`. It is the forecast that `plan` uses, and not simply that of the first fit."""
    outlook: Outlook
    paired_tests: tuple[PairedTest, ...]
    """The first fit against each of the others."""
    reduction_factor: ReductionFactor | None
    effort: EffortFit | None
    warnings: tuple[str, ...]
    fixing: Fixing | None = None
    """What the forecast's fixes rest on, for each unit of time. None where it has none."""
    response: Response | None = None
    """The elasticity of finds to testing effort. None where the history cannot show it."""
    covariates: Covariates | None = None
    """Under the first fit."""


def fit_models(
    history: HistorySource,
    models: Sequence[str] | None = None,
    *,
    method: str = "mle",
    series: str = "detected",
    clock: str | None = None,
    effort_curve: str | None = None,
    change_points: Sequence[float] | None = None,
    forecast_to: float | None = None,
    paired_tests: bool = False,
    earlier: Sequence[HistorySource] = (),
    covariates: Sequence[str] = (),
) -> FitReport:
    """Fit and compare models, test for growth, and forecast.

    Args:
        history: A `History`, or anything that `read_history` takes.
        models: Names from the catalogue, or `all`. One name alone is also forecast from.
        method: `mle` or `lse`.
        series: `detected`, `corrected` or `both`.
        clock: `time` or `effort`. The default is effort where it is recorded.
        effort_curve: A curve to fit to the recorded effort, which becomes the models' clock.
        change_points: Times of known changes, on the history's axis.
        forecast_to: The time on that axis for which to forecast.
        paired_tests: Add Wilcoxon's test of the best fit against each of the others.
        earlier: Earlier releases to learn from, oldest first.
        covariates: Columns of the history's table that drive the models' clock.

    Returns:
        The fits, best first, with the forecast that `plan` uses.

    Raises:
        InputError: If the history or an argument cannot be used.
        NoAnswerError: If no model can be fitted.
    """
    if effort_curve is not None and clock == "time":
        raise InputError("An effort curve is a clock of effort. Leave out one of --effort-curve and --clock.")
    if effort_curve is not None and covariates:
        raise InputError(
            "Covariates make a clock of their own. Leave out one of --effort-curve and --covariate."
        )
    history = record_of(read_history(history, covariates=covariates or None), earlier=earlier)
    names = list(dict.fromkeys([models] if isinstance(models, str) else models or ()))
    effort = None if effort_curve is None else fit_effort_curve(history, effort_curve)
    comparison = compare_models(
        history,
        names,
        method=method,
        series=series,
        clock=effort.curve if effort else clock,
        change_points=change_points or (),
        covariates=covariates,
    )
    best, *others = comparison.fits
    if not best.converged:
        raise NoAnswerError(
            f"The search did not converge for {', '.join(fit.model for fit in comparison.fits)}. "
            "Try a simpler model, or leave out --model.",
            vars(comparison),
        )
    named = bool(names) and "all" not in names
    pinned = best.model if named and len(names) == 1 else None
    view, notes = _outlook(history, clock, pinned, change_points)
    if forecast_to is not None and (series != "detected" or effort or (pinned and method != "mle")):
        notes.append("The forecast rests on the likelihood of the detections, against the recorded clock.")
    weighed = None
    if columns := covariates_of(history, covariates):
        weighed = weigh_covariates(observe(history, series, clock or "time"), best, columns)
        notes += ["The forecast does not use the covariates, whose coming values are unknown."] * (
            forecast_to is not None
        )
        lengths = np.diff(history.time, prepend=0)
        if clock != "effort" and not np.allclose(lengths, lengths[0], rtol=0.15):
            notes.append(
                "The periods differ in length, and the clock allows for that. So each covariate must be a "
                "rate or a level, such as hours a day, and not the period's total."
            )
    if history.strays:
        notes.append(f"The fitted curves leave out the {history.strays:,} bugs from before the start.")
    reduction_factor = None
    with suppress(InputError, NoAnswerError):
        reduction_factor = fault_reduction_factor(history)
    fixing = None if forecast_to is None else view.fixing
    notes += fixing.warnings if fixing else ()
    return FitReport(
        **vars(comparison),
        growth=view.growth,
        forecast=None if forecast_to is None else view.at(forecast_to),
        outlook=view,
        paired_tests=tuple(wilcoxon_test(best, other) for other in others if paired_tests),
        reduction_factor=reduction_factor,
        effort=effort,
        warnings=tuple(dict.fromkeys([*view.warnings, *notes, *_warnings(comparison, named, effort)])),
        fixing=fixing,
        response=view.response or fit_response(history),
        covariates=weighed,
    )


def _outlook(
    history: History, clock: str | None, model: str | None, change_points: Sequence[float] | None
) -> tuple[Outlook, list[str]]:
    try:
        return outlook(history, clock=clock, model=model, change_points=change_points), []
    except NoAnswerError as error:
        if model is None:
            raise
        note = f"The forecast is the default one, since {model} gives none. {error}"
        return outlook(history, clock=clock, change_points=change_points), [note]


def _warnings(comparison: Comparison, named: bool, effort: EffortFit | None) -> Iterator[str]:
    """Those of the models that the user named, or else of the first: the table flags the others."""
    for fit in comparison.fits if named else comparison.fits[:1]:
        yield from (f"{fit.model}: {warning}" for warning in fit.warnings)
    if named:
        yield from (failure.reason for failure in comparison.failures)
    if effort:
        yield from (f"{effort.curve.name} effort: {warning}" for warning in effort.warnings)
    if comparison.fits[0].series == "both":
        yield "The likelihood treats detections and corrections as independent, which they are not quite."
