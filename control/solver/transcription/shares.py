"""The variables of the NLP, called shares: barycentric coordinates on a product of simplices.

Shares are never negative, and come in groups that each have a fixed total. The lengths of a phase's arcs are
one group, with the unused time as a further share in the last phase. Each Bernstein coefficient of the
control is another: its weights on the corners of its face. So every choice of shares is an admissible
control.
"""

from dataclasses import replace

import numpy as np

from ....basics.kernel import Array, Indices
from ..control_set import control_set
from ..open_loop import Arc, OpenLoop, used_share
from ..problem import Problem

_ON_BOUND = 1e-8
"""A final time within this relative distance of a bound is put on it."""


class Shares:
    """The map between shares and controls, for given arcs and knots and `powers` coefficients a segment."""

    def __init__(self, problem: Problem, open_loop: OpenLoop, powers: int) -> None:
        self._arcs, self._powers = open_loop, powers
        counts = [len(arc.coefficients) for arc in open_loop]
        self.owner = np.repeat(np.arange(len(open_loop)), counts)
        """The arc of each segment."""
        self.widths = np.concatenate([np.diff(arc.knots) for arc in open_loop])
        self._segments = np.cumsum([0, *counts])
        last, end = open_loop[-1].phase, open_loop[-1].end
        self._phases = sorted({arc.phase for arc in open_loop})
        opens, closes = self.window(problem)
        lengths = [*(arc.length for arc in open_loop), *([max(closes - end, 0.0)] if opens < closes else [])]
        weights = [
            control_set(problem.phases[arc.phase]).barycentric(
                np.broadcast_to(arc.coefficients, (count, powers, arc.coefficients.shape[2])), arc.face
            )
            for arc, count in zip(open_loop, counts, strict=True)
        ]
        self.first = np.concatenate([lengths, *(own.ravel() for own in weights)])
        """The shares of the control that was given."""
        self._lengths = len(lengths)
        corners = np.repeat([own.shape[2] for own in weights], np.multiply(counts, powers))
        self._starts = np.cumsum(corners) - corners
        self._coefficient = np.arange(len(corners)).repeat(corners)
        phases = np.searchsorted(self._phases, [*(arc.phase for arc in open_loop), last][: len(lengths)])
        self.group: Indices = np.concatenate([phases, len(self._phases) + self._coefficient])
        self.extent = np.repeat([end, used_share(problem, open_loop)], [len(lengths), corners.sum()])
        """The typical size of each share: the final time for a length, and the used share of the range for a
        weight.
        """

    def window(self, problem: Problem) -> tuple[float, float]:
        """Return the earliest and the latest final time that these arcs can have."""
        last = self._arcs[-1].phase
        return max(problem.earliest, problem.start_of(last)), min(problem.latest, problem.phases[last].end)

    def pose(self, problem: Problem) -> None:
        """Take the corners and the ends of the phases from `problem`."""
        faces = (control_set(problem.phases[arc.phase]).corners(arc.face) for arc in self._arcs)
        counts = (len(arc.coefficients) * self._powers for arc in self._arcs)
        self._corners = np.concatenate([np.tile(face, (n, 1)) for face, n in zip(faces, counts, strict=True)])
        ends = [0.0, *(problem.phases[phase].end for phase in self._phases[:-1]), self.window(problem)[1]]
        self._totals = np.ones(self.group[-1] + 1)
        self._totals[: len(self._phases)] = np.diff(ends)

    def fitted(self, shares: Array) -> Array:
        """Clip `shares` at 0, and scale each group to its total."""
        empty = (np.bincount(self.group, shares) <= 0)[self.group]
        shares = np.maximum(shares, 0.0) + np.finfo(float).tiny * empty
        return np.asarray(shares / np.bincount(self.group, shares)[self.group] * self._totals[self.group])

    def expand(self, shares: Array) -> Array:
        """Map shares to each segment's start, length and coefficients, column by column."""
        count, columns = len(self.owner), shares.shape[1]
        steps = shares[self.owner] * self.widths[:, None]
        parts = self._corners[:, :, None] * shares[self._lengths :, None]
        coefficients = np.add.reduceat(parts, self._starts).reshape(count, -1, columns)
        return np.concatenate([(steps.cumsum(axis=0) - steps)[:, None], steps[:, None], coefficients], axis=1)

    def pull_back(self, gradient: Array) -> Array:
        """Apply the transpose of `expand`, to turn a gradient by segment into one by share."""
        by_step = gradient[:, 1] + gradient[::-1, 0].cumsum()[::-1] - gradient[:, 0]
        by_coefficient = gradient[:, 2:].reshape(-1, self._corners.shape[1])[self._coefficient]
        by_length = np.bincount(self.owner, by_step * self.widths, self._lengths)
        return np.concatenate([by_length, (by_coefficient * self._corners).sum(axis=1)])

    def open_loop(self, problem: Problem, shares: Array) -> OpenLoop:
        old, ends = self._arcs, shares[: len(self._arcs)].cumsum().tolist()
        bound = min(self.window(problem), key=lambda time: abs(ends[-1] - time))
        final = bound if abs(ends[-1] - bound) < _ON_BOUND * old[-1].end else ends[-1]
        table = self.expand(shares[:, None])[:, 2:].reshape(len(self.owner), self._powers, -1)
        arcs: list[Arc] = []
        for index, (arc, after) in enumerate(zip(old, [*old[1:], None], strict=True)):
            phase, own = problem.phases[arc.phase], table[self._segments[index] : self._segments[index + 1]]
            end = final if after is None else phase.end if after.phase != arc.phase else ends[index]
            start = arcs[-1].end if arcs else 0.0
            coefficients = own[:, :1] if control_set(phase).is_vertex(arc.face) else own
            end = max(min(end, phase.end, final), start)
            arcs.append(replace(arc, start=start, end=end, coefficients=coefficients))
        return tuple(arcs)
