"""The plan made shorter and longer: when each future would best release, and when the targets are met.

Each Monte Carlo sample follows the plan at a grid of lengths. Its best time is the grid's cheapest, refined
by parabolic interpolation. Stretching the plan is our own stand-in for solving each sample afresh.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...basics.kernel import Array, Mask
from ..from_history.fitted_model import FittedModel
from ..from_history.work import Outcomes, Work, available_by, stacked, work_of
from ..scenario.keys import Scenario
from ..solving.posing import Posed
from ..solving.solution import Solution
from .spread import Range, range_of

TARGETS = ("max_faults_left", "min_detected", "reliability")
_DRAWS = 400
_SHORTER = np.linspace(0, 1, 9)
_LONGER = np.geomspace(1 / 10, 45, 16)
"""Extra time, as multiples of the plan's length or of a tenth of the history's, whichever is more."""
_STEPS, _EXTRA_STEPS = 4, 4


@dataclass(frozen=True, eq=False)
class Timing:
    time: Array
    """Rising from 0, with the plan's own release time and the scenario's bounds among them."""
    expected: Outcomes
    counted: Outcomes
    affordable: float
    """The latest of `time` that the budget pays for."""

    def best(self, targets: Mapping[str, float], earliest: float = 0.0, latest: float = math.inf) -> Array:
        """Each future's cheapest time that meets the targets. Without one, the last that is allowed."""
        allowed = (self.time >= min(earliest, latest)) & (self.time <= latest)
        time, met = self.time[allowed], meets(self.expected, targets)[allowed]
        cost = np.where(met, self.expected.cost[allowed], np.inf)
        return np.asarray(np.where(met.any(axis=0), _least_between(time, cost), time[-1]))

    def window(self, scenario: Scenario) -> Range:
        earliest, latest = scenario.release.window()
        return range_of(
            self.best(
                targets_of(scenario), earliest, min(self.affordable, math.inf if latest is None else latest)
            )
        )

    def chances(self, targets: Mapping[str, float]) -> Array:
        """That a release at each time meets the targets."""
        return np.asarray(meets(self.counted, targets).mean(axis=1))


def targets_of(scenario: Scenario) -> dict[str, float]:
    return {key: value for key in TARGETS if (value := getattr(scenario.release, key)) is not None}


def meets(outcomes: Outcomes, targets: Mapping[str, float]) -> Mask:
    met = outcomes.faults_left <= targets.get("max_faults_left", math.inf)
    met &= outcomes.detected >= targets.get("min_detected", 0.0)
    return met & (outcomes.reliability >= targets.get("reliability", 0.0))


def timing_of(fitted: FittedModel, posed: Posed, solution: Solution, seed: int = 0) -> Timing:
    """A shorter plan cuts each stage in proportion. A longer one first works on at the plan's mean split."""
    end, capacity, history = solution.release_time, posed.terms.capacity, fitted.history
    work = work_of(posed, solution.trajectory, solution.switch_times[-2:], _STEPS)
    unit = max(end, history.time[-1] / history.period / 10)
    bounds = [time for time in fitted.scenario.release.window() if time is not None]
    time = np.unique([*end * _SHORTER, *end + unit * _LONGER, *bounds])
    planned, usual = float(work.capacity.sum()), fitted.clocks.share
    shares = {task: float(own.sum()) / (planned or 1) for task, own in work.efforts.items()}
    # A short plan is mostly its closing stage, which says little of how a longer one would test.
    shares["testing"] = max(shares["testing"], min(usual, posed.terms.testing_share[1]))
    shares["debugging"] = min(max(shares.get("debugging", 0.0), 1 - usual), 1 - shares["testing"])

    def lasting(length: float, available: float) -> Work:
        if length <= end:
            cut = Work.joined([work], lambda own: own[0] * (available / (planned or 1)))
            return replace(cut, length=work.length * (length / (end or 1)))
        steps, extra = np.ones((1, _EXTRA_STEPS)) / _EXTRA_STEPS, available - planned
        efforts = {task: shares[task] * extra * steps for task in work.efforts}
        return Work.joined([Work((length - end) * steps, extra * steps, efforts), work], np.hstack)

    works = stacked(list(map(lasting, time, available_by(time, capacity))))
    spent, budget = np.sum(list(works.efforts.values()), axis=(0, 2)), posed.terms.budget
    affordable = math.inf if budget is None else float(time[spent <= budget].max(initial=end))
    return Timing(time, *fitted.sample(_DRAWS, seed).follow(works), affordable)


def _least_between(time: Array, cost: Array) -> Array:
    """For each column, the bottom of the parabola through its least cost and the two neighbours."""
    least = cost.argmin(axis=0)
    rows = np.clip(least + np.array([[-1], [0], [1]]), 0, len(time) - 1)
    (a, b, c), (fa, fb, fc) = time[rows], np.take_along_axis(cost, rows, axis=0)
    with np.errstate(all="ignore"):
        left, right = (b - a) * (fb - fc), (b - c) * (fb - fa)
        bottom = b - ((b - a) * left - (b - c) * right) / (2 * (left - right))
    return np.asarray(np.where(np.isfinite(bottom), bottom, b))
