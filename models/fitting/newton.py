"""Newton's method in a box, with a trust region, for many problems at once. Every fit runs through it.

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
"""Given a point for each of these problems, returns their values, gradients and Hessians."""


class Minimum(NamedTuple):
    point: Array
    value: float
    hessian: Array
    next_step: Array
    """Long although nothing is left to gain, where the value only approaches its minimum."""
    converged: bool


@np.errstate(all="ignore")
def minimise(
    function: Objective, starts: Array, low: Array, high: Array, steps: int = 400, tolerance: float = 1e-8
) -> list[Minimum]:
    """One minimum for each row of `starts`. Each search ends once a step promises less than `tolerance`."""
    found: dict[int, Minimum] = {}
    rows: Any = np.arange(len(starts))
    point, radius = starts, np.ones_like(rows, float)
    value, gradient, hessian = function(point, rows)
    if np.count_nonzero(lost := ~np.isfinite(value + hessian.sum(axis=(1, 2)))):
        value[lost], gradient[lost], hessian[lost] = math.inf, 0.0, 0.0

    def finish(i: int, step: Array, promised: float) -> Minimum:
        if promised >= tolerance or value[i] == math.inf:
            return Minimum(point[i], float(value[i]), hessian[i], np.zeros(len(step)), converged=False)
        if radius[i] < _SMALL_RADIUS:
            # Rounding may have shrunk the region. That is harmless only if a wider one promises little.
            promised = _along_walls(point[i], gradient[i], hessian[i], low, high, _SMALL_RADIUS)[1]
        converged = bool(promised < math.sqrt(tolerance))
        # A last short step gains nothing measurable, but doubles the correct digits.
        short = converged and max(map(abs, step.tolist()), default=0.0) < _SHORT_STEP
        return Minimum(target[i] if short else point[i], float(value[i]), hessian[i], step, converged)

    for steps_left in range(steps, -1, -1):
        step, promised = _descend(gradient, hessian, radius[:, None])
        target = point + step
        for i in set(((target <= low) | (target >= high)).nonzero()[0].tolist()):
            target[i], promised[i] = _along_walls(point[i], gradient[i], hessian[i], low, high, radius[i])
            step[i] = target[i] - point[i]
        if done := [i for i, gain in enumerate(promised.tolist()) if gain < tolerance or not steps_left]:
            found |= {rows[i]: finish(i, step[i], promised[i]) for i in done}
            if len(done) == len(rows):
                break
            going = ~(promised < tolerance)
            state = rows, point, radius, value, gradient, hessian, target, step, promised
            rows, point, radius, value, gradient, hessian, target, step, promised = (a[going] for a in state)
        trial = function(target, rows)
        # A Hessian that is not finite makes the gain NaN, which counts as a loss.
        gained = value - trial[0] + 0 * (trial[0] + trial[2].sum(axis=(1, 2)))
        radius = np.array(list(map(_resized, radius.tolist(), step.tolist(), (gained / promised).tolist())))
        if np.count_nonzero(better := gained > 0) < len(rows):
            for new, old in zip((target, *trial), (point, value, gradient, hessian), strict=True):
                new[~better] = old[~better]
        point, (value, gradient, hessian) = target, trial
    return [found[row] for row in range(len(starts))]


def _resized(radius: float, step: list[float], share_of_promise: float) -> float:
    if share_of_promise > 0.7:
        return max(radius, min(2 * math.hypot(*step), _LARGEST_RADIUS))
    return radius if share_of_promise >= 0.25 else min(math.hypot(*step), radius) / 3


def _along_walls(
    point: Array, gradient: Array, hessian: Array, low: Array, high: Array, radius: float
) -> tuple[Array, float]:
    """Where the quadratic model leads, holding each coordinate that meets a bound, and what it gains."""
    target = point.copy()
    free = ~(((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0)))
    while free.any():
        step, slope = np.zeros(len(point)), gradient + hessian @ (target - point)
        step[free] = _descend(slope[free], hessian[free][:, free], radius)[0]
        wall = np.where(step < 0, low, high)
        room = np.where(step != 0, (wall - target) / step, np.inf)
        first = room.argmin()
        if room[first] > 1:
            target += step
            break
        target += room[first] * step
        target[first], free[first] = wall[first], False
    step = target - point
    return target, -float(step @ (gradient + hessian @ step / 2))


def _descend(gradient: Array, hessian: Array, radius: Array | float) -> tuple[Array, Array]:
    """Along each principal axis, the model's lowest point within the radius, and the gain in all."""
    curvatures, axes = np.linalg.eigh(hessian)
    slopes = (gradient[..., None, :] @ axes)[..., 0, :]
    sizes = abs(slopes)
    lengths = np.where(
        sizes < curvatures * radius, sizes / curvatures, radius * (sizes + abs(curvatures) >= _FLAT)
    )
    step = (axes @ np.copysign(lengths, -slopes)[..., None])[..., 0]
    return step, (lengths * (sizes - curvatures * lengths / 2)).sum(axis=-1)
