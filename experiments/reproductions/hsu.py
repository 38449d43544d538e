"""Hsu, Huang and Chang on WebERP and the middle-size system."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import poisson

from effortplan.control.release.policies import choose_release
from effortplan.control.release.problem import ReleaseProblem
from effortplan.history import read_history
from effortplan.models import fault_reduction_factor, fit, make_curve, trend_test, wilcoxon_test
from effortplan.planner.views.plots.fit import plot_reduction_factor, plot_residuals
from experiments.reproductions.layout import Refit, Reproduction, Table, flags_text

MODELS = ("goel-okumoto", "frf-rising", "frf-falling", "delayed-s", "inflection-s")
RIVALS = ("goel-okumoto", "delayed-s", "inflection-s")
# For each of MODELS, the MSE of least squares and the AIC of maximum likelihood.
FITS = {
    "weberp": (
        (90.421, 374.156),
        (90.979, 374.726),
        (93.151, 380.655),
        (131.135, 385.615),
        (81.538, 352.875),
    ),
    "middle-size": (
        (48.809, 114.752),
        (33.674, 112.663),
        (48.814, 114.643),
        (55.289, 121.788),
        (40.735, 116.669),
    ),
}
# For each of the first three MODELS against each of RIVALS.
P_VALUES = {
    ("weberp", "lse"): (None, 0.0, 0.4484, 0.3204, 0.0, 0.5076, 0.0748, 0.0, 0.3498),
    ("weberp", "mle"): (None, 0.0496, 0.9970, 0.0, 0.0422, 0.8496, 0.0, 0.0390, 0.6120),
    ("middle-size", "lse"): (None, 0.5540, 0.8314, 0.0488, 0.0342, 0.0494, 0.9434, 0.5228, 0.8271),
    ("middle-size", "mle"): (None, 0.3812, 0.3318, 0.0528, 0.0407, 0.0442, 0.4348, 0.4074, 0.3684),
}
RISING = {"a": 163.39, "r": 0.127, "B0": 0.8, "k": 0.748}


def reproduce():
    result = Reproduction(
        "Hsu, Huang and Chang",
        '"Enhancing software reliability modeling and prediction through the introduction of time-variable '
        'fault reduction factor", 2011. Data: `weberp` (DS1), `openproj` (DS2) and `middle-size` (DS3). '
        "DS4 and DS5 are not printed.",
    )
    for name in ("weberp", "openproj", "middle-size"):
        history = read_history(name)
        result.figures[f"hsu-1-{name}.png"] = plot_reduction_factor(history, fault_reduction_factor(history))
    for name, figure in (("weberp", 2), ("middle-size", 3)):
        history = read_history(name)
        fits = {
            method: {model: fit(history, model, method=method) for model in MODELS}
            for method in ("lse", "mle")
        }
        goodness(result, history, fits)
        sign_tests(result, name, fits)
        result.figures[f"hsu-{figure}-residuals.png"] = plot_residuals(history, list(fits["lse"].values()))
    release(result)
    surfaces(result)
    return result


def goodness(result, history, fits):
    rows = []
    for model, (mse, aic) in zip(MODELS, FITS[history.name], strict=True):
        squares, likeliest = fits["lse"][model], fits["mle"][model]
        ours = squares.sse / len(history.time)
        as_counted = 2 * (3 if model == "inflection-s" else 2) - 2 * likeliest.log_likelihood
        rows.append(
            (
                f"`{model}`",
                mse,
                ours,
                flags_text(squares),
                aic,
                as_counted,
                likeliest.aic,
                flags_text(likeliest),
            )
        )
        result.refits += [
            Refit(f"Hsu, {history.name}, {model}, MSE", mse, ours),
            Refit(f"Hsu, {history.name}, {model}, AIC", aic, as_counted),
        ]
    if trend_test(history).growth:
        means = np.diff(make_curve("frf-rising", RISING).detected([0, *history.time]))
        aic = 8 - 2 * poisson.logpmf(np.diff([0, *history.detected]), means).sum()
        remark = (
            "The paper counts two parameters for each `frf-` curve, where data identify four of "
            "`frf-rising` and "
            f"three of `frf-falling`. With four, its own `frf-rising` has an AIC of {aic:.3f}, behind "
            "`goel-okumoto`."
        )
    else:
        remark = (
            "This history shows no reliability growth. `goel-okumoto` tends to a straight line, so "
            "the printed "
            "parameters mark only where a search stopped."
        )
    header = ("model", "printed MSE", "refit", "note", "printed AIC", "refit, as counted", "refit", "note")
    result.tables.append(Table(f"Fits to `{history.name}`", header, rows, remark))


def sign_tests(result, name, fits):
    rows = []
    for index, (model, rival) in enumerate(product(MODELS[:3], RIVALS)):
        if model != rival:
            cells = [
                f"{p:.4f}"
                for method, by_model in fits.items()
                for p in (
                    P_VALUES[name, method][index],
                    wilcoxon_test(by_model[model], by_model[rival]).p_value,
                )
            ]
            rows.append((f"`{model}`", f"`{rival}`", *cells))
    result.tables.append(
        Table(
            f"Wilcoxon p-values on `{name}`",
            ("model", "against", "least squares, printed", "refit", "likelihood, printed", "refit"),
            rows,
            "These differ wherever a refit differs from the printed fit. A p-value of 1 marks two "
            "fits that are one curve.",
        )
    )


def problem(**changes):
    curve = make_curve("frf-rising", RISING | changes)
    return ReleaseProblem(curve, fix=3000, field=9000, delay=3830, target=0.9, mission=1, rule="growing")


def release(result):
    policies = choose_release(problem())
    rows = [
        ("cost release, week", 27.622, policies.cost.time),
        ("least cost", 626_032, policies.cost.cost),
        ("reliability release, week", 27.615, policies.reliability.time),
        ("reliability at week 27.615", 0.9, float(problem().reliability(27.615))),
        ("mixed release, week", 27.622, policies.mixed.time),
    ]
    remark = (
        "The cost release differs because the printed parameters are rounded. The printed "
        "reliability release "
        "misses its target, so reliability decides the mixed policy all over the surfaces of figures 5 to 7."
    )
    result.tables.append(Table("Release", ("figure", "printed", "recomputed"), rows, remark))


def surfaces(result):
    first, pace = np.meshgrid(np.linspace(0.7, 0.9, 9), np.linspace(0, 0.1, 9))
    solved = [choose_release(problem(B0=B0, k=k)) for B0, k in zip(first.flat, pace.flat, strict=True)]
    rows = []
    for number, policy, printed in (
        (5, "reliability", {"time": "30 to 34"}),
        (6, "cost", None),
        (7, "mixed", None),
    ):
        printed = printed or {"time": "30 to 34", "cost": "630,000 to 660,000"}
        figure = Figure(figsize=(5.5 * len(printed), 4.5), layout="constrained")
        for index, (quantity, printed_range) in enumerate(printed.items()):
            heights = np.reshape([getattr(getattr(each, policy), quantity) for each in solved], first.shape)
            axes = figure.add_subplot(1, len(printed), index + 1, projection="3d")
            axes.plot_surface(first, pace, heights / (1 if quantity == "time" else 1e3), cmap="viridis")
            axes.set(xlabel="B0", ylabel="k, per week", zlabel="weeks" if quantity == "time" else "thousands")
            axes.set_title(f"{policy} policy: {quantity} (figure {number})")
            axes.locator_params(nbins=4)
            axes.view_init(25, 50)
            axes.set_box_aspect(None, zoom=0.85)
            digits = 1 if quantity == "time" else 0
            rows.append(
                (
                    str(number),
                    policy,
                    quantity,
                    printed_range,
                    f"{heights.min():,.{digits}f} to {heights.max():,.{digits}f}",
                )
            )
        result.figures[f"hsu-{number}-{policy}-surface.png"] = figure
    header = ("figure", "policy", "quantity", "printed axis", "recomputed range")
    result.tables.append(Table("Sensitivity over B0 = 0.7 to 0.9 and k = 0 to 0.1", header, rows))
