"""What one schedule would bring in each of many plausible futures."""

import math
from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array
from ...models.forecast.futures import Futures
from ...models.maths import convolved
from ..solving.posing import exposure
from ..solving.solution import Trajectory
from .situation import Situation

_STEPS = 40
_Z90 = 1.6448536269514722
UNKNOWN_RATE_SPREAD = 2.0
"""A correction rate that is only assumed is taken to be right within this factor, nine times in ten."""


@dataclass(frozen=True, eq=False)
class Work:
    """A schedule as steps of constant effort: each step's length, and its totals of effort."""

    length: Array
    testing: Array
    debugging: Array
    capacity: Array
    """The effort that the team could have spent in the step."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One entry for each future. Counts include the chance scatter of faults around that future's mean."""

    cost: Array
    faults_left: Array
    detected: Array
    reliability: Array


def work_of(trajectory: Trajectory, switch_times: tuple[float, ...], capacity: tuple[float, ...]) -> Work:
    time = np.array(trajectory.time)
    edges = np.unique([*np.linspace(0, time[-1], _STEPS + 1), *switch_times])
    totals = []
    for rate in map(np.array, (trajectory.testing, trajectory.debugging)):
        running = np.append(0, np.cumsum(np.diff(time) * (rate[1:] + rate[:-1]) / 2))
        totals.append(np.diff(np.interp(edges, time, running)))
    return Work(np.diff(edges), totals[0], totals[1], np.diff(available_by(edges, capacity)))


def available_by(time: Array, capacity: tuple[float, ...]) -> Array:
    """The effort that the team can have spent by each time."""
    listed = np.interp(time, np.arange(len(capacity) + 1), np.append(0, np.cumsum(capacity)))
    return np.asarray(listed + capacity[-1] * np.maximum(time - len(capacity), 0))


class Worlds:
    """Seeded draws of the detection curve and the correction rate."""

    def __init__(self, situation: Situation, count: int, seed: int) -> None:
        self._situation, self._seed = situation, seed
        drawn = situation.outlook.draws(count, seed)
        self.futures = Futures(situation.today.curve, drawn.level, drawn.speed, drawn.dispersion)
        spread = math.log(UNKNOWN_RATE_SPREAD) if situation.rate_assumed else 0.0
        if fitted := situation.correction:
            ends = [end for end in (fitted.lower, fitted.upper) if 0 < end < math.inf]
            spread = float(np.mean([abs(math.log(end / fitted.rate)) for end in ends] or [0.0]))
        noise = np.random.default_rng([seed, 1]).standard_normal(count)
        self.rates = (situation.scenario.correction.rate or 0.0) * np.exp(spread / _Z90 * noise)

    def follow(self, work: Work) -> Outcomes:
        scenario, today = self._situation.scenario, self._situation.today
        price = {
            key: value if isinstance(value, float | int) else 0.0
            for key, value in vars(scenario.costs).items()
        }
        clock = np.append(0, np.cumsum(work.testing))
        found, open_now = self.futures.detected(clock), today.detected - (scenario.start.corrected or 0.0)
        backlog, cost = np.full(len(self.rates), open_now), np.zeros(len(self.rates))
        for step, arrivals in enumerate(np.diff(found).T):
            # New faults arrive evenly through a step, which makes the backlog's course exact.
            dose = self.rates * work.debugging[step]
            after = backlog * np.exp(-dose) + arrivals * convolved(1.0, 0, dose)
            busy = work.debugging[step] / (work.capacity[step] or 1.0)
            strain = busy**2 if scenario.costs.law == "quadratic" else 1.0
            cost += price["fix"] * strain * (backlog + arrivals - after)
            cost += price["backlog"] * work.length[step] * (backlog + after) / 2
            backlog = after
        cost += price["testing"] * clock[-1] + price["debugging"] * work.debugging.sum()
        cost += price["delay"] * work.length.sum()

        random = np.random.default_rng([self._seed, 2])
        survival = np.exp(-self.rates * work.debugging.sum())
        known = random.binomial(math.floor(open_now), survival) + open_now % 1 * survival
        expected = self._content(float(clock[-1])) - found[:, -1] + backlog - open_now * survival
        left, detected = known + self._scatter(expected, random), self._scatter(found[:, -1], random)
        intensity = self.futures.intensity(clock[-1:])[:, 0]
        return Outcomes(
            cost + price["field"] * left,
            left,
            today.detected + detected,
            np.exp(-intensity * exposure(scenario)),
        )

    def _content(self, tested: float) -> Array:
        """The further faults that count towards the field."""
        life, futures = self._situation.scenario.release.life_effort, self.futures
        if life is not None:
            return futures.detected([life - self._situation.today.tested])[:, 0]
        return np.asarray(futures.level / futures.speed * futures.curve.content(futures.speed * tested))

    def _scatter(self, means: Array, random: np.random.Generator) -> Array:
        excess = max(self.futures.dispersion - 1, 1e-6)
        return random.poisson(random.gamma(np.clip(means, 0, 1e12) / excess, excess)).astype(float)
