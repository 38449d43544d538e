import numpy as np
import pytest
from simulated import counted, expected_counts, growth_curve

from effortplan.history import read_history
from effortplan.models import trend_test


def test_laplace_factor_is_the_textbook_one():
    counts = np.array([12, 9, 11, 7, 8, 4, 5, 2])
    k, total = len(counts), counts.sum()
    textbook = (np.arange(k) @ counts - (k - 1) / 2 * total) / np.sqrt((k * k - 1) / 12 * total)
    assert trend_test(counted(counts)).laplace == pytest.approx(textbook)


@pytest.mark.parametrize(
    ("name", "whole", "cut"),
    [
        ("weberp", False, False),
        ("system-t1", True, False),
        ("pl1-database", True, False),
        ("middle-size", True, True),
        ("openproj", True, True),
        ("tandem-release-1", True, True),
        ("monitor-control", True, True),
    ],
)
def test_verdicts_on_the_bundled_histories(name, whole, cut):
    history = read_history(name)
    assert trend_test(history).growth is whole
    assert trend_test(history.until(0.6 * history.time[-1])).growth is cut


def test_a_steady_overdispersed_rate_seldom_passes_for_growth():
    random = np.random.default_rng(0)
    histories = [counted(random.poisson(random.gamma(3, 4, 30))) for _ in range(150)]
    assert sum(trend_test(history, change_points=()).growth for history in histories) <= 12


def test_a_fall_since_the_peak_is_growth_though_the_whole_history_rises():
    trend = trend_test(counted(expected_counts(growth_curve("inflection-s", 10, beta=600))))
    assert (trend.growth, trend.laplace > 0, trend.since >= 15) == (True, True, True)
    assert trend.later_rate < trend.earlier_rate


def test_a_relapse_undoes_earlier_growth():
    trend = trend_test(counted([*expected_counts(growth_curve(rate=4), faults=900), 10, 20, 30, 40, 45]))
    assert (trend.growth, trend.laplace < -2) == (False, True)
    assert "faster" in trend.evidence


def test_one_bulk_entry_is_no_growth():
    trend = trend_test(counted([3] * 5 + [200] + [3] * 15))
    assert not trend.growth
    assert "spike in period 6" in trend.evidence


def test_less_effort_is_no_growth():
    effort = np.linspace(10, 1, 20)
    history = counted(4 * effort, effort=np.cumsum(effort))
    assert not trend_test(history).growth
    assert trend_test(history, clock="time").growth


@pytest.mark.parametrize("counts", [[30, 1], [2] + [0] * 40, [0] * 9])
def test_too_little_data_shows_no_trend(counts):
    assert not trend_test(counted(counts)).growth
