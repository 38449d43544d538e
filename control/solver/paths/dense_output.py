"""Quantities between the rows of a path, and the violation of path constraints there.

The dense output is cubic Hermite interpolation, as in Hairer, Nørsett and Wanner, "Solving Ordinary
Differential Equations I".
"""

import numpy as np

from ....basics.kernel import Array, Indices
from ..control_set import control_set
from ..equations import equations
from ..problem import Limit
from .path import Path

_CONSTANT = 1e-12


class DenseOutput:
    """The named quantities along a path. `values` and `rates` have shape (rows, names)."""

    def __init__(self, path: Path, names: tuple[str, ...]) -> None:
        parts = []
        for own in path.blocks:
            point = (path.time[own.rows, None], path.state[own.rows], path.control[own.rows], own.values)
            parts.append(equations(own.system).with_rates(names)(len(own.values), *point))
        self.values, self.rates = (np.concatenate(columns) for columns in zip(*parts, strict=True))
        self.steps = (np.diff(path.time) * (path.width[:-1] > 0))[:, None]

    def between(self, rows: Indices | int, s: Array) -> Array:
        """Interpolate at the fraction `s` of the way from each of `rows` to the next."""
        first, last = self.values[rows], self.values[rows + 1]
        tangents = (1 - s) * self.rates[rows] - s * self.rates[rows + 1]
        return np.asarray(
            first + (last - first) * s**2 * (3 - 2 * s) + self.steps[rows] * s * (1 - s) * tangents
        )


class Margins(DenseOutput):
    """The distance of a path from path limits, by default its problem's, with a column for each limit."""

    def __init__(self, path: Path, limits: tuple[Limit, ...] = ()) -> None:
        limits = limits or path.problem.path_limits
        self._path, self._names = path, tuple(limit.quantity for limit in limits)
        super().__init__(path, self._names)
        lowest, highest = np.array([(limit.at_least, limit.at_most) for limit in limits]).T
        extents = np.abs(self.values).max(axis=0).tolist()
        self.sizes = np.array([limit.size(extent) for limit, extent in zip(limits, extents, strict=True)])
        self.side = np.where(highest - self.values <= self.values - lowest, 1.0, -1.0)
        """1 where the upper bound is the nearer, and −1 where the lower is."""
        self.excess: Array = np.maximum(lowest - self.values, self.values - highest) / self.sizes
        """The scaled violation at each row. It is negative where the limit has slack."""
        moves = np.array([np.ptp(self.excess[rows], axis=0) > _CONSTANT for rows in path.arc_rows])
        sets = (control_set(path.problem.phases[arc.phase]) for arc in path.open_loop)
        bang = (own.is_vertex(a.face) and a.length > 0 for own, a in zip(sets, path.open_loop, strict=True))
        self.constant = ~moves & np.fromiter(bang, bool)[:, None]
        """By arc, whether it is a bang arc on which the quantity is constant."""
        systems = [equations(own.system) for own in path.blocks]
        self.first_order = np.array([any(eq.is_first_order(name) for eq in systems) for name in self._names])
        """Whether each limit is a state constraint of the first order."""
        before, after = self.rates[:-1], self.rates[1:]
        self.turn = np.divide(before, before - after, out=np.zeros_like(before), where=before * after < 0)
        """The fraction of each step at which the quantity has an extremum, or 0 if it has none."""
        turned = self.between(np.arange(len(before)), self.turn)
        self.peak = self.excess.copy()
        """The greatest excess from each row to the next."""
        at_turn = np.maximum(lowest - turned, turned - highest) / self.sizes
        self.peak[:-1] = np.maximum(self.peak[:-1], at_turn)

    def rate_range(self) -> Array:
        """Return the range of each quantity's rate over the admissible controls, at each row."""
        path, parts = self._path, []
        for arc, rows in zip(path.open_loop, path.arc_rows, strict=True):
            phase, values = path.problem.phases[arc.phase], path.problem.values(*arc.place)
            kernel, time = equations(phase.system).with_rates(self._names), path.time[rows, None]
            vertices = control_set(phase).vertices
            rates = [kernel(len(time), time, path.state[rows], u, values)[1] for u in vertices]
            parts.append(np.ptp([*rates, self.rates[rows]], axis=0))
        return np.concatenate(parts)


def path_violation(path: Path) -> float:
    """Return the worst scaled violation of a path constraint, between the rows too."""
    return max(float(Margins(path).peak.max()), 0.0) if path.problem.path_limits else 0.0
