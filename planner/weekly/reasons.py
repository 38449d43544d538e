"""Why the verdict is what it is, in a sentence or two."""

from collections.abc import Iterable

import numpy as np

from ...basics.numbers import number
from ...history import History
from ...history.record import period_name
from ...history.table import counted
from ..from_history.defaults import FIELD_MULTIPLE
from ..planning.bug_forecast import OpenBug, oldest_open
from ..planning.exit_chances import ExitStatus
from ..solving.solution import Solution
from .advice import FINISH_FIXING, KEEP_TESTING, RELEASE, Advice

_ENDS = {
    None: "more work would cost more than it saves",
    "deadline": "the date has come, whether or not more work would pay",
    "budget": "the budget is spent, whether or not more work would pay",
}


_RULE_OF_THUMB = f"If a bug in the field costs {FIELD_MULTIPLE} times what finding one has cost so far"
_UNPRICED = {
    KEEP_TESTING: "testing still pays",
    FINISH_FIXING: "debugging now pays more than testing",
    RELEASE: _ENDS[None],
}


def reason_for(advice: Advice, solution: Solution | None, exit: ExitStatus | None) -> str:
    reason = _by_criteria(advice, exit) if exit else _by_costs(advice, solution)
    return (
        f"{reason} {top_class_words(advice.inputs.history)}".rstrip() if advice.verdict == RELEASE else reason
    )


def bug_names(bugs: Iterable[OpenBug], with_class: bool = True) -> str:
    def named(bug: OpenBug) -> str:
        about = [bug.severity] * bool(with_class and bug.severity)
        return f"{bug.key or 'a bug'} ({', '.join(map(str, [*about, counted(bug.age, 'day')]))})"

    return ", ".join(map(named, bugs))


def top_class_words(history: History) -> str:
    """Nobody should be told to release without hearing of the worst bugs that are open."""
    if not history.severities:
        return ""
    if not (top := history.severities[0]).corrected:
        return f"The history does not say how many {top.name} bugs are open, so check those."
    if not (count := round(top.detected[-1] - top.corrected[-1])):
        return f"No {top.name} bug is open."
    named = oldest_open(history, [top.name])
    more = f" and {count - len(named):,} more" * (count > len(named))
    names = f": {bug_names(named, with_class=False)}{more}" if named else ""
    return f"{counted(count, f'{top.name} bug')} {'is' if count == 1 else 'are'} still open{names}."


def _by_criteria(advice: Advice, exit: ExitStatus) -> str:
    failing, whole = sum(not own.met for own in exit.criteria), len(exit.criteria)
    if whole == 1:
        state = f"The exit criterion is {'met' if exit.met else 'not met'}."
    elif failing in (0, whole):
        state = "The exit criteria are all met." if exit.met else "None of the exit criteria is met."
    else:
        state = f"{failing} of the {whole} exit criteria {'is' if failing == 1 else 'are'} not met."
    if advice.fitted is None:
        return f"{state} No fault has been found yet, so that says little."
    if advice.fitted.outlook.growth:
        return f"{state} Finds are slowing."
    return f"{state} Finds are not slowing yet, so expect more bugs."


def _by_costs(advice: Advice, solution: Solution | None) -> str:
    if advice.fitted is None:
        return advice.troubles[0]
    if not advice.fitted.outlook.growth:
        rates = _rates(advice.inputs.history)
        return f"There is no evidence yet that faults are running out, so no date can be trusted. {rates}"
    if solution is None or not advice.to_release:
        return "Finds are slowing, but no release could be planned under this scenario. The warning says why."
    if advice.troubles:
        return "Finds are slowing, but the scenario's conditions cannot all be met. The warning says which."
    if not advice.inputs.has_price and not (advice.verdict == RELEASE and advice.bound):
        return f"Finds are slowing. {_RULE_OF_THUMB}, {_UNPRICED[advice.verdict]}."
    if advice.verdict == RELEASE:
        why, left = _ENDS[advice.bound], solution.at_release.faults_left
        return f"Finds have slowed, and {why}. Expect about {left:,.0f} faults left, found or not."
    path, note = solution.trajectory, " The budget sets the date." * (advice.bound == "budget")
    found, fixed = (f"{counts[-1] - counts[0]:,.0f}" for counts in (path.detected, path.corrected))
    if advice.bound == "wait":
        return f"An earlier release would cost less. Until the date: {found} faults to find, {fixed} to fix."
    if advice.verdict == FINISH_FIXING:
        return f"Debugging now pays more than testing: {fixed} faults to fix, and {found} to find.{note}"
    return f"Finds are slowing, but testing still pays: about {found} more to find before release.{note}"


def _rates(history: History) -> str:
    end = history.time[-1]
    half = float(np.interp(end / 2, [0, *history.time], [0, *history.detected]))
    first, second = (
        number(2 * found * history.period / end, 2) for found in (half, history.detected[-1] - half)
    )
    period = period_name(history)
    return f"The history's first half brought {first} a {period}, and its second {second}."
