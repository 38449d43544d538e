"""Gaussian priors of the fixing parameters: a default, and its update from earlier releases.

The update is the hierarchical normal model with a known variance between groups, here releases (Gelman and
others, "Bayesian Data Analysis"). The constants are our own.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...history import History
from ...history.time_units import DAYS_IN
from .closures import closures_of
from .estimation import Gaussian, HeldParameters, laplace_fit
from .fix_counts import FixCounts, fix_counts
from .pace import best_pace

USUAL_SHARE = 0.35
_RATE_BY_AGE, _LINGERING_RATE_BY_AGE = 10.0, 0.35
"""The prior's rates times the faults' mean age in debugging effort. These products have no unit."""
_PRIOR_SDS = (1.3, 1.2, 1.0)
_BETWEEN_RELEASES = (0.7, 0.6, 0.7)
_MOST_RELEASES = 3
_FEWEST_FIXES = 10
_ACTIVE_SHARE = 0.9
"""An earlier release is read until this share of its faults was in, since the team then moved on."""


def default_prior(data: FixCounts) -> Gaussian:
    """The prior for a team of which nothing else is known."""
    age = data.mean_age(data.effort)
    mean = np.log([_RATE_BY_AGE / age, USUAL_SHARE / (1 - USUAL_SHARE), _LINGERING_RATE_BY_AGE / age])
    return Gaussian(mean, np.diag(np.square(_PRIOR_SDS)))


def prior_without_fixes(data: FixCounts, usual_effort: float) -> Gaussian:
    """The prior for a history without fixes: a period's usual effort clears half of the prompt faults."""
    mean = np.append(math.log(math.log(2) / usual_effort), default_prior(data).mean[1:])
    return Gaussian(mean, np.diag(np.square(_BETWEEN_RELEASES)))


def informative(earlier: Sequence[History]) -> list[History]:
    """The latest releases that have enough fixes to learn from."""
    return [one for one in earlier if one.corrected and one.corrected[-1] >= _FEWEST_FIXES][-_MOST_RELEASES:]


def updated_prior(
    usual: Gaussian, earlier: Sequence[History], history: History, effort_rate: float
) -> Gaussian:
    """Update the `usual` prior from earlier releases, each taken to have had this `effort_rate`.

    The result includes the variance between releases, so no number of them makes it narrower than that.
    """
    between = np.diag(np.square(_BETWEEN_RELEASES))
    precision, weighted_gaps = np.linalg.inv(usual.covariance - between), np.zeros(3)
    for release in earlier:
        theirs, ours = (one.days_per_time_unit or DAYS_IN.get(one.time_unit) for one in (release, history))
        scale = effort_rate * (theirs / ours if theirs and ours else 1.0)
        posterior, age = _fitted(_active_part(closures_of(release, with_dismissals=False)))
        gap = posterior.mean - np.array([math.log(scale), 0.0, 0.0]) - usual.mean
        # Older bugs are fixed ever more slowly, so the lingering rate is compared as a multiple of 1/age.
        gap[2] = posterior.mean[2] - math.log(_LINGERING_RATE_BY_AGE / age)
        weight = np.linalg.inv(posterior.covariance + between)
        precision, weighted_gaps = precision + weight, weighted_gaps + weight @ gap
    covariance = np.linalg.inv(precision)
    return Gaussian(usual.mean + covariance @ weighted_gaps, covariance + between)


def _active_part(release: History) -> History:
    series = np.array([release.time, release.detected, release.corrected])
    end = max(series[1].searchsorted(_ACTIVE_SHARE * series[1, -1]), series[2].searchsorted(_FEWEST_FIXES))
    return History(*series[:, : end + 1].tolist())


@lru_cache(maxsize=64)
def _fitted(release: History) -> tuple[Gaussian, float]:
    """A release's posterior and mean age. Cached, as a backtest needs them often."""
    clock = np.array(release.time)
    data = fix_counts(release, clock)
    held = HeldParameters(None, None, None, best_pace(release, clock))
    found = laplace_fit(data, held, default_prior(data), memory=math.inf)
    return found.posterior if found.converged else default_prior(data), data.mean_age(data.effort)
