import math
import re
from itertools import pairwise

import numpy as np
import pytest
from scenarios import EXPECTED, case, cost_of, write_toml
from scipy.optimize import minimize_scalar

from effortplan.history import NoAnswerError
from effortplan.planner import solve
from experiments.benchmarks.brute_force import Split

ORACLE = Split(case("split-constant"))


def found(testing_time):
    return 200 * -math.expm1(-0.2 * testing_time)


def left(testing_time, debugging_time):
    return 200 + found(testing_time) * math.expm1(-0.8 * debugging_time)


def until_found(faults):
    return -math.log1p(-faults / 200) / 0.2


def lowest(function, bounds):
    """Brent's search, which cannot leave its bounds."""
    best = minimize_scalar(function, bounds=bounds, options={"xatol": 1e-10})
    assert best.success
    return best


# Each condition's value, the testing and debugging times that just meet it, and the range of that line.
CONDITIONS = {
    "team.budget": (300, lambda s: (s, 300 / 20 - s), (0, 15)),
    "release.max_faults_left": (1.5, lambda s: (until_found(198.5 / -math.expm1(-0.8 * s)), s), (6.2, 20)),
    "release.min_detected": (199, lambda s: (until_found(199), s), (0, 20)),
    "release.reliability": (0.99, lambda s: (math.log(2 / -math.log(0.99)) / 0.2, s), (0, 20)),
    "release.latest": (15, lambda s: (s, 15 - s), (0, 15)),
}


def with_condition(key, value, name="split-constant"):
    table, own = key.split(".")
    return case(name, **{table: {own: value}})


@pytest.mark.parametrize("key", CONDITIONS)
def test_a_binding_condition_matches_a_search_over_the_two_times(key):
    value, times, bounds = CONDITIONS[key]
    best = lowest(lambda s: ORACLE.test_then_debug(*times(s)), bounds)
    solution = solve(with_condition(key, value))
    assert solution.cost == pytest.approx(best.fun, rel=1e-8)
    assert solution.switch_times[0] == pytest.approx(times(best.x)[0], abs=1e-4)


@pytest.mark.parametrize("name", ["split-constant", "split-quadratic"])
@pytest.mark.parametrize("key", [*CONDITIONS, "release.earliest"])
def test_prices_are_the_slopes_of_the_least_cost(key, name):
    value = CONDITIONS.get(key, (45,))[0]
    below, middle, above = (solve(with_condition(key, value * (1 + step), name)) for step in (-1e-4, 0, 1e-4))
    assert middle.prices[key] > 0
    assert middle.prices[key] == pytest.approx(abs(above.cost - below.cost) / (2e-4 * value), rel=5e-3)
    assert cost_of(with_condition(key, value, name), middle.trajectory) == pytest.approx(
        middle.cost, rel=1e-5
    )


def test_a_slack_condition_is_free():
    solution = solve(case("split-constant", team={"budget": 5000}, release={"max_faults_left": 50}))
    assert solution.cost == pytest.approx(EXPECTED["split-constant"]["cost"], rel=1e-8)
    assert set(solution.prices.values()) == {0}


def test_a_holiday_delays_the_same_work_by_its_length():
    solution = solve(case("split-constant", team={"capacity": [20, 20, 20, 0, 0, 20]}))
    assert solution.cost == pytest.approx(EXPECTED["split-constant"]["cost"] + 2 * 2000, rel=1e-8)
    assert [row.testing + row.debugging for row in solution.schedule[2:6]] == pytest.approx([20, 0, 0, 20])


@pytest.mark.parametrize(("holiday", "before"), [(1, False), (6, True)])
def test_release_before_or_after_a_late_holiday_whichever_is_cheaper(holiday, before):
    start = 25 if before else 18
    solution = solve(case("split-constant", team={"capacity": [20] * start + [0] * holiday + [20]}))
    early = Split(case("split-constant", release={"latest": start})).best_bang_bang()[0]
    late = EXPECTED["split-constant"]["cost"] + 2000 * holiday
    assert (early < late) == before
    assert solution.cost == pytest.approx(min(early, late), rel=1e-8)


def test_capacity_that_differs_every_period():
    capacity = np.round(np.random.default_rng(1).uniform(10, 30, 30), 1).tolist()
    scenario = case("split-constant", team={"capacity": capacity})
    spent = np.append(0, np.cumsum(capacity))

    def cost(efforts):
        end = np.interp(sum(efforts), spent, np.arange(31))
        return ORACLE.test_then_debug(*np.divide(efforts, 20)) + 2000 * (end - sum(efforts) / 20)

    def best_split(total):
        return lowest(lambda testing: cost([testing, total - testing]), (0, total)).fun

    # The cost has a kink at the end of each period, so each period is searched on its own.
    ends = spent[spent > 400]
    best = min(*map(best_split, ends), *(lowest(best_split, period).fun for period in pairwise(ends)))
    assert solve(scenario).cost == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("name", ["split-constant", "split-backlog", "split-quadratic"])
