import json

import casadi
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.integrate import quad
from simulated import counted, expected_counts, growth_curve

from effortplan.basics.serialise import to_json
from effortplan.history import History, InputError, NoAnswerError, read_history
from effortplan.models import fit, outlook
from effortplan.models.forecast.pooling import pool
from effortplan.models.forecast.predictive import Continuation, count_quantiles
from effortplan.models.forecast.smooth_curve import READINGS, smooth_curve
from effortplan.planner.views.plots.canvas import draw
from effortplan.planner.views.plots.forecast import plot_forecast
from effortplan.planner.views.text.forecast import forecast_text


@pytest.fixture(scope="module")
def changed():
    means = expected_counts(growth_curve(rate=0.9, changes={12: 3}), faults=20_000)
    return counted(np.random.default_rng(0).poisson(means))


@pytest.mark.parametrize(
    "truth", [growth_curve(), growth_curve("delayed-s", 5), growth_curve("inflection-s", 6, beta=15)]
)
def test_plenty_of_data_overrules_the_priors(truth):
    view = outlook(counted(np.random.default_rng(0).poisson(expected_counts(truth, faults=1e6))))
    assert view.members[0].model == truth.name
    assert view.curve.limit == pytest.approx(1e6 * (1 / truth.detected(30) - 1), rel=0.03)


def test_intervals_cover_overdispersed_futures():
    random, covered = np.random.default_rng(0), []
    for truth in [growth_curve(), growth_curve("delayed-s", 5)] * 20:
        counts = random.poisson(random.gamma(expected_counts(truth, 45) / 2, 2))
        forecast = outlook(counted(counts[:30]), change_points=()).at(45)
        covered.append(forecast.lower <= counts.sum() <= forecast.upper)
        assert forecast.upper - forecast.lower < 0.6 * counts.sum()
    assert np.mean(covered) >= 0.8


def test_the_curve_is_consistent_with_itself_and_the_forecast(changed):
    view = outlook(changed)
    curve = view.curve
    assert curve.detected(0) == 0
    assert quad(curve.intensity, 0, 9)[0] == pytest.approx(curve.detected(9))
    assert curve.detected(1e5) == pytest.approx(curve.limit)
    assert view.at(39).detected == pytest.approx(changed.detected[-1] + curve.detected(9))
    x, values = casadi.SX.sym("x"), casadi.SX.sym("values", len(curve.values))
    for series in ("detected", "corrected", "content"):
        symbolic = casadi.Function("f", [x, values], [curve.expression(series, x, values)])
        assert float(symbolic(9, curve.values)) == pytest.approx(getattr(curve, series)(9))


def test_a_change_feeds_the_forecast(changed):
    def weight(view):
        curves = [member for member in view.members if member.model != "typical-release"]
        return np.average([curve.uses_change_points for curve in curves], weights=[c.weight for c in curves])

    found, pinned, ignored = (outlook(changed, change_points=times) for times in (None, [12], ()))
    assert [point.time for point in found.change_points] == [12]
    assert [weight(found), weight(pinned), weight(ignored)] == pytest.approx([0.5, 1, 0], abs=0.05)
    left = 20_000 * (1 / growth_curve(rate=0.9, changes={12: 3}).detected(30) - 1)
    assert pinned.curve.limit == pytest.approx(left, rel=0.08)
    assert pinned.past.rmse < ignored.past.rmse / 5


def test_draws_are_seeded_and_carry_the_doubt_of_the_interval():
    view = outlook(read_history("tandem-release-1"))
    draws, forecast = view.draws(4000, seed=5), view.at(30)
    means = draws.detected([0, 10 * view.pace, 1e12])
    assert np.array_equal(view.draws(4000, seed=5).limit, draws.limit)
    assert not np.array_equal(view.draws(4000, seed=6).limit, draws.limit)
    assert not means[:, 0].any()
    assert means[:, 2] == pytest.approx(draws.limit)
    slopes = np.diff(draws.detected([499.9, 500.1]))[:, 0] / 0.2
    assert draws.intensity([500])[:, 0] == pytest.approx(slopes, rel=1e-3)
    random, excess = np.random.default_rng(0), draws.dispersion - 1 + 1e-9
    counts = view.detected + random.poisson(random.gamma(means[:, 1] / excess, excess))
    assert np.quantile(counts, [0.05, 0.95]) == pytest.approx([forecast.lower, forecast.upper], abs=3)


