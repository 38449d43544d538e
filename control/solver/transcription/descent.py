"""Sequential quadratic programming over the shares, in a trust region.

Every step lowers the cost or the breaches, so the answer stays in the basin of its start.
Shares reach 0 exactly, and those that rest there are left out of the step.
"""

import math
from dataclasses import dataclass

import numpy as np

from ....basics.kernel import Array, Indices
from ..deadline import seconds_left
from .programme import Point, Programme
from .quadratic import Step
from .shooting import Shot
from .surroundings import NOISE, Moves, Surroundings, Trial

_EARLY = 12
"""The steps after which a cost that falls headlong is left to another method."""
_LEAST_SIZE = 0.05
"""What a share may gain beyond its own size, as a share of the policy's extent."""
_MOST_REACH, _WIDENING, _SLACK, _NARROWING = 30.0, 3, 4, 30
"""The reach grows to a multiple of a whole step, or shrinks to one of the part taken, by a factor at most."""
_CAUTION, _EASING, _LEAST_CAUTION = 0.3, 4, 1e-9
"""The share of the curvature that cut a step short which damps the next; and its fall after a whole step."""
_WEIGHT = 2.0
"""A breach weighs this many times its multiplier, and all the rows together at least as much as the cost."""
_STRANDED, _WARY = 1e-3, 30.0
"""How much further beyond the limits a descent may end than it once was; and the most weight in a retry."""
_FLAT, _LEVEL = 20, 1e4
"""As multiples of the tolerance: the slope that ends a descent, and that which does once little is gained."""
_STILL = 1e-9
"""A move of this share of a size only chases rounding errors."""
_FAR_FROM_DONE = 100
"""The multiple of the tolerance from which a promise still calls for caution."""


@dataclass
class _Trust:
    reach: float = 1.0
    """How many times its size a share may move in one step."""
    caution: float = 0.0
    """Curvature that is added to the model, as by Levenberg and Marquardt."""

    def still_to_gain(self, trial: Trial, used: float) -> float:
        """A step that was held back shows only a part of it."""
        return (
            np.inf
            if self.caution
            else trial.promise / (min(self.reach, 1.0) if used > self.reach / 2 else 1.0)
        )

    def learn(self, step: Step, trial: Trial, used: float, tolerance: float) -> None:
        if trial.stride < 1:
            self.caution += _CAUTION * trial.promise / trial.stride / (step.squared_length or 1.0)
            self.reach = min(self.reach, max(_SLACK * trial.stride * used, self.reach / _NARROWING))
        else:
            self.caution *= (
                trial.promise > _FAR_FROM_DONE * tolerance and self.caution > _LEAST_CAUTION
            ) / _EASING
            self.reach = min(max(self.reach, _WIDENING * used), _MOST_REACH)


def _best_in_group(values: Array, group: Indices) -> Indices:
    """For each share, the one in its group with the greatest value."""
    return np.lexsort((values, group))[np.searchsorted(group, group, "right") - 1]


def descend(
    programme: Programme, shot: Shot, multipliers: Array, headlong: float = -np.inf, wary: bool = False
) -> Point:
    """The largest share of each group, its pivot, pays for the moves of the others.

    It gives up early on a cost that has fallen below `headlong`. If `wary`, the multipliers are weights.
    """
    group, extent, index = programme.shares.group, programme.shares.extent, np.arange(len(shot.shares))
    trust, tolerance, safest = _Trust(), programme.tolerance, shot
    promise, used, left = 0.0, 0.0, math.inf
    least, weights = np.maximum(wary * np.abs(multipliers), 1 / len(multipliers)), 0 * multipliers
    multipliers, met = multipliers * (not wary), np.ones(len(multipliers), bool)
    tried, stuck = np.zeros((2, len(group)), bool)
    for count in range(programme.leash.steps + 1):
        seconds_left()
        slope, shares = shot.slope(np.append(1.0, multipliers)), shot.shares
        pivots, sizes = _best_in_group(shares, group), np.minimum(shares, extent) + _LEAST_SIZE * extent
        gains = (slope.by_share[pivots] - slope.by_share) * sizes
        keenest = _best_in_group(np.where(shares > 0, -np.inf, gains), group) == index
        entering = keenest & (shares == 0) & (gains > programme.negligible)
        steepest = float((np.abs(gains) / sizes * extent * (shares > 0)).max())
        converged = left < (math.inf if steepest < _FLAT * tolerance else tolerance)
        level = promise < NOISE or used < _STILL or steepest < _LEVEL * tolerance
        if count == programme.leash.steps or (count == _EARLY and shot.rows[0] < headlong):
            break
        if converged and level and not (entering & ~tried).any():
            break
        tried = entering | stuck
        free = np.flatnonzero(((shares > 0) | tried) & (pivots != index))
        if not len(free):
            excess, left = programme.excess(shot), 0.0
            multipliers = np.where(np.abs(excess) > tolerance, programme.price * np.sign(excess), multipliers)
            continue
        converged, left = False, math.inf
        moves = Moves(free, pivots[free], sizes[free], ((shares == 0) & (gains <= 0))[free])
        around = Surroundings(programme, shot, slope, multipliers, moves, met)
        if (step := around.step(trust.reach, trust.caution)) is None:
            break
        wanted = np.maximum(_WEIGHT * np.abs(step.multipliers), least)
        weights = np.maximum(wanted, np.sqrt(weights * wanted))
        underpriced = np.abs(step.multipliers).max() > _WEIGHT * np.abs(multipliers).max()
        if around.promise(step, weights) < -tolerance and (met.any() or underpriced):
            # A row was taken to be active that is not, or to be cheaper than it is.
            met, multipliers = np.zeros_like(met), multipliers if met.any() else step.multipliers
            continue
        if count == 0 and around.promise(step, weights) < programme.leash.content:
            slope, multipliers, converged = (
                shot.slope(np.append(1.0, step.multipliers)),
                step.multipliers,
                True,
            )
            break
        if (trial := around.take(step, weights)) is None:
            break
        used, met = float(np.abs(step.change / moves.sizes).max()), step.breaches < tolerance
        missed = np.abs(programme.breaches(trial.shot) - step.breaches).max()
        # The first model lacks the curvature of a row that only its step shows to be active.
        informed = count > 0 or ((step.multipliers != 0) <= (multipliers != 0)).all()
        fully_priced = met.all() or np.abs(step.multipliers).max() >= programme.price
        if informed and fully_priced and missed < tolerance:
            left = trust.still_to_gain(trial, used)
        trust.learn(step, trial, used, tolerance)
        stuck |= entering & (trial.shot.shares == 0) & step.multipliers.any()
        shot, multipliers, promise = trial.shot, step.multipliers, trial.stride * trial.promise
        safest = min(safest, shot, key=programme.merit) if multipliers.any() else shot
    if not wary and programme.merit(safest) < programme.merit(shot) - programme.price * _STRANDED:
        return descend(programme, safest, np.minimum(weights, _WARY), wary=True)
    return Point(shot, multipliers, slope, converged, float(programme.breaches(shot).max()))
