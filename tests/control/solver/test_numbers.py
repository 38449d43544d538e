"""Numbers of any type are taken as plain floats, and NaN never passes for an answer."""

from dataclasses import astuple

import casadi as ca
import numpy as np
import pytest

from effortplan.control import Change, Limit, Phase, Problem, System, optimise
from effortplan.control.solver.transcription.quadratic import _solve_qp
from effortplan.history import InputError

X, U, RATE = (ca.SX.sym(name) for name in ("x", "u", "rate"))
SYSTEM = System(X, U, RATE * U, U**2 + 1, quantities={"x": X}, parameters=RATE)


@pytest.mark.parametrize("number", [np.float64, np.float32, np.int64, np.array, int])
def test_numpy_numbers_give_the_closed_form(number):
    """Reaching x = 3 at rate 1 costs 9/T + T, which is least at T = 3."""
    one = np.ones(1, int)
    phase = Phase(SYSTEM, 0 * one, 5 * one, number(5), one, number(10))
    problem = Problem((phase,), 0 * one, number(10), number(1), (Limit("x", number(3), number(9)),), one)
    stored = [*phase.lower, *phase.upper, *phase.values, phase.total, phase.end, *problem.initial]
    stored += [problem.latest, problem.earliest, *problem.prefer_early, *astuple(problem.limits[0])[1:]]
    change = Change("x", number(2), one)
    assert {type(value) for value in (*stored, change.level, *change.values)} == {float}
    optimum = optimise(problem)
    assert (optimum.cost, optimum.final_time) == pytest.approx((6, 3), rel=1e-6)


def test_what_is_no_number_is_named():
    with pytest.raises(InputError, match=r"Phase\.upper must be a sequence of numbers, not 5"):
        Phase(SYSTEM, (0,), 5, values=(1,))
    with pytest.raises(InputError, match=r"Limit\.at_most must be a number, not None"):
        Limit("x", at_most=None)


@pytest.mark.parametrize("spoiled", range(7))
def test_a_quadratic_programme_with_nan_has_no_solution(spoiled):
    parts = [np.eye(2), np.ones(2), np.ones((1, 2)), -np.ones(1), np.ones(1), -np.ones(2), np.ones(2)]
    assert _solve_qp(*parts)[0] == pytest.approx([-0.5, -0.5])
    parts[spoiled].flat[0] = np.nan
    assert _solve_qp(*parts) is None
