"""Why the verdict is what it is, in a sentence or two."""

import numpy as np

from ...basics.numbers import number
from ...history import History
from ...history.record import period_name
from ..solving.solution import Solution
from .advice import FINISH_FIXING, RELEASE, Advice

_ENDS = {
    None: "more work would cost more than it saves",
    "deadline": "the date has come, whether or not more work would pay",
    "budget": "the budget is spent, whether or not more work would pay",
}


def reason_for(advice: Advice, solution: Solution | None) -> str:
    if advice.fitted is None:
        return advice.troubles[0]
    if not advice.fitted.outlook.growth:
        rates = _rates(advice.inputs.history)
        return f"There is no evidence yet that faults are running out, so no date can be trusted. {rates}"
    if solution is None or not advice.to_release:
        return "Finds are slowing, but no release could be planned under this scenario. The warning says why."
    if advice.troubles:
        return "Finds are slowing, but the scenario's conditions cannot all be met. The warning says which."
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
