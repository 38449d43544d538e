"""Mesh refinement for a fixed switching structure.

This is h-refinement: the degree stays fixed, and segments are divided where the local error or an optimality
residual is large. For the general approach see Betts, "Practical Methods for Optimal Control and Estimation
Using Nonlinear Programming". The error indicators and the places of the cuts are our own heuristics.
"""

from collections.abc import Iterable, Iterator
from itertools import compress, pairwise

import numpy as np

from ....basics.kernel import Array, Mask
from ..certificate.certificate import OptimalityReport
from ..certificate.checks import ACCURACY_CHECKS, CHECKS
from ..control_set import control_set
from ..open_loop import Arc, OpenLoop, fitted_arc, with_knots
from ..paths.path import Path
from ..problem import Problem

ACCURATE = 0.2
"""The share of each tolerance at which a mesh aims."""
_STEPS_PER_SEGMENT, _FIRST_SEGMENTS = 16, 12
"""An initial segment spans this many integrator steps, or more if there would be more segments than the
second.
"""
_UNLIKE_STEPS, _GRADE = 8, 3
"""The ratio of neighbouring lengths that calls for a cut, and the ratio that the cut restores."""
_NOTABLE_ERROR, _NOTABLE_RESIDUAL, _ROUNDING = 0.03, 0.02, 1e-12
"""A segment is cut if it has this share of the worst error, or of the worst residual."""
_OF_COSTATES = CHECKS["state"][0] / CHECKS["costate"][0]
_FEWEST_CUTS, _MOST_CUT, _MOST_SEGMENTS = 6, 0.25, 300
"""One round may cut this many segments, or this share of them if that is more, up to this size of mesh."""
_LAYER = np.array([4.0, 14.0])
"""The depths at which a boundary layer is cut, in time constants."""
_INHERITED, _MIN_RESIDUAL = 0.2, 1e-4
"""A costate error explains a residual if it is this share of it. A residual counts as at least the second."""
_NOTABLE_ATOM, _NEAR_KNOT = 0.1, 0.1
"""An atom counts from this share of the greatest, and replaces a knot within this share of a segment."""
_EARLY_CUTS, _EVEN_CUTS, _LATE_CUTS, _LOPSIDED = (0.1, 0.4), (0.35, 0.65), (0.6, 0.9), 5
"""Where a segment is cut, according to whether its residual is `_LOPSIDED` times greater at one end."""


Cut = tuple[int, float]
"""A row of a path, and a share of its step."""


def _cut(path: Path, cuts: Iterable[Cut]) -> OpenLoop:
    extra = list[list[float]]([] for _ in path.open_loop)
    for row, share in cuts:
        extra[path.arc[row]].append(path.fraction[row] + share * path.width[row])
    by_arc = zip(path.open_loop, extra, strict=True)
    return tuple(with_knots(path.problem, arc, np.array(own)) for arc, own in by_arc)


