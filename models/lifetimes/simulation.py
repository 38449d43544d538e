"""Monte Carlo samples of whole bugs: those open today, each with its own age, and those still to be reported.

A sampled bug has the testing effort after which it is reported, and the debugging effort that then closes it.
So every schedule of work meets the same bugs (common random numbers), and more developers can only help.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...basics.kernel import Array, Indices, Mask
from .life_table import AGES
from .population import Population

_LEVEL_SD, _TREND_SD, _TREND_WEEKS = 0.5, 0.3, 8.0
"""Of the log of the pace of reports: from today on, and further after so many weeks."""
_STEPS = 40
_ALL_BUGS, _FEWEST_DRAWS, _MOST_DRAWS = 800_000, 200, 4000
_MOST_IN_A_CLASS = 10_000
"""In a larger class, one sampled bug stands for several."""


@dataclass(frozen=True, eq=False)
class BugSamples:
    """Each array has a row for each bug of each draw."""

    draws: int
    draw: Indices
    severity: Indices
    count: Array
    """The real bugs for which a row stands."""
    reported: Array
    """In weeks from today for a bug that is open now, and NaN for one that is still to come."""
    found_after: Array
    """The testing effort from today."""
    closed_after: Array
    """The debugging effort from its report, or from today."""
    dismissed: Mask

    def follow(self, time: Array, testing: Array, debugging: Array) -> tuple[Array, Array]:
        """When each bug opens and closes, from the effort spent by each `time`. Infinite if later."""
        opened = np.where(self.reported < 0, 0.0, np.interp(self.found_after, testing, time, right=np.inf))
        needed = np.interp(opened, time, debugging) + self.closed_after
        return opened, np.maximum(np.interp(needed, debugging, time, right=np.inf), opened)

    def between(self, rows: Mask, start: Array, end: Array, times: Array) -> Array:
        """How many of `rows` are past their `start` but not their `end`, as (draws, times)."""
        size, first, count = len(times) + 1, self.draw[rows] * (len(times) + 1), self.count[rows]
        came, left = (
            np.bincount(first + times.searchsorted(own[rows]), count, self.draws * size)
            for own in (start, end)
        )
        return np.asarray((came - left).reshape(self.draws, size).cumsum(axis=1)[:, :-1].round(6))


def sample_bugs(
    population: Population,
    reports: Callable[[Array], Array] | None,
    reach: float,
    known_rates: Mapping[int, Array],
    seed: int = 0,
) -> BugSamples:
    """Sample the bugs that are open, and those that `reach` more testing effort brings.

    `reports` gives those expected between readings of that effort. Without it the recent pace goes on.
    `known_rates` replace a class's row of the life table.
    """
    random, bugs = np.random.default_rng([seed, 4]), population.bugs.take(population.bugs.open_at(0))
    edges, mix = reach * np.linspace(0, 1, _STEPS + 1) ** 2, population.mix
    expected = np.maximum(reports(edges) if reports else population.recent_pace * np.diff(edges), 0)
    waiting = np.bincount(bugs.severity, bugs.count, len(mix))
    sizes = waiting + expected.sum() * mix / mix.sum()
    bundle = np.ceil(np.maximum(sizes, 1) / _MOST_IN_A_CLASS)
    draws = int(np.clip(_ALL_BUGS / (1 + (sizes / bundle).sum()), _FEWEST_DRAWS, _MOST_DRAWS))

    paces = expected * _pace_factors(population, edges, draws, random)
    means = paces[:, :, None] * random.dirichlet(mix, draws)[:, None] / bundle
    draw, step, severity = np.repeat(np.indices(means.shape).reshape(3, -1), random.poisson(means).ravel(), 1)
    found = edges[step] + random.random(len(step)) * np.diff(edges)[step]
    parts: list[tuple[Any, ...]] = [(draw, severity, bundle[severity], np.full(len(step), np.nan), found)]
    for place in np.flatnonzero(waiting > 1e-6):
        # The quantiles of the open bugs' ages. For an export, that is each bug's own.
        own, size = bugs.take(bugs.severity == place), math.ceil(waiting[place] / bundle[place] - 1e-6)
        reported = own.opened[
            own.count.cumsum().searchsorted((np.arange(size) + 0.5) * waiting[place] / size)
        ]
        same = (np.full(draws * size, value) for value in (place, waiting[place] / size))
        parts.append((np.arange(draws).repeat(size), *same, np.tile(reported, draws), np.zeros(draws * size)))
    draw, severity, count, reported, found = map(np.concatenate, zip(*parts, strict=True))

    rates = population.table.sample(draws, random)
    for row, known in known_rates.items():
        rates[:, row] = known
    age = -population.worked(np.nan_to_num(reported))
    life = _lifetimes(rates.reshape(-1, rates.shape[2]).T, draw * len(mix) + severity, age, random)
    dismissed = random.random(len(draw)) < population.dismissed_share
    return BugSamples(
        draws, draw, severity, count, reported, found, life * population.usual_debugging, dismissed
    )


def _pace_factors(population: Population, edges: Array, draws: int, random: np.random.Generator) -> Array:
    """The doubt about the pace of reports, as (draws, steps). Each step's mean is 1."""
    weeks, count = population.weeks_of_testing(edges[1:]), population.recent_reports + 1
    level, trend = np.clip(random.standard_normal((2, draws, 1)), -3, 3)
    drift = _LEVEL_SD * level + _TREND_SD * trend * np.sqrt(np.minimum(weeks, 52) / _TREND_WEEKS)
    factors = np.exp(drift) * random.gamma(count, 1 / count, (draws, 1))
    return np.asarray(factors / factors.mean(axis=0))


def _lifetimes(rates: Array, column: Indices, age: Array, random: np.random.Generator) -> Array:
    """Each bug's further life, by inverting its cumulative hazard. `rates` has a row for each age group."""
    life, risk, alive = np.zeros(len(age)), random.standard_exponential(len(age)), np.arange(len(age))
    for start, end, group in zip(AGES[:-1], AGES[1:], rates, strict=True):
        rate, room = group[column[alive]], np.maximum(end - np.maximum(age[alive], start), 0)
        life[alive] += np.minimum(room, risk / rate)
        risk = risk - room * rate
        alive, risk = alive[risk > 0], risk[risk > 0]
    return life
