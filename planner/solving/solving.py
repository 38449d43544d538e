"""The optimal schedule for given parameters."""

import math
from collections.abc import Callable

import numpy as np

from ...basics.errors import NoAnswerError
from ...basics.kernel import Array
from ...control import Course, InfeasibleError, Optimum, Problem, follow, optimise
from ..scenario.keys import ScenarioSource, load_scenario
from .explanations import LIMIT_KEYS, assumptions, cautions, infeasible, over_the_cap, uncertified
from .posing import Posed, pose
from .solution import AtRelease, Period, Solution, Switching, Trajectory
from .stages import in_words, stages

COUNTS = ("detected", "corrected", "dismissed")
_STILL_FALLING = "still falling. For a best release time, set release.latest sooner or costs.delay higher."
MAX_ROWS = 5000
"""A longer schedule takes several periods to a row."""


def solve(scenario: ScenarioSource) -> Solution:
    """The certified optimum. Raises `NoAnswerError` if there is none, or if its certificate fails."""
    posed = pose(load_scenario(scenario))
    return describe(posed, certified_optimum(posed))


def certified_optimum(posed: Posed, solver: Callable[[Problem], Optimum] = optimise) -> Optimum:
    if _work_is_free_and_endless(posed):
        raise NoAnswerError(f"Time and effort cost nothing, so at any time the cost is {_STILL_FALLING}")
    if refusal := over_the_cap(posed):
        raise refusal
    try:
        optimum = solver(posed.problem)
    except InfeasibleError as error:
        raise infeasible(posed, error) from error
    if optimum.final_time >= posed.terms.latest != posed.scenario.release.latest:
        raise NoAnswerError(f"After {posed.terms.latest:.3g} periods the cost is {_STILL_FALLING}")
    if not optimum.certificate.passed:
        raise uncertified(optimum)
    return optimum


def _work_is_free_and_endless(posed: Posed) -> bool:
    scenario, costs = posed.scenario, posed.scenario.costs
    free = not any((costs.delay, costs.testing, costs.debugging, costs.backlog))
    bounded = (scenario.release.latest, scenario.release.life_effort, scenario.team.budget)
    if scenario.problem != "split" or not free or any(bound is not None for bound in bounded):
        return False
    return posed.terms.capacity[-1] > 0 and bool(np.greater(costs.field or 0.0, costs.fix or 0.0))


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
        warnings.append(
            f"Spreading each period's effort evenly misses {missed} by {100 * miss:.2g}%. "
            "Keep to the switch times within the periods."
        )
    if end > MAX_ROWS:
        warnings.append(f"The schedule has {edges[1]:g} periods to a row.")
    switching = [tuple(column.tolist()) for column in optimum.switching.T]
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
        schedule=_schedule(posed, edges, efforts, trajectory),
        schedule_cost=followed.cost,
        trajectory=trajectory,
        switching=Switching(
            tuple(optimum.time.tolist()), switching[0], switching[1] if switching[1:] else None
        ),
        assumptions=tuple(assumptions(posed)),
        warnings=tuple(warnings),
    )


def period_edges(end: float) -> Array:
    return np.append(np.arange(0, end * (1 - 1e-9), max(1, math.ceil(end / MAX_ROWS))), end).astype(float)


def at_release(posed: Posed, course: Course) -> AtRelease:
    detected, corrected, dismissed, left, intensity = (
        float(course.quantity(name)[-1]) for name in (*COUNTS, "faults_left", "intensity")
    )
    effort = float(course.spent(course.final_time).sum())
    return AtRelease(
        detected, corrected, left, effort, math.exp(-max(intensity, 0.0) * posed.exposure), dismissed
    )


def _debugging(posed: Posed, controls: Array, whole: Array | float) -> Array:
    """In the two-phase problem, whoever is not testing is debugging."""
    if posed.scenario.problem == "split":
        return controls[:, 1]
    return np.asarray(
        np.maximum(np.round(whole - controls[:, 0], 12), 0.0) * (posed.scenario.problem == "two-phase")
    )


def _present(posed: Posed, times: Array) -> Array:
    """The share of the greatest capacity that is at work at each time."""
    capacity = np.array(posed.terms.capacity) / (max(posed.terms.capacity) or 1)
    return np.asarray(capacity[np.minimum(times, len(capacity) - 1).astype(int)])


def _trajectory(posed: Posed, path: Course) -> Trajectory:
    counts = [path.quantity(name) for name in COUNTS]
    last_of_segment = np.append(np.diff(path.time) <= 1e-12 * path.final_time, True)
    whole = _present(posed, np.maximum(path.time + np.where(last_of_segment, -1e-9, 1e-9), 0))
    # Rounding hides the nudge that keeps a curve's clock off 0.
    columns = (path.control[:, 0], _debugging(posed, path.control, whole), *np.round(counts, 9))
    points = np.column_stack([np.maximum.accumulate(path.time), *columns])
    new = ~np.isclose(points[1:, :3], points[:-1, :3], rtol=1e-12, atol=0).all(axis=1)
    return Trajectory(*(tuple(column.tolist()) for column in points[np.append(new, True)].T))


def _schedule(posed: Posed, edges: Array, efforts: Array, trajectory: Trajectory) -> tuple[Period, ...]:
    debugging = _debugging(posed, efforts, np.diff(edges) * _present(posed, edges[:-1]))
    detected, corrected, dismissed = (
        np.interp(edges[1:], trajectory.time, getattr(trajectory, name)) for name in COUNTS
    )
    columns = (edges[:-1], edges[1:], efforts[:, 0], debugging, detected, corrected)
    rows = np.column_stack([*columns, np.maximum(detected - corrected - dismissed, 0)]).tolist()
    return tuple(Period(int(row[0]) + 1, *row) for row in rows)


def _prices(posed: Posed, optimum: Optimum, outcome: AtRelease) -> dict[str, float]:
    prices = {LIMIT_KEYS[name]: price + 0.0 for name, price in optimum.prices.items() if name in LIMIT_KEYS}
    if posed.scenario.release.latest is None:
        del prices["release.latest"]
    # Raising life_effort also raises the faults that count, which the multiplier alone leaves out.
    prices.pop("release.life_effort", None)
    if prices.get("release.reliability"):
        prices["release.reliability"] /= outcome.reliability * posed.exposure
    return prices
