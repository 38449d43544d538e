"""What has changed since the period before."""

from dataclasses import dataclass, replace
from datetime import date

from ...basics.errors import EffortplanError
from ..from_history.inputs import Inputs
from ..scenario.keys import RELEASE_TIMES
from .advice import Solver, advise, weekly_inputs, without_todays_counts


@dataclass(frozen=True)
class LastPeriod:
    """The last period, and what was said before it."""

    found: float
    fixed: float | None
    expected_found: float | None
    verdict: str
    release_moved: float | None
    """In periods; later is positive. None unless there was a release time both then and now."""
    periods: float = 1.0
    """Its length. A period that is still running is counted with the one before."""


def period_before(inputs: Inputs, solver: Solver) -> tuple[LastPeriod, float | None] | None:
    """With the release time of then. It has today's team and costs, so that only the counts differ."""
    history, given = inputs.history, without_todays_counts(inputs.given)
    times = {key: time + 1 for key in RELEASE_TIMES if (time := getattr(given.release, key)) is not None}
    changes = (
        own if isinstance(own.on, date) else replace(own, on=own.on + 1) for own in given.team.changes or ()
    )
    given = replace(
        given,
        release=replace(given.release, **times),
        team=replace(given.team, changes=tuple(changes) or None),
        costs=inputs.scenario.costs if inputs.has_price or not given.exit.criteria else given.costs,
    )
    try:
        past = history.until(history.time[-1] - history.period)
        before = advise(weekly_inputs(past, given), solver, rolling=False)
    except EffortplanError:
        return None
    # The counts are by today's knowledge, so that a dismissal does not cancel a find.
    then, expected = replace(history, ledger=None, earlier=()).until(history.time[-1] - history.period), None
    if before.fitted:
        today = past.time[-1] + history.time[-1] - then.time[-1]
        expected = before.fitted.outlook.along([today], fixes=False)[0].detected - past.detected[-1]
    found = history.detected[-1] - then.detected[-1]
    fixed = history.corrected[-1] - then.corrected[-1] if history.corrected and then.corrected else None
    length = (history.time[-1] - then.time[-1]) / history.period
    return LastPeriod(found, fixed, expected, before.verdict, None, length), before.release_time


def with_move(change: LastPeriod, then: float | None, now: float | None) -> LastPeriod:
    # Rounded, since a warm start and a cold one agree only to the solver's tolerance.
    return (
        change
        if now is None or then is None
        else replace(change, release_moved=round(now - max(then - 1, 0), 2))
    )
