"""Change points and the cap on open faults, judged on the exact curve by code that is not the solver's."""

import json
import math
import shutil

import numpy as np
import pytest
from scenarios import CASES, case, cost_of, curve_of, write_toml
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

from effortplan.history import NoAnswerError
from effortplan.planner import solve
from experiments.benchmarks.awkward import awkward_scenario
from experiments.benchmarks.random_scenarios import verdict
from experiments.benchmarks.rival import Rival

SLOWS = {"name": "goel-okumoto", "a": 200, "b": 0.01, "change_points": [250], "rate_factors": [0.05]}
AWKWARD = list(map(json.loads, (CASES / "awkward.jsonl").read_text().splitlines()))
"""Scenarios of `experiments.benchmarks.awkward`, each with the least cost that the rival optimiser found."""


@pytest.mark.parametrize(
    ("name", "bound"),
    [("hard-far-piece", 341_988.33), ("hard-corner-target", 1_228_509.24), ("hard-refused", 757_871.48)],
)
def test_hard_cases_beat_their_bounds_and_meet_the_target_on_the_exact_curve(name, bound):
    scenario = case(name)
    solution, curve, release = solve(scenario), curve_of(scenario), scenario["release"]
    stop = brentq(lambda effort: curve.detected(effort) - solution.at_release.detected, 0, 1e4, xtol=1e-10)
    assert solution.cost <= bound
    assert math.exp(-release["usage"] * curve.intensity(stop)) >= release["reliability"] * (1 - 1e-8)
    assert not any("not yet picked up" in warning for warning in solution.warnings)


def test_stopping_short_of_a_speed_up_is_called_that():
    model = SLOWS | {"change_points": [400], "rate_factors": [3]}
    solution = solve(case("split-constant", model=model, release={"reliability": 0.95, "latest": 26}))
    assert solution.switch_times[0] < 20
    assert "short of a change point" in solution.warnings[0]


def test_a_plan_under_a_cap_passes_a_sharp_speed_up():
    """Stopping short of it is a local optimum, which costs 189,588."""
    model = SLOWS | {"change_points": [375], "rate_factors": [30]}
    release = {"reliability": 0.95, "latest": 26}
    scenario = case("split-constant", model=model, release=release, team={"max_open": 100})
    solution = solve(scenario)
    assert solution.at_release.detected > curve_of(scenario).detected(376)
    assert solution.cost < 171_000


def test_the_effort_problem_stops_on_a_change_point():
    model = SLOWS | {"change_points": [100]}
    scenario = case("effort-overtime", model=model)
    solution, curve = solve(scenario), curve_of(scenario)
    left = curve.detected(320.725) - curve.detected(100)
    assert solution.cost == pytest.approx(
        300 * curve.detected(100) + 2000 * left + 100 * (700 + 2 * math.sqrt(4000)), rel=1e-7
    )


def least_cost_under_the_cap(rate, per_effort):
    """Test up to the cap of 70, fix as fast as faults are found, then debug for the best time."""

    def found(effort):
        return 200 * -math.expm1(-0.01 * effort)

    entry = brentq(lambda effort: found(effort) - 90 - 70, 150, 400)

    def cost(stop):
        holding = quad(lambda effort: 2 * math.exp(-0.01 * effort) / (rate * 70), entry, stop)[0]
        left = per_effort / (rate * 4700)
        effort = stop - 150 + holding + math.log(70 / left) / rate
        return per_effort * effort + 300 * (found(stop) - left - 90) + 5000 * (200 - found(stop) + left)

    return minimize_scalar(cost, bounds=(entry, 600)).fun


def test_the_cap_matches_a_quadrature_along_it():
    solution = solve(case("team-max-open"))
    assert solution.cost == pytest.approx(least_cost_under_the_cap(0.04, 200), rel=1e-8)
    assert [arc.kind for arc in solution.arcs] == ["bang", "boundary", "bang"]
    assert "hold the backlog at its cap" in solution.structure


def test_the_cap_holds_with_lingering_faults_and_has_its_price():
    below, solution, above = (
        solve(case("team-lingering", team={"max_open": x})) for x in (159.99, 160, 160.01)
    )
    assert np.subtract(solution.trajectory.detected, solution.trajectory.corrected).max() == pytest.approx(
        160
    )
    assert solution.prices["team.max_open"] == pytest.approx((below.cost - above.cost) / 0.02, rel=1e-3)
    assert cost_of(case("team-lingering"), solution.trajectory) == pytest.approx(solution.cost, rel=1e-6)


