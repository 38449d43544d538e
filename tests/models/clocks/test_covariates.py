"""Covariates, against a likelihood that is written out and maximised here."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import gammaln

from effortplan.history import History, InputError, read_history
from effortplan.models import compare_models, make_curve
from effortplan.planner import fit_models, to_json

RANDOM = np.random.default_rng(4)
COLUMNS = {"reviews": RANDOM.uniform(0, 8, 30).round(1), "noise": RANDOM.normal(0, 50, 30).round()}
CLOCK = np.append(0, np.exp(0.2 * COLUMNS["reviews"]).cumsum())
COUNTS = RANDOM.poisson(np.diff(-600 * np.exp(-0.02 * CLOCK)))
TABLE = {"week": np.arange(1, 31), "found": COUNTS, **COLUMNS}


def log_likelihood(curve, betas):
    clock = np.append(0, np.exp(np.array(betas) @ list(COLUMNS.values())).cumsum())
    means = np.diff(curve(clock))
    return float(COUNTS @ np.log(means) - means.sum() - gammaln(COUNTS + 1).sum())


@pytest.fixture(scope="module")
def report():
    return fit_models(TABLE, ["goel-okumoto"], covariates=list(COLUMNS))


def test_the_maximum_and_its_errors_match_a_direct_search(report):
    units = np.array([600, 0.02, 0.2, 0.002])

    def loss(point):
        a, b, *betas = point * units
        return -log_likelihood(lambda x: -a * np.exp(-b * x), betas)

    best, fit = (
        minimize(loss, [1, 1, 1, 0], method="Nelder-Mead", tol=1e-9, options={"maxfev": 5000}),
        report.fits[0],
    )
    steps = 1e-3 * np.eye(4)
    hessian = [
        [sum(s * t * loss(best.x + s * i + t * j) for s in (1, -1) for t in (1, -1)) for i in steps]
        for j in steps
    ]
    errors = units * np.sqrt(np.diag(np.linalg.inv(np.divide(hessian, 4e-6))) * max(fit.dispersion, 1))
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert [*fit.parameters.values(), *fit.coefficients.values()] == pytest.approx(best.x * units, rel=2e-3)
    assert [*fit.standard_errors.values(), *fit.coefficient_errors.values()] == pytest.approx(
        errors, rel=0.01
    )
    assert fit.aic == pytest.approx(8 + 2 * best.fun, abs=1e-4)


def test_the_true_subset_is_supported_and_its_effect_covered(report):
    (reviews, noise), fit = report.covariates.effects, report.fits[0]
    assert report.covariates.supported == ("reviews",)
    assert len(report.covariates.subsets) == 4
    assert reviews.lower < 0.2 < reviews.upper
    assert noise.lower < 0 < noise.upper
    betas, means = np.array([*fit.coefficients.values()]), np.mean(list(COLUMNS.values()), axis=1)
    ends = fit.observations.span + np.exp([betas @ means, betas @ (means + np.array([1, 0]))])
    assert reviews.finds == pytest.approx(np.ptp(fit.curve.detected(ends)))


@pytest.mark.parametrize(
    ("model", "changes"),
    [("gamma", ()), ("yamada-imperfect-2", ()), ("inflection-s", (12,)), ("frf-rising", ())],
)
def test_any_curve_runs_on_the_clock_and_is_no_worse_than_one_that_it_contains(report, model, changes):
    history = read_history(TABLE, covariates=list(COLUMNS))
    (fit,) = compare_models(history, [model], covariates=list(COLUMNS), change_points=changes).fits
    rebuilt = make_curve(model, fit.parameters, fit.curve.change_points, fit.rate_factors)
    assert log_likelihood(rebuilt.detected, [*fit.coefficients.values()]) == pytest.approx(fit.log_likelihood)
    assert fit.log_likelihood >= report.fits[0].log_likelihood - 1e-4
    assert fit.holdout_sse < 3000


def test_a_covariate_far_from_zero_fits_alike(report):
    table = TABLE | {"reviews": COLUMNS["reviews"] + 1e5}
    (fit,) = fit_models(table, ["goel-okumoto"], covariates=list(COLUMNS)).fits
    assert fit.log_likelihood == pytest.approx(report.fits[0].log_likelihood, abs=1e-5)
    assert "far from 0" in " ".join(fit.warnings)


def test_a_running_total_is_read_by_period_and_survives_a_cut_and_a_save(cli, tmp_path):
    table = TABLE | {"cumulative reviews": COLUMNS["reviews"].cumsum()}
    history = read_history(table, covariates="cumulative reviews")
    assert history.until(9).covariates["cumulative reviews"] == pytest.approx(COLUMNS["reviews"][:9])
    (tmp_path / "saved.json").write_text(to_json(history))
    run = cli("fit", tmp_path / "saved.json", "--covariate", "cumulative reviews", "--model", "goel-okumoto")
    assert "associations" in run.out
    assert "The data support cumulative reviews" in run.out


@pytest.mark.parametrize(
    ("columns", "names", "words"),
    [
        ({}, ["review"], "Did you mean 'reviews'"),
        ({}, ["found"], "holds the faults found"),
        ({"same": [2] * 30}, ["same"], "same in every period"),
        ({"twice": 2 * COLUMNS["reviews"] + 1}, ["reviews", "twice"], "cannot be told apart"),
        ({"gap": [1, 2, "soon", *range(27)]}, ["gap"], "'soon' is not a number"),
    ],
)
def test_a_covariate_that_cannot_be_used_is_refused(columns, names, words):
    with pytest.raises(InputError, match=words):
        fit_models(TABLE | columns, ["goel-okumoto"], covariates=names)


def test_other_refusals():
    with pytest.raises(InputError, match="maximum likelihood"):
        fit_models(TABLE, covariates=["reviews"], method="lse")
    with pytest.raises(InputError, match="without the covariate"):
        fit_models(History((1, 2, 3), (1, 2, 3)), covariates=["reviews"])
    with pytest.raises(InputError, match="3 finite numbers"):
        History((1, 2, 3), (1, 2, 3), covariates={"reviews": (1, 2)})
