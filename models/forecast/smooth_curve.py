"""Any forecast as one short formula of a fixed shape, on which a plan can be solved."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..changes.tally import Array
from ..curves.curve import Curve
from ..maths import Value, exp, saturation

TERMS = 8
READINGS = np.geomspace(1e-3, 1e3, 49)
"""Where the formula is matched, as multiples of the clock so far."""
_RATES = np.geomspace(3e-3, 3e2, 61)
_INFLECTIONS = (0.0, 1.0, 4.0, 20.0, 400.0)
_CLOSE_ENOUGH = 1e-3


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
        slopes = _slope(np.multiply.outer(x, self.rates), np.array(self.inflections))
        return np.asarray(slopes @ np.multiply(self.sizes, self.rates))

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


def _slope(z: Array, inflection: Array) -> Array:
    return np.asarray((1 + inflection) * np.exp(-z) / (1 + inflection * np.exp(-z)) ** 2)


def smooth_curve(name: str, further: Array, now: float) -> SmoothCurve:
    """Matches the counts at `now` times `READINGS`, by non-negative least squares on the relative error."""
    from scipy.optimize import nnls

    target = np.maximum(further, 1e-200)
    rates, inflections = (grid.ravel() for grid in np.meshgrid(_RATES, _INFLECTIONS))
    shares = _share(np.outer(READINGS, rates), inflections) * (target[-1] / target[:, None])
    # A slight price on each term picks plain exponentials where they do as well.
    design = np.vstack([shares, _CLOSE_ENOUGH * (1 + np.log1p(inflections))])
    wanted = np.append(np.ones(len(target)), 0.0)

    def solved(terms: list[int]) -> tuple[Array, float]:
        sizes, miss = nnls(design[:, terms], wanted, maxiter=100 * design.shape[1])
        return sizes, float(miss)

    kept = np.flatnonzero(solved(list(range(len(rates))))[0]).tolist()
    while len(kept) > TERMS:
        kept = min((kept[:out] + kept[out + 1 :] for out in range(len(kept))), key=lambda t: solved(t)[1])
    spare = TERMS - len(kept)
    return SmoothCurve(
        name,
        (*(target[-1] * solved(kept)[0]).tolist(), *[0.0] * spare),
        (*(rates[kept] / now).tolist(), *[1 / now] * spare),
        (*inflections[kept].tolist(), *[0.0] * spare),
    )
