"""The nonlinear programme (NLP) that the SQP method is given, and the solution that it returns.

The merit function is the ℓ1 exact penalty function of Nocedal and Wright, "Numerical Optimization".
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....basics.kernel import Array
from .iterate import Gradient, Iterate
from .shares import Shares


@dataclass(frozen=True)
class IterationLimits:
    """When SQP must stop early. On a coarse mesh it could otherwise exploit the discretisation error."""

    steps: int = 50
    min_reduction: float = -np.inf
    """The initial guess is returned as it is if the first step's predicted reduction is less than this."""


@dataclass(frozen=True, eq=False)
class NLP:
    """Minimise row 0 of an iterate over the shares, with the other rows between `lower` and `upper`.

    The constraints are elastic: each unit of violation costs `penalty`.
    """

    shares: Shares
    evaluate: Callable[[Array, Array], Iterate]
    """Makes an iterate from the shares and a guess at the states."""
    lower: Array
    upper: Array
    penalty: float
    tolerance: float
    """SQP has converged when the reduction that remains is below this."""
    stopping: IterationLimits = IterationLimits()

    @property
    def negligible(self) -> float:
        return self.tolerance / 100

    def excess(self, iterate: Iterate) -> Array:
        """Return the signed violations: positive above an upper bound, and negative below a lower."""
        return np.asarray(iterate.rows[1:] - iterate.rows[1:].clip(self.lower, self.upper))

    def violations(self, iterate: Iterate) -> Array:
        return np.abs(self.excess(iterate))

    def merit(self, iterate: Iterate) -> float:
        return float(iterate.rows[0] + self.penalty * self.violations(iterate).sum())


@dataclass(frozen=True, eq=False)
class NLPSolution:
    """The last iterate, with its multipliers and the gradient of the Lagrangian."""

    iterate: Iterate
    multipliers: Array
    gradient: Gradient
    converged: bool
    violation: float
    """The worst constraint violation, as a share of its limit's size."""
