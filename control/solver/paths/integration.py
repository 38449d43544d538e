"""Adaptive step-size control for the integration of a path.

Each pass integrates the whole path, then divides the steps whose embedded error estimate is too large. It
starts with the explicit method, and changes to the linearly implicit one if that would need too many steps.
For the estimates see Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I". Refining in
whole passes is our own variation, so that each pass is one mapped CasADi call.
"""

import math

import numpy as np

from ....basics.errors import NoAnswerError
from ....basics.kernel import Array
from ..deadline import seconds_left
from ..open_loop import OpenLoop
from ..problem import Problem
from .constraints import Multipliers
from .path import Grid, Path

TOLERANCE = 1e-9
"""The bound on a step's fourth-order error estimate. The fifth-order result is good to a few times 1e-10."""
FREE_STEPS = 12
"""The least number of steps in a segment of a free arc."""
_CONSTANT_STEPS, _FEWEST_STEPS = 48, 3
"""The least number of steps in all the segments of constant control together, and in each."""
_EXPLICIT_STEPS, _MOST_STEPS = 1500, 20_000
"""The numbers of added steps at which the equations count as stiff, and at which the integration fails."""
_MIN_STEP, _MIN_OVERFLOW_STEP = 1e-14, 1e-9
"""As shares of an arc: the shortest step, and the shortest that is divided again after an overflow."""
_STIFF_EXCESS = 0.05
"""Dividing a stiff step gains little, so the mean excess over the tolerance may be this share of it."""
_MOST_PARTS, _SAFETY = 8, 1.1
"""The most parts into which one pass divides a step, and the factor on those that its error calls for."""
_UNSTABLE, _STABLE_STEP = 1e-3, 2.0
"""An error that suggests an unstable explicit step, and how many time constants a stable step can span."""


class IntegrationError(NoAnswerError):
    """The equations overflow under this control."""


def integrate(
    problem: Problem,
    open_loop: OpenLoop,
    multipliers: Multipliers | None = None,
    like: Path | None = None,
    tolerance: float = TOLERANCE,
) -> Path:
    """Integrate the states to `tolerance`, and the costates too if `multipliers` are given.

    `like` is the path of a control with the same knots, whose steps are tried first.
    """
    first = (like.arc, like.segment, like.fraction) if like else _first_grid(open_loop)
    grid, stiff = first, bool(like and like.stiff)
    with np.errstate(all="ignore"):
        while len(grid[0]) <= len(first[0]) + _MOST_STEPS and seconds_left():
            path = Path(problem, open_loop, grid, stiff)
            if multipliers is not None and path.error.max() < 1e3 * tolerance:
                path.add_costates(multipliers)
            excess = np.maximum(path.error / tolerance - 1, 0.0).mean()
            if excess <= _STIFF_EXCESS * stiff and math.isfinite(path.cost):
                return path
            error = np.where(np.isfinite(path.error), path.error / tolerance, np.inf)
            if stiff and (overflow := path.first_overflow()) is not None:
                if path.width[overflow] < _MIN_OVERFLOW_STEP:
                    break
                # What follows an overflow says nothing of the steps there.
                error[overflow], error[overflow + 1 :] = np.inf, 0.0
            too_wide = (error > 1) & (path.width > _MIN_STEP)
            if not too_wide.any():
                if math.isfinite(path.cost) and np.isfinite(error).all():
                    return path
                break
            needed = np.ceil(_SAFETY * error ** (0.3 if stiff else 0.2))
            parts = np.where(too_wide, np.minimum(needed, _MOST_PARTS), 1)
            if not stiff and not path.error.max() < _UNSTABLE:
                parts = np.maximum(parts, np.ceil(path.time_constants() / _STABLE_STEP))
            if not stiff and parts.sum() > len(first[0]) + _EXPLICIT_STEPS:
                grid, stiff = first, True
            else:
                grid = _divided(path, parts)
    raise IntegrationError("The equations cannot be integrated under this control: they overflow.")


def _first_grid(open_loop: OpenLoop) -> Grid:
    arcs, segments, fractions = [], [], []
    for index, arc in enumerate(open_loop):
        count = len(arc.coefficients)
        constant = max(_FEWEST_STEPS, _CONSTANT_STEPS // (count * len(open_loop)))
        steps = 1 if arc.length == 0 else FREE_STEPS if arc.order else constant
        points = arc.knots[:-1, None] + np.diff(arc.knots)[:, None] * (np.arange(steps + 1) / steps)
        arcs.append(np.full(points.size, index))
        segments.append(np.repeat(np.arange(count), steps + 1))
        fractions.append(points.ravel())
    return np.concatenate(arcs), np.concatenate(segments), np.concatenate(fractions)


def _divided(path: Path, counts: Array) -> Grid:
    parts = counts.astype(np.intp)
    within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    fraction = np.repeat(path.fraction, parts) + within * np.repeat(path.width / parts, parts)
    return np.repeat(path.arc, parts), np.repeat(path.segment, parts), fraction
