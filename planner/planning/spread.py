"""How a plan fares across the forecast's futures: its range of outcomes, and its saving.

These are Monte Carlo quantiles. The plan and the usual course follow the same samples (common random
numbers), so that noise does not hide a small saving.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array
from ...control import Course
from ..from_history.work import Outcomes, Samples, Work, available_by, stacked
from ..solving.posing import Posed

DRAWS = 2000
STEPS = 16
_NEGLIGIBLE_SAVING = 0.01


@dataclass(frozen=True)
class Range:
    """The 5th, 50th and 95th percentiles, and the mean."""

    lower: float
    median: float
    upper: float
    mean: float = math.nan


@dataclass(frozen=True)
class Spread:
    """At release, after following the plan whatever comes."""

    cost: Range
    faults_left: Range
    open: Range
    unfound: Range


@dataclass(frozen=True)
class Saving:
    """On going on as now until the best release time for that."""

    amount: float
    share: float
    lower: float
    upper: float
    """With `lower`, the share's 90% range over the futures."""
    matters: bool
    """False if the saving is under 1%, or its range includes none."""


def range_of(values: Array, expected: Array | None = None) -> Range:
    """`expected` has the same mean as `values`, and less noise."""
    mean = np.mean(values if expected is None else expected)
    lower, median, upper = np.quantile(values, (0.05, 0.5, 0.95), method="hazen").tolist()
    return Range(lower, median, upper, float(mean))


def spread_of(expected: Outcomes, counted: Outcomes) -> Spread:
    """Of the first schedule."""
    rows = [
        (one.cost[0], one.faults_left[0], one.open[0], one.faults_left[0] - one.open[0])
        for one in (counted, expected)
    ]
    return Spread(*map(range_of, *rows))


def beside_usual(
    samples: Samples, work: Work, cost: float, usual: Course, posed: Posed
) -> tuple[Outcomes, Spread, Saving]:
    """The plan and the usual course, in the same futures."""
    edges = np.linspace(0, usual.final_time, STEPS + 1)
    present = available_by(edges, posed.terms.capacity) / (max(posed.terms.capacity) or 1)
    usual_work = Work.between(edges, posed.terms.capacity, posed.kind.efforts(usual.spent(edges), present))
    expected, counted = samples.follow(stacked([work, usual_work]))
    shares = range_of(
        1 - expected.cost[0] / np.maximum(expected.cost[1], 1e-300) if usual.cost else np.zeros(1)
    )
    share = 1 - cost / usual.cost if usual.cost else 0.0
    matters = share >= _NEGLIGIBLE_SAVING and shares.lower > 0
    return (
        counted,
        spread_of(expected, counted),
        Saving(usual.cost - cost, share, shares.lower, shares.upper, matters),
    )
