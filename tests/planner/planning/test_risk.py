from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from effortplan.history import InputError
from effortplan.planner import plan
from effortplan.planner.planning.outcomes import Work, Worlds, work_of

TARGET = {"release": {"max_faults_left": 6}}


@cache
def assessed(confidence=0.9, seed=0):
    return plan("openproj", TARGET, risk=True, confidence=confidence, seed=seed)


def test_ranges_surround_the_plan():
    result = assessed()
    for spread, value in (("cost", result.cost), ("faults_left", result.at_release.faults_left)):
        assert getattr(result.risk, spread).lower < value < getattr(result.risk, spread).upper
    assert result.risk.release_time.lower < result.release_time < result.risk.release_time.upper
    assert 0.2 < result.risk.chance < 0.8
    assert result.risk.targets == {"max_faults_left": 6}


def test_more_confidence_takes_longer_and_the_seed_fixes_the_answer():
    result, modest = assessed(), assessed(0.75)
    assert result.release_time < modest.risk.confident_time < result.risk.confident_time
    assert 0.9 <= dict(result.risk.chance_by_time)[result.risk.confident_time] < 0.92
    assert modest.risk.cost == result.risk.cost
    assert Worlds(result._situation, 50, 1).rates.tolist() != Worlds(result._situation, 50, 2).rates.tolist()


@pytest.mark.parametrize("costs", [{}, {"backlog": 300}, {"law": "quadratic", "fix": 20_000}])
def test_without_doubt_the_mean_outcome_is_the_plans(costs):
    result = plan("openproj", {"costs": costs})
    worlds = Worlds(result._situation, 20_000, 0)
    worlds.futures = replace(worlds.futures, level=np.ones(20_000), speed=np.ones(20_000))
    worlds.rates[:] = result.fit.correction_rate
    outcomes = worlds.follow(work_of(result.trajectory, result.switch_times, (1.0,)))
    assert outcomes.faults_left.mean() == pytest.approx(result.at_release.faults_left, rel=0.02)
    assert outcomes.cost.mean() == pytest.approx(result.cost, rel=0.005)


def test_doing_nothing_leaves_the_open_faults_and_the_forecasts_interval():
    result = assessed()
    history = result._situation.history
    left = Worlds(result._situation, 20_000, 3).follow(Work(*np.zeros((4, 0)))).faults_left
    unfound = left - (history.detected[-1] - history.corrected[-1])
    assert unfound.min() >= 0
    assert np.quantile(unfound, (0.05, 0.95)) == pytest.approx(result.fit.faults_to_find[1:], rel=0.1, abs=1)


def test_a_plan_to_release_now_still_gets_a_confident_date():
    result = plan("tandem-release-1", {"costs": {"field": 100}}, risk=True)
    assert result.release_time == 0 < result.risk.confident_time


@pytest.mark.parametrize("confidence", [0, 1, 90, float("nan")])
def test_a_confidence_must_be_a_chance(confidence):
    with pytest.raises(InputError, match="confidence"):
        plan("openproj", risk=True, confidence=confidence)
