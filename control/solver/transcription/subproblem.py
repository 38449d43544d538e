"""The QP subproblem at one SQP iterate, and the line search along its step.

The search backtracks until the ℓ1 merit function falls by enough of the predicted reduction, and uses
second-order corrections against the Maratos effect. See Nocedal and Wright, "Numerical Optimization".
"""

from dataclasses import dataclass

import numpy as np

from ....basics.kernel import Array, Indices, Mask
from .iterate import Gradient, Iterate
from .nlp import NLP
from .quadratic import QPStep, QuadraticModel

NOISE = 1e-13
"""The rounding error of a scaled row."""
_MIN_DECREASE, _ZERO = 1e-4, 1e-9
"""What the trust region adds to a share's size for a decrease, as a fraction of its `extent`; and the
fraction of a share that is rounded to 0 when no more is left.
"""
_CORRECTIONS = 3
"""The most second-order corrections for one trial step."""
_ACCEPT_RATIO, _GOOD_RATIO = 0.02, 0.3
"""The ratios of actual to predicted reduction at which a step is accepted, and needs no correction."""
_MIN_LENGTH, _SHORTEST, _LONGEST = 1e-6, 0.2, 0.6
"""The least step length, and the range of the factor by which the search backtracks."""


@dataclass(frozen=True, eq=False)
class FreeVariables:
    """The shares that a step may move. Each of `free` moves against the `basic` share of its group."""

    free: Indices
    basic: Indices
    sizes: Array
    at_zero: Mask
    """Whether each is at 0, with a gradient that keeps it there."""


@dataclass(frozen=True, eq=False)
class AcceptedStep:
    iterate: Iterate
    length: float
    """The fraction of the QP's step that was taken."""
    predicted: float
    """The predicted reduction of the merit function for the full step."""


class QPSubproblem:
    """The QP in the free variables around `iterate`. `met` marks the rows that the last step could meet."""

    def __init__(
        self,
        nlp: NLP,
        iterate: Iterate,
        gradient: Gradient,
        multipliers: Array,
        variables: FreeVariables,
        met: Mask,
    ) -> None:
        self._nlp, self._iterate, self._variables = nlp, iterate, variables
        columns = np.arange(len(variables.free))
        self._directions = np.zeros((len(iterate.shares), len(columns)))
        self._directions[variables.free, columns], self._directions[variables.basic, columns] = 1, -1
        self._tangents = iterate.tangents(self._directions)
        self._jacobian, self._violations = iterate.jacobian(self._tangents), nlp.violations(iterate)
        self._spare = iterate.shares[variables.basic] / np.bincount(variables.basic)[variables.basic]
        self._active = multipliers != 0
        reduced, hessian = gradient.by_share @ self._directions, iterate.hessian(gradient, self._tangents)
        options = variables.sizes, nlp.penalty, met, variables.at_zero
        self._model = QuadraticModel(reduced, hessian, self._jacobian, multipliers, *options)

    def step(self, radius: float, damping: float) -> QPStep | None:
        """Solve the QP within the trust `radius`."""
        nlp, own, rows = self._nlp, self._iterate.shares[self._variables.free], self._iterate.rows[1:]
        extent = nlp.shares.extent[self._variables.free]
        self._lower = -np.minimum(own, radius * (np.minimum(own, extent) + _MIN_DECREASE * extent))
        self._upper = np.minimum(self._spare, radius * self._variables.sizes)
        return self._model.step(nlp.lower - rows, nlp.upper - rows, self._lower, self._upper, damping)

    def predicted_reduction(self, step: QPStep, weights: Array) -> float:
        return step.reduction + float(weights @ (self._violations - step.violations))

    def line_search(self, step: QPStep, weights: Array) -> AcceptedStep | None:
        """Backtrack until the step achieves enough of its predicted reduction, or else return None."""
        length = 1.0
        while length > _MIN_LENGTH:
            iterate, ratio = self._attempt(step, length, weights)
            if ratio > _ACCEPT_RATIO:
                return AcceptedStep(iterate, length, self.predicted_reduction(step, weights))
            length *= min(max(0.5 / (1 - ratio), _SHORTEST), _LONGEST)
        return None

    def _attempt(self, step: QPStep, length: float, weights: Array) -> tuple[Iterate, float]:
        """Try one step length. Return the new iterate, and the ratio of actual to predicted reduction."""
        nlp, iterate, change = self._nlp, self._iterate, length * step.change
        predicted = length * self.predicted_reduction(step, weights)
        noise = NOISE * (abs(iterate.rows[0]) + weights.sum() + 1) + nlp.negligible
        aim = iterate.rows[1:] + self._jacobian @ change
        row_min, row_max = np.minimum(nlp.lower, aim), np.maximum(nlp.upper, aim)
        row_min, row_max = np.where(self._active | (step.multipliers != 0), aim, [row_min, row_max])
        best, best_ratio = iterate, -np.inf
        further, loss = change, 0.0
        for left in reversed(range(_CORRECTIONS + 1)):
            shares = iterate.shares + self._directions @ change
            shares[shares < _ZERO * iterate.shares] = 0.0
            trial = nlp.evaluate(shares, best.predicted_states(self._tangents @ further))
            in_violations = float(weights @ (self._violations - nlp.violations(trial)))
            gain = iterate.rows[0] - trial.rows[0] + in_violations
            ratio = (gain + noise) / (abs(predicted) + noise)
            if not (trial.solved and ratio > best_ratio):
                break
            improving, best, best_ratio = 1 - ratio < (1 - best_ratio) / 2, trial, ratio
            if ratio > _GOOD_RATIO or not (left and improving):
                break
            # Constraints and valleys curve away from a straight step, so a damped correction leads back.
            loss = max(loss, abs(predicted - gain))
            gradient = trial.gradient(np.append(1.0, step.multipliers)).by_share @ self._directions
            model, rows = self._model.corrector(gradient, step.multipliers, loss, change), trial.rows[1:]
            lower = np.maximum(2 * self._lower, -iterate.shares[self._variables.free]) - change
            upper = np.minimum(2 * self._upper, self._spare) - change
            correction = model.step(row_min - rows, row_max - rows, lower, upper)
            if correction is None:
                break
            change, further = change + correction.change, correction.change
        return best, best_ratio
