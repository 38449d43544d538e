"""Li and Pham's comparison of fifteen curves on three histories."""

import numpy as np
from scipy.optimize import curve_fit

from effortplan.history import read_history
from effortplan.models import compare_models, make_curve, score
from effortplan.planner.views.plots.canvas import BLUE, GREY, ORANGE, new_figure
from effortplan.planner.views.plots.fit import plot_fits
from experiments.reproductions.layout import Refit, Reproduction, Table, flags_text

SERIES = {"middle-size": "corrected", "monitor-control": "detected", "tandem-release-1": "detected"}
# The printed parameter count, then for each history the MSE, then for each the SSE of table 9.
PRINTED = {
    "goel-okumoto": (2, (148.333, 804.220, 12.906), (823.07, 67713, 147.30)),
    "lo-huang": (3, (56.236, 338.333, 13.665), (119.71, 7370.9, 356.57)),
    "delayed-s": (2, (52.487, 331.835, 28.061), (69.05, 3534.3, 6.9655)),
    "inflection-s": (3, (48.129, 300.000, 10.565), (750.18, 2774.2, 356.58)),
    "yamada-exponential": (4, (171.462, 820.935, 14.844), (401.79, 60381, 377.22)),
    "yamada-rayleigh": (4, (40.331, 461.589, 49.419), (197.33, 346670, 73.425)),
    "yamada-weibull": (4, (34.639, 308.785, 15.175), (553.61, 3459.6, 676.65)),
    "hossain-dahiya": (3, (158.929, 811.667, 13.665), (823.07, 67713, 356.58)),
    "yamada-imperfect-1": (3, (158.929, 811.667, 13.665), (823.08, 67713, 356.58)),
    "yamada-imperfect-2": (3, (158.929, 811.667, 13.665), (823.07, 57234, 356.58)),
    "pham-zhang": (5, (55.792, 305.660, 11.973), (595.68, 2814.9, 334.11)),
    "fault-removal": (6, (19.036, 419.238, 10.879), (286.21, 19332, 345.18)),
    "pham-zhang-coverage": (3, (56.236, 334.907, 27.159), (69.05, 3534.3, 1536.2)),
    "kapur-3": (4, (34.015, 354.860, 14.925), (549.91, 11495, 12792)),
    "li-pham": (7, (5.937, 193.846, 2.319), (37.017, 236.03, 23.035)),
}
AS_PRINTED = {"a": 230.5, "A": 0.8538, "alpha": 0.7528, "c": 73.78, "r": 1.093, "b": 3.794, "beta": 0.05419}


def reproduce():
    result = Reproduction(
        "Li and Pham",
        '"Modeling Software Fault-Detection and Fault-Correction Processes by Considering the Dependencies '
        'between Fault Amounts", 2021. All fits are by least squares against time. MSE is SSE/(n − k), with '
        "the printed parameter count k. The hold-out SSE (table 9) is of the last fifth of the periods.",
    )
    history = read_history("middle-size")
    ratio(result, history)
    swapped(result, history)
    for column, name in enumerate(SERIES):
        comparison(result, read_history(name), column)
    return result


def ratio(result, history):
    time, observed = np.array(history.time), np.divide(history.corrected, history.detected)
    shapes = {
        "1/(1 + beta·e^(−bt))": (
            lambda t, b, beta: 1 / (1 + beta * np.exp(-b * t)),
            [0.5, 5],
            0.0022,
            0.9765,
        ),
        "1 − (1 + bt)e^(−bt)": (lambda t, b: 1 - (1 + b * t) * np.exp(-b * t), [0.5], 0.0038, 0.9786),
    }
    figure, (counts, shares) = new_figure(1, 2)
    counts.plot(time, history.detected, "o-", color=BLUE, label="detected")
    counts.plot(time, history.corrected, "s--", color=ORANGE, label="corrected")
    counts.set(xlabel="week", ylabel="faults, cumulative", title="middle-size (figure 1)")
    shares.plot(time, observed, "o", color=GREY, label="observed")
    shares.set(xlabel="week", ylabel="corrected / detected", title="Their ratio (figure 2)")
    rows = []
    for (label, (shape, start, mse, r_squared)), colour, style in zip(
        shapes.items(), (BLUE, ORANGE), ("-", "--"), strict=True
    ):
        fitted = shape(time, *curve_fit(shape, time, observed, start)[0])
        scores = score(fitted, observed, len(start))
        rows.append((label, mse, round(scores.mse_adjusted, 4), r_squared, round(scores.r_squared, 4)))
        shares.plot(time, fitted, style, color=colour, label=label)
    for axes in (counts, shares):
        axes.legend(frameon=False)
    result.figures["li-pham-1-2-ratio.png"] = figure
    remark = "The second printed R² does not go with the MSE printed beside it."
    header = ("ratio", "printed MSE", "refit", "printed R²", "refit")
    result.tables.append(Table("Corrected over detected (table 1)", header, rows, remark))


