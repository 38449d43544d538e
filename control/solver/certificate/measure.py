"""The multipliers of path constraints, and the sign and complementarity conditions on them.

In the direct adjoining approach the multiplier of a state constraint is a measure, which has one sign and is
zero where the constraint is inactive. See Hartl, Sethi and Vickson, "A survey of the maximum principles for
optimal control problems with state constraints". The scaling of the errors is our own.
"""

import numpy as np

from ....basics.kernel import Array, Mask
from ..open_loop import bernstein
from ..paths.constraints import DENSITY_ORDER, Multipliers
from ..paths.dense_output import Margins
from ..paths.path import Path

_NEGLIGIBLE_MASS = 1e-3
"""A multiplier is negligible if it, times the limit's size, is below this share of the cost."""
_TOUCH = 3e-3
"""On a constraint of higher order, a contact shorter than this share of the time is a touch point."""
_TOUCHING = 2e-6
"""A path is on a constraint's boundary within this share of the limit's size."""


class MultiplierMeasure:
    """The measures on the grid of a path. Arrays have shape (rows of the path, path limits) unless stated."""

    def __init__(self, path: Path, multipliers: Multipliers) -> None:
        self._path = path
        self.margins = margins = Margins(path)
        self.mass = np.zeros(margins.values.shape)
        """The measure from each row to the next."""
        for index, densities in multipliers.densities.items():
            arc, rows = path.open_loop[index], path.arc_rows[index]
            segments = path.segment[rows]
            sums = np.pad(densities.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
            totals = sums[segments] / (DENSITY_ORDER + 1)
            ends = path.fraction[rows, None] + path.width[rows, None] * [0, 1]
            within = (ends - arc.knots[segments, None]) / np.diff(arc.knots)[segments, None]
            self.mass[rows] = np.diff(bernstein(DENSITY_ORDER + 1, within) @ totals, axis=1)[:, 0]
        for constraint, value in zip(multipliers.constraints, multipliers.values, strict=True):
            if constraint.role == "path":
                self.mass[path.segment_ends[constraint.knot], constraint.path_limit] += value
        self.cumulative: Array = np.cumsum(self.mass[::-1], axis=0)[::-1]
        """The measure from each row to the final time."""
        slack = np.maximum(-margins.peak, 0)
        self.complementarity: Array = np.abs(self.mass) * slack * margins.sizes / path.cost_scale
        """The mass times the constraint's slack, as a share of the cost. It is 0 at an optimum."""
        by_limit = [self._on_boundary(path, which) for which in range(len(margins.sizes))]
        self.on_boundary: Mask = np.any(by_limit, axis=0)
        """Shape (rows,). Whether each row is in a segment of a boundary arc."""

    def sign_error(self, hamiltonian_scale: Array) -> Array:
        """Return, by row, how much mass of the wrong sign has built up. Leaving the limit would then pay.

        The scale is the whole multiplier, plus the multiplier at which the controls' effect on the constraint
        would be as large as H.
        """
        path, margins = self._path, self.margins
        least = np.abs(self.cumulative).max(axis=0) + _NEGLIGIBLE_MASS * path.cost_scale / margins.sizes
        summed = np.cumsum(margins.side * self.mass, axis=0)
        authority = margins.rate_range() / hamiltonian_scale[:, None]
        fall = np.maximum.accumulate(np.maximum(summed, 0), axis=0) - summed
        error = fall * authority / (1 + least * authority)
        for which in np.flatnonzero(~margins.first_order & (path.time[-1] > 0)):
            fractions = path.time / path.time[-1]
            error[:, which] = _integrated_sign_error(summed[:, which] / least[which], fractions)
        return np.asarray(error.max(axis=1))

    def _on_boundary(self, path: Path, which: int) -> Mask:
        """Mark the boundary arcs of one limit.

        A path meets a constraint of higher order tangentially, so the measure is used to locate the
        junctions.
        """
        firsts = path.segment_starts
        on = np.minimum.reduceat(self.margins.excess[:, which], firsts) > -_TOUCHING
        if not self.margins.first_order[which]:
            mass, lengths = np.abs(self.mass[:, which]), path.time[path.segment_ends] - path.time[firsts]
            # In halves of segments: the measure within each, and that at its end.
            halves = np.add.reduceat(mass, np.column_stack([firsts, path.segment_ends]).ravel())
            has_mass = np.append(False, halves > _NEGLIGIBLE_MASS * mass.sum())
            touching = np.flatnonzero(on)
            for own in filter(len, np.split(touching, np.flatnonzero(np.diff(touching) > 1) + 1)):
                seen = np.cumsum(has_mass[2 * own[0] : 2 * own[-1] + 3])
                on[own] = (seen[1::2] > 0) & (seen[:-1:2] < seen[-1])
                on[own] &= lengths[own] @ on[own] > _TOUCH * path.time[-1]
        return on.repeat(np.diff(path.segment_ends, prepend=-1))


def _integrated_sign_error(summed: Array, time: Array) -> Array:
    """Return the time integral of the summed measure's distance from its isotonic regression.

    On a constraint of higher order the controls act only through the rate, so that integral is what they see.
    """
    from scipy.optimize import isotonic_regression

    steps = np.diff(time, append=time[-1]) + np.finfo(float).eps
    rising = isotonic_regression(summed, weights=steps).x.clip(0, max(summed[-1], 0))
    return np.asarray(np.abs(np.cumsum((summed - rising) * steps)))
