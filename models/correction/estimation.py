"""The MAP estimate of the fixing parameters, and the Laplace approximation of their posterior.

The likelihood is quasi-Poisson, with exponential forgetting, and is maximised by Fisher scoring (McCullagh
and Nelder, "Generalized Linear Models"). The posterior is taken as Gaussian around its mode, with the inverse
of the information as its covariance (Gelman and others, "Bayesian Data Analysis").
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...basics.kernel import Array, Indices
from ..fitting.newton import Minimum, minimise
from ..fitting.observations import per_period
from .backlog import TINY
from .fix_counts import FixCounts, FixingParameters, sums

_PRIOR_DISPERSION, _PRIOR_PERIODS = 2.0, 3.0
_ROUGH, _FINE = 0.1, 1e-3
"""The tolerances, in log-likelihood, of the first fit, which gives the dispersion, and of the second."""
_MOST_STEPS, _DELTA = 60, 1e-6
_MIN_EXPECTED = 1e-3
"""Added to the expected fixes of every cell, so that no count is impossible."""
_MAX_SHIFT = 12.0
"""How far a coordinate may lie from the prior's mean."""


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A prior or posterior of ln(rate − lingering_rate), logit(lingering_share) and ln(lingering_rate)."""

    mean: Array
    covariance: Array


@dataclass(frozen=True)
class HeldParameters:
    """The parameters that a fit holds at given values. None marks one that is fitted."""

    rate: float | None
    lingering_share: float | None
    lingering_rate: float | None
    most: float

    def parameters(self, point: Array) -> tuple[Array, Array, Array]:
        """The rate, lingering share and lingering rate at `point`, (3, ...) in a `Gaussian`'s coordinates."""
        ones = np.ones_like(point[0])
        share = 1 / (1 + np.exp(-point[1])) if self.lingering_share is None else self.lingering_share * ones
        slow = np.exp(point[2]) if self.lingering_rate is None else self.lingering_rate * ones
        if self.rate is None:
            return slow + np.exp(point[0]), share, slow
        return self.rate * ones, share, np.minimum(slow, self.rate) if self.lingering_rate is None else slow

    def team(self, point: Array) -> FixingParameters:
        rate, share, slow = self.parameters(point)
        return FixingParameters(float(rate), float(share), float(slow), self.most)


@dataclass(frozen=True, eq=False)
class LaplaceFit:
    posterior: Gaussian
    dispersion: float
    converged: bool


def laplace_fit(data: FixCounts, held: HeldParameters, prior: Gaussian, memory: float) -> LaplaceFit:
    """Fit the fixes. A period's weight falls by a factor of e in `memory` times the faults' mean age."""
    time, (periods, seen) = data.time, data.cells
    weights = np.exp((time - time[-1]) / (memory * data.mean_age(per_period(time))))
    precision, bound = np.linalg.inv(prior.covariance), np.full(3, _MAX_SHIFT)

    def expected(shift: Array) -> Array:
        return np.maximum(data.predict(held.team(prior.mean + shift)).expected, 0.0) + _MIN_EXPECTED

    def objective(scales: Array, shifts: Array, _: Indices) -> list[Array]:
        """The negative log posterior, its gradient, and Fisher's information in place of its Hessian."""
        shift, mean = shifts[0], expected(shifts[0])
        jacobian = np.array([expected(shift + offset) - mean for offset in _DELTA * np.eye(3)]) / _DELTA
        value = scales @ (seen * np.log((seen + TINY) / mean) - seen + mean) + shift @ precision @ shift / 2
        gradient = jacobian @ (scales * (1 - seen / mean)) + precision @ shift
        information = jacobian * (scales / mean) @ jacobian.T + precision
        return [np.array([own]) for own in (value, gradient, information)]

    def search(start: Array, dispersion: float, tolerance: float) -> Minimum:
        scaled = partial(objective, weights[periods] / dispersion)
        return minimise(scaled, start[None], -bound, bound, _MOST_STEPS, tolerance)[0]

    rough = search(np.zeros(3), _PRIOR_DISPERSION, _ROUGH).point
    dispersion = _dispersion(data.fixed, sums(periods, expected(rough), len(time)), weights)
    best = search(rough, dispersion, _FINE)
    posterior = Gaussian(prior.mean + best.point, np.linalg.inv(best.hessian).astype(float))
    return LaplaceFit(posterior, dispersion, best.converged and bool((abs(best.point) < _MAX_SHIFT).all()))


def _dispersion(seen: Array, expected: Array, weights: Array) -> float:
    """Pearson's estimate over the periods with activity, shrunk towards `_PRIOR_DISPERSION`."""
    busy = weights * (expected + seen > 0.1)
    pearson = float(busy @ ((seen - expected) ** 2 / np.maximum(expected, 0.5)))
    return max((pearson + _PRIOR_DISPERSION * _PRIOR_PERIODS) / (float(busy.sum()) + _PRIOR_PERIODS), 1.0)
