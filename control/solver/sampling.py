"""A policy as people read it: at chosen times, with named quantities, and averaged over periods."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...basics.kernel import Array
from .control_set import control_set
from .equations import equations
from .integration import Path
from .policy import Arc, Policy, control_at, interpolated, stepwise
from .problem import Problem
from .search.arcs import with_knots

_CHORD_ERROR = 1e-6
"""What straight lines between a path's points may add to a control's mean, as a share of its range."""


def cut_at(problem: Problem, policy: Policy, times: Array) -> Policy:
    """The same control, with knots at `times`, and wherever straight lines would miss its curvature."""
    arcs = []
    for arc in policy:
        inside = (times[(times > arc.start) & (times < arc.end)] - arc.start) / (arc.length or 1.0)
        arcs.append(_cut(problem, _cut(problem, arc, _chord_knots(problem, arc)), inside))
    return tuple(arcs)


def _cut(problem: Problem, arc: Arc, fractions: Array) -> Arc:
    apart = np.abs(fractions[:, None] - arc.knots).min(axis=1) > 1e-12
    return with_knots(problem, arc, fractions[apart])


def _chord_knots(problem: Problem, arc: Arc) -> Array:
    if arc.order < 2:
        return np.empty(0)
    bend = np.abs(np.diff(arc.coefficients, 2, axis=1)) / control_set(problem.phases[arc.phase]).scale
    chords = np.sqrt(
        arc.order * (arc.order - 1) * bend.max(axis=(1, 2)) * np.diff(arc.knots) / 12 / _CHORD_ERROR
    )
    # A path has twelve steps or more in each segment of a free arc.
    pieces = zip(arc.knots, arc.knots[1:], np.ceil(chords / 12).astype(int), strict=False)
    return np.concatenate([np.linspace(a, b, count + 1)[1:-1] for a, b, count in pieces])


def totals(policy: Policy, times: Array) -> Array:
    """The integral of each control from 0 to each of `times`."""
    knots = np.concatenate([[0.0], times, *(arc.start + arc.length * arc.knots for arc in policy)])
    edges = np.unique(knots.clip(0, policy[-1].end))
    # Two Gauss points integrate a cubic exactly.
    points = edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + np.array([-1, 1]) / 12**0.5)
    means = (control_at(policy, points[:, 0]) + control_at(policy, points[:, 1])) / 2
    running = np.cumsum(np.vstack([np.zeros(means.shape[1]), means * np.diff(edges)[:, None]]), axis=0)
    return np.stack([np.interp(times, edges, column) for column in running.T], axis=1)


def levelled(problem: Problem, times: Array, rates: Array) -> Policy:
    """Each row of `rates` held between two of `times`."""
    if not len(rates):
        return stepwise(problem, [])
    return rephased(problem, (Arc(0, 0.0, float(times[-1]), frozenset(), times / times[-1], rates[:, None]),))


def rephased(problem: Problem, policy: Policy) -> Policy:
    """The same control, in arcs that lie within the phases of `problem`."""
    arcs, ends = [], [phase.end for phase in problem.phases]
    for arc in (arc for arc in policy if arc.length > 0):
        knots = arc.start + arc.length * arc.knots
        for start, end in pairwise([arc.start, *(t for t in ends if arc.start < t < arc.end), arc.end]):
            inner, phase = (knots[1:-1] - start) / (end - start), problem.phase_at(end)
            own = np.concatenate([[0.0], inner[(inner > 1e-12) & (inner < 1 - 1e-12)], [1.0]])
            coefficients = interpolated(start + (end - start) * own, arc.order, arc.at)
            arcs.append(Arc(phase, start, end, control_set(problem.phases[phase]).whole, own, coefficients))
    return tuple(arcs) or stepwise(problem, [])


def observe(problem: Problem, path: Path, names: Sequence[str]) -> Array:
    """One row for each named quantity, with its value at each point of a path."""
    parts = []
    for phase, rows in zip(problem.phases, path.phase_rows, strict=False):
        kernel, time = equations(phase.system).end_values(tuple(names)), path.time[rows, None]
        parts.append(kernel(len(time), time, path.state[rows], phase.values)[1])
    return np.concatenate(parts).T
