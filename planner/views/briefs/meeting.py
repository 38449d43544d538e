"""Exit criteria, open bugs and the break-even price, in the words of a release meeting."""

from collections.abc import Iterator
from datetime import date
from itertools import zip_longest

from ....basics.notes import Note
from ....basics.numbers import number
from ....history import History
from ....history.record import period_name
from ....history.table import counted
from ....models.lifetimes.after_release import WEEKS
from ...from_history.inputs import Inputs
from ...planning.exit_chances import OLD_WEEKS, ExitStatus, week_word
from ...scenario.changes import change_times
from ...scenario.keys import ROLES, TeamChange
from ...scenario.roles import heads_today
from ...weekly.advice import PASSED
from ...weekly.reasons import bug_names
from ...weekly.status import Status
from ..text.layout import Table
from .calendar import chance, is_a_year_off, on, periods, too_far, when

_MOST_NAMED, _MOST_CHANGES, _EVEN_ODDS = 5, 3, 0.5


def criteria_table(exit: ExitStatus, history: History) -> Table:
    rows = [
        [
            own.name,
            *(f"{count:,.0f}" for count in (own.limit, own.now)),
            "pass" if own.met else "FAIL",
            f"{own.planned.median:,.0f} ({own.planned.lower:,.0f} to {own.planned.upper:,.0f})",
            chance(own.planned.chance),
        ]
        for own in exit.criteria
    ]
    header = ["criterion", "limit", "now", "today", on(history, exit.time), "chance"]
    # On the day itself there is nothing to forecast.
    kept = None if exit.time else 4
    return header[:kept], [row[:kept] for row in rows]


def options_table(exit: ExitStatus) -> Table:
    return ["option", "chance"], [[own.name, chance(own.chance)] for own in exit.options]


def chance_words(exit: ExitStatus, inputs: Inputs) -> Iterator[str]:
    history, what = inputs.history, "all hold" if exit.criteria[1:] else "it holds"
    what = what.replace(" ", " still ") if exit.met else what
    if inputs.scenario.release.window()[1] is None:
        yield f"{chance(exit.chance)} that {what} in {periods(history, exit.time)}."
        yield missed_words(inputs) or "No deadline is set."
    elif exit.time:
        yield f"{chance(exit.chance)} that {what} {on(history, exit.time)}, the deadline."
    else:
        yield "The deadline is today."
    if any(own.planned != own.as_now for own in exit.criteria):
        yield "That counts the coming changes of people."


def missed_words(inputs: Inputs) -> str:
    days = (own.values["day"] for own in inputs.warnings if isinstance(own, Note) and own.code == PASSED)
    return next((f"The deadline, {day}, has passed." for day in days), "")


def first_met_words(exit: ExitStatus, history: History) -> Iterator[str]:
    if exit.met:
        return
    first, year = exit.first_met, _a_year(history)
    times = {"50%": first.p50, "85%": first.p85, "95%": first.p95}
    near = {
        sure: time for sure, time in times.items() if time is not None and not is_a_year_off(history, time)
    }
    if not near:
        yield f"Probably not within {year}, if nothing changes."
        return
    yield ", ".join(f"{sure} by {when(history, time)}" for sure, time in near.items()) + "."
    if far := [sure for sure in times if sure not in near]:
        yield f"{' and '.join(far)} would take over {year}."


def oldest_words(exit: ExitStatus) -> Iterator[str]:
    """Each criterion that fails has its turn, so that many old minor bugs cannot hide a blocker."""
    failing = sorted((own for own in exit.criteria if not own.met), key=lambda own: own.now)
    in_turn = dict.fromkeys(
        bug for bugs in zip_longest(*(own.oldest for own in failing)) for bug in bugs if bug
    )
    if named := sorted(list(in_turn)[:_MOST_NAMED], key=lambda bug: bug.opened):
        yield bug_names(named) + ("." if len(named) >= max(own.now for own in failing) else ", and more.")


def triage_words(exit: ExitStatus, history: History) -> str:
    old, age = counted(round(exit.old_bugs), "open bug"), f"{OLD_WEEKS} {week_word(history)}s"
    needs = "needs" if exit.old_bugs == 1 else "need"
    return f"Old bugs seldom close. The {old} over {age} old {needs} triage: fix, defer or downgrade."


