from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from effortplan.history import InputError
from effortplan.models import FixingDraws
from effortplan.models.curves.rescaled_curve import Rescaled
from effortplan.planner import plan
from effortplan.planner.from_history.work import Work, work_of
from effortplan.planner.planning.timing import timing_of
from effortplan.planner.scenario.keys import Correction
from effortplan.planner.solving.posing import pose
from effortplan.planner.solving.solving import certified_optimum
from effortplan.planner.views.briefs.plan import plan_view
from effortplan.planner.views.briefs.recommendation import round_money

TARGET = {"release": {"max_faults_left": 45}}


@cache
def assessed(confidence=0.9, seed=0):
    return plan("openproj", TARGET, risk=True, confidence=confidence, seed=seed)


def test_ranges_surround_the_plan():
    result = assessed()
    for spread, value in (("cost", result.cost), ("faults_left", result.at_release.faults_left)):
        assert getattr(result.risk, spread).lower < value < getattr(result.risk, spread).upper
    assert result.risk.release_time.lower < result.release_time < result.risk.release_time.upper
    assert 0.2 < result.risk.chance < 0.9
    assert result.risk.targets == {"max_faults_left": 45}


@pytest.mark.parametrize("name", ["middle-size", "openproj", "system-t1", "tandem-release-1"])
def test_the_expected_cost_is_the_mean_over_the_futures(name):
    result = plan(name, risk=True)
    assert result.cost == pytest.approx(result.risk.cost.mean, rel=0.05)
    assert result.at_release.faults_left == pytest.approx(result.risk.faults_left.mean, rel=0.1)


def test_a_stated_top_pace_holds_in_every_future_and_a_gap_is_told():
    result = plan("system-t1", {"correction": {"most": 0.4}, "team": {"testing_share": [0, 1]}})
    assert result.spread.cost.mean > 1.05 * result.cost
    assert "mean cost over the futures" in " ".join(result.warnings)
    shown = round_money(result.spread.cost.mean)
    assert f"Expected cost {shown};" in " ".join(plan_view(result).expectations)
    assert plan_view(result).tiles[0].value == shown


def test_more_confidence_takes_longer_and_the_seed_fixes_the_answer():
    result, bold = assessed(), assessed(0.95)
    assert result.release_time < result.risk.confident_time < (bold.risk.confident_time or np.inf)
    assert dict(result.risk.chance_by_time)[result.risk.confident_time] == 0.9
    assert bold.risk.cost == result.risk.cost != assessed(seed=1).risk.cost


def without_doubt(fitted, count):
    samples, fixing = fitted.sample(count, 0), fitted.fixing
    ones = np.ones(count)
    samples.futures = replace(samples.futures, curve=fitted.origin.curve, level=ones, speed=ones)
    samples.teams = [FixingDraws(**{key: own * ones for key, own in vars(fixing.central).items()})]
    return samples


@pytest.mark.parametrize("costs", [{}, {"backlog": 300}, {"law": "quadratic", "fix": 20_000}])
def test_without_doubt_the_mean_outcome_is_the_plans(costs):
    result = plan("openproj", {"costs": costs})
    work = work_of(result._situation.pose(), result.trajectory, result.switch_times, 40)
    for outcomes in without_doubt(result._situation, 5000).follow(work):
        assert outcomes.faults_left.mean() == pytest.approx(result.at_release.faults_left, rel=0.02)
        assert outcomes.cost.mean() == pytest.approx(result.cost, rel=0.005)


def test_doing_nothing_leaves_the_open_faults_and_the_forecasts_interval():
    result = assessed()
    history = result._situation.history
    _, outcomes = result._situation.sample(20_000, 3).follow(
        Work.between(np.zeros(2), (1.0,), dict.fromkeys(("testing", "debugging"), np.zeros(2)))
    )
    assert outcomes.open == pytest.approx(history.detected[-1] - history.corrected[-1])
    unfound = outcomes.faults_left - outcomes.open
    assert np.quantile(unfound, (0.05, 0.95)) == pytest.approx(result.fit.faults_to_find[1:], rel=0.1, abs=1)


def test_each_futures_best_time_is_near_that_of_solving_it_afresh():
    result = plan("openproj")
    fitted, scenario = result._situation, result._situation.scenario
    best = timing_of(fitted, fitted.pose(), result).best({})
    samples = fitted.sample(len(best), 0)
    futures, (teams,) = samples.futures, samples.teams
    for draw in np.argsort(best)[[40, 200, 360]]:
        curve = Rescaled(futures.curve, futures.level[draw] / futures.speed[draw], futures.speed[draw])
        law = Correction(*(float(getattr(teams, key)[draw]) for key in vars(scenario.correction)))
        own = replace(
            scenario, correction=law, start=replace(scenario.start, lingering=teams.lingering[draw])
        )
        exact = certified_optimum(pose(own, replace(fitted.origin, curve=curve))).final_time
        assert best[draw] == pytest.approx(exact, rel=0.2, abs=1)


def test_a_plan_to_release_now_still_gets_a_confident_date():
    result = plan("tandem-release-1", {"costs": {"field": 100}}, risk=True)
    assert result.release_time == 0 < result.risk.confident_time


@pytest.mark.parametrize("confidence", [0, 1, 90, float("nan")])
def test_a_confidence_must_be_a_chance(confidence):
    with pytest.raises(InputError, match="confidence"):
        plan("openproj", risk=True, confidence=confidence)
