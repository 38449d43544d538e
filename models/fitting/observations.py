"""The data of a fit: a clock, and grouped counts or failure times against it."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import lgamma

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...basics.errors import InputError, NoAnswerError, nearest
from ...basics.kernel import Array
from ...history import History
from ...history.record import since_start
from ..curves.effort_curves import EffortCurve

_THINNED_PERIODS = 100

Clock = str | EffortCurve | None
"""`time`, `effort`, or an effort curve. None means effort where it is recorded, else time."""


def check_choice(what: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"The {what} cannot be '{value}'. {nearest(str(value), choices)}")


def pooled_ends(readings: Array) -> NDArray[np.intp]:
    """The rows that end a period, once each period in which the clock stood still joins its neighbour."""
    last_of_its_reading = np.append(readings[1:] > readings[:-1], True)
    return np.flatnonzero(last_of_its_reading & (readings > 0))


@dataclass(frozen=True, eq=False)
class Observations:
    time: Array
    readings: Array
    """The clock at the end of each period."""
    clock: str
    series: tuple[str, ...]
    cumulative: Array
    """One row for each of `series`."""
    failure_times: Array | None = None
    effort_curve: EffortCurve | None = None

    @property
    def span(self) -> float:
        return float(self.readings[-1])

    @cached_property
    def ends(self) -> NDArray[np.intp]:
        return pooled_ends(self.readings)

    @cached_property
    def counts(self) -> Array:
        """Faults in each pooled period, one row for each series."""
        return per_period(self.cumulative[:, self.ends])

    @cached_property
    def total(self) -> float:
        return float(self.cumulative[:, -1].sum())

    @cached_property
    def log_factorials(self) -> float:
        return sum(lgamma(count + 1) for count in self.counts.ravel().tolist())

    @property
    def size(self) -> int:
        """The number of observations in the likelihood."""
        return self.counts.size if self.failure_times is None else len(self.failure_times)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        idle = (per_period(self.readings) <= 0) & (per_period(self.cumulative) > 0).any(axis=0)
        if not idle.any():
            return ()
        return (f"{idle.sum()} period(s) have faults but no effort. Each is counted with its neighbour.",)

    def first(self, periods: int) -> "Observations":
        """What was known after that many periods."""
        time, exact = self.time[:periods], self.failure_times
        return replace(
            self,
            time=time,
            readings=self.readings[:periods],
            cumulative=self.cumulative[:, :periods],
            failure_times=None if exact is None else exact[: int(self.cumulative[0, periods - 1])],
        )

    @cached_property
    def thinned(self) -> "Observations":
        """A short version of a long record, on which to look for starting points."""
        if max(len(self.time), self.size) <= 2 * _THINNED_PERIODS:
            return self
        if self.failure_times is not None:
            time = np.linspace(0, self.span, _THINNED_PERIODS + 1)[1:]
            found = np.searchsorted(self.failure_times, time, side="right").astype(float)
            return Observations(time, time, self.clock, self.series, found[None])
        rows = np.unique(np.linspace(0, len(self.time) - 1, _THINNED_PERIODS).round().astype(int))
        return Observations(
            self.time[rows], self.readings[rows], self.clock, self.series, self.cumulative[:, rows]
        )

    def reading_at(self, time: ArrayLike) -> Array:
        """The clock at times within the history."""
        if self.effort_curve:
            return self.effort_curve.cumulative(time)
        times = np.asarray(time, dtype=float)
        return np.asarray(np.interp(times, [0, *self.time], [0, *self.readings]))


def per_period(cumulative: Array) -> Array:
    """Differences along the last axis, from a start at 0."""
    steps = cumulative.copy()
    steps[..., 1:] -= cumulative[..., :-1]
    return steps


def observe(history: History, series: str = "detected", clock: Clock = None) -> Observations:
    check_choice("series", series, ("detected", "corrected", "both"))
    history = since_start(history)
    names = ("detected", "corrected") if series == "both" else (series,)
    if "corrected" in names and history.corrected is None:
        raise InputError(f"{history.name} records no corrections. Fit the series 'detected'.")
    cumulative = np.array([getattr(history, name) for name in names], dtype=float)
    if not cumulative.size or cumulative[-1, -1] <= 0:
        raise NoAnswerError(f"{history.name} has no {names[-1]} faults yet, so there is nothing to fit.")
    time = np.array(history.time, dtype=float)
    label, readings = read_clock(history, series, clock)
    exact = _failure_times(history) if (label, series) == ("time", "detected") else None
    effort_curve = clock if isinstance(clock, EffortCurve) else None
    return Observations(time, readings, label, names, cumulative, exact, effort_curve)


def read_clock(history: History, series: str, clock: Clock) -> tuple[str, Array]:
    if isinstance(clock, EffortCurve):
        return "effort", clock.cumulative(history.time)
    own = {"detected": history.testing_effort, "corrected": history.debugging_effort}.get(series)
    effort = own or history.effort
    if clock is None:
        clock = "effort" if effort and effort[-1] > 0 else "time"
    check_choice("clock", clock, ("time", "effort"))
    if clock == "effort" and not (effort and effort[-1] > 0):
        raise InputError(f"{history.name} records no effort. Use the clock 'time'.")
    return clock, np.array(effort if clock == "effort" else history.time, dtype=float)


def _failure_times(history: History) -> Array | None:
    times = np.array(history.failure_times or ())
    if not times.any():
        return None
    # Many curves have no finite intensity at 0, so a failure there counts as halfway to the next.
    return np.sort(np.maximum(times, times[times > 0].min() / 2))
