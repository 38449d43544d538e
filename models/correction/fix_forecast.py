"""A Monte Carlo forecast of the fixes and the open faults.

Each sample of the finds is paired with a sample of the fixing parameters, and run through the model of
`backlog`. Beta-binomial noise then gives the counts, whose quantiles are the prediction intervals.
"""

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
    """The further fixes since today and the open faults after each step, with 90% prediction intervals.

    Each array is (steps,).
    """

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
    """Forecast the fixes and open faults that follow from simulated finds.

    Args:
        fixing: The result of `fit_fixing`.
        found: Monte Carlo samples of each step's new faults, with their counting noise, as (samples, steps).
        effort: Each step's debugging effort, as (steps,).
        expected: The finds that the central figures follow, as (steps,). The default is the mean of `found`.
        seed: The seed of the random numbers.

    Returns:
        The central figures and intervals after each step.

    Raises:
        InputError: If the steps of `found` and `effort` do not match, one of their numbers is negative or not
            finite, or the seed is negative.
    """
    found = np.atleast_2d(np.asarray(found, dtype=float))
    expected = found.mean(axis=0) if expected is None else np.asarray(expected, dtype=float)
    found = np.tile(found, (-(-_LEAST_DRAWS // len(found)), 1))
    left = np.add(*fixing.draws(len(found), seed).open_after(found, effort))
    at_risk = fixing.open + found.cumsum(axis=1)
    closed = _beta_binomial(at_risk, 1 - left / (at_risk + TINY), fixing.dispersion, [seed, 2])
    share, fixed = fixing.dismissed_share, closed
    if share:
        fixed = _beta_binomial(closed, np.full_like(closed, 1 - share), fixing.dispersion, [seed, 3])
    central = np.add(*fixing.central.open_after(expected, effort))[0]
    central_closed = np.maximum(fixing.open + expected.cumsum() - central, 0.0)
    fixed_lower, fixed_upper = np.maximum.accumulate(np.quantile(fixed, _TAILS, axis=0), axis=1)
    open_lower, open_upper = np.quantile(at_risk - closed, _TAILS, axis=0)
    return FixForecast(
        *_around((1 - share) * central_closed, fixed_lower, fixed_upper),
        *_around(central, open_lower, open_upper),
        share * central_closed,
    )


def _beta_binomial(at_risk: Array, chance: Array, dispersion: float, seed: list[int]) -> Array:
    """Beta-binomial counts, with `dispersion` times the binomial variance where there are faults enough."""
    random, whole = np.random.default_rng(seed), np.ceil(np.minimum(at_risk, 1e15))
    size = np.maximum((whole - dispersion) / max(dispersion - 1, 1e-6), 1.0)
    chance = np.clip(chance, 1e-9, 1 - 1e-9)
    fixed = random.binomial(whole.astype(np.int64), random.beta(size * chance, size * (1 - chance)))
    return np.asarray(fixed * (at_risk / np.maximum(whole, 1.0)))


def _around(central: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Widen an interval, where needed, to include the central figure."""
    return central, np.minimum(lower, central), np.maximum(upper, central)
