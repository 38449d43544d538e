from dataclasses import replace

import numpy as np
import pytest
from curve_examples import TYPICAL
from hypothesis import given, settings, strategies as st
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import Bounds, brentq, minimize

from effortplan.history import History, InputError, NoAnswerError, read_history
from effortplan.models import fit, fit_correction_rate, make_curve
from effortplan.models.curves.catalogue import find_family
from effortplan.models.fitting.criteria import LeastSquares, likelihood
from effortplan.models.fitting.newton import minimise
from effortplan.models.fitting.observations import observe
from effortplan.models.fitting.search_space import SearchSpace

MIDDLE = read_history("middle-size")
WEEKS = np.arange(1.0, 25.0)


def counted(counts, **more):
    return History(tuple(np.arange(1.0, len(counts) + 1)), tuple(np.cumsum(counts, dtype=float)), **more)


def log_likelihood(curve, history):
    means = np.diff(curve.detected([0, *history.time]))
    return stats.poisson.logpmf(np.diff([0, *history.detected]), means).sum()


@pytest.mark.parametrize(("name", "parameters"), TYPICAL.items())
def test_a_models_own_expected_counts_are_recovered(name, parameters):
    truth = make_curve(name, parameters)
    history = History(tuple(WEEKS), tuple(truth.detected(WEEKS)), tuple(truth.corrected(WEEKS)))
    for method in ("mle", "lse"):
        result = fit(history, name, method=method, series="both" if truth.has_correction else "detected")
        rebuilt = make_curve(result.curve.name, result.parameters)
        assert result.converged
        assert rebuilt.detected(WEEKS) == pytest.approx(history.detected, abs=2e-3)
        assert rebuilt.corrected(WEEKS) == pytest.approx(history.corrected, abs=2e-3)


