"""New initial guesses for a control that fails its certificate, one for each kind of failure.

A repair refines the mesh, moves a change, or inserts an arc. An inserted bang arc is a needle variation, as
in the proof of the minimum principle: the control that minimises H takes over for a short time. The choice
and order of the repairs are our own heuristics.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....basics.kernel import Array
from ..certificate.certificate import OptimalityReport
from ..certificate.checks import only_estimates_fail
from ..certificate.residuals import measure_residuals, residuals
from ..control_set import control_set
from ..equations import equations
from ..open_loop import ORDER, WHOLE, Arc, OpenLoop, constant_arc, fitted_arc
from ..problem import Problem
from .arcs import differ, merged, new_arc, refitted
from .meshing import due_to_costate_error, refined_mesh
from .reordering import bang_bang
from .structure import split_by_face, split_off_ends

_SHORT = 0.02
"""The initial length of a new arc at the end of another, as a share of that one."""
_NOTABLE, _NEGLIGIBLE = 0.1, 0.02
"""A residual is repaired where it is this share of the worst, and nearby while it exceeds the second."""
_NEEDLE, _BLEND = 0.1, 0.2
"""The share of a failing interval that the better control takes over, or its weight in a blend throughout."""
_WIDESPREAD = 0.2
"""A residual fills an arc if its mean is this share of its peak."""
_OF_THE_GAP = 0.1
"""A gradient within a free arc's face explains a gap in H if it is this share of the gap."""
_ON_FACE, _ON_LIMIT, _THINNEST = 1e-7, 1e-3, 1e-9
"""The distances from a face and from a path limit that count as 0, and the least share of time for an arc."""


def repairs(report: OptimalityReport, stalls: int = 0) -> Iterator[OpenLoop]:
    """Yield the repairs, the likeliest first. After `stalls` rounds without progress, the order rotates."""
    problem, open_loop, residual = report.problem, report.open_loop, residuals(report)
    in_measure = measure_residuals(report)
    on_bang = any(not open_loop[index].order for index in report.multipliers.densities)
    if stalls < 2 and (only_estimates_fail(report.certificate) or (on_bang and in_measure.max() > 1)):
        yield refined_mesh(report, np.maximum(residual, in_measure))
    if not stalls:
        if differ(split := split_by_face(problem, open_loop, report.path), open_loop):
            yield split
        misplaced = "phase_jump" in report.certificate.failures and report.change_gradients
        if misplaced and (moved := _with_change_moved(report)) != open_loop:
            yield moved
        fails = residual.max() > 1 or "legendre_clebsch" in report.certificate.failures
        if report.nonconvex_arcs and fails:
            curved = [arc for i, arc in enumerate(open_loop) if arc.order and i not in report.nonconvex_arcs]
            yield bang_bang(problem, open_loop, curved, keep_last=True)
    if stalls == 2:
        yield refined_mesh(report, _in_every_free_arc(report, residual))
    for turn in range(stalls, stalls + 3):
        if turn % 3 < 2:
            yield _with_new_arcs(report, residual, alternative=turn % 3 == 1)
        else:
            yield refined_mesh(report, np.maximum(residual, in_measure))


def _in_every_free_arc(report: OptimalityReport, residual: Array) -> Array:
    """Scale each free arc's worst residual to the overall worst, as mesh errors can move a junction far."""
    peaks = np.maximum.reduceat(residual, [rows.start for rows in report.path.arc_rows])
    orders = [arc.order for arc in report.open_loop]
    factors = np.where(orders, residual.max() / np.where(peaks, peaks, 1.0), 1.0)
    return np.asarray(residual * factors[report.path.arc])


