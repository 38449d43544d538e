"""The optimal schedule for given parameters."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...basics.errors import NoAnswerError
from ...basics.kernel import Array
from ...basics.notes import Note
from ...control import Course, InfeasibleError, Optimum, Problem, follow, optimise
from .explanations import (
    STILL_FALLING,
    UNEVEN_NOTE,
    assumptions,
    cautions,
    infeasible,
    limit_key,
    uncertified,
)
from .posing import Posed, exposure
from .solution import AtRelease, Period, Solution, Switching, Trajectory, by_task
from .stages import in_words, stages

MAX_ROWS = 5000
"""A longer schedule takes several periods to a row."""


def solve_posed(posed: Posed) -> Solution:
    return describe(posed, certified_optimum(posed))


def certified_optimum(posed: Posed, solver: Callable[[Problem], Optimum] = optimise) -> Optimum:
    """Raises `NoAnswerError` if there is none, or if its certificate fails."""
    if refusal := posed.kind.refusal(posed):
        raise refusal
    try:
        optimum = solver(posed.problem)
    except InfeasibleError as error:
        raise posed.kind.infeasibility(posed, error) or infeasible(posed, error) from error
    if optimum.final_time >= posed.terms.latest != posed.scenario.release.latest:
        raise NoAnswerError(f"After {posed.terms.latest:.3g} periods the cost is {STILL_FALLING}")
    if not optimum.certificate.passed:
        raise uncertified(optimum)
    return optimum


def describe(posed: Posed, optimum: Optimum) -> Solution:
    end, found = optimum.final_time, stages(posed, optimum)
    edges = period_edges(end)
    course = optimum.follow(at=edges)
    trajectory, outcome = _trajectory(posed, course), at_release(posed, course)
    efforts = np.diff(course.spent(edges), axis=0)
    followed = follow(posed.problem, edges, efforts / np.diff(edges)[:, None])
    warnings = list(cautions(posed, optimum, found, outcome))
    if (miss := followed.overstep) > 1e-4:
        cap = posed.terms.max_open
        over_cap = cap and math.isclose(followed.quantity("open").max() / cap - 1, miss, rel_tol=0.1)
        missed = "team.max_open" if over_cap else "a condition for release"
        advice = "Spreading each period's effort evenly misses {missed} by {miss:.2g}%. "
        advice += "Keep to the switch times within the periods."
        warnings.append(Note(UNEVEN_NOTE, advice, missed=missed, miss=100 * miss))
    if end > MAX_ROWS:
        warnings.append(f"The schedule has {edges[1]:g} periods to a row.")
    switching = {
        task.name: tuple(own.tolist())
        for task, own in zip(posed.kind.controls, optimum.switching.T, strict=True)
    }
    return Solution(
        problem=posed.scenario.problem,
        law=posed.scenario.costs.law or "constant",
        structure=in_words(found),
        cost=optimum.cost,
        release_time=end,
        switch_times=tuple(stage.end for stage in found[:-1]),
        arcs=found,
        costs=optimum.costs,
        at_release=outcome,
        prices=_prices(posed, optimum, outcome),
        tied=optimum.tied,
        certificate=optimum.certificate,
        schedule=schedule_of(
            edges,
            posed.kind.efforts(efforts, np.diff(edges) * _present(posed, edges[:-1])),
            trajectory.time,
            [trajectory.detected, trajectory.corrected, trajectory.dismissed],
        ),
        schedule_cost=followed.cost,
        trajectory=trajectory,
        switching=Switching(tuple(optimum.time.tolist()), **by_task(switching, None)),
        assumptions=tuple(assumptions(posed)),
        warnings=tuple(warnings),
    )


def period_edges(end: float) -> Array:
    return np.append(np.arange(0, end * (1 - 1e-9), max(1, math.ceil(end / MAX_ROWS))), end).astype(float)


def counts_along(posed: Posed, course: Course) -> Array:
    """The faults found, fixed and dismissed by each of the course's times, a row for each."""
    found, fixed = course.quantity("detected"), course.quantity("corrected")
    dismisses = "dismissed" in posed.problem.phases[0].system.quantities
    return np.array([found, fixed, course.quantity("dismissed") if dismisses else np.zeros_like(found)])


def at_release(posed: Posed, course: Course) -> AtRelease:
    detected, corrected, dismissed = counts_along(posed, course)[:, -1].tolist()
    left, intensity = (float(course.quantity(name)[-1]) for name in ("faults_left", "intensity"))
    effort = float(course.spent(course.final_time).sum())
    reliability = math.exp(-max(intensity, 0.0) * exposure(posed.scenario))
    names = list(posed.scenario.severity) * posed.kind.uses("severity")
    quantities = ["open"] if len(names) == 1 else [f"open_{place}" for place in range(len(names))]
    waiting = {
        name: max(float(course.quantity(own)[-1]), 0.0) for name, own in zip(names, quantities, strict=True)
    }
    return AtRelease(detected, corrected, left, effort, reliability, dismissed, waiting)


def _present(posed: Posed, times: Array) -> Array:
    """The share of the greatest capacity that is at work at each time."""
    capacity = np.array(posed.terms.capacity) / (max(posed.terms.capacity) or 1)
    return np.asarray(capacity[np.minimum(times, len(capacity) - 1).astype(int)])


def _trajectory(posed: Posed, path: Course) -> Trajectory:
    last_of_segment = np.append(np.diff(path.time) <= 1e-12 * path.final_time, True)
    present = _present(posed, np.maximum(path.time + np.where(last_of_segment, -1e-9, 1e-9), 0))
    time, efforts = np.maximum.accumulate(path.time), posed.kind.efforts(path.control, present)
    points = np.column_stack([time, *efforts.values()])
    new = np.append(~np.isclose(points[1:], points[:-1], rtol=1e-12, atol=0).all(axis=1), True)
    # Rounding hides the nudge that keeps a curve's clock off 0.
    times, found, fixed, dismissed = (
        tuple(own[new].tolist()) for own in (time, *counts_along(posed, path).round(9))
    )
    tasks = by_task({name: tuple(own[new].tolist()) for name, own in efforts.items()}, (0.0,) * len(times))
    return Trajectory(times, detected=found, corrected=fixed, dismissed=dismissed, **tasks)


def schedule_of(
    edges: Array, efforts: Mapping[str, Array], time: ArrayLike, counts: Iterable[ArrayLike]
) -> tuple[Period, ...]:
    """A row between each two `edges`, with its `efforts`. `counts` are as `counts_along` gives, by `time`."""
    found, fixed, dismissed = (np.interp(edges[1:], time, own) for own in counts)  # type: ignore[arg-type]
    waiting, rows = np.maximum(found - fixed - dismissed, 0), []
    for row, (start, end) in enumerate(pairwise(edges.tolist())):
        spent = by_task({task: float(own[row]) for task, own in efforts.items()}, 0.0)
        spent |= {"detected": float(found[row]), "corrected": float(fixed[row]), "open": float(waiting[row])}
        rows.append(Period(int(start) + 1, start, end, **spent))
    return tuple(rows)


def _prices(posed: Posed, optimum: Optimum, outcome: AtRelease) -> dict[str, float]:
    prices = {key: price + 0.0 for name, price in optimum.prices.items() if (key := limit_key(name))}
    if posed.scenario.release.latest is None:
        del prices["release.latest"]
    # Raising life_effort also raises the faults that count, which the multiplier alone leaves out.
    prices.pop("release.life_effort", None)
    if prices.get("release.reliability"):
        prices["release.reliability"] /= outcome.reliability * exposure(posed.scenario)
    return prices
