"""A history's own curves: six simple forecasters, weighted by how they forecast the history's own past."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..changes.shape_fits import ShapeFits, deviances, fit_shapes
from ..changes.shapes import DELAYED_S, GOEL_OKUMOTO, INFLECTION_S, Shape, with_changes
from ..changes.tally import Array, Indices, Tally
from ..curves.catalogue import make_curve
from ..curves.curve import Curve

ORIGINS = 16
"""How often the past is forecast, at even steps from a quarter of the way in."""
NEGLIGIBLE = 0.02
_FACTOR_SPREAD = 1.0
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
    # The firmer prior keeps this one's decay away from zero, which pays on real histories.
    Forecaster(GOEL_OKUMOTO.with_spread(0.5), 0.25, 2.0),
    Forecaster(GOEL_OKUMOTO, 0.08, 2.0),
)


@dataclass(frozen=True, eq=False)
class Record:
    """A forecaster's fits at each origin. The last origin is today."""

    forecaster: Forecaster
    tally: Tally
    dispersion: float
    changes: Array
    """On the clock that reads 1 today."""
    origins: Indices
    weights: Array
    fits: ShapeFits

    @property
    def paths(self) -> Array:
        """The cumulative count that each origin's fit expects at every origin."""
        return np.asarray(np.cumsum(self.fits.means, axis=1)[:, self.origins - 1])

    @property
    def misfit(self) -> float:
        """The deviance of the forecasts from each origin to the next, over the dispersion."""
        expected = np.diagonal(np.diff(self.paths)) + 1e-3
        return float(deviances(np.diff(self.tally.total[self.origins]), expected).sum() / self.dispersion)

    @property
    def curve(self) -> Curve:
        """Today's fit, as a curve of the catalogue."""
        own, now = len(self.forecaster.shape.centre), self.tally.now
        logs = self.fits.logs[-1]
        rate, *others = np.exp(logs[:own]).tolist()
        parameters = {
            "a": float(self.fits.scale[-1]),
            "b": rate / now,
            **dict(zip(["beta"], others, strict=False)),
        }
        paces = np.exp(np.cumsum(logs[own:]))
        return make_curve(self.fits.shape.name, parameters, (self.changes * now).tolist(), paces.tolist())

    def sample(self, count: int, random: np.random.Generator) -> Array:
        """Plausible numbers of faults left."""
        covariance = np.linalg.inv(self.fits.information[-1])
        logs = random.multivariate_normal(self.fits.logs[-1], covariance, count, method="cholesky")
        shape = with_changes(self.forecaster.shape, self.changes[None])
        coarse = self.tally.coarse(60)
        left = shape.left(coarse.elapsed[None], logs)
        exposure = -np.diff(left) @ _memory(coarse.elapsed[None], self.forecaster.half_life)[0]
        found, dispersion = self.weights[-1] @ self.tally.counts, self.dispersion
        scale = random.gamma(found / dispersion + 0.5, dispersion, count) / np.maximum(exposure, 1e-100)
        return np.asarray(scale * left[:, -1])


def _memory(edges: Array, half_life: float) -> Array:
    ages = 1 - (edges[:, 1:] + edges[:, :-1]) / 2
    return np.asarray(np.where(ages > 0, 0.5 ** (np.abs(ages) / half_life), 0.0))


def replay(forecaster: Forecaster, tally: Tally, dispersion: float, changes: Array) -> Record:
    """Fit at each origin from what was known by then, apart from the times of the changes."""
    first = min(max(2, tally.periods / 4), tally.periods)
    origins = np.unique(np.round(np.linspace(first, tally.periods, ORIGINS)).astype(np.intp))
    spans = tally.elapsed[origins, None]
    edges = tally.elapsed / spans
    weights = _memory(edges, forecaster.half_life)
    shape = with_changes(forecaster.shape, changes / spans, _FACTOR_SPREAD)
    fits = fit_shapes(shape, edges, tally.counts, weights, dispersion, tolerance=1e-4)
    return Record(forecaster, tally, dispersion, changes, origins, weights, fits)


@dataclass(frozen=True, eq=False)
class Panel:
    """The forecasters that earned a weight."""

    records: tuple[Record, ...]
    weights: Array

    @property
    def drift(self) -> float:
        """How far the future's rate may stray from every curve, as the deviation of its logarithm.

        It is what the panel missed by when it forecast its own past a few origins ahead, less the noise
        of the counts, and as much again for the noise of the fit.
        """
        first = self.records[0]
        paths = np.tensordot(self.weights, [record.paths for record in self.records], 1)
        start = np.arange(len(first.origins) - 1)
        end = np.minimum(start + max(1, len(start) // 3), len(start))
        totals = first.tally.total[first.origins]
        expected, found = paths[start, end] - paths[start, start] + 1, totals[end] - totals[start] + 1
        excess = np.log(found / expected) ** 2 - 4 / (found + expected)
        return float(np.sqrt(np.clip(np.mean(excess) if start.size > 2 else 1, 0, _MOST_DRIFT**2)))

    @property
    def spread(self) -> float:
        """The deviation of the logarithm of the faults left: which curve, its parameters, and drift."""
        random, shares = np.random.default_rng(0), np.ceil(_SPREAD_DRAWS * self.weights).astype(int)
        left = [record.sample(share, random) for record, share in zip(self.records, shares, strict=True)]
        lower, upper = np.quantile(np.log(np.maximum(np.concatenate(left), 1e-30)), (0.16, 0.84))
        return float(np.hypot((upper - lower) / 2, self.drift))


def convene(tally: Tally, dispersion: float, readings: Sequence[Array]) -> Panel:
    """The forecasters compete once for each set of change points in `readings`. The sets count alike."""
    records, shares = [], []
    for changes in readings:
        rivals = [replay(forecaster, tally, dispersion, changes) for forecaster in FORECASTERS]
        misfits = np.array([record.misfit for record in rivals])
        earned = np.array([f.prior_weight for f in FORECASTERS]) * np.exp((misfits.min() - misfits) / 2)
        records += rivals
        shares.append(earned / earned.sum())
    weights = np.concatenate(shares) / len(readings)
    kept = [index for index in np.argsort(-weights, kind="stable") if weights[index] >= NEGLIGIBLE]
    return Panel(tuple(records[index] for index in kept), weights[kept] / weights[kept].sum())
