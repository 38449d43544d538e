"""The open faults to expect if the team goes on as now, and the people who would hold them level."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...history import History
from ..from_history.fitted_model import FittedModel
from ..from_history.forecast_samples import ForecastSamples
from ..from_history.work import Work
from ..planning.baselines import usual_efforts
from ..planning.spread import Range, range_of
from ..scenario.roles import heads_today
from .advice import HORIZON

MOST_FACTOR = 8
"""Beyond this many times today's debugging effort, people are not the remedy."""
_FACTORS = np.geomspace(1, MOST_FACTOR, 7)
_DRAWS = 500
_STANDSTILL = 1e-3
_LEVEL = 0.02
"""A backlog that rises by less than this share, or by less than one fault, is level."""


@dataclass(frozen=True)
class Backlog:
    periods: int
    open: Range
    """After `periods` more of going on as now. Without growth, finds keep to today's rate."""
    growing: bool
    """Whether it rose over the last `periods`, and is expected to go on rising."""
    more_debugging: float | None
    """The further debugging effort, as a share of today's, that holds it. None if none is enough."""
    more_people: float | None
    """The same in people, rounded up to a half, where the head count is known."""


def backlog_of(fitted: FittedModel) -> Backlog:
    scenario, share = fitted.scenario, fitted.clocks.share
    testing, debugging = usual_efforts(scenario, share, HORIZON).T
    length, capacity, testing, debugging = np.broadcast_arrays(
        1.0, testing + debugging, testing, np.outer(_FACTORS, debugging)
    )
    samples = fitted.sample(_DRAWS, 0)
    if not fitted.outlook.growth and isinstance(samples, ForecastSamples):
        # Nothing shows that finds will slow, so nobody should be left unhired on that hope.
        samples.futures = replace(samples.futures, speed=_STANDSTILL * samples.futures.speed)
    expected, counted = samples.follow(Work(length, capacity, {"testing": testing, "debugging": debugging}))
    now, ahead = fitted.outlook.detected - (scenario.start.corrected or 0.0), expected.open.mean(axis=1)
    level = now + max(_LEVEL * now, 1.0) if now > _open_before(fitted.history) else math.inf
    more = None if ahead[-1] > level else float(np.interp(-level, -ahead, _FACTORS)) - 1
    people = None
    if more is not None and fitted.has_head_count:
        people = math.ceil(2 * more * (1 - share) * heads_today(scenario.team).sum()) / 2
    return Backlog(HORIZON, range_of(counted.open[0], expected.open[0]), bool(ahead[0] > level), more, people)


def _open_before(history: History) -> float:
    waiting = np.subtract(history.detected, history.corrected or history.detected)
    return float(np.interp(history.time[-1] - HORIZON * history.period, [0, *history.time], [0, *waiting]))
