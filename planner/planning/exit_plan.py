"""A plan under exit criteria: solved on expected counts, and then judged on whole bugs."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...basics.errors import NoAnswerError
from ...basics.numbers import number
from ..from_history.fitted_model import FittedModel
from ..scenario.calendar import day_of
from ..scenario.criteria import Exit
from ..scenario.keys import Costs
from ..solving.classes import seeks_earliest
from ..solving.kind import has_criteria
from ..solving.posing import Posed
from ..solving.solution import Solution
from ..solving.solving import solve_posed
from .bug_forecast import Efforts, KnownBugs
from .exit_chances import ExitStatus, assess_exit


def solve_for_exit(fitted: FittedModel) -> tuple[Posed, Solution]:
    """Today's counts are certain, so criteria that they meet allow a release now without any margin."""
    scenario, answers = fitted.scenario, []
    if has_criteria(scenario) and not scenario.release.window()[0] and not KnownBugs(fitted).unmet():
        costs = fitted.origin.completed(scenario).costs
        now = fitted.pose(
            replace(scenario, exit=Exit(), costs=costs, release=replace(scenario.release, on=0.0))
        )
        # The scenario's other conditions may still forbid it.
        with suppress(NoAnswerError):
            answers.append((now, solve_posed(now)))
    try:
        if not (answers and seeks_earliest(scenario)):
            answers.append((posed := fitted.pose(), solve_posed(posed)))
    except NoAnswerError as error:
        # Releasing now is the answer if nothing later is feasible, but not if the solver failed.
        if not (answers and "constraint" in error.details):
            raise _with_earliest_date(fitted, error) from error
    return min(answers, key=lambda answer: answer[1].cost)


def _with_earliest_date(fitted: FittedModel, error: NoAnswerError) -> NoAnswerError:
    scenario = fitted.scenario
    keys = [own.key for own in scenario.exit.criteria]
    if scenario.release.window()[1] is None or error.details.get("constraint") not in keys:
        return error
    free = replace(scenario, costs=Costs(), release=replace(scenario.release, latest=None, on=None))
    try:
        time = solve_posed(fitted.pose(free)).release_time
    except NoAnswerError:
        return error
    day = day_of(time, fitted.history)
    when = f"on {day}" if day else f"after {number(time)} periods"
    when = "years from now" if day and time > KnownBugs(fitted).foreseeable else when
    details = {**error.details, "earliest_time": time, "earliest_date": day}
    return NoAnswerError(f"{error} Without the deadline, that confidence is first reached {when}.", details)


def exit_under(fitted: FittedModel, solution: Solution, seed: int) -> ExitStatus:
    """Beyond the plan's end, its last period goes on."""
    usual = planned = Efforts.as_now(fitted)
    if rows := solution.schedule:
        rates = [np.divide((row.testing, row.debugging), row.end - row.start) for row in rows]
        planned = Efforts(*np.repeat(rates, math.ceil(rows[0].end), axis=0).T)
    return assess_exit(fitted, solution.release_time, usual, planned, seed)[0]
