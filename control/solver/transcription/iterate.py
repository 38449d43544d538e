"""One iterate of the reduced-space NLP: the states for given shares, and exact first and second derivatives.

Newton's method solves the collocation equations for the states. They are never variables, so the optimiser
cannot leave the dynamics, however stiff those are. The gradient comes from a discrete adjoint, and the
Jacobian and Hessian from forward sensitivities.

Each segment is first condensed to a function of its *own* variables: its first state, start, length and
coefficients. The segments are then chained, as in the condensing of Bock and Plitt, "A multiple shooting
algorithm for direct solution of optimal control problems". A node's *inputs* are those of an `Element`.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ....basics.kernel import Array, Indices
from ..open_loop import bernstein
from .elements import MappedElement, radau
from .shares import Shares

_NEWTON_STEPS = 20


@cache
def scheme(degree: int, powers: int, states: int, controls: int) -> tuple[Array, Array]:
    """Return the collocation matrix, and the partial derivatives of a node's inputs by the own variables."""
    points, derivative, _ = radau(degree)
    moves = np.zeros((degree + 1, states + 2 + controls, states + 2 + powers * controls))
    moves[0, :states, :states] = np.eye(states)
    moves[:, states : states + 2, states : states + 2], moves[:, states, states + 1] = np.eye(2), points
    moves[:, states + 2 :, states + 2 :] = np.kron(bernstein(powers - 1, points)[:, None], np.eye(controls))
    return np.kron(derivative, np.eye(states)).astype(float), moves


@dataclass(frozen=True, eq=False)
class Mesh:
    """The fixed structure of a collocation.

    Its rows are `mixing` times the outputs of `point_functions`. Row 0, the objective, gets the running cost
    too.
    """

    shares: Shares
    degree: int
    powers: int
    controls: int
    state_scale: Array
    cost_scale: float
    dynamics: list[MappedElement]
    """These cover the nodes of every segment but its start, in order."""
    jumps: list[MappedElement]
    point_functions: list[MappedElement]
    mixing: Array
    output_nodes: Indices
    """The node of each output."""

    @cached_property
    def weights(self) -> Array:
        """The quadrature weights of the scaled running cost at a segment's nodes."""
        return radau(self.degree)[2] / self.cost_scale


@dataclass(frozen=True, eq=False)
class Gradient:
    """The gradient of the Lagrangian, with the adjoints of the elements' outputs, for its Hessian."""

    by_share: Array
    on_outputs: Array
    on_dynamics: Array
    costates: Array
    """The costate that the later segments pass back to the end of each."""


