"""The switching structure of an optimum, in the form that callers see."""

from dataclasses import dataclass
from itertools import groupby

from .certificate.certificate import OptimalityReport
from .control_set import Face, control_set


@dataclass(frozen=True)
class ControlArc:
    """An interval from `start` to `end` on which the optimal control is of one kind."""

    start: float
    end: float
    kind: str
    """`bang` at a vertex of the admissible set; `singular` off the vertices, where H has no curvature;
    `interior` where it has; or `boundary` along a path limit.
    """
    phase: int
    """An index into `Problem.phases`."""
    corners: tuple[tuple[float, ...], ...] = ()
    """The vertices of the face on which the control moves, each with nu numbers. A bang arc has one."""


def control_arcs(report: OptimalityReport) -> tuple[ControlArc, ...]:
    """List the arcs. A free arc is split where it meets or leaves a path limit, and like ones are merged."""
    path, arcs = report.path, []

    def key(rows: tuple[int, int]) -> tuple[str, tuple[int, int], Face]:
        arc, kind = report.open_loop[path.arc[rows[0]]], report.kinds[path.arc[rows[0]]]
        on_boundary = kind != "bang" and report.measure and report.measure.on_boundary[rows[0]]
        return "boundary" if on_boundary else kind, arc.place, arc.face

    segments = (rows for rows in path.segment_rows() if report.open_loop[path.arc[rows[0]]].length > 0)
    for (kind, (phase, _), face), run in groupby(segments, key):
        own, corners = list(run), control_set(report.problem.phases[phase]).corners(face)
        start, end = path.time[[own[0][0], own[-1][1]]].tolist()
        arcs.append(ControlArc(start, end, kind, phase, tuple(map(tuple, corners.tolist()))))
    return tuple(arcs)
