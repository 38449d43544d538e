"""Many fits of one shape at once, with a prior on its parameters and the scale in closed form."""

from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array, Indices, Mask
from ..fitting.newton import minimise
from .shapes import Shape

MOST_STEPS = 60
_NUDGE = 1e-5
_LOST_IN_ROUNDING = 1e-11
"""No period expects less than this share of the count so far: below it the slopes would be noise."""


@dataclass(frozen=True, eq=False)
class ShapeFits:
    """Row i of each array belongs to fit i."""

    shape: Shape
    logs: Array
    scale: Array
    """Faults in all: the multiplier of the shape."""
    means: Array
    """The expected count of each period."""
    slopes: Array
    """Derivatives of log(means) by the parameters, the scale being refitted."""
    information: Array
    misfit: Array
    """Deviance over dispersion, plus the prior's penalty."""
    settled: Mask


def deviances(counts: Array, means: Array) -> Array:
    return 2 * (counts * np.log(np.maximum(counts, 1e-300) / means) - counts + means)


def fit_shapes(
    shape: Shape, edges: Array, counts: Array, weights: Array, dispersion: float, tolerance: float = 0.01
) -> ShapeFits:
    """One fit for each row of `weights`, which say how much each period counts.

    A fit is settled when a step promises to lower its misfit by less than `tolerance`.
    """
    centre, precision = np.array(shape.centre), np.array(shape.spread) ** -2.0
    # Half a fault keeps a stretch without any from ruling out all later ones.
    found = np.maximum(weights @ counts, 0.5)
    nudges = _NUDGE * np.eye(len(centre) + 1, len(centre), -1)[:, None]

    def expected(logs: Array, rows: Indices) -> tuple[Array, Array, Array]:
        """The scale, means and slopes of `ShapeFits`."""
        totals = shape.found(_rows(edges, rows), logs + nudges, _rows(shape.starts, rows))
        shares = np.fmax(np.maximum(np.diff(totals), _LOST_IN_ROUNDING * totals[..., 1:]), 1e-100)
        scale = found[rows] / np.einsum("kfn,fn->kf", shares, weights[rows])
        means = scale[..., None] * shares
        return scale[0], means[0], np.log(means[1:] / means[0]).swapaxes(0, 1) / _NUDGE

    def half_misfit(logs: Array, rows: Indices) -> tuple[Array, Array, Array]:
        """With its gradient, and Fisher's information for its Hessian."""
        (_, means, slopes), weight = expected(logs, rows), weights[rows] / dispersion
        misfit = (weight * deviances(counts, means)).sum(axis=1) + (logs - centre) ** 2 @ precision
        gradient = (slopes @ (weight * (means - counts))[..., None])[..., 0] + (logs - centre) * precision
        information = (slopes * (weight * means)[:, None]) @ slopes.swapaxes(1, 2)
        return misfit / 2, gradient, information * (1 + 1e-12 * np.eye(len(centre))) + np.diag(precision)

    starts, unbounded = np.tile(centre, (len(weights), 1)), np.array(np.inf)
    minima = minimise(half_misfit, starts, -unbounded, unbounded, MOST_STEPS, tolerance / 2)
    logs, values, information, _, settled = map(np.array, zip(*minima, strict=True))
    return ShapeFits(shape, logs, *expected(logs, np.arange(len(logs))), information, 2 * values, settled)


def _rows(table: Array, rows: Indices) -> Array:
    return table if len(table) == 1 else table[rows]


def steadying(means: Array) -> Array:
    """Weights of squared residuals. One stray fault where almost none is expected must not rule."""
    return means / (means + 1)


def dispersion_of(counts: Array, means: Array, parameters: int) -> float:
    """Variance over mean of the counts around a fit, at least 1."""
    freedom = np.sum(steadying(means)) * max(1 - parameters / len(counts), 1 / len(counts))
    return max(1.0, float(np.sum((counts - means) ** 2 / (means + 1)) / freedom))
