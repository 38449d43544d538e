"""Fits for a terminal, as a table for a spreadsheet, and as a scenario's tables."""

import math
from collections.abc import Sequence
from dataclasses import fields

from ....basics.numbers import number
from ....basics.serialise import to_csv
from ....history import History
from ....models import Fit
from ....models.clocks.covariates import CLOCK, Covariates
from ....models.fitting.comparison import ON_REQUEST, ScoredFit, Today
from ....models.fitting.scores import Scores
from ...from_history.returns import what_doubling_does
from ...studies.model_choice import FitReport
from .forecast import forecast_text
from .layout import bullets, paragraph, screen, section, table, toml_table

SHORT_LIST, _MOST_SUBSETS = 6, 8
_METHODS = {"mle": "maximum likelihood", "lse": "least squares"}
_SERIES = {"detected": "detected", "corrected": "corrected", "both": "detected and corrected"}


def leading_fits(fits: Sequence[ScoredFit]) -> list[ScoredFit]:
    """The first few. Of many, those are left out that repeat an earlier curve under another name."""
    if len(fits) <= SHORT_LIST:
        return list(fits)
    distinct: list[ScoredFit] = []
    for fit in fits:
        if not any(abs(fit.fitted - shown.fitted).max() < 0.01 for shown in distinct):
            distinct.append(fit)
    return distinct[:SHORT_LIST]


def fit_text(history: History, report: FitReport, details: bool = False, named: bool = False) -> str:
    shown = list(report.fits) if details or named else leading_fits(report.fits)
    best = report.fits[0]
    title = (
        f"Models of the faults {_SERIES[best.series]}, by {_METHODS[best.method]} against {best.clock}"
        + (", best fit first" if len(shown) > 1 else "")
    )
    return screen(
        forecast_text(history, report.outlook, [report.forecast] if report.forecast else []),
        section(title, _main_table(shown), _left_out(report, len(shown), named)),
        _criteria(history, report) if details else "",
        section(
            "Parameters, ± standard error",
            bullets(f"{fit.model}: {_parameters(fit)}" for fit in (shown if details or named else [best])),
            _effort(report),
        ),
        _response(history, report),
        _covariates(report.covariates) if report.covariates else "",
        _paired_tests(report),
        _reduction_factor(report) if details else "",
    )


def _main_table(fits: Sequence[ScoredFit]) -> str:
    header = ("model", "log-lik.", "AIC", "RMSE", "hold-out SSE", "faults left", "caution")
    rows = (
        (
            fit.model,
            f"{fit.log_likelihood:,.2f}",
            f"{fit.aic:,.1f}",
            number(fit.rmse),
            number(fit.holdout_sse),
            "no limit" if fit.today.faults_left is None else _tenths(fit.today.faults_left),
            _caution(fit),
        )
        for fit in fits
    )
    return table(header, rows, left=(0, 6))


def _tenths(value: float) -> str:
    return number(round(value, 1))


def _caution(fit: Fit) -> str:
    if not fit.converged:
        return "not converged"
    if fit.at_infinity:
        return "no finite optimum"
    flags = (("at a bound", fit.at_bound), ("unidentified", fit.unidentified))
    said = [f"{', '.join(names)} {flag}" for flag, names in flags if names]
    return "; ".join(said + ["new faults keep coming"] * math.isinf(fit.curve.limit))


def _left_out(report: FitReport, shown: int, named: bool) -> str:
    notes = []
    if shown < len(report.fits):
        stuck = [fit.model for fit in report.fits if not fit.converged]
        notes.append(f"{shown} of {len(report.fits)} shown; --details shows all, with more criteria.")
        notes += [f"Not converged: {', '.join(stuck)}."] * bool(stuck)
    if report.failures:
        failed = ", ".join(failure.model for failure in report.failures)
        notes.append(f"Could not be fitted: {failed}. {report.failures[0].reason}")
    tried = {fit.model for fit in report.fits} | {failure.model for failure in report.failures}
    if not named and tried.isdisjoint(ON_REQUEST):
        notes.append(f"--model all adds {', '.join(ON_REQUEST)}.")
    if not report.growth:
        notes.append("Without growth, no model's count of the faults left can be trusted.")
    return paragraph(" ".join(notes)) if notes else ""


def _parameters(fit: Fit) -> str:
    factors = {f"rate_factor_{index + 1}": factor for index, factor in enumerate(fit.rate_factors)}

    def described(name: str, value: float) -> str:
        error = fit.standard_errors[name]
        return f"{name} = {number(value, 4)}" + (f" ± {number(error, 2)}" if error else "")

    coefficients = (
        f"coefficient of {name} = {number(value, 4)} ± {number(fit.coefficient_errors[name], 2)}"
        for name, value in fit.coefficients.items()
    )
    return ", ".join([*(described(*item) for item in {**fit.parameters, **factors}.items()), *coefficients])


def _effort(report: FitReport) -> str:
    if report.effort is None:
        return ""
    values = ", ".join(f"{name} = {number(value, 4)}" for name, value in report.effort.parameters.items())
    return bullets([f"{report.effort.curve.name} effort: {values}; RMSE {number(report.effort.scores.rmse)}"])