def _with_new_arcs(report: OptimalityReport, residual: Array, alternative: bool) -> OpenLoop:
    """Add arcs and knots for every failure at once. The optimiser then shrinks the arcs it does not need.

    With `alternative`, a blend is inserted where a needle would be, and the reverse.
    """
    problem, path, in_measure = report.problem, report.path, measure_residuals(report)
    real = residual * ~due_to_costate_error(report)
    failing, wrong_measure = (
        {*path.arc[own > max(1.0, _NOTABLE * own.max())].tolist()} for own in (real, in_measure)
    )
    lacking = [index for index in failing if _lacks_an_arc(report, index, real, alternative)]
    open_loop = refined_mesh(report, np.maximum(residual * ~np.isin(path.arc, lacking), in_measure))
    near = {i + step for i in failing | (set() if alternative else wrong_measure) for step in (-1, 0, 1)}
    parts = [split_off_ends(problem, open_loop, i) if i in near else [arc] for i, arc in enumerate(open_loop)]
    for index in lacking:
        parts[index] = _spliced(report, index, open_loop[index], real, alternative)
    for index in near.intersection(_chattering(open_loop)):
        singular = _singular_arc(problem, *open_loop[index - 1 : index + 2])
        parts[index - 1 : index + 2] = [open_loop[index - 1]], [singular], [open_loop[index + 1]]
    wrong_end = "final_time" in report.certificate.failures
    if report.better_ending and wrong_end and len(open_loop) - 1 not in lacking:
        parts.append([_extension(report, *report.better_ending)])
    return merged(problem, (arc for own in parts for arc in own), _THINNEST)


def _lacks_an_arc(report: OptimalityReport, index: int, residual: Array, alternative: bool) -> bool:
    """Return whether an arc's worst residual needs a control that neither it nor its neighbour can take."""
    path, open_loop, rows = report.path, report.open_loop, report.path.arc_rows[index]
    row = rows.start + int(residual[rows].argmax())
    within_face = report.size[row] >= report.sign[row] and report.size[row] > _OF_THE_GAP * report.gap[row]
    if open_loop[index].order and within_face:
        return False
    admissible = control_set(report.problem.phases[open_loop[index].phase])
    face = admissible.face_of(report.best_control[row], _ON_FACE)
    beside = (open_loop[other] for other in path.arc[max(row - 1, 0) : row + 2])
    # A switch that the mesh has misplaced causes residuals only near itself.
    widespread = np.trapezoid(residual[rows], path.fraction[rows]) > _WIDESPREAD * residual[row]
    available = any(a.face <= face and a.place == open_loop[index].place and a.length for a in beside)
    return alternative or widespread or not available


def _extension(report: OptimalityReport, phase: int, control: Array) -> Arc:
    """Return a short arc that goes on past the final time."""
    problem, last = report.problem, report.open_loop[-1]
    room = min(problem.latest, problem.phases[phase].end) - last.end
    end = last.end + min(room / 2, _SHORT * (last.length or room))
    more = constant_arc(problem, phase, last.end, end, control)
    return new_arc(problem, replace(more, piece=last.piece), more.at)


def _with_change_moved(report: OptimalityReport) -> OpenLoop:
    """Move a change that is stuck at the end of a phase into the next phase that is not a pause."""
    problem, arcs = report.problem, list(report.open_loop)
    index = max(report.change_gradients, key=lambda index: abs(report.change_gradients[index]))
    arc, after = arcs[index : index + 2]
    if arc.phase == after.phase and control_set(problem.phases[arc.phase]).width:
        # Within a phase, only an empty arc beyond the change can hold it back.
        cut, control = arc.end - _SHORT * arc.length, report.best_control[report.path.arc_rows[index].stop]
        more = replace(constant_arc(problem, arc.phase, cut, arc.end, control), piece=after.piece)
        arcs[index : index + 2] = replace(arc, end=cut), new_arc(problem, more, more.at)
        return report.open_loop if after.length else merged(problem, arcs)
    later = report.change_gradients[index] < 0
    piece = arcs[index + (not later)].piece
    for row in range(index + 1, len(arcs)) if later else range(index, -1, -1):
        arc = arcs[row]
        if len(control_set(problem.phases[arc.phase]).vertices) > 1 or row in (0, len(arcs) - 1):
            cut = arc.start + arc.length * (_SHORT if later else 1 - _SHORT)
            first, second = (piece, arc.piece) if later else (arc.piece, piece)
            halves = replace(arc, end=cut, piece=first), replace(arc, start=cut, piece=second)
            arcs[row : row + 1] = (refitted(problem, (arc,), half) for half in halves)
            break
        arcs[row] = replace(arc, piece=piece)
    return merged(problem, arcs)


