"""Many fits of one shape at once, by damped Fisher scoring with the scale in closed form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .shapes import Shape
from .tally import Array

MOST_STEPS = 60
_NUDGE = 1e-5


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
    settled: NDArray[np.bool_]


def deviances(counts: Array, means: Array) -> Array:
    return 2 * (counts * np.log(np.maximum(counts, 1e-300) / means) - counts + means)


def fit_shapes(
    shape: Shape, edges: Array, counts: Array, weights: Array, dispersion: float, tolerance: float = 0.01
) -> ShapeFits:
    """One fit for each row of `weights`, which say how much each period counts.

    A fit is settled when a full step promises to lower its misfit by less than `tolerance`.
    """
    centre, precision = np.array(shape.centre), np.array(shape.spread) ** -2.0
    # Half a fault keeps a stretch without any from ruling out all later ones.
    found = np.maximum(weights @ counts, 0.5)

    def evaluate(logs: Array) -> tuple[Array, Array]:
        shares = np.maximum(-np.diff(shape.left(edges, logs)), 1e-100)
        scale = found / np.sum(weights * shares, axis=1)
        return scale, scale[:, None] * shares

    def misfit_of(logs: Array, means: Array) -> Array:
        deviance = np.sum(weights * deviances(counts, means), axis=1)
        return np.asarray(deviance / dispersion + (logs - centre) ** 2 @ precision)

    logs = np.tile(centre, (len(weights), 1))
    scale, means = evaluate(logs)
    misfit, damping = misfit_of(logs, means), np.ones(len(weights))
    for steps_left in range(MOST_STEPS, -1, -1):
        nudged = [evaluate(logs + nudge)[1] for nudge in _NUDGE * np.eye(len(centre))]
        slopes = np.log(np.stack(nudged, axis=1) / means[:, None]) / _NUDGE
        score = slopes @ (weights * (counts - means))[..., None] / dispersion
        score -= ((logs - centre) * precision)[..., None]
        information = (slopes * (weights * means)[:, None]) @ slopes.swapaxes(1, 2) / dispersion
        information += np.diag(precision + 1e-12 * information.max())
        promise = np.sum(score * np.linalg.solve(information, score), axis=(1, 2))
        settled = (promise < tolerance) | (damping > 1e5 * information.max(axis=(1, 2)))
        if settled.all() or not steps_left:
            break
        step = np.linalg.solve(information + damping[:, None, None] * np.eye(len(centre)), score)[..., 0]
        trial = logs + step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / 1.5)
        trial_scale, trial_means = evaluate(trial)
        trial_misfit = misfit_of(trial, trial_means)
        better = trial_misfit < misfit
        gain = (misfit - trial_misfit) / np.maximum(np.sum(step * score[..., 0], axis=1), 1e-300)
        damping = np.where(gain > 0.3, damping / 5, np.maximum(damping * 6, 0.5))
        for kept, new in ((logs, trial), (scale, trial_scale), (means, trial_means), (misfit, trial_misfit)):
            kept[better] = new[better]
    return ShapeFits(shape, logs, scale, means, slopes, information, misfit, settled)


def steadying(means: Array) -> Array:
    """Weights of squared residuals. One stray fault where almost none is expected must not rule."""
    return means / (means + 1)


def dispersion_of(counts: Array, means: Array, parameters: int) -> float:
    """Variance over mean of the counts around a fit, at least 1."""
    freedom = np.sum(steadying(means)) * max(1 - parameters / len(counts), 1 / len(counts))
    return max(1.0, float(np.sum((counts - means) ** 2 / (means + 1)) / freedom))
