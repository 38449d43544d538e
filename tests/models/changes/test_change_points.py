import numpy as np
import pytest
from scipy.optimize import Bounds, minimize
from simulated import counted, expected_counts, growth_curve

from effortplan.history import History, InputError, read_history
from effortplan.models import find_change_points, fit, make_curve
from effortplan.models.changes.rate_peaks import rate_curve
from effortplan.models.changes.shape_fits import fit_shapes
from effortplan.models.changes.shapes import SMOOTH, shape_of, two_phase, with_changes
from effortplan.models.curves.catalogue import find_family

EDGES = np.linspace(0, 1, 21)


def shares(cumulative):
    return np.diff(cumulative) / (cumulative[-1] - cumulative[0])


@pytest.mark.parametrize(
    ("name", "numbers", "parameters"),
    [
        ("goel-okumoto", [2], {"b": 2}),
        ("delayed-s", [4], {"b": 4}),
        ("inflection-s", [5, 9], {"b": 5, "beta": 9}),
        ("weibull", [1.7, 0.5], {"scale": 0.5, "shape": 1.7}),
        ("log-logistic", [3, 0.5], {"scale": 0.5, "shape": 3}),
        ("gamma", [2.5, 4], {"shape": 2.5, "rate": 4}),
    ],
)
def test_shapes_are_the_catalogues_curves(name, numbers, parameters):
    shape = with_changes(shape_of(find_family(name)), np.array([[0.7, 0.3]]))
    left = shape.left(EDGES[None], np.log([[*numbers, 3, 0.5]]))[0]
    curve = make_curve(name, {"a": 1, **parameters}, [0.3, 0.7], [3, 1.5])
    assert shares(left) == pytest.approx(shares(curve.detected(EDGES)))


def test_reduced_two_phase_shape_is_the_catalogues_curve():
    curve = make_curve("two-phase", {"a": 900, "alpha": 0.3, "b1": 0.5, "c1": 1, "b2": 7, "c2": 2, "t1": 0.4})
    logs = np.log([[0.5 + 1, 0.3, 7 - 2, curve.limit / curve.detected(0.4) - 1]])
    left = two_phase(np.array([[0.4]])).left(EDGES[None], logs)[0]
    assert shares(left) == pytest.approx(shares(curve.detected(EDGES)))


@pytest.mark.parametrize("shape", SMOOTH, ids=lambda shape: shape.name)
def test_batched_fits_reach_the_optimum_of_a_general_optimiser(shape):
    counts = np.random.default_rng(1).poisson(expected_counts(growth_curve("delayed-s", 5, 20), 20)) * 1.0
    weights = np.array([np.ones(20), np.linspace(0.1, 1, 20)])
    fits = fit_shapes(shape, EDGES[None], counts, weights, 2.0)

    def misfit(point, weight):
        means = -np.exp(point[0]) * np.diff(shape.left(EDGES[None], point[None, 1:])[0])
        deviance = 2 * weight @ (counts * np.log(np.maximum(counts, 1) / means) - counts + means)
        return deviance / 2 + np.sum(((point[1:] - shape.prior_mean) / shape.prior_sd) ** 2)

    start = np.array([6, *shape.prior_mean])
    best = [
        minimize(misfit, start, (row,), "Nelder-Mead", bounds=Bounds(start - 4, start + 4)) for row in weights
    ]
    assert all(other.success for other in best)
    assert fits.converged.all()
    assert fits.objective == pytest.approx([other.fun for other in best], abs=0.05)


def test_a_tripled_rate_is_located_within_one_period():
    random, means = np.random.default_rng(0), expected_counts(growth_curve(rate=0.9, changes={15: 3}))
    found = [find_change_points(counted(random.poisson(means))).change_points for _ in range(25)]
    located = [point for points in found for point in points if abs(point.time - 15) <= 1]
    assert len(located) >= 23
    assert np.median([point.factor for point in located]) == pytest.approx(3, rel=0.15)
    assert all(point.lower <= point.time <= point.upper and point.p_value <= 0.05 for point in located)


def test_smooth_overdispersed_growth_seldom_raises_an_alarm():
    random = np.random.default_rng(0)
    curves = [growth_curve(), growth_curve("delayed-s", 5), growth_curve("inflection-s", 7, beta=20)]
    histories = [counted(random.poisson(random.gamma(expected_counts(c) / 2, 2))) for c in curves * 25]
    assert sum(bool(find_change_points(history).change_points) for history in histories) <= 6


