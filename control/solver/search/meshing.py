"""Finer meshes for the same arcs."""

from collections.abc import Iterable

import numpy as np

from ....basics.kernel import Array
from ..certificate.certificate import Examination
from ..certificate.checks import ACCURACY_CHECKS, CHECKS
from ..control_set import control_set
from ..paths.integration import Path
from ..policy import Arc, Policy, with_knots
from ..problem import Problem

ACCURATE = 0.2
"""The share of each tolerance at which a mesh aims."""
_STRIDE, _UNLIKE_STEPS, _FIRST_SEGMENTS, _MOST_SEGMENTS = 34, 8, 40, 300
_NOTABLE_ERROR, _NOTABLE_TROUBLE, _ROUNDING = 0.03, 0.02, 1e-12
"""A segment is cut if it has this share of the worst."""
_OF_COSTATES = CHECKS["state"][0] / CHECKS["costate"][0]
_GRADE = 3
_VERY_NEAR = np.array([5e-4, 1 - 5e-4])
_EARLY_CUTS, _EVEN_CUTS, _LATE_CUTS, _LOPSIDED = (0.1, 0.4), (0.35, 0.65), (0.6, 0.9), 5


def _cut(path: Path, cuts: Iterable[tuple[int, float]]) -> Policy:
    """With a knot at each row, or at a share of its step."""
    extra = list[list[float]]([] for _ in path.policy)
    for row, share in cuts:
        extra[path.arc[row]].append(path.fraction[row] + share * path.width[row])
    return tuple(
        with_knots(path.problem, a, np.array(own)) for a, own in zip(path.policy, extra, strict=True)
    )


def meshed(path: Path) -> Policy:
    """Segments cut where the integrator took many steps, or steps of very unlike size."""
    stride, cuts = max(_STRIDE, len(path.time) // _FIRST_SEGMENTS), []
    for first, last in path.segment_rows():
        even = -(-(last - first) // -(-(last - first) // stride))
        count, narrow, wide = 0, np.inf, 0.0
        for row, width in enumerate(path.width[first:last].tolist(), first):
            count, narrow, wide = count + 1, min(narrow, width), max(wide, width)
            if count > even or wide > (_UNLIKE_STEPS + 1) * narrow:
                cuts.append((row, 0.0))
                count, narrow, wide = 1, width, width
    policy = _cut(path, cuts)
    return tuple(_beside_boundaries(path.problem, policy, index) for index in range(len(policy)))


def _beside_boundaries(problem: Problem, policy: Policy, index: int) -> Arc:
    """A bang arc can part from a limit at a tangent, and then peaks before any knot but a very near one."""
    arc, widths = policy[index], np.diff(policy[index].knots)[[0, -1]]
    beside = [any(other.held for other in policy[at : at + 1]) for at in (index - 1, index + 1)]
    lacking = beside & (widths > 2 * _VERY_NEAR[0]) & bool(control_set(problem.phases[arc.phase]).width)
    return arc if arc.order else with_knots(problem, arc, _VERY_NEAR[lacking])


def finer(found: Examination) -> Policy:
    """Segments halved where the collocation parts from the path, and a knot at each peak beyond a limit."""
    path, claims, cuts = found.path, found.claims, list[tuple[int, float]]()
    coarse = {name for name in ACCURACY_CHECKS if found.values.get(name, 0) > ACCURATE * CHECKS[name][0]}
    halved = np.zeros(len(ends := path.segment_ends), bool)
    if claims and coarse != {"path_limits"}:
        # States go wrong on the way forward, and costates on the way back.
        states = np.diff((claims.states - path.state[ends]) / path.state_scale, axis=0, prepend=0.0)
        costates = np.diff((claims.costates - path.costate[ends]) / path.costate_scale, axis=0, prepend=0.0)
        costates[0] = costates[min(1, len(ends) - 1)]
        errors = np.maximum(np.abs(states).max(axis=1), _OF_COSTATES * np.abs(costates).max(axis=1))
        halved = errors >= _NOTABLE_ERROR * errors.max() - _ROUNDING
    for (first, last), halve in zip(path.segment_rows(), halved, strict=True):
        if found.boundaries and "path_limits" in coarse:
            peaks, turn = found.boundaries.margins.peak[first:last], found.boundaries.margins.turn[first:last]
            if peaks.max() > ACCURATE * CHECKS["path_limits"][0] / 2:
                row = int(peaks.max(axis=1).argmax())
                held = path.policy[path.arc[last]].held
                cuts += [] if held else [(first + row, turn.flat[peaks.argmax()])]
                halve |= bool(held)
        cuts += [_part_way(first, last, 0.5)] * bool(halve)
    return _cut(path, cuts)


def refined(found: Examination, level: Array) -> Policy:
    """Arcs with their troubled segments cut, close to an end if the trouble is there."""
    path, level, cuts = found.path, level.copy(), list[tuple[int, float]]()
    # Trouble just across a junction comes from a mesh that has put the junction in the wrong place.
    for row in np.flatnonzero(np.diff(path.arc)):
        level[row] = level[row + 1] = max(level[row], level[row + 1])
    least = min(max(0.5, _NOTABLE_TROUBLE * level.max()), level.max() / 2)
    # Where H is tiny, trouble is mostly an echo of that elsewhere.
    harm = level * np.sqrt(found.scale)
    for first, last in path.segment_rows():
        arc, own = found.policy[path.arc[last]], level[first : last + 1]
        notable = own.max() > least and harm[first : last + 1].max() >= _NOTABLE_TROUBLE * harm.max()
        # On a bang arc the mesh can only misplace a switch, which shows at a segment's end.
        matters = arc.order or max(own[0], own[-1]) == own.max()
        if matters and len(arc.knots) < _MOST_SEGMENTS and (notable or own.max() == level.max()):
            early, late = own[0] > _LOPSIDED * own[-1], own[-1] > _LOPSIDED * own[0]
            shares = _EARLY_CUTS if early else _LATE_CUTS if late else _EVEN_CUTS
            cuts += (_part_way(first, last, share) for share in shares)
    return tuple(
        _graded(found.problem, new) if new is not old and new.order else new
        for new, old in zip(_cut(path, cuts), found.policy, strict=True)
    )


def _graded(problem: Problem, arc: Arc) -> Arc:
    """A polynomial cannot follow the tail of a quick stretch into a far longer segment."""
    while True:
        widths = np.diff(arc.knots)
        after, before = widths[1:] > _UNLIKE_STEPS * widths[:-1], widths[:-1] > _UNLIKE_STEPS * widths[1:]
        cuts = [
            (arc.knots[1:-1] + _GRADE * widths[:-1])[after],
            (arc.knots[1:-1] - _GRADE * widths[1:])[before],
        ]
        if arc is (arc := with_knots(problem, arc, np.concatenate(cuts))):
            return arc


def _part_way(first: int, last: int, share: float) -> tuple[int, float]:
    """Counted in the integrator's steps, which are short where the path is quick."""
    steps, rest = divmod(share * (last - first), 1)
    return first + int(steps), rest
