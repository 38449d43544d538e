"""The states that solve the collocation equations for given shares, and the exact derivatives that follow.

The states are never variables, so an optimiser cannot stray from them, however stiff the equations are.
Each segment is first condensed to a function of its *own* variables: its first state, start, length and
coefficients. A node's *inputs* are those of an `Element`.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ....basics.kernel import Array, Indices
from ..policy import bernstein
from .elements import Copies, radau
from .shares import Shares

_NEWTON_STEPS = 20


@cache
def scheme(degree: int, powers: int, states: int, controls: int) -> tuple[Array, Array]:
    """The collocation's matrix, and how a node's inputs move with the own variables while states rest."""
    points, derivative, _ = radau(degree)
    moves = np.zeros((degree + 1, states + 2 + controls, states + 2 + powers * controls))
    moves[0, :states, :states] = np.eye(states)
    moves[:, states : states + 2, states : states + 2], moves[:, states, states + 1] = np.eye(2), points
    moves[:, states + 2 :, states + 2 :] = np.kron(bernstein(powers - 1, points)[:, None], np.eye(controls))
    return np.kron(derivative, np.eye(states)).astype(float), moves


@dataclass(frozen=True, eq=False)
class Mesh:
    """rows = mixing · the outputs of `moments`. The first row, the objective, gets the running cost too."""

    shares: Shares
    degree: int
    powers: int
    controls: int
    state_scale: Array
    cost_scale: float
    motions: list[Copies]
    """They cover the nodes of every segment but its start, in order."""
    jumps: list[Copies]
    moments: list[Copies]
    mixing: Array
    moment_nodes: Indices
    """The node of each output."""

    @cached_property
    def weights(self) -> Array:
        """Of the running cost at a segment's nodes."""
        return radau(self.degree)[2] / self.cost_scale


@dataclass(frozen=True, eq=False)
class Slope:
    """Of a weighted sum of the rows."""

    by_share: Array
    on_outputs: Array
    on_motions: Array
    handed_back: Array
    """The costate that follows each segment."""


