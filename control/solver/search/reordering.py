"""The same work in another order, or at other times."""

from collections.abc import Container
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from ....basics.kernel import Array, Indices
from ..control_set import ControlSet, control_set
from ..policy import Arc, Policy, control_at, steady_arc
from ..problem import Problem
from .arcs import joined
from .reading import relocated

_DONE, _SLIGHT = 1e-9, 1e-6
"""The share of the work left that is none, and that of the time which is not worth moving."""


def bang_bang(
    problem: Problem, policy: Policy, spared: Container[Arc] = (), keep_last: bool = False
) -> Policy:
    """At one vertex after another, those preferred early first. Each place keeps its own totals.

    With `keep_last`, a place that ends with a bang arc still ends with it.
    """
    arcs: list[Arc] = []
    for (place, kept), group in groupby(policy, lambda arc: (arc.place, bool(arc.held) or arc in spared)):
        own = list(group)
        if kept:
            arcs += own
            continue
        admissible = control_set(problem.phases[place[0]])
        vertices, stays = admissible.vertices[_by_urgency(problem, admissible)], _stays(problem, own)
        order = np.argsort(
            keep_last & (vertices == own[-1].coefficients[0, 0]).all(axis=1) & (not own[-1].order),
            kind="stable",
        )
        edges = [*(own[0].start + np.append(0, np.cumsum(stays[order]))[:-1]).tolist(), own[-1].end]
        for start, end, vertex in zip(edges, edges[1:], vertices[order], strict=False):
            arcs.append(replace(steady_arc(problem, place[0], start, end, vertex), piece=place[1]))
    return joined(problem, arcs)


def front_loaded(problem: Problem, policy: Policy) -> Policy:
    """Work also moves into earlier phases, and the end comes as soon as it is done."""
    sets = [control_set(phase) for phase in problem.phases[: policy[-1].phase + 1]]
    count = max(len(own.vertices) for own in sets)
    paces = [own.width * (len(own.vertices) == count) for own in sets]
    work = np.zeros(count)
    for arc in policy:
        work += paces[arc.phase] and paces[arc.phase] * _stays(problem, [arc])
    arcs, now, work[-1] = [], 0.0, 0.0
    for phase, (own, pace) in enumerate(zip(sets, paces, strict=True)):
        closes = min(problem.phases[phase].end, policy[-1].end)
        vertices = own.vertices[_by_urgency(problem, own)]
        for index in range(count - 1 if pace else 0):
            end = min(now + float(work[index]) / pace, closes)
            arcs.append(steady_arc(problem, phase, now, end, vertices[index]))
            work[index], now = max(work[index] - pace * (end - now), 0.0), end
        done = work.sum() <= _DONE * max(paces) * policy[-1].end
        end = min(max(now, problem.earliest), closes) if done else closes
        arcs.append(steady_arc(problem, phase, now, end, vertices[-1]))
        now = end
        if done and now >= problem.earliest:
            break
    return relocated(problem, joined(problem, arcs), policy[-1].piece)


def _clock(problem: Problem, policy: Policy) -> tuple[Array, Array, Array]:
    """The ends of the phases, the work that could be done by each, and the pace in each phase."""
    times = np.minimum([0.0, *(phase.end for phase in problem.phases)], max(problem.latest, policy[-1].end))
    widths = np.array([control_set(phase).width for phase in problem.phases]) + _DONE
    return times, np.append(0, np.cumsum(np.diff(times) * widths)), widths


def _work(problem: Problem, policy: Policy, with_rests: bool) -> tuple[Array, Array]:
    """The knots of `policy`, and how much of that clock it has used by each."""
    knots = np.concatenate([[0.0], *(arc.edges[1:] for arc in policy)])
    rests = (arc.coefficients == control_set(problem.phases[arc.phase]).rest for arc in policy)
    weights = np.where(np.concatenate([own.all(axis=(1, 2)) for own in rests]) & (not with_rests), _DONE, 1)
    return knots, np.append(0, np.cumsum(weights * np.diff(np.interp(knots, *_clock(problem, policy)[:2]))))


def retimed(problem: Problem, policy: Policy, end: float, wait: float = 0.0, until: float = 0.0) -> Policy:
    """The work of `policy` in its proportions, by `end`. A phase takes its share by its width.

    A `wait` comes first, and takes the place of all its rests. After `end` it rests `until` that time.
    """
    sets = [control_set(phase) for phase in problem.phases]
    (times, clock, widths), (sources, done) = _clock(problem, policy), _work(problem, policy, not wait)
    first, last = np.interp([wait, end], times, clock).tolist()
    moved = np.interp(first + done * (last - first) / done[-1], clock, times)
    edges, arcs = np.unique(np.clip([wait, *moved[1:-1], *times, end], 0, max(end, until))).tolist(), []
    for start, stop in pairwise(edges):
        source = np.interp([(start + stop) / 2], moved, sources)
        old, new = problem.phase_at(source[0]), problem.phase_at(stop)
        effort = (control_at(policy, source)[0] - sets[old].rest) * widths[new] / widths[old]
        effort *= wait < stop <= end
        arcs.append(steady_arc(problem, new, start, stop, sets[new].clip(sets[new].rest + effort)))
    return tuple(arcs)


def postponed(problem: Problem, policy: Policy, wait: float | None = None) -> Policy:
    """The same work begun after `wait`, or else with all its spare time first. Empty if nothing moves."""
    (times, clock, _), (knots, done) = _clock(problem, policy), _work(problem, policy, False)
    work, whole = done[-1], np.interp(knots[-1], times, clock)
    begun = np.interp(knots[np.argmax(done > _SLIGHT * whole) - 1], times, clock)
    first = whole - work if wait is None else np.interp(wait, times, clock)
    wait, end = np.interp([first, first + work], clock, times).tolist()
    if min(work, first - begun) <= _SLIGHT * whole or wait >= problem.latest:
        return ()
    return retimed(problem, policy, min(end, problem.latest), wait, knots[-1])


def is_rest(problem: Problem, arc: Arc) -> bool:
    return bool((arc.coefficients == control_set(problem.phases[arc.phase]).rest).all())


def lateness(problem: Problem, policy: Policy) -> float:
    """The tie-break: effort, weighted by how late it comes."""
    moments = (np.diff(arc.edges**2) / 2 @ arc.coefficients.mean(axis=1) for arc in policy)
    return float(sum(moments) @ _urgencies(problem))


def _urgencies(problem: Problem) -> Array:
    return np.array(problem.prefer_early or np.ones(len(problem.phases[0].lower)))


def _by_urgency(problem: Problem, admissible: ControlSet) -> Indices:
    return np.argsort(-admissible.vertices @ _urgencies(problem), kind="stable")


def _stays(problem: Problem, arcs: list[Arc]) -> Array:
    """The time at each vertex that gives the totals of these arcs of one phase."""
    admissible = control_set(problem.phases[arcs[0].phase])
    means = np.array([np.diff(arc.knots) @ arc.coefficients.mean(axis=1) for arc in arcs])
    stays = np.array([arc.length for arc in arcs]) @ admissible.mixture(means, admissible.whole)
    return np.asarray(stays[_by_urgency(problem, admissible)])
