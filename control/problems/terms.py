"""What the planning problems share: named parameters, the team, and the conditions for release."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

import casadi as ca

from ...models.clocks.amdahl import Amdahl
from ..solver.problem import Expression, Limit

Numbers = Mapping[str, float]

NUDGE = 1e-13
"""The share of one period's effort that keeps a curve's clock off 0."""


class Parameters(dict[str, Expression]):
    """A system's parameters by name. Each becomes a symbol when it is first used."""

    def __missing__(self, name: str) -> Expression:
        return self.setdefault(name, ca.SX.sym(name))

    def column(self, name: str, size: int) -> Expression:
        """The parameters `name_0`, `name_1` and so on."""
        return ca.vertcat(*(self[f"{name}_{index}"] for index in range(size)))

    def priced(self, amounts: Mapping[str, Expression]) -> dict[str, Expression]:
        """Each amount times the parameter of its name. One that is always 0 is left out."""
        return {name: self[name] * own for name, own in amounts.items() if not ca.SX(own).is_zero()}


def total_cost(prices: Numbers, amounts: Mapping[str, Expression]) -> Expression:
    return sum(prices[name] * amount for name, amount in amounts.items())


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
    life_effort: float | None = None
    """Without it, users meet all the faults of the curve."""
    quadratic: bool = False
    """Whether the price of a fix rises with the square of the share that debugs."""
    responses: tuple[Amdahl, Amdahl] = (Amdahl(), Amdahl())
    """Of testing and of debugging."""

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
