"""Policies from which to solve again. Each answers one kind of fault that the certificate can find."""

from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..certificate.certificate import Examination
from ..certificate.checks import CHECKS
from ..control_set import control_set
from ..policy import ORDER, WHOLE, Arc, Policy, fitted_arc, steady_arc
from .arcs import joined, new_arc, recut
from .meshing import refined
from .reading import inward_and_outward, peeled
from .reordering import bang_bang

_BANG_GAP = 1e-6
"""Bang arcs have no error of approximation, so a far smaller gap there already shows a missing arc."""
_SLIVER = 0.02
"""The share of a policy, or of an arc, that a new arc at its end starts with."""
_NOTABLE, _CALM = 0.1, 0.02
"""Trouble is mended where it is this share of the worst, and as far around as it stays above that share."""
_NEEDLE, _BLEND = 0.1, 0.2
"""The share of a troubled stretch that the better control takes over, or its share in a blend throughout."""
_ON_FACE, _ON_LIMIT, _THINNEST = 1e-7, 1e-3, 1e-9


def trouble(found: Examination) -> Array:
    """At each row, the worst violation as a multiple of what a solver should leave."""
    gap = found.gap / CHECKS["hamiltonian_gap"][0]
    kinds = found.kinds
    for index, rows in enumerate(found.path.arc_rows):
        if {*kinds[max(index - 1, 0) : index + 2]} == {"bang"}:
            gap[rows] = found.gap[rows] / _BANG_GAP
    return np.asarray(np.maximum(gap, np.maximum(found.sign, found.size) / CHECKS["switching_size"][0]))


def repairs(found: Examination, futile: Container[str]) -> list[tuple[str, Policy]]:
    """By name, the likeliest first. Those that have been `futile` before come last."""
    proposals = [(name, policy) for name, policy in _proposals(found) if policy != found.policy]
    return sorted(proposals, key=lambda proposal: proposal[0] in futile)


def _proposals(found: Examination) -> Iterator[tuple[str, Policy]]:
    problem, policy, level, failures = found.problem, found.policy, trouble(found), found.certificate.failures
    if "phase_jump" in failures and found.misplaced:
        yield "move a change", _with_change_moved(found)
    if found.better_ending and "final_time" in failures:
        yield "go on", _extended(found, *found.better_ending)
    if found.unbent:
        bent = [arc for index, arc in enumerate(policy) if arc.order and index not in found.unbent]
        yield "switch", bang_bang(problem, policy, bent, keep_last=True)
    yield "saturate", peeled(problem, policy)
    releases = []
    if found.boundaries and "path_multipliers" in failures:
        windows = _pulls(found.boundaries.pull.max(axis=1))
        releases = [("dip", _released(found, windows, True)), ("let go", _released(found, windows, False))]
    pull = found.values.get("path_multipliers", 0.0) / CHECKS["path_multipliers"][0]
    yield from releases if pull >= level.max() else ()
    if found.boundaries and found.boundaries.adrift > CHECKS["path_limits"][0]:
        yield "reach the limit", _released(found, [(0, 0)], sharply=True)
    yield "calm", _without_chatter(found)
    on_limit = found.boundaries and found.boundaries.margins.excess[level.argmax()].max() > -_ON_LIMIT
    order = ["blend", "needle"] if on_limit else ["needle", "blend"]
    order.insert(2 if _is_structural(found, level) else 0, "refine")
    for name in order:
        yield name, refined(found, level) if name == "refine" else _spliced(found, level, name == "blend")
    yield from releases if pull < level.max() else ()


def _is_structural(found: Examination, level: Array) -> bool:
    """Whether the worst trouble is that another face would be better, away from a junction with it."""
    path, row = found.path, int(level.argmax())
    if found.size[row] >= found.sign[row] and found.policy[path.arc[row]].order:
        return False
    near = {path.arc[max(row - 1, 0)], path.arc[min(row + 1, len(level) - 1)]} - {path.arc[row]}
    return not any(found.policy[index].order for index in near)


def _extended(found: Examination, phase: int, control: Array) -> Policy:
    problem, last = found.problem, found.policy[-1]
    room = min(problem.latest, problem.phases[phase].end) - last.end
    more = steady_arc(
        problem, phase, last.end, last.end + min(room / 2, _SLIVER * (last.end or room)), control
    )
    return joined(problem, [*found.policy, new_arc(problem, replace(more, piece=last.piece), more.at)])


def _with_change_moved(found: Examination) -> Policy:
    """A change that presses against the end of a phase passes into the next phase with any work."""
    problem, arcs = found.problem, list(found.policy)
    index = max(found.misplaced, key=lambda index: abs(found.misplaced[index]))
    arc, after = arcs[index : index + 2]
    if arc.phase == after.phase:
        # Within a phase, only an empty arc beyond the change can hold it back.
        cut, control = arc.end - _SLIVER * arc.length, found.best_control[found.path.arc_rows[index].stop]
        more = replace(steady_arc(problem, arc.phase, cut, arc.end, control), piece=after.piece)
        arcs[index : index + 2] = replace(arc, end=cut), new_arc(problem, more, more.at)
        return found.policy if after.length else joined(problem, arcs)
    later = found.misplaced[index] < 0
    piece = arcs[index + (not later)].piece
    for row in range(index + 1, len(arcs)) if later else range(index, -1, -1):
        arc = arcs[row]
        if len(control_set(problem.phases[arc.phase]).vertices) > 1 or row in (0, len(arcs) - 1):
            cut = arc.start + arc.length * (_SLIVER if later else 1 - _SLIVER)
            first, second = (piece, arc.piece) if later else (arc.piece, piece)
            halves = replace(arc, end=cut, piece=first), replace(arc, start=cut, piece=second)
            arcs[row : row + 1] = (recut(problem, (arc,), half) for half in halves)
            break
        arcs[row] = replace(arc, piece=piece)
    return joined(problem, arcs)