def swapped(result, history):
    def mse(parameters):
        return score(
            make_curve("li-pham", parameters).corrected(history.time), history.corrected, 7
        ).mse_adjusted

    rows = [
        ("as printed", 5.937, mse(AS_PRINTED)),
        ("b and beta swapped", 5.937, mse(AS_PRINTED | {"b": AS_PRINTED["beta"], "beta": AS_PRINTED["b"]})),
    ]
    header, remark = (
        ("parameters", "printed MSE", "recomputed"),
        "The paper has b and beta the wrong way round.",
    )
    result.tables.append(Table("The printed `li-pham` on `middle-size`", header, rows, remark))


def comparison(result, history, column):
    compared = compare_models(history, list(PRINTED), method="lse", series=SERIES[history.name], clock="time")
    fits, rows = {fit.model: fit for fit in compared.fits}, []
    for model, (count, mses, holdouts) in PRINTED.items():
        fit = fits[model]
        scores = score(fit.fitted, fit.observations.cumulative, count)
        result.refits.append(
            Refit(f"Li and Pham, {history.name}, {model}", mses[column], scores.mse_adjusted)
        )
        r_squared = (f"{value:.4f}" for value in (scores.r_squared, scores.adjusted_r_squared))
        holdout = None if fit.holdout_sse is None else round(fit.holdout_sse, 1)
        rows.append(
            (
                f"`{model}`",
                count,
                mses[column],
                round(scores.mse_adjusted, 3),
                *r_squared,
                holdouts[column],
                holdout,
                flags_text(fit),
            )
        )
    header = ("model", "k", "printed MSE", "refit", "R²", "adjusted R²", "printed hold-out", "refit", "note")
    result.tables.append(
        Table(
            f"`{history.name}`, {SERIES[history.name]} (table {4 + 2 * column})",
            header,
            rows,
            REMARKS[column],
        )
    )
    result.figures[f"li-pham-{3 + 2 * column}-fits.png"] = plot_fits(history, compared.fits)
    result.figures[f"li-pham-{4 + 2 * column}-criteria.png"] = criteria(history, rows)


REMARKS = (
    "Where a refit has a lower MSE, the printed fit was no global optimum. A limiting form of `pham-zhang` "
    "beats `li-pham` here, with two parameters fewer.",
    "The hold-out figures recompute only roughly.",
    "The printed hold-out SSE of `goel-okumoto` is at odds with that of the models that reduce to it here.",
)


def criteria(history, rows):
    """Side by side, what the paper plots in three dimensions."""
    figure, panels = new_figure(1, 3, height=4.6)
    names = [row[0].strip("`") for row in rows]
    for axes, label, column in zip(panels, ("MSE", "R²", "adjusted R²"), (3, 4, 5), strict=True):
        axes.plot([float(row[column]) for row in rows], names, "o", color=BLUE, label="refit")
        axes.set_xlabel(label)
        axes.invert_yaxis()
        axes.tick_params(labelleft=axes is panels[0])
    panels[0].plot([row[2] for row in rows], names, "x", color=ORANGE, label="printed")
    panels[0].legend(frameon=False)
    figure.suptitle(f"{history.name}: goodness of fit")
    return figure
