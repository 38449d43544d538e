"""An ensemble of six growth curves, weighted by how well each forecast the history's own past.

Each is a MAP fit by quasi-Poisson likelihood, some with exponential forgetting, and is refitted at rolling
origins. Its weight is its prior weight times the quasi-likelihood of its one-step-ahead forecasts. That is
Bayesian model averaging with a prequential likelihood (Dawid, "Statistical Theory: The Prequential
Approach"). The six members and the allowance for drift are our own choices.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..changes.grouped_counts import Array, GroupedCounts, Indices
from ..changes.shape_fits import ShapeFits, deviances, fit_shapes
from ..changes.shapes import DELAYED_S, GOEL_OKUMOTO, INFLECTION_S, Shape, with_changes
from ..curves.catalogue import make_curve
from ..curves.curve import Curve

ORIGINS = 16
"""The number of forecast origins. They are evenly spaced, from a quarter of the history to today."""
NEGLIGIBLE = 0.02
_FACTOR_LOG_SD = 1.0
_MOST_DRIFT = 0.7
_SPREAD_DRAWS = 1000


@dataclass(frozen=True)
class Forecaster:
    shape: Shape
    half_life: float
    """The age, as a share of the clock so far, at which a period counts half."""
    prior_weight: float


FORECASTERS = (
    Forecaster(GOEL_OKUMOTO, np.inf, 1.0),
    Forecaster(DELAYED_S, np.inf, 1.0),
    Forecaster(INFLECTION_S, np.inf, 1.0),
    Forecaster(DELAYED_S, 0.15, 1.0),
    # The narrower prior keeps this one's decay away from zero, which forecasts real histories better.
    Forecaster(replace(GOEL_OKUMOTO, prior_sd=(0.5,)), 0.25, 2.0),
    Forecaster(GOEL_OKUMOTO, 0.08, 2.0),
)


@dataclass(frozen=True, eq=False)
class RollingFits:
    """A forecaster's fits at each rolling origin. The last origin is today."""

    forecaster: Forecaster
    data: GroupedCounts
    dispersion: float
    changes: Array
    """The change points, on the clock that reads 1 today."""
    origins: Indices
    weights: Array
    fits: ShapeFits

    @property
    def paths(self) -> Array:
        """The cumulative count that each origin's fit expects at every origin."""
        return np.asarray(np.cumsum(self.fits.means, axis=1)[:, self.origins - 1])

    @property
    def deviance(self) -> float:
        """The deviance of the forecasts from each origin to the next, over the dispersion."""
        expected = np.diagonal(np.diff(self.paths)) + 1e-3
        return float(deviances(np.diff(self.data.total[self.origins]), expected).sum() / self.dispersion)

    @property
    def curve(self) -> Curve:
        """Today's fit, as a curve of the catalogue."""
        own, now = len(self.forecaster.shape.prior_mean), self.data.now
        logs = self.fits.logs[-1]
        rate, *others = np.exp(logs[:own]).tolist()
        values = (float(self.fits.scale[-1]), rate / now, *others)
        parameters = dict(zip(("a", "b", "beta"), values, strict=False))
        paces = np.exp(np.cumsum(logs[own:]))
        return make_curve(self.fits.shape.name, parameters, (self.changes * now).tolist(), paces.tolist())

    def sample(self, count: int, random: np.random.Generator) -> Array:
        """Sample the faults left: the shape by Laplace approximation, the scale from a gamma posterior."""
        covariance = np.linalg.inv(self.fits.information[-1])
        logs = random.multivariate_normal(self.fits.logs[-1], covariance, count, method="cholesky")
        shape = with_changes(self.forecaster.shape, self.changes[None])
        coarse = self.data.coarse(60)
        left = shape.left(coarse.elapsed[None], logs)
        exposure = -np.diff(left) @ _discounts(coarse.elapsed[None], self.forecaster.half_life)[0]
        found, dispersion = self.weights[-1] @ self.data.counts, self.dispersion
        scale = random.gamma(found / dispersion + 0.5, dispersion, count) / np.maximum(exposure, 1e-100)
        return np.asarray(scale * left[:, -1])


def _discounts(edges: Array, half_life: float) -> Array:
    """The weight of each period under exponential forgetting. Periods after the origin get 0."""
    ages = 1 - (edges[:, 1:] + edges[:, :-1]) / 2
    return np.asarray(np.where(ages > 0, 0.5 ** (np.abs(ages) / half_life), 0.0))


def rolling_origins(data: GroupedCounts) -> Indices:
    first = min(max(2, data.periods / 4), data.periods)
    return np.unique(np.round(np.linspace(first, data.periods, ORIGINS)).astype(np.intp))


def _rolling(forecaster: Forecaster, data: GroupedCounts, dispersion: float, changes: Array) -> RollingFits:
    """Fit at each origin from what was known by then, apart from the times of the changes."""
    origins = rolling_origins(data)
    spans = data.elapsed[origins, None]
    edges = data.elapsed / spans
    weights = _discounts(edges, forecaster.half_life)
    shape = with_changes(forecaster.shape, changes / spans, _FACTOR_LOG_SD)
    fits = fit_shapes(shape, edges, data.counts, weights, dispersion, tolerance=1e-4)
    return RollingFits(forecaster, data, dispersion, changes, origins, weights, fits)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The forecasters whose weight is not negligible, the heaviest first."""

    runs: tuple[RollingFits, ...]
    weights: Array

    @property
    def drift(self) -> float:
        """The standard deviation of the log of the future rate around the curves: their model error.

        It is estimated from the ensemble's errors a few origins ahead. The variance of the counts is
        subtracted twice: once for their own noise, and once for that of the fit.
        """
        first = self.runs[0]
        paths = np.tensordot(self.weights, [run.paths for run in self.runs], 1)
        start = np.arange(len(first.origins) - 1)
        end = np.minimum(start + max(1, len(start) // 3), len(start))
        totals = first.data.total[first.origins]
        expected, found = paths[start, end] - paths[start, start] + 1, totals[end] - totals[start] + 1
        excess = np.log(found / expected) ** 2 - 4 / (found + expected)
        return float(np.sqrt(np.clip(np.mean(excess) if start.size > 2 else 1, 0, _MOST_DRIFT**2)))

    @property
    def spread(self) -> float:
        """The standard deviation of ln(faults left), from the choice of curve, its parameters, and drift."""
        random, shares = np.random.default_rng(0), np.ceil(_SPREAD_DRAWS * self.weights).astype(int)
        left = [run.sample(share, random) for run, share in zip(self.runs, shares, strict=True)]
        lower, upper = np.quantile(np.log(np.maximum(np.concatenate(left), 1e-30)), (0.16, 0.84))
        return float(np.hypot((upper - lower) / 2, self.drift))


def fit_ensemble(data: GroupedCounts, dispersion: float, readings: Sequence[Array]) -> Ensemble:
    """Fit and weight the forecasters for each set of change points in `readings`. The sets weigh alike."""
    runs, shares = [], []
    for changes in readings:
        candidates = [_rolling(forecaster, data, dispersion, changes) for forecaster in FORECASTERS]
        scores = np.array([run.deviance for run in candidates])
        posterior = np.array([f.prior_weight for f in FORECASTERS]) * np.exp((scores.min() - scores) / 2)
        runs += candidates
        shares.append(posterior / posterior.sum())
    weights = np.concatenate(shares) / len(readings)
    kept = [index for index in np.argsort(-weights, kind="stable") if weights[index] >= NEGLIGIBLE]
    return Ensemble(tuple(runs[index] for index in kept), weights[kept] / weights[kept].sum())
