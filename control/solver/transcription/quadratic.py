"""The convexified quadratic programme (QP) of one SQP iteration.

The variables are equilibrated. The Hessian is made positive definite by an augmented Lagrangian term and, if
that fails, by eigenvalue modification. Violated constraints become elastic. See Nocedal and Wright,
"Numerical Optimization". The QP solver is DAQP, from Arnström, Bemporad and Axehill, "A dual active-set
solver for embedded quadratic programming using recursive LDLᵀ updates".
"""

from copy import copy
from dataclasses import dataclass

import daqp
import numpy as np

from ....basics.kernel import Array, Mask

_AUGMENTATION = 1e3
"""The curvature added normal to the active constraints. It makes the QP convex, and leaves tangent steps
alone.
"""
_DAMPING = 1e-2
"""Where the model is flat, this limits a step to a variable's size divided by it."""
_LEAST_CURVATURE, _OF_NEGATIVE = 1e-10, 0.05
"""The least eigenvalue of the Hessian, and the share of a negative one that is taken as positive."""
_MIN_MULTIPLIER, _TINY, _SCALING_PASSES = 1e-3, 1e-12, 3
"""In scaling a variable: the least multiplier of a row, the least size of its terms, and the number of
passes.
"""
_ACCURACY, _EQUALITY_WIDTH, _FAR = 1e-12, 1e-15, 1e30
"""For a scaled row: DAQP's tolerance, the half-width of an equality, and the stand-in for infinity."""
_CORRECTION_DAMPING = 10
"""A correction is damped so that undoing the whole step would cost this many times what the step has lost."""
_RETRIES = (0.0, 1e-6, 1e-2)
"""The extra damping in each attempt. In a flat model DAQP takes rows for parallel that are not."""
_UNREACHABLE = 1e-6
"""A constraint is left out if no step can remove this share of its violation."""
_PENALTY_GROWTH = 30
"""The factor by which the elastic penalty may exceed the largest multiplier so far."""
_SLACK_CURVATURE, _LEAST_GAP = 1e-1, 1e-3
"""DAQP needs curvature in the elastic variables. So the penalty rises by this share across a violation, which
counts as at least the second share of the worst.
"""


@dataclass(frozen=True, eq=False)
class QPStep:
    """The solution of a QP: the change in the variables, and the new multipliers."""

    change: Array
    multipliers: Array
    reduction: float
    """The reduction in the objective that its linearisation predicts."""
    violations: Array
    """The violation of each linearised constraint after the step."""
    squared_length: float


def _solve_qp(hessian: Array, gradient: Array, rows: Array, *bounds: Array) -> tuple[Array, Array] | None:
    """Return the minimiser and multipliers, or None. `bounds` are the rows', then the variables'."""
    row_min, row_max, lower, upper = bounds
    above, below = np.append(upper, row_max).clip(max=_FAR), np.append(lower, row_min).clip(min=-_FAR)
    # DAQP reports success on NaN.
    if not all(np.isfinite(part).all() for part in (hessian, gradient, rows, above, below)):
        return None
    options = {
        "primal_tol": _ACCURACY * max(np.abs(gradient).max(), 1.0),
        "progress_tol": 0.0,
        "iter_limit": 10 * len(above) + 100,
    }
    # DAQP refuses equalities that repeat each other, but not inequalities.
    above, below = above + _EQUALITY_WIDTH, below - _EQUALITY_WIDTH
    found, _, status, report = daqp.solve(hessian, gradient, rows, above, below, **options)
    return (found, report["lam"][len(lower) :]) if status > 0 and np.isfinite(found).all() else None


def _is_convex(hessian: Array) -> bool:
    try:
        np.linalg.cholesky(hessian)
    except np.linalg.LinAlgError:
        return False
    return True


def _equilibrated(hessian: Array, gradient: Array, sizes: Array) -> Array:
    """Return a unit for each variable, in which the sizes of its terms add up to about 1."""
    own, unit = gradient / sizes + _TINY / sizes**2, sizes
    for _ in range(_SCALING_PASSES):
        unit = 1 / np.sqrt(hessian @ unit / unit + own)
    return unit


