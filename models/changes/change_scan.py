"""A likelihood-ratio scan for one more change point, with a parametric bootstrap for its p-value.

The statistic is the fall in penalised deviance from the best curve without the change to the best curve with
it, divided by the dispersion and maximised over the candidate times. Its null distribution is not
chi-squared, so it is simulated, as in Davison and Hinkley, "Bootstrap Methods and their Application". Each
replicate repeats the model selection and the scan.

Our own shortcut is to draw normal errors and to linearise each fit, so that a replicate costs only a
projection.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .grouped_counts import Array, GroupedCounts
from .shape_fits import ShapeFits, dispersion_of, fit_shapes, residual_weights
from .shapes import Shape, with_changes

REPLICATES = 1999
PARAMETER_PENALTY = 4.0
"""What each parameter adds to the deviance when models are compared. AIC would add 2."""
INTERVAL_DROP = 7.35
"""The rise in deviance that bounds a 95% set (Siegmund, "Confidence Sets in Change-Point Problems")."""

Candidates = Callable[[Array], Sequence[Shape]]
"""Returns the shapes to select from, given the change points of each fit as (fits, changes)."""


def warped(shapes: Sequence[Shape]) -> Candidates:
    """The candidates that are `shapes` on a clock whose pace changes at each change point."""
    return lambda starts: [with_changes(shape, starts) for shape in shapes]


@dataclass(frozen=True, eq=False)
class ModelSelection:
    """Several shapes, each fitted at several candidate times of change."""

    fits: tuple[ShapeFits, ...]

    @property
    def scores(self) -> Array:
        """The information criterion, as (shapes, times). The least is selected."""
        return np.array([fits.objective + PARAMETER_PENALTY * fits.logs.shape[1] for fits in self.fits])

    @property
    def selected(self) -> tuple[ShapeFits, int]:
        """The fits of the best shape, and the row of the best time."""
        shape, candidate = np.unravel_index(np.argmin(self.scores), self.scores.shape)
        return self.fits[shape], int(candidate)

    @property
    def means(self) -> Array:
        fits, candidate = self.selected
        return np.asarray(fits.means[candidate])

    @property
    def parameters(self) -> int:
        """The parameter count of the selected shape, its scale included."""
        return int(self.selected[0].logs.shape[1]) + 1


def select_model(models: Candidates, starts: Array, data: GroupedCounts, counts: Array) -> ModelSelection:
    weights, edges = np.ones((len(starts), data.periods)), data.elapsed[None]
    return ModelSelection(
        tuple(fit_shapes(shape, edges, counts, weights, data.local_dispersion) for shape in models(starts))
    )


@dataclass(frozen=True, eq=False)
class LikelihoodRatioScan:
    """Tests `null` curves with the `known` changes against `alternative` ones with one more, at any of
    `times`.
    """

    data: GroupedCounts
    null: Candidates
    alternative: Candidates
    known: tuple[float, ...]
    times: Array

    @cached_property
    def null_fit(self) -> ModelSelection:
        return self._fit_null(self.data.counts)

    @cached_property
    def change_fit(self) -> ModelSelection:
        return self._fit_change(self.data.counts)

    @cached_property
    def dispersion(self) -> float:
        return dispersion_of(self.data.counts, self.change_fit.means, self.change_fit.parameters + 1)

    @property
    def time(self) -> float:
        return float(self.times[self.change_fit.selected[1]])

    @property
    def profile(self) -> Array:
        """The profile deviance of each time above that of the best, divided by the dispersion."""
        scores = self.change_fit.scores.min(axis=0)
        return np.asarray((scores - scores.min()) * self.data.local_dispersion / self.dispersion)

    @property
    def interval(self) -> tuple[float, float]:
        plausible = self.times[self.profile <= INTERVAL_DROP]
        return float(plausible[0]), float(plausible[-1])

    @cached_property
    def p_value(self) -> float:
        """The share of bootstrap replicates whose statistic is at least the observed one."""
        unit, means = self.data.local_dispersion, self.null_fit.means
        ratio = self.dispersion / unit
        observed = _statistic(self.null_fit.scores.min(), self.change_fit.scores.min(), ratio)

        dispersion = dispersion_of(self.data.counts, means, self.null_fit.parameters)
        noise = _noise(means, dispersion) / np.sqrt(unit)
        null_scores, _, _ = _bootstrap(self._fit_null(means), means, noise, unit)
        change_scores, residuals, parameters = _bootstrap(self._fit_change(means), means, noise, unit)
        weights = residual_weights(means)
        dof = weights.sum() * np.maximum(1 - (parameters + 1) / len(means), 1 / len(means))
        ratios = np.maximum(residuals**2 @ weights / dof, 1 / unit)
        replicates = _statistic(null_scores, change_scores, ratios)
        return float((1 + np.sum(replicates >= observed)) / (1 + REPLICATES))

    def _fit_null(self, counts: Array) -> ModelSelection:
        return select_model(self.null, self.data.elapsed_at(self.known)[None], self.data, counts)

    def _fit_change(self, counts: Array) -> ModelSelection:
        known = np.tile(self.data.elapsed_at(self.known), (len(self.times), 1))
        starts = np.column_stack([known, self.data.elapsed_at(self.times)])
        return select_model(self.alternative, starts, self.data, counts)


def _statistic(null_fit: Array, change_fit: Array, dispersion_ratio: Array | float) -> Array:
    return (null_fit - change_fit + PARAMETER_PENALTY) / dispersion_ratio


def _noise(means: Array, dispersion: float) -> Array:
    """Standardised errors, as (replicates, periods).

    Busy periods get more of the overdispersion, as they do where the rate itself fluctuates.
    """
    share = means / np.average(means, weights=residual_weights(means))
    normal = np.random.default_rng(0).standard_normal((REPLICATES, len(means)))
    return np.asarray(normal * np.sqrt(1 + (dispersion - 1) * share))


def _bootstrap(models: ModelSelection, means: Array, noise: Array, unit: float) -> tuple[Array, Array, Array]:
    """The selected model's score, residuals and parameter count in each replicate.

    `models` were fitted to `means`, the counts expected under the null hypothesis. The residuals are on the
    square-root scale, which stabilises a Poisson variance.
    """
    best, residuals, parameters = np.full(REPLICATES, np.inf), np.zeros_like(noise), np.zeros(REPLICATES)
    for fits, scores in zip(models.fits, models.scores, strict=True):
        roots = np.sqrt(fits.means)
        gaps = 2 * (np.sqrt(means) - roots) / np.sqrt(unit)
        tangents = np.linalg.solve(np.linalg.cholesky(fits.information), fits.jacobian * roots[:, None])
        level = roots / np.linalg.norm(roots, axis=1, keepdims=True)
        basis = np.concatenate([tangents / np.sqrt(unit), level[:, None]], axis=1)
        projections = (basis.reshape(-1, len(means)) @ noise.T).reshape(*basis.shape[:2], REPLICATES)
        simulated = scores[:, None] + 2 * gaps @ noise.T - np.sum(projections**2, axis=1)
        chosen, least = simulated.argmin(axis=0), simulated.min(axis=0)
        wins = np.flatnonzero(least < best)
        absorbed = np.einsum("rk,rkn->rn", projections[chosen[wins], :, wins], basis[chosen[wins]])
        best[wins], parameters[wins] = least[wins], basis.shape[1]
        residuals[wins] = gaps[chosen[wins]] + noise[wins] - absorbed
    return best, residuals, parameters
