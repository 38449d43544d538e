"""Reading which arcs a solved control really has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..control_set import ControlSet, Face, control_set
from ..equations import equations
from ..paths.path import Path
from ..paths.pieces import located
from ..paths.trace import Margins
from ..policy import WHOLE, Arc, Policy, used_share
from ..problem import Problem
from .arcs import joined, new_arc, recut

_ROUGHLY, _EXACTLY, _LOOSELY = 1e-6, 1e-8, 1e-2
"""Distances from a face, as shares of the range that the controls use."""
_NEAR_LIMIT, _TOUCHING = 1e-3, 1e-5
"""The distance from a path limit, as a share of it, within which a rough or exact path is held there."""

Held = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class _Step:
    face: Face
    held: Held
    control: Array


def _touched(path: Path, near: float) -> list[list[Held]]:
    """By arc and segment, the path limits that it keeps near throughout."""
    touched = list[list[Held]]([] for _ in path.policy)
    on = np.zeros((len(path.time), 0), bool)
    if path.problem.path_limits:
        # A path meets a limit of a higher order so gently that an optimiser cannot find the time.
        on = ((margins := Margins(path)).excess > -near) & margins.steered
    for first, last in path.segment_rows():
        touched[path.arc[last]].append(tuple(np.flatnonzero(on[[first, last]].all(axis=0)).tolist()))
    return touched


def read_arcs(problem: Problem, rough: Path, piece: int) -> Policy:
    """The arcs that the stepwise control of a `rough` path shows, with each smeared switch made sharp."""
    near = _ROUGHLY * used_share(problem, rough.policy)
    touched = _touched(rough, _NEAR_LIMIT)
    arcs = (arc for index, own in enumerate(touched) for arc in _read(problem, rough, index, own, near))
    return relocated(problem, joined(problem, arcs), piece)


def _read(problem: Problem, rough: Path, index: int, touched: list[Held], near: float) -> Iterator[Arc]:
    arc, phase = rough.policy[index], problem.phases[rough.policy[index].phase]
    admissible, linear, edges = control_set(phase), equations(phase.system).linear, arc.edges
    values = np.array([_at_full_pace(admissible, u, near) if linear else u for u in arc.coefficients[:, 0]])
    steps = [_Step(admissible.face_of(u, near), held, u) for u, held in zip(values, touched, strict=True)]
    for rows in _runs(steps, linear):
        first, stop, step = rows[0], rows[-1] + 1, steps[rows[0]]
        parts = [(1.0, step, partial(_smooth, (edges[1:] + edges[:-1])[rows] / 2, values[rows]))]
        if len(rows) == 1 and not (step.held or admissible.is_vertex(step.face)):
            before, after = steps[first - 1] if first else None, steps[stop] if stop < len(steps) else None
            sharp = _sharpened(admissible, step, before, after, linear)
            parts = [(s, own, partial(_smooth, WHOLE[:1], own.control[None])) for s, own in sharp] or parts
        start = float(edges[first])
        for share, own, control in parts:
            end = float(edges[stop] - (1 - share) * (edges[stop] - edges[first]))
            yield new_arc(problem, replace(arc, start=start, end=end, face=own.face, held=own.held), control)
            start = end


def _runs(steps: list[_Step], linear: bool) -> Iterator[list[int]]:
    """Steps of a kind. A singular run begins and ends with a jump, which its outer steps smear."""
    for _, run in groupby(range(len(steps)), lambda row: (steps[row].face, steps[row].held)):
        rows = list(run)
        free = linear and len(rows) > 2 and not steps[rows[0]].held
        opens = int(free and rows[0] > 0 and steps[rows[0] - 1].face > steps[rows[0]].face)
        closes = len(rows) - (
            free and rows[-1] + 1 < len(steps) and steps[rows[-1] + 1].face > steps[rows[0]].face
        )
        yield from filter(None, (rows[:opens], rows[opens:closes], rows[closes:]))


def _at_full_pace(admissible: ControlSet, control: Array, near: float) -> Array:
    """An arc that is singular in two directions at once is only a tie of pace."""
    broad = (
        len(admissible.corners(admissible.face_of(control, near))) > 2 and (control != admissible.rest).any()
    )
    return admissible.exit_point(admissible.rest, control)[0] if broad else control


def relocated(problem: Problem, policy: Policy, piece: int) -> Policy:
    """With the changes where this control has them, and a first mesh for each arc."""
    return joined(problem, (new_arc(problem, arc, arc.at) for arc in located(problem, policy, piece)))


def _smooth(middles: Array, values: Array, times: Array) -> Array:
    return np.stack([np.interp(times, middles, column) for column in values.T], axis=1)


def _sharpened(
    admissible: ControlSet, mixed: _Step, before: _Step | None, after: _Step | None, linear: bool
) -> list[tuple[float, _Step]]:
    """Parts, each with the share of the interval at which it ends, that average to `mixed`."""
    if before and after and (before.face, before.held) != (after.face, after.held):
        if mixed.face != before.face & after.face:
            return []
        line = before.control - after.control
        share = float(np.clip((mixed.control - after.control) @ line / (line @ line or 1.0), 0, 1))
        return [(share, before), (1.0, after)]
    beside = before or after
    if not (linear and beside and (admissible.is_vertex(beside.face) or beside.held)):
        return []
    far, share = admissible.exit_point(beside.control, mixed.control)
    lead = (1 - share) * (0.5 if before and after else 1.0 if before else 0.0)
    return [
        (lead, beside),
        (min(lead + share, 1.0), _Step(admissible.face_of(far, _LOOSELY), (), far)),
        (1.0, beside),
    ]


def tidied(problem: Problem, policy: Policy, path: Path | None = None) -> Policy:
    """Segments of a free arc become arcs of their own where they have settled on a smaller face.

    With the policy's `path`, so do those that have settled on a path limit.
    """
    arcs, near = [], _EXACTLY * used_share(problem, policy)
    touched = _touched(path, _TOUCHING) if path else [[arc.held] * len(arc.coefficients) for arc in policy]
    for arc, held in zip(policy, touched, strict=True):
        faces = (control_set(problem.phases[arc.phase]).narrowed(arc.face, c, near) for c in arc.coefficients)
        kinds = list(zip(faces, held, strict=True)) if arc.order else []
        if {*kinds} <= {(arc.face, arc.held)}:
            arcs.append(arc)
            continue
        for (face, own), run in groupby(range(len(kinds)), kinds.__getitem__):
            rows = list(run)
            start, end = arc.edges[[rows[0], rows[-1] + 1]].tolist()
            arcs.append(recut(problem, (arc,), replace(arc, start=start, end=end, face=face, held=own)))
    return joined(problem, arcs)


def peeled(problem: Problem, policy: Policy) -> Policy:
    arcs = [arc for index in range(len(policy)) for arc in peeled_arc(problem, policy, index)]
    return joined(problem, arcs) if len(arcs) > len(policy) else policy


def peeled_arc(problem: Problem, policy: Policy, index: int) -> list[Arc]:
    """Where a free control ends on a smaller face than its own, a short arc there takes over."""
    arc, admissible = policy[index], control_set(problem.phases[policy[index].phase])
    if not arc.order:
        return [arc]
    near, usual = _EXACTLY * used_share(problem, policy), np.diff(arc.knots) @ arc.coefficients.mean(axis=1)
    cuts, ends = [arc.start, arc.end], list[list[Arc]]([[], []])
    for side, beside in ((0, policy[index - 1] if index else None), (-1, (*policy, None)[index + 1])):
        control = arc.coefficients[side, side]
        crosses = beside and beside.piece != arc.piece and beside.face == arc.face and not arc.held
        if crosses and equations(problem.phases[arc.phase].system).linear and (control != usual).any():
            # A singular path jumps at a change, and only a bang arc can make the jump.
            control = admissible.exit_point(usual, control)[0]
        face = admissible.narrowed(arc.face, control, near)
        goes_on = beside and beside.place == arc.place and (beside.held if arc.held else beside.face == face)
        if face != arc.face and not goes_on:
            cuts[side] += (1 + 2 * side) * float(np.diff(arc.edges)[side]) / (arc.order + 1)
            start, end = sorted((cuts[side], (arc.start, arc.end)[side]))
            ends[side] = [recut(problem, (arc,), replace(arc, start=start, end=end, face=face, held=()))]
    middle = recut(problem, (arc,), replace(arc, start=cuts[0], end=cuts[1])) if any(ends) else arc
    return [*ends[0], middle, *ends[1]]
