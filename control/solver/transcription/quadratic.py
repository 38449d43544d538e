"""One step of a descent: a quadratic model, made convex, and minimised by DAQP within bounds."""

from copy import copy
from dataclasses import dataclass

import daqp
import numpy as np

from ....basics.kernel import Array, Mask

_STIFFENING = 1e3
"""The curvature added across active rows. It leaves a step along them as it is, and makes the rest convex."""
_DAMPING = 1e-2
"""Where the model is flat, a step may still only be the inverse of this times a variable's size."""
_LEAST_CURVATURE, _OF_NEGATIVE = 1e-10, 0.05
"""What stands in for no curvature, and the share of a negative one that is taken as positive."""
_LEAST_PRICE, _NOTHING, _BALANCINGS = 1e-3, 1e-12, 3
"""In scaling a variable: the least multiplier of a row, the least size of its terms, and the passes."""
_ACCURACY, _HAIR, _FAR = 1e-12, 1e-15, 1e30
"""Of a scaled row: DAQP's tolerance, the width of an equality, and infinity."""
_CAUTION = 10
"""Undoing a whole step would cost its correction this many times what the step has lost."""
_RETRIES = (0.0, 1e-6, 1e-2)
"""Further curvature. In a flat model DAQP takes rows for parallel that are not."""
_HOPELESS = 1e-6
"""A row is left out if no step can remove this share of its breach."""
_DEARER = 30
"""The factor by which the price of a breach may rise in one step."""
_SLACK_CURVATURE, _LEAST_GAP = 1e-1, 1e-3
"""DAQP needs curvature, so a price rises by this share across a breach, or across this share of the worst."""


@dataclass(frozen=True, eq=False)
class Step:
    change: Array
    multipliers: Array
    saving: float
    """What the model's cost falls by."""
    breaches: Array
    """What the model leaves of each row's breach."""
    squared_length: float


def _least(hessian: Array, gradient: Array, rows: Array, *bounds: Array) -> tuple[Array, Array] | None:
    """The minimiser and the multipliers. `bounds` are those of the rows, then of the variables."""
    floor, ceiling, lower, upper = bounds
    above, below = np.append(upper, ceiling).clip(max=_FAR), np.append(lower, floor).clip(min=-_FAR)
    # DAQP reports success on NaN.
    if not all(np.isfinite(part).all() for part in (hessian, gradient, rows, above, below)):
        return None
    options = {
        "primal_tol": _ACCURACY * max(np.abs(gradient).max(), 1.0),
        "progress_tol": 0.0,
        "iter_limit": 10 * len(above) + 100,
    }
    # DAQP refuses equalities that repeat each other, but not inequalities.
    found, _, status, report = daqp.solve(hessian, gradient, rows, above + _HAIR, below - _HAIR, **options)
    return (found, report["lam"][len(lower) :]) if status > 0 and np.isfinite(found).all() else None


def _is_convex(hessian: Array) -> bool:
    try:
        np.linalg.cholesky(hessian)
    except np.linalg.LinAlgError:
        return False
    return True


def _balanced(bends: Array, slopes: Array, sizes: Array) -> Array:
    """Units of the variables in which the terms of each add up to about 1."""
    own, unit = slopes / sizes + _NOTHING / sizes**2, sizes
    for _ in range(_BALANCINGS):
        unit = 1 / np.sqrt(bends @ unit / unit + own)
    return unit


