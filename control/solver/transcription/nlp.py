"""A nonlinear programme that is linear apart from many copies of a few small functions.

Each small function is differentiated once, and sparse products assemble the whole. That builds in a few
milliseconds, where differentiating the whole programme would take longer than solving it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ....basics.kernel import Array, Indices, symbolic
from ..deadline import seconds_left
from ..problem import Expression

OBJECTIVE = 0
"""The row that is minimised. All later rows are constraints."""

ROAMING = 1e-3
_BRIEF, _PATIENCE, _LONGEST = 12, 60, 1e6
_QUIET = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
_LEAN = {"no_nlp_grad": True, "calc_lam_p": False}
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "acceptable_tol": 1e-7,
    "acceptable_iter": 8,
    "max_iter": _PATIENCE,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    "bound_mult_init_method": "mu-based",
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}


class Element:
    """A small function of `inputs` and `parameters`, with its first and second derivatives."""

    def __init__(self, inputs: Expression, parameters: Expression, outputs: Expression) -> None:
        outputs = ca.densify(symbolic(outputs))
        weights = ca.SX.sym("weights", outputs.numel())
        self.inputs, self.outputs, self.parameters = inputs.numel(), outputs.numel(), parameters.numel()
        self.value = ca.Function("value", [inputs, parameters], [outputs])
        self.jacobian = ca.Function("jacobian", [inputs, parameters], [ca.jacobian(outputs, inputs)])
        curvature = ca.hessian(ca.dot(weights, outputs), inputs)[0]
        self.hessian = ca.Function("hessian", [inputs, parameters, weights], [curvature])


class Entries:
    """A sparse matrix under construction."""

    def __init__(self) -> None:
        self._parts: list[Array] = []

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        block = np.empty((3, *np.broadcast(rows, columns, values).shape))
        block[0], block[1], block[2] = rows, columns, values
        self._parts.append(block.reshape(3, -1))

    def matrix(self, row_scale: Array, column_scale: Array) -> Any:
        entries = np.hstack(self._parts)
        (rows, columns), values = entries[:2].astype(np.intp), entries[2]
        kept = values != 0
        places, owner = np.unique((columns * len(row_scale) + rows)[kept], return_inverse=True)
        columns, rows = np.divmod(places, len(row_scale))
        values = np.bincount(owner, values[kept]) * column_scale[columns] / row_scale[rows]
        starts = np.searchsorted(columns, np.arange(len(column_scale) + 1))
        pattern = ca.Sparsity(len(row_scale), len(column_scale), starts.tolist(), rows.tolist())
        return ca.DM(pattern, ca.DM(values.tolist()))


@dataclass(frozen=True, eq=False)
class Point:
    """Variables, row values and multipliers, in the problem's own units."""

    variables: Array
    rows: Array
    row_multipliers: Array
    converged: bool


Bounds = tuple[Array, Array, Array, Array]
"""Lower and upper bounds of the variables, then of the rows."""


