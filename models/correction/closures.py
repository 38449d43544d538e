"""Open bugs leave the backlog in two ways: by a fix, or by being dismissed as no fault or a duplicate.

We treat the two as competing risks with proportional hazards. So the model of fixing is fitted to all
closures, and a fixed share of them is then set apart as dismissals.
"""

import math

import numpy as np

from ...history import History
from ...history.record import recounted

_PSEUDO_COUNT = 1.0
"""One fix is added to those on record, so that the share of dismissals stays below 1."""


def closures_of(history: History, with_dismissals: bool = True) -> History:
    """The bugs that were open at some time since the start. `corrected` counts their closures."""
    if not (history.opened_at and history.fixed_at):
        return history
    bugs = [*zip(history.opened_at, history.fixed_at, strict=True), *_dismissals(history) * with_dismissals]
    kept = sorted((bug for bug in bugs if bug[1] != 0), key=lambda bug: bug[0])
    if len(kept) == len(bugs) == len(history.opened_at) or not kept:
        return history
    return recounted(history, *zip(*kept, strict=True))


def dismissed_share_of(history: History, memory: float) -> float:
    """The share of the closures that were dismissals, with exponential forgetting.

    A closure's weight falls by a factor of e in `memory` times the mean age of the bugs found.
    """
    if not (history.opened_at and history.fixed_at):
        return 0.0
    now = history.time[-1]
    fading = memory * max(now - float(np.mean(history.opened_at)), history.period)
    dismissed, fixed = (
        sum(math.exp((time - now) / fading) for time in times if time > 0)
        for times in ([closed for _, closed in _dismissals(history)], history.fixed_at)
    )
    return dismissed / (dismissed + fixed + _PSEUDO_COUNT)


def _dismissals(history: History) -> list[tuple[float, float]]:
    """When each dismissed bug was opened and closed.

    Two kinds are left out: those dismissed after the history's end, and those dismissed in the period of
    their report. Neither was ever counted as found, so no forecast of finds includes them.
    """
    if not (history.ledger and history.start_date):
        return []
    every = history.ledger.dismissals(history.start_date)
    periods = np.searchsorted(history.time, every)
    return [
        bug
        for bug, (opened, closed) in zip(every, periods, strict=True)
        if opened < closed < len(history.time)
    ]
