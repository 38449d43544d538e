from datetime import date

import numpy as np
import pytest
from scenarios import case, cost_of

from effortplan.history import InputError
from effortplan.planner import solve
from effortplan.planner.solving.explanations import LIMIT_KEYS
from effortplan.planner.views.text.solution import _PRICES, solution_text


@pytest.mark.parametrize(
    ("name", "cost", "time"), [("team-lingering", 669546.2, 24.576), ("team-quadratic", 681187.5, 24.69)]
)
def test_cases_match_their_independent_answers(name, cost, time):
    solution = solve(case(name))
    assert solution.certificate.passed
    assert solution.cost == pytest.approx(cost, rel=2e-6)
    assert solution.release_time == pytest.approx(time, abs=0.01)
    assert cost_of(case(name), solution.trajectory) == pytest.approx(solution.cost, rel=1e-6)


def test_roles_by_period_and_the_top_pace_are_kept():
    scenario = case("team-lingering", team={"developers": [3, 3, 1, 6]}, correction={"most": 1.5})
    solution = solve(scenario)
    rows = solution.schedule[:-1]
    assert min(row.testing for row in rows) >= 2 - 1e-9
    assert [row.debugging >= least - 1e-9 for row, least in zip(rows, (3, 3, 1, 6), strict=False)] == [
        True
    ] * 4
    fixes = np.diff([200, *(row.corrected for row in rows)])
    assert (fixes <= 1.5 * np.array([row.debugging for row in rows])).all()
    assert cost_of(scenario, solution.trajectory) == pytest.approx(solution.cost, rel=1e-6)


def test_lingering_faults_fixed_as_quickly_as_prompt_ones_change_nothing():
    alike = case(
        "split-midway", correction={"lingering_share": 0.4, "lingering_rate": 0.04}, start={"lingering": 9}
    )
    assert solve(alike).cost == pytest.approx(solve(case("split-midway")).cost, rel=1e-8)


def test_capacity_is_shared_out_among_the_people():
    halved = {"testers": 1, "developers": 1.5, "flexible": 2.5}
    expected = solve(case("team-lingering")).cost
    assert solve(case("team-lingering", team=halved | {"capacity": 10})).cost == pytest.approx(expected)
    grown = case("team-lingering", team={"capacity": 5}, history={"people": 5})
    assert solve(grown).cost == pytest.approx(expected)


def test_a_team_with_nobody_flexible_only_chooses_its_date():
    solution = solve(case("team-lingering", team={"flexible": None}))
    assert {(round(row.testing, 9), round(row.debugging, 9)) for row in solution.schedule[:-1]} == {(2, 3)}


def test_every_price_can_be_put_in_words():
    assert "one more open fault" in solution_text(solve(case("team-max-open")))
    assert set(LIMIT_KEYS.values()) - {"release.life_effort"} == _PRICES.keys()


def test_a_fixed_date_is_kept():
    assert solve(case("team-lingering", release={"on": 10})).release_time == 10


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"start": {"lingering": 500}}, "start.lingering .* more than the 138"),
        ({"correction": {"lingering_rate": None}}, "correction.lingering_rate is missing"),
        ({"team": {"testers": 0, "developers": 0, "flexible": 0}}, "nobody"),
        ({"team": {"testing_share": [0.8, 1]}}, "cannot be kept"),
        ({"team": {"holidays": [date(2027, 1, 1)]}}, "need a history with dates"),
        ({"release": {"latest": date(2027, 1, 1)}}, "needs a history with dates"),
        ({"release": {"latest": "soon"}}, "2027-03-15"),
        ({"release": {"on": 50}}, "release.on .* is after release.latest"),
    ],
)
def test_a_team_that_cannot_be_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        solve(case("team-lingering", **tables))
