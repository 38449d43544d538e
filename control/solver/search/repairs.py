"""Policies from which to solve again. Each answers one kind of fault that the certificate can find."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....basics.kernel import Array
from ..certificate.certificate import Examination
from ..certificate.checks import only_claims_fail
from ..certificate.trouble import price_trouble, trouble
from ..control_set import control_set
from ..equations import equations
from ..policy import ORDER, WHOLE, Arc, Policy, fitted_arc, steady_arc
from ..problem import Problem
from .arcs import differ, joined, new_arc, recut
from .meshing import echoes, finer
from .reading import peeled_arc, tidied
from .reordering import bang_bang

_SLIVER = 0.02
"""The share of a policy, or of an arc, that a new arc at its end starts with."""
_NOTABLE, _CALM = 0.1, 0.02
"""Trouble is mended where it is this share of the worst, and as far around as it stays above that share."""
_NEEDLE, _BLEND = 0.1, 0.2
"""The share of a troubled stretch that the better control takes over, or its share in a blend throughout."""
_WIDESPREAD = 0.2
"""Trouble fills an arc if its mean is this share of its peak."""
_OF_THE_GAP = 0.1
"""A slope within a free arc's face explains a gap in H if it is this share of it."""
_ON_FACE, _ON_LIMIT, _THINNEST = 1e-7, 1e-3, 1e-9
"""The distances from a face and from a path limit that are none, and the least share of time for an arc."""


def repairs(found: Examination, stale: int = 0) -> Iterator[Policy]:
    """The likeliest first. After `stale` rounds without a clear gain, another kind has the first turn."""
    problem, policy, level = found.problem, found.policy, trouble(found)
    priced = price_trouble(found)
    on_bang = any(not policy[index].order for index in found.multipliers.densities)
    if stale < 2 and (only_claims_fail(found.certificate) or (on_bang and priced.max() > 1)):
        yield finer(found, np.maximum(level, priced))
    if not stale:
        if differ(tidier := tidied(problem, policy, found.path), policy):
            yield tidier
        if (
            "phase_jump" in found.certificate.failures
            and found.misplaced
            and (moved := _with_change_moved(found)) != policy
        ):
            yield moved
        if found.unbent and (level.max() > 1 or "legendre_clebsch" in found.certificate.failures):
            curved = [arc for index, arc in enumerate(policy) if arc.order and index not in found.unbent]
            yield bang_bang(problem, policy, curved, keep_last=True)
    if stale == 2:
        yield finer(found, _in_every_free_arc(found, level))
    for turn in range(stale, stale + 3):
        yield (
            _with_room(found, level, gently=turn % 3 == 1)
            if turn % 3 < 2
            else finer(found, np.maximum(level, priced))
        )


def _in_every_free_arc(found: Examination, level: Array) -> Array:
    """The errors of a mesh can drag a junction far off, so each arc's worst place counts as troubled."""
    peaks = np.maximum.reduceat(level, [rows.start for rows in found.path.arc_rows])
    factors = np.where([arc.order for arc in found.policy], level.max() / np.where(peaks, peaks, 1.0), 1.0)
    return np.asarray(level * factors[found.path.arc])


def _with_room(found: Examination, level: Array, gently: bool) -> Policy:
    """The policy with room to mend every fault at once. The optimiser then closes what it does not need."""
    problem, path, priced = found.problem, found.path, price_trouble(found)
    real = level * ~echoes(found)
    troubled, wrongly_priced = (
        {*path.arc[own > max(1.0, _NOTABLE * own.max())].tolist()} for own in (real, priced)
    )
    lacking = [index for index in troubled if _lacks_an_arc(found, index, real, gently)]
    policy = finer(found, np.maximum(level * ~np.isin(path.arc, lacking), priced))
    near = {index + step for index in troubled | (set() if gently else wrongly_priced) for step in (-1, 0, 1)}
    parts = [
        peeled_arc(problem, policy, index) if index in near else [arc] for index, arc in enumerate(policy)
    ]
    for index in lacking:
        parts[index] = _spliced(found, index, policy[index], real, gently)
    for index in near.intersection(_chattering(policy)):
        parts[index - 1 : index + 2] = (
            [policy[index - 1]],
            [_calmed(problem, *policy[index - 1 : index + 2])],
            [policy[index + 1]],
        )
    if found.better_ending and "final_time" in found.certificate.failures and len(policy) - 1 not in lacking:
        parts.append([_extension(found, *found.better_ending)])
    return joined(problem, (arc for own in parts for arc in own), _THINNEST)