@pytest.mark.parametrize("name", ["middle-size", "tandem-release-1", "weberp"])
def test_the_mean_curve_is_the_mean_of_the_draws_and_no_few_draws_rule_it(name):
    view = outlook(read_history(name), change_points=())
    curve, draws, further = view.mean_curve, view.draws(5000, seed=3), view.now * np.geomspace(1e-4, 1e5, 30)
    assert curve.detected(further) == pytest.approx(draws.detected(further).mean(axis=0), rel=0.01)
    assert curve.limit == pytest.approx(draws.limit.mean(), rel=0.01)
    assert np.sort(draws.limit)[-50:].sum() < 0.25 * draws.limit.sum()
    assert quad(curve.intensity, 0, view.now)[0] == pytest.approx(curve.detected(view.now))
    assert curve.shape == view.curve.shape


@pytest.mark.parametrize(
    "truth", [growth_curve(rate=0.2), growth_curve("delayed-s", 1), growth_curve("inflection-s", 3, beta=100)]
)
def test_the_smooth_curve_follows_falling_and_rising_rates(truth):
    truth = Continuation((truth,), (1.0,), 10.0)
    curve, between = smooth_curve("", truth.detected(30 * READINGS), 30), np.geomspace(3, 3000, 100)
    assert curve.detected(between) == pytest.approx(truth.detected(between), rel=0.02)


def test_the_faults_open_on_a_date_match_a_simulated_team():
    random, covered = np.random.default_rng(0), []
    for _ in range(8):
        found, fixed, backlog = random.poisson(expected_counts(growth_curve(), 40)), [], 0
        for count in found:
            fixed.append(random.binomial(backlog + count, 0.2))
            backlog += count - fixed[-1]
        history = counted(found, corrected=np.cumsum(fixed)).until(30)
        today, ahead = outlook(history, change_points=()).along([30, 40])
        assert today.open_lower == today.open == today.open_upper == found[:30].sum() - sum(fixed[:30])
        assert ahead.corrected + ahead.open == pytest.approx(ahead.detected)
        assert (
            today.corrected <= ahead.corrected_lower < ahead.corrected < ahead.corrected_upper <= ahead.upper
        )
        covered.append(ahead.open_lower <= backlog <= ahead.open_upper < 4 * backlog + 20)
    assert sum(covered) >= 7


def test_without_fixes_on_record_none_are_forecast():
    for corrected in (None, [0] * 6):
        view = outlook(counted([9, 7, 5, 4, 2, 1], corrected=corrected))
        assert view.fixing is view.at(9).corrected is view.at(9).open_upper is None


def test_the_growth_verdicts_of_the_bundled_histories():
    histories = [
        *map(read_history, ("weberp", "system-t1", "pl1-database")),
        read_history("middle-size").until(14),
    ]
    assert [outlook(history).growth for history in histories] == [False, True, True, True]


def test_count_quantiles_match_the_distributions():
    from scipy.stats import nbinom, poisson

    assert count_quantiles(np.array([40.0]), 1, (0.05, 0.95)) == list(poisson.ppf([0.05, 0.95], 40))
    assert count_quantiles(np.array([40.0]), 5, (0.05, 0.95)) == list(nbinom.ppf([0.05, 0.95], 10, 0.2))


def test_no_growth_gets_a_warned_forecast_that_admits_a_steady_rate():
    view = outlook(counted([10] * 30))
    assert (view.growth, view.faults_left) == (False, None)
    assert "no reliability growth" in view.warnings[0]
    assert view.at(33).detected == pytest.approx(330, abs=6)
    assert view.at(60).lower < 600 < view.at(60).upper


