"""How many bugs of some classes will be open, or newly found, under a schedule of work."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from ...basics.kernel import Array, Mask
from ...history import History, Severity
from ...models.lifetimes.life_table import mixture_rates
from ...models.lifetimes.population import Population
from ...models.lifetimes.records import weeks_per_unit
from ...models.lifetimes.simulation import sample_bugs
from ..from_history.fitted_model import FittedModel
from ..from_history.inputs import Inputs
from ..from_history.severities import class_names, empty_classes
from ..scenario.criteria import QUIET, Criterion
from ..scenario.keys import Scenario
from ..scenario.roles import by_period
from ..solving.posing import crews_of, responses_of
from .baselines import usual_efforts

_RATES = ("rate", "lingering_share", "lingering_rate")
_MOST_NAMED, _HORIZON_WEEKS = 10, 104


@dataclass(frozen=True)
class OpenBug:
    key: str
    """Its name in the tracker, or else its place in the file."""
    severity: str | None
    opened: date
    age: int
    """In days."""


class Efforts(NamedTuple):
    """The efforts of each period from now on. The last go on."""

    testing: Array
    debugging: Array

    @classmethod
    def as_now(cls, inputs: Inputs) -> "Efforts":
        periods = len(crews_of(inputs.scenario)[0])
        return cls(*usual_efforts(inputs.scenario, inputs.clocks.share, periods).T)

    def done_until(self, end: float, scenario: Scenario) -> Array:
        """Times up to `end`, and the testing and debugging work done by each, as (3, times)."""
        done = (tuple(own.work(effort)) for own, effort in zip(responses_of(scenario), self, strict=True))
        rates = by_period(*done)
        time = np.append(np.arange(min(rates.shape[1], end)), end)
        spent = (rates[:, : len(time) - 1] * np.diff(time)).cumsum(axis=1)
        return np.vstack([time, np.pad(spent, ((0, 0), (1, 0)))])


class KnownBugs:
    """A history's bugs, in the classes that its criteria may name. Times are in periods from its end."""

    def __init__(self, inputs: Inputs) -> None:
        history, clocks = inputs.history, inputs.clocks
        self.inputs, self.empty = inputs, empty_classes(history, inputs.given.exit)
        self.classes = [*self.empty, *class_names(history)]
        self.weeks = history.period * weeks_per_unit(history)
        """In one period."""
        self.foreseeable = _HORIZON_WEEKS / self.weeks
        self.quiet = inputs.given.exit.quiet or QUIET
        fixing, shares = None, None
        if isinstance(inputs, FittedModel):
            fixing = inputs.fixing
            if self.classes and any(own.share is not None for own in inputs.scenario.severity.values()):
                filled = inputs.origin.completed(inputs.scenario).severity
                shares = np.array([filled[name].share if name in filled else 0.0 for name in self.classes])
        self.population = Population(history, self.classes, clocks.testing, clocks.debugging, fixing, shares)

    def places(self, criterion: Criterion) -> list[int]:
        return sorted(criterion.places(self.classes))

    def count(self, criterion: Criterion, time: float = 0.0, since: float | None = None) -> float:
        """At a time that is past. New bugs count from `since`, by default the quiet periods before."""
        start, places = time - self.quiet if since is None else since, self.places(criterion)
        if not self.inputs.history.ledger:
            found, fixed = self._totals(places, time)
            return round(found - (self._totals(places, start)[0] if criterion.is_new else fixed), 6)
        bugs, start, time = self.population.bugs, start * self.weeks, time * self.weeks
        rows = bugs.found_between(start, time) if criterion.is_new else bugs.open_at(time)
        return float(np.count_nonzero(rows & np.isin(bugs.severity, places)))

    def _totals(self, places: Sequence[int], time: float) -> tuple[float, float]:
        """Found and fixed in the periods of a table that were over by then."""
        history, names = self.inputs.history, [self.classes[place] for place in places if self.classes]
        over = bisect_right(history.time, history.time[-1] + (time + 1e-9) * history.period)
        whole = len(names) == len(self.classes)
        parts: Sequence[History | Severity] = (
            [history] if whole else [own for own in history.severities if own.name in names]
        )
        found = sum(own.detected[over - 1] for own in parts if over)
        return found, sum(own.corrected[over - 1] for own in parts if over and own.corrected)

    def unmet(self, time: float = 0.0) -> list[Criterion]:
        return [own for own in self.inputs.given.exit.criteria if self.count(own, time) > own.limit]


