"""Fit a curve and the parameters of its clock together, by maximum likelihood or with a prior.

The curve's own multistart search alternates with a joint Newton descent, until the search finds nothing
better. Derivatives in the clock's parameters are finite differences, so any curve of the catalogue will do.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...basics.kernel import Array
from ..fitting.criteria import Criterion, Quadratic, inverse, likelihood
from ..fitting.fitting import Fit, best_point, describe_fit
from ..fitting.newton import Minimum, minimise
from ..fitting.observations import Observations
from ..fitting.search_space import SearchSpace

Z_90 = 1.645
_STEP, _ROUNDS, _NO_GAIN, _MOST_STEPS = 1e-4, 4, 1e-5, 100


class ParametricClock(ABC):
    """Its parameters are scaled so that a change of 1 is a large one."""

    start: Array
    low: Array
    high: Array

    @abstractmethod
    def advances(self, values: Array) -> Array:
        """How far the clock moves in each period."""

    def penalty(self, values: Array) -> float:
        """The negative logarithm of a prior, on the scale of the Poisson log-likelihood."""
        return 0.0

    def settle(self, values: Array) -> None:  # noqa: B027 (most clocks have nothing to do)
        """Called once the parameters are found. It may rescale the clock."""

    def driving(self, data: Observations, values: Array) -> Observations:
        return replace(data, readings=np.cumsum(self.advances(values)), failure_times=None, effort_curve=None)


@dataclass(frozen=True, eq=False)
class ClockFit:
    fit: Fit
    """Of the curve on the fitted clock. Its standard errors and criteria count the clock's parameters too."""
    values: Array
    covariance: Array
    """Of `values`, if the counts are Poisson."""


def fit_with_clock(
    data: Observations,
    clock: ParametricClock,
    model: str,
    change_points: Sequence[float] = (),
    guess: Array | None = None,
) -> ClockFit:
    """It starts from the clock's own start or from `guess`, whichever fits better."""
    size, least = len(clock.start), math.inf

    def search(values: Array) -> tuple[Criterion, Minimum, int]:
        return best_point(clock.driving(data, values), model, "mle", change_points, size)

    starts = [(own, *search(own)) for own in (clock.start, guess) if own is not None]
    values, criterion, best, count = min(starts, key=lambda own: own[2].value + clock.penalty(own[0]))
    for _ in range(_ROUNDS):
        found = _Joint(criterion, clock).descend(np.append(best.point, values))
        values, least = found.point[-size:], found.value
        # The curve's coordinates have no units, so they hold on any scale of the clock.
        clock.settle(values)
        criterion, best, _ = search(values)
        if best.value + clock.penalty(values) > least - _NO_GAIN:
            break
    if best.value + clock.penalty(values) > least + _NO_GAIN:
        best = Minimum(
            found.point[:-size], least, found.hessian[:-size, :-size], found.next_step[:-size], True
        )
    best = best._replace(converged=best.converged and found.converged)
    with np.errstate(all="ignore"):
        fit = describe_fit(model, "mle", criterion, best, count, change_points)
        covariance, gradients = _Joint(criterion, clock).uncertainty(best.point, values)
    shared = np.einsum("pi,ij,pj->p", gradients, covariance * max(fit.dispersion, 1.0), gradients).tolist()
    errors = {
        name: error and math.sqrt(error**2 + extra)
        for (name, error), extra in zip(fit.standard_errors.items(), shared, strict=True)
    }
    return ClockFit(replace(fit, standard_errors=errors), values, covariance)


class _Joint:
    """The objective in the curve's coordinates followed by the clock's parameters."""

    def __init__(self, start: Criterion, clock: ParametricClock) -> None:
        self._start, self._clock, self._size = start, clock, len(clock.start)

    def criterion(self, values: Array) -> Criterion:
        """Change points keep their times, and so move on the clock."""
        space, before = self._start.space, self._start.data
        data = self._clock.driving(before, values)
        at, *changes = np.interp(space.context[2:], [0, *before.readings], [0, *data.readings]).tolist()
        return likelihood(SearchSpace(space.transform.family, data.span, data.total, changes, at), data)

    def descend(self, start: Array) -> Minimum:
        space, clock = self._start.space, self._clock
        low, high = np.append(space.low, clock.low), np.append(space.high, clock.high)

        def each(points: Array, _: object) -> list[Array]:
            return [np.array([part]) for part in self(points[0])]

        return minimise(each, start[None], low, high, _MOST_STEPS)[0]

    def __call__(self, point: Array) -> Quadratic:
        own, values, steps = point[: -self._size], point[-self._size :], _STEP * np.eye(self._size)

        def shifted(step: Array | float) -> Quadratic:
            criterion = self.criterion(values + step)
            value, gradient, hessian = criterion(own)
            # Periods in which the clock stands still are pooled, which would pass for a better fit.
            whole = len(criterion.data.ends) == len(self._start.data.ends)
            return value + self._clock.penalty(values + step) if whole else math.inf, gradient, hessian

        value, gradient, hessian = shifted(0.0)
        (above, rising), (below, falling) = (
            map(np.array, list(zip(*map(shifted, side), strict=True))[:2]) for side in (steps, -steps)
        )
        second = np.diag(above - 2 * value + below)
        for i, j in combinations(range(self._size), 2):
            second[i, j] = second[j, i] = shifted(steps[i] + steps[j])[0] - above[i] - above[j] + value
        mixed = (rising - falling) / (2 * _STEP)
        return (
            value,
            np.append(gradient, (above - below) / (2 * _STEP)),
            np.block([[hessian, mixed.T], [mixed, second / _STEP**2]]),
        )

    def uncertainty(self, point: Array, values: Array) -> tuple[Array, Array]:
        """The covariance of the clock's parameters, and how the curve's best parameters move with them."""
        hessian, space, size = self(np.append(point, values))[2], self._start.space, self._size
        free = np.flatnonzero((point > space.low + 1e-9) & (point < space.high - 1e-9))
        mixed, follows = hessian[free, -size:], np.zeros((len(point), size))
        follows[free] = -inverse(hessian[np.ix_(free, free)]) @ mixed

        def parameters(step: Array) -> Array:
            criterion, moved = self.criterion(values + step), point + follows @ step
            return criterion.space.parameters(moved, criterion.scale(moved))[0]

        gradients = [(parameters(step) - parameters(-step)) / (2 * _STEP) for step in _STEP * np.eye(size)]
        return inverse(hessian[-size:, -size:] + mixed.T @ follows[free]), np.transpose(gradients)
