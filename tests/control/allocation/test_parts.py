"""The allocation among parts, against the closed form and against plain dynamic programming."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from effortplan.control.allocation.optimum import check_kkt, optimise_parts
from effortplan.control.allocation.problem import Part, PartsProblem
from effortplan.models import make_curve
from experiments.benchmarks.parts import by_dynamic_programming, random_problem

SEEDS = st.integers(0, 10**6)


def water_filling(sizes, rates, budget):
    """The parts with the highest first yields share one marginal yield."""
    for count in range(len(sizes), 0, -1):
        chosen = np.argsort(-sizes * rates)[:count]
        log_price = (np.sum(np.log(sizes * rates)[chosen] / rates[chosen]) - budget) / np.sum(
            1 / rates[chosen]
        )
        if log_price <= np.log(sizes * rates)[chosen].min():
            return np.maximum(np.log(sizes * rates) - log_price, 0) / rates, math.exp(log_price)
    raise AssertionError


@given(SEEDS, st.integers(1, 12))
@settings(max_examples=15)
def test_goel_okumoto_matches_its_closed_form_both_ways(seed, count):
    random = np.random.default_rng(seed)
    a, b, spent, weight = np.exp(random.normal([[4], [-3], [2], [0]], 0.8, (4, count)))
    budget = count * random.uniform(1, 60)
    parts = tuple(
        Part(make_curve("goel-okumoto", {"a": own[0], "b": own[1]}), *own[2:])
        for own in zip(a, b, spent, weight, strict=True)
    )
    efforts, price = water_filling(weight * a * np.exp(-b * spent), b, budget)
    problem = PartsProblem(parts, budget)
    for found in map(optimise_parts, (problem, PartsProblem(parts, 5 * budget, problem.left(efforts)))):
        assert found.efforts == pytest.approx(efforts, abs=1e-6 * budget)
        assert found.price == pytest.approx(price, rel=1e-6)
        assert found.convex


@given(SEEDS, st.integers(2, 6))
@settings(max_examples=20)
def test_no_allocation_on_a_grid_does_better(seed, count):
    problem = random_problem(seed, count)
    found = optimise_parts(problem)
    assert problem.left(found.efforts) <= by_dynamic_programming(problem, 300) * (1 + 1e-9)
    assert found.efforts.sum() <= problem.budget * (1 + 1e-9)
    assert all(part.least <= own <= part.most for part, own in zip(problem.parts, found.efforts, strict=True))


@pytest.mark.parametrize("budget", [30, 130, 410, 1234])
def test_identical_s_curves_get_nothing_or_a_great_deal(budget):
    """An even split has equal yields too, and is the worst."""
    part = Part(make_curve("inflection-s", {"a": 100, "b": 0.1, "beta": 200}))
    problem = PartsProblem((part,) * 20, budget)
    least, count = min((k * part.left(budget / k) + (20 - k) * 100, k) for k in range(1, 21))
    found = optimise_parts(problem)
    assert problem.left(found.efforts) == pytest.approx(least, rel=1e-9)
    assert np.count_nonzero(found.efforts) == count
    assert optimise_parts(replace(problem, budget=5000, target=least)).efforts.sum() == pytest.approx(budget)


def test_a_part_stops_on_a_change_point_after_which_it_yields_little():
    slows = make_curve("goel-okumoto", {"a": 100, "b": 0.02}, [30], [0.05])
    parts = Part(slows, spent=10), Part(make_curve("goel-okumoto", {"a": 60, "b": 0.02}))
    assert optimise_parts(PartsProblem(parts, 70)).efforts == pytest.approx([20, 50])


def test_an_infinite_first_slope_that_is_worth_nothing_passes():
    slight = Part(make_curve("gamma", {"a": 3, "shape": 0.977, "rate": 0.08}))
    problem = PartsProblem((slight, Part(make_curve("goel-okumoto", {"a": 900, "b": 0.01}))), 90)
    assert optimise_parts(problem).efforts == pytest.approx([0, 90], abs=1e-6)


def test_each_check_fails_an_answer_that_is_slightly_wrong():
    problem = PartsProblem(tuple(Part(make_curve("delayed-s", {"a": a, "b": 0.05})) for a in (80, 100)), 150)
    best = optimise_parts(problem)
    for efforts, price, failed in (
        (best.efforts + np.array([0.01, -0.01]), best.price, "stationarity"),
        (best.efforts, best.price * 1.0001, "stationarity"),
        (best.efforts * (1 + 1e-7), best.price, "feasibility"),
        (best.efforts * (1 - 1e-6), best.price, "complementarity"),
    ):
        assert check_kkt(problem, efforts, price).failures == (failed,)
