"""`effortplan fit`"""

from typing import TYPE_CHECKING, Annotated

import typer

from ..history_input import takes_history
from ..options import AsJson, Earlier, Out
from ..printing import answer, writes

if TYPE_CHECKING:
    from ....history import History


@writes(
    "fit.json", "fits.csv", "model.toml", "fits.png", "residuals.png", "forecast.png", "reduction-factor.png"
)
@takes_history
def command(
    history: "History",
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A model such as goel-okumoto, or 'all'. Repeatable. One alone is also forecast from.",
        ),
    ] = None,
    method: Annotated[str, typer.Option(metavar="mle|lse", help="Likelihood or least squares.")] = "mle",
    series: Annotated[str, typer.Option(metavar="detected|corrected|both", help="What to fit.")] = "detected",
    clock: Annotated[
        str | None, typer.Option(metavar="time|effort", help="Default: effort where it is recorded.")
    ] = None,
    forecast_to: Annotated[
        float | None,
        typer.Option(metavar="T", help="Forecast the faults found, fixed and open at this time."),
    ] = None,
    change_point: Annotated[
        list[float] | None,
        typer.Option(metavar="T", help="Let the detection rate change at this time, or pin t1. Repeatable."),
    ] = None,
    effort_curve: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Use this fitted curve as the clock: constant, exponential, rayleigh, weibull or logistic.",
        ),
    ] = None,
    earlier: Earlier = None,
    details: Annotated[bool, typer.Option("--details", help="Show every model and criterion.")] = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Which models fit, and what do they forecast?"""
    from ....basics.serialise import to_json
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
    )

    def files() -> dict[str, str | bytes]:
        from ...views.plots.canvas import png
        from ...views.plots.fit import plot_fits, plot_reduction_factor, plot_residuals
        from ...views.plots.forecast import plot_forecast

        shown = report.fits if named else leading_fits(report.fits)
        figures = {
            "fits.png": plot_fits(history, shown),
            "residuals.png": plot_residuals(history, shown),
            "forecast.png": plot_forecast(history, report.outlook, forecast_to),
        }
        if report.reduction_factor:
            figures["reduction-factor.png"] = plot_reduction_factor(history, report.reduction_factor)
        texts = {"fit.json": to_json(report), "fits.csv": fits_csv(report), "model.toml": model_toml(report)}
        return {**texts, **{name: png(figure) for name, figure in figures.items()}}

    answer(
        report,
        lambda: fit_text(history, report, details, named),
        as_json,
        warnings=report.warnings,
        out=out,
        files=files,
    )
