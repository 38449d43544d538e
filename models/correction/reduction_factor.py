"""The empirical fault reduction factor: corrected over detected faults, exponentially smoothed.

It is that of Hsu, Huang and Chang, whose paper `curves.families.reduction` cites. The threshold for a trend
is our own.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...history import History

_SMOOTHING = 0.3
_STEADY_WITHIN = 0.1


@dataclass(frozen=True)
class ReductionFactor:
    """Corrected over detected at each period's end, without the first tenth of the periods.

    `time`, `ratio` and `smoothed` have the same length.
    """

    time: tuple[float, ...]
    ratio: tuple[float, ...]
    smoothed: tuple[float, ...]
    trend: str
    """`rising` or `falling` where a straight line through `smoothed` moves by over 0.1, else `constant`."""
    suggested_model: str


def fault_reduction_factor(history: History) -> ReductionFactor:
    """Compute the fault reduction factor over time.

    Args:
        history: The faults found and fixed.

    Returns:
        The factor, its trend, and the `frf-` model that suits that trend.

    Raises:
        InputError: If the history has no corrections.
        NoAnswerError: If fewer than three of the periods used have faults detected.
    """
    if history.corrected is None:
        raise InputError(f"{history.name} records no corrections, so it has no fault reduction factor.")
    rows = list(zip(history.time, history.detected, history.corrected, strict=True))
    ratios = {time: fixed / found for time, found, fixed in rows[round(len(rows) / 10) :] if found > 0}
    if len(ratios) < 3:
        raise NoAnswerError("The fault reduction factor needs at least three periods with faults detected.")
    time = tuple(ratios)
    smoothed = tuple(accumulate(ratios.values(), lambda level, ratio: level + _SMOOTHING * (ratio - level)))
    change = np.polyfit((np.array(time) - time[0]) / (time[-1] - time[0]), smoothed, 1)[0]
    trend = "constant" if abs(change) <= _STEADY_WITHIN else "rising" if change > 0 else "falling"
    return ReductionFactor(time, tuple(ratios.values()), smoothed, trend, f"frf-{trend}")
