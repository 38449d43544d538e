"""The conditions of path limits. The price of a limit is a measure, which lives where the limit is active."""

import numpy as np

from ....basics.kernel import Array, Mask
from ..paths.path import Path
from ..paths.pins import DENSITY_ORDER, Multipliers
from ..paths.trace import Margins
from ..policy import bernstein

_NEGLIGIBLE_PRICE = 1e-3
"""As a share of the cost for the whole of the limit."""
_TOUCH = 3e-3
"""A run along a limit of a higher order is a mere touch below this share of the time."""
_TOUCHING = 2e-6
"""The distance from a limit, as a share of it, within which a path runs along it."""


class Boundaries:
    """Arrays have a row for each of the path's, and a column for each path limit."""

    def __init__(self, path: Path, multipliers: Multipliers) -> None:
        self._path = path
        self.margins = margins = Margins(path)
        self.mass = np.zeros(margins.values.shape)
        """The measure from each row to the next."""
        for index, densities in multipliers.densities.items():
            arc, rows = path.policy[index], path.arc_rows[index]
            segments = path.segment[rows]
            totals = np.pad(densities.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))[segments] / (
                DENSITY_ORDER + 1
            )
            ends = path.fraction[rows, None] + path.width[rows, None] * [0, 1]
            within = (ends - arc.knots[segments, None]) / np.diff(arc.knots)[segments, None]
            self.mass[rows] = np.diff(bernstein(DENSITY_ORDER + 1, within) @ totals, axis=1)[:, 0]
        for pin, value in zip(multipliers.pins, multipliers.values, strict=True):
            if pin.role == "path":
                self.mass[path.segment_ends[pin.knot], pin.path_limit] += value
        self.price: Array = np.cumsum(self.mass[::-1], axis=0)[::-1]
        """What is left of each measure from this row on."""
        self.adrift: Array = (
            np.abs(self.mass) * np.maximum(-margins.peak, 0) * margins.sizes / path.cost_scale
        )
        """What is paid for a limit where it is not active, as a share of the cost."""
        self.along: Mask = np.any(
            [self._runs_along(path, which) for which in range(len(margins.sizes))], axis=0
        )
        """Whether each row is in a segment that runs along a limit."""

    def pull(self, hamiltonian_scale: Array) -> Array:
        """At each row, how far a measure has had the wrong sign, so that leaving the limit would pay.

        It counts against the whole price, plus that at which the controls' sway on the limit would rival H.
        """
        path, margins = self._path, self.margins
        least = np.abs(self.price).max(axis=0) + _NEGLIGIBLE_PRICE * path.cost_scale / margins.sizes
        gathered = np.cumsum(margins.side * self.mass, axis=0)
        sway = margins.sway() / hamiltonian_scale[:, None]
        pull = (np.maximum.accumulate(np.maximum(gathered, 0), axis=0) - gathered) * sway / (1 + least * sway)
        for which in np.flatnonzero(~margins.steered & (path.time[-1] > 0)):
            pull[:, which] = _lasting_pull(gathered[:, which] / least[which], path.time / path.time[-1])
        return np.asarray(pull.max(axis=1))

    def _runs_along(self, path: Path, which: int) -> Mask:
        """A path nears a limit of a higher order very gently, so there the price says where it arrives."""
        firsts = path.segment_starts
        on = np.minimum.reduceat(self.margins.excess[:, which], firsts) > -_TOUCHING
        if not self.margins.steered[which]:
            mass, lengths = np.abs(self.mass[:, which]), path.time[path.segment_ends] - path.time[firsts]
            # In halves of segments: the measure within each, and that at its end.
            halves = np.add.reduceat(mass, np.column_stack([firsts, path.segment_ends]).ravel())
            priced = np.append(False, halves > _NEGLIGIBLE_PRICE * mass.sum())
            touching = np.flatnonzero(on)
            for own in filter(len, np.split(touching, np.flatnonzero(np.diff(touching) > 1) + 1)):
                seen = np.cumsum(priced[2 * own[0] : 2 * own[-1] + 3])
                on[own] = (seen[1::2] > 0) & (seen[:-1:2] < seen[-1])
                on[own] &= lengths[own] @ on[own] > _TOUCH * path.time[-1]
        return on.repeat(np.diff(path.segment_ends, prepend=-1))


def _lasting_pull(gathered: Array, time: Array) -> Array:
    """Controls that move a quantity only through its rate feel the integral of a wrong price."""
    from scipy.optimize import isotonic_regression

    steps = np.diff(time, append=time[-1]) + np.finfo(float).eps
    rising = isotonic_regression(gathered, weights=steps).x.clip(0, max(gathered[-1], 0))
    return np.asarray(np.abs(np.cumsum((gathered - rising) * steps)))
