"""The quadratic model around one shot, and the trial of a step that it proposes."""

from dataclasses import dataclass

import numpy as np

from ....basics.kernel import Array, Indices, Mask
from .programme import Programme
from .quadratic import Model, Step
from .shooting import Shot, Slope

NOISE = 1e-13
"""The rounding error of a scaled row."""
_CRUMB, _DUST = 1e-4, 1e-9
"""What a share may lose beyond its size, as a share of the policy's extent; and the rest that is none."""
_CORRECTIONS = 3
"""The most that one trial gets."""
_SOME, _MOST = 0.02, 0.3
"""The share of its promise that a step must keep to be taken, and to go uncorrected."""
_LEAST_STRIDE, _SHORTEST, _LONGEST = 1e-6, 0.2, 0.6
"""The least part of a step that is tried, and the range of the factor from one part to the next."""


@dataclass(frozen=True, eq=False)
class Moves:
    """Each of the `free` shares moves against its pivot."""

    free: Indices
    pivots: Indices
    sizes: Array
    resting: Mask
    """Whether it is at 0, and has no wish to leave."""


@dataclass(frozen=True, eq=False)
class Trial:
    shot: Shot
    stride: float
    """The part of the step that was taken."""
    promise: float
    """What the model would have the whole step gain, in cost and weighted breaches."""


class Surroundings:
    """`met` marks the rows that the last step could meet."""

    def __init__(
        self, programme: Programme, shot: Shot, slope: Slope, multipliers: Array, moves: Moves, met: Mask
    ) -> None:
        self._programme, self._shot, self._moves = programme, shot, moves
        columns = np.arange(len(moves.free))
        self._directions = np.zeros((len(shot.shares), len(columns)))
        self._directions[moves.free, columns], self._directions[moves.pivots, columns] = 1, -1
        self._along = shot.along(self._directions)
        self._jacobian, self._breaches = shot.jacobian(self._along), programme.breaches(shot)
        self._spare = shot.shares[moves.pivots] / np.bincount(moves.pivots)[moves.pivots]
        self._active = multipliers != 0
        gradient, hessian = slope.by_share @ self._directions, shot.hessian(slope, self._along)
        self._model = Model(
            gradient, hessian, self._jacobian, multipliers, moves.sizes, programme.price, met, moves.resting
        )

    def step(self, reach: float, caution: float) -> Step | None:
        programme, own, rows = self._programme, self._shot.shares[self._moves.free], self._shot.rows[1:]
        extent = programme.shares.extent[self._moves.free]
        self._lower = -np.minimum(own, reach * (np.minimum(own, extent) + _CRUMB * extent))
        self._upper = np.minimum(self._spare, reach * self._moves.sizes)
        return self._model.step(
            programme.floor - rows, programme.ceiling - rows, self._lower, self._upper, caution
        )

    def promise(self, step: Step, weights: Array) -> float:
        return step.saving + float(weights @ (self._breaches - step.breaches))

    def take(self, step: Step, weights: Array) -> Trial | None:
        """As much of the step as keeps some of its promise."""
        stride = 1.0
        while stride > _LEAST_STRIDE:
            shot, kept = self._attempt(step, stride, weights)
            if kept > _SOME:
                return Trial(shot, stride, self.promise(step, weights))
            stride *= min(max(0.5 / (1 - kept), _SHORTEST), _LONGEST)
        return None

    def _attempt(self, step: Step, stride: float, weights: Array) -> tuple[Shot, float]:
        """Where a part of the step leads, and the share of its promise that it keeps."""
        programme, shot, change = self._programme, self._shot, stride * step.change
        promise = stride * self.promise(step, weights)
        noise = NOISE * (abs(shot.rows[0]) + weights.sum() + 1) + programme.negligible
        aim = shot.rows[1:] + self._jacobian @ change
        floor, ceiling = np.minimum(programme.floor, aim), np.maximum(programme.ceiling, aim)
        floor, ceiling = np.where(self._active | (step.multipliers != 0), aim, [floor, ceiling])
        best, most = shot, -np.inf
        further, loss = change, 0.0
        for left in reversed(range(_CORRECTIONS + 1)):
            shares = shot.shares + self._directions @ change
            shares[shares < _DUST * shot.shares] = 0.0
            trial = programme.shoot(shares, best.predicted(self._along @ further))
            gain = (
                shot.rows[0] - trial.rows[0] + float(weights @ (self._breaches - programme.breaches(trial)))
            )
            kept = (gain + noise) / (abs(promise) + noise)
            if not (trial.solved and kept > most):
                break
            hopeful, best, most = 1 - kept < (1 - most) / 2, trial, kept
            if kept > _MOST or not (left and hopeful):
                break
            # Rows and valleys curve away from a straight step, so a second, cautious one leads back to them.
            loss = max(loss, abs(promise - gain))
            slope = trial.slope(np.append(1.0, step.multipliers)).by_share @ self._directions
            model, rows = self._model.corrector(slope, step.multipliers, loss, change), trial.rows[1:]
            lower = np.maximum(2 * self._lower, -shot.shares[self._moves.free]) - change
            back = model.step(
                floor - rows, ceiling - rows, lower, np.minimum(2 * self._upper, self._spare) - change
            )
            if back is None:
                break
            change, further = change + back.change, back.change
        return best, most
