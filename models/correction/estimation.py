"""The most probable team, given the evidence and a prior, and the doubt around it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...basics.kernel import Array
from ..fitting.observations import per_period
from .backlog import TINY
from .evidence import Counts, Team, sums

_PRIOR_DISPERSION, _PRIOR_PERIODS = 2.0, 3.0
_ROUGH, _SETTLED = 5e-2, 1e-4
"""Relative falls of the deviance at which the first and the second search stop."""
_REACH = 12.0
"""How far a coordinate may lie from the prior's centre."""


@dataclass(frozen=True, eq=False)
class Belief:
    """A normal law for ln(rate − lingering_rate), logit(lingering_share) and ln(lingering_rate)."""

    centre: Array
    covariance: Array


@dataclass(frozen=True)
class Held:
    rate: float | None
    lingering_share: float | None
    lingering_rate: float | None
    most: float

    def parameters(self, place: Array) -> tuple[Array, Array, Array]:
        """The rate, lingering share and lingering rate at a belief's coordinates, the first axis."""
        ones = np.ones_like(place[0])
        share = 1 / (1 + np.exp(-place[1])) if self.lingering_share is None else self.lingering_share * ones
        slow = np.exp(place[2]) if self.lingering_rate is None else self.lingering_rate * ones
        if self.rate is None:
            return slow + np.exp(place[0]), share, slow
        return self.rate * ones, share, np.minimum(slow, self.rate) if self.lingering_rate is None else slow

    def team(self, place: Array) -> Team:
        rate, share, slow = self.parameters(place)
        return Team(float(rate), float(share), float(slow), self.most)


@dataclass(frozen=True, eq=False)
class Estimate:
    belief: Belief
    dispersion: float
    converged: bool


def estimate(evidence: Counts, held: Held, prior: Belief, memory: float) -> Estimate:
    """A quasi-Poisson fit of the fixes. A period's weight falls by e with every `memory` mean ages since."""
    from scipy.optimize import least_squares

    time, (periods, seen) = evidence.time, evidence.cells
    weights = np.exp((time - time[-1]) / (memory * evidence.mean_age(per_period(time))))
    whiten = np.linalg.inv(np.linalg.cholesky(prior.covariance))

    def expected(shift: Array) -> Array:
        return evidence.explain(held.team(prior.centre + np.clip(shift, -_REACH, _REACH))).expected

    def residuals(shift: Array, scales: Array) -> Array:
        return np.append(scales * _deviances(seen, expected(shift)), whiten @ shift)

    def fit(start: Array, dispersion: float, tolerance: float) -> Any:
        return least_squares(residuals, start, args=(np.sqrt(weights / dispersion)[periods],), ftol=tolerance)

    rough = fit(np.zeros(3), _PRIOR_DISPERSION, _ROUGH).x
    dispersion = _dispersion(evidence.fixed, sums(periods, expected(rough), len(time)), weights)
    search = fit(rough, dispersion, _SETTLED)
    slopes = np.asarray(search.jac)
    belief = Belief(prior.centre + search.x, np.linalg.inv(slopes.T @ slopes))
    return Estimate(belief, dispersion, bool(search.success))


def _dispersion(seen: Array, expected: Array, weights: Array) -> float:
    busy = weights * (expected + seen > 0.1)
    pearson = float(busy @ ((seen - expected) ** 2 / np.maximum(expected, 0.5)))
    return max((pearson + _PRIOR_DISPERSION * _PRIOR_PERIODS) / (float(busy.sum()) + _PRIOR_PERIODS), 1.0)


def _deviances(seen: Array, expected: Array) -> Array:
    """Signed roots of the Poisson deviances."""
    expected = np.maximum(expected, 0.0) + 1e-6
    halves = seen * np.log((seen + TINY) / expected) - (seen - expected)
    return np.asarray(np.sign(seen - expected) * np.sqrt(2 * np.maximum(halves, 0.0)))
