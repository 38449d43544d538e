"""The same work in another order: at one vertex after another, those preferred early first."""

from itertools import groupby

import numpy as np

from ....basics.kernel import Array
from ..control_set import ControlSet, control_set
from ..policy import Arc, Policy, steady_arc
from ..problem import Problem
from .arcs import joined


def bang_bang(problem: Problem, policy: Policy) -> Policy:
    """Each phase keeps its own totals."""
    arcs = []
    for phase, group in groupby(policy, lambda arc: arc.phase):
        own = list(group)
        lengths = _stays(problem, own)
        edges = own[0].start + np.append(0, np.cumsum(lengths))
        edges[-1] = own[-1].end
        vertices = _by_urgency(problem, control_set(problem.phases[phase]))
        for start, end, vertex in zip(edges.tolist(), edges[1:].tolist(), vertices, strict=False):
            arcs.append(steady_arc(problem, phase, start, end, vertex))
    return joined(problem, arcs)


def front_loaded(problem: Problem, policy: Policy) -> Policy:
    """Work also moves into earlier phases, and the end comes as soon as it is done."""
    sets = [control_set(phase) for phase in problem.phases[: policy[-1].phase + 1]]
    count = max(len(own.vertices) for own in sets)
    paces = [float(np.ptp(own.vertices)) if len(own.vertices) == count else 0.0 for own in sets]
    work = np.zeros(count)
    for phase, group in groupby(policy, lambda arc: arc.phase):
        if paces[phase]:
            work += paces[phase] * _stays(problem, list(group))
    arcs, now, work[-1] = [], 0.0, 0.0
    for phase, (own, pace) in enumerate(zip(sets, paces, strict=True)):
        closes = min(problem.phases[phase].end, policy[-1].end)
        vertices = _by_urgency(problem, own)
        for index in range(count - 1 if pace else 0):
            end = min(now + float(work[index]) / pace, closes)
            arcs.append(steady_arc(problem, phase, now, end, vertices[index]))
            work[index], now = max(work[index] - pace * (end - now), 0.0), end
        done = work.sum() <= 1e-9 * max(paces) * policy[-1].end
        end = min(max(now, problem.earliest), closes) if done else closes
        arcs.append(steady_arc(problem, phase, now, end, vertices[-1]))
        now = end
        if done and now >= problem.earliest:
            break
    return joined(problem, arcs)


def _by_urgency(problem: Problem, admissible: ControlSet) -> Array:
    urgency = admissible.vertices @ np.array(problem.prefer_early or np.ones(len(admissible.lower)))
    return admissible.vertices[np.argsort(-urgency, kind="stable")]


def _stays(problem: Problem, arcs: list[Arc]) -> Array:
    """The time at each vertex that gives the totals of these arcs of one phase."""
    admissible = control_set(problem.phases[arcs[0].phase])
    vertices = _by_urgency(problem, admissible)
    stays = np.zeros(len(vertices))
    for arc in arcs:
        stays += arc.length * admissible.mixture(np.diff(arc.knots) @ arc.coefficients.mean(axis=1), vertices)
    return stays


def lateness(problem: Problem, policy: Policy) -> float:
    """The tie-break: effort, weighted by how late it comes."""
    weights = np.array(problem.prefer_early or np.ones(len(problem.phases[0].lower)))
    total = 0.0
    for arc in policy:
        middles = arc.start + arc.length * (arc.knots[1:] + arc.knots[:-1]) / 2
        total += float(arc.length * (middles * np.diff(arc.knots)) @ arc.coefficients.mean(axis=1) @ weights)
    return total
