"""What the three planning problems share: unit costs, the team, and the conditions for release."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from ..solver.problem import Limit

NUDGE = 1e-13
"""The share of one period's effort that keeps a curve's clock off 0."""


@dataclass(frozen=True)
class UnitCosts:
    quadratic: bool = False
    fix: float = 0.0
    testing: float = 0.0
    debugging: float = 0.0
    backlog: float = 0.0
    delay: float = 0.0
    overtime: float = 0.0
    field: float = 0.0
    lingering: float = 0.0


@dataclass(frozen=True)
class Terms:
    """None means no such condition."""

    capacity: tuple[float, ...]
    """By period. The last value goes on."""
    latest: float
    earliest: float = 0.0
    testing_share: tuple[float, float] = (0.0, 1.0)
    budget: float | None = None
    max_faults_left: float | None = None
    min_detected: float | None = None
    max_intensity: float | None = None
    """The most that dm/dW may be at release."""
    reserved: tuple[tuple[float, float], ...] = ()
    """By period, the part of the capacity that can only test, and the part that can only debug."""
    max_open: float | None = None

    def stretches(self) -> Iterator[tuple[float, float]]:
        """The end and capacity of each run of like periods."""
        return ((end, capacity) for end, capacity, _ in self.crews())

    def crews(self) -> Iterator[tuple[float, float, tuple[float, float]]]:
        """The same, with the least effort that goes to testing and to debugging."""
        crews = list(zip(self.capacity, self.reserved or [(0.0, 0.0)] * len(self.capacity), strict=True))
        end = 0
        for (capacity, (testing, debugging)), periods in groupby(crews):
            end += len(list(periods))
            last = end >= min(len(crews), self.latest)
            least = (max(testing, self.testing_share[0] * capacity), debugging)
            yield math.inf if last else float(end), capacity, least
            if last:
                return

    def limits(self) -> tuple[Limit, ...]:
        """Means come before ends, so that a target out of reach is reported with the best that they allow."""
        bounds = (
            ("effort", None, self.budget),
            ("detected", self.min_detected or None, None),
            ("intensity", None, self.max_intensity),
            ("faults_left", None, self.max_faults_left),
        )
        return tuple(
            Limit(name, -math.inf if low is None else low, math.inf if high is None else high)
            for name, low, high in bounds
            if low is not None or high is not None
        )
