"""Scale factors for the NLP, taken from an integrated path."""

import numpy as np

from ....basics.kernel import Array
from ..control_set import control_set
from ..equations import equations
from ..paths.path import Path

LEAST_RUNNING_COST, LEAST_MOTION = 0.01, 1e-3
"""Floors for the scales of the cost and of the states, as shares of their sizes."""


def state_scale(path: Path, span: float) -> Array:
    """Return how far each state moves, or if it is constant on this path, how far a control could move it."""
    system, _, state, values = path.at(-1)
    vertices = control_set(path.problem.phases[path.open_loop[-1].phase]).vertices
    rates = equations(system).rates(len(vertices), span, state, vertices, values)[0]
    motion, size = np.ptp(path.state, axis=0), np.abs(path.state).max(axis=0)
    reachable = np.where(motion > LEAST_MOTION * size, 0.0, span * np.abs(rates).max(axis=0))
    scale = np.fmax(motion, LEAST_MOTION * np.fmax(size, reachable))
    return np.where(scale > 0, scale, 1.0)
