"""A scenario's dates and holidays, placed on a history's time axis."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from ...basics.errors import InputError, NoAnswerError
from ...basics.notes import Note
from ...history import History
from ...history.time_units import time_at_end_of
from .keys import Scenario
from .roles import by_period

_FARTHEST_HOLIDAY = 5000
"""In periods. No plan runs so long, and the list of capacities would."""


def periods_until(day: date, history: History, key: str, origin: float | None = None) -> float:
    """From `origin` on the history's axis, by default its end, to the end of `day`."""
    if history.start_date is None or history.days_per_time_unit is None:
        raise InputError(
            f"{key} is a date, but {history.name} has no dates to count from. Give periods from its end "
            "instead, or read it with the day on which testing began (--start).",
            about=(key, "--start"),
        )
    time = time_at_end_of(day, history.start_date, history.days_per_time_unit)
    return round((time - (history.time[-1] if origin is None else origin)) / history.period, 9)


def day_of(periods: float, history: History) -> date | None:
    """The day that is running or just ending so many periods after the history's end."""
    return history.date_at(history.time[-1] + periods * history.period)


def passed_dates(scenario: Scenario, history: History, origin: float | None = None) -> dict[str, date]:
    """The deadline or fixed date, if it is before the history's end."""
    dates = {key: getattr(scenario.release, key) for key in ("latest", "on")}
    return {
        key: day
        for key, day in dates.items()
        if isinstance(day, date) and periods_until(day, history, f"release.{key}", origin) < 0
    }


def in_periods(scenario: Scenario, history: History, origin: float) -> Scenario:
    """With the dates of release as periods from `origin`: the history's end, or 0 for its start."""
    for key, day in passed_dates(scenario, history, origin).items():
        edge = "end" if origin else "start"
        raise InputError(
            f"release.{key} ({day}) is before the {edge} of the history, {history.date_at(origin)}. "
            "Give a later date, or plan from an earlier day with --as-of.",
            about=(f"release.{key}", "--as-of"),
        )
    times: dict[str, Any] = {
        key: max(periods_until(day, history, f"release.{key}", origin), 0.0)
        for key, day in vars(scenario.release).items()
        if isinstance(day, date)
    }
    return replace(scenario, release=replace(scenario.release, **times))


def less_holidays(scenario: Scenario, history: History, origin: float) -> Scenario:
    """Each period's capacity, cut by the share of its weekdays that are holidays."""
    team, lost = scenario.team, Counter[int]()
    for day in set(team.holidays or ()):
        ends = periods_until(day, history, "team.holidays", origin)
        if 0 < ends < _FARTHEST_HOLIDAY and day.weekday() < 5:
            lost[math.ceil(ends) - 1] += 1
    if not lost:
        return replace(scenario, team=replace(team, holidays=None))
    if (history.days_per_time_unit or 0) * history.period < 1:
        raise InputError(
            "team.holidays need periods of a day or longer. Give team.capacity as a list.",
            about=("team.holidays", "team.capacity"),
        )
    working = np.ones(max(lost) + 2)
    for period, days in lost.items():
        before, last = (
            np.datetime64(history.date_at(origin + edge * history.period)) for edge in (period, period + 1)
        )
        before -= not origin + period  # Time 0 is the start of its day, and not the end.
        working[period] = max(1 - days / max(int(np.busday_count(before + 1, last + 1)), 1), 0.0)
    capacity = by_period(team.capacity, tuple(working)).prod(axis=0)
    return replace(scenario, team=replace(team, capacity=tuple(capacity.tolist()), holidays=None))


@contextmanager
def naming_the_day(history: History) -> Iterator[None]:
    """An error that says when a condition can be met gives the date too."""
    try:
        yield
    except NoAnswerError as error:
        time, message = error.details.get("met_by"), error.args[0]
        if not (isinstance(time, float) and isinstance(message, Note) and (day := day_of(time, history))):
            raise
        raise NoAnswerError(
            message.with_values(on=f", on {day}"), {**error.details, "met_on": day}
        ) from error
