"""Approximate any forecast by a short sum of S-curves, so that the solver always sees the same formula.

The terms are chosen from a fixed grid by sparse non-negative least squares. The method is the active-set one
of Lawson and Hanson, "Solving Least Squares Problems", with our own stepwise rules to add and drop terms.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.kernel import Array, Indices
from ..curves.curve import Curve
from ..maths import Value, exp, saturation

TERMS = 8
READINGS = np.geomspace(1e-3, 1e3, 49)
"""Where the formula is matched, as multiples of the clock so far."""
_RATES = np.geomspace(3e-3, 3e2, 61)
_INFLECTIONS = (0.0, 1.0, 4.0, 20.0, 400.0)
_CLOSE_ENOUGH = 1e-3
_MOST_ADDITIONS, _NO_GAIN = 40, 1e-4


@dataclass(frozen=True)
class SmoothCurve(Curve):
    """A sum of `TERMS` inflection S-curves, some of size 0. A term without inflection is an exponential."""

    name: str
    sizes: tuple[float, ...]
    rates: tuple[float, ...]
    inflections: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", {})

    def detected(self, x: ArrayLike) -> Array:
        return np.asarray(_share(np.multiply.outer(x, self.rates), np.array(self.inflections)) @ self.sizes)

    def intensity(self, x: ArrayLike) -> Array:
        derivatives = _derivative(np.multiply.outer(x, self.rates), np.array(self.inflections))
        return np.asarray(derivatives @ np.multiply(self.sizes, self.rates))

    @property
    def limit(self) -> float:
        return math.fsum(self.sizes)

    @property
    def values(self) -> tuple[float, ...]:
        return (*self.sizes, *self.rates, *self.inflections)

    @property
    def shape(self) -> Hashable:
        return "smooth"

    def expression(self, series: str, x: Any, values: Any) -> Any:
        if series == "content":
            return sum(values[term] for term in range(TERMS))
        return sum(values[k] * _share(values[TERMS + k] * x, values[2 * TERMS + k]) for k in range(TERMS))


def _share(z: Value, inflection: Value) -> Value:
    return saturation(z) / (1 + inflection * exp(-z))


def _derivative(z: Array, inflection: Array) -> Array:
    return np.asarray((1 + inflection) * np.exp(-z) / (1 + inflection * np.exp(-z)) ** 2)


def smooth_curve(name: str, further: Array, now: float) -> SmoothCurve:
    """Fit the counts `further`, at `now` times `READINGS`, by least squares on the relative error."""
    target = np.maximum(further, 1e-200)
    rates, inflections = (grid.ravel() for grid in np.meshgrid(_RATES, _INFLECTIONS))
    shares = _share(np.outer(READINGS, rates), inflections) * (target[-1] / target[:, None])
    # A slight penalty on each term picks plain exponentials where they do as well.
    design = np.vstack([shares, _CLOSE_ENOUGH * (1 + np.log1p(inflections))])
    wanted = np.append(np.ones(len(target)), 0.0)
    sizes = _sparse_nnls(design, wanted)
    kept = np.flatnonzero(sizes)
    spare = TERMS - len(kept)
    return SmoothCurve(
        name,
        (*(target[-1] * sizes[kept]).tolist(), *[0.0] * spare),
        (*(rates[kept] / now).tolist(), *[1 / now] * spare),
        (*inflections[kept].tolist(), *[0.0] * spare),
    )


def _sparse_nnls(design: Array, wanted: Array) -> Array:
    """Non-negative least squares with at most `TERMS` terms, by forward selection and backward elimination.

    SciPy's `nnls` cannot limit the terms, and importing it takes longer than a forecast.
    """
    sizes = np.zeros(design.shape[1])
    for _ in range(_MOST_ADDITIONS):
        terms, residual = np.flatnonzero(sizes), wanted - design @ sizes
        basis = np.linalg.qr(design[:, terms])[0]
        orthogonal = np.linalg.norm(design - basis @ (basis.T @ design), axis=0)
        gains = np.where(
            sizes > 0, 0.0, residual @ design / (orthogonal + _NO_GAIN * np.linalg.norm(design, axis=0))
        )
        if gains.max() < _NO_GAIN:
            break
        sizes = _refitted(design, wanted, sizes, np.append(terms, gains.argmax()))
    while len(terms := np.flatnonzero(sizes)) > TERMS:
        spreads = np.linalg.norm(np.linalg.pinv(design[:, terms]), axis=1)
        sizes = _refitted(design, wanted, sizes, np.delete(terms, np.argmin(sizes[terms] / spreads)))
    return sizes


def _refitted(design: Array, wanted: Array, start: Array, terms: Indices) -> Array:
    """Move towards the least squares of these terms, dropping each that reaches 0 on the way."""
    own = start[terms]
    while ((best := np.linalg.lstsq(design[:, terms], wanted)[0]) < 0).any():
        room = np.where(best < 0, own / (own + np.abs(best) + 1e-300), np.inf)
        own, terms = (np.delete(part, room.argmin()) for part in (own + room.min() * (best - own), terms))
    return np.bincount(terms, best, len(start)).astype(float)
