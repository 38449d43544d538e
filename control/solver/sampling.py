"""A policy as people read it: at chosen times, with named quantities, and averaged over periods."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...basics.kernel import Array
from .control_set import control_set
from .equations import equations
from .integration import Path
from .policy import Arc, Policy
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
    """The integral of each control from 0 to each of `times`, which must be among the knots."""
    ends = np.concatenate([[0.0], *(arc.start + arc.length * arc.knots[1:] for arc in policy)])
    means = np.concatenate([arc.coefficients.mean(axis=1) for arc in policy])
    running = np.cumsum(np.vstack([0 * means[0], means * np.diff(ends)[:, None]]), axis=0)
    return np.stack([np.interp(times, ends, column) for column in running.T], axis=1)


def levelled(problem: Problem, times: Array, amounts: Array) -> Policy:
    """Each of `amounts` spread evenly between two of `times`."""
    arcs, end = [], float(times[-1])
    for index, phase in enumerate(problem.phases[: problem.phase_at(end) + 1]):
        start, stop = problem.start_of(index), min(phase.end, end)
        edges = np.concatenate([[start], times[(times > start) & (times < stop)], [stop]])
        rates = (amounts / np.diff(times)[:, None])[np.searchsorted(times, edges[1:]) - 1]
        frame = Arc(index, start, stop, control_set(phase).whole, (edges - start) / (stop - start), rates)
        arcs.append(replace(frame, coefficients=rates[:, None]))
    return tuple(arcs)


def observe(problem: Problem, path: Path, names: Sequence[str]) -> Array:
    """One row for each named quantity, with its value at each point of a path."""
    parts = []
    for phase, rows in zip(problem.phases, path.phase_rows, strict=False):
        kernel, time = equations(phase.system).end_values(tuple(names)), path.time[rows, None]
        parts.append(kernel(len(time), time, path.state[rows], phase.values)[1])
    return np.concatenate(parts).T