def initial_mesh(path: Path) -> OpenLoop:
    """Cut the segments where the integrator took many steps, or steps of very different sizes."""
    stride, cuts = max(_STEPS_PER_SEGMENT, len(path.time) // _FIRST_SEGMENTS), []
    for first, last in path.segment_rows():
        even = -(-(last - first) // -(-(last - first) // stride))
        count, narrow, wide = 0, np.inf, 0.0
        for row, width in enumerate(path.width[first:last].tolist(), first):
            count, narrow, wide = count + 1, min(narrow, width), max(wide, width)
            if count > even or wide > (_UNLIKE_STEPS + 1) * narrow:
                cuts.append((row, 0.0))
                count, narrow, wide = 1, width, width
    return _cut(path, cuts)


def refined_mesh(report: OptimalityReport, residual: Array) -> OpenLoop:
    """Add knots where the collocation departs from the integrated path, or where `residual` is high."""
    if sum(len(arc.coefficients) for arc in report.open_loop) > _MOST_SEGMENTS:
        return report.open_loop
    inherited = due_to_costate_error(report) & (residual > 1)
    cuts = [*_error_cuts(report, bool(inherited.any())), *_residual_cuts(report, residual * ~inherited)]
    open_loop = _cut(report.path, cuts)
    for index, knot, centre in _atoms(report, residual):
        arc, shortest = open_loop[index], np.diff(report.open_loop[index].knots[knot - 1 : knot + 2]).min()
        knots = np.union1d(arc.knots[np.abs(arc.knots - centre) >= _NEAR_KNOT * shortest], [0, centre, 1])
        moved = fitted_arc(report.problem, arc, knots, arc.order, arc.at)
        open_loop = (*open_loop[:index], moved, *open_loop[index + 1 :])
    pairs = zip(open_loop, report.open_loop, strict=True)
    return tuple(_graded(report.problem, new) if new is not old and new.order else new for new, old in pairs)


def _atoms(report: OptimalityReport, residual: Array) -> Iterator[tuple[int, int, float]]:
    """Locate the atoms of the multiplier of a higher-order path constraint, since each needs a knot.

    Yield the arc, a knot with more mass around it than its neighbours have, and the centre of that mass.
    """
    path, measure = report.path, report.measure
    if measure is None:
        return
    mass = (measure.mass * measure.margins.side * measure.margins.sizes) @ ~measure.margins.first_order
    for index, (arc, rows) in enumerate(zip(path.open_loop, path.arc_rows, strict=True)):
        places = path.fraction[rows] + path.width[rows] / 2
        hats = np.array([np.interp(places, arc.knots, peak) for peak in np.eye(len(arc.knots))])
        weights = hats**2 * (3 - 2 * hats) * mass[rows]
        totals = weights.sum(axis=1)
        for knot in range(1, (len(totals) - 1) * bool(arc.order)):
            peaks = totals[knot] == totals[knot - 1 : knot + 2].max() > _NOTABLE_ATOM * totals.max()
            if peaks and (residual[rows] * (hats[knot] > 0)).max() > 1:
                centre = np.clip(weights[knot] @ places / totals[knot], *arc.knots[[knot - 1, knot + 1]])
                yield index, knot, float(centre)


def due_to_costate_error(report: OptimalityReport) -> Mask:
    """Mark the rows whose residual the costates' error could explain. That is refined where it arises."""
    path, own = report.path, report.path.costate[report.path.segment_ends]
    errors = np.abs((report.estimates.costates if report.estimates else own) - own) @ path.state_scale
    errors /= np.abs(own) @ path.state_scale + _ROUNDING * path.cost_scale
    errors = np.maximum(errors, np.append(0.0, errors[:-1])).repeat(np.diff(path.segment_ends, prepend=-1))
    worst: Array = np.max([report.gap, report.sign, report.size], axis=0)
    return np.asarray(errors > _INHERITED * worst.clip(_MIN_RESIDUAL, 1.0))


def _worst(values: Array) -> Mask:
    """Choose the segments to cut in one round. Refining the worst often cures the rest."""
    count = min(max(_FEWEST_CUTS, int(_MOST_CUT * len(values))), len(values))
    return np.asarray(values >= max(_NOTABLE_ERROR * values.max() - _ROUNDING, np.sort(values)[-count]))


def _error_cuts(report: OptimalityReport, inherited: bool) -> Iterator[Cut]:
    """Halve the segments in which errors arise, and those in which the path peaks beyond a limit."""
    path, estimates = report.path, report.estimates
    coarse = {name for name in ACCURACY_CHECKS if report.values.get(name, 0) > ACCURATE * CHECKS[name][0]}
    halved = np.zeros(len(ends := path.segment_ends), bool)
    if estimates and (inherited or coarse - {"path_limits"}):
        states, costates = estimates.states - path.state[ends], estimates.costates - path.costate[ends]
        # Subtract the propagated error, forward for states and backward for costates, to get the local one.
        states[1:] -= np.einsum("sij,sj->si", estimates.transitions[1:], states[:-1])
        costates[1:] = costates[:-1] - np.einsum("sij,si->sj", estimates.transitions[1:], costates[1:])
        costates[0] = costates[min(1, len(ends) - 1)]
        in_state = (np.abs(states) / path.state_scale).max(axis=1)
        errors = np.array([in_state, _OF_COSTATES * (np.abs(costates) / path.costate_scale).max(axis=1)])
        # An error in a state shows in the cost only later, so it is charged where it arises too.
        in_cost = np.abs(estimates.spent - np.add.reduceat(path.spent, path.segment_starts))
        costs = np.maximum(in_cost, np.abs((states * path.costate[ends]).sum(axis=1))) / path.cost_scale
        errors[1] = np.maximum(errors[1], costs * CHECKS["state"][0] / CHECKS["cost"][0])
        # An error in the states spreads into the costates everywhere, so its sources are always cut.
        halved = _worst(errors.max(axis=0)) | (_worst(errors[0]) & inherited)
    for (first, last), halve in zip(path.segment_rows(), halved, strict=True):
        if report.measure and "path_limits" in coarse:
            halve |= report.measure.margins.peak[first:last].max() > ACCURATE * CHECKS["path_limits"][0] / 2
        if halve:
            yield _part_way(first, last, 0.5)
    yield from _layer_cuts(path, halved)


def _layer_cuts(path: Path, erring: Mask) -> Iterator[Cut]:
    """Cut at boundary layers. Stiff states have one where an arc begins, their costates where it ends."""
    spans = path.time_constants() if erring.any() else path.width
    for first, last in compress(path.segment_rows(), erring):
        passed, rows = np.append(0.0, spans[first:last].cumsum()), path.arc_rows[path.arc[first]]
        layer = _LAYER[passed[-1] > 2 * _LAYER]
        at_start = layer[: None if first == rows.start else 0]
        for depth in (*at_start, *passed[-1] - layer[: None if last + 1 == rows.stop else 0]):
            steps, rest = divmod(float(np.interp(depth, passed, np.arange(len(passed)))), 1)
            yield first + int(steps), rest


def _residual_cuts(report: OptimalityReport, residual: Array) -> Iterator[Cut]:
    """Cut the segments with large residuals in three, close to an end if the residual peaks there."""
    path, residual = report.path, residual.copy()
    # A residual just across a junction comes from a mesh that has put the junction in the wrong place.
    # A pause counts as one junction.
    by_arc = zip(path.open_loop, path.arc_rows, strict=True)
    spans = [rows for arc, rows in by_arc if control_set(path.problem.phases[arc.phase]).width]
    for before, after in pairwise(spans):
        residual[[before.stop - 1, after.start]] = residual[before.stop - 1 : after.start + 1].max()
        residual[before.stop : after.start] = 0.0
    # Where H is tiny, a residual is mostly caused by errors elsewhere.
    weighted, firsts = residual * np.sqrt(report.scale), path.segment_starts
    peaks = np.maximum.reduceat(residual, firsts)
    free = np.array([arc.order > 0 for arc in path.open_loop])[path.arc[firsts]]
    # On a bang arc the mesh can only misplace a switch, which shows at a segment's end.
    at_end = peaks == np.maximum(residual[firsts], residual[path.segment_ends])
    peaks *= (peaks > max(0.5, _NOTABLE_RESIDUAL * residual.max())) & (free | at_end)
    worst = _worst(np.maximum.reduceat(weighted, firsts) * (peaks > 0))
    chosen = (worst | (peaks == peaks.max())) & (peaks > 0)
    for first, last in compress(path.segment_rows(), chosen & (residual.max() > 1)):
        own = residual[first : last + 1]
        early, late = own[0] > _LOPSIDED * own[-1], own[-1] > _LOPSIDED * own[0]
        shares = _EARLY_CUTS if early else _LATE_CUTS if late else _EVEN_CUTS
        yield from (_part_way(first, last, share) for share in shares)


def _graded(problem: Problem, arc: Arc) -> Arc:
    """Grade the mesh: a polynomial cannot follow the tail of a fast transient into a far longer segment."""
    while True:
        widths = np.diff(arc.knots)
        after, before = widths[1:] > _UNLIKE_STEPS * widths[:-1], widths[:-1] > _UNLIKE_STEPS * widths[1:]
        inner = arc.knots[1:-1]
        cuts = [(inner + _GRADE * widths[:-1])[after], (inner - _GRADE * widths[1:])[before]]
        if arc is (arc := with_knots(problem, arc, np.concatenate(cuts))):
            return arc


def _part_way(first: int, last: int, share: float) -> tuple[int, float]:
    """Return the cut at `share` of a segment, counted in integrator steps, which track the path's speed."""
    steps, rest = divmod(share * (last - first), 1)
    return first + int(steps), rest