@pytest.mark.parametrize("build", [likelihood, LeastSquares])
@pytest.mark.parametrize(
    "name", ["gamma", "log-normal", "hossain-dahiya", "pham-zhang-coverage", "peng-4", "lo-huang"]
)
def test_derivatives_match_differences(name, build):
    failures = tuple(np.linspace(0.1, 4, 144) ** 2)
    for history in (MIDDLE, replace(MIDDLE, failure_times=failures)):
        data = observe(history, "both" if name == "peng-4" else "detected")
        space = SearchSpace(find_family(name), data.span, data.total)
        # All coordinates are equal, which puts lo-huang on its singularity.
        criterion, point = build(space, data), np.full(space.transform.dimension, 1.7)
        if name in ("gamma", "log-normal", "hossain-dahiya", "peng-4"):
            point = space.starts()[-1] + 0.05
        _, gradient, hessian = criterion(point)
        ahead, behind = (
            [criterion(point + step) for step in sign * np.eye(len(point))] for sign in (1e-5, -1e-5)
        )
        slopes = [(a[0] - b[0]) / 2e-5 for a, b in zip(ahead, behind, strict=True)]
        bends = np.array([(a[1] - b[1]) / 2e-5 for a, b in zip(ahead, behind, strict=True)])
        if build is LeastSquares:
            bends += 2 * np.outer(gradient, gradient) / data.cumulative.size
        assert gradient == pytest.approx(slopes, rel=1e-5, abs=1e-5)
        assert hessian == pytest.approx(bends, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("name", ["inflection-s", "gamma", "weibull", "log-normal", "frechet", "pareto"])
def test_an_independent_search_finds_nothing_better(name):
    result = fit(MIDDLE, name)

    def misfit(logs):
        return -log_likelihood(
            make_curve(name, dict(zip(result.parameters, np.exp(logs), strict=True))), MIDDLE
        )

    start = np.log(list(TYPICAL[name].values()))
    other = minimize(misfit, start, method="Nelder-Mead", bounds=Bounds(start - 5, start + 5), tol=1e-7)
    assert other.success
    assert result.log_likelihood == pytest.approx(log_likelihood(result.curve, MIDDLE), abs=1e-8)
    assert result.log_likelihood == pytest.approx(-other.fun, abs=1e-5)
    assert result.aic == pytest.approx(6 + 2 * other.fun, abs=1e-4)


def test_failure_times_solve_the_textbook_equation():
    times = np.sort(np.random.default_rng(1).exponential(10, 80))
    seen = times[times <= 20]
    history = counted(np.histogram(seen, np.arange(21))[0], failure_times=tuple(seen))
    b = brentq(lambda b: 1 / b - seen.mean() - 20 / np.expm1(20 * b), 1e-3, 1)
    a = len(seen) / -np.expm1(-20 * b)
    result = fit(history, "goel-okumoto")
    assert result.parameters == pytest.approx({"a": a, "b": b}, rel=1e-4)
    assert result.log_likelihood == pytest.approx(np.log(a * b * np.exp(-b * seen)).sum() - len(seen))


def test_a_stray_late_fault_keeps_its_tiny_chance():
    counts = np.array([500, 200, 70, 20, 5, *[0] * 60, 1])
    # Far from the end of the history this is the geometric distribution's estimate.
    expected = np.log1p(counts.sum() / (counts @ np.arange(len(counts))))
    assert fit(counted(counts), "goel-okumoto").parameters["b"] == pytest.approx(expected, rel=1e-5)


@settings(max_examples=15)
@given(st.sampled_from(["inflection-s", "weibull", "gumbel-max", "yamada-rayleigh"]), st.floats(-4, 7))
def test_the_unit_of_time_does_not_matter(name, exponent):
    stretched = replace(MIDDLE, time=tuple(np.array(MIDDLE.time) * 10**exponent))
    assert fit(stretched, name).log_likelihood == pytest.approx(fit(MIDDLE, name).log_likelihood, abs=1e-6)


@pytest.mark.parametrize("method", ["mle", "lse"])
def test_standard_errors_match_the_scatter_of_simulated_fits(method):
    random, means = np.random.default_rng(2), np.diff(-900 * np.expm1(-0.1 * np.arange(25)))
    fits = [fit(counted(3 * random.poisson(means)), "goel-okumoto", method=method) for _ in range(200)]
    assert np.mean([f.dispersion for f in fits]) == pytest.approx(3, rel=0.1)
    for name in "ab":
        scatter = np.std([f.parameters[name] for f in fits])
        assert np.mean([f.standard_errors[name] for f in fits]) == pytest.approx(scatter, rel=0.15)


def test_no_growth_is_an_optimum_at_infinity():
    result = fit(read_history("weberp"), "goel-okumoto")
    assert result.at_infinity == ("a", "b")
    assert result.standard_errors == {"a": None, "b": None}
    assert "no end to the faults" in result.warnings[0]
    assert result.aic == pytest.approx(364.772, abs=1e-3)


def test_bounds_and_unidentified_parameters_are_flagged():
    assert fit(MIDDLE, "frf-rising", method="lse").at_bound == ("B0",)
    assert fit(MIDDLE, "inflection-s").unidentified == ("beta",)
    assert fit(MIDDLE, "goel-okumoto").warnings == ()
    held = fit(MIDDLE, "frf-constant")
    assert (held.parameter_count, held.parameters["B"], held.standard_errors["B"]) == (2, 1, None)
    assert "B·r" in held.warnings[0]


def test_a_search_that_cannot_follow_its_slope_has_not_converged():
    def misleading(points, _):
        return points[:, 0] ** 2, -2 * points, np.array([[[2.0]]])

    assert not minimise(misleading, np.ones((1, 1)), np.array([-9.0]), np.array([9.0]))[0].converged


def test_problems_solved_together_end_each_at_its_own_minimum_in_the_box():
    centres = np.random.default_rng(0).uniform(-6, 6, (40, 2))
    centres[7] = np.nan

    def bowls(points, rows):
        gaps = points - centres[rows]
        return np.cosh(gaps).sum(axis=1), np.sinh(gaps), np.cosh(gaps)[..., None] * np.eye(2)

    minima = minimise(bowls, np.zeros((40, 2)), np.full(2, -4.0), np.full(2, 3.0))
    lost = minima.pop(7)
    assert (lost.value, lost.converged) == (np.inf, False)
    assert all(minimum.converged for minimum in minima)
    expected = np.delete(centres, 7, axis=0).clip(-4, 3)
    assert np.array([minimum.point for minimum in minima]) == pytest.approx(expected, abs=1e-7)


def test_pinned_change_points_are_times_whatever_the_clock():
    truth = make_curve("goel-okumoto", {"a": 400, "b": 0.01}, [16, 36], [3, 1.5])
    history = History(tuple(WEEKS), tuple(truth.detected(2 * WEEKS)), effort=tuple(2 * WEEKS))
    result = fit(history, "goel-okumoto", change_points=[8, 18])
    assert result.curve.values == pytest.approx(truth.values, rel=1e-3)
    assert (result.clock, result.parameter_count, result.change_points) == ("effort", 4, (8, 18))


def test_two_phase_searches_t1_and_keeps_to_its_bound():
    history = read_history("pl1-database")
    searched = fit(history, "two-phase", method="lse", clock="time")
    pinned = fit(history, "two-phase", method="lse", clock="time", change_points=[7])
    assert (pinned.parameters["t1"], pinned.sse / 19) == (7, pytest.approx(48.755, abs=1e-3))
    assert searched.sse / 19 < 40.9
    assert searched.parameter_count == pinned.parameter_count + 1
    stalled = fit(counted([9, 8, 6, 5, 0, 0, 0, 0]), "two-phase", change_points=[4])
    assert make_curve("two-phase", stalled.parameters).limit == pytest.approx(28, rel=1e-3)


def test_a_long_history_is_fitted_on_all_its_periods():
    history = counted(np.random.default_rng(3).poisson(np.diff(-3000 * np.expm1(-0.003 * np.arange(601)))))
    result = fit(history, "lo-huang")
    assert result.log_likelihood == pytest.approx(log_likelihood(result.curve, history))
    assert result.log_likelihood > fit(history, "goel-okumoto").log_likelihood - 1e-3


def test_faults_found_without_effort_join_their_neighbour():
    idle = fit(counted([2, 9, 3, 4, 2], effort=(0, 1, 1, 2, 3)), "goel-okumoto")
    assert idle.parameters == pytest.approx(fit(counted([14, 4, 2]), "goel-okumoto").parameters)
    assert "2 period(s) have faults but no effort" in idle.warnings[-1]


@pytest.mark.parametrize(
    ("history", "model", "options", "error", "message"),
    [
        (counted([0, 0, 0]), "gamma", {}, NoAnswerError, "no detected faults"),
        (counted([3, 1]), "gamma", {}, NoAnswerError, "only 2 observation"),
        (counted([3, 1]), "gamma", {"series": "both"}, InputError, "no corrections"),
        (MIDDLE, "gamma", {"series": "both"}, InputError, "no correction process"),
        (MIDDLE, "gamma", {"clock": "effort"}, InputError, "no effort"),
        (MIDDLE, "gamma", {"method": "mse"}, InputError, "Did you mean"),
        (MIDDLE, "gamma", {"change_points": [17]}, InputError, "between 0 and 17"),
        (MIDDLE, "two-phase", {"change_points": [5, 9]}, InputError, "one change point"),
    ],
)
def test_impossible_fits_say_why(history, model, options, error, message):
    with pytest.raises(error, match=message):
        fit(history, model, **options)


def test_correction_rate_recovers_that_of_its_equation():
    effort = np.cumsum(np.random.default_rng(4).uniform(1, 9, 17))
    clock, found = [0, *effort], [0, *MIDDLE.detected]
    solution = solve_ivp(
        lambda v, r: 0.07 * (np.interp(v, clock, found) - r), (0, effort[-1]), [0], t_eval=effort, rtol=1e-9
    )
    result = fit_correction_rate(replace(MIDDLE, corrected=tuple(solution.y[0])), effort)
    assert result.rate == pytest.approx(0.07, rel=1e-5)
    assert result.lower < 0.07 < result.upper


def test_correction_rate_intervals_cover():
    random, covered = np.random.default_rng(5), 0
    for _ in range(120):
        found = np.sort(random.uniform(0, 20, 100))
        fixed = np.sort(found + random.exponential(1 / 0.3, 100))
        history = History(tuple(WEEKS), *(tuple(np.searchsorted(x, WEEKS)) for x in (found, fixed)))
        result = fit_correction_rate(history, WEEKS)
        covered += result.lower < 0.3 < result.upper
    assert 0.84 <= covered / 120 <= 0.98


def test_correction_rate_admits_what_the_data_cannot_say():
    instant = fit_correction_rate(replace(MIDDLE, corrected=MIDDLE.detected), MIDDLE.time)
    assert instant.lower < instant.rate < instant.upper == np.inf
    assert "no upper bound" in instant.warnings[0]
    never = fit_correction_rate(replace(MIDDLE, corrected=(0.0,) * 17), MIDDLE.time)
    assert 0 == never.lower < never.rate < never.upper
    assert "No fault has been fixed" in never.warnings[0]
    with pytest.raises(NoAnswerError, match="debugging effort"):
        fit_correction_rate(MIDDLE, np.zeros(17))
    with pytest.raises(InputError, match="for each period"):
        fit_correction_rate(MIDDLE, [1, 2])
