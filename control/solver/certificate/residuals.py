"""Pointwise residuals of the optimality conditions, which tell the search where to refine or add an arc.

They are scaled so that 1 is the most that the search accepts. The weights are our own heuristic.
"""

import numpy as np

from ....basics.kernel import Array
from .certificate import OptimalityReport
from .checks import CHECKS

_BANG_GAP = 1e-6
"""Bang arcs have no error of approximation, so a far smaller gap there already shows a missing arc."""
_LOSS = 1e-6
"""The accepted integral of H above its minimum, as a share of the cost."""
_NEAR = 0.1
"""The end of a segment is on a limit if its slack is within this share of the segment's greatest."""


def residuals(report: OptimalityReport) -> Array:
    """Return the worst residual of the minimum condition at each row of the path."""
    gap = report.gap / CHECKS["hamiltonian_gap"][0]
    kinds = report.kinds
    for index, rows in enumerate(report.path.arc_rows):
        if {*kinds[max(index - 1, 0) : index + 2]} == {"bang"}:
            gap[rows] = report.gap[rows] / _BANG_GAP
    # A gap that lasts raises the cost to first order.
    loss = report.gap * report.scale
    gap = np.maximum(gap, loss / (loss.max() or 1.0) * report.loss / (_LOSS * report.path.cost_scale))
    return np.asarray(np.maximum(gap, np.maximum(report.sign, report.size) / CHECKS["switching_size"][0]))


def measure_residuals(report: OptimalityReport) -> Array:
    """Return the worst residual of the path constraints' multipliers, at the rows where it arises."""
    if not report.measure:
        return report.step
    path, measure = report.path, report.measure
    rising = report.sign_error * (np.diff(report.sign_error, prepend=0.0) > 0)
    residual = np.maximum(rising / CHECKS["path_multipliers"][0], report.step / CHECKS["junctions"][0])
    ends, depth = np.array([path.segment_starts, path.segment_ends]), -measure.margins.excess.max(axis=1)
    slack = np.add.reduceat(measure.complementarity.sum(axis=1), ends[0])
    slack *= slack.sum() / (slack.max() or 1.0) / CHECKS["path_limits"][0]
    # A bang arc only touches a limit, so mass between its knots is the likeliest cause of any such residual.
    bang = np.array([not arc.order for arc in path.open_loop])[path.arc[ends[0]]]
    wrong = np.maximum(slack, residual.max() * (bang & measure.mass[ends[0]].any(axis=1)))
    # Both are repaired at an end of the segment that is on the limit.
    away = depth[ends] > _NEAR * np.maximum.reduceat(depth, ends[0])
    residual[ends] = np.maximum(residual[ends], wrong * (~away | away.all(axis=0)))
    return np.asarray(residual)
