"""Transformations of a control that keep its total effort, but change the order or the timing.

They give initial guesses and break ties, and are our own heuristics. Several use a rescaled time, the
capacity clock, which runs in each phase at a rate equal to the width of its admissible set.
"""

from collections.abc import Container
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from ....basics.kernel import Array, Indices
from ..control_set import ControlSet, control_set
from ..open_loop import Arc, OpenLoop, constant_arc, control_at
from ..problem import Problem
from .arcs import merged
from .structure import relocated

_DONE, _SLIGHT = 1e-9, 1e-6
"""The share of the work that counts as none, and the share of the time that is not worth moving."""


def bang_bang(
    problem: Problem, open_loop: OpenLoop, spared: Container[Arc] = (), keep_last: bool = False
) -> OpenLoop:
    """Return a bang-bang control with the same integrals in each phase and piece, ordered by `prefer_early`.

    Boundary arcs and those in `spared` are kept. With `keep_last`, a final bang arc stays last.
    """
    arcs: list[Arc] = []
    for (place, kept), group in groupby(open_loop, lambda a: (a.place, bool(a.active) or a in spared)):
        own = list(group)
        if kept:
            arcs += own
            continue
        admissible = control_set(problem.phases[place[0]])
        vertices, dwell = admissible.vertices[_by_priority(problem, admissible)], _dwell_times(problem, own)
        stays_last = keep_last & (vertices == own[-1].coefficients[0, 0]).all(axis=1) & (not own[-1].order)
        order = np.argsort(stays_last, kind="stable")
        edges = [*(own[0].start + np.append(0, np.cumsum(dwell[order]))[:-1]).tolist(), own[-1].end]
        for start, end, vertex in zip(edges, edges[1:], vertices[order], strict=False):
            arcs.append(replace(constant_arc(problem, place[0], start, end, vertex), piece=place[1]))
    return merged(problem, arcs)


def front_loaded(problem: Problem, open_loop: OpenLoop) -> OpenLoop:
    """Return a bang-bang control that also moves work into earlier phases, and ends as soon as it is done."""
    sets = [control_set(phase) for phase in problem.phases[: open_loop[-1].phase + 1]]
    count = max(len(own.vertices) for own in sets)
    rates = [own.width * (len(own.vertices) == count) for own in sets]
    work = np.zeros(count)
    for arc in open_loop:
        work += rates[arc.phase] and rates[arc.phase] * _dwell_times(problem, [arc])
    arcs, now, work[-1] = [], 0.0, 0.0
    for phase, (own, rate) in enumerate(zip(sets, rates, strict=True)):
        closes = min(problem.phases[phase].end, open_loop[-1].end)
        vertices = own.vertices[_by_priority(problem, own)]
        for index in range(count - 1 if rate else 0):
            end = min(now + float(work[index]) / rate, closes)
            arcs.append(constant_arc(problem, phase, now, end, vertices[index]))
            work[index], now = max(work[index] - rate * (end - now), 0.0), end
        done = work.sum() <= _DONE * max(rates) * open_loop[-1].end
        end = min(max(now, problem.earliest), closes) if done else closes
        arcs.append(constant_arc(problem, phase, now, end, vertices[-1]))
        now = end
        if done and now >= problem.earliest:
            break
    return relocated(problem, merged(problem, arcs), open_loop[-1].piece)


def _capacity_clock(problem: Problem, open_loop: OpenLoop) -> tuple[Array, Array, Array]:
    """Return the ends of the phases, the clock's reading at each, and its rate in each phase."""
    horizon = max(problem.latest, open_loop[-1].end)
    times = np.minimum([0.0, *(phase.end for phase in problem.phases)], horizon)
    widths = np.array([control_set(phase).width for phase in problem.phases]) + _DONE
    return times, np.append(0, np.cumsum(np.diff(times) * widths)), widths


