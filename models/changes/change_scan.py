"""The search for one more change point, and the test of what it finds.

The statistic is the fall in penalised deviance from the best smooth curve to the best curve with the
change, over the dispersion. Its distribution comes from repeating the whole contest on simulated
histories without the change. There each fit is linearised, so a repeat is only a projection.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .shape_fits import ShapeFits, dispersion_of, fit_shapes, steadying
from .shapes import Shape, with_changes
from .tally import Array, Tally

REPEATS = 1999
PARAMETER_COST = 4.0
"""The fall in deviance that one more parameter must buy."""
INTERVAL_DROP = 7.35
"""The rise in deviance that bounds a 95% set (Siegmund, Confidence Sets in Change-Point Problems)."""

Rivals = Callable[[Array], Sequence[Shape]]
"""The shapes that compete, given the change points of each fit as (fits, changes)."""


def warped(shapes: Sequence[Shape]) -> Rivals:
    return lambda starts: [with_changes(shape, starts) for shape in shapes]


@dataclass(frozen=True, eq=False)
class Contest:
    """Several shapes fitted at several candidate times."""

    fits: tuple[ShapeFits, ...]

    @property
    def scores(self) -> Array:
        """Shapes by candidates. The least wins."""
        return np.array([fits.misfit + PARAMETER_COST * fits.logs.shape[1] for fits in self.fits])

    @property
    def winner(self) -> tuple[ShapeFits, int]:
        shape, candidate = np.unravel_index(np.argmin(self.scores), self.scores.shape)
        return self.fits[shape], int(candidate)

    @property
    def means(self) -> Array:
        fits, candidate = self.winner
        return np.asarray(fits.means[candidate])

    @property
    def parameters(self) -> int:
        """Of the winner, with its scale."""
        return int(self.winner[0].logs.shape[1]) + 1


def contest(rivals: Rivals, starts: Array, tally: Tally, counts: Array) -> Contest:
    weights, edges = np.ones((len(starts), tally.periods)), tally.elapsed[None]
    return Contest(
        tuple(fit_shapes(shape, edges, counts, weights, tally.scatter) for shape in rivals(starts))
    )


@dataclass(frozen=True, eq=False)
class Scan:
    """Curves with the `known` changes against curves with one more, at any of `times`."""

    tally: Tally
    steady: Rivals
    changed: Rivals
    known: tuple[float, ...]
    times: Array

    @cached_property
    def without(self) -> Contest:
        return self._without(self.tally.counts)

    @cached_property
    def with_change(self) -> Contest:
        return self._with_change(self.tally.counts)

    @cached_property
    def dispersion(self) -> float:
        return dispersion_of(self.tally.counts, self.with_change.means, self.with_change.parameters + 1)

    @property
    def time(self) -> float:
        return float(self.times[self.with_change.winner[1]])

    @property
    def profile(self) -> Array:
        """How much worse each candidate fits than the best, in deviance over dispersion."""
        scores = self.with_change.scores.min(axis=0)
        return np.asarray((scores - scores.min()) * self.tally.scatter / self.dispersion)

    @property
    def interval(self) -> tuple[float, float]:
        plausible = self.times[self.profile <= INTERVAL_DROP]
        return float(plausible[0]), float(plausible[-1])

    @cached_property
    def p_value(self) -> float:
        """How often chance would favour a change as much."""
        unit, truth = self.tally.scatter, self.without.means
        ratio = self.dispersion / unit
        observed = _statistic(self.without.scores.min(), self.with_change.scores.min(), ratio)

        dispersion = dispersion_of(self.tally.counts, truth, self.without.parameters)
        noise = _noise(truth, dispersion) / np.sqrt(unit)
        steady_scores, _, _ = _replay(self._without(truth), truth, noise, unit)
        changed_scores, residuals, parameters = _replay(self._with_change(truth), truth, noise, unit)
        weights = steadying(truth)
        freedom = weights.sum() * np.maximum(1 - (parameters + 1) / len(truth), 1 / len(truth))
        ratios = np.maximum(residuals**2 @ weights / freedom, 1 / unit)
        repeats = _statistic(steady_scores, changed_scores, ratios)
        return float((1 + np.sum(repeats >= observed)) / (1 + REPEATS))

    def _without(self, counts: Array) -> Contest:
        return contest(self.steady, self.tally.elapsed_at(self.known)[None], self.tally, counts)

    def _with_change(self, counts: Array) -> Contest:
        known = np.tile(self.tally.elapsed_at(self.known), (len(self.times), 1))
        starts = np.column_stack([known, self.tally.elapsed_at(self.times)])
        return contest(self.changed, starts, self.tally, counts)


def _statistic(without: Array, with_change: Array, dispersion_ratio: Array | float) -> Array:
    return (without - with_change + PARAMETER_COST) / dispersion_ratio


def _noise(means: Array, dispersion: float) -> Array:
    """Standardised errors. Busy periods carry more of the excess, as they do where rates fluctuate."""
    share = means / np.average(means, weights=steadying(means))
    normal = np.random.default_rng(0).standard_normal((REPEATS, len(means)))
    return np.asarray(normal * np.sqrt(1 + (dispersion - 1) * share))


def _replay(rivals: Contest, truth: Array, noise: Array, unit: float) -> tuple[Array, Array, Array]:
    """The winner's score, residuals and parameter count in each repeat, given fits to `truth`."""
    best, residuals, parameters = np.full(REPEATS, np.inf), np.zeros_like(noise), np.zeros(REPEATS)
    for fits, scores in zip(rivals.fits, rivals.scores, strict=True):
        roots = np.sqrt(fits.means)
        gaps = 2 * (np.sqrt(truth) - roots) / np.sqrt(unit)
        tangents = np.linalg.solve(np.linalg.cholesky(fits.information), fits.slopes * roots[:, None])
        level = roots / np.linalg.norm(roots, axis=1, keepdims=True)
        basis = np.concatenate([tangents / np.sqrt(unit), level[:, None]], axis=1)
        moves = (basis.reshape(-1, len(truth)) @ noise.T).reshape(*basis.shape[:2], REPEATS)
        replayed = scores[:, None] + 2 * gaps @ noise.T - np.sum(moves**2, axis=1)
        chosen, least = replayed.argmin(axis=0), replayed.min(axis=0)
        wins = np.flatnonzero(least < best)
        absorbed = np.einsum("rk,rkn->rn", moves[chosen[wins], :, wins], basis[chosen[wins]])
        best[wins], parameters[wins] = least[wins], basis.shape[1]
        residuals[wins] = gaps[chosen[wins]] + noise[wins] - absorbed
    return best, residuals, parameters
