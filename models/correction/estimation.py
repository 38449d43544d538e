"""The most probable team, given the evidence and a prior, and the doubt around it."""

import math
from dataclasses import dataclass

import numpy as np

from ..curves.special import Array
from .backlog import TINY
from .evidence import Counts, Team

MEMORY = 0.3
"""A period's weight falls by e for each such share of the history that has passed since."""
_PRIOR_DISPERSION, _PRIOR_PERIODS = 2.0, 3.0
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


def estimate(counts: Counts, held: Held, prior: Belief) -> Estimate:
    """Quasi-Poisson fit of the fixes, with recent periods weighted more."""
    from scipy.optimize import least_squares

    weights = np.exp((counts.time / counts.time[-1] - 1) / MEMORY)
    whiten = np.linalg.inv(np.linalg.cholesky(prior.covariance))

    def residuals(shift: Array, dispersion: float) -> Array:
        expected = counts.explain(held.team(prior.centre + np.clip(shift, -_REACH, _REACH))).expected
        return np.append(np.sqrt(weights / dispersion) * _deviances(counts.fixed, expected), whiten @ shift)

    shift, dispersion = np.zeros(3), _PRIOR_DISPERSION
    for tolerance in (1e-2, 1e-5):  # The first, rough fit only measures the dispersion.
        search = least_squares(residuals, shift, args=(dispersion,), ftol=tolerance)
        shift, used = search.x, dispersion
        expected = counts.explain(held.team(prior.centre + shift)).expected
        busy = weights * (expected + counts.fixed > 0.1)
        pearson = busy @ ((counts.fixed - expected) ** 2 / np.maximum(expected, 0.5))
        dispersion = max((pearson + _PRIOR_DISPERSION * _PRIOR_PERIODS) / (busy.sum() + _PRIOR_PERIODS), 1.0)
    slopes = np.asarray(search.jac)
    belief = Belief(prior.centre + shift, np.linalg.inv(slopes.T @ slopes))
    return Estimate(belief, float(used), bool(search.success))


def usual_team(effort: float) -> Belief:
    """The prior for a history with this much debugging effort in all, which makes it free of the units."""
    centre = np.array([math.log(20 / effort), 0.0, math.log(0.7 / effort)])
    return Belief(centre, np.diag(np.array([1.3, 1.2, 1.0]) ** 2))


def _deviances(seen: Array, expected: Array) -> Array:
    """Signed roots of the Poisson deviances."""
    expected = np.maximum(expected, 0.0) + 1e-6
    halves = seen * np.log((seen + TINY) / expected) - (seen - expected)
    return np.asarray(np.sign(seen - expected) * np.sqrt(2 * np.maximum(halves, 0.0)))
