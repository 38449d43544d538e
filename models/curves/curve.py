"""Growth curves. A curve is the mean value function m(x) of a non-homogeneous Poisson process (NHPP).

The faults found between two readings of the clock are Poisson, and their mean is the rise in m. See Musa,
Iannino and Okumoto, "Software Reliability: Measurement, Prediction, Application". The intensity m′ comes from
CasADi's algorithmic differentiation of the formula.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import InputError
from ..maths import Value, larger
from .family import Family, Formula, apply
from .special import Array, NotExpressibleError, tracing
from .traced import Evaluator, Traced

SERIES = ("detected", "corrected", "content")
# Derivatives at 0 are taken just to its right, where curves in ln x or x^shape have one.
_JUST_AFTER_ZERO = 1e-100


class Curve(ABC):
    """The expected faults as functions of one clock, time or effort. `make_curve` and `fit` give one.

    The numeric methods take readings `x` of the clock, as a number or an array of any shape, and return an
    array of that shape.
    """

    name: str
    parameters: Mapping[str, float]
    change_points: tuple[float, ...] = ()
    """Readings of the clock at which the detection rate changes."""
    rate_factors: tuple[float, ...] = ()
    """The pace of the clock after each change point, as a multiple of its first pace."""

    @abstractmethod
    def detected(self, x: ArrayLike) -> Array:
        """The mean value function m(x): the faults expected to be found by x."""

    @abstractmethod
    def intensity(self, x: ArrayLike) -> Array:
        """The failure intensity dm/dx."""

    @property
    @abstractmethod
    def limit(self) -> float:
        """What m tends to. May be infinite."""

    def corrected(self, x: ArrayLike) -> Array:
        """r(x), the faults expected to be fixed by x. Without a correction process it is m(x)."""
        return self.detected(x)

    def content(self, x: ArrayLike) -> Array:
        """The fault content: the limit, or a(x) where faults are introduced."""
        return np.zeros(np.shape(x)) + self.limit

    @property
    def has_correction(self) -> bool:
        """Whether `corrected` is a process of its own."""
        return False

    @property
    @abstractmethod
    def values(self) -> tuple[float, ...]:
        """Every number that the curve depends on."""

    @property
    @abstractmethod
    def shape(self) -> Hashable:
        """A key that is equal for curves that differ only in `values`."""

    @abstractmethod
    def expression(self, series: str, x: Any, values: Any) -> Any | None:
        """Write the curve in CasADi symbols.

        Args:
            series: `detected`, `corrected` or `content`.
            x: The reading of the clock, a scalar expression.
            values: A vector that stands for `self.values`, and is as long.

        Returns:
            A scalar expression, or None where CasADi lacks a function that the formula needs.
        """


def warp(x: Value, change_points: Sequence[Value], rate_factors: Sequence[Value]) -> Value:
    """The reading of a clock that changes its pace at each change point."""
    reading, pace = x, 1.0
    for point, factor in zip(change_points, rate_factors, strict=True):
        reading, pace = reading + (factor - pace) * larger(0.0, x - point), factor
    return reading


@dataclass(frozen=True)
class FamilyCurve(Curve):
    """A member of a family. `make_curve` checks the numbers and builds one."""

    family: Family
    parameters: Mapping[str, float]
    change_points: tuple[float, ...] = ()
    rate_factors: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.family.name)

    def __repr__(self) -> str:
        changes = f", {self.change_points}, {self.rate_factors}" if self.change_points else ""
        return f"make_curve({self.name!r}, {dict(self.parameters)}{changes})"

    def __hash__(self) -> int:
        return hash((self.shape, self.values))

    def detected(self, x: ArrayLike) -> Array:
        return self._evaluate("detected", x)

    def corrected(self, x: ArrayLike) -> Array:
        return self._evaluate("corrected", x)

    def content(self, x: ArrayLike) -> Array:
        return self._evaluate("content", x)

    def intensity(self, x: ArrayLike) -> Array:
        points = np.asarray(x, dtype=float)
        if not points.size:
            return points
        formula = _intensity_formula(self.family, len(self.change_points))
        evaluate = Evaluator(formula, points.ravel() + _JUST_AFTER_ZERO)
        evaluate.shared[:] = self.values
        with np.errstate(all="ignore"):
            return np.maximum(evaluate().reshape(points.shape), 0.0)

    @property
    def limit(self) -> float:
        with np.errstate(all="ignore"):
            return float(_limit(self.family, {k: np.float64(v) for k, v in self.parameters.items()}))

    @property
    def has_correction(self) -> bool:
        return self.family.corrected is not None

    @property
    def values(self) -> tuple[float, ...]:
        return (*self.parameters.values(), *self.change_points, *self.rate_factors)

    @property
    def shape(self) -> Hashable:
        return self.family, len(self.change_points)

    def expression(self, series: str, x: Any, values: Any) -> Any | None:
        numbers = [casadi.SX(values[index]) for index in range(len(self.values))]
        try:
            return casadi.SX(_series(self.family, series, x + _JUST_AFTER_ZERO, numbers))
        except NotExpressibleError:
            return None

    def _evaluate(self, series: str, x: ArrayLike) -> Array:
        points = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            values: Array = _series(self.family, series, points, list(np.array(self.values)))
        return values + np.zeros(points.shape)


def _limit(family: Family, parameters: Mapping[str, Value]) -> Value:
    return apply(family.limit, parameters) if family.limit else parameters[str(family.scale)]


def _series(family: Family, series: str, x: Value, values: Sequence[Value]) -> Value:
    if series not in SERIES:
        raise InputError(f"A curve has no series '{series}'. Choose from: {', '.join(SERIES)}.")
    parameters = dict(zip(family.names, values, strict=False))
    changes = values[len(parameters) :]
    count = len(changes) // 2
    formula: Formula | None = getattr(family, series)
    if formula is None and series == "content":
        return _limit(family, parameters)
    return apply(formula or family.detected, parameters, x=warp(x, changes[:count], changes[count:]))


@cache
def _intensity_formula(family: Family, changes: int) -> Traced:
    x, values = casadi.SX.sym("x"), casadi.SX.sym("values", len(family.names) + 2 * changes)
    with tracing() as calls:
        detected = _series(family, "detected", x, casadi.vertsplit(values))
    return Traced(x, values, casadi.jtimes(detected, x, casadi.SX(1)), calls)
