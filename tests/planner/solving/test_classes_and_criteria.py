"""Severities and exit criteria in the control problem."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import poisson

from effortplan.history import InputError, NoAnswerError
from effortplan.planner import load_scenario, solve, sweep
from effortplan.planner.scenario.loading import as_tables
from effortplan.planner.solving.classes import poisson_bound
from effortplan.planner.views.text.layout import scenario_toml

GATE = tomllib.loads((Path(__file__).parents[2] / "cases" / "severity-gate.toml").read_text())
PLAIN = {
    "model": {"name": "goel-okumoto", "a": 200, "b": 0.02},
    "correction": {"rate": 0.1},
    "start": {"effort": 100, "corrected": 150},
    "team": {"testers": 1, "developers": 2, "flexible": 2},
}
TWO = {"Top": {"share": 0.2, "open": 6, "rate": 0.3}, "Rest": {"open": 20}}


def test_the_gate_has_the_independent_answer():
    result = solve(GATE)
    assert result.certificate.passed
    assert result.cost == pytest.approx(518107.7, rel=1e-6)
    assert result.release_time == pytest.approx(24.616, abs=0.01)
    assert result.at_release.open_by_severity["Blocker"] == pytest.approx(0.2)
    limit = "severity.Blocker.max_open_at_release"
    near = [row.cost for row in sweep(GATE, {limit: [0.199, 0.201]}).rows]
    assert result.prices[limit] == pytest.approx((near[0] - near[1]) / 0.002, rel=0.01)


def test_like_classes_are_the_plain_problem_and_a_weight_is_a_price():
    costs = {"field": 900, "delay": 300, "testing": 20}
    alike = {name: {"share": share, "weight": 3} for name, share in (("A", 0.3), ("B", 0.7))}
    split = solve(PLAIN | {"severity": alike, "costs": costs})
    assert split.cost == pytest.approx(solve(PLAIN | {"costs": costs | {"field": 2700}}).cost, rel=1e-8)


@pytest.mark.parametrize(("limit", "confidence"), [(0, 0.8), (3, 0.8), (40, 0.95)])
def test_the_bound_leaves_a_poisson_count_within_the_limit(limit, confidence):
    assert poisson.cdf(limit, poisson_bound(limit, confidence)) == pytest.approx(confidence)


def test_without_costs_the_date_is_the_earliest_and_testing_goes_on():
    """The usual split is 2 to 3. With more testing no better, the open count has a closed form."""
    result = solve(PLAIN | {"severity": TWO, "exit": {"open": {"Top": 1}}})
    fading, fixing, arriving = 0.02 * 2, 0.3 * 3, 0.2 * 200 * math.exp(-2) * 0.02 * 2

    def waiting(time):
        return 6 * math.exp(-fixing * time) + arriving * (
            math.exp(-fading * time) - math.exp(-fixing * time)
        ) / (fixing - fading)

    assert result.certificate.passed
    assert result.release_time == pytest.approx(
        brentq(lambda t: waiting(t) - poisson_bound(1, 0.8), 0, 50), rel=1e-6
    )
    assert min(result.trajectory.testing) == pytest.approx(2)


def test_testing_may_fall_only_where_the_user_allows_it():
    scenario = PLAIN | {"severity": TWO, "exit": {"open": {"Top": 0}}}
    allowed = solve(scenario | {"team": PLAIN["team"] | {"testing_share": [0, 1]}})
    assert min(allowed.trajectory.testing) == pytest.approx(1)
    assert allowed.release_time < 0.8 * solve(scenario).release_time


def test_a_limit_on_new_bugs_cannot_be_met_by_idling():
    result = solve(
        PLAIN | {"severity": TWO, "exit": {"new": {"Top": 0}, "quiet": 3}, "team": {"capacity": 4}}
    )
    # Three periods of the usual testing, 2, must find at most the bound. All 4 test to get there.
    effort = math.log(0.2 * 200 * 0.02 * 3 * 2 / -math.log(0.8)) / 0.02
    assert result.release_time == pytest.approx((effort - 100) / 4, rel=1e-6)


def test_a_sweep_can_vary_a_criterion():
    rows = sweep(PLAIN | {"severity": TWO, "exit": {"open": {"Top": 1}}}, {"exit.open.Top": [1, 2, 3]}).rows
    assert (np.diff([row.release_time for row in rows]) < 0).all()


def test_a_criterion_out_of_reach_is_named():
    with pytest.raises(NoAnswerError, match="Top=0 cannot be met with 80% confidence") as caught:
        solve(PLAIN | {"severity": TWO, "exit": {"open": {"Top": 0}}, "release": {"latest": 1}})
    assert caught.value.details["constraint"] == "exit.open.Top"


def test_changes_of_people_are_a_list_by_period():
    changes = [{"on": 2, "developers": "+2"}, {"on": 3.5, "developers": 1, "testers": 2}]
    listed = {"testers": [1, 1, 1, 1.5, 2], "developers": [2, 2, 4, 2.5, 1], "flexible": 2}
    costs = {"costs": {"field": 900, "delay": 300, "testing": 20}}
    changed = solve(PLAIN | costs | {"team": PLAIN["team"] | {"changes": changes}})
    assert changed.cost == pytest.approx(solve(PLAIN | costs | {"team": listed}).cost, rel=1e-9)
    assert np.diff(changed.trajectory.time).min() >= 0


def test_the_new_tables_survive_being_written():
    tables = GATE | {"exit": {"open": {"Blocker+Major": 9}}, "read": {"where": {"team name": ["a"]}}}
    tables["team"] = GATE["team"] | {"changes": [{"on": 2, "developers": "+1"}]}
    scenario = load_scenario(tables)
    assert as_tables(load_scenario(tomllib.loads(scenario_toml(as_tables(scenario))))) == as_tables(scenario)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"severity": {"A": {"share": 0.5}, "B": {"share": 0.3}}}, "add up to 0.8"),
        ({"severity": {"A": {}, "B": {}}}, "severity.A.share is missing"),
        ({"severity": {"A": {"wieght": 2}}}, "Did you mean 'weight'"),
        ({"severity": {"A": {"open": 2, "lingering": 3}}}, "severity.A.lingering"),
        ({"severity": {"A": {"open": 900}}}, "900 open faults"),
        ({"severity": {"A": {"rate": -1}}}, "severity.A.rate must be above 0"),
        ({"severity": TWO, "exit": {"open": {"Tpo": 0}}}, "Did you mean 'Top'"),
        ({"exit": {"open": {"Top": 0}}}, "No severities are known"),
        ({"exit": {"open": {"all": 1.5}}}, "whole number"),
        ({"exit": {"open": 3}}, "must be a table"),
        ({"exit": {"confidence": 80}}, "below 1"),
        ({"team": {"capacity": 3, "changes": [{"on": 1, "testers": 2}]}}, "needs the team before it"),
        ({"team": {"testers": 1, "changes": [{"on": 1, "testers": -1}]}}, "difference in quotes"),
        ({"team": {"testers": 1, "changes": [{"on": 1, "testers": "-2"}]}}, "more testers than"),
        ({"team": {"testers": 1, "changes": [{"testers": 2}]}}, "needs tables with `on`"),
        ({"team": {"testers": 1, "changes": [{"on": "2027-01-04", "testers": 2}]}}, "needs a history"),
        ({"read": {"for_version": 2.10}}, "Put it in quotes"),
        ({"read": {"version": "2"}}, "Did you mean 'for_version'"),
        ({"read": {"where": 3}}, "read.where"),
    ],
)
def test_bad_tables_are_named(tables, words):
    with pytest.raises(InputError, match=words):
        solve(PLAIN | tables)
