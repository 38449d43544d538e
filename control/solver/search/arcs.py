"""The initial mesh of an arc, and the merging of arcs. The meshes are our own choice."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from ..control_set import control_set
from ..equations import equations
from ..open_loop import ORDER, WHOLE, Arc, Control, OpenLoop, control_at, fitted_arc, stepwise
from ..problem import Problem

_SINGULAR_KNOTS = np.array([0.0, 0.12, 0.35, 0.65, 1.0])
# An interior control can leave a bound like a square root, which needs a mesh graded towards the junction.
_INTERIOR_KNOTS = np.array([0.0, 0.004, 0.025, 0.12, 0.4, 0.75, 0.93, 1.0])
_BOUNDARY_KNOTS = np.linspace(0, 1, 7)
_FEW_KNOTS, _MANY_PHASES = np.array([0.0, 0.3, 1.0]), 4
"""With more phases than this an arc is short, so it starts with few knots."""
_NEAR_END = 2e-4
"""An old knot within this share of a new arc's end is dropped."""
VANISHED = 1e-7
"""An arc that is shorter than this share of the final time is dropped."""


def new_arc(problem: Problem, shape: Arc, control: Control) -> Arc:
    """Return an arc with the place, times and face of `shape`, on an initial mesh, close to `control`."""
    phase = problem.phases[shape.phase]
    if control_set(phase).is_vertex(shape.face):
        knots, shape = WHOLE, replace(shape, active=())
    elif len(problem.phases) > _MANY_PHASES and phase.end < problem.latest:
        knots = _FEW_KNOTS
    elif shape.active:
        knots = _BOUNDARY_KNOTS
    else:
        knots = _SINGULAR_KNOTS if equations(phase.system).linear else _INTERIOR_KNOTS
    return fitted_arc(problem, shape, knots, ORDER, control)


def refitted(problem: Problem, arcs: OpenLoop, shape: Arc) -> Arc:
    """Fit the control of `arcs` by one arc like `shape`, keeping the knots that refinement has given them."""
    plain = new_arc(problem, shape, partial(control_at, arcs))
    knots = (np.concatenate([arc.edges[1:] for arc in arcs]) - shape.start) / (shape.length or 1.0)
    knots = knots[(knots > _NEAR_END) & (knots < 1 - _NEAR_END)]
    first = WHOLE if problem.path_limits or any(arc.order == plain.order for arc in arcs) else plain.knots
    return fitted_arc(problem, plain, np.union1d(first, knots), ORDER, partial(control_at, arcs))


def merged(problem: Problem, given: Iterable[Arc], shortest: float = VANISHED) -> OpenLoop:
    """Drop the arcs below `shortest` of the final time, and merge neighbours of the same structure."""
    arcs = list(given)
    last, end = arcs[-1], arcs[-1].end
    long = [arc for arc in arcs if arc.length > shortest * end]
    ends_in_phase = problem.start_of(last.phase) < end <= problem.earliest or problem.limits_jump(last.phase)
    for arc in sorted(arcs, key=lambda arc: -arc.length) if end else ():
        needed = arc.phase < last.phase or ends_in_phase
        lacks_phase = all(other.phase != arc.phase for other in long) and needed
        if lacks_phase or all(other.piece != arc.piece for other in long):
            long.append(arc)
    closes = {arc.phase: arc.end for arc in arcs}
    runs = [tuple(run) for _, run in groupby((arc for arc in arcs if arc in long), structure)]
    kept: list[Arc] = []
    for run, following in zip(runs, [*runs[1:], None], strict=False):
        stop = run[-1].end if following and following[0].phase == run[0].phase else closes[run[0].phase]
        shape = replace(run[0], start=kept[-1].end if kept else 0.0, end=stop)
        kept.append(refitted(problem, run, shape) if len(run) > 1 else shape)
    return tuple(kept) or stepwise(problem, [])


def structure(arc: Arc) -> object:
    return arc.place, arc.face, arc.active


def differ(first: OpenLoop, second: OpenLoop) -> bool:
    """Return whether two controls have different switching structures."""
    return [*map(structure, first)] != [*map(structure, second)]
