"""A grid of times that shows every turn of cost and reliability, and two searches on it.

The grid is geometric, so it suits any unit of time, and is subdivided where faults or effort rise steeply.
That rule is our own. Crossings are found by bisection, and minima by repeated grid search. Neither search is
SciPy's: importing its optimisers takes the command from 0.65 s to 1.1 s.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import NoAnswerError
from ...models.curves.curve import FamilyCurve
from .problem import FIRST_INSTANT, MOST_FAULTS, Floats, ReleaseProblem

FOR_EVER = 1e21
_PER_DECADE = 60
_LARGEST_RISE = 1e-3
"""No step holds more than this share of the faults or the effort."""
_DISTINCT = 1e-10


def search_times(problem: ReleaseProblem) -> Floats:
    """Return the grid, from 0 to the end of the product's life, or as far as the curves can be computed."""
    end = min(problem.life, FOR_EVER)
    decades = math.log10(FOR_EVER / FIRST_INSTANT)
    times = between(np.geomspace(FIRST_INSTANT, FOR_EVER, round(decades * _PER_DECADE)), 0.0, end)
    times = _computable(problem, times)
    for series in (problem.spent, problem.detected, problem.corrected):
        times = _subdivided(series, times)
    # The intensity jumps at a change point. Under the `growing` rule that shows one mission earlier too.
    corners = [time - lead for time in _change_times(problem, times) for lead in (0, problem.mission)]
    sides = np.outer(corners, (1 - 10 * _DISTINCT, 1 + 10 * _DISTINCT)).ravel()
    return between(np.concatenate([times, sides]), 0.0, times[-1])


def between(times: Floats, start: float, end: float) -> Floats:
    """`start`, the distinct times that follow it, and `end`."""
    inner = np.sort(times[(times > start) & (times < end * (1 - _DISTINCT))])
    inner = inner[np.diff(inner, prepend=start) > _DISTINCT * inner]
    return np.concatenate([[start], inner, [end]])


def first_time(holds: Callable[[float], object], before: float, after: float) -> float:
    """Bisect to where `holds` turns true. Unlike a root finder, this ends on the true side of a jump."""
    while before < (middle := (before + after) / 2) < after:
        before, after = (before, middle) if holds(middle) else (middle, after)
    return after


def with_minima(function: Callable[[ArrayLike], Floats], times: Floats, noise: float) -> Floats:
    """Return `times`, plus a tight bracket of each local minimum of `function` deeper than `noise`."""
    values = np.pad(function(times), 1, mode="edge")
    left, right = values[:-2] - values[1:-1], values[2:] - values[1:-1]
    dips = np.flatnonzero((np.minimum(left, right) >= 0) & (np.maximum(left, right) > noise))
    low, high = times[np.maximum(dips - 1, 0)], times[np.minimum(dips + 1, len(times) - 1)]
    # All dips are narrowed at once, sixteenfold each round. Kinks and jumps do no harm.
    for _ in range(9 if len(dips) else 0):
        trial = np.linspace(low, high, 33)
        lowest, dip = function(trial).argmin(axis=0), np.arange(len(dips))
        low, high = trial[np.maximum(lowest - 1, 0), dip], trial[np.minimum(lowest + 1, 32), dip]
    return np.unique(np.concatenate([times, low, high]))


def _computable(problem: ReleaseProblem, times: Floats) -> Floats:
    """Cut the grid where the formulas overflow, or raise `NoAnswerError` if that could change the answer."""
    sound = np.isfinite(problem.cost(times)) & np.isfinite(problem.failures(times))
    sound &= problem.detected(times) < MOST_FAULTS
    if sound.all():
        return times
    # With an infinite life some formulas overflow. That is harmless once the count has diverged or converged.
    count = int(sound.argmin())
    before, after = problem.detected(times[[count - 1, count]])
    decided = count > 1 and (after >= MOST_FAULTS or after == before > 0)
    if math.isfinite(problem.life) or not decided or times[count - 1] < problem.earliest:
        raise NoAnswerError(
            f"{problem.curve.name} cannot be computed at time {times[count]:.3g}: its numbers overflow. "
            "Check the parameters' units, release.earliest and release.life."
        )
    return times[:count]


def _subdivided(series: Callable[[ArrayLike], Floats], times: Floats) -> Floats:
    """Halve the steps in which `series` rises much. It never falls, so a small rise cannot hide a burst."""
    for _ in range(30):
        values = series(times)
        steep = np.diff(values) > _LARGEST_RISE * values[-1]
        if not steep.any() or len(times) > 20_000:
            break
        times = np.union1d(times, (times[:-1] + times[1:])[steep] / 2)
    return times


def _change_times(problem: ReleaseProblem, times: Floats) -> list[float]:
    """Return the times at which the effort reaches each of the curve's change points."""
    curve, readings = problem.curve, list(problem.curve.change_points)
    if isinstance(curve, FamilyCurve) and curve.family.break_point:
        readings.append(curve.parameters[curve.family.break_point])
    spent = problem.spent(times)

    def reached(reading: float) -> float:
        after = int(np.argmax(spent >= reading))
        return first_time(lambda time: problem.spent(time) >= reading, times[after - 1], times[after])

    return [reached(reading) for reading in readings if 0 < reading < spent[-1]]
