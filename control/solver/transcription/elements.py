"""The small functions of which a collocation is made, and the Radau scheme that joins them."""

from functools import cache, lru_cache

import casadi as ca
import numpy as np

from ....basics.kernel import Array
from ..equations import equations
from ..problem import System
from .nlp import Element


@cache
def radau(degree: int) -> tuple[Array, Array, Array]:
    """Nodes, the derivative at them of the polynomial through 0 and them, and quadrature weights."""
    points = np.array([0.0, *ca.collocation_points(degree, "radau")])
    # The barycentric form keeps full precision, which `casadi.collocation_coeff` loses at high degrees.
    apart = points[:, None] - points + np.eye(degree + 1)
    derivative = apart.prod(axis=1)[:, None] / apart.prod(axis=1) / apart
    derivative -= np.diag(derivative.sum(axis=1))
    return points[1:], derivative[1:], np.linalg.inv(derivative[1:, 1:])[-1].astype(float)


@lru_cache(maxsize=64)
def node(system: System, timed: bool, held: tuple[str, ...]) -> Element:
    """Over a step: the change of state, the cost, and then the lateness of each control or the steering."""
    eq, step = equations(system), ca.SX.sym("step")
    further = eq.t * eq.u if timed else eq.quantities(tuple(map(eq.steering, held)))
    rates = ca.vertcat(eq.dynamics, ca.sum1(eq.running), further)
    return Element(ca.vertcat(step, eq.t, eq.x, eq.u), eq.p, step * rates)


@lru_cache(maxsize=64)
def moment(system: System, names: tuple[str, ...], last: bool) -> Element:
    """The terminal cost if this moment is the last, and the named quantities."""
    eq = equations(system)
    outputs = ca.vertcat(ca.sum1(eq.terminal) if last else 0, eq.quantities(names))
    return Element(ca.vertcat(eq.t, eq.x, eq.u), eq.p, outputs)


@lru_cache(maxsize=32)
def jump(system: System) -> Element:
    return Element(ca.vertcat(system.time, system.state), system.parameters, system.entry)
