"""Times and schedules as a team speaks of them: dates, whole periods and people."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

from ....basics.numbers import number
from ....history import History
from ....history.record import period_name
from ....models.lifetimes.records import weeks_per_unit
from ...from_history.inputs import Inputs
from ...planning.planning import FAR_FETCHED
from ...planning.rota import StaffedPeriod
from ...planning.spread import Range
from ...scenario.calendar import day_of
from ...solving.kind import Task
from ...solving.solution import Period, dismissed_by
from ..text.layout import Table, paragraph

_JUST_AFTER = 1e-4
_WEEKS_IN_A_YEAR, _FAR_YEARS = 52, 2


def period_note(history: History) -> str:
    """The length of a period, where its name does not say."""
    return f" (a period is {number(history.period)} {history.time_unit}s)" * (history.period != 1)


def periods(history: History, length: float) -> str:
    """A length of time in whole periods."""
    whole = max(round(length), 1)
    return f"{whole:,} {period_name(history)}{'s' * (whole != 1)}"


def wait(history: History, time: float) -> str:
    """How far off a time is, in step with `when`."""
    if time < 1:
        return f"within a {period_name(history)}"
    return f"in {periods(history, time if day_of(time, history) else math.ceil(time - 1e-6))}"


def when(history: History, time: float) -> str:
    """A time in the plan: a date where the history has dates, or else the period in which it falls."""
    if day := day_of(time, history):
        return day.isoformat()
    at = history.time[-1] + math.ceil(time - 1e-6) * history.period
    return f"{history.time_unit} {number(at, 4)}"


def on(history: History, time: float) -> str:
    preposition = "on" if day_of(time, history) else "in" if history.period == 1 else "by"
    return f"{preposition} {when(history, time)}"


def too_far(history: History, time: float) -> str:
    """Words to follow a release time, or nothing."""
    beyond = time * history.period > FAR_FETCHED * history.time[-1]
    beyond |= bool(history.days_per_time_unit) and is_a_year_off(history, time, _FAR_YEARS)
    return " That is too far off for this history to date: read it as not soon." * beyond


def is_a_year_off(history: History, time: float, years: int = 1) -> bool:
    return time * history.period * weeks_per_unit(history) > years * _WEEKS_IN_A_YEAR


def window_line(inputs: Inputs, times: Range) -> str:
    """Where the best time to release will prove to lie. Nothing, if the time is fixed."""
    earliest, latest = inputs.scenario.release.window()
    if earliest == latest or latest == 0:
        return ""
    if times.lower == latest:
        return "In nearly every future it is best to use all the time there is."
    first, last = (when(inputs.history, time) if time else "now" for time in (times.lower, times.upper))
    if times.upper == latest:
        last = "the deadline"
    elif day_of(0, inputs.history) and is_a_year_off(inputs.history, times.upper, _FAR_YEARS):
        last = "years from now"
    span = f"is {first}" if first == last else f"lies between {first} and {last}"
    return f"The best time {span} (90% sure)."


def faults(spread: Range) -> str:
    return f"{spread.mean:,.0f} ({spread.lower:,.0f} to {spread.upper:,.0f})"


def chance(value: float) -> str:
    return "over 99%" if value > 0.99 else "under 1%" if value < 0.01 else f"{value:.0%}"


def schedule_unit(inputs: Inputs) -> str:
    if inputs.has_head_count:
        return "people"
    unit = inputs.clocks.unit
    return "share of today's team" if _in_shares(inputs) else f"{unit} a {period_name(inputs.history)}"


def team_table(inputs: Inputs, schedule: Sequence[Period], most: int, merge: bool = False) -> Table:
    """With `merge` or too many rows, periods with the same split share a row, and then late ones do."""
    history, blocks = inputs.history, [[row] for row in schedule]
    if merge or len(blocks) > most:
        blocks = [list(rows) for _, rows in groupby(schedule, lambda row: effort_texts(inputs, row))]
    tasks, counts = [task.heading for task in inputs.kind.tasks], [_counts(block[-1]) for block in blocks]
    any_dismissed, backlog = any(own["dismissed"] >= 0.5 for own in counts), inputs.kind.has_backlog
    columns = ["found", *["fixed"] * backlog, *["dismissed"] * any_dismissed, *["open"] * backlog]
    rows = [
        [
            _span(history, block[0], block[-1]),
            *effort_texts(inputs, block[0]).values(),
            *(f"{own[name]:,.0f}" for name in columns),
        ]
        for block, own in zip(blocks, counts, strict=True)
    ]
    if len(rows) > most:
        between = _span(history, blocks[most - 2][0], blocks[-2][-1])
        rows[most - 2 : -1] = [[between, *["varies"] * len(tasks), *rows[-2][-len(columns) :]]]
    return ["dates" if day_of(0, history) else history.time_unit, *tasks, *columns], rows


def _counts(row: Period) -> dict[str, float]:
    shown = {"found": max(row.detected, 0), "fixed": max(row.corrected, 0), "open": max(row.open, 0)}
    return shown | {"dismissed": dismissed_by(row)}


def on_one_screen(lines: int, history: History, text: Callable[[int], str], rows: Iterable[int]) -> str:
    """Under the history's caveat, the text with the first of `rows` that fits in so many lines."""
    for count in rows:
        whole = "\n".join(filter(None, (paragraph(history.caveat or "", ""), text(count))))
        if whole.count("\n") < lines:
            break
    return whole


def first_day(history: History, row: Period) -> str:
    """Or without dates, the period's number, or the time at which it starts."""
    return when(history, row.start + _JUST_AFTER * bool(history.period == 1 or day_of(0, history)))


def _span(history: History, first: Period, last: Period) -> str:
    ends = first_day(history, first), when(history, last.end)
    start, end = (text.removeprefix(f"{history.time_unit} ") for text in ends)
    return start if start == end else f"{start} to {end}"


def _in_shares(inputs: Inputs) -> bool:
    return inputs.clocks.unit == "team-periods" or inputs.kind.in_shares


def pace_of(row: Period, task: Task) -> float:
    """In people where they are known, or else in effort a period."""
    if isinstance(row, StaffedPeriod):
        return float(getattr(row, f"people_{task.name}"))
    return row.of(task.name) / (row.end - row.start)


def effort_texts(inputs: Inputs, row: Period) -> dict[str, str]:
    """By each task's heading, its pace in the `schedule_unit`."""

    def text(pace: float) -> str:
        if isinstance(row, StaffedPeriod):
            return number(pace, 4)
        return f"{5 * round(20 * pace)}%" if _in_shares(inputs) else number(round(pace, 9), 2)

    return {task.heading: text(pace_of(row, task)) for task in inputs.kind.tasks}
