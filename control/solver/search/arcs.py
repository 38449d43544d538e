"""Reading the structure of a control: which arcs it has, and on which meshes to solve them."""

from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..control_set import ControlSet, Face, control_set
from ..equations import equations
from ..integration import Path
from ..policy import ORDER, WHOLE, Arc, Control, Policy, control_at, fitted_arc, stepwise, used_share
from ..problem import Problem

_SINGULAR_KNOTS = np.array([0.0, 0.12, 0.35, 0.65, 1.0])
# An interior control can leave a bound like a square root, which needs a mesh graded towards the junction.
_INTERIOR_KNOTS = np.array([0.0, 0.004, 0.025, 0.12, 0.4, 0.75, 0.93, 1.0])
_MOST_SEGMENTS = 80


def new_arc(problem: Problem, phase: int, start: float, end: float, face: Face, control: Control) -> Arc:
    """An arc on its first mesh, close to `control`."""
    if control_set(problem.phases[phase]).is_vertex(face):
        knots = WHOLE
    elif len(problem.phases) > 8:
        knots = np.array([0.0, 0.3, 1.0])
    else:
        knots = _SINGULAR_KNOTS if equations(problem.phases[phase].system).linear else _INTERIOR_KNOTS
    return fitted_arc(problem, Arc(phase, start, end, face, knots, np.empty(0)), knots, ORDER, control)


def recut(problem: Problem, arcs: Policy, start: float, end: float, face: Face) -> Arc:
    """The control of `arcs` from `start` to `end` as one arc, on the knots that they have earned."""
    plain = new_arc(problem, arcs[0].phase, start, end, face, partial(control_at, arcs))
    earned = [arc.start + arc.length * arc.knots[1:] for arc in arcs if arc.order]
    if not (plain.order and earned):
        return plain
    knots = (np.concatenate(earned) - start) / (end - start or 1.0)
    knots = knots[(knots > 1e-3) & (knots < 1 - 1e-3)]
    return fitted_arc(problem, plain, np.union1d(WHOLE, knots), ORDER, partial(control_at, arcs))


def unstructured(problem: Problem, policy: Policy, intervals: int) -> Policy:
    """One arc of free, stepwise controls for each phase, with short arcs of `policy` kept in sight."""
    arcs = []
    for phase, group in groupby(policy, lambda arc: arc.phase):
        own = [arc for arc in group if arc.length > 0]
        if not own:
            continue
        counts = [
            max(2 if len(policy) > 30 else 3, round(intervals * a.length / policy[-1].end)) for a in own
        ]
        edges = np.unique(
            np.concatenate([np.linspace(a.start, a.end, n + 1) for a, n in zip(own, counts, strict=True)])
        )
        start, end, whole = edges[0], edges[-1], control_set(problem.phases[phase]).whole
        knots = (edges - start) / (end - start)
        shape = Arc(phase, float(start), float(end), whole, knots, np.empty(0))
        arcs.append(fitted_arc(problem, shape, knots, 0, partial(control_at, policy)))
    return tuple(arcs)


def read_arcs(problem: Problem, coarse: Policy) -> Policy:
    """The arcs that a stepwise control shows, with each smeared switch made sharp."""
    arcs, used = list[Arc](), used_share(problem, coarse)
    for arc in coarse:
        admissible, values = control_set(problem.phases[arc.phase]), arc.coefficients[:, 0]
        edges = arc.start + arc.length * arc.knots
        edges[-1] = arc.end
        middles = (edges[1:] + edges[:-1]) / 2
        faces = [admissible.face_of(value, 1e-3 * used) for value in values]
        runs = [(face, list(rows)) for face, rows in groupby(range(len(faces)), faces.__getitem__)]
        for index, (face, rows) in enumerate(runs):
            first, stop = rows[0], rows[-1] + 1
            pieces = [(1.0, face, partial(_smooth, middles[first:stop], values[first:stop]))]
            if len(rows) == 1 and not admissible.is_vertex(face):
                before = (runs[index - 1][0], values[first - 1]) if index else None
                after = (runs[index + 1][0], values[stop]) if stop < len(faces) else None
                linear = equations(problem.phases[arc.phase].system).linear
                sharp = _sharpen(admissible, face, values[first], before, after, linear)
                pieces = [(s, f, partial(_smooth, WHOLE[:1], u[None])) for s, f, u in sharp] or pieces
            start = float(edges[first])
            for share, own_face, control in pieces:
                end = float(edges[stop] - (1 - share) * (edges[stop] - edges[first]))
                arcs.append(new_arc(problem, arc.phase, start, end, own_face, control))
                start = end
    return joined(problem, arcs)


