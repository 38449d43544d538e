"""The objectives of a fit, with exact gradients and Hessians: NHPP likelihoods, and least squares.

The likelihoods of grouped counts and of failure times are in Musa, Iannino and Okumoto, "Software
Reliability: Measurement, Prediction, Application". The scale is profiled out in closed form. For least
squares that is variable projection (Golub and Pereyra, "The Differentiation of Pseudo-Inverses and Nonlinear
Least Squares Problems Whose Variables Separate"). Covariances come from the observed information, or for
least squares from a sandwich estimator.

A "jet" is a row that holds a value, its gradient and its flattened Hessian.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ...basics.kernel import Array, Indices, Mask
from ..curves.traced import Evaluator
from .observations import Observations, per_period
from .search_space import SearchSpace

Quadratic = tuple[float, Array, Array]
"""A value with its gradient and Hessian."""

_CANCELLATION = 1e-9
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


class Criterion(ABC):
    """A negative log-likelihood, up to a constant, as a function of a point in the search space."""

    def __init__(self, space: SearchSpace, data: Observations) -> None:
        self.space, self.data = space, data
        self.dimension = space.transform.dimension
        self.profiled = space.transform.family.scale is not None

    @abstractmethod
    def __call__(self, point: Array) -> Quadratic: ...

    @abstractmethod
    def screen(self, points: Array) -> Array:
        """A rough value for each of many points, by which to rank starting guesses."""

    @abstractmethod
    def scale(self, point: Array) -> float:
        """The best multiple of the curve at this point."""

    @abstractmethod
    def covariance(self, point: Array, hessian: Array, free: Mask) -> Array:
        """The covariance of ln(scale) and the `free` coordinates, if the counts are Poisson."""

    def _bind(self, x: Array, derivative: bool = False) -> list[Evaluator]:
        formulas = (self.space.transform.formula(name, derivative) for name in self.data.series)
        return [self.space.evaluator(formula, x) for formula in formulas]

    def _jets(self, evaluators: Sequence[Evaluator], point: Array) -> list[Array]:
        for evaluator in evaluators:
            evaluator.shared[: self.dimension] = point
        return [evaluator() for evaluator in evaluators]

    def _values(self, x: Array, points: Array) -> Array:
        """The curve's values, as (points, series, readings)."""
        return np.stack([self.space.values(name, x, points) for name in self.data.series], axis=1)

    def _split(self, jet: Array) -> tuple[Array, Array]:
        count = self.dimension
        return jet[1 : count + 1], jet[count + 1 :].reshape(count, count)


def inverse(information: Array) -> Array:
    """Invert an information matrix. A direction without information gets a huge variance."""
    eigenvalues, vectors = np.linalg.eigh(information)
    floor = max(1e-13 * eigenvalues.max(initial=0.0), 1e-12)
    return np.asarray((vectors / np.maximum(eigenvalues, floor)) @ vectors.T)


class PoissonCounts(Criterion):
    """The likelihood of grouped counts. Where both series are fitted, they are taken as independent."""

    def __init__(self, space: SearchSpace, data: Observations) -> None:
        super().__init__(space, data)
        self.edges = np.concatenate([[0.0], data.readings[data.ends]])
        self._last: tuple[bytes, tuple[Array, Array]] | None = None
        self._prepare()

    def _prepare(self) -> None:
        counts = self.data.counts
        # Empty periods enter through the total alone, so only the edges of the others are needed.
        needed = counts.max(axis=0) > 0
        needed[:-1] |= needed[1:]
        needed[-1] = True
        self.x = np.concatenate([[0.0], self.edges[1:][needed]])
        self.cumulative = self._bind(self.x[1:])
        self.rows = [np.flatnonzero(row) for row in counts[:, needed]]
        self.weights, self.constant = counts[counts != 0], self.data.log_factorials

    def terms(self, point: Array) -> tuple[Array, Array]:
        """Jets of the expected count in each period with faults, and the jet of the expected total."""
        key = point.tobytes()
        if self._last is None or self._last[0] != key:
            self._last = key, self._terms(point)
        return self._last[1]

    def _terms(self, point: Array) -> tuple[Array, Array]:
        terms, totals = [], []
        for name, rows, jets in zip(
            self.data.series, self.rows, self._jets(self.cumulative, point), strict=True
        ):
            steps = jets.copy()
            steps[1:] -= jets[:-1]
            steps = steps.take(rows, axis=0)
            inexact = steps[:, 0] < _CANCELLATION * jets[:, 0].take(rows)
            if inexact.any():
                steps[inexact] = self._integrated(name, rows[inexact], point)
            terms.append(steps)
            totals.append(jets[-1])
        return (terms[0], totals[0]) if len(terms) == 1 else (np.vstack(terms), totals[0] + totals[1])

    def _integrated(self, series: str, rows: Indices, point: Array) -> Array:
        """Integrate the intensity over these periods by Gauss-Legendre quadrature.

        Where the curve has all but reached its limit, a difference of its values would be lost in rounding.
        """
        halves = (self.x[rows + 1] - self.x[rows])[:, None] / 2
        nodes = (self.x[rows, None] + halves * (1 + _NODES)).ravel()
        (jets,) = self._jets([self.space.evaluator(self.space.transform.formula(series, True), nodes)], point)
        return np.asarray(halves * (_WEIGHTS @ jets.reshape(len(rows), len(_NODES), -1)))

    def __call__(self, point: Array) -> Quadratic:
        terms, total = self.terms(point)
        count, expected = self.data.total, total[0]
        relative, whole = terms / terms[:, :1], total / expected
        jacobian = relative[:, 1 : self.dimension + 1]
        value = -float(self.weights @ np.log(terms[:, 0] / expected))
        gradient, hessian = self._split(
            (count if self.profiled else expected) * whole - self.weights @ relative
        )
        hessian = hessian + (jacobian.T * self.weights) @ jacobian
        if not self.profiled:
            return value + float(expected - count * np.log(expected)), gradient, hessian
        log_gradient = whole[1 : self.dimension + 1]
        hessian = hessian - (count * log_gradient[:, None]) * log_gradient
        return value if expected > 1e-200 else math.inf, gradient, hessian

    def screen(self, points: Array) -> Array:
        values = self._values(self.edges[1:], points)
        shares = per_period(values) / values[:, :, -1:].sum(axis=1, keepdims=True)
        logs = np.log(np.maximum(shares, 1e-30)).reshape(len(points), -1)
        return np.asarray(-logs @ self.data.counts.ravel())

    def scale(self, point: Array) -> float:
        return float(self.data.total / self.terms(point)[1][0]) if self.profiled else 1.0

    def log_likelihood(self, point: Array, scale: float) -> float:
        terms, total = self.terms(point)
        return float(self.weights @ np.log(scale * terms[:, 0]) - scale * total[0] - self.constant)

    def covariance(self, point: Array, hessian: Array, free: Mask) -> Array:
        # The scale is the count over the curve's total, so it inherits the errors of both.
        total = self.terms(point)[1]
        log_gradient = self._split(total / total[0])[0][free] * self.profiled
        jacobian = np.concatenate([[-log_gradient], np.eye(len(log_gradient))])
        covariance: Array = jacobian @ inverse(hessian[free][:, free]) @ jacobian.T
        covariance[0, 0] += self.profiled / self.data.total
        return covariance


