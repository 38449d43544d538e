"""`effortplan fit`"""

from typing import Annotated

import typer

from ..history_input import History, takes_history
from ..options import AsJson, Earlier, Out, option
from ..printing import Files, answer, writes


@writes(
    "fit.json", "fits.csv", "model.toml", "fits.png", "residuals.png", "forecast.png", "reduction-factor.png"
)
@takes_history
def command(
    history: History,
    model: Annotated[
        list[str] | None,
        option(
            "NAME", "A model such as goel-okumoto, or 'all'. Repeatable. One alone is also forecast from."
        ),
    ] = None,
    method: Annotated[str, option("mle|lse", "Likelihood or least squares.")] = "mle",
    series: Annotated[str, option("detected|corrected|both", "What to fit.")] = "detected",
    clock: Annotated[str | None, option("time|effort", "Default: effort where it is recorded.")] = None,
    forecast_to: Annotated[
        float | None, option("T", "Forecast the faults found, fixed and open at this time.")
    ] = None,
    change_point: Annotated[
        list[float] | None, option("T", "Let the detection rate change at this time, or pin t1. Repeatable.")
    ] = None,
    effort_curve: Annotated[
        str | None,
        option(
            "NAME",
            "Use this fitted curve as the clock: constant, exponential, rayleigh, weibull or logistic.",
        ),
    ] = None,
    covariate: Annotated[
        list[str] | None,
        option("NAME", "A column, such as hours of reviews, that drives the clock. Repeatable."),
    ] = None,
    earlier: Earlier = None,
    details: Annotated[bool, typer.Option("--details", help="Show every model and criterion.")] = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Which models fit, and what do they forecast?"""
    from ...studies.model_choice import fit_models
    from ...views.text.fit import fit_text, fits_csv, leading_fits, model_toml

    named = bool(model and "all" not in model)
    report = fit_models(
        history,
        model,
        method=method,
        series=series,
        clock=clock,
        effort_curve=effort_curve,
        change_points=change_point or None,
        forecast_to=forecast_to,
        paired_tests=details or named,
        earlier=earlier or (),
        covariates=covariate or (),
    )

    def files() -> Files:
        from ...views.plots.fit import plot_fits, plot_reduction_factor, plot_residuals
        from ...views.plots.forecast import plot_forecast

        shown, factor = report.fits if named else leading_fits(report.fits), report.reduction_factor
        return {
            "fit.json": report,
            "fits.csv": fits_csv(report),
            "model.toml": model_toml(report),
            "fits.png": plot_fits(history, shown),
            "residuals.png": plot_residuals(history, shown),
            "forecast.png": plot_forecast(history, report.outlook, forecast_to),
            "reduction-factor.png": factor and plot_reduction_factor(history, factor),
        }

    answer(report, lambda: fit_text(history, report, details, named), as_json, out, files)