def _without_chatter(found: Examination) -> Policy:
    """Arcs that go back and forth between two vertices stand in for a singular arc on the edge between."""
    problem, policy = found.problem, found.policy
    arcs = list(policy)
    for index, three in enumerate(zip(policy, policy[1:], policy[2:], strict=False), 1):
        before, arc, after = three
        if (before.place, before.face) == (after.place, after.face) and not (before.order or arc.order):
            mean = np.average(
                [a.coefficients[0, 0] for a in three], axis=0, weights=[a.length for a in three]
            )
            blend = steady_arc(problem, arc.phase, arc.start, arc.end, mean)
            arcs[index] = new_arc(problem, replace(arc, face=arc.face & before.face), blend.at)
    return policy if arcs == list(policy) else joined(problem, arcs)


def _stretch(found: Examination, index: int, level: Array) -> tuple[int, float, float]:
    """The row of an arc's worst trouble, and the times between which that trouble lasts."""
    span = found.path.arc_rows[index]
    rows = np.arange(span.start, span.stop)
    worst = int(rows[level[rows].argmax()])
    calm = rows[level[rows] < _CALM * level[worst]]
    around = [calm[calm < worst].max(initial=rows[0]), calm[calm > worst].min(initial=rows[-1])]
    start, end = found.path.time[around].tolist()
    return worst, start, end


def _around(found: Examination, arc: Arc, *inserted: Arc) -> list[Arc]:
    before, after = replace(arc, end=inserted[0].start), replace(arc, start=inserted[-1].end)
    return [recut(found.problem, (arc,), before), *inserted, recut(found.problem, (arc,), after)]


def _pulls(pull: Array) -> list[tuple[int, int]]:
    """The first and last row of each stretch over which a path limit's price notably rises."""
    rises, windows = np.diff(pull, prepend=0.0)[:-1], []
    for rising, run in groupby(range(len(rises)), lambda row: rises[row] > 0):
        if rising and rises[rows := list(run)].sum() > _NOTABLE * pull.max():
            windows.append((rows[0], rows[-1] + 1))
    return windows or [(len(rises), len(rises))]


def _released(found: Examination, windows: list[tuple[int, int]], sharply: bool) -> Policy:
    """The boundary arcs let go over these rows and a little beyond: freely, or by a dip of two bangs."""
    problem, path, policy = found.problem, found.path, found.policy
    held, parts = [index for index, arc in enumerate(policy) if arc.held], [[arc] for arc in policy]
    for first, last in windows:
        opening = max((index for index in held if index <= path.arc[first]), default=0)
        closing = min((index for index in held if index >= path.arc[last]), default=len(policy))
        for index in (index for index in held if opening <= index <= closing):
            arc, times = parts[index].pop(), path.time[[first, last]]
            reach = policy[index].length * (_SLIVER if sharply else _NEEDLE) * np.array([-1, 1])
            start, end = (times.clip(arc.start, arc.end) + reach).clip(arc.start, arc.end).tolist()
            free = [new_arc(problem, replace(arc, start=start, end=end, held=()), arc.at)]
            if sharply:
                turn = float(times.mean().clip(start, end))
                dip = inward_and_outward(path, path.arc_rows[index].start, arc.face, arc.held[0])
                spans = zip((start, turn), (turn, end), dip, strict=True)
                free = [
                    replace(steady_arc(problem, arc.phase, a, b, u), piece=arc.piece) for a, b, u in spans
                ]
            parts[index] += _around(found, arc, *free)
    return joined(problem, (arc for own in parts for arc in own))


def _spliced(found: Examination, level: Array, blended: bool) -> Policy:
    parts = [part for index in range(len(found.policy)) for part in _splice(found, index, level, blended)]
    return joined(found.problem, parts, _THINNEST) if len(parts) > len(found.policy) else found.policy


def _splice(found: Examination, index: int, level: Array, blended: bool) -> list[Arc]:
    """An arc, with its worst stretch given to a needle of the better control, or to a free blend of both."""
    problem, arc = found.problem, found.policy[index]
    worst, start, end = _stretch(found, index, level)
    at, better = float(found.path.time[worst]), found.best_control[worst]
    admissible = control_set(problem.phases[arc.phase])
    face = admissible.face_of(better, _ON_FACE)
    if level[worst] <= max(1.0, _NOTABLE * level.max()) or (face & arc.face if blended else face) == arc.face:
        return [arc]
    if blended:
        shape = replace(arc, start=start, end=end, face=face & arc.face)
        return _around(
            found, arc, new_arc(problem, shape, lambda t: (1 - _BLEND) * arc.at(t) + _BLEND * better)
        )
    share = _NEEDLE if admissible.is_vertex(face) else 0.5
    needle = steady_arc(problem, arc.phase, at + share * (start - at), at + share * (end - at), better)
    # One segment: the barrier terms of many would outweigh what so short an arc can gain.
    return _around(
        found, arc, fitted_arc(problem, replace(needle, face=face, piece=arc.piece), WHOLE, ORDER, needle.at)
    )