def _lacks_an_arc(found: Examination, index: int, level: Array, gently: bool) -> bool:
    """Whether an arc's worst trouble is a better control that neither it nor its neighbour there can take."""
    path, policy, rows = found.path, found.policy, found.path.arc_rows[index]
    row = rows.start + int(level[rows].argmax())
    if (
        policy[index].order
        and found.size[row] >= found.sign[row]
        and found.size[row] > _OF_THE_GAP * found.gap[row]
    ):
        return False
    face = control_set(found.problem.phases[policy[index].phase]).face_of(found.best_control[row], _ON_FACE)
    beside = (policy[other] for other in path.arc[max(row - 1, 0) : row + 2])
    # A switch that the mesh has misplaced only troubles what is near it.
    widespread = np.trapezoid(level[rows], path.fraction[rows]) > _WIDESPREAD * level[row]
    return (
        gently
        or widespread
        or not any(a.face <= face and a.place == policy[index].place and a.length for a in beside)
    )


def _extension(found: Examination, phase: int, control: Array) -> Arc:
    problem, last = found.problem, found.policy[-1]
    room = min(problem.latest, problem.phases[phase].end) - last.end
    more = steady_arc(
        problem, phase, last.end, last.end + min(room / 2, _SLIVER * (last.length or room)), control
    )
    return new_arc(problem, replace(more, piece=last.piece), more.at)


def _with_change_moved(found: Examination) -> Policy:
    """A change that presses against the end of a phase passes into the next phase with any work."""
    problem, arcs = found.problem, list(found.policy)
    index = max(found.misplaced, key=lambda index: abs(found.misplaced[index]))
    arc, after = arcs[index : index + 2]
    if arc.phase == after.phase and control_set(problem.phases[arc.phase]).width:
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


def _chattering(policy: Policy) -> Iterator[int]:
    """Arcs that go back and forth between two vertices stand in for a singular arc on the edge between."""
    for index, (before, arc, after) in enumerate(zip(policy, policy[1:], policy[2:], strict=False), 1):
        if (before.place, before.face) == (after.place, after.face) and not (before.order or arc.order):
            yield index


def _calmed(problem: Problem, *three: Arc) -> Arc:
    before, arc, _ = three
    mean = np.average([a.coefficients[0, 0] for a in three], axis=0, weights=[a.length for a in three])
    blend = steady_arc(problem, arc.phase, arc.start, arc.end, mean)
    return new_arc(problem, replace(arc, face=arc.face & before.face), blend.at)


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


def _could_be_singular(found: Examination, row: int) -> bool:
    """Whether some blend of the control and the better one leaves the switching function unbent."""
    system, time, state, numbers = found.path.at(row)
    own, eq = found.path.control[row], equations(system)
    if not eq.linear:
        return False
    convexity, bend = eq.legendre_clebsch.one(
        time, state, found.costate[row], numbers, own, found.best_control[row] - own
    )
    return bool(0 < bend[0] < convexity[0])


def _spliced(found: Examination, index: int, arc: Arc, level: Array, gently: bool) -> list[Arc]:
    """An arc, with its worst stretch given to a needle of the better control, or to a free blend of both."""
    problem, (worst, start, end) = found.problem, _stretch(found, index, level)
    at, better = float(found.path.time[worst]), found.best_control[worst]
    admissible = control_set(problem.phases[arc.phase])
    face = admissible.face_of(better, _ON_FACE)
    on_limit = bool(found.boundaries and found.boundaries.margins.excess[worst].max() > -_ON_LIMIT)
    blended = on_limit or gently != _could_be_singular(found, worst)
    if blended:
        shape = replace(arc, start=start, end=end, face=face & arc.face)
        return _around(
            found, arc, new_arc(problem, shape, lambda t: (1 - _BLEND) * arc.at(t) + _BLEND * better)
        )
    share = _NEEDLE if admissible.is_vertex(face) else 0.5
    needle = steady_arc(problem, arc.phase, at + share * (start - at), at + share * (end - at), better)
    return _around(
        found, arc, fitted_arc(problem, replace(needle, face=face, piece=arc.piece), WHOLE, ORDER, needle.at)
    )
