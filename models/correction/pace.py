"""A team's debugging clock, its usual effort and its best pace of fixing. Both rules are our own."""

import math
from collections.abc import Sequence

import numpy as np

from ...basics.errors import InputError
from ...basics.kernel import Array
from ...history import History
from ..fitting.observations import per_period

_SUSTAINED_PERIODS = 2
_SUSTAINED_DAYS = 7


def checked_clock(history: History, debugging_clock: Sequence[float] | Array) -> Array:
    clock = np.asarray(debugging_clock, dtype=float)
    if clock.shape != (len(history.time),) or not np.isfinite(clock).all() or (per_period(clock) < 0).any():
        raise InputError("The debugging clock needs one cumulative effort for each period, never falling.")
    return clock


def usual_effort(history: History, clock: Array) -> float:
    """A period's debugging effort over the last quarter of the history, or over all of it if that is more."""
    end = history.time[-1]
    lately = 4 * (clock[-1] - np.interp(0.75 * end, [0, *history.time], [0, *clock]))
    return float(max(lately, clock[-1]) * history.period / end)


def best_pace(history: History, clock: Array) -> float:
    """The most fixes per unit of effort in any window of two periods, and of at least a week.

    Less than the usual effort counts as the usual. Otherwise a few fixes in a quiet spell would imply a pace
    that the team has never shown.
    """
    time, fixed = np.array([0, *history.time]), np.array([0, *(history.corrected or ())])
    days_per_unit = history.days_per_time_unit or (1.0 if history.time_unit == "day" else math.inf)
    span = min(max(_SUSTAINED_PERIODS * history.period, _SUSTAINED_DAYS / days_per_unit), time[-1])
    starts = np.maximum(time - span, 0.0)
    fixes, effort = (series - np.interp(starts, time, series) for series in (fixed, np.append(0.0, clock)))
    return float(np.max(fixes / np.maximum(effort, usual_effort(history, clock) * span / history.period)))