def _response(history: History, report: FitReport) -> str:
    if not (own := report.response):
        return ""
    usual = f"{number(own.usual)} {history.effort_unit} a {history.time_unit}"
    used = (
        "The forecast uses it, and the table of models does not."
        if report.outlook.response
        else "Nothing above uses it."
    )
    return section(
        "Response to effort",
        paragraph(
            f"The elasticity of finds is {own.estimate:.2f} (90% interval {own.lower:.2f} to "
            f"{own.upper:.2f}) at the usual {usual}: {what_doubling_does(own.estimate)}. {used} It is an "
            "association, since teams may add effort when faults appear."
        ),
    )


def _covariates(result: Covariates) -> str:
    def with_interval(*values: float) -> str:
        return "{} ({} to {})".format(*(number(value, 2) for value in values))

    effects = (
        (
            own.name,
            with_interval(own.estimate, own.lower, own.upper),
            with_interval(own.finds, own.finds_lower, own.finds_upper),
        )
        for own in result.effects
    )
    subsets = (
        (
            ", ".join(own.covariates) or "none",
            f"{own.log_likelihood:,.2f}",
            f"{own.aic:,.1f}",
            f"{own.qaic:,.1f}",
            "not converged" * (not own.converged),
        )
        for own in result.subsets[:_MOST_SUBSETS]
    )
    verdict = f"The data support {', '.join(result.supported) or 'none of them'}"
    return screen(
        section(
            f"Covariates under {result.model}, with 90% intervals",
            table(("covariate", "coefficient", "finds from one more unit in the next period"), effects),
            paragraph(
                "These are associations. More of an activity may follow the faults, and not cause their "
                "finding."
            ),
        ),
        section(
            "Subsets of the covariates, best first",
            table(("subset", "log-lik.", "AIC", "QAIC", ""), subsets, left=(0, 4)),
            paragraph(
                f"{verdict}: that is the smallest subset within 2 of the best QAIC, which is AIC allowing "
                "for scatter."
            ),
        ),
    )


def _criteria(history: History, report: FitReport) -> str:
    errors = (
        (f.model, *map(number, (f.mse, f.mse_adjusted, f.bias, f.variance, f.rmspe, f.prr, f.pp)))
        for f in report.fits
    )
    others = (
        (
            f.model,
            str(f.parameter_count),
            f"{f.bic:,.1f}",
            *("-" if value is None else f"{value:.4f}" for value in (f.r_squared, f.adjusted_r_squared)),
            *map(number, (f.dispersion, f.today.mtbf, f.today.cumulative_mtbf)),
        )
        for f in report.fits
    )
    unit = {"time": history.time_unit, CLOCK: "units of the clock"}.get(
        report.fits[0].clock, history.effort_unit
    )
    return screen(
        section(
            "Errors of the cumulative counts",
            table(("model", "SSE/n", "SSE/(n-k)", "bias", "variance", "RMSPE", "PRR", "PP"), errors),
        ),
        section(
            f"Further criteria, and the mean time between failures ({unit})",
            table(("model", "k", "BIC", "R²", "adj. R²", "dispersion", "MTBF now", "MTBF so far"), others),
        ),
    )


def _paired_tests(report: FitReport) -> str:
    if not report.paired_tests:
        return ""
    first = report.paired_tests[0]
    rows = ((test.second, number(test.p_value, 2), test.better or "neither") for test in report.paired_tests)
    return section(
        f"Wilcoxon signed-rank test of {first.first}, on {first.compared}",
        table(("against", "p", "better at 5%"), rows, left=(0, 2)),
    )


def _reduction_factor(report: FitReport) -> str:
    factor = report.reduction_factor
    if factor is None:
        return ""
    return section(
        "Fault reduction factor",
        paragraph(
            f"Corrected over detected, smoothed, goes from {factor.smoothed[0]:.2f} to "
            f"{factor.smoothed[-1]:.2f}. It is {factor.trend}, which suggests {factor.suggested_model}."
        ),
    )


def fits_csv(report: FitReport) -> str:
    own = ["model", "converged", "parameter_count", "log_likelihood", "aic", "bic", "sse", "holdout_sse"]
    own += [score.name for score in fields(Scores)]
    rows = (
        (
            *(getattr(fit, name) for name in own),
            *vars(fit.today).values(),
            ", ".join(
                f"{name} = {value!r}" for name, value in (*fit.parameters.items(), *fit.coefficients.items())
            ),
            " ".join(fit.warnings),
        )
        for fit in report.fits
    )
    return to_csv([*own, *(metric.name for metric in fields(Today)), "parameters", "warnings"], rows)


def model_toml(report: FitReport) -> str:
    """The first fit as the tables of a scenario."""
    best = report.fits[0]
    curve = best.curve
    model: dict[str, object] = {"name": curve.name, **curve.parameters}
    if curve.change_points:
        model |= {"change_points": curve.change_points, "rate_factors": curve.rate_factors}
    blocks = [toml_table("model", model)]
    if effort := report.effort:
        blocks.append(toml_table("effort", {"curve": effort.curve.name, **effort.parameters}))
    remarks = [
        f"For solve and release; the curve's clock is {best.clock}. For plan, keep only the name.",
        *best.warnings,
    ]
    remarks += ["The history shows no reliability growth. Do not plan a release on this."] * (
        not report.growth
    )
    return screen("\n".join(f"# {' '.join(remark.split())}" for remark in remarks), *blocks) + "\n"
