"""The collocation's derivatives against differences, and its steps against another optimiser."""

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import minimize

from effortplan.control import Limit, Phase, Problem, System
from effortplan.control.solver.control_set import ControlSet
from effortplan.control.solver.open_loop import constant_arc
from effortplan.control.solver.paths.integration import integrate
from effortplan.control.solver.search.arcs import new_arc
from effortplan.control.solver.transcription.collocation import Collocation
from effortplan.control.solver.transcription.full_space import solve_full_space
from effortplan.control.solver.transcription.quadratic import QuadraticModel

X, Y, U, V, T = (ca.SX.sym(name) for name in "xyuvt")
SEEDS = st.integers(0, 2**32)


@pytest.fixture(scope="module")
def transcribed():
    """Two phases with a jump between them, a free end, a final limit and a path limit."""
    parts = {"time": T, "quantities": {"gap": X - Y**2, "sum": X * Y + T}, "terminal_cost": X**2 * Y}
    rates, cost = ca.vertcat(U * ca.cos(Y) - X, V * X - T * Y), U * V + X**2 * ca.sin(T)
    first, second = (
        System(ca.vertcat(X, Y), ca.vertcat(U, V), rates, cost, entry=entry, **parts)
        for entry in (None, ca.vertcat(X * Y, X + Y))
    )
    phases = Phase(first, (0, 0), (1, 1), total=1.5, end=1), Phase(second, (0, 0), (2, 1))
    problem = Problem(phases, (1, 0.5), 3, 0, (Limit("sum", 1),), path_limits=(Limit("gap", at_most=2),))
    steps = ((0, 0.0, 0.4, (1, 0)), (0, 0.4, 1.0, (0.3, 0.4)), (1, 1.0, 2.0, (0.5, 0.5)))
    arcs = (constant_arc(problem, *own[:3], np.array(own[3], float)) for own in steps)
    open_loop = tuple(new_arc(problem, arc, arc.at) for arc in arcs)
    path = integrate(problem, open_loop)
    collocation = Collocation(problem, open_loop, path)
    nlp = collocation._nlp(problem)
    return (lambda shares: nlp.evaluate(shares, collocation._states)), nlp.shares.first, path


def test_an_iterate_follows_the_integrated_path(transcribed):
    evaluate, shares, path = transcribed
    assert evaluate(shares).states[:, -1] == pytest.approx(path.state[path.segment_ends], abs=1e-8)


@settings(max_examples=5)
@given(SEEDS)
def test_derivatives_match_central_differences(transcribed, seed):
    (evaluate, shares, _), rng, step = transcribed, np.random.default_rng(seed), 1e-5
    iterate, directions = evaluate(shares), rng.normal(size=(len(shares), 2))
    weights = np.append(1.0, rng.normal(size=len(iterate.rows) - 1))
    gradient, tangents = iterate.gradient(weights), iterate.tangents(directions)
    ahead, behind = (evaluate(shares + sign * step * directions[:, 0]) for sign in (1, -1))
    rise = (ahead.rows - behind.rows) / (2 * step)
    curvature = (
        (ahead.gradient(weights).by_share - behind.gradient(weights).by_share) @ directions / (2 * step)
    )
    assert gradient.by_share @ directions[:, 0] == pytest.approx(weights @ rise, rel=1e-5, abs=1e-5)
    assert iterate.jacobian(tangents)[:, 0] == pytest.approx(rise[1:], rel=1e-5, abs=1e-6)
    assert iterate.hessian(gradient, tangents)[0] == pytest.approx(curvature, rel=1e-4, abs=1e-4)


@settings(max_examples=20)
@given(SEEDS)
def test_a_step_of_a_convex_model_is_near_its_minimum(seed):
    rng, ones = np.random.default_rng(seed), np.ones(5)
    root, gradient, rows = rng.normal(size=(5, 5)), rng.normal(size=5), rng.normal(size=(3, 5))
    hessian, room = root @ root.T + np.eye(5), rng.uniform(0.01, 0.3, 3)
    model = QuadraticModel(
        gradient, hessian, rows, np.zeros(3), ones, 1e3, np.ones(3, bool), np.zeros(5, bool)
    )
    step = model.step(-room, room, -0.3 * ones, ones)

    def cost(x):
        return gradient @ x + x @ hessian @ x / 2

    within = {"type": "ineq", "fun": lambda x: np.append(room - rows @ x, room + rows @ x)}
    exact = minimize(cost, 0 * ones, bounds=[(-0.3, 1)] * 5, constraints=within, tol=1e-12)
    assert exact.success
    assert within["fun"](step.change).min() > -1e-10
    # The model's own damping, of a hundredth, costs about its square.
    assert cost(step.change) == pytest.approx(exact.fun, rel=1e-3)


@settings(max_examples=20)
@given(SEEDS)
def test_barycentric_weights_give_back_their_control(seed):
    rng = np.random.default_rng(seed)
    admissible = ControlSet((0.0, 0.1, 0.2), tuple(rng.uniform(0.5, 2, 3)), rng.uniform(1, 4))
    controls = admissible.clip(rng.uniform(-0.5, 2, (8, 3)))
    weights = admissible.barycentric(controls, admissible.whole)
    assert weights.min() >= 0
    assert weights.sum(axis=1) == pytest.approx(1)
    assert weights @ admissible.vertices == pytest.approx(controls, abs=1e-9)


def test_ipopt_is_not_given_more_equalities_than_variables():
    system = System(X, U, U, quantities={"x": X, "twice": 2 * X})
    problem = Problem((Phase(system, (0,), (1,)),), (0,), 1, 1, (Limit("x", 1, 1), Limit("twice", 2, 2)))
    open_loop = (constant_arc(problem, 0, 0.0, 1.0, np.ones(1)),)
    collocation = Collocation(problem, open_loop, integrate(problem, open_loop))
    assert (
        solve_full_space(collocation._mesh, collocation._nlp(problem), collocation.solve(problem).iterate)
        is None
    )


def test_ipopt_and_sqp_agree_across_a_jump():
    first, second = System(X, U, U, U**2), System(X, U, U, U**2, terminal_cost=-X, entry=3 * X)
    problem = Problem((Phase(first, (0,), (4,), end=1), Phase(second, (0,), (4,))), (0,), 2, 2)
    open_loop = tuple(constant_arc(problem, phase, phase, phase + 1.0, np.ones(1)) for phase in (0, 1))
    collocation = Collocation(problem, open_loop, integrate(problem, open_loop), penalty=10)
    nlp = collocation._nlp(problem)
    shares, _ = solve_full_space(collocation._mesh, nlp, nlp.evaluate(nlp.shares.first, collocation._states))
    assert shares == pytest.approx(collocation.solve(problem).iterate.shares, abs=1e-4)
    assert [arc.coefficients.item() for arc in nlp.shares.open_loop(problem, shares)] == pytest.approx(
        [1.5, 0.5], abs=1e-4
    )
