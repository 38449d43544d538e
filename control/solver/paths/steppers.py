"""One integration step of order 5 with an error estimate of order 4, and its discrete adjoint.

The explicit step is from Dormand and Prince, "A family of embedded Runge-Kutta formulae". The stiff one is
the extrapolated linearly implicit Euler method, as in Hairer and Wanner, "Solving Ordinary Differential
Equations II". The costate step is the reverse-mode derivative of the state step: see Hager, "Runge-Kutta
methods in optimal control and the transformed adjoint system".

A library's integrator would have to restart at each of a control's many corners, which a sweep cannot afford.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import pairwise

import casadi as ca
import numpy as np

from ....basics.kernel import Kernel
from ..equations import equations
from ..open_loop import ORDER
from ..problem import Expression, System
from .constraints import DENSITY_ORDER

NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1])
"""The fractions of a step at which it is given the controls."""
_TABLEAU = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
_SUBSTEPS = (1, 2, 3, 4, 5)


def block_solver(matrix: Expression) -> Callable[[Expression], Expression]:
    """Return a solver for `matrix` that uses its block triangular form.

    CasADi would factor the matrix whole, and the large rows of the costs would then swamp the others.
    """
    _, rows, columns, cuts, *_ = matrix.sparsity().btf()
    blocks = [(rows[a:b], columns[a:b]) for a, b in pairwise(cuts)]
    inverses = [ca.inv(matrix[block]) for block in blocks]

    def solve(right: Expression) -> Expression:
        found = ca.SX(right.numel(), 1)
        for (own, unknown), inverse in zip(blocks, inverses, strict=True):
            found[unknown] = ca.mtimes(inverse, right[own] - ca.mtimes(matrix[own, :], found))
        return found

    return solve


class Stepper:
    def __init__(self, system: System, stiff: bool) -> None:
        self._eq = eq = equations(system)
        self._step, self._controls = ca.SX.sym("step"), ca.SX.sym("controls", eq.u.numel(), len(NODES))
        self._rhs = ca.Function("rhs", [eq.t, eq.x, eq.u, eq.p], [ca.vertcat(eq.dynamics, eq.running)])
        self._states, self._inputs = eq.x.numel(), [eq.x, eq.t, self._step, ca.vec(self._controls), eq.p]
        self._frozen: list[Expression] = [ca.SX(0, 1)] * 2
        """Symbols that the adjoint treats as constants, and the expressions that they stand for."""
        self._change, self._error = self._extrapolated_euler() if stiff else self._dormand_prince()

    @cached_property
    def forward(self) -> Kernel:
        """The next state, the running costs of the step, and the errors of both."""
        after, costs = self._eq.x + self._change[: self._states], self._change[self._states :]
        return Kernel(self._inputs, self._substituted(after, costs, self._error), chained=True)

    @cached_property
    def backward(self) -> Kernel:
        """The adjoint of `forward`: a step of the same order along the costate equation, plus a `jump`."""
        eq, jump = self._eq, ca.SX.sym("jump", self._states)
        weights = ca.vertcat(eq.costate, ca.DM.ones(eq.running.numel()))
        moved, error = (ca.gradient(ca.dot(weights, part), eq.x) for part in (self._change, self._error))
        outputs = self._substituted(eq.costate + jump + moved, error)
        return Kernel([eq.costate, jump, *self._inputs], outputs, chained=True)

    def _substituted(self, *outputs: Expression) -> list[Expression]:
        symbols, values = self._frozen
        return list(ca.substitute(list(outputs), [symbols], [values]) if symbols.numel() else outputs)

    def _dormand_prince(self) -> tuple[Expression, Expression]:
        eq, step, controls = self._eq, self._step, ca.horzsplit(self._controls)
        stages = [self._rhs(eq.t, eq.x, controls[0], eq.p)]
        for row in _TABLEAU:
            change, node = step * ca.mtimes(ca.horzcat(*stages), ca.DM(row)), min(len(row), len(NODES) - 1)
            state = eq.x + change[: self._states]
            stages.append(self._rhs(eq.t + NODES[node] * step, state, controls[node], eq.p))
        return change, step * ca.mtimes(ca.horzcat(*stages), ca.DM(_ERROR))

    def _extrapolated_euler(self) -> tuple[Expression, Expression]:
        """Return the step and its error estimate. Being linearly implicit, it suits stiff equations."""
        eq, size = self._eq, 1 + self._states + self._eq.running.numel()
        # The fraction of the step that has passed, then the change in the states and the costs.
        moved, origin = ca.SX.sym("moved", size), ca.SX.zeros(size)
        powers = ca.mtimes(self._controls, ca.DM(np.linalg.pinv(np.vander(NODES, ORDER + 1)).T))
        control = ca.mtimes(powers, ca.vertcat(*(moved[0] ** power for power in range(ORDER, -1, -1))))
        point = (eq.t + moved[0] * self._step, eq.x + moved[1 : 1 + self._states], control, eq.p)
        rates = ca.vertcat(1, self._step * self._rhs(*point))
        rate = ca.Function("rate", [moved, *self._inputs], [rates])
        jacobian, first = ca.substitute([ca.jacobian(rates, moved), rates], [moved], [origin])
        # The order does not depend on this matrix, so the adjoint need not follow its change.
        tangent = ca.SX.sym("tangent", jacobian.sparsity())
        self._frozen = [tangent.nz[:], jacobian.nz[:]]
        row: list[Expression] = []
        for count in _SUBSTEPS:
            solve = block_solver(count * ca.SX.eye(size) - tangent)
            reached = solve(first)
            for _ in range(count - 1):
                reached = reached + solve(rate(reached, *self._inputs))
            above, row = row, [reached]
            for depth, coarser in enumerate(above, 1):
                row.append(row[-1] + (row[-1] - coarser) * (count - depth) / depth)
        return row[-1][1:], (row[-1] - row[-2])[1:]


stepper = lru_cache(maxsize=32)(Stepper)


@lru_cache(maxsize=16)
def adjoined(system: System, names: tuple[str, ...]) -> System:
    """Add each named quantity, times a multiplier density that is polynomial in time, to the running cost.

    The added parameters are a segment's start and length, then the coefficients by power and quantity.
    """
    eq, segment, order = equations(system), ca.SX.sym("segment", 2), DENSITY_ORDER
    densities, s = ca.SX.sym("densities", len(names), order + 1), (eq.t - segment[0]) / segment[1]
    basis = ca.vertcat(*(math.comb(order, k) * s**k * (1 - s) ** (order - k) for k in range(order + 1)))
    weighted = ca.dot(ca.mtimes(densities, basis), eq.quantities(names)) / segment[1]
    parameters = ca.vertcat(eq.p, segment, ca.vec(densities))
    return replace(system, running_cost=ca.sum1(eq.running) + weighted, parameters=parameters)
