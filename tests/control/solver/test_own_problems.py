"""Textbook problems with known answers, posed through the public types."""

import math

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from effortplan.control import InfeasibleError, Limit, Phase, Problem, System, certify, optimise
from effortplan.control.solver.search import multistart
from effortplan.history import InputError, NoAnswerError

X, V, U, T = (ca.SX.sym(name) for name in "xvut")
CART = System(ca.vertcat(X, V), U, ca.vertcat(V, U), running_cost=1, quantities={"place": X, "speed": V})
AT_REST = (Limit("place", 0, 0), Limit("speed", 0, 0))


def parking(place, speed=0.0, latest=20.0):
    return Problem((Phase(CART, (-1,), (1,)),), (place, speed), latest, limits=AT_REST)


@settings(max_examples=8)
@given(st.floats(0.5, 9), st.floats(-0.9, 2))
def test_least_time_to_park_a_double_integrator(place, speed):
    best, braking = optimise(parking(place, speed)), math.sqrt(place + speed**2 / 2)
    assert best.certificate.passed
    assert [arc.end for arc in best.arcs] == pytest.approx([speed + braking, speed + 2 * braking], abs=1e-7)


def test_a_target_out_of_reach():
    with pytest.raises(InfeasibleError) as caught:
        optimise(parking(4.0, latest=2.0))
    assert (caught.value.limit.quantity, caught.value.best) == ("place", pytest.approx(2))


def test_linear_quadratic_regulator():
    best = optimise(Problem((Phase(System(X, U, U, X**2 + U**2), (-5,), (5,)),), (1,), 2, 2))
    assert best.certificate.passed
    assert best.cost == pytest.approx(math.tanh(2), rel=1e-8)
    assert best.costate[:, 0] == pytest.approx(2 * np.sinh(2 - best.time) / math.cosh(2), abs=1e-4)


def test_a_singular_arc_that_follows_a_moving_target():
    best = optimise(Problem((Phase(System(X, U, U, (X - T / 2) ** 2, time=T), (-1,), (1,)),), (3,), 5, 5))
    assert [(arc.kind, arc.end) for arc in best.arcs] == [
        ("bang", pytest.approx(2, abs=1e-3)),
        ("singular", 5),
    ]
    assert best.cost == pytest.approx(6, rel=1e-8)


def test_reinvest_then_consume():
    best = optimise(Problem((Phase(System(X, U, 0.5 * U * X, (U - 1) * X), (0,), (1,)),), (1,), 6, 6))
    assert best.certificate.passed
    assert (best.arcs[0].end, best.cost) == pytest.approx((4, -2 * math.e**2), rel=1e-7)


def test_a_jump_between_phases():
    first, second = System(X, U, U, U**2), System(X, U, U, U**2, terminal_cost=-X, entry=3 * X)
    best = optimise(Problem((Phase(first, (0,), (4,), end=1), Phase(second, (0,), (4,))), (0,), 2, 2))
    assert best.certificate.passed
    assert best.control[[0, -1], 0] == pytest.approx([1.5, 0.5], abs=1e-6)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: System(2 * X, U, U), "System.state must be a column of symbols"),
        (lambda: System(X, X, X), "must not share a symbol"),
        (lambda: System(X, U, ca.vertcat(U, U)), "length 1"),
        (lambda: System(X, U, U * V), "uses 'v'"),
        (lambda: System(X, U, U, terminal_cost=U), "uses 'u'"),
        (lambda: Phase(CART, (0,), (math.inf,)), "finite"),
        (lambda: Phase(CART, (1,), (2,), total=0), "no control is admissible"),
        (lambda: Phase(CART, (0,), (1,), values=(1,)), "each of 0 parameters"),
        (lambda: Limit("place", 1, 0), "at_least ≤ at_most"),
        (lambda: Problem((Phase(CART, (0,), (1,)),), (0, 0), 1, 2), "earliest ≤ latest"),
        (lambda: Problem((Phase(CART, (0,), (1,)),), (0, math.nan), 1), "finite numbers"),
        (lambda: Problem((Phase(CART, (0,), (1,)),), (0, 0), 1, prefer_early=(1, 2)), "one weight"),
        (lambda: Phase(CART, (0, 0), (1, 1)), "each of 1 controls"),
        (lambda: Problem((Phase(CART, (0,), (1,)),), (0,), 1), "as many states"),
        (lambda: Problem((Phase(CART, (0,), (1,), end=1),), (0, 0), 2), "must reach latest"),
        (lambda: Problem((Phase(CART, (0,), (1,)),), (0, 0), 1, limits=(Limit("sped"),)), "mean 'speed'"),
    ],
)
def test_mistakes_in_a_definition_are_explained(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


@pytest.mark.parametrize("place", [1e-7, 1e-2, 1e6])
def test_a_bound_of_zero_holds_in_any_units(place):
    best = optimise(parking(place, latest=10 * math.sqrt(place)))
    assert best.certificate.passed
    assert best.final_time == pytest.approx(2 * math.sqrt(place), rel=1e-7)


def test_a_cost_that_is_infinite_at_rest():
    cake = System(X, U, -U, -ca.log(U), quantities={"left": X})
    best = optimise(Problem((Phase(cake, (0,), (10,)),), (1,), 5, 5, (Limit("left", 0),)))
    assert best.certificate.passed
    assert best.cost == pytest.approx(5 * math.log(5), rel=1e-7)


def test_an_optimum_that_a_coarse_solution_beats_is_not_given(monkeypatch):
    monkeypatch.setattr(multistart, "refine", lambda *_: None)
    monkeypatch.setattr(multistart, "repair", lambda _, first, cutoff: first)
    with pytest.raises(NoAnswerError, match="A rough schedule costs"):
        optimise(Problem((Phase(System(X, U, U, X**2 + U**2), (-5,), (5,)),), (1,), 2, 2))


def test_an_end_just_before_a_jump_is_judged_beyond_it():
    def ending_at_the_jump(factor):
        costs = {"running_cost": 1, "terminal_cost": -(X**2) / 2}
        before, after = System(X, U, U, **costs), System(X, U, U, entry=factor * X, **costs)
        phases = Phase(before, (1,), (1,), end=1), Phase(after, (1,), (1,))
        return certify(Problem(phases, (0,), 2, 1), [0, 1], [1, 1]).failures

    assert (ending_at_the_jump(0.5), ending_at_the_jump(2)) == ((), ("final_time",))
