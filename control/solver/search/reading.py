"""Reading which arcs a solved control really has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..control_set import ControlSet, Face, control_set
from ..equations import equations
from ..paths.integration import Path
from ..paths.pieces import located
from ..paths.trace import Margins
from ..policy import WHOLE, Arc, Policy, used_share
from ..problem import Problem
from ..transcription.boundaries import Contact
from .arcs import joined, new_arc, recut

_ROUGHLY, _EXACTLY, _LOOSELY = 1e-3, 1e-5, 1e-2
"""Distances from a face, as shares of the range that the controls use."""
_TOUCHING = 1e-5

Held = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class _Step:
    face: Face
    held: Held
    control: Array


def _touched(path: Path, near: float) -> list[list[tuple[Held, Held]]]:
    """By arc and segment, the steerable path limits that it is on at both ends, and at its last."""
    limits, touched = path.problem.path_limits, list[list[tuple[Held, Held]]]([] for _ in path.policy)
    on = Margins(path).excess > -near if limits else np.zeros((len(path.time), 0), bool)
    for first, last in path.segment_rows():
        ending = tuple(
            i for i, x in enumerate(limits) if on[last, i] and equations(path.at(last)[0]).order(x.quantity)
        )
        touched[path.arc[last]].append((tuple(index for index in ending if on[first, index]), ending))
    return touched


def read_arcs(problem: Problem, rough: Path, piece: int) -> Policy:
    """The arcs that the stepwise control of a `rough` path shows, with each smeared switch made sharp."""
    near = _ROUGHLY * used_share(problem, rough.policy)
    touched = _touched(rough, _ROUGHLY)
    arcs = (arc for index, own in enumerate(touched) for arc in _read(problem, rough, index, own, near))
    return relocated(problem, joined(problem, arcs), piece)


def _read(
    problem: Problem, rough: Path, index: int, touched: list[tuple[Held, Held]], near: float
) -> Iterator[Arc]:
    arc, phase = rough.policy[index], problem.phases[rough.policy[index].phase]
    admissible, linear, edges = control_set(phase), equations(phase.system).linear, arc.edges
    values = np.array([_at_full_pace(admissible, u, near) if linear else u for u in arc.coefficients[:, 0]])
    steps = [
        _Step(admissible.face_of(u, near), held, u) for u, (held, _) in zip(values, touched, strict=True)
    ]
    for _, run in groupby(range(len(steps)), lambda row: (steps[row].face, steps[row].held)):
        rows = list(run)
        first, stop, step = rows[0], rows[-1] + 1, steps[rows[0]]
        parts = [(1.0, step, partial(_smooth, (edges[1:] + edges[:-1])[rows] / 2, values[rows]))]
        if len(rows) == 1 and not (step.held or admissible.is_vertex(step.face)):
            before, after = steps[first - 1] if first else None, steps[stop] if stop < len(steps) else None
            if meets := touched[first][1]:
                # It starts off a limit and ends on it.
                outward = inward_and_outward(rough, rough.arc_rows[index].start, step.face, meets[0])[1]
                rush = _Step(admissible.face_of(outward), (), outward) if linear else step
                sharp = [
                    (0.5, before or rush),
                    (1.0, after if after and after.held else replace(step, held=meets)),
                ]
            else:
                sharp = _sharpened(admissible, step, before, after, linear)
            parts = [(s, own, partial(_smooth, WHOLE[:1], own.control[None])) for s, own in sharp] or parts
        start = float(edges[first])
        for share, own, control in parts:
            end = float(edges[stop] - (1 - share) * (edges[stop] - edges[first]))
            yield new_arc(problem, replace(arc, start=start, end=end, face=own.face, held=own.held), control)
            start = end


def _at_full_pace(admissible: ControlSet, control: Array, near: float) -> Array:
    """An arc that is singular in two directions at once is only a tie of pace."""
    broad = (
        len(admissible.corners(admissible.face_of(control, near))) > 2 and (control != admissible.rest).any()
    )
    return admissible.exit_point(admissible.rest, control)[0] if broad else control


def inward_and_outward(path: Path, row: int, face: Face, limit: int) -> Array:
    """The corners of a face that steer furthest from a path limit, and furthest beyond it."""
    system, time, state, values = path.at(row)
    corners = control_set(path.problem.phases[path.policy[path.arc[row]].phase]).corners(face)
    name = equations(system).steering(path.problem.path_limits[limit].quantity)
    outward = equations(system).drift((name,))(len(corners), time, state, corners, values)[0][:, 0]
    outward *= Margins(path).side[row, limit]
    return corners[[outward.argmin(), outward.argmax()]]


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
    apart: tuple[Held, Held] = (), ()
    touched = _touched(path, _TOUCHING) if path else [[apart] * len(arc.coefficients) for arc in policy]
    for arc, held in zip(policy, touched, strict=True):
        faces = (control_set(problem.phases[arc.phase]).narrowed(arc.face, c, near) for c in arc.coefficients)
        kinds = (
            [(face, arc.held or own) for face, (own, _) in zip(faces, held, strict=True)] if arc.order else []
        )
        if {*kinds} <= {(arc.face, arc.held)}:
            arcs.append(arc)
            continue
        for (face, own), run in groupby(range(len(kinds)), kinds.__getitem__):
            rows = list(run)
            start, end = arc.edges[[rows[0], rows[-1] + 1]].tolist()
            arcs.append(recut(problem, (arc,), replace(arc, start=start, end=end, face=face, held=own)))
    return joined(problem, arcs)


def held_at(problem: Problem, policy: Policy, contacts: list[Contact]) -> Policy:
    """A boundary arc for each run of nodes that stay near a path limit and press on it."""
    parts = [[arc] for arc in policy]
    for contact in contacts:
        arc, cuts = policy[contact.arc], [0.0, *(contact.fractions[1:] + contact.fractions[:-1]) / 2, 1.0]
        near, parts[contact.arc] = contact.room < _ROUGHLY, []
        # The wiggles of a polynomial between its first and last contact may be deep.
        near[contact.pressed.argmax() : len(near) - contact.pressed[::-1].argmax()] = True
        for on, run in groupby(range(len(near)), near.__getitem__):
            rows = list(run)
            start, end = (arc.start + arc.length * float(cuts[row]) for row in (rows[0], rows[-1] + 1))
            held = (
                tuple(sorted((*arc.held, contact.limit))) if on and contact.pressed[rows].any() else arc.held
            )
            parts[contact.arc].append(new_arc(problem, replace(arc, start=start, end=end, held=held), arc.at))
        parts[contact.arc][-1] = replace(parts[contact.arc][-1], end=arc.end)
    return joined(problem, (arc for own in parts for arc in own))


def peeled(problem: Problem, policy: Policy) -> Policy:
    """Where a free control ends on a smaller face than its own, a short arc there takes over."""
    arcs, near = [], _EXACTLY * used_share(problem, policy)
    for arc, before, after in zip(policy, [None, *policy], [*policy[1:], None], strict=False):
        admissible = control_set(problem.phases[arc.phase])
        cuts = [arc.start, arc.end]
        ends = list[list[Arc]]([[], []])
        for side, beside in ((0, before), (-1, after)):
            control, usual = arc.coefficients[side, side], np.diff(arc.knots) @ arc.coefficients.mean(axis=1)
            crosses = beside and beside.piece != arc.piece and beside.face == arc.face and not arc.held
            if (
                crosses
                and equations(problem.phases[arc.phase].system).linear
                and np.ptp([control, usual], axis=0).any()
            ):
                # A singular path jumps at a change, and only a bang arc can make the jump.
                control = admissible.exit_point(usual, control)[0]
            face = admissible.narrowed(arc.face, control, near)
            if face != arc.face and not (beside and (beside.place, beside.face) == (arc.place, face)):
                cuts[side] += (1 + 2 * side) * float(np.diff(arc.edges)[side]) / (arc.order + 1)
                start, end = sorted((cuts[side], (arc.start, arc.end)[side]))
                ends[side] = [recut(problem, (arc,), replace(arc, start=start, end=end, face=face, held=()))]
        middle = recut(problem, (arc,), replace(arc, start=cuts[0], end=cuts[1])) if any(ends) else arc
        arcs += [*ends[0], middle, *ends[1]]
    return joined(problem, arcs) if len(arcs) > len(policy) else policy
