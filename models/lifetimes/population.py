"""A history's bugs by class: their mix, their pace of arrival, and their life table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...basics.kernel import Array
from ...history import History
from ..correction.fixing import Fixing
from .life_table import AGES, EARLIER_MEMORY, MEMORY, LifeTable, fit_life_table, mixture_rates, typical_hazard
from .records import BugRecords, Hazard, joined, records_of, weeks_per_unit

_EARLIER_BUGS, _PSEUDO_COUNT = 15.0, 0.5
"""The earlier releases' mix of classes counts for so many of this one's bugs, at most."""
_HALF_LIFE = 4.0
"""In weeks, of the weights behind the recent pace of reports."""
_YOUNG, _OLD = 4.0, 52.0
"""The ages up to which classes are compared for their prompt bugs, and then for their lingering ones."""


@dataclass(frozen=True, eq=False)
class Population:
    """`testing` and `debugging` are the history's clocks: cumulative effort at each period's end."""

    history: History
    classes: Sequence[str]
    """The most severe first. Without any, all the bugs are of one class."""
    testing: Array
    debugging: Array
    fixing: Fixing | None = None
    """On the debugging clock. It tells which bugs the fixes in a table of counts are likely to have closed."""

    @cached_property
    def bugs(self) -> BugRecords:
        return records_of(self.history, self.classes, self._hazard)

    @property
    def length(self) -> float:
        """Of the history, in weeks."""
        return float(-self._weeks[0])

    @cached_property
    def usual_debugging(self) -> float:
        """The mean effort of a week."""
        return float(self.debugging[-1] / self.length)

    def worked(self, time: Array) -> Array:
        """Past times in weeks of usual debugging. Before the history, the team is taken to be as usual."""
        clock = (np.append(0, self.debugging) - self.debugging[-1]) / self.usual_debugging
        return np.where((self._weeks[0] < time) & (time < 0), np.interp(time, self._weeks, clock), time)

    @cached_property
    def table(self) -> LifeTable:
        own = replace(self.bugs, opened=self.worked(self.bugs.opened), closed=self.worked(self.bugs.closed))
        return fit_life_table(own, self._earlier, len(self.mix))

    @cached_property
    def mix(self) -> Array:
        """The parameters of the Dirichlet posterior of the classes' shares in new reports."""
        own, earlier = (
            np.bincount(bugs.severity, bugs.count * np.exp(bugs.opened / memory), len(self.classes) or 1)
            for bugs, memory in ((self.bugs, MEMORY), (self._earlier, EARLIER_MEMORY))
        )
        earlier = earlier + _PSEUDO_COUNT
        return np.asarray(own + earlier * min(_EARLIER_BUGS / earlier.sum(), 1))

    @cached_property
    def recent(self) -> tuple[float, float]:
        """The recent reports and testing effort, weighted alike. Reports that were dismissed count too."""
        decay = np.log(2) / max(_HALF_LIFE, 2 * self.history.period * weeks_per_unit(self.history))
        weights = np.diff(np.exp(decay * self._weeks)) / np.diff(decay * self._weeks)
        counted = self.bugs.count * (self.bugs.opened > self._weeks[0])
        effort = float(weights @ np.diff(self.testing, prepend=0))
        return float(counted @ np.exp(decay * self.bugs.opened)), effort

    @property
    def dismissed_share(self) -> float:
        closed = self.bugs.take(np.isfinite(self.bugs.closed))
        return float(closed.count @ closed.dismissed / (closed.count.sum() + 1))

    def hazard_ratios(self) -> tuple[Array, Array]:
        """How much faster than the average bug each class closes: while it is young, and once it is old."""
        young, old, mix = self.table.survival(_YOUNG) + 1e-12, self.table.survival(_OLD) + 1e-24, self.mix
        early = np.log(young) / np.log(mix @ young / mix.sum())
        return early, np.log(old / young) / np.log(mix @ old / (mix @ young))

    @cached_property
    def _weeks(self) -> Array:
        """The edges of the history's periods."""
        return (np.array([0, *self.history.time]) - self.history.time[-1]) * weeks_per_unit(self.history)

    @cached_property
    def _earlier(self) -> BugRecords:
        known = (own for own in self.history.earlier if own.corrected)
        none = self.bugs.take(self.bugs.count < 0)
        return joined([none, *(records_of(own, self.classes, self._hazard) for own in known)])

    @property
    def _hazard(self) -> Hazard:
        if not (law := self.fixing) or not law.fitted:
            return typical_hazard
        effort = self.usual_debugging
        rates = mixture_rates(law.rate * effort, law.lingering_share, law.lingering_rate * effort)
        return lambda age: np.maximum(rates, 1e-3 * rates[0])[AGES.searchsorted(age, "right") - 1]
