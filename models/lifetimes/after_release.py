"""The faults that will be reported against a version in the 26 weeks after its release.

A release changes who reports, so the forecast of testing is a poor guide. For an export we regress the log
count on three things that are known on the day. `experiments.forecasts.release_days` fits the coefficients.
"""

from collections.abc import Sequence

import numpy as np

from ...basics.kernel import Array
from ...history import History
from .life_table import typical_hazard
from .records import records_of, weeks_per_unit

WEEKS = 26
COEFFICIENTS = (0.06, 0.3, 0.65)
"""The intercept, and the slopes of the two other regressors of `predictors`."""
RESIDUAL_SD = 0.62
"""The error's standard deviation in the log count. On held-out projects it was a little less."""

_HALF_LIFE = 3.0
_USUAL_FIELD, _FIELD_RANGE = -0.25, (-3.0, 2.0)
_USUAL_DROP, _USUAL_WEIGHT = -0.8, 0.5
_FEWEST_FAULTS, _AFTER_THE_PEAK, _PEAK_HALF_LIFE, _MEMORY = 15, 2.0, 6.0, 150.0


def predictors(history: History) -> tuple[float, Array]:
    """The regression's offset and its three regressors.

    The offset is ln(1 + the faults that 26 weeks would bring at the recent pace). The first regressor is the
    constant 1. The second is the log count of the earlier versions' reports in the last 26 weeks, less the
    offset, which shows how much users report. The third is the log of the factor by which those versions'
    reports fell after their peak.
    """
    own, earlier = _found(history), [_found(one) for one in history.earlier if one.ledger]
    length = history.time[-1] * weeks_per_unit(history)
    pace = float(np.log1p(_pace(own, np.zeros(1), _HALF_LIFE)[0] / (1 - 0.5 ** (length / _HALF_LIFE))))
    lately = sum(np.count_nonzero(one > -WEEKS) for one in earlier)
    field = np.clip(np.log1p(lately) - pace, *_FIELD_RANGE) if earlier else _USUAL_FIELD
    return pace, np.array([1.0, field, _drop(earlier, len(own))])


def sample_reports(history: History, draws: int, random: np.random.Generator) -> Array:
    """Log-normal counts, whose median is the regression's."""
    from scipy.special import ndtri

    pace, corrections = predictors(history)
    deviates = ndtri((random.permutation(draws) + 0.5) / draws)
    return np.asarray(
        np.maximum(np.expm1(pace + corrections @ COEFFICIENTS + RESIDUAL_SD * deviates), 0).round()
    )


def _found(history: History) -> Array:
    bugs = records_of(history, (), typical_hazard)
    return np.asarray(bugs.opened[~bugs.dismissed])


def _pace(found: Array, times: Array, half_life: float) -> Array:
    """The faults of 26 weeks, at the exponentially weighted pace up to each of `times`."""
    days, counts = np.unique(found, return_counts=True)
    decay, ages = np.log(2) / half_life, times[:, None] - days
    return np.asarray(WEEKS * decay * np.exp(-decay * np.where(ages > 0, ages, np.inf)) @ counts)


def _drop(earlier: Sequence[Array], size: int) -> float:
    """A tracker does not date releases, but reports peak just before one. Recent, large ones count most."""
    drops, weights = [_USUAL_DROP], [_USUAL_WEIGHT]
    for found in earlier:
        if len(found) < _FEWEST_FAULTS or found[0] > -WEEKS:
            continue
        times = np.unique(np.minimum(np.ceil(found), -WEEKS))
        release = min(times[_pace(found, times, _PEAK_HALF_LIFE).argmax()] + _AFTER_THE_PEAK, -WEEKS)
        after = np.count_nonzero((release < found) & (found <= release + WEEKS))
        drops.append(np.log1p(after) - np.log1p(_pace(found, np.array([release]), _PEAK_HALF_LIFE)[0]))
        weights.append(np.exp(release / _MEMORY) * min(len(found) / max(size, 1), 1))
    return float(np.average(drops, weights=weights))
