from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from simulated import counted

from effortplan.models import outlook
from effortplan.planner.views.plots.canvas import draw
from effortplan.planner.views.plots.forecast import plot_forecast

WEEKS = np.arange(100)
LATE_PEAK = 3 + 30 * np.exp(-(((WEEKS - 40) / 9) ** 2)) - 3 * (WEEKS > 60)
SHORT_LIVED = 40 * np.exp(-WEEKS / 6)
STEADY = np.full(100, 8.0)


def release(means, seed, **more):
    more = {"name": f"v{seed}", "time_unit": "week"} | more
    return counted(np.random.default_rng(seed).poisson(means), **more)


def elders(means):
    return [release(means, seed) for seed in (1, 2, 3)]


def view_of(history, earlier=()):
    return outlook(history, earlier=earlier, change_points=())


def weight(view):
    return sum(earlier.weight for earlier in view.earlier)


@pytest.mark.parametrize("size", [1, 10])
def test_a_peak_that_earlier_releases_had_is_foreseen(size):
    whole = release(LATE_PEAK, 0)
    alone, taught = (view_of(whole.until(20), earlier).at(100) for earlier in ((), elders(size * LATE_PEAK)))
    true = whole.detected[-1]
    assert taught.lower <= true <= taught.upper
    assert abs(taught.detected - true) < abs(alone.detected - true) * 0.8


def test_like_releases_narrow_the_interval():
    whole = release(LATE_PEAK, 0)
    alone, taught = (view_of(whole.until(44), earlier).at(100) for earlier in ((), elders(LATE_PEAK)))
    assert taught.lower <= whole.detected[-1] <= taught.upper
    assert taught.upper - taught.lower < (alone.upper - alone.lower) / 2


@pytest.mark.parametrize(
    ("own", "theirs"), [(STEADY, SHORT_LIVED), (SHORT_LIVED, STEADY), (SHORT_LIVED, LATE_PEAK)]
)
def test_a_release_unlike_its_elders_outvotes_them(own, theirs):
    history = release(own, 0).until(30)
    alone, taught = view_of(history), view_of(history, elders(theirs))
    assert weight(taught) < 0.05
    assert taught.curve.limit == pytest.approx(alone.curve.limit, rel=0.2)
    assert any("unlike this one" in warning for warning in taught.warnings)


def test_the_like_release_is_picked_from_among_others():
    view = view_of(release(LATE_PEAK, 0).until(45), [release(LATE_PEAK, 1), release(SHORT_LIVED, 2)])
    assert view.earlier[0].weight > 0.5 > 0.01 > view.earlier[1].weight
    assert "chiefly v1 (" in view.description
    assert sum(member.weight for member in view.members) == pytest.approx(1)


def test_an_unfinished_release_is_not_taken_to_have_ended():
    history = release(STEADY, 0).until(30)
    views = [view_of(history, [release(STEADY, 1).until(end)]) for end in (30, 33, 60)]
    assert 0 == weight(views[0]) < weight(views[1]) < weight(views[2])
    assert any("No earlier release is on record for longer" in warning for warning in views[0].warnings)
    assert views[0].at(90) == view_of(history).at(90)
    assert views[0].curve.limit < views[1].curve.limit * 1.2 < views[2].curve.limit * 1.2


def test_stray_reports_long_before_a_release_do_not_put_it_out_of_step():
    history, other = release(LATE_PEAK, 0).until(25), release(LATE_PEAK, 1)
    led_in = counted([1, *[0] * 40, *np.diff([0, *other.detected])], time_unit="week")
    assert view_of(history, [led_in]).at(60).detected == pytest.approx(
        view_of(history, [other]).at(60).detected, rel=0.03
    )


def test_units_are_converted_or_their_equality_is_told():
    history, other = release(LATE_PEAK, 0).until(25), release(LATE_PEAK, 1)
    in_days = replace(other, time=7 * np.array(other.time), time_unit="day")
    expected = view_of(history, [other]).at(80).detected
    assert view_of(history, [in_days]).at(80).detected == pytest.approx(expected)
    unnamed = view_of(history, [replace(other, time_unit="period")])
    assert unnamed.at(80).detected == pytest.approx(expected)
    assert any("One period of v1 is taken to be one week" in warning for warning in unnamed.warnings)


def test_a_steady_effort_clock_changes_nothing():
    history = release(LATE_PEAK, 0).until(25)
    with_effort = replace(history, effort=40 * np.array(history.time))
    on_time, on_effort = (view_of(own, elders(LATE_PEAK)) for own in (history, with_effort))
    assert on_effort.clock == "effort"
    assert on_effort.at(60).detected == pytest.approx(on_time.at(60).detected, rel=1e-3)


def test_dates_give_the_order_and_the_history_gives_the_default():
    old, new = (
        release(LATE_PEAK, 1, name=str(year), start_date=date(year, 1, 1), days_per_time_unit=7)
        for year in (2020, 2022)
    )
    view = view_of(replace(release(LATE_PEAK, 0).until(25), earlier=(new, old)))
    assert any("run about as long" in warning for warning in view.warnings)
    assert [earlier.name for earlier in view.earlier] == ["2020", "2022"]
    assert 0 < view.earlier[0].weight < view.earlier[1].weight


def test_a_pinned_model_says_that_it_leaves_them_out():
    view = outlook(release(SHORT_LIVED, 0).until(12), model="goel-okumoto", earlier=elders(SHORT_LIVED))
    assert weight(view) == 0
    assert any("without the earlier releases" in warning for warning in view.warnings)


counts = st.lists(st.sampled_from([0, 0, 1, 4, 30, 5000]), min_size=1, max_size=12)


@settings(max_examples=25)
@given(counts.filter(any), st.lists(counts, min_size=1, max_size=3))
def test_any_earlier_releases_give_an_ordered_forecast(own, others):
    view = view_of(counted(own), [counted(other) for other in others])
    ahead = view.at(3 * view.time)
    assert view.detected <= ahead.lower <= ahead.detected <= ahead.upper < np.inf
    assert 0 <= weight(view) <= 1


def test_the_plot_shows_them_meeting_today_on_an_axis_of_dates():
    history = release(LATE_PEAK, 0, start_date=date(2024, 1, 1), days_per_time_unit=7).until(25)
    axes = draw(plot_forecast(history, view_of(history, elders(3 * LATE_PEAK)), 60)).axes[0]
    lines = [line for line in axes.lines if line.get_label().startswith("earlier")]
    assert [np.interp(25, *line.get_data()) for line in lines] == pytest.approx(
        [history.detected[-1]] * 3, rel=0.02
    )
    assert axes.xaxis.get_major_formatter()(10, 0) == "2024-03-10"
