"""A history's bugs by class: their mix, their pace of arrival, and their life table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...basics.kernel import Array
from ...history import History
from ..correction.fixing import Fixing
from ..curves.curve import Curve
from .life_table import (
    AGES,
    EARLIER_MEMORY,
    MEMORY,
    LifeTable,
    fit_life_table,
    mean_survival,
    mixture_rates,
    typical_hazard,
)
from .records import BugRecords, Hazard, joined, records_of, weeks_per_unit

_EARLIER_BUGS, _PSEUDO_COUNT = 15.0, 0.5
"""The earlier releases' mix of classes counts for so many of this one's bugs, at most."""
_HALF_LIFE = 4.0
"""In weeks, of the weights behind the recent pace of reports."""
FORECAST_WEIGHT = 0.5
"""The forecast's weight in the coming pace of reports, which is a geometric mean of it and the recent pace.
The forecast alone leaves out the reports that will be dismissed. Without growth its slowing is only assumed,
so its clock is also run at this speed. `experiments.forecasts.release_days` tunes the value."""
_SKEW, _FADE = 1.15, 39.0
"""The mean of that pace over its median, and the weeks over which it gives way to the forecast's own."""
_YOUNG, _OLD = 6.0, 65.0
"""The weeks by which the prompt bugs are taken to be gone, and up to which lingering ones are matched."""
_DRAWS, _POINTS, _CERTAIN = 200, 52, 1e6
_SHORTEST_LIFE, _AT_ONCE = 0.05, 0.5


@dataclass(frozen=True, eq=False)
class Population:
    """`testing` and `debugging` are the history's clocks: cumulative effort at each period's end."""

    history: History
    classes: Sequence[str]
    """The most severe first. Without any, all the bugs are of one class."""
    testing: Array
    debugging: Array
    fixing: Fixing | None = None
    """On the debugging clock. It tells which bugs the fixes in a table of counts probably closed."""
    shares: Array | None = None
    """Of the classes in new reports, if they are given."""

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
        own = _lasting(self.bugs)
        own = replace(own, opened=self.worked(own.opened), closed=self.worked(own.closed))
        return fit_life_table(own, self._earlier, len(self.mix))

    @cached_property
    def mix(self) -> Array:
        """The parameters of the Dirichlet posterior of the classes' shares in new reports."""
        if self.shares is not None:
            return _CERTAIN * self.shares + 1 / _CERTAIN
        own, earlier = (
            np.bincount(bugs.severity, bugs.count * np.exp(bugs.opened / memory), len(self.classes) or 1)
            for bugs, memory in ((self.bugs, MEMORY), (self._earlier, EARLIER_MEMORY))
        )
        usual = earlier + _PSEUDO_COUNT
        return np.asarray(own + usual * min(_EARLIER_BUGS / usual.sum(), 1))

    @cached_property
    def recent_reports(self) -> float:
        """Exponentially weighted. Those that were dismissed count too."""
        counted = self.bugs.count * (self.bugs.opened > self._weeks[0])
        return float(counted @ np.exp(self._decay * self.bugs.opened))

    @property
    def recent_pace(self) -> float:
        """The reports for each unit of testing effort."""
        weights = np.diff(np.exp(self._decay * self._weeks)) / np.diff(self._decay * self._weeks)
        effort = max(weights @ np.diff(self.testing, prepend=0), 1e-3 * self.testing[-1])
        return float((self.recent_reports + _PSEUDO_COUNT) / effort)

    @property
    def _decay(self) -> float:
        return math.log(2) / max(_HALF_LIFE, 2 * self.history.period * weeks_per_unit(self.history))

    @property
    def dismissed_share(self) -> float:
        closed = self.bugs.take(np.isfinite(self.bugs.closed))
        return float(closed.count @ closed.dismissed / (closed.count.sum() + 1))

    def mixtures(self) -> Array:
        """For each class, the prompt and lingering faults that stand for its life table in a control problem.

        The columns are the weekly rate, the lingering share and rate, and the open bugs that linger. They
        match the mean survival of today's bugs late on, and the time that a new bug stays open early on.
        """
        rates, rows = self.table.sample(_DRAWS, np.random.default_rng(0)), []
        waiting, early = self.bugs.take(self.bugs.open_at(0)), _YOUNG * (np.arange(_POINTS) + 0.5) / _POINTS
        for place in range(len(self.mix)):
            own, survival = waiting.take(waiting.severity == place), partial(mean_survival, rates[:, place])
            # One new bug joins them, so that a class with none open has a lingering rate too.
            ages, counts = np.append(-self.worked(own.opened), 0.0), np.append(own.count, 1.0)
            soon, late = survival(ages, _YOUNG), survival(ages, _OLD)
            slow = np.log((counts @ soon + 1e-12) / (counts @ late + 1e-15)) / (_OLD - _YOUNG)
            lingers = np.minimum(soon * np.exp(slow * _YOUNG), 1)
            prompt = _YOUNG * np.mean(survival(0 * early, early) - lingers[-1] * np.exp(-slow * early))
            quick = (1 - lingers[-1]) / max(prompt, _SHORTEST_LIFE)
            rows.append((max(quick, slow), lingers[-1], slow, own.count @ lingers[:-1]))
        return np.array(rows)

    def reports(self, finds: Curve, growth: bool, edges: Array) -> Array:
        """The reports to expect between readings of further testing effort, from the forecast of `finds`."""
        step, speed = self.testing[-1] / len(self.testing), 1.0 if growth else max(FORECAST_WEIGHT, 1e-3)
        pace = max(float(finds.detected(step)) / step, 1e-6 * self.recent_pace)
        level = _SKEW * (self.recent_pace / pace) ** (1 - FORECAST_WEIGHT)
        soon, late = level / speed * np.diff(finds.detected(speed * edges)), np.diff(finds.detected(edges))
        return np.asarray(late + (soon - late) * np.exp(-((self.weeks_of_testing(edges[1:]) / _FADE) ** 2)))

    def weeks_of_testing(self, effort: Array) -> Array:
        return np.asarray(effort / self.testing[-1] * self.length)

    @cached_property
    def _weeks(self) -> Array:
        """The edges of the history's periods."""
        return np.subtract([0.0, *self.history.time], self.history.time[-1]) * weeks_per_unit(self.history)

    @cached_property
    def _earlier(self) -> BugRecords:
        known = (own for own in self.history.earlier if own.corrected)
        none = self.bugs.take(self.bugs.count < 0)
        return _lasting(joined([none, *(records_of(own, self.classes, self._hazard) for own in known)]))

    @property
    def _hazard(self) -> Hazard:
        if not (law := self.fixing) or not law.fitted:
            return typical_hazard
        effort = self.usual_debugging
        rates = mixture_rates(law.rate * effort, law.lingering_share, law.lingering_rate * effort)
        return lambda age: np.maximum(rates, 1e-3 * rates[0])[AGES.searchsorted(age, "right") - 1]


def _lasting(bugs: BugRecords) -> BugRecords:
    """Without the reports that were dismissed within days, which no count of finds has either."""
    return bugs.take(~(bugs.dismissed & (bugs.closed - bugs.opened < _AT_ONCE)))
