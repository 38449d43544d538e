"""The reparameterisation in which a family is fitted, and the derivatives of its formulas in it.

Each searched number is made free of units, and then transformed by the inverse hyperbolic sine. That acts as
a logarithm for large values, but can reach 0. CasADi's algorithmic differentiation gives the derivatives.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import product

import casadi
import numpy as np

from ..curves.curve import warp
from ..curves.family import Family, Search, apply
from ..curves.special import Array, is_symbolic, tracing
from ..curves.traced import Evaluator, Traced
from ..maths import Value

_RATE_FACTOR = Search((1.0,), 1e-4, 1e4, linear_below=1e-4)


class ParameterTransform:
    """A family's coordinates: asinh(value/linear_below) for each search, the rate factors last.

    Formulas take `shared`: the coordinates, the span, the size, the break point and the change points.
    """

    def __init__(self, family: Family, changes: int) -> None:
        self.family, self.changes = family, changes
        self.searches = [search for _, search in family.searched] + [_RATE_FACTOR] * changes
        self.factor_names = [f"rate_factor_{index + 1}" for index in range(changes)]
        self.axis_names = [parameter.name for parameter, _ in family.searched] + self.factor_names
        self.names = [*family.names, *self.factor_names]
        self.dimension = len(self.searches)
        self.units = np.array([search.linear_below for search in self.searches])
        self.grid = self.coordinates(np.array(list(product(*(search.starts for search in self.searches)))))
        self._formulas: dict[tuple[str, bool], Traced] = {}

    def coordinates(self, values: Array) -> Array:
        return np.asarray(np.arcsinh(values / self.units))

    def parameters(self, shared: Sequence[Value]) -> dict[str, Value]:
        family, sinh = self.family, casadi.sinh if is_symbolic(shared[0]) else np.sinh
        span, size, break_point = shared[self.dimension : self.dimension + 3]
        searched = {
            name: search.linear_below * sinh(coordinate)
            for name, search, coordinate in zip(self.axis_names, self.searches, shared, strict=False)
        }
        if family.break_point:
            searched[family.break_point] = break_point
        values = {p.name: 1.0 if p.held is None else p.held for p in family.parameters} | searched
        values |= {p.name: searched[p.name] * span**p.clock_power for p, _ in family.searched}
        if family.from_search:
            values |= apply(family.from_search, searched, span=span)
        return values | {
            p.name: values[p.name] * size for p in family.parameters if p.faults and p.held is None
        }

    def series(self, name: str, x: Value, shared: Sequence[Value]) -> Value:
        values = self.parameters(shared)
        reading = warp(x, shared[self.dimension + 3 :], [values[name] for name in self.factor_names])
        return apply(getattr(self.family, name) or self.family.detected, values, x=reading)

    def formula(self, series: str, derivative: bool = False) -> Traced:
        """The formula of a series, or of its `derivative` in x, with its gradient and Hessian."""
        if (series, derivative) not in self._formulas:
            x, shared = casadi.SX.sym("x"), self._symbols()
            with tracing() as calls:
                value = casadi.SX(self.series(series, x, casadi.vertsplit(shared)))
            if derivative:
                value = casadi.jtimes(value, x, casadi.SX(1))
            hessian, gradient = casadi.hessian(casadi.cse(value), shared[: self.dimension])
            outputs = casadi.vertcat(value, gradient, casadi.vec(hessian))
            self._formulas[series, derivative] = Traced(x, shared, outputs, calls)
        return self._formulas[series, derivative]

    @cached_property
    def parameter_formula(self) -> Traced:
        """Gives each parameter, with its derivatives in the logarithm of the size and in the coordinates."""
        shared = self._symbols()
        values = self.parameters(casadi.vertsplit(shared))
        column, size = casadi.vertcat(*(values[name] for name in self.names)), shared[self.dimension + 1]
        blocks = casadi.jacobian(column, size) * size, casadi.jacobian(column, shared[: self.dimension])
        return Traced(casadi.SX.sym("x"), shared, casadi.vec(casadi.horzcat(column, *blocks).T), ())

    def _symbols(self) -> Value:
        return casadi.SX.sym("shared", self.dimension + 3 + self.changes)


@cache
def transform_of(family: Family, changes: int) -> ParameterTransform:
    return ParameterTransform(family, changes)


class SearchSpace:
    """A family's coordinates, with their bounds and units for one history."""

    def __init__(
        self, family: Family, span: float, total: float, change_points: Sequence[float] = (), at: float = 0.0
    ) -> None:
        self.transform = transform = transform_of(family, len(change_points))
        self.change_points = tuple(change_points)
        self.size = 1.0 if family.scale else total
        self.context = [span, self.size, at, *change_points]
        low = [search.low for search in transform.searches]
        high = [search.high for search in transform.searches]
        self.ends: list[tuple[str | None, str | None]] = [(None, None)] * transform.dimension
        """For each end of each coordinate, the parameter that meets a bound of the model there, if any."""
        for index, (parameter, search) in enumerate(family.searched):
            ceiling = math.inf if search.ends else parameter.high * span**-parameter.clock_power
            self.ends[index] = search.ends or (
                parameter.name if search.low == parameter.low else None,
                parameter.name if ceiling <= search.high else None,
            )
            high[index] = min(search.high, ceiling)
        self.low, self.high = transform.coordinates(np.array([low, high]))

    def evaluator(self, formula: Traced, points: Array) -> Evaluator:
        evaluator = Evaluator(formula, points)
        evaluator.shared[self.transform.dimension :] = self.context
        return evaluator

    def starts(self) -> Array:
        return self.transform.grid.clip(self.low, self.high)

    def values(self, series: str, x: Array, points: Array) -> Array:
        """A series at each of `x`, in one row for each of `points` in this space."""
        values = self.transform.series(series, x, [*points.T[:, :, None], *self.context])
        return np.atleast_2d(values)

    def parameters(self, point: Array, scale: float) -> tuple[Array, Array]:
        """The parameters in the order of `transform.names`, and their Jacobian in ln(size) and the point."""
        evaluate = self.evaluator(self.transform.parameter_formula, np.zeros(1))
        evaluate.shared[: len(point)] = point
        evaluate.shared[len(point) + 1] *= scale
        rows = evaluate().reshape(-1, len(point) + 2)
        return rows[:, 0], rows[:, 1:]
