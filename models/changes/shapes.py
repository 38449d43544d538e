"""Growth curves reduced to their shape, for the thousands of small fits that a search needs.

A shape has no scale and no units: its clock reads 1 today, and its parameters are logarithms. Each
parameter has a log-normal prior, which keeps a fit finite where the data show no growth.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import log

import numpy as np

from ..curves.curve import warp
from ..curves.family import Family, Search, apply
from .tally import Array


@dataclass(frozen=True)
class Shape:
    name: str
    left: Callable[[Array, Array], Array]
    """The share of faults left at readings (fits, n), given parameters (fits, k).

    Unlike the share found, it keeps its digits far into the tail. Fits use only its differences.
    """
    centre: tuple[float, ...]
    spread: tuple[float, ...]

    def with_spread(self, spread: float) -> "Shape":
        return replace(self, spread=(spread,) * len(self.centre))


def _exponential(x: Array, logs: Array) -> Array:
    return np.exp(-np.exp(logs[:, :1]) * x)


def _delayed(x: Array, logs: Array) -> Array:
    scaled = np.exp(logs[:, :1]) * x
    return (1 + scaled) * np.exp(-scaled)


def _inflected(x: Array, logs: Array) -> Array:
    decay, beta = _exponential(x, logs), np.exp(logs[:, 1:2])
    return np.asarray((1 + beta) * decay / (1 + beta * decay))


def _power(x: Array, logs: Array) -> Array:
    return np.asarray((np.exp(logs[:, :1]) * x) ** np.exp(np.minimum(logs[:, 1:2], 3.0)))


GOEL_OKUMOTO = Shape("goel-okumoto", _exponential, (log(1.2),), (1.0,))
DELAYED_S = Shape("delayed-s", _delayed, (log(3.0),), (0.8,))
INFLECTION_S = Shape("inflection-s", _inflected, (log(4.0), 1.5), (0.8, 2.0))
WEIBULL = Shape("weibull", lambda x, logs: np.exp(-_power(x, logs)), (0.0, 0.0), (1.0, 1.0))
LOG_LOGISTIC = Shape("log-logistic", lambda x, logs: 1 / (1 + _power(x, logs)), (0.0, 0.5), (1.0, 1.0))

VAGUE = 4.0
"""The spread of a prior that is to leave the answer to the data."""

SMOOTH = tuple(
    shape.with_spread(VAGUE) for shape in (GOEL_OKUMOTO, DELAYED_S, INFLECTION_S, WEIBULL, LOG_LOGISTIC)
)
"""What growth without a change may look like."""


def with_changes(shape: Shape, starts: Array, spread: float = VAGUE) -> Shape:
    """`shape` on a clock that changes pace at `starts` (fits, changes), each by one more parameter."""
    own, changes = len(shape.centre), starts.shape[1]
    points = list(np.sort(starts, axis=1).T[..., None])

    def left(x: Array, logs: Array) -> Array:
        paces = np.exp(np.cumsum(logs[:, own:], axis=1))
        return shape.left(warp(x, points, list(paces.T[..., None])), logs[:, :own])

    return Shape(shape.name, left, shape.centre + (0.0,) * changes, shape.spread + (spread,) * changes)


def shape_of(family: Family) -> Shape:
    """Any family of the catalogue, in the coordinates that its fits search."""
    for shape in SMOOTH:
        if shape.name == family.name:
            return shape
    family = family.detected_alone or family
    fixed = {p.name: 1.0 if p.held is None else p.held for p in family.parameters}

    def left(x: Array, logs: Array) -> Array:
        values: dict[str, Array | float] = dict(fixed)
        for (parameter, search), column in zip(family.searched, logs.T[..., None], strict=True):
            searched = column if search.low < 0 else np.exp(column)
            values[parameter.name] = np.clip(searched, search.low, search.high)
        with np.errstate(all="ignore"):
            if family.from_search:
                values |= apply(family.from_search, values, span=1.0)
            return np.asarray(np.nan_to_num(-apply(family.detected, values, x=x)))

    def middle(search: Search) -> float:
        typical = float(np.median(search.starts))
        return typical if search.low < 0 else log(max(min(typical, search.high / 2), 0.01))

    centre = tuple(middle(search) for _, search in family.searched)
    return Shape(family.name, left, centre, (VAGUE,) * len(centre))


def two_phase(starts: Array) -> Shape:
    """Pradhan's model with t1 at `starts` (fits, 1), by the combinations that data can identify.

    They are b1 + c1, alpha, b2 - c2, and the share by which the count can still rise after t1.
    """

    def left(x: Array, logs: Array) -> Array:
        decay, alpha, rate, room = np.exp(logs.T[..., None])
        early, late = np.minimum(x, starts), np.maximum(x - starts, 0)
        first = (alpha / decay - 1) * np.expm1(-decay * early) + alpha * early
        return np.asarray(-first * (1 + room) / (1 + room * np.exp(-rate * late)))

    return Shape("two-phase", left, (1.0, 0.0, 1.5, 0.0), (VAGUE,) * 4)
