"""The arcs of an optimum, as its caller sees them."""

from dataclasses import dataclass
from itertools import groupby

from .certificate.certificate import Examination
from .control_set import Face, control_set


@dataclass(frozen=True)
class ControlArc:
    start: float
    end: float
    kind: str
    """`bang`, `singular`, `interior`, or `boundary` along a path limit."""
    phase: int
    corners: tuple[tuple[float, ...], ...] = ()
    """The controls between which the arc moves. A bang arc has one."""


def control_arcs(found: Examination) -> tuple[ControlArc, ...]:
    """A free arc is cut where it meets or leaves a path limit, and like neighbours are one."""
    path, arcs = found.path, []

    def nature(rows: tuple[int, int]) -> tuple[str, tuple[int, int], Face]:
        arc, kind = found.policy[path.arc[rows[0]]], found.kinds[path.arc[rows[0]]]
        along = kind != "bang" and found.boundaries and found.boundaries.along[rows[0]]
        return "boundary" if along else kind, arc.place, arc.face

    segments = (rows for rows in path.segment_rows() if found.policy[path.arc[rows[0]]].length > 0)
    for (kind, (phase, _), face), run in groupby(segments, nature):
        own, corners = list(run), control_set(found.problem.phases[phase]).corners(face)
        start, end = path.time[[own[0][0], own[-1][1]]].tolist()
        arcs.append(ControlArc(start, end, kind, phase, tuple(map(tuple, corners.tolist()))))
    return tuple(arcs)
