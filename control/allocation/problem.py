"""The allocation of testing among a product's parts, each with its own growth curve.

The problem is that of Ohtera and Yamada, "Optimal Allocation and Control Problems for Software-Testing
Resources", with any curve of the catalogue and with bounds on each part.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...basics.kernel import Array
from ...models.curves.curve import Curve

RESOLUTION = 1e-8
"""Efforts that differ by less than this share of the total count as equal."""
_STEP = 1e-6


@dataclass(frozen=True)
class Part:
    curve: Curve
    spent: float = 0.0
    weight: float = 1.0
    least: float = 0.0
    most: float = math.inf

    def left(self, effort: ArrayLike) -> Array:
        """The weighted faults left after this much further testing."""
        clock = self.spent + np.asarray(effort, float)
        return self.weight * (self.curve.content(clock) - self.curve.detected(clock))

    def yields(self, effort: float, total: float) -> Array:
        """The weighted faults saved by a unit of effort, just below and just above `effort`.

        The two differ at a change point. They are taken a share `RESOLUTION` of the `total` effort away,
        since a curve may start with an infinite slope that is worth nothing.
        """
        clock = np.maximum(self.spent + effort + RESOLUTION * total * np.array([-1, 1]), 0)
        step = _STEP * np.where(clock > 0, clock * [-1, 1], 1.0)
        introduced = np.diff(self.curve.content([clock, clock + step]), axis=0)[0] / step
        return np.asarray(self.weight * (self.curve.intensity(clock) - introduced))


@dataclass(frozen=True)
class PartsProblem:
    """The fewest weighted faults left within `budget` or, given a `target` for them, the least effort."""

    parts: tuple[Part, ...]
    budget: float
    target: float | None = None

    @property
    def least(self) -> Array:
        return np.array([part.least for part in self.parts])

    @property
    def most(self) -> Array:
        """With what the other parts' bounds leave of the budget."""
        return np.minimum(
            [part.most for part in self.parts], self.least + max(self.budget - self.least.sum(), 0)
        )

    def left(self, efforts: Array) -> float:
        return math.fsum(float(part.left(own)) for part, own in zip(self.parts, efforts, strict=True))

    def yields(self, efforts: Array) -> Array:
        """Each part's, as (2, parts)."""
        total = float(efforts.sum())
        return np.transpose([part.yields(own, total) for part, own in zip(self.parts, efforts, strict=True)])

    def objective(self, efforts: Array) -> float:
        return self.left(efforts) if self.target is None else float(efforts.sum())