class BugForecast(KnownBugs):
    """`plans` are the schedules that will be followed, each up to `horizon`."""

    def __init__(self, inputs: Inputs, horizon: float, plans: Sequence[Efforts], seed: int = 0) -> None:
        super().__init__(inputs)
        self.horizon, reach = horizon, max(own.done_until(horizon, inputs.scenario)[1, -1] for own in plans)
        fitted = inputs if isinstance(inputs, FittedModel) else None
        reports: Callable[[Array], Array] | None = None
        known = {}
        if fitted and (finds := fitted.origin.curve):
            known, growth = dict(self._given_rates(fitted)), fitted.outlook.growth

            def reports(edges: Array) -> Array:
                own = fitted.has_own_curve
                return (
                    np.diff(finds.detected(edges)) if own else self.population.reports(finds, growth, edges)
                )

        self.samples = sample_bugs(self.population, reports, reach or inputs.clocks.capacity, known, seed)

    def under(self, efforts: Efforts, scenario: Scenario | None = None) -> "BugCourse":
        """A `scenario` gives another response to effort."""
        done = efforts.done_until(self.horizon, scenario or self.inputs.scenario)
        return BugCourse(self, *self.samples.follow(*done))

    def _given_rates(self, fitted: FittedModel) -> Iterator[tuple[int, Array]]:
        """Where the scenario says how a class is fixed, that replaces the record."""
        filled = fitted.origin.completed(fitted.scenario)
        effort = self.population.usual_debugging / (1 - (filled.correction.dismissed_share or 0.0))
        for place, name in enumerate(self.classes or [""]):
            law, given = filled.severity.get(name, filled.correction), fitted.scenario.severity.get(name)
            if any(
                getattr(own, key, None) is not None
                for own in (fitted.given.correction, given)
                for key in _RATES
            ):
                rate, slow = (effort * (own or 0.0) for own in (law.rate, law.lingering_rate))
                yield place, mixture_rates(rate, law.lingering_share or 0.0, slow)


@dataclass(frozen=True, eq=False)
class BugCourse:
    """The sampled bugs under one schedule."""

    forecast: BugForecast
    opened: Array
    closed: Array

    def without(self, rows: Mask) -> "BugCourse":
        return replace(
            self, opened=np.where(rows, np.inf, self.opened), closed=np.where(rows, np.inf, self.closed)
        )

    def open(self, places: Sequence[int], times: Array) -> Array:
        """The open bugs of these classes, as (draws, times)."""
        samples = self.forecast.samples
        return samples.between(np.isin(samples.severity, places), self.opened, self.closed, times)

    def counts(self, criterion: Criterion, times: Array) -> Array:
        known, samples = self.forecast, self.forecast.samples
        if not criterion.is_new:
            return self.open(known.places(criterion), times)
        rows = np.isin(samples.severity, known.places(criterion)) & np.isnan(samples.reported)
        forgotten = np.minimum(self.opened + known.quiet, np.where(samples.dismissed, self.closed, np.inf))
        past = [
            known.count(criterion, since=time - known.quiet) if time < known.quiet else 0 for time in times
        ]
        return np.asarray(samples.between(rows, self.opened, forgotten, times) + past)

    def flows(self, times: Array) -> Array:
        """The mean numbers of bugs reported, closed and fixed from now until each time, as (3, times)."""
        samples, never = self.forecast.samples, np.full_like(self.closed, np.inf)
        every = np.ones_like(samples.dismissed)
        events = (
            (np.isnan(samples.reported), self.opened),
            (every, self.closed),
            (~samples.dismissed, self.closed),
        )
        return np.array([samples.between(rows, time, never, times).mean(axis=0) for rows, time in events])

    def holds(self, times: Array) -> Mask:
        """Whether all the criteria are met, as (draws, times)."""
        criteria = self.forecast.inputs.given.exit.criteria
        return np.asarray(np.all([self.counts(own, times) <= own.limit for own in criteria], axis=0))

    def chance(self, time: float) -> float:
        return float(self.holds(np.array([time])).mean())


def oldest_open(history: History, classes: Sequence[str] = ()) -> tuple[OpenBug, ...]:
    """Of these classes, or of all. Only an export names its bugs."""
    if not (history.ledger and history.corrected and (today := history.date_at(history.time[-1]))):
        return ()
    waiting = [
        own for own in history.ledger.bugs() if not own.closed and (not classes or own.severity in classes)
    ]
    return tuple(
        OpenBug(own.key, own.severity or None, own.opened, (today - own.opened).days)
        for own in waiting[:_MOST_NAMED]
    )
