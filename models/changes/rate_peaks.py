"""The moving average of the detection rate, in which Pradhan, Kumar and Kumar find a change point by eye.

`curves.families.two_phase` cites their paper. The rule that marks the peaks is our own.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...basics.errors import InputError
from ...history import History


@dataclass(frozen=True)
class RateCurve:
    """The result of `rate_curve`. `time` and `rate` have one entry for the start of each window."""

    window: int
    """Δ, in periods."""
    time: tuple[float, ...]
    rate: tuple[float, ...]
    """(y(t + Δ) − y(t))/Δ for each unit of time."""
    peaks: tuple[float, ...]
    """The times of local maxima above the average rate. They are hints, which no test backs."""


def rate_curve(history: History, window: int | None = None) -> RateCurve:
    """Compute the detection rate over a moving window, and find its peaks.

    Args:
        history: The faults found. Failure times are counted into equal periods.
        window: Its length in periods. The default is the paper's two, or a twentieth of a long history.

    Returns:
        The rates of the periods − window + 1 windows, and the times of the peaks.

    Raises:
        InputError: If the window is below 1 or longer than the history.
    """
    history = history.grouped()
    periods = len(history.time)
    if window is None:
        window = min(max(2, round(periods / 20)), periods)
    if not 1 <= window <= periods:
        raise InputError(f"The window must be from 1 to the history's {periods} periods, not {window}.")
    time, found = np.array([0.0, *history.time]), np.array([history.strays, *history.detected])
    rate = (found[window:] - found[:-window]) / (time[window:] - time[:-window])
    # A flat top counts once, at its start.
    steps = np.flatnonzero(~np.isclose(rate[1:], rate[:-1], rtol=1e-9, atol=0)) + 1
    tops = [
        start
        for start, end in pairwise(steps)
        if rate[start] > max(rate[start - 1], rate[end], found[-1] / time[-1])
    ]
    return RateCurve(window, tuple(time[:-window].tolist()), tuple(rate.tolist()), tuple(time[tops].tolist()))