class Shot:
    """Newton's method from a guess at the states, for all segments at once. `solved` says if it converged."""

    def __init__(self, mesh: Mesh, initial: Array, shares: Array, states: Array, tolerance: float) -> None:
        self._mesh, self.shares, (count, points, n) = mesh, shares, states.shape
        self._matrix, self._resting = scheme(mesh.degree, mesh.powers, n, mesh.controls)
        given = self._resting[:, n:, n:] @ mesh.shares.spread(shares[:, None])[:, None]
        self._inputs = np.concatenate([states, given[..., 0]], axis=2)
        self.states, self._nodes = self._inputs[..., :n], self._inputs.reshape(count * points, -1)
        self._onward = np.eye(n, self._nodes.shape[1])[None].repeat(count, axis=0)
        for _ in range(_NEWTON_STEPS):
            size = self._improve(initial)
            if not tolerance < size < np.inf:
                break
        values, slopes = zip(*(copies.at(self._nodes) for copies in mesh.moments), strict=True)
        self._output_slopes = np.concatenate([own.reshape(-1, own.shape[2]) for own in slopes])
        self.rows = mesh.mixing @ np.concatenate([own.ravel() for own in values])
        self.rows[0] += self.spent.sum()
        self.solved = bool(size <= tolerance and np.isfinite(self.rows).all())

    def _improve(self, initial: Array) -> float:
        """One step, and its size."""
        mesh, (count, points, n), weights = self._mesh, self.states.shape, self._mesh.weights
        values, slopes = map(np.concatenate, zip(*(own.at(self._nodes) for own in mesh.motions), strict=True))
        values, slopes = values.reshape(count, -1, n + 1), slopes.reshape(count, points - 1, n + 1, -1)
        matrix, stages = self._matrix[None, :, n:].repeat(count, axis=0), np.arange(points - 1)
        matrix.reshape(count, -1, n, points - 1, n)[:, stages, :, stages] -= slopes[:, :, :n, :n].swapaxes(
            0, 1
        )
        try:
            self._inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            return np.inf
        handed = self.states[:, -1].copy()
        for copies in mesh.jumps:
            handed[copies.nodes // points], self._onward[copies.nodes // points] = copies.at(self._nodes)
        # The last column holds the defects, which Newton's step removes.
        driving = np.empty((count, (points - 1) * n, self._resting.shape[2] + 1))
        driving[..., :-1] = (slopes[:, :, :n] @ self._resting[1:]).reshape(count, (points - 1) * n, -1)
        driving[..., :n] = -self._matrix[:, :n]
        driving[..., -1] = (
            values[..., :n].reshape(count, -1) - self.states.reshape(count, -1) @ self._matrix.T
        )
        driven = (self._inverse @ driving).reshape(count, points - 1, n, -1)
        self._moves = self._resting[None].repeat(count, axis=0)
        self._moves[:, 1:, :n] = driven[..., :-1]
        self._handing = self._onward @ self._moves[:, -1]
        gaps = np.concatenate([initial[None], handed[:-1]]) - self.states[:, 0]
        firsts = gaps[..., None]
        firsts[1:] += self._onward[:-1, :, :n] @ driven[:-1, -1, :, -1:]
        step = (self._moves[:, :, :n, :n] @ self._chained(firsts)[:, None])[..., 0]
        step[:, 1:] += driven[..., -1]
        self.states += step
        self._cost_slopes = slopes[:, :, n] * weights[:, None]
        self.spent: Array = values[..., n] @ weights + (self._cost_slopes[..., :n] * step[:, 1:]).sum(
            axis=(1, 2)
        )
        """The running cost of each segment."""
        return float(np.abs(step / mesh.state_scale).max())

    def _chained(self, firsts: Array) -> Array:
        """Adds to each segment's change of first state what those before hand on."""
        for handing, before, own in zip(
            self._handing[:, :, : firsts.shape[1]], firsts, firsts[1:], strict=False
        ):
            own += handing @ before
        return firsts

    @property
    def transitions(self) -> Array:
        """How each segment's last state moves with its first."""
        return self._moves[:, -1, : self.states.shape[2], : self.states.shape[2]]

    def pulls(self, on_outputs: Array) -> Array:
        """The slope of the weighted moments, by segment, node and input."""
        pulls = np.zeros(self._nodes.shape)
        np.add.at(pulls, self._mesh.moment_nodes, on_outputs[:, None] * self._output_slopes)
        return pulls.reshape(self._inputs.shape)

    def slope(self, weights: Array) -> Slope:
        """`weights` are the multipliers, after a 1 for the objective."""
        on_outputs = weights @ self._mesh.mixing
        (count, _, n), pulls = self.states.shape, self.pulls(on_outputs)
        pulls[:, 1:] += self._cost_slopes
        own = (pulls.reshape(count, 1, -1) @ self._moves.reshape(count, -1, self._moves.shape[3]))[:, 0]
        for index in range(count - 2, -1, -1):
            own[index] += own[index + 1, :n] @ self._handing[index]
        later = np.concatenate([own[1:, None, :n], np.zeros((1, 1, n))])
        handed_back = (later @ self._onward[..., :n])[:, 0]
        pulls[:, -1, :n] += handed_back
        on_motions = np.empty((count, self._mesh.degree, n + 1))
        on_motions[..., :n] = (pulls[:, 1:, :n].reshape(count, 1, -1) @ self._inverse).reshape(count, -1, n)
        on_motions[..., n] = self._mesh.weights
        self._later = later[:, 0]
        return Slope(self._mesh.shares.gathered(own[:, n:]), on_outputs, on_motions, handed_back)

    def along(self, directions: Array) -> Array:
        """How the own variables move, with a column for each column of changes to the shares."""
        n, given = self.states.shape[2], self._mesh.shares.spread(directions)
        firsts = np.zeros((len(given), n, directions.shape[1]))
        firsts[1:] = self._handing[:-1, :, n:] @ given[:-1]
        return np.concatenate([self._chained(firsts), given], axis=1)

    def predicted(self, change: Array) -> Array:
        """The states after this change of the own variables."""
        return np.asarray(
            self.states + (self._moves[:, :, : self.states.shape[2]] @ change[:, None, :, None])[..., 0]
        )

    def jacobian(self, along: Array) -> Array:
        """Of the rows after the objective."""
        segments, points = np.divmod(self._mesh.moment_nodes, self.states.shape[1])
        outputs = self._output_slopes[:, None] @ self._moves[segments, points] @ along[segments]
        return np.asarray(self._mesh.mixing[1:] @ outputs[:, 0])

    def hessian(self, slope: Slope, along: Array) -> Array:
        mesh, (count, points, width) = self._mesh, self._inputs.shape
        bends = np.zeros((count * points, width, width))
        for group, weights in ((mesh.motions, slope.on_motions.ravel()), (mesh.moments, slope.on_outputs)):
            for copies in group:
                own, weights = weights[: copies.size], weights[copies.size :]
                if own.any():
                    bends[copies.nodes] += copies.bends(self._nodes, own)
        for copies in mesh.jumps:
            bends[copies.nodes] += copies.bends(self._nodes, self._later[copies.nodes // points])
        moves, flat = self._moves.reshape(count, points * width, -1), (-1, along.shape[2])
        bent = (bends.reshape(count, points, width, width) @ self._moves).reshape(moves.shape)
        return np.asarray(along.reshape(flat).T @ (moves.swapaxes(1, 2) @ bent @ along).reshape(flat))
