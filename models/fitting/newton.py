"""Newton's method in a box, with a trust region.

A fit takes about a millisecond, and SciPy's bounded minimisers spend several times that on their own
bookkeeping. They also stall on the long ridges of these likelihoods.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..curves.special import Array
from .criteria import Quadratic

_TOLERANCE = 1e-8
_TOLERANCE_IN_NOISE = 1e-4


@dataclass(frozen=True)
class Minimum:
    point: Array
    value: float
    hessian: Array
    next_step: Array
    """Long although nothing is left to gain, where the value only approaches its minimum."""
    converged: bool


def minimise(
    function: Callable[[Array], Quadratic], start: Array, low: Array, high: Array, steps: int = 400
) -> Minimum:
    point, radius = start, 1.0
    value, gradient, hessian = function(point)
    if not math.isfinite(value + hessian.sum()):
        return Minimum(point, math.inf, hessian, np.zeros_like(point), converged=False)
    for _ in range(steps):
        target, promised = _propose(point, gradient, hessian, low, high, radius)
        if promised < _TOLERANCE:
            if radius < 0.01:
                # Rounding may have shrunk the region. That is harmless only if a wider one promises little.
                promised = _propose(point, gradient, hessian, low, high, 0.01)[1]
            step, converged = target - point, promised < _TOLERANCE_IN_NOISE
            # A last short step gains nothing measurable, but doubles the correct digits.
            end = target if converged and abs(step).max(initial=0.0) < 1e-3 else point
            return Minimum(end, value, hessian, step, converged)
        trial = function(target)
        gained = value - trial[0] if math.isfinite(trial[0] + trial[2].sum()) else -1.0
        length = math.dist(target.tolist(), point.tolist())
        if gained < 0.25 * promised:
            radius = min(length, radius) / 3
        elif gained > 0.7 * promised:
            radius = max(radius, min(2 * length, 8.0))
        if gained > 0:
            point, (value, gradient, hessian) = target, trial
    return Minimum(point, value, hessian, np.zeros_like(point), converged=False)


def _propose(
    point: Array, gradient: Array, hessian: Array, low: Array, high: Array, radius: float
) -> tuple[Array, float]:
    """Where the quadratic model leads, holding each coordinate that meets a bound, and what it gains."""
    step, gain = _descend(gradient, hessian, radius)
    target = point + step
    if ((low < target) & (target < high)).all():
        return target, gain
    target = point.copy()
    free = ~(((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0)))
    while free.any():
        step = np.zeros_like(point)
        step[free] = _descend((gradient + hessian @ (target - point))[free], hessian[free][:, free], radius)[
            0
        ]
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


def _descend(gradient: Array, hessian: Array, radius: float) -> tuple[Array, float]:
    """Along each principal axis, the model's lowest point within the radius."""
    curvatures, axes = np.linalg.eigh(hessian)
    lengths, gain = [], 0.0
    for slope, curvature in zip((gradient @ axes).tolist(), curvatures.tolist(), strict=True):
        if abs(slope) < curvature * radius:
            length = -slope / curvature
        else:
            flat = abs(slope) + abs(curvature) < 1e-3 * _TOLERANCE
            length = 0.0 if flat else -math.copysign(radius, slope)
        lengths.append(length)
        gain -= length * (slope + curvature * length / 2)
    return axes @ np.array(lengths), gain
