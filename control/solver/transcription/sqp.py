"""Reduced-space trust-region sequential quadratic programming (SQP).

The states are eliminated, so the variables are the shares alone. Each iteration solves a quadratic programme
(QP) with the exact Hessian of the Lagrangian, within a box trust region and with Levenberg-Marquardt damping.
It then backtracks on an ℓ1 merit function. These parts are in Nocedal and Wright, "Numerical Optimization".
Their combination and the update rules are our own, and have no proof of convergence.

Every step lowers the cost or the violations, so the answer stays in the basin of its initial guess. Shares
reach 0 exactly, and those that stay there are left out of the QP, as in an active-set method.
"""

import math
from dataclasses import dataclass

import numpy as np

from ....basics.kernel import Array, Indices
from ..deadline import seconds_left
from .iterate import Iterate
from .nlp import NLP, NLPSolution
from .quadratic import QPStep
from .subproblem import NOISE, AcceptedStep, FreeVariables, QPSubproblem

_RESTART_STEP = 12
"""The iteration at which a solve whose cost has dropped far is handed to the full-space method."""
_MIN_SIZE = 0.05
"""What a share may gain in a step beyond its own size, as a fraction of its `extent`."""
_MAX_RADIUS, _EXPANSION, _SLACK, _CONTRACTION = 30.0, 3, 4, 30
"""The largest trust radius. After a full step the radius grows to `_EXPANSION` times that step. After a
shortened one it shrinks to `_SLACK` times the part taken, but by no more than the factor `_CONTRACTION`.
"""
_DAMPING, _DAMPING_DECAY, _MIN_DAMPING = 0.3, 4, 1e-9
"""The share of the curvature that cut a step short which damps the next; the divisor after a full step; and
the damping below which it is dropped.
"""
_WEIGHT = 2.0
"""In the merit function a violation weighs this many times its multiplier, and all together at least 1."""
_LOST_FEASIBILITY, _RETRY_WEIGHT = 1e-3, 30.0
"""The growth in violation since the best iterate that calls for a retry; and the most weight in it."""
_FLAT, _LEVEL = 20, 1e4
"""As multiples of the tolerance: the gradient that ends the iteration, and that which does once little is
gained.
"""
_MIN_STEP = 1e-9
"""A relative step below this only follows rounding errors."""
_FAR_FROM_DONE = 100
"""Damping is kept while the predicted reduction is above this multiple of the tolerance."""


@dataclass
class _TrustRegion:
    radius: float = 1.0
    """The trust radius: how many times its size a share may move in one step."""
    damping: float = 0.0
    """The Levenberg-Marquardt term that is added to the Hessian's diagonal."""

    def remaining_reduction(self, trial: AcceptedStep, used: float) -> float:
        """Estimate the reduction still to come. A step that was damped or bounded shows only a part of it."""
        if self.damping:
            return np.inf
        return trial.predicted / (min(self.radius, 1.0) if used > self.radius / 2 else 1.0)

    def update(self, step: QPStep, trial: AcceptedStep, used: float, tolerance: float) -> None:
        if trial.length < 1:
            self.damping += _DAMPING * trial.predicted / trial.length / (step.squared_length or 1.0)
            self.radius = min(self.radius, max(_SLACK * trial.length * used, self.radius / _CONTRACTION))
        else:
            keep = trial.predicted > _FAR_FROM_DONE * tolerance and self.damping > _MIN_DAMPING
            self.damping *= keep / _DAMPING_DECAY
            self.radius = min(max(self.radius, _EXPANSION * used), _MAX_RADIUS)


def _best_in_group(values: Array, group: Indices) -> Indices:
    """For each share, the one in its group with the greatest value."""
    return np.lexsort((values, group))[np.searchsorted(group, group, "right") - 1]