def test_share_bounds_hold_throughout(name):
    scenario = case(name, team={"testing_share": [0.2, 0.7]})
    solution = solve(scenario)
    testing, debugging = np.array(solution.trajectory.testing), np.array(solution.trajectory.debugging)
    assert (testing.min(), testing.max()) == pytest.approx((4, 14))
    assert (testing + debugging).max() <= 20 + 1e-9
    assert solution.cost > EXPECTED[name]["cost"]
    assert cost_of(scenario, solution.trajectory) == pytest.approx(solution.cost, rel=1e-5)


def test_life_effort_sets_the_faults_that_count():
    scenario = case(
        "split-constant",
        model={"name": "pareto", "a": 900, "shape": 0.2, "scale": 50},
        release={"life_effort": 5000},
    )
    assert solve(scenario).cost == pytest.approx(Split(scenario).best_bang_bang()[0], rel=1e-8)
    short = solve(case("split-constant", release={"life_effort": 100}))
    assert short.at_release.faults_left == pytest.approx(0, abs=1e-5)
    assert "life_effort" in short.warnings[0]


FEWEST_LEFT = lowest(lambda t: left(t, 10 - t), (0, 10)).fun


@pytest.mark.parametrize(
    ("changes", "key", "best"),
    [
        ({"release": {"latest": 10, "max_faults_left": 5}}, "release.max_faults_left", FEWEST_LEFT),
        (
            {"release": {"max_faults_left": 5}, "team": {"budget": 200}},
            "release.max_faults_left",
            FEWEST_LEFT,
        ),
        ({"release": {"latest": 10, "min_detected": 190}}, "release.min_detected", found(10)),
        ({"release": {"min_detected": 250}}, "release.min_detected", found(52)),
        ({"release": {"latest": 10, "reliability": 0.9}}, "release.reliability", math.exp(-2 * math.exp(-2))),
        (
            {"release": {"earliest": 20}, "team": {"budget": 100, "testing_share": [0.5, 1]}},
            "team.budget",
            200,
        ),
    ],
)
def test_an_infeasible_scenario_names_the_constraint_and_the_best_value(cli, tmp_path, changes, key, best):
    run = cli("solve", write_toml(tmp_path / "s.toml", case("split-constant", **changes)), "--json")
    assert (run.status, run.json["constraint"]) == (3, key)
    assert run.json["best"] == pytest.approx(best, rel=1e-6)
    table, name = key.split(".")
    eased = changes | {table: changes[table] | {name: float(re.search(r"Ease \S+ to (\S+)", run.err)[1])}}
    assert solve(case("split-constant", **eased)).certificate.passed


@pytest.mark.parametrize(
    ("name", "changes", "reached"),
    [
        ("two-phase-as-printed", {"release": {"min_detected": 250}}, ("detected", 250)),
        ("two-phase-quadratic", {"team": {"budget": 12}}, ("effort", 12)),
        ("two-phase-constant", {"release": {"max_faults_left": 25}}, ("faults_left", 25)),
        ("effort-overtime", {"team": {"budget": 100}}, ("effort", 100)),
        ("effort-overtime", {"release": {"reliability": 0.68}}, ("reliability", 0.68)),
        (
            "effort-paper",
            {"release": {"max_faults_left": 30}, "team": {"capacity": [40, 0, 40]}},
            ("faults_left", 30),
        ),
    ],
)
def test_conditions_bind_the_other_problems_too(name, changes, reached):
    solution = solve(case(name, **changes))
    assert getattr(solution.at_release, reached[0]) == pytest.approx(reached[1], rel=1e-6)
    assert cost_of(case(name, **changes), solution.trajectory) == pytest.approx(solution.cost, rel=1e-5)


def test_forced_testing_beyond_the_two_phase_bound_has_no_answer():
    with pytest.raises(NoAnswerError, match=r"team\.testing_share"):
        solve(case("two-phase-constant", model={"b1": 0.3}, team={"testing_share": [0.9, 1]}))


def test_reliability_before_an_s_shaped_rise_is_called_out():
    solution = solve(case("split-s-shaped", release={"reliability": 0.9}, costs={"field": 400}))
    assert solution.release_time == 0
    assert "not yet picked up" in solution.warnings[0]