def test_a_backlog_above_the_cap_is_told_when_it_can_be_met(cli, tmp_path):
    scenario = case("team-max-open", team={"max_open": 30, "capacity": [0, 20]})
    run = cli("solve", write_toml(tmp_path / "s.toml", scenario), "--json")
    today = 200 * -math.expm1(-1.5) - 90
    assert (run.status, run.json["constraint"], run.json["best"]) == (
        3,
        "team.max_open",
        pytest.approx(today),
    )
    assert run.json["met_by"] == pytest.approx(1 + math.log(today / 30) / 0.8, rel=1e-4)
    with pytest.raises(NoAnswerError, match="not met in 1 period"):
        solve(case("team-max-open", team={"max_open": 3}, release={"latest": 1}))


def test_testers_who_outrun_the_cap_are_named():
    team = {"testing_share": [0.9, 1], "max_open": 20}
    with pytest.raises(NoAnswerError, match="Those who must test") as caught:
        solve(case("split-constant", team=team, release={"earliest": 20}))
    time = np.linspace(0, 20, 2001)
    peak = (200 * 0.18 / (0.18 - 0.08) * (np.exp(-0.08 * time) - np.exp(-0.18 * time))).max()
    assert caught.value.details["best"] == pytest.approx(peak, rel=1e-3)


def test_near_instant_fixing_for_free():
    scenario = case("split-constant", correction={"rate": 50}, costs={"testing": None, "debugging": None})

    def cost(testing):
        found, left = 200 * -math.expm1(-0.2 * testing), 2000 / (1000 * 4700)
        return 2000 * (testing + math.log(found / left) / 1000) + 5000 * 200 - 4700 * (found - left)

    assert solve(scenario).cost == pytest.approx(minimize_scalar(cost, bounds=(1, 50)).fun, rel=1e-8)


def test_near_instant_fixing_under_a_cap_holds_the_backlog_there():
    free = {"testing": None, "debugging": None}
    solution = solve(case("team-max-open", correction={"rate": 50}, costs=free, team={"max_open": 70}))
    assert solution.cost == pytest.approx(least_cost_under_the_cap(50, 100), rel=1e-8)
    # Just where it leaves the cap moves the cost by less than 1e-9.
    held = sum(stage.end - stage.start for stage in solution.arcs if stage.kind == "boundary")
    assert held > 0.9 * solution.release_time


def test_a_cap_of_zero_on_a_fresh_start_means_releasing_at_once():
    assert solve(case("split-constant", team={"max_open": 0})).release_time == 0


def test_evenly_spread_effort_that_passes_the_cap_says_so():
    assert "misses team.max_open" in " ".join(solve(case("split-constant", team={"max_open": 10})).warnings)


@pytest.mark.skipif(not shutil.which("cc"), reason="the rival optimiser needs a C compiler")
@pytest.mark.parametrize("stored", AWKWARD, ids=lambda stored: stored["name"])
def test_awkward_scenarios_are_no_worse_than_the_rival(stored):
    """Each needs one of the search's rarer repairs or choices."""
    kind, _, detail = verdict(stored["scenario"], stored["rival_cost"] or math.inf)
    assert not kind.isupper(), detail


@pytest.mark.skipif(not shutil.which("cc"), reason="the rival optimiser needs a C compiler")
def test_a_release_before_a_holiday_may_stop_short_of_the_change_point():
    """After the holiday there is a local optimum just past the change point, which costs 6% more."""
    scenario = awkward_scenario(609) | {"correction": {"rate": 5}}
    del scenario["costs"]["backlog"]
    solution = solve(scenario)
    cost, breach = Rival(scenario).replay(solution.trajectory)
    assert solution.release_time == pytest.approx(5)
    assert cost == pytest.approx(solution.cost, rel=1e-5)
    assert cost < 1_787_000
    assert breach < 1e-5


def test_a_limit_holds_where_the_cost_beyond_it_falls_without_end():
    model = {"name": "peng-1", "a": 147, "b": 0.0092, "alpha": 0.023, "c": 1}
    costs = {"fix": 410, "testing": 10_000, "delay": 5000, "field": 41_000}
    scenario = {"problem": "effort", "model": model, "team": {"capacity": 1}, "costs": costs}
    assert solve(scenario | {"release": {"life_effort": 240}}).at_release.effort == pytest.approx(240)


def test_nearly_free_fixing_beside_a_fixed_share_of_testing_waits_until_the_end():
    costs = {"field": 1, "delay": 0.5, "fix": 0, "testing": 1e-5, "debugging": 1e-5}
    scenario = case("split-constant", team={"capacity": 1, "testing_share": [0.5, 0.5]}, costs=costs)
    scenario |= {"correction": {"rate": 50}, "model": {"name": "goel-okumoto", "a": 200, "b": 0.2}}
    solution = solve(scenario)
    # Full debugging leaves a backlog of 0.1/24.9 of the faults not yet found.
    assert solution.release_time == pytest.approx(10 * math.log(20 * 25 / 24.9 / 0.500005), rel=1e-4)
    assert [arc.kind for arc in solution.arcs] == ["bang", "bang"]
