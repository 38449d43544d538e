"""What a descent is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....basics.kernel import Array
from .shares import Shares
from .shooting import Shot, Slope


@dataclass(frozen=True)
class Leash:
    """How far a descent may go. On a coarse mesh it can go on to exploit the collocation's errors."""

    steps: int = 50
    content: float = -np.inf
    """A start stays as it is if its first step promises less than this."""


@dataclass(frozen=True, eq=False)
class Programme:
    """Minimise the first row, with the others between `floor` and `ceiling` or breached at the `price`."""

    shares: Shares
    shoot: Callable[[Array, Array], Shot]
    """From shares, and a guess at the states."""
    floor: Array
    ceiling: Array
    price: float
    tolerance: float
    """Of the saving that is still to be had."""
    leash: Leash = Leash()

    @property
    def negligible(self) -> float:
        return self.tolerance / 100

    def excess(self, shot: Shot) -> Array:
        """Positive above a ceiling, negative below a floor."""
        return np.asarray(shot.rows[1:] - shot.rows[1:].clip(self.floor, self.ceiling))

    def breaches(self, shot: Shot) -> Array:
        return np.abs(self.excess(shot))

    def merit(self, shot: Shot) -> float:
        return float(shot.rows[0] + self.price * self.breaches(shot).sum())


@dataclass(frozen=True, eq=False)
class Point:
    shot: Shot
    multipliers: Array
    slope: Slope
    converged: bool
    breach: float
    """The worst, as a share of its limit."""