class Iterate:
    """The states and rows at given shares, by Newton's method from a guess, for all segments at once.

    `states` has shape (segments, degree + 1, states). `solved` says whether Newton's method converged.
    """

    def __init__(self, mesh: Mesh, initial: Array, shares: Array, states: Array, tolerance: float) -> None:
        self._mesh, self.shares, (count, points, n) = mesh, shares, states.shape
        self._matrix, self._direct = scheme(mesh.degree, mesh.powers, n, mesh.controls)
        given = self._direct[:, n:, n:] @ mesh.shares.expand(shares[:, None])[:, None]
        self._inputs = np.concatenate([states, given[..., 0]], axis=2)
        self.states, self._nodes = self._inputs[..., :n], self._inputs.reshape(count * points, -1)
        self._jump_jacobian = np.eye(n, self._nodes.shape[1])[None].repeat(count, axis=0)
        for _ in range(_NEWTON_STEPS):
            size = self._newton_step(initial)
            if not tolerance < size < np.inf:
                break
        values, jacobians = zip(*(mapped.at(self._nodes) for mapped in mesh.point_functions), strict=True)
        self._output_gradients = np.concatenate([own.reshape(-1, own.shape[2]) for own in jacobians])
        self.rows = mesh.mixing @ np.concatenate([own.ravel() for own in values])
        self.rows[0] += self.spent.sum()
        self.solved = bool(size <= tolerance and np.isfinite(self.rows).all())

    def _newton_step(self, initial: Array) -> float:
        """Take one Newton step, and return its scaled size."""
        mesh, (count, points, n), weights = self._mesh, self.states.shape, self._mesh.weights
        evaluated = (own.at(self._nodes) for own in mesh.dynamics)
        values, jacobians = map(np.concatenate, zip(*evaluated, strict=True))
        values, jacobians = values.reshape(count, -1, n + 1), jacobians.reshape(count, points - 1, n + 1, -1)
        matrix, stages = self._matrix[None, :, n:].repeat(count, axis=0), np.arange(points - 1)
        in_state = jacobians[:, :, :n, :n].swapaxes(0, 1)
        matrix.reshape(count, -1, n, points - 1, n)[:, stages, :, stages] -= in_state
        try:
            self._inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            return np.inf
        end_states = self.states[:, -1].copy()
        for mapped in mesh.jumps:
            segments = mapped.nodes // points
            end_states[segments], self._jump_jacobian[segments] = mapped.at(self._nodes)
        # The last column holds the defects, which Newton's step removes.
        rhs = np.empty((count, (points - 1) * n, self._direct.shape[2] + 1))
        rhs[..., :-1] = (jacobians[:, :, :n] @ self._direct[1:]).reshape(count, (points - 1) * n, -1)
        rhs[..., :n] = -self._matrix[:, :n]
        rhs[..., -1] = values[..., :n].reshape(count, -1) - self.states.reshape(count, -1) @ self._matrix.T
        solved = (self._inverse @ rhs).reshape(count, points - 1, n, -1)
        self._sensitivity = self._direct[None].repeat(count, axis=0)
        self._sensitivity[:, 1:, :n] = solved[..., :-1]
        self._linkage = self._jump_jacobian @ self._sensitivity[:, -1]
        gaps = np.concatenate([initial[None], end_states[:-1]]) - self.states[:, 0]
        firsts = gaps[..., None]
        firsts[1:] += self._jump_jacobian[:-1, :, :n] @ solved[:-1, -1, :, -1:]
        step = (self._sensitivity[:, :, :n, :n] @ self._propagated(firsts)[:, None])[..., 0]
        step[:, 1:] += solved[..., -1]
        self.states += step
        self._cost_gradients = jacobians[:, :, n] * weights[:, None]
        correction = (self._cost_gradients[..., :n] * step[:, 1:]).sum(axis=(1, 2))
        self.spent: Array = values[..., n] @ weights + correction
        """The running cost of each segment."""
        return float(np.abs(step / mesh.state_scale).max())

    def _propagated(self, firsts: Array) -> Array:
        """Add to each segment's change of first state the effect of the changes in those before it."""
        linkages = self._linkage[:, :, : firsts.shape[1]]
        for linkage, before, own in zip(linkages, firsts, firsts[1:], strict=False):
            own += linkage @ before
        return firsts

    @property
    def transitions(self) -> Array:
        """The state transition matrix of each segment."""
        return self._sensitivity[:, -1, : self.states.shape[2], : self.states.shape[2]]

    def node_gradients(self, on_outputs: Array) -> Array:
        """Return the gradient of the weighted point functions, by segment, node and input."""
        partials = np.zeros(self._nodes.shape)
        np.add.at(partials, self._mesh.output_nodes, on_outputs[:, None] * self._output_gradients)
        return partials.reshape(self._inputs.shape)

    def gradient(self, weights: Array) -> Gradient:
        """Return the gradient of the Lagrangian. `weights` are 1 for the objective, then multipliers."""
        on_outputs = weights @ self._mesh.mixing
        (count, _, n), partials = self.states.shape, self.node_gradients(on_outputs)
        partials[:, 1:] += self._cost_gradients
        sensitivity = self._sensitivity.reshape(count, -1, self._sensitivity.shape[3])
        own = (partials.reshape(count, 1, -1) @ sensitivity)[:, 0]
        for index in range(count - 2, -1, -1):
            own[index] += own[index + 1, :n] @ self._linkage[index]
        later = np.concatenate([own[1:, None, :n], np.zeros((1, 1, n))])
        costates = (later @ self._jump_jacobian[..., :n])[:, 0]
        partials[:, -1, :n] += costates
        on_dynamics = np.empty((count, self._mesh.degree, n + 1))
        adjoints = partials[:, 1:, :n].reshape(count, 1, -1) @ self._inverse
        on_dynamics[..., :n] = adjoints.reshape(count, -1, n)
        on_dynamics[..., n] = self._mesh.weights
        self._later = later[:, 0]
        return Gradient(self._mesh.shares.pull_back(own[:, n:]), on_outputs, on_dynamics, costates)

    def tangents(self, directions: Array) -> Array:
        """Return the sensitivities of the own variables to each column of `directions` in the shares."""
        n, given = self.states.shape[2], self._mesh.shares.expand(directions)
        firsts = np.zeros((len(given), n, directions.shape[1]))
        firsts[1:] = self._linkage[:-1, :, n:] @ given[:-1]
        return np.concatenate([self._propagated(firsts), given], axis=1)

    def predicted_states(self, change: Array) -> Array:
        """Predict the states, to first order, after this change of the own variables."""
        of_states = self._sensitivity[:, :, : self.states.shape[2]]
        return np.asarray(self.states + (of_states @ change[:, None, :, None])[..., 0])

    def jacobian(self, tangents: Array) -> Array:
        """Return the Jacobian of the constraints along `tangents`."""
        segments, points = np.divmod(self._mesh.output_nodes, self.states.shape[1])
        outputs = self._output_gradients[:, None] @ self._sensitivity[segments, points] @ tangents[segments]
        return np.asarray(self._mesh.mixing[1:] @ outputs[:, 0])

    def hessian(self, gradient: Gradient, tangents: Array) -> Array:
        """Return the reduced Hessian of the Lagrangian along `tangents`."""
        mesh, (count, points, width) = self._mesh, self._inputs.shape
        hessians = np.zeros((count * points, width, width))
        groups = (mesh.dynamics, gradient.on_dynamics.ravel()), (mesh.point_functions, gradient.on_outputs)
        for group, weights in groups:
            for mapped in group:
                own, weights = weights[: mapped.size], weights[mapped.size :]
                if own.any():
                    hessians[mapped.nodes] += mapped.hessian(self._nodes, own)
        for mapped in mesh.jumps:
            hessians[mapped.nodes] += mapped.hessian(self._nodes, self._later[mapped.nodes // points])
        moves, flat = self._sensitivity.reshape(count, points * width, -1), (-1, tangents.shape[2])
        product = (hessians.reshape(count, points, width, width) @ self._sensitivity).reshape(moves.shape)
        condensed = moves.swapaxes(1, 2) @ product @ tangents
        return np.asarray(tangents.reshape(flat).T @ condensed.reshape(flat))
