"""The optimal release time under three criteria: reliability, cost, and cost subject to reliability.

The first two are the criteria of Okumoto and Goel, "Optimum release time for software systems based on
reliability and cost criteria". Their closed forms hold for one curve only, so each policy is found here by a
global search on a grid of times.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...basics.errors import NoAnswerError
from .grid import between, first_time, search_times, with_minima
from .problem import Floats, ReleaseProblem

_NOISE = 1e-12
"""Relative differences below this are rounding."""


@dataclass(frozen=True)
class ReleasePoint:
    """A release time, with the cost, reliability, cumulative effort and expected fault counts then."""

    time: float
    cost: float
    reliability: float
    effort: float
    detected: float
    corrected: float
    faults_left: float
    """m(life) − r(time). It is infinite if the curve is unbounded and no finite life is given."""
    decided_by: str
    """What sets the time: the reliability `target`, a `minimum` of the cost, or one of the bounds `earliest`,
    `latest`, `life` and `history` (the end of the history).
    """


@dataclass(frozen=True)
class ReleasePolicies:
    reliability: ReleasePoint | None
    """The earliest time from which the target stays met. None without a target."""
    cost: ReleasePoint
    """The least cost. Of equally cheap times, the earliest."""
    mixed: ReleasePoint | None
    """The least cost from the reliability policy's time on. None without a target."""


def choose_release(problem: ReleaseProblem) -> ReleasePolicies:
    """Return the release time under each of the three policies.

    Raises:
        NoAnswerError: If the target is out of reach, the cost falls for ever, or the curve overflows.
    """
    with np.errstate(all="ignore"):
        times = search_times(problem)
        cheapest = _cheapest(problem, times, point_at(problem, problem.earliest, "earliest"))
        reliable = None if problem.target is None else _reliable(problem, problem.target, times, cheapest)
        mixed = reliable and _cheapest(problem, times, reliable)
    if cheapest is None or (reliable and mixed is None):
        raise _falls_for_ever(reliable, cheapest)
    return ReleasePolicies(reliable, cheapest, mixed)


def point_at(problem: ReleaseProblem, time: float, decided_by: str) -> ReleasePoint:
    """Evaluate a release at `time`."""
    corrected = float(problem.corrected(time))
    return ReleasePoint(
        time=float(time),
        cost=float(problem.cost(time)),
        reliability=float(problem.reliability(time)),
        effort=float(problem.spent(time)),
        detected=float(problem.detected(time)),
        corrected=corrected,
        faults_left=max(problem.lifetime_faults - corrected, 0.0),
        decided_by=decided_by,
    )


def _cheapest(problem: ReleaseProblem, grid: Floats, start: ReleasePoint) -> ReleasePoint | None:
    """The least cost from `start` on, or None if it falls for ever."""
    times = between(grid, start.time, max(start.time, min(problem.latest, grid[-1])))
    # Faults left are a difference, whose rounding grows with the whole field cost.
    field_cost = problem.field * problem.lifetime_faults if problem.field else 0.0
    noise = _NOISE * (problem.cost(times).min() + field_cost)
    times = with_minima(problem.cost, times, noise)
    costs = problem.cost(times)
    least = costs <= costs.min() + noise
    if least[0]:
        return start
    # A cost that levels off is still falling, though by less than can be computed.
    if not least[least.argmax() :].all():
        return point_at(problem, times[costs.argmin()], "minimum")
    if math.isinf(min(problem.latest, problem.life)):
        return None
    return point_at(problem, times[-1], "latest" if problem.latest <= problem.life else "life")


def _reliable(
    problem: ReleaseProblem, target: float, grid: Floats, cheapest: ReleasePoint | None
) -> ReleasePoint:
    """Return the earliest release from which the reliability stays at or above `target`."""
    # The search runs past `latest`, or the lull before an S-shaped curve's peak would pass for reliability.
    allowed = -math.log(target)
    times = between(grid, problem.earliest, grid[-1])
    times = with_minima(lambda time: -problem.failures(time), times, 1e-9 * allowed)
    missed = np.flatnonzero(problem.reliability(times) < target)
    if not len(missed):
        return point_at(problem, problem.earliest, "earliest")
    time = math.inf
    if missed[-1] + 1 < len(times):
        time = first_time(lambda time: problem.reliability(time) >= target, *times[missed[-1] :][:2])
    if time <= problem.latest and math.isfinite(time):
        return point_at(problem, time, "target")
    last = min(problem.latest, times[-1])
    raise _out_of_reach(
        problem, time, float(problem.reliability([last, *times[times > last]]).min()), cheapest
    )


def _out_of_reach(
    problem: ReleaseProblem, time: float, best: float, cheapest: ReleasePoint | None
) -> NoAnswerError:
    if math.isfinite(time):
        cause = f"stays met only from time {time:.6g}, which is after release.latest = {problem.latest:g}"
        advice = "Lower the target, or move release.latest."
    elif math.isfinite(problem.life):
        cause = f"is not met at the end of the product's life, release.life = {problem.life:g}"
        advice = "Lower the target, or check release.life and release.mission."
    else:
        cause = f"never stays met, because {problem.curve.name} goes on introducing faults"
        advice = "Lower the target, or give release.life to say for how long it must hold."
    aside = f" Cost alone is least at time {cheapest.time:.6g}." if cheapest and cheapest.cost else ""
    return NoAnswerError(
        f"release.reliability = {problem.target} {cause}. The best target that can be met is {best:.6g}. "
        f"{advice}{aside}",
        {"constraint": "reliability", "best": best, "met_from": time, "cost": cheapest},
    )


def _falls_for_ever(reliable: ReleasePoint | None, cheapest: ReleasePoint | None) -> NoAnswerError:
    since = " once the target is met" if cheapest else ""
    aside = f" The reliability target stays met from time {reliable.time:.6g}." if reliable else ""
    return NoAnswerError(
        f"The cost falls for ever{since}, so no release time is the cheapest. Give costs.delay, the cost "
        f"of each period of waiting, or a deadline in release.latest.{aside}",
        {"reliability": reliable, "cost": cheapest},
    )