class Model:
    """`slope` and `hessian` are the Lagrangian's, with these `multipliers` of the rows in `jacobian`."""

    def __init__(
        self,
        slope: Array,
        hessian: Array,
        jacobian: Array,
        multipliers: Array,
        sizes: Array,
        price: float,
        met: Mask,
        resting: Mask,
    ) -> None:
        prices = np.abs(multipliers)
        self._price = min(price, _DEARER * max(prices.max(initial=0.0), 1.0))
        self._unit = unit = _balanced(
            np.abs(hessian), np.abs(slope) + (prices + _LEAST_PRICE) @ np.abs(jacobian), sizes
        )
        self._gradient = (slope - multipliers @ jacobian) * unit
        self._norms = np.sqrt(np.square(jacobian * unit).sum(axis=1)) + _NOTHING
        self._rows = jacobian * unit / self._norms[:, None]
        self._active, self._sides = (prices > 0) & met, multipliers > 0
        normals = self._rows[self._active]
        across = normals.T @ normals + np.diag(resting)
        damping = (_DAMPING * np.abs(slope) * sizes + _NOTHING) * (unit / sizes) ** 2 + _LEAST_CURVATURE
        plain = hessian * unit * unit[:, None] + np.diag(damping)
        self._stiffening, self._hessian = _STIFFENING, plain + _STIFFENING * across
        if _is_convex(self._hessian):
            # Twice as much keeps it well away from singular.
            self._stiffening, self._hessian = 2 * _STIFFENING, self._hessian + _STIFFENING * across
        else:
            values, vectors = np.linalg.eigh(self._hessian)
            self._hessian = (
                vectors * (np.maximum(values, -_OF_NEGATIVE * values) + _LEAST_CURVATURE) @ vectors.T
            )

    def corrector(self, slope: Array, multipliers: Array, loss: float, change: Array) -> "Model":
        """For the end of a step, where the Lagrangian has this `slope`. It will not undo the step."""
        other = copy(self)
        other._gradient = slope * self._unit - multipliers * self._norms @ self._rows
        other._hessian = self._hessian + _CAUTION * loss / np.square(change / self._unit).sum() * np.eye(
            len(slope)
        )
        return other

    def step(
        self, floor: Array, ceiling: Array, lower: Array, upper: Array, caution: float = 0.0
    ) -> Step | None:
        """The bounds are on the changes of the rows, and of the variables."""
        for curvature in _RETRIES:
            if step := self._step(
                self._hessian + (curvature + caution) * np.eye(len(lower)), floor, ceiling, lower, upper
            ):
                break
        return step

    def _step(self, curved: Array, floor: Array, ceiling: Array, lower: Array, upper: Array) -> Step | None:
        """A row that is breached already may stay so at the price, if it cannot be met for less."""
        unit, norms, rows = self._unit, self._norms, self._rows
        floor, ceiling, lower, upper = floor / norms, ceiling / norms, lower / unit, upper / unit
        reach, wanted = np.abs(rows) @ np.maximum(-lower, upper), np.clip(0.0, floor, ceiling)
        breached = np.abs(wanted) > _ACCURACY
        hopeless = breached & (reach < _HOPELESS * np.abs(wanted))
        near = ((floor >= -reach) | (ceiling <= reach)) & ~hopeless
        breached &= near
        floor, ceiling = floor - wanted * ~(breached | hopeless), ceiling - wanted * ~(breached | hopeless)
        targets = np.where(self._sides, ceiling, floor)[self._active & near]
        pulled = self._gradient - self._stiffening * targets @ rows[self._active & near]
        found = _least(curved, pulled, rows[near], floor[near], ceiling[near], lower, upper)
        if breached.any() and (
            found is None or (np.abs(found[1]) > self._price * norms[near])[breached[near]].any()
        ):
            count, slacks = len(unit), np.flatnonzero(breached)
            gaps, prices = np.abs(wanted[slacks]), self._price * norms[slacks]
            hessian = np.diag(
                np.append(
                    np.zeros(count), _SLACK_CURVATURE * prices / np.maximum(gaps, _LEAST_GAP * gaps.max())
                )
            )
            hessian[:count, :count] = curved
            relief = np.diag(np.sign(wanted))[:, slacks]
            bounds = floor[near], ceiling[near], np.append(lower, 0 * gaps), np.append(upper, 2 * gaps)
            found = _least(
                hessian, np.append(self._gradient, prices), np.hstack([rows, relief])[near], *bounds
            )
        if found is None:
            return None
        change, multipliers = (
            found[0][: len(unit)].clip(lower, upper),
            -self._price * np.sign(wanted) * hopeless,
        )
        multipliers[near] = found[1] / norms[near]
        moved = rows @ change
        saving = -change @ self._gradient
        return Step(
            change * unit,
            multipliers,
            float(saving),
            np.abs(moved - moved.clip(floor, ceiling)) * norms,
            float(change @ change),
        )
