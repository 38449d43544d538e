"""First-order sensitivity of the optimal cost to a problem's numbers, without solving again.

By the envelope theorem, the optimal cost has the same derivative as the Lagrangian at a fixed solution and
fixed multipliers. See Fiacco, "Introduction to Sensitivity and Stability Analysis in Nonlinear Programming".
"""

from dataclasses import replace

import numpy as np

from .certificate.certificate import OptimalityReport
from .control_set import control_set
from .open_loop import Arc, OpenLoop
from .paths.constraints import point_constraints
from .paths.dense_output import Margins
from .paths.integration import integrate
from .paths.path import Path
from .problem import Problem


def lagrangian(report: OptimalityReport, nearby: Problem) -> float | None:
    """Evaluate the Lagrangian of the `nearby` problem at the solution and multipliers of `report`.

    Return None if the two problems differ in more than their numbers.
    """
    if layout(nearby) != layout(report.problem):
        return None
    path = integrate(nearby, moved_to(nearby, report))
    constraints, total = point_constraints(nearby, path.open_loop), path.cost
    values = path.constraint_values(constraints)
    for constraint, value, multiplier in zip(constraints, values, report.multipliers.values, strict=False):
        bound = constraint.limit.at_most if multiplier > 0 else constraint.limit.at_least
        total += float(multiplier * (value - bound)) if np.isfinite(bound) else 0.0
    return total + _path_limit_term(report, path)


def layout(problem: Problem) -> object:
    """Return what two problems must share for the arcs of one to be valid in the other."""
    phases = [(control_set(phase).faces, len(phase.limits)) for phase in problem.phases]
    names = [[limit.quantity for limit in limits] for limits in (problem.limits, problem.path_limits)]
    return phases, names, len(problem.changes)


def _path_limit_term(report: OptimalityReport, path: Path) -> float:
    """Integrate the path constraints along `path` against the multiplier measure of `report`."""
    if report.measure is None:
        return 0.0
    margins, own = Margins(path), report.path
    # The atom at a knot lies between the knot's two rows, where the quantity is the same.
    middles, known = 2 * own.arc + own.fraction + own.width / 2, 2 * path.arc + path.fraction
    excess = margins.side * margins.excess * margins.sizes
    beyond = [np.interp(middles, known, column) for column in excess.T]
    return float((report.measure.mass.T * beyond).sum())


def moved_to(nearby: Problem, report: OptimalityReport) -> OpenLoop:
    """Move the arcs to a problem of the same layout. The controls keep their barycentric coordinates."""
    problem, last = report.problem, report.open_loop[-1]
    # An end that rests on a bound moves with it.
    moved = {old.end: new.end for old, new in zip(problem.phases, nearby.phases, strict=True)}
    bounds = {problem.earliest: nearby.earliest, problem.latest: nearby.latest}
    arcs: list[Arc] = []
    for arc in report.open_loop:
        end = (moved | bounds if arc is last else moved).get(arc.end, arc.end)
        before, after = (control_set(own.phases[arc.phase]) for own in (problem, nearby))
        coefficients = before.barycentric(arc.coefficients, arc.face) @ after.corners(arc.face)
        arcs.append(replace(arc, start=arcs[-1].end if arcs else 0.0, end=end, coefficients=coefficients))
    return tuple(arcs)
