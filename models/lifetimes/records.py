"""A history as a list of bugs, each with its class and the times at which it opened and closed.

An export has those times. A table of counts does not say which bugs its fixes closed, so each period's fixes
are shared among the bugs then open, by a given rate of closing at each age.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ...basics.kernel import Array, Indices, Mask
from ...history import History
from ...history.ledger import Ledger
from ...history.time_units import DAYS_IN
from ..fitting.observations import per_period

Hazard = Callable[[Array], Array]
"""The weekly rate at which bugs close, by their age in weeks."""

_MOST_PERIODS = 128
"""The periods of a longer table are pooled."""
_SAME_DAY = 0.3
"""The life, in days, of a bug that was closed on the day of its report."""
_NEWTON_STEPS = 25


@dataclass(frozen=True, eq=False)
class BugRecords:
    """Times are in weeks from the end of the history, so they are negative. Each array is (rows,)."""

    severity: Indices
    """A place in the list of classes."""
    opened: Array
    closed: Array
    """Infinite while open."""
    dismissed: Mask
    count: Array
    """The bugs for which a row stands. In an export it is 1."""

    def take(self, rows: Mask) -> "BugRecords":
        return BugRecords(*(own[rows] for own in vars(self).values()))

    def open_at(self, time: float) -> Mask:
        return (self.opened <= time) & (time < self.closed)

    def found_between(self, start: float, end: float) -> Mask:
        """Without those that had been dismissed by the end."""
        return (start < self.opened) & (self.opened <= end) & ~(self.dismissed & (self.closed <= end))


def is_calendar(history: History) -> bool:
    return bool(history.days_per_time_unit) or history.time_unit in ("day", "week", "month")


def weeks_per_unit(history: History) -> float:
    """Where a history's time is not the calendar's, each of its periods stands for a week."""
    if not is_calendar(history):
        return 1 / history.period
    return (history.days_per_time_unit or DAYS_IN[history.time_unit]) / 7


def records_of(history: History, classes: Sequence[str], hazard: Hazard) -> BugRecords:
    """The bugs of these `classes`. Without any, all the bugs are of one class."""
    places = {name.casefold(): place for place, name in enumerate(classes)}

    def placed(names: Sequence[str]) -> Indices:
        return np.array([places.get(name.casefold(), -1) if classes else 0 for name in names], np.intp)

    if history.ledger and (today := history.date_at(history.time[-1])):
        ledger = history.ledger
        records = _from_ledger(ledger, today, placed(ledger.severity or [""] * len(ledger.opened)))
    else:
        records = _from_counts(history.grouped(), hazard)
        names = [own.name for own in history.severities] or [""]
        records = replace(records, severity=placed(names)[records.severity])
    return records.take(records.severity >= 0)


def joined(parts: Sequence[BugRecords]) -> BugRecords:
    return BugRecords(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _from_ledger(ledger: Ledger, today: date, severity: Indices) -> BugRecords:
    opened, closed = (
        np.array([day.toordinal() if day else np.inf for day in days]) - today.toordinal() - 0.5
        for days in (ledger.opened, ledger.closed)
    )
    # The counts leave out a bug that the export dismisses after the history's end.
    closed = np.where(np.isfinite(closed), np.minimum(np.maximum(closed, opened + _SAME_DAY), 0), np.inf)
    return BugRecords(
        severity, opened / 7, closed / 7, np.array(ledger.dismissed, bool), np.ones(len(opened))
    )


def _from_counts(history: History, hazard: Hazard) -> BugRecords:
    kept = np.arange(len(history.time))[:: -(1 + (len(history.time) - 1) // _MOST_PERIODS)][::-1]
    edges = (np.append(0, np.take(history.time, kept)) - history.time[-1]) * weeks_per_unit(history)

    def counts(totals: Sequence[float] | None) -> Array:
        return np.maximum(per_period(np.take(totals, kept)), 0) if totals else np.zeros(len(kept))

    middles, found = (edges[1:] + edges[:-1]) / 2, counts(history.detected)
    classes = history.severities
    if classes and all(own.corrected for own in classes):
        fates = [_fates(counts(own.detected), counts(own.corrected), edges, hazard) for own in classes]
    else:
        whole = _fates(found, counts(history.corrected), edges, hazard)
        parts = [counts(own.detected) / np.maximum(found, 1e-300) for own in classes]
        fates = [whole * part[:, None] for part in parts] or [whole]
    severity, opened, closed = rows = np.nonzero(np.array(fates) > 1e-9)
    ends = np.where(closed == opened, (middles + edges[1:])[opened] / 2, np.append(middles, np.inf)[closed])
    return BugRecords(severity, middles[opened], ends, np.zeros(len(ends), bool), np.array(fates)[rows])


def _fates(found: Array, fixed: Array, edges: Array, hazard: Hazard) -> Array:
    """The bugs by the period that opened and the period that closed them. The last column is still open."""
    middles, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    fates, waiting = np.zeros((len(found), len(found) + 1)), np.zeros(len(found))
    for period, fixes in enumerate(fixed):
        waiting[period] = found[period]
        risk = hazard(np.maximum(middles[period] - middles, 0)) * lengths[period]
        risk[period] /= 2
        # Newton's method finds the multiple of those risks that closes as many bugs as were fixed.
        pace = 0.0
        for _ in range(_NEWTON_STEPS):
            left = waiting * np.exp(-pace * risk)
            if (missing := left.sum() - max(waiting.sum() - fixes, 0)) <= 1e-9:
                break
            pace += missing / max(left @ risk, 1e-300)
        fates[:, period], waiting = waiting - left, left
    fates[:, -1] = waiting
    return fates
