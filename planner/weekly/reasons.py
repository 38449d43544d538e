"""Why the verdict is what it is, in a sentence or two."""

import numpy as np

from ...basics.numbers import number
from ...history import History
from ..solving.solution import Solution
from .advice import FINISH_FIXING, RELEASE, Advice


def reason_for(advice: Advice, solution: Solution | None) -> str:
    if advice.situation is None:
        return advice.troubles[0]
    if not advice.situation.outlook.growth:
        rates = _rates(advice.footing.history)
        return f"There is no evidence yet that faults are running out, so no date can be trusted. {rates}"
    if solution is None or not advice.to_release:
        return "Finds are slowing, but no release could be planned under this scenario. The warning says why."
    if advice.verdict == RELEASE:
        due = solution.prices.get("release.latest")
        why = "the deadline is here" if due else "more work would cost more than it saves"
        left = solution.at_release.faults_left
        return f"Finds have slowed, and {why}. Expect about {left:,.0f} faults left, found or not."
    path, unmet = solution.trajectory, " The scenario's conditions cannot all be met." * bool(advice.troubles)
    found, fixed = (f"{counts[-1] - counts[0]:,.0f}" for counts in (path.detected, path.corrected))
    if advice.verdict == FINISH_FIXING:
        return f"Debugging now pays more than testing: {fixed} faults to fix, and {found} to find.{unmet}"
    return f"Finds are slowing, but testing still pays: about {found} more to find before release.{unmet}"


def _rates(history: History) -> str:
    end = history.time[-1]
    half = float(np.interp(end / 2, [0, *history.time], [0, *history.detected]))
    first, second = (
        number(2 * found * history.period / end, 2) for found in (half, history.detected[-1] - half)
    )
    period = history.time_unit if history.period == 1 else "period"
    return f"The first half brought {first} a {period}, and the second {second}."
