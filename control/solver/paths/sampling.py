"""Conversions between an open-loop control and the sampled values that callers read and write."""

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import ArrayLike

from ....basics.errors import InputError
from ....basics.kernel import Array
from ..control_set import control_set
from ..open_loop import WHOLE, Arc, OpenLoop, control_at, part_of, stepwise, with_knots
from ..problem import Problem
from .integration import FREE_STEPS

_CHORD_ERROR, _UNDER_LIMITS = 1e-6, 1e-7
"""The error that linear interpolation may add to a control's mean, as a share of its size: without and with
limits.
"""
_LEAST_SIZE = 1e-4
"""A floor on that size, as a share of the control's range."""


def cut_at(problem: Problem, open_loop: OpenLoop, times: Array) -> OpenLoop:
    """Return the same control with knots at `times`, and wherever straight lines would miss its curve."""
    arcs = []
    for arc in open_loop:
        inside = (times[(times > arc.start) & (times < arc.end)] - arc.start) / (arc.length or 1.0)
        arcs.append(with_knots(problem, with_knots(problem, arc, _chord_knots(problem, arc)), inside))
    return tuple(arcs)


def _chord_knots(problem: Problem, arc: Arc) -> Array:
    if arc.order < 2:
        return np.empty(0)
    scale = control_set(problem.phases[arc.phase]).scale
    size = np.abs(arc.coefficients).max(axis=(0, 1)).clip(_LEAST_SIZE * scale, scale)
    curvature = np.abs(np.diff(arc.coefficients, 2, axis=1)) / size
    allowed = _UNDER_LIMITS if problem.limits or problem.path_limits else _CHORD_ERROR
    second_derivative = arc.order * (arc.order - 1) * curvature.max(axis=(1, 2))
    chords = np.sqrt(second_derivative * np.diff(arc.knots) / 12 / allowed)
    pieces = zip(arc.knots, arc.knots[1:], np.ceil(chords / FREE_STEPS).astype(int), strict=False)
    return np.concatenate([np.linspace(a, b, count + 1)[1:-1] for a, b, count in pieces])


def control_integrals(open_loop: OpenLoop, times: Array) -> Array:
    """The integral of each control from 0 to each of `times`."""
    knots = np.concatenate([[0.0], times, *(arc.start + arc.length * arc.knots for arc in open_loop)])
    edges = np.unique(knots.clip(0, open_loop[-1].end))
    # Two Gauss points integrate a cubic exactly.
    points = edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + np.array([-1, 1]) / 12**0.5)
    means = (control_at(open_loop, points[:, 0]) + control_at(open_loop, points[:, 1])) / 2
    running = np.cumsum(np.vstack([np.zeros(means.shape[1]), means * np.diff(edges)[:, None]]), axis=0)
    return np.stack([np.interp(times, edges, column) for column in running.T], axis=1)


def piecewise_constant(problem: Problem, times: Array, rates: Array) -> OpenLoop:
    """Return the control that holds each row of `rates` between two of `times`."""
    if not len(rates):
        return stepwise(problem, [])
    arc = Arc(0, 0.0, float(times[-1]), frozenset(), times / times[-1], rates[:, None])
    return split_at_phases(problem, (arc,))


def split_at_phases(problem: Problem, open_loop: OpenLoop) -> OpenLoop:
    """The same control, in arcs that lie within the phases of `problem`."""
    arcs, ends = [], [phase.end for phase in problem.phases]
    for arc in (arc for arc in open_loop if arc.length > 0):
        for start, end in pairwise([arc.start, *(t for t in ends if arc.start < t < arc.end), arc.end]):
            phase = problem.phase_at(end)
            whole = control_set(problem.phases[phase]).whole
            arcs.append(replace(part_of(arc, start, end), phase=phase, face=whole, piece=0, active=()))
    return tuple(arcs) or stepwise(problem, [])


def piecewise_linear(problem: Problem, time: ArrayLike, control: ArrayLike) -> OpenLoop:
    """Validate a caller's samples, and return the control that interpolates them linearly."""
    times, controls, count = np.asarray(time, float), np.asarray(control, float), len(problem.phases[0].lower)
    if times.ndim != 1 or not times.size or controls.size != times.size * count:
        raise InputError(f"A control needs a row of {count} numbers for each time.")
    if times[0] != 0 or not (np.diff(times) >= 0).all() or not np.isfinite(controls).all():
        raise InputError("A control needs times that start at 0 and never fall, and finite values.")
    if not times[-1] <= problem.phases[-1].end:
        raise InputError("The control goes on after the last phase has ended.")
    controls = controls.reshape(len(times), count)
    pieces: list[Arc] = []
    for row in np.flatnonzero(np.diff(times)):
        start, end = times[row : row + 2].tolist()
        line = Arc(0, start, end, frozenset(), WHOLE, controls[None, row : row + 2])
        for first, last in pairwise([start, *(p.end for p in problem.phases if start < p.end < end), end]):
            phase, values = problem.phase_at(last), line.at(np.array([first, last]))
            face = control_set(problem.phases[phase]).face_of(values)
            pieces.append(Arc(phase, first, last, face, WHOLE, values[None]))
    empty = Arc(0, 0.0, 0.0, control_set(problem.phases[0]).face_of(controls[0]), WHOLE, controls[None, :1])
    return _chained(pieces) or (empty,)


def _chained(pieces: list[Arc]) -> OpenLoop:
    """Merge neighbours on the same face into the segments of one arc."""
    arcs = []
    for _, neighbours in groupby(pieces, lambda piece: (piece.phase, piece.face)):
        group = list(neighbours)
        edges = np.array([group[0].start, *(piece.end for piece in group)])
        knots, coefficients = (edges - edges[0]) / np.ptp(edges), np.vstack([p.coefficients for p in group])
        arcs.append(replace(group[0], end=group[-1].end, knots=knots, coefficients=coefficients))
    return tuple(arcs)
