"""The global minimum of the Hamiltonian over the admissible controls, at each point of a path.

Where H is linear in the controls, the minimum is at a vertex and is exact. Otherwise our own heuristic
searches a lattice, and then along lines towards the vertices, from the best point and from the given control.
"""

from dataclasses import dataclass

import numpy as np

from ....basics.kernel import Array, Indices
from ..control_set import control_set
from ..equations import TRIALS, equations
from ..problem import Phase, Problem

_STEP_LENGTHS = 0.5 ** np.linspace(1, 11.5, TRIALS)


@dataclass(frozen=True, eq=False)
class Points:
    """Times, states, costates, controls and parameters, one row each, within one kind of `phase`."""

    phase: Phase
    time: Array
    state: Array
    costate: Array
    control: Array
    values: Array

    def __len__(self) -> int:
        return len(self.time)

    @property
    def arguments(self) -> tuple[Array, ...]:
        return self.time[:, None], self.state, self.costate, self.values

    def pick(self, rows: Indices | slice) -> "Points":
        own = (self.time, self.state, self.costate, self.control, self.values)
        return Points(self.phase, *(part[rows] for part in own))

    def hamiltonian(self, control: Array) -> tuple[Array, Array, Array]:
        """H, the summed sizes of its terms, and ∂H/∂u."""
        value, size, gradient = equations(self.phase.system).hamiltonian(len(self), *self.arguments, control)
        return value[:, 0], size[:, 0], gradient

    def hamiltonians(self, trials: Array) -> Array:
        """Return H for `trials` of shape (rows, trials, controls), with shape (rows, trials)."""
        count = trials.shape[1]
        groups = -(-count // TRIALS)
        padded = trials[:, np.arange(groups * TRIALS) % count].reshape(len(self) * groups, -1)
        repeated = (np.repeat(part, groups, axis=0) for part in self.arguments)
        found = equations(self.phase.system).trial_hamiltonians(len(padded), *repeated, padded)[0]
        return found.reshape(len(self), -1)[:, :count]


@dataclass(frozen=True, eq=False)
class HamiltonianMinimum:
    """H at the given control (`value`) and at the best one (`least`), for each row of some `Points`."""

    value: Array
    least: Array
    best_control: Array
    size: Array
    """The scale of H: the sizes of its terms at the control and at the best control."""
    switching: Array
    directional: Array
    """The directional derivative of H from the control towards each vertex."""


def minimise_hamiltonian(points: Points) -> HamiltonianMinimum:
    admissible = control_set(points.phase)
    value, size, switching = points.hamiltonian(points.control)
    directional = switching @ admissible.vertices.T - (switching * points.control).sum(axis=1, keepdims=True)
    if equations(points.phase.system).linear:
        best = admissible.vertices[directional.argmin(axis=1)]
    else:
        everywhere = np.broadcast_to(admissible.lattice, (len(points), *admissible.lattice.shape))
        far = _local_search(points, _local_search(points, _best_of(points, everywhere)))
        best = _best_of(points, np.stack([_local_search(points, points.control), far], axis=1))
    least, best_size = value.copy(), size.copy()
    other = (best != points.control).any(axis=1).nonzero()[0]
    if len(other):
        least[other], best_size[other], _ = points.pick(other).hamiltonian(best[other])
    return HamiltonianMinimum(value, np.minimum(least, value), best, size + best_size, switching, directional)


def minimise_at(
    problem: Problem, place: tuple[int, int], time: float, state: Array, costate: Array
) -> HamiltonianMinimum:
    """Minimise H at one point. `place` is its phase and piece."""
    phase, values = problem.phases[place[0]], np.array([problem.values(*place)], float)
    point = np.array([time]), state[None], costate[None], control_set(phase).rest[None]
    return minimise_hamiltonian(Points(phase, *point, values))


def _best_of(points: Points, trials: Array) -> Array:
    return np.asarray(trials[np.arange(len(points)), points.hamiltonians(trials).argmin(axis=1)])


def _local_search(points: Points, control: Array) -> Array:
    """Return the best of `control` and of steps of several lengths from it towards each vertex."""
    directions = control_set(points.phase).vertices - control[:, None]
    moves = (directions[:, :, None] * _STEP_LENGTHS[:, None]).reshape(len(points), -1, control.shape[1])
    moves[:, -1] = 0.0
    return _best_of(points, control[:, None] + moves)