class PoissonTimes(PoissonCounts):
    """The likelihood of failure times: the intensity at each replaces a period's expected count."""

    def _prepare(self) -> None:
        times, repeats = np.unique(np.asarray(self.data.failure_times), return_counts=True)
        self.weights, self.constant = repeats.astype(float), 0.0
        self.intensity, self.cumulative = self._bind(times, derivative=True), self._bind(self.edges[-1:])

    def _terms(self, point: Array) -> tuple[Array, Array]:
        return self._jets(self.intensity, point)[0], self._jets(self.cumulative, point)[0][0]


class LeastSquares(Criterion):
    """The sum of squared errors of the cumulative counts."""

    def __init__(self, space: SearchSpace, data: Observations, derivative: bool = False) -> None:
        super().__init__(space, data)
        self.observed = data.cumulative.ravel()
        self.evaluators = self._bind(data.readings, derivative)
        # An exact fit would otherwise have no lowest value to converge to.
        self.floor = 1e-9 * float(self.observed @ self.observed)

    def _scaled(self, point: Array) -> tuple[float, Array]:
        jets = np.concatenate(self._jets(self.evaluators, point))
        if not self.profiled:
            return 1.0, jets
        peak = jets[:, 0].max()
        shape = jets[:, 0] / peak
        scale = float(self.observed @ shape / (shape @ shape) / peak) if peak > 1e-200 else math.nan
        return scale, scale * jets

    def __call__(self, point: Array) -> Quadratic:
        jets = self._scaled(point)[1]
        fitted, jacobian = jets[:, 0], jets[:, 1 : self.dimension + 1]
        errors = fitted - self.observed
        gradient, hessian = self._split(errors @ jets)
        hessian = hessian + jacobian.T @ jacobian
        if self.profiled:
            coupling = fitted @ jacobian + gradient
            hessian -= coupling[:, None] * coupling / (fitted @ fitted)
        # Return it as a normal log-likelihood, so that one tolerance serves all sizes of data.
        # Newton's steps remain those of the sum of squares.
        variance = (errors @ errors + self.floor) / len(errors)
        return float(len(errors) / 2 * np.log(variance)), gradient / variance, hessian / variance

    def screen(self, points: Array) -> Array:
        values = self._values(self.data.readings, points).reshape(len(points), -1)
        shapes = values / values.max(axis=1, keepdims=True)
        return np.asarray(-((shapes @ self.observed) ** 2) / (shapes**2).sum(axis=1))

    def scale(self, point: Array) -> float:
        return self._scaled(point)[0]

    def covariance(self, point: Array, hessian: Array, free: Mask) -> Array:
        """The sandwich estimator. The errors of cumulative counts are correlated, being sums over periods."""
        jets = self._scaled(point)[1]
        design = np.column_stack([jets[:, 0] * self.profiled, jets[:, 1 : self.dimension + 1][:, free]])
        by_series = design.reshape(*self.data.cumulative.shape, -1)
        influence = by_series[:, ::-1].cumsum(axis=1)[:, ::-1].reshape(design.shape)
        expected = per_period(jets[:, 0].reshape(self.data.cumulative.shape)).ravel()
        root = influence @ inverse(design.T @ design) * np.sqrt(np.abs(expected))[:, None]
        return np.asarray(root.T @ root)


def likelihood(space: SearchSpace, data: Observations) -> PoissonCounts:
    return (PoissonCounts if data.failure_times is None else PoissonTimes)(space, data)