@pytest.mark.parametrize("model", ["delayed-s", "gamma", "peng-1", "two-phase"])
def test_a_pinned_model_is_the_one_that_fit_reports(model):
    history = read_history("middle-size")
    curve = fit(history, model).curve
    forecast = outlook(history, model=model, change_points=()).at(25)
    assert forecast.detected == pytest.approx(144 + curve.detected(25) - curve.detected(17))
    assert forecast.lower <= forecast.detected < forecast.upper


def test_an_unsuitable_pinned_model_is_warned_of():
    history = counted(expected_counts(growth_curve("inflection-s", 9, beta=60), faults=3000))
    assert any("not pinning" in warning for warning in outlook(history, model="goel-okumoto").warnings)


def test_units_do_not_matter():
    history = read_history("middle-size")
    in_seconds = History(np.array(history.time) * 604_800, history.detected)
    assert outlook(in_seconds).at(25 * 604_800).detected == pytest.approx(outlook(history).at(25).detected)


def test_the_clock_is_testing_effort_and_idle_periods_join_their_neighbours():
    testing = np.cumsum([0, 2, 2, 0, 2, 2, 2, 2, 1, 1, 2, 0])
    history = counted(
        [1, 20, 14, 1, 9, 7, 5, 3, 1, 1, 1, 1], testing_effort=testing, debugging_effort=testing
    )
    view = outlook(history, elasticity=1)
    assert (view.clock, view.now, view.time, view.detected, view.growth) == ("effort", 16, 12, 64, True)
    assert view.at(15).detected == pytest.approx(64 + view.curve.detected(3 * view.pace))


def test_failure_times():
    times = np.sort(np.random.default_rng(0).exponential(100, 500))
    view = outlook(History.from_failure_times(times[times < 200], 200))
    assert view.growth
    assert view.at(400).lower <= np.sum(times < 400) <= view.at(400).upper


@given(
    st.lists(
        st.tuples(st.sampled_from([0.01, 1, 1, 7]), st.sampled_from([0, 0, 1, 3, 20, 5000])),
        min_size=1,
        max_size=14,
    ).filter(lambda periods: any(count for _, count in periods))
)
def test_any_history_gets_an_ordered_forecast(periods):
    view = outlook(History(*np.cumsum(periods, axis=0).T))
    now, soon, later = (view.at(view.time * factor) for factor in (1, 1.2, 3))
    assert now.lower == now.detected == now.upper == view.detected
    assert view.detected <= soon.lower <= soon.detected <= soon.upper <= later.upper
    assert soon.detected <= later.detected <= view.detected + view.curve.limit + 1e-6
    assert json.loads(to_json(view))["growth"] is view.growth


def test_refusals():
    with pytest.raises(NoAnswerError, match="no faults"):
        outlook(counted([0] * 10))
    view = outlook(read_history("middle-size"))
    for time in (16, float("nan"), float("inf")):
        with pytest.raises(InputError, match="--until"):
            view.at(time)


def test_text_and_plot_show_the_forecast():
    history = read_history("system-t1")
    view = outlook(history)
    forecast = view.at(26)
    text = " ".join(forecast_text(history, view, [forecast]).split())
    assert (
        f"{forecast.detected:.0f} in all (90% interval {forecast.lower:.0f} to {forecast.upper:.0f})" in text
    )
    assert "CPU hours per week" in text
    assert f"will be open then (90% interval {forecast.open_lower:.0f} to {forecast.open_upper:.0f})" in text
    lines = {line.get_label(): line for line in draw(plot_forecast(history, view, 26)).axes[0].lines}
    assert tuple(lines["forecast"].get_xydata()[-1]) == pytest.approx((26, forecast.detected))


def test_a_lull_in_a_sparse_test_log_is_mostly_chance_but_a_long_silence_is_not():
    counts = np.random.default_rng(1).poisson(0.5, 200) * np.random.default_rng(2).integers(1, 4, 200)
    lull, ended = (counted(counts * (np.arange(200) < last)) for last in (188, 100))

    def allowed_for(history):
        view = outlook(history, change_points=())
        return view.curve.detected(READINGS[20] * view.now) / pool(view._evidence).further[20]

    assert allowed_for(lull) > 1.3
    assert allowed_for(ended) == pytest.approx(1, abs=0.01)