def _smooth(middles: Array, values: Array, times: Array) -> Array:
    return np.stack([np.interp(times, middles, column) for column in values.T], axis=1)


Neighbour = tuple[Face, Array] | None


def _sharpen(
    admissible: ControlSet, face: Face, mixed: Array, before: Neighbour, after: Neighbour, linear: bool
) -> list[tuple[float, Face, Array]]:
    """Pieces, each with the share of the interval at which it ends, that average to `mixed`."""
    if before and after and before[0] != after[0]:
        if face != before[0] & after[0]:
            return []
        line = before[1] - after[1]
        share = float(np.clip((mixed - after[1]) @ line / (line @ line), 0, 1))
        return [(share, *before), (1.0, *after)]
    beside = before or after
    if not (linear and beside and admissible.is_vertex(beside[0])):
        return []
    far, share = admissible.exit_point(beside[1], mixed)
    brief = (admissible.face_of(far, 1e-2), far)
    lead = (1 - share) * (0.5 if before and after else 1.0 if before else 0.0)
    return [(lead, *beside), (min(lead + share, 1.0), *brief), (1.0, *beside)]


def joined(problem: Problem, arcs: list[Arc], shortest: float = 1e-7) -> Policy:
    """Without arcs below `shortest` of the whole, and with like neighbours made one."""
    end, kept = arcs[-1].end, list[Arc]()
    for phase, group in groupby(arcs, lambda arc: arc.phase):
        own = list(group)
        long = [arc for arc in own if arc.length > shortest * end]
        if not long and own[-1] is not arcs[-1]:
            long = [max(own, key=lambda arc: arc.length)]
        if not long and (problem.start_of(phase) < end <= problem.earliest or problem.limits_jump(phase)):
            long = own[-1:]
        for index, (face, alike) in enumerate(runs := _runs_of_faces(long)):
            start = kept[-1].end if kept else 0.0
            stop = own[-1].end if index == len(runs) - 1 else alike[-1].end
            whole = alike[0]
            if len(alike) > 1:
                whole = recut(problem, tuple(alike), start, stop, face)
            kept.append(replace(whole, start=start, end=stop))
    return tuple(kept) or stepwise(problem, [])


def _runs_of_faces(arcs: list[Arc]) -> list[tuple[Face, list[Arc]]]:
    return [(face, list(alike)) for face, alike in groupby(arcs, lambda arc: arc.face)]


def tidied(problem: Problem, policy: Policy) -> Policy:
    """Segments of a free arc that have settled on a smaller face become arcs of their own."""
    arcs, near = [], 1e-5 * used_share(problem, policy)
    for arc in policy:
        admissible = control_set(problem.phases[arc.phase])
        faces = (
            [admissible.face_of(c, near) | arc.face for c in arc.coefficients] if arc.order else [arc.face]
        )
        if all(face == arc.face for face in faces):
            arcs.append(arc)
            continue
        for face, group in groupby(range(len(faces)), faces.__getitem__):
            rows = list(group)
            start, end = (arc.end - arc.length * (1 - arc.knots[[rows[0], rows[-1] + 1]])).tolist()
            arcs.append(recut(problem, (arc,), start, end, face))
    return joined(problem, arcs)


def with_knots(problem: Problem, arc: Arc, extra: Array) -> Arc:
    if not len(extra):
        return arc
    return fitted_arc(problem, arc, np.union1d(arc.knots, extra), arc.order, arc.at)


def meshed(problem: Problem, policy: Policy, path: Path, stride: int) -> Policy:
    """Segments cut where the integrator took more than `stride` steps, or steps of very unlike size."""
    stride = max(stride, len(path.time) // _MOST_SEGMENTS)
    extra: list[list[float]] = [[] for _ in policy]
    for first, last in zip(np.append(0, path.segment_ends[:-1] + 1), path.segment_ends, strict=True):
        points = path.fraction[first : last + 1]
        widths = np.diff(points)
        if len(widths) <= stride and widths.max() < 8 * widths.min():
            continue
        even = -(-len(widths) // -(-len(widths) // stride))
        count, narrow, wide = 0, np.inf, 0.0
        for point, width in zip(points.tolist(), widths.tolist(), strict=False):
            count, narrow, wide = count + 1, min(narrow, width), max(wide, width)
            if count > even or wide > 9 * narrow:
                extra[path.arc[first]].append(point)
                count, narrow, wide = 1, width, width
    return tuple(with_knots(problem, arc, np.array(own)) for arc, own in zip(policy, extra, strict=True))
