"""The plan made shorter and longer: when each future would best release, and when the targets are met."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array, Mask
from ..scenario.keys import Scenario
from ..situations.situation import Situation
from ..situations.work import Outcomes, Work, available_by, stacked, work_of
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


def timing_of(situation: Situation, posed: Posed, solution: Solution, seed: int = 0) -> Timing:
    """A shorter plan cuts each stage in proportion. A longer one first works on at the plan's mean split."""
    end, capacity, history = solution.release_time, posed.terms.capacity, situation.history
    work = work_of(solution.trajectory, solution.switch_times[-2:], capacity, _STEPS)
    unit = max(end, history.time[-1] / history.period / 10)
    bounds = [time for time in situation.scenario.release.window() if time is not None]
    time = np.unique([*end * _SHORTER, *end + unit * _LONGER, *bounds])
    table, planned = np.array(list(vars(work).values())), float(work.capacity.sum())
    testing, debugging = table[1:3].sum(axis=(1, 2)) / (planned or 1)
    # A short plan is mostly its closing stage, which says little of how a longer one would test.
    testing = max(testing, min(situation.clocks.share, posed.terms.testing_share[1]))
    debugging = min(max(debugging, 1 - situation.clocks.share), 1 - testing)

    def lasting(length: float, available: float) -> Work:
        if length <= end:
            scale = [length / (end or 1), *[available / (planned or 1)] * 3]
            return Work(*table * np.reshape(scale, (4, 1, 1)))
        extra = [length - end, *np.multiply([testing, debugging, 1], available - planned)]
        first = np.tile(np.reshape(extra, (4, 1, 1)) / _EXTRA_STEPS, _EXTRA_STEPS)
        return Work(*np.concatenate([first, table], axis=2))

    works = stacked(list(map(lasting, time, available_by(time, capacity))))
    spent, budget = (works.testing + works.debugging).sum(axis=1), posed.terms.budget
    affordable = math.inf if budget is None else float(time[spent <= budget].max(initial=end))
    return Timing(time, *situation.worlds(_DRAWS, seed).follow(works), affordable)


def _least_between(time: Array, cost: Array) -> Array:
    """For each column, the bottom of the parabola through its least cost and the two neighbours."""
    least = cost.argmin(axis=0)
    rows = np.clip(least + np.array([[-1], [0], [1]]), 0, len(time) - 1)
    (a, b, c), (fa, fb, fc) = time[rows], np.take_along_axis(cost, rows, axis=0)
    with np.errstate(all="ignore"):
        left, right = (b - a) * (fb - fc), (b - c) * (fb - fa)
        bottom = b - ((b - a) * left - (b - c) * right) / (2 * (left - right))
    return np.asarray(np.where(np.isfinite(bottom), bottom, b))
