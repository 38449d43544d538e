"""What to believe of a team's fixing before its own record is read."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...history import History
from ...history.time_units import DAYS_IN
from .closures import closures_of
from .estimation import Belief, Held, estimate
from .evidence import Counts, evidence_of
from .pace import best_pace

USUAL_SHARE = 0.35
_RATE_BY_AGE, _LINGERING_RATE_BY_AGE = 10.0, 0.35
"""The rates are multiplied by the faults' mean age in debugging effort, which frees them of the units."""
_SPREADS = (1.3, 1.2, 1.0)
_BETWEEN_RELEASES = (0.7, 0.6, 0.7)
_MOST_RELEASES = 3
_FEWEST_FIXES = 10
_ACTIVE_SHARE = 0.9
"""An earlier release is read until this share of its faults was in, since the team then moved on."""


def usual_team(evidence: Counts) -> Belief:
    age = evidence.mean_age(evidence.effort)
    centre = np.log([_RATE_BY_AGE / age, USUAL_SHARE / (1 - USUAL_SHARE), _LINGERING_RATE_BY_AGE / age])
    return Belief(centre, np.diag(np.square(_SPREADS)))


def unrecorded_team(evidence: Counts, usual_effort: float) -> Belief:
    """For a history without fixes: a period's usual effort clears half of the prompt faults."""
    centre = np.append(math.log(math.log(2) / usual_effort), usual_team(evidence).centre[1:])
    return Belief(centre, np.diag(np.square(_BETWEEN_RELEASES)))


def telling(earlier: Sequence[History]) -> list[History]:
    """The latest releases that have fixes enough to learn from."""
    return [one for one in earlier if one.corrected and one.corrected[-1] >= _FEWEST_FIXES][-_MOST_RELEASES:]


def informed(usual: Belief, earlier: Sequence[History], history: History, effort_per_time: float) -> Belief:
    """The usual team, moved towards the earlier releases, each taken to have had this one's effort.

    Releases differ, so no number of them makes the belief tighter than that difference.
    """
    between = np.diag(np.square(_BETWEEN_RELEASES))
    precision, pull = np.linalg.inv(usual.covariance - between), np.zeros(3)
    for release in earlier:
        theirs, ours = (one.days_per_time_unit or DAYS_IN.get(one.time_unit) for one in (release, history))
        scale = effort_per_time * (theirs / ours if theirs and ours else 1.0)
        belief, age = _fitted(_active_part(closures_of(release, with_dismissals=False)))
        gap = belief.centre - np.array([math.log(scale), 0.0, 0.0]) - usual.centre
        # Old bugs slow down without end, so the lingering rate carries over as a multiple of 1/age.
        gap[2] = belief.centre[2] - math.log(_LINGERING_RATE_BY_AGE / age)
        weight = np.linalg.inv(belief.covariance + between)
        precision, pull = precision + weight, pull + weight @ gap
    covariance = np.linalg.inv(precision)
    return Belief(usual.centre + covariance @ pull, covariance + between)


def _active_part(release: History) -> History:
    series = np.array([release.time, release.detected, release.corrected])
    end = max(series[1].searchsorted(_ACTIVE_SHARE * series[1, -1]), series[2].searchsorted(_FEWEST_FIXES))
    return History(*series[:, : end + 1].tolist())


@lru_cache(maxsize=64)
def _fitted(release: History) -> tuple[Belief, float]:
    """Kept, because a backtest meets the same earlier releases at every period."""
    clock = np.array(release.time)
    evidence = evidence_of(release, clock)
    held = Held(None, None, None, best_pace(release, clock))
    found = estimate(evidence, held, usual_team(evidence), memory=math.inf)
    return found.belief if found.converged else usual_team(evidence), evidence.mean_age(evidence.effort)