class QuadraticModel:
    """A scaled, convex model of the NLP around an iterate.

    `gradient` and `hessian` are those of the Lagrangian, with these `multipliers` of the rows of `jacobian`.
    `met` marks the constraints that the last step could meet, and `at_zero` the variables held at their
    bound.
    """

    def __init__(
        self,
        gradient: Array,
        hessian: Array,
        jacobian: Array,
        multipliers: Array,
        sizes: Array,
        penalty: float,
        met: Mask,
        at_zero: Mask,
    ) -> None:
        duals = np.abs(multipliers)
        self._penalty = min(penalty, _PENALTY_GROWTH * max(duals.max(initial=0.0), 1.0))
        first_order = np.abs(gradient) + (duals + _MIN_MULTIPLIER) @ np.abs(jacobian)
        self._unit = unit = _equilibrated(np.abs(hessian), first_order, sizes)
        self._gradient = (gradient - multipliers @ jacobian) * unit
        self._norms = np.sqrt(np.square(jacobian * unit).sum(axis=1)) + _TINY
        self._rows = jacobian * unit / self._norms[:, None]
        self._active, self._sides = (duals > 0) & met, multipliers > 0
        normals = self._rows[self._active]
        across = normals.T @ normals + np.diag(at_zero)
        damping = (_DAMPING * np.abs(gradient) * sizes + _TINY) * (unit / sizes) ** 2 + _LEAST_CURVATURE
        plain = hessian * unit * unit[:, None] + np.diag(damping)
        self._augmentation, self._hessian = _AUGMENTATION, plain + _AUGMENTATION * across
        if _is_convex(self._hessian):
            # Twice as much keeps it well away from singular.
            self._augmentation, self._hessian = 2 * _AUGMENTATION, self._hessian + _AUGMENTATION * across
        else:
            values, vectors = np.linalg.eigh(self._hessian)
            positive = np.maximum(values, -_OF_NEGATIVE * values) + _LEAST_CURVATURE
            self._hessian = vectors * positive @ vectors.T

    def corrector(self, gradient: Array, multipliers: Array, loss: float, change: Array) -> "QuadraticModel":
        """Return the model for a second-order correction at the end of a step.

        The Lagrangian has this `gradient` there. The model is damped, so that it does not undo the step.
        """
        other = copy(self)
        other._gradient = gradient * self._unit - multipliers * self._norms @ self._rows
        damping = _CORRECTION_DAMPING * loss / np.square(change / self._unit).sum()
        other._hessian = self._hessian + damping * np.eye(len(gradient))
        return other

    def step(
        self, row_min: Array, row_max: Array, lower: Array, upper: Array, damping: float = 0.0
    ) -> QPStep | None:
        """Solve the QP, with these bounds on the changes of rows and variables. Return None on failure."""
        for curvature in _RETRIES:
            hessian = self._hessian + (curvature + damping) * np.eye(len(lower))
            if step := self._step(hessian, row_min, row_max, lower, upper):
                break
        return step

    def _step(
        self, curved: Array, row_min: Array, row_max: Array, lower: Array, upper: Array
    ) -> QPStep | None:
        """Solve once. A violated constraint may stay so at the penalty, if meeting it would cost more."""
        unit, norms, rows = self._unit, self._norms, self._rows
        row_min, row_max, lower, upper = row_min / norms, row_max / norms, lower / unit, upper / unit
        max_change, wanted = np.abs(rows) @ np.maximum(-lower, upper), np.clip(0.0, row_min, row_max)
        violated = np.abs(wanted) > _ACCURACY
        unreachable = violated & (max_change < _UNREACHABLE * np.abs(wanted))
        near = ((row_min >= -max_change) | (row_max <= max_change)) & ~unreachable
        violated &= near
        rounding = wanted * ~(violated | unreachable)
        row_min, row_max = row_min - rounding, row_max - rounding
        targets = np.where(self._sides, row_max, row_min)[self._active & near]
        shifted = self._gradient - self._augmentation * targets @ rows[self._active & near]
        found = _solve_qp(curved, shifted, rows[near], row_min[near], row_max[near], lower, upper)
        if violated.any() and (
            found is None or (np.abs(found[1]) > self._penalty * norms[near])[violated[near]].any()
        ):
            count, slacks = len(unit), np.flatnonzero(violated)
            gaps, penalties = np.abs(wanted[slacks]), self._penalty * norms[slacks]
            curvatures = _SLACK_CURVATURE * penalties / np.maximum(gaps, _LEAST_GAP * gaps.max())
            hessian = np.diag(np.append(np.zeros(count), curvatures))
            hessian[:count, :count] = curved
            elastic = np.diag(np.sign(wanted))[:, slacks]
            bounds = row_min[near], row_max[near], np.append(lower, 0 * gaps), np.append(upper, 2 * gaps)
            gradient = np.append(self._gradient, penalties)
            found = _solve_qp(hessian, gradient, np.hstack([rows, elastic])[near], *bounds)
        if found is None:
            return None
        change = found[0][: len(unit)].clip(lower, upper)
        multipliers = -self._penalty * np.sign(wanted) * unreachable
        multipliers[near] = found[1] / norms[near]
        moved = rows @ change
        reduction = -change @ self._gradient
        violations = np.abs(moved - moved.clip(row_min, row_max)) * norms
        return QPStep(change * unit, multipliers, float(reduction), violations, float(change @ change))