def _chattering(open_loop: OpenLoop) -> Iterator[int]:
    """Find where the control chatters between two vertices, which suggests a singular arc between them."""
    triples = zip(open_loop, open_loop[1:], open_loop[2:], strict=False)
    for index, (before, arc, after) in enumerate(triples, 1):
        if (before.place, before.face) == (after.place, after.face) and not (before.order or arc.order):
            yield index


def _singular_arc(problem: Problem, *three: Arc) -> Arc:
    before, arc, _ = three
    mean = np.average([a.coefficients[0, 0] for a in three], axis=0, weights=[a.length for a in three])
    blend = constant_arc(problem, arc.phase, arc.start, arc.end, mean)
    return new_arc(problem, replace(arc, face=arc.face & before.face), blend.at)


def _worst_interval(report: OptimalityReport, index: int, residual: Array) -> tuple[int, float, float]:
    """Return the row of an arc's worst residual, and the times between which that residual stays notable."""
    span = report.path.arc_rows[index]
    rows = np.arange(span.start, span.stop)
    worst = int(rows[residual[rows].argmax()])
    small = rows[residual[rows] < _NEGLIGIBLE * residual[worst]]
    around = [small[small < worst].max(initial=rows[0]), small[small > worst].min(initial=rows[-1])]
    start, end = report.path.time[around].tolist()
    return worst, start, end


def _around(report: OptimalityReport, arc: Arc, *inserted: Arc) -> list[Arc]:
    before, after = replace(arc, end=inserted[0].start), replace(arc, start=inserted[-1].end)
    return [refitted(report.problem, (arc,), before), *inserted, refitted(report.problem, (arc,), after)]


def _could_be_singular(report: OptimalityReport, row: int) -> bool:
    """Return whether d²/dt² ∂H/∂u vanishes for some blend of the control and the one that minimises H."""
    system, time, state, numbers = report.path.at(row)
    own, eq = report.path.control[row], equations(system)
    if not eq.linear:
        return False
    direction = report.best_control[row] - own
    convexity, acceleration = eq.legendre_clebsch.one(
        time, state, report.costate[row], numbers, own, direction
    )
    return bool(0 < acceleration[0] < convexity[0])


def _spliced(report: OptimalityReport, index: int, arc: Arc, residual: Array, alternative: bool) -> list[Arc]:
    """Insert into the arc's worst interval a needle of the better control, or a free blend of the two."""
    problem, (worst, start, end) = report.problem, _worst_interval(report, index, residual)
    at, better = float(report.path.time[worst]), report.best_control[worst]
    admissible = control_set(problem.phases[arc.phase])
    face = admissible.face_of(better, _ON_FACE)
    on_limit = bool(report.measure and report.measure.margins.excess[worst].max() > -_ON_LIMIT)
    blended = on_limit or alternative != _could_be_singular(report, worst)
    if blended:
        shape = replace(arc, start=start, end=end, face=face & arc.face)
        blend = new_arc(problem, shape, lambda t: (1 - _BLEND) * arc.at(t) + _BLEND * better)
        return _around(report, arc, blend)
    share = _NEEDLE if admissible.is_vertex(face) else 0.5
    needle = constant_arc(problem, arc.phase, at + share * (start - at), at + share * (end - at), better)
    placed = replace(needle, face=face, piece=arc.piece)
    return _around(report, arc, fitted_arc(problem, placed, WHOLE, ORDER, needle.at))
