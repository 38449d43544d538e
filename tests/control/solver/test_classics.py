"""Further problems from the literature of optimal control, posed through the public types."""

import math

import casadi as ca
import pytest

from effortplan.control import Limit, Phase, Problem, System, optimise

X, Y, Z, U, T = (ca.SX.sym(name) for name in "xyzut")


def posed(rates, initial, bounds, window, limits=(), along=(), **costs):
    state = [X, Y, Z][: len(initial)]
    quantities = {str(one): one for one in state} | costs.pop("quantities", {})
    system = System(ca.vertcat(*state), U, ca.vertcat(*rates), quantities=quantities, time=T, **costs)
    phases = (Phase(system, bounds[:1], bounds[1:]),)
    return Problem(phases, initial, window[1], window[0], limits, path_limits=along)


def at(**values):
    return tuple(Limit(name, value, value) for name, value in values.items())


def jacobson_lele(limited):
    """A bound that moves with time, on the speed (first order) or on the place (second order)."""
    gap = limited - 8 * (T - 0.5) ** 2 + 0.5
    cost, along = X**2 + Y**2 + 0.005 * U**2, (Limit("gap", at_most=0),)
    return posed(
        (Y, U - Y), (0, -1), (-20, 20), (1, 1), (), along, running_cost=cost, quantities={"gap": gap}
    )


def van_der_pol():
    rates, along = ((1 - Y**2) * X - Y + U, X), (Limit("x", at_least=-0.4),)
    return posed(rates, (0, 1), (-0.3, 1), (5, 5), (), along, running_cost=X**2 + Y**2 + U**2)


def brachistochrone():
    rates = (Z * ca.sin(U), Z * ca.cos(U), ca.cos(U))
    return posed(rates, (0, 0, 0), (0, math.pi), (0, 10), at(x=math.pi, y=2), running_cost=1)


def moon_lander():
    along = (Limit("x", at_least=0),)
    return posed((Y, U - 1.5), (10, -2), (0, 3), (0, 20), at(x=0, y=0), along, running_cost=U)


def lotka_volterra():
    rates, cost = (X - X * Y - 0.4 * X * U, X * Y - Y - 0.2 * Y * U), (X - 1) ** 2 + (Y - 1) ** 2
    return posed(rates, (0.5, 0.7), (0, 1), (12, 12), running_cost=cost)


def catalyst_mixing():
    flow = U * (10 * Y - X)
    return posed((flow, -flow - (1 - U) * Y), (1, 0), (0, 1), (1, 1), terminal_cost=X + Y - 1)


def aly():
    return posed((Y, U), (0, 1), (-1, 1), (math.pi / 2,) * 2, running_cost=(Y**2 - X**2) / 2 + 1)


@pytest.mark.parametrize(
    ("build", "cost", "error"),
    [
        # Closed forms.
        (brachistochrone, math.pi, 1e-7),
        (moon_lander, 2 * math.sqrt(17), 1e-7),
        (aly, math.pi / 2, 1e-7),
        # As published, to the last digit.
        (lotka_volterra, 1.34408, 1e-5),
        (catalyst_mixing, -0.048056, 1e-6),
        # By multiple shooting with fourth-order Runge-Kutta steps, on 1,000 and 2,000 intervals.
        (lambda: jacobson_lele(Y), 0.1698205, 2e-7),
        (lambda: jacobson_lele(X), 0.7374165, 1e-6),
        (van_der_pol, 2.9538783, 1e-6),
    ],
)
def test_the_known_cost_is_certified(build, cost, error):
    best = optimise(build())
    assert best.certificate.passed
    assert best.cost == pytest.approx(cost, abs=error)
