"""`[response]` in the control problem, and in plans from a history."""

from dataclasses import replace

import numpy as np
import pytest
from scenarios import EXPECTED, case, cost_of
from scipy.optimize import minimize
from simulated import responding_history

from effortplan.basics.notes import only
from effortplan.control import follow
from effortplan.history import InputError
from effortplan.planner import plan, solve, status, sweep
from effortplan.planner.from_history.inputs import PROPORTION
from effortplan.planner.planning.baselines import AS_NOW
from effortplan.planner.studies.varying import varied

USUAL = {"usual_testing": 10, "usual_debugging": 10}
COSTS = {"testing": 1e4, "debugging": 1e4, "fix": 100, "delay": 5e3, "field": 3e4}


def test_the_independent_case():
    """The reference comes from 600 fixed steps, and is good to 2e-6."""
    solution = solve(scenario := case("response-amdahl"))
    assert solution.cost == pytest.approx(697_567.4, rel=2e-6)
    assert solution.release_time == pytest.approx(26.083, abs=0.01)
    assert cost_of(scenario, solution.trajectory) == pytest.approx(solution.cost, rel=1e-5)


@pytest.mark.parametrize("name", ["split-constant", "split-quadratic"])
def test_both_laws_share_the_team_and_cost_what_they_say(name):
    scenario = case(name, response={"testing": 0.6, "debugging": 0.8, **USUAL})
    solution = solve(scenario)
    assert "interior" in {arc.kind for arc in solution.arcs}
    assert cost_of(scenario, solution.trajectory) == pytest.approx(solution.cost, rel=1e-5)
    assert solve(case(name, response={"testing": 1, **USUAL})).cost == solve(case(name)).cost


def test_where_only_finding_counts_the_best_pace_is_the_steady_one_of_a_direct_search():
    scenario = case(
        "split-constant",
        response={"testing": 0.5, **USUAL},
        correction={"lingering_share": 1, "lingering_rate": 0},
        costs={"testing": 300, "lingering": 0},
        team={"capacity": 40},
    )

    def cost(point):
        pace, time = point
        return (300 * pace + 2000) * time + 5000 * 200 * np.exp(-0.01 * time * pace / (0.5 + 0.05 * pace))

    best, solution = minimize(cost, [10, 30], method="Nelder-Mead", tol=1e-9), solve(scenario)
    assert solution.cost == pytest.approx(best.fun, rel=1e-8)
    assert solution.schedule[3].testing == pytest.approx(best.x[0], rel=1e-4)


def test_a_usual_effort_that_is_left_out_is_assumed_and_said():
    assumed = solve(case("split-constant", response={"testing": 0.7}))
    assert "response.usual_testing is not given, so it is 10" in " ".join(assumed.assumptions)
    rows = sweep(case("split-constant", response=USUAL), {"response.testing": [0.7, 1]}).rows
    assert [row.cost for row in rows] == pytest.approx(
        [assumed.cost, EXPECTED["split-constant"]["cost"]], rel=1e-6
    )


@pytest.mark.parametrize(
    "keys", [{"testing": 0}, {"debugging": 1.2}, {"usual_testing": 0}, {"elasticity": 1}]
)
def test_a_response_out_of_range_is_refused(keys):
    with pytest.raises(InputError, match="response"):
        solve(case("split-constant", response=keys))


def test_the_papers_problems_say_that_they_ignore_it():
    assert "response.testing" in " ".join(solve(case("effort-paper", response={"testing": 0.5})).warnings)


def test_a_fitted_elasticity_reaches_the_plan_and_its_futures():
    history = responding_history(0.5, 0)
    fitted, proportional = (
        plan(history, {"response": keys, "release": {"on": 10}}) for keys in ({}, {"testing": 1})
    )
    elasticity, view = fitted.fit.response.estimate, fitted._situation.outlook
    assert elasticity == pytest.approx(0.5, abs=0.1)
    assert proportional.fit.response is None
    # Half of the recorded effort is taken to be testing.
    rate, time = 2 * np.array(fitted.trajectory.testing), fitted.trajectory.time
    work = np.trapezoid(rate / (elasticity + (1 - elasticity) * rate / fitted.fit.response.usual), time)
    assert fitted.at_release.detected - view.detected == pytest.approx(
        view.mean_curve.detected(work), rel=1e-4
    )
    assert fitted.spread.cost.mean == pytest.approx(fitted.cost, rel=0.02)


@pytest.fixture(scope="module")
def unrecorded():
    return replace(responding_history(1, 3, spread=0, faults=200), effort=None)


@pytest.mark.parametrize(("share", "verdict"), [(0.5, "holds"), (0.9, "fails")])
def test_without_effort_the_plan_says_what_a_low_elasticity_leaves_of_its_saving(unrecorded, share, verdict):
    scenario = {"costs": COSTS, "correction": {"rate": 4}, "history": {"testing_share": share}}
    result = plan(unrecorded, scenario | {"team": {"testing_share": [0, 1]}})
    (note,), path, fitted = only(PROPORTION, result.assumptions), result.trajectory, result._situation
    low = fitted.pose(varied(fitted.scenario, {"response.testing": 0.6, "response.debugging": 0.6}))
    steps = np.diff(path.time) > 0
    controls = np.column_stack([path.testing, path.debugging])[:-1][steps]
    cost = follow(low.problem, np.append(0, np.array(path.time[1:])[steps]), controls).cost
    usual = next(own.cost for own in result.baselines if own.name == AS_NOW)
    assert note.values["saving"] == pytest.approx(1 - cost / usual, abs=1e-4)
    assert note.values["saving"] < result.saving.share
    assert f"At an elasticity of 0.6 the advice {verdict}" in note


def test_given_elasticities_leave_nothing_assumed_and_slow_the_gain_from_more_developers(unrecorded):
    history = replace(unrecorded, corrected=(0,) * 6 + unrecorded.detected[:-6])
    scenario = {
        "exit": {"open": {"all": 2}},
        "team": {"testers": 3, "developers": 2},
        "release": {"latest": 6},
    }
    assumed, given = (
        status(history, scenario | {"response": keys}) for keys in ({}, {"testing": 1, "debugging": 0.6})
    )
    full, low = (
        {own.name: own.chance for own in one.exit.options}["2 more developers"] for one in (assumed, given)
    )
    assert given.exit.chance == assumed.exit.chance < low < full
    assert f"2 more developers is {low:.0%} in place of {full:.0%}" in " ".join(assumed.assumptions)
    assert "in proportion" not in " ".join(given.assumptions)