def solve_sqp(
    nlp: NLP, iterate: Iterate, multipliers: Array, restart_below: float = -np.inf, retry: bool = False
) -> NLPSolution:
    """Minimise `nlp` from `iterate` and these `multipliers`.

    The largest share of each group is its basic variable, which keeps the group's total as the others move.
    The solve stops early if the cost has fallen below `restart_below`. In a `retry`, the multipliers are
    taken as the least weights of the merit function.
    """
    group, extent, index = nlp.shares.group, nlp.shares.extent, np.arange(len(iterate.shares))
    region, tolerance, best = _TrustRegion(), nlp.tolerance, iterate
    predicted, used, left = 0.0, 0.0, math.inf
    least, weights = np.maximum(retry * np.abs(multipliers), 1 / len(multipliers)), 0 * multipliers
    multipliers, met = multipliers * (not retry), np.ones(len(multipliers), bool)
    tried, stuck = np.zeros((2, len(group)), bool)
    for count in range(nlp.stopping.steps + 1):
        seconds_left()
        gradient, shares = iterate.gradient(np.append(1.0, multipliers)), iterate.shares
        basic, sizes = _best_in_group(shares, group), np.minimum(shares, extent) + _MIN_SIZE * extent
        gains = (gradient.by_share[basic] - gradient.by_share) * sizes
        steepest_at_zero = _best_in_group(np.where(shares > 0, -np.inf, gains), group) == index
        entering = steepest_at_zero & (shares == 0) & (gains > nlp.negligible)
        steepest = float((np.abs(gains) / sizes * extent * (shares > 0)).max())
        converged = left < (math.inf if steepest < _FLAT * tolerance else tolerance)
        level = predicted < NOISE or used < _MIN_STEP or steepest < _LEVEL * tolerance
        if count == nlp.stopping.steps or (count == _RESTART_STEP and iterate.rows[0] < restart_below):
            break
        if converged and level and not (entering & ~tried).any():
            break
        tried = entering | stuck
        free = np.flatnonzero(((shares > 0) | tried) & (basic != index))
        if not len(free):
            excess, left = nlp.excess(iterate), 0.0
            multipliers = np.where(np.abs(excess) > tolerance, nlp.penalty * np.sign(excess), multipliers)
            continue
        converged, left = False, math.inf
        variables = FreeVariables(free, basic[free], sizes[free], ((shares == 0) & (gains <= 0))[free])
        subproblem = QPSubproblem(nlp, iterate, gradient, multipliers, variables, met)
        if (step := subproblem.step(region.radius, region.damping)) is None:
            break
        wanted = np.maximum(_WEIGHT * np.abs(step.multipliers), least)
        weights = np.maximum(wanted, np.sqrt(weights * wanted))
        underestimated = np.abs(step.multipliers).max() > _WEIGHT * np.abs(multipliers).max()
        if subproblem.predicted_reduction(step, weights) < -tolerance and (met.any() or underestimated):
            # A constraint was wrongly taken to be active, or its multiplier was underestimated.
            met, multipliers = np.zeros_like(met), multipliers if met.any() else step.multipliers
            continue
        if count == 0 and subproblem.predicted_reduction(step, weights) < nlp.stopping.min_reduction:
            gradient = iterate.gradient(np.append(1.0, step.multipliers))
            multipliers, converged = step.multipliers, True
            break
        if (trial := subproblem.line_search(step, weights)) is None:
            break
        used, met = float(np.abs(step.change / variables.sizes).max()), step.violations < tolerance
        missed = np.abs(nlp.violations(trial.iterate) - step.violations).max()
        # The first QP lacks the curvature of a constraint that only its step shows to be active.
        informed = count > 0 or ((step.multipliers != 0) <= (multipliers != 0)).all()
        saturated = met.all() or np.abs(step.multipliers).max() >= nlp.penalty
        if informed and saturated and missed < tolerance:
            left = region.remaining_reduction(trial, used)
        region.update(step, trial, used, tolerance)
        stuck |= entering & (trial.iterate.shares == 0) & step.multipliers.any()
        iterate, multipliers, predicted = trial.iterate, step.multipliers, trial.length * trial.predicted
        best = min(best, iterate, key=nlp.merit) if multipliers.any() else iterate
    if not retry and nlp.merit(best) < nlp.merit(iterate) - nlp.penalty * _LOST_FEASIBILITY:
        return solve_sqp(nlp, best, np.minimum(weights, _RETRY_WEIGHT), retry=True)
    return NLPSolution(iterate, multipliers, gradient, converged, float(nlp.violations(iterate).max()))
