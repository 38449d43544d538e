"""The most probable team, given the evidence and a prior, and the doubt around it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...basics.kernel import Array, Indices
from ..fitting.newton import Minimum, minimise
from ..fitting.observations import per_period
from .backlog import TINY
from .evidence import Counts, Team, sums

_PRIOR_DISPERSION, _PRIOR_PERIODS = 2.0, 3.0
_ROUGH, _SETTLED = 0.1, 1e-3
"""The gains in log likelihood at which the first search, for the dispersion, and the second stop."""
_MOST_STEPS, _NUDGE = 60, 1e-6
_STRAY_FIXES = 1e-3
"""Expected in every cell, so that no count is impossible."""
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
    time, (periods, seen) = evidence.time, evidence.cells
    weights = np.exp((time - time[-1]) / (memory * evidence.mean_age(per_period(time))))
    precision, reach = np.linalg.inv(prior.covariance), np.full(3, _REACH)

    def expected(shift: Array) -> Array:
        return np.maximum(evidence.explain(held.team(prior.centre + shift)).expected, 0.0) + _STRAY_FIXES

    def objective(scales: Array, shifts: Array, _: Indices) -> list[Array]:
        """Half the deviance with the prior's, its gradient, and Fisher's information."""
        shift, mean = shifts[0], expected(shifts[0])
        slopes = np.array([expected(shift + nudge) - mean for nudge in _NUDGE * np.eye(3)]) / _NUDGE
        value = scales @ (seen * np.log((seen + TINY) / mean) - seen + mean) + shift @ precision @ shift / 2
        gradient = slopes @ (scales * (1 - seen / mean)) + precision @ shift
        return [np.array([own]) for own in (value, gradient, slopes * (scales / mean) @ slopes.T + precision)]

    def search(start: Array, dispersion: float, tolerance: float) -> Minimum:
        scaled = partial(objective, weights[periods] / dispersion)
        return minimise(scaled, start[None], -reach, reach, _MOST_STEPS, tolerance)[0]

    rough = search(np.zeros(3), _PRIOR_DISPERSION, _ROUGH).point
    dispersion = _dispersion(evidence.fixed, sums(periods, expected(rough), len(time)), weights)
    best = search(rough, dispersion, _SETTLED)
    belief = Belief(prior.centre + best.point, np.linalg.inv(best.hessian).astype(float))
    return Estimate(belief, dispersion, best.converged and bool((abs(best.point) < _REACH).all()))


def _dispersion(seen: Array, expected: Array, weights: Array) -> float:
    busy = weights * (expected + seen > 0.1)
    pearson = float(busy @ ((seen - expected) ** 2 / np.maximum(expected, 0.5)))
    return max((pearson + _PRIOR_DISPERSION * _PRIOR_PERIODS) / (float(busy.sum()) + _PRIOR_PERIODS), 1.0)
