"""A trust-region Newton method with bounds, for many small problems at once. Every fit runs through it.

The method and its ratio test are in Nocedal and Wright, "Numerical Optimization". Our own variant takes the
trust region to be a box along the Hessian's eigenvectors, so that the subproblem has a closed form even where
the Hessian is indefinite. Bounds are handled by an active set.

A fit takes about a millisecond, and SciPy's bounded minimisers spend several times that on their own
bookkeeping. They also stall on the long ridges of these likelihoods.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...basics.kernel import Array, Indices

_FLAT = 1e-11
_SMALL_RADIUS, _LARGEST_RADIUS = 0.01, 8.0
_SHORT_STEP = 1e-3

Objective = Callable[[Array, Indices], Sequence[Array]]
"""Takes points (k, n) and the indices (k,) of their problems. Returns values (k,), gradients (k, n) and
Hessians (k, n, n).
"""


class Minimum(NamedTuple):
    point: Array
    value: float
    hessian: Array
    next_step: Array
    """The step that would come next. It stays long where the infimum is approached but never reached."""
    converged: bool


@np.errstate(all="ignore")
def minimise(
    function: Objective, starts: Array, low: Array, high: Array, steps: int = 400, tolerance: float = 1e-8
) -> list[Minimum]:
    """Find one local minimum between `low` and `high` for each row of `starts` (problems, n).

    A search ends once the predicted reduction is below `tolerance`, or after `steps` iterations.
    """
    found: dict[int, Minimum] = {}
    rows: Any = np.arange(len(starts))
    point, radius = starts, np.ones_like(rows, float)
    value, gradient, hessian = function(point, rows)
    if np.count_nonzero(invalid := ~np.isfinite(value + hessian.sum(axis=(1, 2)))):
        value[invalid], gradient[invalid], hessian[invalid] = math.inf, 0.0, 0.0

    def finish(i: int, step: Array, predicted: float) -> Minimum:
        if predicted >= tolerance or value[i] == math.inf:
            return Minimum(point[i], float(value[i]), hessian[i], np.zeros(len(step)), converged=False)
        if radius[i] < _SMALL_RADIUS:
            # Rounding may have shrunk the region. That is harmless only if a wider one gains little.
            predicted = _bounded_step(point[i], gradient[i], hessian[i], low, high, _SMALL_RADIUS)[1]
        converged = bool(predicted < math.sqrt(tolerance))
        # A last short step gains nothing measurable, but doubles the correct digits.
        short = converged and max(map(abs, step.tolist()), default=0.0) < _SHORT_STEP
        return Minimum(target[i] if short else point[i], float(value[i]), hessian[i], step, converged)

    for steps_left in range(steps, -1, -1):
        step, predicted = _model_step(gradient, hessian, radius[:, None])
        target = point + step
        for i in set(((target <= low) | (target >= high)).nonzero()[0].tolist()):
            target[i], predicted[i] = _bounded_step(point[i], gradient[i], hessian[i], low, high, radius[i])
            step[i] = target[i] - point[i]
        if done := [i for i, gain in enumerate(predicted.tolist()) if gain < tolerance or not steps_left]:
            found |= {rows[i]: finish(i, step[i], predicted[i]) for i in done}
            if len(done) == len(rows):
                break
            keep = ~(predicted < tolerance)
            state = rows, point, radius, value, gradient, hessian, target, step, predicted
            rows, point, radius, value, gradient, hessian, target, step, predicted = (a[keep] for a in state)
        trial = function(target, rows)
        # A Hessian that is not finite makes the reduction NaN, which rejects the step.
        actual = value - trial[0] + 0 * (trial[0] + trial[2].sum(axis=(1, 2)))
        radius = np.array(list(map(_resized, radius.tolist(), step.tolist(), (actual / predicted).tolist())))
        if np.count_nonzero(better := actual > 0) < len(rows):
            for new, old in zip((target, *trial), (point, value, gradient, hessian), strict=True):
                new[~better] = old[~better]
        point, (value, gradient, hessian) = target, trial
    return [found[row] for row in range(len(starts))]


def _resized(radius: float, step: list[float], ratio: float) -> float:
    """The next trust radius, given the `ratio` of the actual to the predicted reduction."""
    if ratio > 0.7:
        return max(radius, min(2 * math.hypot(*step), _LARGEST_RADIUS))
    return radius if ratio >= 0.25 else min(math.hypot(*step), radius) / 3


def _bounded_step(
    point: Array, gradient: Array, hessian: Array, low: Array, high: Array, radius: float
) -> tuple[Array, float]:
    """Descend the quadratic model, holding each coordinate that meets a bound.

    Returns the point reached and the predicted reduction.
    """
    target = point.copy()
    free = ~(((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0)))
    while free.any():
        step, shifted = np.zeros(len(point)), gradient + hessian @ (target - point)
        step[free] = _model_step(shifted[free], hessian[free][:, free], radius)[0]
        bound = np.where(step < 0, low, high)
        fractions = np.where(step != 0, (bound - target) / step, np.inf)
        first = fractions.argmin()
        if fractions[first] > 1:
            target += step
            break
        target += fractions[first] * step
        target[first], free[first] = bound[first], False
    step = target - point
    return target, -float(step @ (gradient + hessian @ step / 2))


def _model_step(gradient: Array, hessian: Array, radius: Array | float) -> tuple[Array, Array]:
    """Minimise the quadratic model within `radius` along each eigenvector. Return the step and its gain."""
    curvatures, axes = np.linalg.eigh(hessian)
    components = (gradient[..., None, :] @ axes)[..., 0, :]
    sizes = abs(components)
    lengths = np.where(
        sizes < curvatures * radius, sizes / curvatures, radius * (sizes + abs(curvatures) >= _FLAT)
    )
    step = (axes @ np.copysign(lengths, -components)[..., None])[..., 0]
    return step, (lengths * (sizes - curvatures * lengths / 2)).sum(axis=-1)