class Programme:
    """rows = linear·z + outputs·elements(inputs·z). Fill it in, then solve it any number of times."""

    def __init__(self, cost_scale: float, parameter_shape: tuple[int, int], tolerance: float) -> None:
        """The parameters are a matrix, and each copy of an element takes the top of one column."""
        self._tolerance, self.parameter_shape = tolerance, parameter_shape
        self.linear, self.inputs, self.outputs = Entries(), Entries(), Entries()
        self.guess, self.variable_scale, self.row_scale = np.empty(0), np.empty(0), np.array([cost_scale])
        self._parameters = ca.MX.sym("p", math.prod(parameter_shape))
        self._blocks: list[tuple[Element, Indices]] = []
        self._input_count = self._output_count = 0
        self._solvers: dict[float, Any] = {}

    def variables(self, guess: Array, scale: ArrayLike) -> Indices:
        first = len(self.guess)
        self.guess = np.concatenate([self.guess, guess.ravel()])
        self.variable_scale = np.concatenate([self.variable_scale, np.full(guess.shape, scale).ravel()])
        return np.arange(first, len(self.guess)).reshape(guess.shape)

    def rows(self, shape: tuple[int, ...], scale: ArrayLike) -> Indices:
        first = len(self.row_scale)
        self.row_scale = np.concatenate([self.row_scale, np.full(shape, scale).ravel()])
        return np.arange(first, len(self.row_scale)).reshape(shape)

    def elements(self, element: Element, columns: Indices) -> tuple[Indices, Indices]:
        """The inputs and outputs of one more copy of `element` for each of these columns of parameters."""
        inputs = self._input_count + np.arange(columns.size * element.inputs).reshape(*columns.shape, -1)
        outputs = self._output_count + np.arange(columns.size * element.outputs).reshape(*columns.shape, -1)
        self._input_count += inputs.size
        self._output_count += outputs.size
        self._blocks.append((element, columns.ravel()))
        return inputs, outputs

    def solve(
        self, guess: Array, parameters: Array, bounds: Sequence[Array], barrier: float, briefly: bool = False
    ) -> Point:
        """By IPOPT. A small first `barrier` keeps it near the guess, and `ROAMING` lets it choose its own."""
        lower, upper, row_lower, row_upper = bounds
        if np.count_nonzero(row_lower[1:] == row_upper[1:]) > np.count_nonzero(lower < upper):
            # With more equalities than variables IPOPT can take the whole process down.
            return Point(guess, np.full(len(row_lower), np.nan), np.zeros(len(row_lower)), converged=False)
        if barrier not in self._solvers:
            pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
            ipopt = _IPOPT | {
                "max_wall_time": min(seconds_left(), _LONGEST),
                "mu_init": barrier,
                "tol": self._tolerance,
                "compl_inf_tol": self._tolerance / 100,
            }
            ipopt |= {"max_iter": _BRIEF} if briefly else {}
            if barrier == ROAMING:
                ipopt |= {"mu_strategy": "adaptive", "max_iter": 2 * _PATIENCE}
            ipopt |= dict.fromkeys(pushes, min(1e-2, 100 * barrier))
            statement, derivatives = self._functions
            self._solvers[barrier] = ca.nlpsol(
                "collocation", "ipopt", statement, _QUIET | _LEAN | derivatives | {"ipopt": ipopt}
            )
        solver, z_scale, g_scale = self._solvers[barrier], self.variable_scale, self.row_scale[1:]
        scaled = {
            "x0": guess / z_scale,
            "p": parameters,
            "lbx": lower / z_scale,
            "ubx": upper / z_scale,
            "lbg": row_lower[1:] / g_scale,
            "ubg": row_upper[1:] / g_scale,
        }
        found = solver(**{key: values.tolist() for key, values in scaled.items()})
        stats = solver.stats()
        if stats["return_status"] in ("NonIpopt_Exception_Thrown", "User_Requested_Stop"):
            # IPOPT catches a Ctrl-C, and would otherwise pass it off as a failed solve.
            raise KeyboardInterrupt
        z, f, g, on_rows = (np.array(found[key].nonzeros()) for key in ("x", "f", "g", "lam_g"))
        return Point(
            np.clip(z * z_scale, lower, upper),
            np.append(f, g) * self.row_scale,
            np.append(1.0, on_rows) * self.row_scale[0] / self.row_scale,
            stats["success"],
        )

    @cached_property
    def symbolic(self) -> tuple[Any, ...]:
        """Scaled variables, parameters and row weights; then the rows, their Jacobian and the Hessian."""
        z, weights = ca.MX.sym("z", len(self.variable_scale)), ca.MX.sym("weights", len(self.row_scale))
        linear = self.linear.matrix(self.row_scale, self.variable_scale)
        into = self.inputs.matrix(np.ones(self._input_count), self.variable_scale)
        out_of = self.outputs.matrix(self.row_scale, np.ones(self._output_count))
        fed, pulled = ca.densify(ca.mtimes(into, z)), ca.densify(ca.mtimes(out_of.T, weights))
        values, jacobians, hessians, i, j = [], [], [], 0, 0
        table = ca.reshape(self._parameters, *self.parameter_shape)
        for element, columns in self._blocks:
            count = len(columns)
            inputs = ca.reshape(fed[i : i + count * element.inputs], -1, count)
            own_weights = ca.reshape(pulled[j : j + count * element.outputs], -1, count)
            i, j = i + inputs.numel(), j + own_weights.numel()
            numbers = table[: element.parameters, columns.tolist()] if element.parameters else ca.MX(0, 1)
            values.append(ca.vec(element.value.map(count)(inputs, numbers)))
            jacobians.append(_block_diagonal(element.jacobian, count, inputs, numbers))
            hessians.append(_block_diagonal(element.hessian, count, inputs, numbers, own_weights))
        rows = ca.densify(ca.mtimes(linear, z) + ca.mtimes(out_of, ca.vertcat(*values)))
        jacobian = linear + ca.mtimes(out_of, ca.mtimes(ca.diagcat(*jacobians), into))
        hessian = ca.mtimes(into.T, ca.mtimes(ca.diagcat(*hessians), into))
        return z, self._parameters, weights, rows, jacobian, hessian

    @cached_property
    def _functions(self) -> tuple[dict[str, Any], dict[str, Any]]:
        z, p, weights, rows, jacobian, hessian = self.symbolic
        on_cost, on_rows = ca.MX.sym("on_cost"), ca.MX.sym("on_rows", rows.numel() - 1)
        upper_half = ca.Function("hessian", [z, p, weights], [ca.triu(hessian)])
        return {"x": z, "p": p, "f": rows[0], "g": rows[1:]}, {
            "grad_f": ca.Function("grad_f", [z, p], [rows[0], ca.densify(jacobian[0, :].T)]),
            "jac_g": ca.Function("jac_g", [z, p], [rows[1:], jacobian[1:, :]]),
            "hess_lag": ca.Function(
                "hess_lag", [z, p, on_cost, on_rows], [upper_half(z, p, ca.vertcat(on_cost, on_rows))]
            ),
        }


def _block_diagonal(function: Any, count: int, *arguments: Any) -> Any:
    pattern = ca.kron(ca.Sparsity.diag(count), function.sparsity_out(0))
    return ca.sparsity_cast(function.map(count)(*arguments), pattern)
