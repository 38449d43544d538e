"""How much testing and debugging a history stands for."""

from dataclasses import dataclass

import numpy as np

from ...basics.errors import InputError
from ...basics.kernel import Array
from ...basics.numbers import number
from ...history import History
from .keys import Scenario
from .roles import heads_today

DEFAULT_SHARE = 0.5
_NO_EFFORT = "No testing effort is recorded, so one period of the whole team is one unit of effort."


@dataclass(frozen=True, eq=False)
class Clocks:
    """Cumulative effort at each period's end, in the units of a plan."""

    testing: Array
    debugging: Array
    capacity: float
    """The team's effort per period, over the last quarter of the history."""
    unit: str
    assumptions: tuple[str, ...]
    uses_share: bool
    share: float
    """The part of the recent effort that went to testing."""


def past_share(given: Scenario) -> tuple[float | None, str]:
    """The share of past effort that went to testing, and where that figure comes from."""
    if given.history.testing_share is not None or not given.team.has_roles:
        return given.history.testing_share, "history.testing_share"
    testers, developers, flexible = heads_today(given.team).tolist()
    if not (testers + flexible and developers + flexible):
        lacking = "developers" if testers else "testers"
        raise InputError(
            f"team.{lacking} is 0 and nobody is flexible, so nobody {'fixes' if testers else 'tests'}. Give "
            f"--{lacking} or --flexible. If that is so from now on, give the past as history.testing_share.",
            about=(f"team.{lacking}", "team.flexible", "history.testing_share"),
        )
    share = (testers + flexible / 2) / (testers + developers + flexible)
    return share, "From today's roles, with the flexible people split evenly"


def clocks_of(history: History, given: Scenario) -> Clocks:
    """Testing and debugging each on its own clock."""
    share, source = past_share(given)
    total, testing, debugging = (
        np.array(series) if series and series[-1] > 0 else None
        for series in (history.effort, history.testing_effort, history.debugging_effort)
    )
    unit, assumed = history.effort_unit, []
    if total is not None and testing is None and debugging is not None and total[-1] > debugging[-1]:
        testing = np.maximum.accumulate(np.maximum(total - debugging, 0))
    if total is not None and debugging is None and testing is not None and total[-1] > testing[-1]:
        debugging = np.maximum.accumulate(np.maximum(total - testing, 0))
    uses_share, part = testing is None or debugging is None, share or DEFAULT_SHARE
    if testing is None:
        if total is None or debugging is not None:
            total, unit = np.array(history.time) / history.period, "team-periods"
            assumed.append(_NO_EFFORT)
        testing, debugging = part * total, (1 - part) * total
    elif debugging is None:
        debugging = testing * (1 - part) / part
    if uses_share:
        source += "" if share else " (default)"
        assumed.append(
            f"{source}: {number(100 * part)}% of past effort went to testing, the rest to debugging."
        )
    time, spent = np.array([0, *history.time]), testing + debugging
    capacity = _capacity(history, spent, assumed)
    if not uses_share:
        lately = [
            own[-1] - np.interp(0.75 * time[-1], time, np.append(0, own)) for own in (testing, debugging)
        ]
        part = float(lately[0] / sum(lately) if all(lately) else testing[-1] / spent[-1])
    return Clocks(testing, debugging, capacity, unit, tuple(assumed), uses_share, part)


def time_clocks(history: History, clocks: Clocks) -> Clocks:
    """For the two-phase problem: periods of the whole team, of which a constant share has tested."""
    periods = np.array(history.time) / history.period
    share = float(f"{clocks.testing[-1] / (clocks.testing[-1] + clocks.debugging[-1]):.12g}")
    source = "history.testing_share" if clocks.uses_share else "from the recorded effort"
    said = (
        f"The two-phase clock is time, and {number(100 * share)}% of the team has tested so far ({source})."
    )
    return Clocks(
        share * periods, (1 - share) * periods, 1.0, "team-periods", (said,), clocks.uses_share, share
    )


def effort_clocks(history: History) -> Clocks:
    """For Peng's models, in which one effort both finds and fixes. It all counts as testing."""
    recorded = next((own for own in (history.effort, history.testing_effort) if own and own[-1] > 0), None)
    spent = np.array(recorded or np.divide(history.time, history.period))
    assumed = [] if recorded else [_NO_EFFORT]
    capacity = _capacity(history, spent, assumed)
    unit = history.effort_unit if recorded else "team-periods"
    return Clocks(spent, 0 * spent, capacity, unit, tuple(assumed), False, 1.0)


def _capacity(history: History, total: Array, assumed: list[str]) -> float:
    time, spent = np.array([0, *history.time]), np.append(0, total)
    recent = float(spent[-1] - np.interp(0.75 * time[-1], time, spent)) / (0.25 * time[-1])
    paces = np.diff(spent) / np.diff(time)
    usual = float(np.median(paces[paces > 0]))
    if recent < usual / 4:
        recent = usual
        assumed.append(
            "Work has nearly stopped of late. That is taken for a pause, and the team as it usually was."
        )
    return float(f"{recent * history.period:.12g}")
