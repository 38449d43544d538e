"""A schedule in whole and half people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...basics.kernel import Array
from ...basics.notes import without
from ...control import follow
from ..scenario.keys import Scenario
from ..scenario.roles import heads, role_efforts
from ..solving.explanations import UNEVEN_NOTE
from ..solving.posing import Posed
from ..solving.solution import Period, Solution
from ..solving.solving import counts_along, schedule_of


@dataclass(frozen=True)
class StaffedPeriod(Period):
    """A row for a team whose head count is known. Holidays lower the efforts, and not the people."""

    people_testing: float
    people_debugging: float


def staffed(posed: Posed, solution: Solution) -> Solution:
    """The solution with its schedule rounded, and with the cost and counts of following that."""
    if not solution.schedule:
        return solution
    rows, edges = rounded(posed.scenario, solution.schedule), [0.0, *(row.end for row in solution.schedule)]
    efforts = np.array([[row.of(task.name) for task in posed.kind.controls] for row in rows])
    course = follow(posed.problem, edges, efforts / np.diff(edges)[:, None])
    counted = schedule_of(np.array(edges), {}, course.time, counts_along(posed, course))
    schedule = tuple(
        replace(row, detected=own.detected, corrected=own.corrected, open=own.open)
        for row, own in zip(rows, counted, strict=True)
    )
    warnings = list(without(UNEVEN_NOTE, solution.warnings))
    if course.overstep > 1e-4:
        warnings.append(
            f"In whole and half people the schedule misses a condition by {100 * course.overstep:.2g}%. "
            "Allow a little slack in the targets."
        )
    return replace(solution, schedule=schedule, schedule_cost=course.cost, warnings=tuple(warnings))


def rounded(scenario: Scenario, schedule: Sequence[Period]) -> list[StaffedPeriod]:
    """The flexible people of each period go to the nearest half. The counts of faults stay as they are."""
    counts, efforts, rows = heads(scenario.team), role_efforts(scenario).sum(axis=0), []
    for row in schedule:
        testers, developers, flexible = team = _in_period(counts, row)
        each = float(_in_period(efforts, row) / (team.sum() or 1)) * (row.end - row.start)
        people = 0.0, 0.0
        if each:
            working = min(_to_half((row.testing + row.debugging) / each - testers - developers), flexible)
            testing = min(_to_half(row.testing / each - testers), working)
            people = float(testers + testing), float(developers + working - testing)
        spent = replace(row, testing=each * people[0], debugging=each * people[1])
        rows.append(StaffedPeriod(**vars(spent), people_testing=people[0], people_debugging=people[1]))
    return rows


def _in_period(values: Array, row: Period) -> Array:
    return values[..., min(int(row.start), values.shape[-1] - 1)]


def _to_half(people: float) -> float:
    return max(round(2 * people) / 2, 0.0)
