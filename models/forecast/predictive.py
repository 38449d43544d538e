"""The predictive distribution of the faults to come, as Monte Carlo samples around a central curve.

A sample rescales the curve's rate and its clock by log-normal factors, which is a model of our own. The
factors come from a randomly shifted golden-ratio lattice with antithetic pairs, a form of quasi-Monte Carlo
(Lemieux, "Monte Carlo and Quasi-Monte Carlo Sampling"). Counts are negative binomial around a sample.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...basics.kernel import Array
from ..curves.curve import Curve
from .ensemble import Ensemble

_GOLDEN = (5**0.5 - 1) / 2
_TABLE_SIZE = 1000
_MAX_DEVIATE = 2.5
"""Samples are clipped at this many standard deviations. No real release lies beyond, and samples that did
would dominate the mean.
"""


@dataclass(frozen=True)
class Continuation(Curve):
    """The further faults that a weighted sum of curves expects, counted from `now` on their clock."""

    parts: tuple[Curve, ...]
    weights: tuple[float, ...]
    now: float

    def __post_init__(self) -> None:
        names = dict.fromkeys(part.name for part in self.parts)
        object.__setattr__(self, "name", " + ".join(names))
        object.__setattr__(self, "parameters", {})

    def detected(self, x: ArrayLike) -> Array:
        return self._summed("detected", x) - self._summed("detected", 0.0)

    def intensity(self, x: ArrayLike) -> Array:
        return self._summed("intensity", x)

    def content(self, x: ArrayLike) -> Array:
        return self._summed("content", x) - self._summed("detected", 0.0)

    @property
    def limit(self) -> float:
        total = sum(weight * part.limit for weight, part in zip(self.weights, self.parts, strict=True))
        return max(float(total - self._summed("detected", 0.0)), 0.0)

    @property
    def values(self) -> tuple[float, ...]:
        own = (self.now, float(self._summed("detected", 0.0)), *self.weights)
        return own + tuple(value for part in self.parts for value in part.values)

    @property
    def shape(self) -> Hashable:
        return "continuation", tuple(part.shape for part in self.parts)

    def expression(self, series: str, x: Any, values: Any) -> Any | None:
        total, first = -values[1], 2 + len(self.parts)
        for index, part in enumerate(self.parts):
            own = values[first : first + len(part.values)]
            term = part.expression("detected" if series == "corrected" else series, values[0] + x, own)
            if term is None:
                return None
            total, first = total + values[2 + index] * term, first + len(part.values)
        return total

    def _summed(self, series: str, x: ArrayLike) -> Array:
        points = self.now + np.asarray(x, dtype=float)
        terms = (w * getattr(part, series)(points) for w, part in zip(self.weights, self.parts, strict=True))
        return np.asarray(sum(terms))


@dataclass(frozen=True, eq=False)
class CurveSamples:
    """Monte Carlo samples of the mean value function from today on.

    Sample i starts at `level[i]` times the rate of `curve`, and runs through it at `speed[i]`.
    """

    curve: Curve
    level: Array
    speed: Array
    dispersion: float
    """Variance over mean of the counts around any one draw."""

    def detected(self, x: ArrayLike) -> Array:
        """Expected further faults after each `x` further units of the clock: (draws, len(x))."""
        return np.asarray((self.level / self.speed)[:, None] * self.curve.detected(self._readings(x)))

    def intensity(self, x: ArrayLike) -> Array:
        """The derivative of `detected`, as (draws, len(x))."""
        return np.asarray(self.level[:, None] * self.curve.intensity(self._readings(x)))

    @property
    def limit(self) -> Array:
        """The faults left in each draw."""
        return self.level / self.speed * self.curve.limit

    def mean(self, x: Array) -> Array:
        """The mean of `detected` at readings above 0, from a table of the curve."""
        readings = np.log(self._readings(x))
        table = np.linspace(readings.min(), readings.max(), _TABLE_SIZE)
        found = np.interp(readings, table, self.curve.detected(np.exp(table)))
        return np.asarray(self.level / self.speed @ found / len(self.level))

    def _readings(self, x: ArrayLike) -> Array:
        return np.outer(self.speed, np.asarray(x, dtype=float))


def sample_counts(means: Array, dispersion: float, random: np.random.Generator) -> Array:
    """Sample negative binomial counts with these means, and `dispersion` times the Poisson variance."""
    excess = max(dispersion - 1, 1e-6)
    return random.poisson(random.gamma(np.clip(means, 0, 1e12) / excess, excess)).astype(float)


def count_quantiles(means: Array, dispersion: float, chances: tuple[float, ...]) -> list[float]:
    """Find quantiles of an equal mixture of negative binomials with these `means`, by bisection."""
    from scipy.special import betainc

    excess = max(dispersion - 1, 1e-6)
    sizes = np.clip(means, 1e-12, 1e15) / excess

    def quantile(chance: float) -> float:
        # Markov's inequality bounds the answer.
        below, enough = -1, int(sizes.mean() * excess / (1 - chance)) + 1
        while enough - below > 1:
            middle = (below + enough) // 2
            reached = betainc(sizes, middle + 1.0, 1 / (1 + excess)).mean() >= chance
            below, enough = (below, middle) if reached else (middle, enough)
        return float(enough)

    return [quantile(chance) for chance in chances]


@dataclass(frozen=True)
class PredictiveSpread:
    """The spread of the predictive distribution around the central curve, as standard deviations of logs."""

    rate: float
    """The standard deviation of the log of the rate from today on."""
    elasticity: float
    """The faults left change with this power of the rate."""
    below: float
    above: float
    """With `below`, the further standard deviations of ln(faults left) on the two sides of the median."""
    dispersion: float

    def sample(self, curve: Curve, count: int, seed: int) -> CurveSamples:
        rate, left = _deviates(count, seed)
        level = np.exp(self.rate * rate)
        size = level**self.elasticity * np.exp(left * np.where(left < 0, self.below, self.above))
        return CurveSamples(curve, level, level / size, self.dispersion)


@lru_cache(maxsize=4)
def _deviates(count: int, seed: int) -> Array:
    """Standard normal pairs from a lattice, as (2, count).

    The lattice fills the plane evenly, so the samples' mean hardly depends on the seed.
    """
    from scipy.special import ndtri

    random = np.random.default_rng(seed)
    order = random.permutation(count)
    # Antithetic pairs: neighbours in the second coordinate take opposite values of the first.
    first = ndtri((order // 2 * _GOLDEN + random.random()) % 1) * (-1) ** order
    return np.asarray(np.clip([first, ndtri((order + 0.5) / count)], -_MAX_DEVIATE, _MAX_DEVIATE))


def continuation_of(ensemble: Ensemble) -> Continuation:
    curves = tuple(run.curve for run in ensemble.runs)
    return Continuation(curves, tuple(ensemble.weights.tolist()), ensemble.runs[0].data.now)
