"""Normalised mean value functions with priors, for the thousands of small fits that a search needs.

A shape is a curve without scale or units: its clock reads 1 today, and its parameters are logarithms. Each
parameter has a log-normal prior, which keeps a fit finite where the data show no growth.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import log

import numpy as np

from ...basics.kernel import Array
from ..curves.catalogue import find_family
from ..curves.curve import warp
from ..curves.families.two_phase import TWO_PHASE
from ..curves.family import Family, Search, apply

VAGUE = 4.0
"""The standard deviation of a vague prior, which leaves the answer to the data."""


@dataclass(frozen=True)
class Shape:
    """A normalised curve, with independent Gaussian priors on the logarithms of its parameters."""

    name: str
    found: Callable[[Array, Array, Array], Array]
    """The catalogue's curve at readings (fits, n), given parameters (..., fits, k) and `starts`."""
    prior_mean: tuple[float, ...]
    prior_sd: tuple[float, ...]
    starts: Array = field(default_factory=lambda: np.empty((1, 0)), compare=False)
    """Where the curve changes, as (fits, changes)."""

    def left(self, x: Array, logs: Array) -> Array:
        """The share of faults left, for a curve whose scale is its limit."""
        return 1 - self.found(x, logs, self.starts)


def _columns(table: Array) -> list[Array]:
    return [table[..., index, None] for index in range(table.shape[-1])]


@np.errstate(all="ignore")
def _detected(family: Family, x: Array, given: Mapping[str, Array], searched: bool) -> Array:
    values = {p.name: 1.0 if p.held is None else p.held for p in family.parameters} | dict(given)
    if searched and family.from_search:
        values |= apply(family.from_search, values, span=1.0)
    return np.asarray(apply(family.detected, values, x=x))


def shape_of(family: Family, prior_sd: tuple[float, ...] = ()) -> Shape:
    """A family's shape: in its own parameters if it has `typical` ones, else in its search coordinates."""
    family = family.detected_alone or family

    def found(x: Array, logs: Array, _: Array) -> Array:
        values = {
            parameter.name: (column if search.low < 0 else np.exp(column)).clip(search.low, search.high)
            for (parameter, search), column in zip(family.searched, _columns(logs), strict=True)
        }
        return _detected(family, x, values, searched=not family.typical)

    def middle(search: Search) -> float:
        typical = float(np.median(search.starts))
        return typical if search.low < 0 else log(max(min(typical, search.high / 2), 0.01))

    prior_mean = tuple(map(log, family.typical)) or tuple(middle(search) for _, search in family.searched)
    return Shape(family.name, found, prior_mean, prior_sd or (VAGUE,) * len(prior_mean))


GOEL_OKUMOTO = shape_of(find_family("goel-okumoto"), (1.0,))
DELAYED_S = shape_of(find_family("delayed-s"), (0.8,))
INFLECTION_S = shape_of(find_family("inflection-s"), (0.8, 2.0))

SMOOTH = tuple(
    shape_of(find_family(name))
    for name in ("goel-okumoto", "delayed-s", "inflection-s", "weibull", "log-logistic")
)
"""The curves of the null hypothesis, which is growth without a change."""


def with_changes(shape: Shape, starts: Array, prior_sd: float = VAGUE) -> Shape:
    """`shape` on a clock that changes pace at `starts` (fits, changes), each by one more parameter."""
    own, changes = len(shape.prior_mean), starts.shape[1]

    def found(x: Array, logs: Array, points: Array) -> Array:
        paces = np.exp(logs[..., own:].cumsum(axis=-1))
        return shape.found(warp(x, _columns(points), _columns(paces)), logs[..., :own], points)

    prior_mean, sds = shape.prior_mean + (0.0,) * changes, shape.prior_sd + (prior_sd,) * changes
    return Shape(shape.name, found, prior_mean, sds, np.sort(starts, axis=1))


def two_phase(starts: Array) -> Shape:
    """Pradhan's model with t1 at `starts` (fits, 1), by the combinations that data can identify.

    They are b1 + c1, alpha, b2 - c2, and the share by which the count can still rise after t1.
    """

    def found(x: Array, logs: Array, t1: Array) -> Array:
        decay, alpha, rate, remaining = _columns(np.exp(logs))
        searched = {"t1": t1, "alpha": alpha, "b1": decay, "b2": rate, "c2": 1 / (1 + remaining)}
        return _detected(TWO_PHASE, x, searched, searched=True)

    return Shape(TWO_PHASE.name, found, (1.0, 0.0, 1.5, 0.0), (VAGUE,) * 4, starts)
