"""What a descent is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....basics.kernel import Array
from .iterate import Gradient, Iterate
from .shares import Shares


@dataclass(frozen=True)
class IterationLimits:
    """How far a descent may go. On a coarse mesh it can go on to exploit the collocation's errors."""

    steps: int = 50
    min_reduction: float = -np.inf
    """A start stays as it is if its first step promises less than this."""


@dataclass(frozen=True, eq=False)
class NLP:
    """Minimise the first row, with the others between `lower` and `upper` or breached at the `penalty`."""

    shares: Shares
    evaluate: Callable[[Array, Array], Iterate]
    """From shares, and a guess at the states."""
    lower: Array
    upper: Array
    penalty: float
    tolerance: float
    """Of the saving that is still to be had."""
    stopping: IterationLimits = IterationLimits()

    @property
    def negligible(self) -> float:
        return self.tolerance / 100

    def excess(self, iterate: Iterate) -> Array:
        """Positive above a ceiling, negative below a floor."""
        return np.asarray(iterate.rows[1:] - iterate.rows[1:].clip(self.lower, self.upper))

    def violations(self, iterate: Iterate) -> Array:
        return np.abs(self.excess(iterate))

    def merit(self, iterate: Iterate) -> float:
        return float(iterate.rows[0] + self.penalty * self.violations(iterate).sum())


@dataclass(frozen=True, eq=False)
class NLPSolution:
    iterate: Iterate
    multipliers: Array
    gradient: Gradient
    converged: bool
    violation: float
    """The worst, as a share of its limit."""
