"""The life table and the sampled bugs, against closed forms and histories of known rates."""

from dataclasses import replace

import numpy as np
import pytest
from bug_lists import RATES, SHARES, bug, day, steady_rows
from hypothesis import given, strategies as st
from simulated_exports import as_it_stood

from effortplan.history import History, Severity, read_history
from effortplan.models.lifetimes import after_release
from effortplan.models.lifetimes.life_table import AGES, mean_survival, mixture_rates, typical_hazard
from effortplan.models.lifetimes.population import Population
from effortplan.models.lifetimes.records import records_of
from effortplan.models.lifetimes.simulation import sample_bugs

TODAY = day(7 * 30 - 1)


def population_of(rows, debugging=None, **changes):
    history = replace(read_history(as_it_stood(rows, TODAY), for_version="2.0", as_of=TODAY), **changes)
    time = np.array(history.time)
    return Population(
        history,
        [own.name for own in history.severities],
        time,
        time if debugging is None else debugging(time),
    )


@pytest.fixture(scope="module")
def large():
    return steady_rows(0, weekly=200)


def test_a_large_record_gives_each_classs_rate_and_share(large):
    population = population_of(large)
    assert population.table.converged
    assert np.exp(population.table.mean[:, :3]) == pytest.approx(
        np.outer(list(RATES.values()), [1] * 3), rel=0.2
    )
    assert population.mix / population.mix.sum() == pytest.approx(SHARES, abs=0.02)
    assert population.recent_pace == pytest.approx(200, rel=0.06)


def test_the_mixture_for_the_control_problem_keeps_a_bugs_mean_time_open(large):
    rate, lingers, slow, _ = population_of(large).mixtures().T
    lives = (1 - lingers) / rate + lingers / slow
    # The doubt about each rate lengthens the mean.
    assert lives * list(RATES.values()) == pytest.approx([1.25] * 3, abs=0.3)


def test_counts_alone_give_much_the_same_rates(large):
    population = population_of(large, ledger=None)
    first_month = [mean_survival(np.exp(row)[None], np.zeros(1), 4.0)[0] for row in population.table.mean]
    assert first_month[0] < first_month[1] < first_month[2]
    assert np.bincount(population.bugs.severity, population.bugs.count * population.bugs.open_at(0)) == (
        pytest.approx([own.detected[-1] - own.corrected[-1] for own in population.history.severities])
    )


def test_a_class_of_three_borrows_from_the_rest_and_from_earlier_releases():
    def blockers_rate(majors, earlier=()):
        rows = [
            row for row in steady_rows(1, rates=dict.fromkeys(RATES, majors)) if row["priority"] == "Major"
        ]
        rows += [bug(f"B-{n}", "Blocker", 60 * n, 60 * n + 9) for n in range(3)]
        return np.exp(population_of([*rows, *earlier]).table.mean[0, 0])

    swift = steady_rows(2, weekly=30, rates=RATES | {"Blocker": 4.0}, version="1.0", start=-250)
    assert blockers_rate(0.6) > 1.3 * blockers_rate(0.1)
    assert blockers_rate(0.15, swift) > 2 * blockers_rate(0.15)


def test_a_team_that_doubled_is_not_credited_twice():
    """Bugs close twice as fast in the second half, on twice the effort."""
    rows = []
    for row, opened in enumerate((random := np.random.default_rng(0)).uniform(0, 210, 3000)):
        done = opened + max(opened - 105, 0) + 7 * random.exponential(2)
        rows.append(bug(f"A-{row}", "Major", opened, done - max(done - 105, 0) / 2))
    population = population_of(rows, lambda time: time + np.maximum(time - 15, 0))
    assert np.exp(population.table.mean[0, :2]) / population.usual_debugging == pytest.approx(
        [0.5] * 2, rel=0.15
    )


def test_mixture_rates_give_the_mixtures_survival():
    ages = AGES[1:-1]
    survival = mean_survival(mixture_rates(0.7, 0.3, 0.02)[None], 0 * ages, ages)
    assert survival == pytest.approx(0.7 * np.exp(-0.7 * ages) + 0.3 * np.exp(-0.02 * ages))


def test_sampled_bugs_close_as_their_own_ages_say():
    rows = [bug("OLD-1", "Blocker", 0), bug("NEW-1", "Critical", 208)]
    population, rates = population_of([*rows, bug("M-1", "Major", 3, 5)]), typical_hazard(AGES[:-1])
    samples = sample_bugs(population, None, 1e-9, dict.fromkeys(range(3), rates))
    time = np.array([0.0, 10.0])
    opened, closed = samples.follow(time, 0 * time, time)
    for place, age in enumerate((209.5 / 7, 1.5 / 7)):
        left = samples.between(samples.severity == place, opened, closed, np.array([0.0, 6.0])).mean(axis=0)
        weeks = age + np.linspace(0, 6, 6001)
        assert left == pytest.approx([1, np.exp(-6 * typical_hazard(weeks).mean())], abs=0.025)


def test_a_huge_backlog_is_sampled_in_bundles():
    history = History([1, 2, 3, 4], [1e6, 2e6, 3e6, 4e6], [5e5, 1e6, 1.5e6, 2e6])
    time = np.array(history.time)
    samples = sample_bugs(Population(history, (), time, time), None, 8.0, {})
    assert len(samples.draw) < 3e6
    assert samples.count @ (samples.reported < 0) / samples.draws == pytest.approx(2e6)


@given(st.lists(st.tuples(*[st.integers(0, 9)] * 4), min_size=3, max_size=12))
def test_the_records_of_a_table_keep_its_counts(periods):
    found, wanted = np.cumsum(periods, axis=0).T.reshape(2, 2, -1)
    fixed = np.minimum(found, wanted)
    classes = tuple(Severity(name, *map(tuple, own)) for name, *own in zip("AB", found, fixed, strict=True))
    history = History(range(1, len(periods) + 1), found.sum(axis=0), fixed.sum(axis=0), severities=classes)
    bugs = records_of(history, "AB", typical_hazard)
    for period in range(len(periods)):
        waiting = np.bincount(bugs.severity, bugs.count * bugs.open_at(period + 1 - len(periods)), 2)
        assert waiting == pytest.approx((found - fixed)[:, period], abs=1e-6)


def test_more_reports_are_expected_where_users_of_earlier_versions_report_more():
    def median(earlier):
        history = population_of([*steady_rows(0), *earlier]).history
        return np.median(after_release.sample_reports(history, 501, np.random.default_rng(0)))

    quiet, busy = (steady_rows(1, weeks, version="1.0", start=-210) for weeks in (30, 60))
    assert median(busy) > 2 * median(quiet)
    pace, _ = after_release.predictors(population_of(steady_rows(0, weekly=100)).history)
    assert np.expm1(pace) == pytest.approx(2600, rel=0.1)