def obstacle_words(exit: ExitStatus, history: History) -> Iterator[str]:
    if exit.needs_triage:
        yield triage_words(exit, history)
    if exit.time and max(exit.chance, *(own.chance for own in exit.options)) < _EVEN_ODDS:
        new = f" About {counted(round(exit.new_bugs), 'more such bug')} will come by then." * (
            exit.new_bugs >= 0.5
        )
        yield f"No single option gives even odds.{new}"


def severity_words(result: Status) -> str:
    """To follow the number of open bugs."""
    waiting = [f"{own.open:,.0f} {own.name}" for own in result.severities if own.open and own.open >= 0.5]
    return f" ({', '.join(waiting)})" if waiting else ""


def shipping_words(result: Status, history: History) -> Iterator[str]:
    if not (after := result.after_release):
        return
    count = f"{after.median:,.0f} ({after.lower:,.0f} to {after.upper:,.0f})"
    words = f"Expect {count} new bugs in the {WEEKS} {week_word(history)}s after a release today"
    if (serious := after.serious) and not all(own.serious for own in history.severities):
        names = " or ".join(own.name for own in history.severities if own.serious)
        words += f", {serious.median:,.0f} ({serious.lower:,.0f} to {serious.upper:,.0f}) of them {names}"
    yield f"{words}."


def break_even_words(result: Status, inputs: Inputs) -> Iterator[str]:
    if not (even := result.break_even):
        return
    period = period_name(inputs.history)
    if even.price is None:
        yield f"Another {period} of testing is expected to find nothing."
        return
    found, price = (
        number(float(f"{own:.2g}"))
        for own in (round(even.found) if even.found >= 2 else even.found, even.price)
    )
    yield f"Another {period} of testing finds about {found} bug{'s' * (found != '1')}, so it pays if"
    yield f"a bug in the field costs more than {price} {even.unit}{'s' * (price != '1')}."
    if answered := [(own.price, own.time) for own in even.releases if own.time is not None]:
        units = [f" {even.unit}{'s' * (answered[0][0] != 1)} a bug", "", ""]
        dates = (
            f"at {number(own)}{unit}, {_priced_date(inputs.history, time)}"
            for (own, time), unit in zip(answered, units, strict=False)
        )
        yield f"Best release, with the fixing still to do: {'; '.join(dates)}."
    if len(answered) < len(even.releases):
        yield "No plan was found at some prices."


def _priced_date(history: History, time: float) -> str:
    if too_far(history, time) or is_a_year_off(history, time):
        return "not soon"
    return when(history, time) if time else "now"


def team_words(inputs: Inputs) -> Iterator[str]:
    """The head count sets the scale of the past, so changing it alone changes no chance."""
    team = inputs.given.team
    if not inputs.has_head_count or inputs.given.history.people:
        return
    counts = zip(heads_today(team).tolist(), ROLES, strict=True)
    roles = ", ".join(
        f"{number(count)} {role.removesuffix('s' * (count == 1))}" for count, role in counts if count
    )
    yield f"{roles}, taken to be the people behind the history."
    if not team.changes:
        yield "For a what-if, use --change."
        return
    changes = sorted(
        zip(change_times(team, inputs.history), team.changes, strict=True), key=lambda pair: abs(pair[0])
    )
    words = [_change_words(*own, inputs.history) for own in changes[:_MOST_CHANGES]]
    yield f"Changes: {'; '.join(words)}{'; and more' * bool(changes[_MOST_CHANGES:])}."


def _change_words(time: float, change: TeamChange, history: History) -> str:
    counts = ((role, getattr(change, role)) for role in ROLES)
    roles = (
        f"{own if isinstance(own, str) else number(own)} {role}" for role, own in counts if own is not None
    )
    start = (
        f"from {change.on}"
        if isinstance(change.on, date)
        else f"after {when(history, time)}"
        if time
        else "from now"
    )
    return f"{', '.join(roles)} {start}"


def _a_year(history: History) -> str:
    return "a year" if week_word(history) == "week" else f"52 {week_word(history)}s"
