"""Sequential quadratic programming over the shares, in a trust region.

Every step lowers the cost or the breaches, so the answer stays in the basin of its start.
Shares reach 0 exactly, and those that rest there are left out of the step.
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
"""The steps after which a cost that falls headlong is left to another method."""
_MIN_SIZE = 0.05
"""What a share may gain beyond its own size, as a share of the policy's extent."""
_MAX_RADIUS, _EXPANSION, _SLACK, _CONTRACTION = 30.0, 3, 4, 30
"""The reach grows to a multiple of a whole step, or shrinks to one of the part taken, by a factor at most."""
_DAMPING, _DAMPING_DECAY, _MIN_DAMPING = 0.3, 4, 1e-9
"""The share of the curvature that cut a step short which damps the next; and its fall after a whole step."""
_WEIGHT = 2.0
"""A breach weighs this many times its multiplier, and all the rows together at least as much as the cost."""
_LOST_FEASIBILITY, _RETRY_WEIGHT = 1e-3, 30.0
"""How much further beyond the limits a descent may end than it once was; and the most weight in a retry."""
_FLAT, _LEVEL = 20, 1e4
"""As multiples of the tolerance: the slope that ends a descent, and that which does once little is gained."""
_MIN_STEP = 1e-9
"""A move of this share of a size only chases rounding errors."""
_FAR_FROM_DONE = 100
"""The multiple of the tolerance from which a promise still calls for caution."""


@dataclass
class _TrustRegion:
    radius: float = 1.0
    """How many times its size a share may move in one step."""
    damping: float = 0.0
    """Curvature that is added to the model, as by Levenberg and Marquardt."""

    def remaining_reduction(self, trial: AcceptedStep, used: float) -> float:
        """A step that was held back shows only a part of it."""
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
    """The largest share of each group, its pivot, pays for the moves of the others.

    It gives up early on a cost that has fallen below `restart_below`. If `retry`, the multipliers are weights.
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
            # A row was taken to be active that is not, or to be cheaper than it is.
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
        # The first model lacks the curvature of a row that only its step shows to be active.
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
