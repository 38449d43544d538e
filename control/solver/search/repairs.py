"""Policies from which to solve again, where the certificate has found fault."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..certificate.certificate import CHECKS, Examination
from ..control_set import control_set
from ..policy import ORDER, WHOLE, Arc, Policy, fitted_arc, steady_arc
from .arcs import joined, new_arc, recut, with_knots
from .reordering import bang_bang

# Bang arcs have no error of approximation, so a far smaller gap there already shows a missing arc.
_BANG_GAP = 1e-6


def trouble(found: Examination) -> Array:
    """At each point, the worst violation as a multiple of what a solver should leave."""
    exact = all(kind == "bang" for kind in found.kinds)
    gap = found.gap / (_BANG_GAP if exact else CHECKS["hamiltonian_gap"][0])
    return np.asarray(np.maximum(gap, np.maximum(found.sign, found.size) / CHECKS["switching_size"][0]))


def repairs(found: Examination) -> Iterator[Policy]:
    """The likeliest first."""
    problem, level = found.problem, trouble(found)
    if found.better_ending and found.values["final_time"] > CHECKS["final_time"][0] and level.max() < 1e3:
        yield _extended(found, *found.better_ending)
    if level.max() <= 1:
        return
    if "singular" in found.kinds and (found.tied or found.values["legendre_clebsch"] > 0):
        yield bang_bang(problem, found.policy)
    if (calmed := _without_chatter(found)) != found.policy:
        yield calmed
    finer = _refined(found, level)
    if finer != found.policy:
        yield finer
    for blended in (False, True):
        pieces = [_spliced(found, index, level, blended) for index in range(len(found.policy))]
        if any(len(own) > 1 for own in pieces):
            yield joined(problem, [arc for own in pieces for arc in own], 1e-9)
    if level.max() > 30:
        yield _following_the_hamiltonian(found, level)
    if "singular" in found.kinds:
        yield bang_bang(problem, found.policy)


def _extended(found: Examination, phase: int, control: Array) -> Policy:
    problem, end = found.problem, found.policy[-1].end
    room = min(problem.latest, problem.phases[phase].end) - end
    more = steady_arc(problem, phase, end, end + min(0.5 * room, 0.02 * (end or room)), control)
    further = new_arc(problem, phase, more.start, more.end, more.face, more.at)
    return joined(problem, [*found.policy, further])


def _without_chatter(found: Examination) -> Policy:
    """Arcs that go back and forth between two vertices stand in for a singular arc on the edge between."""
    problem, policy = found.problem, found.policy
    arcs = list(policy)
    for index, (before, arc, after) in enumerate(zip(policy, policy[1:], policy[2:], strict=False), 1):
        if before.phase == after.phase and before.face == after.face and not (before.order or arc.order):
            three = (before, arc, after)
            mean = np.average(
                [a.coefficients[0, 0] for a in three], axis=0, weights=[a.length for a in three]
            )
            blend = steady_arc(problem, arc.phase, arc.start, arc.end, mean)
            arcs[index] = new_arc(problem, arc.phase, arc.start, arc.end, arc.face & before.face, blend.at)
    return policy if arcs == list(policy) else joined(problem, arcs)


def _refined(found: Examination, level: Array) -> Policy:
    """Free arcs with their troubled segments cut, close to an end if the trouble is there."""
    path, arcs, level = found.path, [], level.copy()
    # Trouble just across a junction comes from a mesh that has put the junction in the wrong place.
    for row in np.flatnonzero(np.diff(path.arc)):
        level[row] = level[row + 1] = max(level[row], level[row + 1])
    for index, arc in enumerate(found.policy):
        extra = []
        for segment in range(len(arc.knots) - 1 if arc.order else 0):
            own = level[(path.arc == index) & (path.segment == segment)]
            if own.max() > max(0.5, 0.01 * level.max()):
                shares = (
                    (0.1, 0.4)
                    if own[0] > 5 * own[-1]
                    else (0.6, 0.9)
                    if own[-1] > 5 * own[0]
                    else (0.35, 0.65)
                )
                left, right = arc.knots[segment : segment + 2]
                extra += [left + share * (right - left) for share in shares if len(arc.knots) < 60]
        arcs.append(with_knots(found.problem, arc, np.array(extra)))
    return tuple(arcs)


def _spliced(found: Examination, index: int, level: Array, blended: bool) -> list[Arc]:
    """An arc, with its worst stretch given to a needle of the better control, or to a free blend of both."""
    problem, path, arc = found.problem, found.path, found.policy[index]
    rows = np.flatnonzero(path.arc == index)
    worst = int(rows[level[rows].argmax()])
    if level[worst] <= max(1.0, 0.1 * level.max()):
        return [arc]
    calm = rows[level[rows] < 0.02 * level[worst]]
    start, end = path.time[
        [calm[calm < worst].max(initial=rows[0]), calm[calm > worst].min(initial=rows[-1])]
    ]
    at, better = path.time[worst], found.best_control[worst]
    admissible = control_set(problem.phases[arc.phase])
    face = admissible.face_of(better, 1e-7)
    if face == arc.face or (blended and face & arc.face in (face, arc.face)):
        return [arc]
    if blended:
        span, face = (float(start), float(end)), face & arc.face
        inserted = new_arc(problem, arc.phase, *span, face, lambda times: 0.8 * arc.at(times) + 0.2 * better)
    else:
        share = 0.1 if admissible.is_vertex(face) else 0.5
        span = float(at + share * (start - at)), float(at + share * (end - at))
        # One segment: the barrier terms of many would outweigh what so short an arc can gain.
        needle = replace(steady_arc(problem, arc.phase, *span, better), face=face)
        inserted = fitted_arc(problem, needle, WHOLE, ORDER, needle.at)
    before, after = (
        recut(problem, (arc,), *own, arc.face) for own in ((arc.start, span[0]), (span[1], arc.end))
    )
    return [before, inserted, after]


def _following_the_hamiltonian(found: Examination, level: Array) -> Policy:
    """The control that minimises H, wherever that is clearly better."""
    problem, path = found.problem, found.path
    controls = np.where(level[:, None] > 1, found.best_control, path.control)
    arcs: list[Arc] = []
    for index, arc in enumerate(found.policy):
        rows = np.flatnonzero(path.arc == index)
        admissible = control_set(problem.phases[arc.phase])
        faces = {row: admissible.face_of(controls[row], 1e-7) if level[row] > 1 else arc.face for row in rows}
        control = partial(_nearest_before, path.time[rows], controls[rows])
        for face, group in groupby(rows, faces.__getitem__):
            own = list(group)
            start, end = path.time[[own[0], min(own[-1] + 1, rows[-1])]].tolist()
            arcs.append(new_arc(problem, arc.phase, start, end, face, control))
    return joined(problem, arcs)


def _nearest_before(times: Array, controls: Array, wanted: Array) -> Array:
    return controls[np.clip(np.searchsorted(times, wanted) - 1, 0, len(times) - 1)]