def _work(problem: Problem, open_loop: OpenLoop, with_rests: bool) -> tuple[Array, Array]:
    """Return the knots of `open_loop`, and how much of the capacity clock it has used by each."""
    knots = np.concatenate([[0.0], *(arc.edges[1:] for arc in open_loop)])
    rests = (arc.coefficients == control_set(problem.phases[arc.phase]).rest for arc in open_loop)
    weights = np.where(np.concatenate([own.all(axis=(1, 2)) for own in rests]) & (not with_rests), _DONE, 1)
    readings = np.interp(knots, *_capacity_clock(problem, open_loop)[:2])
    return knots, np.append(0, np.cumsum(weights * np.diff(readings)))


def retimed(
    problem: Problem, open_loop: OpenLoop, end: float, wait: float = 0.0, until: float = 0.0
) -> OpenLoop:
    """Stretch the control on the capacity clock, so that its work ends at `end`.

    A `wait` comes first, and replaces all its rests. After `end` it rests up to the time `until`.
    """
    sets = [control_set(phase) for phase in problem.phases]
    times, clock, widths = _capacity_clock(problem, open_loop)
    sources, done = _work(problem, open_loop, not wait)
    first, last = np.interp([wait, end], times, clock).tolist()
    moved = np.interp(first + done * (last - first) / done[-1], clock, times)
    edges, arcs = np.unique(np.clip([wait, *moved[1:-1], *times, end], 0, max(end, until))).tolist(), []
    for start, stop in pairwise(edges):
        source = np.interp([(start + stop) / 2], moved, sources)
        old, new = problem.phase_at(source[0]), problem.phase_at(stop)
        effort = (control_at(open_loop, source)[0] - sets[old].rest) * widths[new] / widths[old]
        effort *= wait < stop <= end
        arcs.append(constant_arc(problem, new, start, stop, sets[new].clip(sets[new].rest + effort)))
    return tuple(arcs)


def postponed(problem: Problem, open_loop: OpenLoop, wait: float | None = None) -> OpenLoop:
    """Begin the same work after `wait`, or else after all its idle time. Return () if nothing moves."""
    (times, clock, _), (knots, done) = _capacity_clock(problem, open_loop), _work(problem, open_loop, False)
    work, whole = done[-1], np.interp(knots[-1], times, clock)
    begun = np.interp(knots[np.argmax(done > _SLIGHT * whole) - 1], times, clock)
    first = whole - work if wait is None else np.interp(wait, times, clock)
    wait, end = np.interp([first, first + work], clock, times).tolist()
    if min(work, first - begun) <= _SLIGHT * whole or wait >= problem.latest:
        return ()
    return retimed(problem, open_loop, min(end, problem.latest), wait, knots[-1])


def is_rest(problem: Problem, arc: Arc) -> bool:
    return bool((arc.coefficients == control_set(problem.phases[arc.phase]).rest).all())


def lateness(problem: Problem, open_loop: OpenLoop) -> float:
    """Return the tie-break: the integral of time multiplied by the controls, weighted by `prefer_early`."""
    moments = (np.diff(arc.edges**2) / 2 @ arc.coefficients.mean(axis=1) for arc in open_loop)
    return float(sum(moments) @ _priorities(problem))


def _priorities(problem: Problem) -> Array:
    return np.array(problem.prefer_early or np.ones(len(problem.phases[0].lower)))


def _by_priority(problem: Problem, admissible: ControlSet) -> Indices:
    return np.argsort(-admissible.vertices @ _priorities(problem), kind="stable")


def _dwell_times(problem: Problem, arcs: list[Arc]) -> Array:
    """Return the time at each vertex that gives the same integrals as these arcs of one phase."""
    admissible = control_set(problem.phases[arcs[0].phase])
    means = np.array([np.diff(arc.knots) @ arc.coefficients.mean(axis=1) for arc in arcs])
    dwell = np.array([arc.length for arc in arcs]) @ admissible.barycentric(means, admissible.whole)
    return np.asarray(dwell[_by_priority(problem, admissible)])
