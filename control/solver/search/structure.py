"""Detection of the switching structure: the bang, singular, interior and boundary arcs of a solved control.

Segments are grouped by their active control bounds and active path constraints. A segment that averages over
a switch is replaced by arcs with the same mean control. The rules are our own heuristics.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..control_set import ControlSet, Face, control_set
from ..equations import equations
from ..open_loop import WHOLE, Arc, OpenLoop, used_share
from ..paths.dense_output import Margins
from ..paths.path import Path
from ..paths.pieces import split_at_changes
from ..problem import Problem
from .arcs import merged, new_arc, refitted

_COARSE_TOL, _FINE_TOL, _LOOSE_TOL = 1e-6, 1e-8, 1e-2
"""Distances within which a control is on a face, as shares of the range that the controls use."""
_NEAR_LIMIT, _TOUCHING = 1e-3, 1e-5
"""The scaled slack within which a path limit counts as active, on a coarse path and on an accurate one."""

ActiveSet = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class _Interval:
    face: Face
    active: ActiveSet
    control: Array


def _active_limits(path: Path, near: float) -> list[list[ActiveSet]]:
    """List, by arc and segment, the path limits that are within `near` of active at both ends."""
    active_sets = list[list[ActiveSet]]([] for _ in path.open_loop)
    on = np.zeros((len(path.time), 0), bool)
    if path.problem.path_limits:
        # A constraint of higher order is met tangentially, so an optimiser cannot find the junction's time.
        on = ((margins := Margins(path)).excess > -near) & margins.first_order
    for first, last in path.segment_rows():
        active_sets[path.arc[last]].append(tuple(np.flatnonzero(on[[first, last]].all(axis=0)).tolist()))
    return active_sets


def detect_arcs(problem: Problem, coarse: Path, piece: int) -> OpenLoop:
    """Return the arcs that the piecewise constant control of a `coarse` path shows, with sharp switches."""
    near = _COARSE_TOL * used_share(problem, coarse.open_loop)
    active_sets = _active_limits(coarse, _NEAR_LIMIT)
    arcs = (arc for i, own in enumerate(active_sets) for arc in _detect(problem, coarse, i, own, near))
    return relocated(problem, merged(problem, arcs), piece)


def _detect(
    problem: Problem, coarse: Path, index: int, active_sets: list[ActiveSet], near: float
) -> Iterator[Arc]:
    arc, phase = coarse.open_loop[index], problem.phases[coarse.open_loop[index].phase]
    admissible, linear, edges = control_set(phase), equations(phase.system).linear, arc.edges
    controls = arc.coefficients[:, 0]
    values = np.array([_scaled_to_boundary(admissible, u, near) if linear else u for u in controls])
    pairs = zip(values, active_sets, strict=True)
    steps = [_Interval(admissible.face_of(u, near), active, u) for u, active in pairs]
    for rows in _runs(steps, linear):
        first, stop, step = rows[0], rows[-1] + 1, steps[rows[0]]
        parts = [(1.0, step, partial(_interpolate, (edges[1:] + edges[:-1])[rows] / 2, values[rows]))]
        if len(rows) == 1 and not (step.active or admissible.is_vertex(step.face)):
            before, after = steps[first - 1] if first else None, steps[stop] if stop < len(steps) else None
            sharp = _resolved_switch(admissible, step, before, after, linear)
            constant = [(s, own, partial(_interpolate, WHOLE[:1], own.control[None])) for s, own in sharp]
            parts = constant or parts
        start = float(edges[first])
        for share, own, control in parts:
            end = float(edges[stop] - (1 - share) * (edges[stop] - edges[first]))
            shape = replace(arc, start=start, end=end, face=own.face, active=own.active)
            yield new_arc(problem, shape, control)
            start = end


def _runs(steps: list[_Interval], linear: bool) -> Iterator[list[int]]:
    """Group like intervals. The outer ones of a singular run average over its jumps, so they stand alone."""
    for _, run in groupby(range(len(steps)), lambda row: (steps[row].face, steps[row].active)):
        rows = list(run)
        free = linear and len(rows) > 2 and not steps[rows[0]].active
        opens = int(free and rows[0] > 0 and steps[rows[0] - 1].face > steps[rows[0]].face)
        jumps = free and rows[-1] + 1 < len(steps) and steps[rows[-1] + 1].face > steps[rows[0]].face
        closes = len(rows) - jumps
        yield from filter(None, (rows[:opens], rows[opens:closes], rows[closes:]))


def _scaled_to_boundary(admissible: ControlSet, control: Array, near: float) -> Array:
    """Scale a control to the boundary if it is singular in two directions: that is only a tie in speed."""
    corners = admissible.corners(admissible.face_of(control, near))
    broad = len(corners) > 2 and (control != admissible.rest).any()
    return admissible.exit_point(admissible.rest, control)[0] if broad else control


def relocated(problem: Problem, open_loop: OpenLoop, piece: int) -> OpenLoop:
    """Split the control where it reaches the changes, and give each arc an initial mesh."""
    arcs = split_at_changes(problem, open_loop, piece)
    return merged(problem, (new_arc(problem, arc, arc.at) for arc in arcs))


def _interpolate(middles: Array, values: Array, times: Array) -> Array:
    return np.stack([np.interp(times, middles, column) for column in values.T], axis=1)


def _resolved_switch(
    admissible: ControlSet, mixed: _Interval, before: _Interval | None, after: _Interval | None, linear: bool
) -> list[tuple[float, _Interval]]:
    """Replace `mixed` by parts with the same mean control. Each comes with the fraction at which it ends."""
    if before and after and (before.face, before.active) != (after.face, after.active):
        if mixed.face != before.face & after.face:
            return []
        line = before.control - after.control
        share = float(np.clip((mixed.control - after.control) @ line / (line @ line or 1.0), 0, 1))
        return [(share, before), (1.0, after)]
    beside = before or after
    if not (linear and beside and (admissible.is_vertex(beside.face) or beside.active)):
        return []
    far, share = admissible.exit_point(beside.control, mixed.control)
    lead = (1 - share) * (0.5 if before and after else 1.0 if before else 0.0)
    middle = _Interval(admissible.face_of(far, _LOOSE_TOL), (), far)
    return [(lead, beside), (min(lead + share, 1.0), middle), (1.0, beside)]


def split_by_face(problem: Problem, open_loop: OpenLoop, path: Path | None = None) -> OpenLoop:
    """Make arcs of their own from the segments of a free arc that have converged to a smaller face.

    If the control's `path` is given, do the same for segments on which a path limit has become active.
    """
    arcs, near = [], _FINE_TOL * used_share(problem, open_loop)
    marked = [[arc.active] * len(arc.coefficients) for arc in open_loop]
    active_sets = _active_limits(path, _TOUCHING) if path else marked
    for arc, active in zip(open_loop, active_sets, strict=True):
        faces = (control_set(problem.phases[arc.phase]).narrowed(arc.face, c, near) for c in arc.coefficients)
        kinds = list(zip(faces, active, strict=True)) if arc.order else []
        if {*kinds} <= {(arc.face, arc.active)}:
            arcs.append(arc)
            continue
        for (face, own), run in groupby(range(len(kinds)), kinds.__getitem__):
            rows = list(run)
            start, end = arc.edges[[rows[0], rows[-1] + 1]].tolist()
            arcs.append(refitted(problem, (arc,), replace(arc, start=start, end=end, face=face, active=own)))
    return merged(problem, arcs)


def with_end_arcs(problem: Problem, open_loop: OpenLoop) -> OpenLoop:
    arcs = [arc for index in range(len(open_loop)) for arc in split_off_ends(problem, open_loop, index)]
    return merged(problem, arcs) if len(arcs) > len(open_loop) else open_loop


def split_off_ends(problem: Problem, open_loop: OpenLoop, index: int) -> list[Arc]:
    """Where a free arc begins or ends on a smaller face than its own, split off a short arc on that face."""
    arc, admissible = open_loop[index], control_set(problem.phases[open_loop[index].phase])
    if not arc.order:
        return [arc]
    near = _FINE_TOL * used_share(problem, open_loop)
    usual = np.diff(arc.knots) @ arc.coefficients.mean(axis=1)
    cuts, ends = [arc.start, arc.end], list[list[Arc]]([[], []])
    for side, beside in ((0, open_loop[index - 1] if index else None), (-1, (*open_loop, None)[index + 1])):
        control = arc.coefficients[side, side]
        crosses = beside and beside.piece != arc.piece and beside.face == arc.face and not arc.active
        if crosses and equations(problem.phases[arc.phase].system).linear and (control != usual).any():
            # A singular path jumps at a change, and only a bang arc can make the jump.
            control = admissible.exit_point(usual, control)[0]
        face = admissible.narrowed(arc.face, control, near)
        goes_on = (
            beside and beside.place == arc.place and (beside.active if arc.active else beside.face == face)
        )
        if face != arc.face and not goes_on:
            cuts[side] += (1 + 2 * side) * float(np.diff(arc.edges)[side]) / (arc.order + 1)
            start, end = sorted((cuts[side], (arc.start, arc.end)[side]))
            ends[side] = [refitted(problem, (arc,), replace(arc, start=start, end=end, face=face, active=()))]
    middle = refitted(problem, (arc,), replace(arc, start=cuts[0], end=cuts[1])) if any(ends) else arc
    return [*ends[0], middle, *ends[1]]
