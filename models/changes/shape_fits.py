"""Many MAP fits of one shape at once, by penalised quasi-Poisson likelihood and Fisher scoring.

The objective is the weighted Poisson deviance divided by the dispersion, plus the penalty of a Gaussian prior
on the log parameters. The scale is profiled out in closed form. Quasi-likelihood, Fisher scoring and
Pearson's estimate of the dispersion are in McCullagh and Nelder, "Generalized Linear Models".
"""

from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array, Indices, Mask
from ..fitting.newton import minimise
from .shapes import Shape

MOST_STEPS = 60
_DIFFERENCE_STEP = 1e-5
_MIN_SHARE = 1e-11
"""No period expects less than this share of the count so far. Below it, the Jacobian would be rounding noise.
"""


@dataclass(frozen=True, eq=False)
class ShapeFits:
    """Row i of each array belongs to fit i."""

    shape: Shape
    logs: Array
    """The logarithms of the parameters, as (fits, parameters)."""
    scale: Array
    """The multiplier of the shape, which is the total of faults."""
    means: Array
    """The expected counts, as (fits, periods)."""
    jacobian: Array
    """Of ln(means) in `logs`, with the scale refitted, as (fits, parameters, periods)."""
    information: Array
    """Fisher's information plus the prior's precision, as (fits, parameters, parameters)."""
    objective: Array
    """Deviance over dispersion, plus the prior's penalty."""
    converged: Mask


def deviances(counts: Array, means: Array) -> Array:
    """The Poisson deviance of each count."""
    return 2 * (counts * np.log(np.maximum(counts, 1e-300) / means) - counts + means)


def fit_shapes(
    shape: Shape, edges: Array, counts: Array, weights: Array, dispersion: float, tolerance: float = 0.01
) -> ShapeFits:
    """Make one fit for each row of `weights` (fits, periods), which weigh the periods' `counts`.

    `edges` is (fits, periods + 1), or one row for all fits. A fit has converged when the predicted reduction
    of its objective is below `tolerance`.
    """
    prior_mean, precision = np.array(shape.prior_mean), np.array(shape.prior_sd) ** -2.0
    size = len(prior_mean)
    # A floor of half a fault keeps the scale above 0 where the weighted periods are empty.
    found = np.maximum(weights @ counts, 0.5)
    offsets = _DIFFERENCE_STEP * np.eye(size + 1, size, -1)[:, None]

    def expected(logs: Array, rows: Indices) -> tuple[Array, Array, Array]:
        """The scale, means and Jacobian of `ShapeFits`. The Jacobian is by forward differences."""
        totals = shape.found(_rows(edges, rows), logs + offsets, _rows(shape.starts, rows))
        shares = np.fmax(np.maximum(np.diff(totals), _MIN_SHARE * totals[..., 1:]), 1e-100)
        scale = found[rows] / np.einsum("kfn,fn->kf", shares, weights[rows])
        means = scale[..., None] * shares
        return scale[0], means[0], np.log(means[1:] / means[0]).swapaxes(0, 1) / _DIFFERENCE_STEP

    def half_objective(logs: Array, rows: Indices) -> tuple[Array, Array, Array]:
        """Half the objective, its gradient, and Fisher's information in place of its Hessian."""
        (_, means, jacobian), weight = expected(logs, rows), weights[rows] / dispersion
        shift = logs - prior_mean
        objective = (weight * deviances(counts, means)).sum(axis=1) + shift**2 @ precision
        gradient = (jacobian @ (weight * (means - counts))[..., None])[..., 0] + shift * precision
        information = (jacobian * (weight * means)[:, None]) @ jacobian.swapaxes(1, 2)
        return objective / 2, gradient, information * (1 + 1e-12 * np.eye(size)) + np.diag(precision)

    starts, unbounded = np.tile(prior_mean, (len(weights), 1)), np.array(np.inf)
    minima = minimise(half_objective, starts, -unbounded, unbounded, MOST_STEPS, tolerance / 2)
    logs, values, information, _, converged = map(np.array, zip(*minima, strict=True))
    return ShapeFits(shape, logs, *expected(logs, np.arange(len(logs))), information, 2 * values, converged)


def _rows(table: Array, rows: Indices) -> Array:
    return table if len(table) == 1 else table[rows]


def residual_weights(means: Array) -> Array:
    """Weights for squared Pearson residuals. They keep a fault in a quiet period from dominating."""
    return means / (means + 1)


def dispersion_of(counts: Array, means: Array, parameters: int) -> float:
    """Pearson's estimate of variance over mean, with `residual_weights`. It is at least 1."""
    dof = np.sum(residual_weights(means)) * max(1 - parameters / len(counts), 1 / len(counts))
    return max(1.0, float(np.sum((counts - means) ** 2 / (means + 1)) / dof))