def test_both_ends_of_a_campaign_are_found():
    means = expected_counts(growth_curve(rate=0.9, changes={9: 3, 18: 1}), faults=2000)
    start, end = find_change_points(counted(np.random.default_rng(0).poisson(means))).change_points
    assert (start.time, end.time) == (9, 18)
    assert (start.factor, end.factor) == pytest.approx((3, 1 / 3), rel=0.2)


@pytest.mark.parametrize(("periods", "at"), [(30, 12.5), (1000, 413)])
def test_a_change_between_the_edges_searched_counts_once(periods, at):
    means = expected_counts(growth_curve(rate=1, periods=periods, changes={at: 3}), periods, 40_000)
    (point,) = find_change_points(counted(np.random.default_rng(0).poisson(means))).change_points
    assert abs(point.time - at) <= 1


def test_more_effort_is_a_change_on_the_time_clock_alone():
    effort = np.cumsum([1] * 15 + [3] * 15)
    counts = np.random.default_rng(2).poisson(np.diff(growth_curve(rate=1).detected([0, *effort])) * 600)
    history = counted(counts, effort=effort)
    assert not find_change_points(history).change_points
    assert [point.time for point in find_change_points(history, clock="time").change_points] == [15]


def test_failure_times_are_searched_on_their_own_axis():
    clock = np.sort(np.random.default_rng(0).exponential(1000, 900))
    times = np.where(clock < 300, clock, 300 + (clock - 300) / 4)
    (point,) = find_change_points(History.from_failure_times(times[times < 600], 600)).change_points
    assert point.time == pytest.approx(300, abs=12)


def test_a_pinned_change_agrees_with_the_full_fit():
    history = counted(np.random.default_rng(3).poisson(expected_counts(growth_curve(changes={12: 2}))))
    (point,) = find_change_points(history, model="goel-okumoto", pinned=[12]).change_points
    assert (point.pinned, point.lower, point.upper) == (True, 12, 12)
    (factor,) = fit(history, "goel-okumoto", change_points=[12]).rate_factors
    assert point.factor == pytest.approx(factor, rel=0.02)


def test_a_search_costs_significance_that_pinning_does_not():
    history = read_history("pl1-database")
    candidate = find_change_points(history).candidate
    (pinned,) = find_change_points(history, pinned=[candidate.time]).change_points
    assert pinned.p_value < candidate.p_value / 2


def test_t1_of_the_two_phase_model():
    truth = make_curve(
        "two-phase", {"a": 3000, "alpha": 0, "b1": 0.02, "c1": 0.2, "b2": 0.5, "c2": 0.1, "t1": 12}
    )
    history = counted(np.random.default_rng(0).poisson(np.diff(truth.detected(np.arange(31)))))
    (point,) = find_change_points(history, model="two-phase").change_points
    assert point.time == 12
    assert point.factor == pytest.approx(truth.intensity(12.001) / truth.intensity(11.999), rel=0.5)


def test_the_pl1_data_hardly_locate_t1_and_peak_where_the_paper_says():
    search = find_change_points(read_history("pl1-database"), clock="time", model="two-phase")
    assert not search.change_points
    assert search.candidate.lower <= 3
    assert search.candidate.upper >= 13
    assert search.rate_curve.peaks == (2, 6, 9)


def test_a_flat_top_is_one_peak():
    assert rate_curve(counted([1, 9, 9, 9, 1, 2, 1]), 1).peaks == (1,)


@pytest.mark.parametrize(
    "arguments",
    [
        {"pinned": [0]},
        {"pinned": [21]},
        {"pinned": [float("nan")]},
        {"pinned": [5, 9], "model": "two-phase"},
        {"model": "goel"},
        {"clock": "cpu"},
        {"window": 0},
    ],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        find_change_points(read_history("system-t1"), **arguments)


def test_command_reports_a_change_and_writes_plots(cli, tmp_path):
    run = cli("changepoint", "weberp", "--json", "--out", tmp_path)
    (point,) = run.json["change_points"]
    assert point["lower"] <= point["time"] == 54 <= point["upper"]
    assert point["p_value"] < 0.05
    assert {path.name for path in tmp_path.glob("*.png")} == {"changepoint.png", "rate-curve.png"}
    assert "After month 54 the detection rate rose" in cli("changepoint", "weberp").out


def test_command_without_a_change(cli):
    assert cli("changepoint", "openproj", "--json").json["change_points"] == []
    assert "No significant change" in cli("changepoint", "openproj").out
    assert "pinned; not significant" in cli("changepoint", "openproj", "--change-point", 20).out
    short = cli("changepoint", "openproj", "--until", 5)
    assert (short.status, "too short" in short.out, "No search" in short.err) == (0, True, True)
    assert cli("changepoint", "openproj", "--clock", "effort").status == 2
