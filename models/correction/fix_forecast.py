"""Fixes and open faults to come, from simulated finds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...basics.kernel import Array
from .backlog import TINY
from .fixing import Fixing

_TAILS = (0.05, 0.95)
_LEAST_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class FixForecast:
    """After each step: the further fixes since today and the faults open, each with a 90% interval."""

    fixed: Array
    fixed_lower: Array
    fixed_upper: Array
    open: Array
    open_lower: Array
    open_upper: Array
    dismissed: Array | float = 0.0
    """The further bugs expected to be closed without a fix."""


def forecast_fixes(
    fixing: Fixing, found: ArrayLike, effort: ArrayLike, *, expected: ArrayLike | None = None, seed: int = 0
) -> FixForecast:
    """`found` holds each step's new faults in many futures, (futures, steps), with their counting noise.

    `effort` is each step's debugging effort. The central figures follow the `expected` finds of each step,
    by default the mean of `found`.
    """
    found = np.atleast_2d(np.asarray(found, dtype=float))
    expected = found.mean(axis=0) if expected is None else np.asarray(expected, dtype=float)
    found = np.tile(found, (-(-_LEAST_DRAWS // len(found)), 1))
    left = np.add(*fixing.draws(len(found), seed).open_after(found, effort))
    at_risk = fixing.open + found.cumsum(axis=1)
    closed = _scattered(at_risk, 1 - left / (at_risk + TINY), fixing.dispersion, [seed, 2])
    share, fixed = fixing.dismissed_share, closed
    if share:
        fixed = _scattered(closed, np.full_like(closed, 1 - share), fixing.dispersion, [seed, 3])
    central = np.add(*fixing.central.open_after(expected, effort))[0]
    central_closed = np.maximum(fixing.open + expected.cumsum() - central, 0.0)
    fixed_lower, fixed_upper = np.maximum.accumulate(np.quantile(fixed, _TAILS, axis=0), axis=1)
    open_lower, open_upper = np.quantile(at_risk - closed, _TAILS, axis=0)
    return FixForecast(
        *_around((1 - share) * central_closed, fixed_lower, fixed_upper),
        *_around(central, open_lower, open_upper),
        share * central_closed,
    )


def _scattered(at_risk: Array, chance: Array, dispersion: float, seed: list[int]) -> Array:
    """Beta-binomial counts, with `dispersion` times the binomial variance where there are faults enough."""
    random, whole = np.random.default_rng(seed), np.ceil(np.minimum(at_risk, 1e15))
    size = np.maximum((whole - dispersion) / max(dispersion - 1, 1e-6), 1.0)
    chance = np.clip(chance, 1e-9, 1 - 1e-9)
    fixed = random.binomial(whole.astype(np.int64), random.beta(size * chance, size * (1 - chance)))
    return np.asarray(fixed * (at_risk / np.maximum(whole, 1.0)))


def _around(central: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    return central, np.minimum(lower, central), np.maximum(upper, central)
