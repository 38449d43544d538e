"""The conditions of path limits. The price of a limit is a measure, which lives where the limit is active."""

import numpy as np

from ....basics.kernel import Array
from ..equations import DOT, equations
from ..paths.integration import Path
from ..paths.pins import Multipliers
from ..paths.trace import Margins
from ..policy import ORDER, bernstein

_NEGLIGIBLE_PRICE = 1e-3
"""As a share of the cost for the whole of the limit."""


class Boundaries:
    """Arrays have a row for each of the path's, and a column for each path limit."""

    def __init__(self, path: Path, multipliers: Multipliers) -> None:
        self._path, limits = path, path.problem.path_limits
        self.margins = margins = Margins(path)
        self.costate = path.costate.copy()
        """With the limits adjoined directly, so that the control minimises the plain Hamiltonian."""
        atoms, self.price = np.zeros((2, *margins.values.shape))
        """What is left of each measure from this row on."""
        # For a limit of order 2, the price's own integral. It must not jump.
        turns, self._moment = np.zeros((2, *margins.values.shape))
        for pin, value in zip(multipliers.pins, multipliers.values, strict=True):
            if pin.role == "path":
                atoms[path.segment_ends[pin.knot], pin.path_limit] += value
        for index, prices in multipliers.boundary.items():
            self._add_arc(index, prices)
        for index, held in reversed(np.argwhere(margins.still[:-1]).tolist()):
            # A pause leaves the limit as it is, and carries the price of the arc that follows.
            rows = path.arc_rows[index]
            price = np.full(rows.stop - rows.start, self.price[rows.stop, held])
            self._adjoin(rows, held, (limits[held].quantity,), [price])
        self._unpinned_turns(multipliers, turns)
        self.price += np.cumsum(atoms[::-1], axis=0)[::-1]
        self.mass = -np.diff(self.price, axis=0, append=0.0)
        """The measure from each row to the next."""
        scale = np.abs(self.price).max(axis=0) + _NEGLIGIBLE_PRICE * path.cost_scale / margins.sizes
        gathered = np.cumsum(margins.side * self.mass, axis=0) / scale
        self.pull: Array = np.maximum.accumulate(np.maximum(gathered, 0), axis=0) - gathered
        """How far the measure has had the wrong sign, so that leaving the limit would pay."""
        self.kink: float = float((np.abs(turns) / scale).max()) / (path.policy[-1].end or 1.0)

    def _add_arc(self, index: int, prices: Array) -> None:
        path = self._path
        arc, rows = path.policy[index], path.arc_rows[index]
        eq, segments = equations(path.at(rows.start)[0]), path.segment[rows]
        widths = np.diff(arc.knots)[segments]
        within = ((path.fraction[rows] - arc.knots[segments]) / widths)[:, None]
        level = (bernstein(ORDER, within) @ prices[segments])[:, 0]
        slope = (bernstein(ORDER - 1, within) @ np.diff(prices, axis=1)[segments])[:, 0]
        for column, held in enumerate(arc.held):
            name = path.problem.path_limits[held].quantity
            names: tuple[str, ...] = (name,)
            weights = [level[:, column]]
            if eq.order(name) == 2:
                self._moment[rows, held] = level[:, column]
                names = (name, name + DOT)
                weights = [-ORDER * slope[:, column] / (widths * (arc.length or 1.0)), *weights]
            self._adjoin(rows, held, names, weights)

    def _adjoin(self, rows: slice, held: int, names: tuple[str, ...], weights: list[Array]) -> None:
        path, self.price[rows, held] = self._path, weights[0]
        system, _, _, values = path.at(rows.start)
        point = (path.time[rows, None], path.state[rows], values, np.column_stack([0 * weights[0], *weights]))
        self.costate[rows] += equations(system).end_gradient(names)(len(weights[0]), *point)[1]

    def _unpinned_turns(self, multipliers: Multipliers, turns: Array) -> None:
        ends = self._path.segment_ends
        turns[ends[:-1]] = self._moment[ends[:-1]] - self._moment[ends[:-1] + 1]
        for pin, value in zip(multipliers.pins, multipliers.values, strict=True):
            if pin.role == "tangent" and pin.knot < len(ends) - 1:
                turns[ends[pin.knot], pin.path_limit] += value

    @property
    def adrift(self) -> float:
        """How far from its limit a boundary arc ends."""
        pairs = zip(self._path.policy, self._path.arc_rows, strict=True)
        return max(
            (-float(self.margins.excess[rows.stop - 1, held]) for a, rows in pairs for held in a.held),
            default=0.0,
        )
