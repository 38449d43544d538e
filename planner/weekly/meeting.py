"""What a release meeting asks: which bugs are open, and will the exit criteria be met by the date?"""

from dataclasses import dataclass

import numpy as np

from ...basics.kernel import Array
from ...history import History
from ..from_history.inputs import Inputs, inputs_of
from ..planning.bug_forecast import BugCourse, BugForecast, Efforts, KnownBugs, OpenBug, oldest_open
from ..planning.exit_chances import ExitStatus, assess_exit
from ..scenario.changes import without_coming_changes
from ..scenario.criteria import ALL, Criterion
from .advice import HORIZON

_POINTS = 33


@dataclass(frozen=True)
class SeverityStatus:
    name: str
    found: float
    open: float | None
    """None without a record of fixes by severity."""
    oldest: tuple[OpenBug, ...]


@dataclass(frozen=True, eq=False)
class BurnDown:
    """The count of some bugs so far, and its forecast with a 90% interval. Times are periods from today."""

    criterion: Criterion
    past_time: Array
    past: Array
    time: Array
    lower: Array
    mean: Array
    upper: Array


def severities_of(history: History) -> tuple[SeverityStatus, ...]:
    return tuple(
        SeverityStatus(
            own.name,
            own.detected[-1],
            own.detected[-1] - own.corrected[-1] if own.corrected else None,
            oldest_open(history, [own.name]),
        )
        for own in history.severities
    )


def meeting_time(inputs: Inputs) -> float:
    """The deadline, or else the usual horizon."""
    deadline = inputs.scenario.release.window()[1]
    return float(HORIZON) if deadline is None else deadline


def exit_status(inputs: Inputs) -> tuple[ExitStatus, BugCourse]:
    before = inputs_of(inputs.history, without_coming_changes(inputs.given, inputs.history))
    return assess_exit(inputs, meeting_time(inputs), Efforts.as_now(before), Efforts.as_now(inputs))


def course_until(inputs: Inputs, time: float) -> BugCourse:
    efforts = Efforts.as_now(inputs)
    return BugForecast(inputs, time or 1.0, [efforts]).under(efforts)


def burn_downs(course: BugCourse, end: float) -> list[BurnDown]:
    """Of the exit criteria, and then of each other severity that is on record."""
    known, history = course.forecast, course.forecast.inputs.history
    subjects = [own.name for own in history.severities if own.corrected] or [ALL] * bool(history.corrected)
    criteria = list(known.inputs.given.exit.criteria)
    shown = [known.places(own) for own in criteria if not own.is_new]
    criteria += [own for name in subjects if known.places(own := Criterion(name, np.inf, False)) not in shown]
    return [_burn_down(course, own, end) for own in criteria]


def _burn_down(course: BugCourse, criterion: Criterion, end: float) -> BurnDown:
    known: KnownBugs = course.forecast
    history = known.inputs.history
    past_time = (np.array(history.grouped().time) - history.time[-1]) / history.period
    past_time = past_time[past_time >= -max(3 * end, 26)][:: -(1 + len(past_time) // 400)][::-1]
    time = np.linspace(0, end, _POINTS)
    counts = course.counts(criterion, time)
    lower, upper = np.quantile(counts, (0.05, 0.95), axis=0, method="inverted_cdf")
    past = np.array([known.count(criterion, own) for own in past_time])
    return BurnDown(criterion, past_time, past, time, lower, counts.mean(axis=0), upper)
