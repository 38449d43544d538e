"""A schedule over time, its switching functions, and the two cost laws."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from ....basics.numbers import number
from ....history import History
from ...from_history.inputs import Inputs
from ...planning.hindsight import Actual
from ...planning.rota import StaffedPeriod, rounded
from ...scenario.roles import person_effort
from ...solving.kind import kind_of
from ...solving.solution import Solution
from ...studies.comparing import LawComparison
from ..briefs.calendar import effort_texts, pace_of, schedule_unit
from .chart import FREE, HUES, LINES, Chart, Marker, Picture, Scale, Series, stacked, steps
from .time_axis import plan_scale, plan_times

_LEAST_PERIODS = 4
"""A shorter schedule would be drawn as one slab."""


def effort_chart(title: str, solution: Solution, inputs: Inputs | None = None, last: float = 0) -> Chart:
    """With `inputs`, the schedule as its table gives it. Without them, the optimal control itself."""
    kind, path, history = kind_of(solution.problem), solution.trajectory, inputs.history if inputs else None
    last, time = max(last, solution.release_time), plan_times(history, path.time)
    if inputs:
        unit, first = schedule_unit(inputs), kind.tasks[0]
        exact = np.divide(path.of(first.name), person_effort(inputs.scenario) if inputs.has_head_count else 1)
        name = f"{first.heading}, exact optimum" + " less holidays" * bool(inputs.given.team.holidays)
        series = [*stacked(_bars(inputs, solution)), Series(name, "line", "ink", time, exact, is_detail=True)]
        y = Scale(unit, text="{:.0%}".format if unit.startswith("share") else number, least_top=exact.max())
        last = max(last, _LEAST_PERIODS)
    else:
        colours = zip(kind.tasks, cycle(HUES))
        series = [
            *stacked(Series(task.heading, "area", hue, time, path.of(task.name)) for task, hue in colours)
        ]
        y = Scale("share of the team" if kind.in_shares else "effort per period")
    if not solution.release_time:
        return Chart(title, plan_scale(history, last), y, [], note="Release now: no further effort")
    return Chart(title, plan_scale(history, last), y, series, [Marker(time[-1], "release", "green")])


def _bars(inputs: Inputs, solution: Solution) -> Iterator[Series]:
    history, rows = inputs.history, list(solution.schedule)
    if inputs.has_head_count and rows and not isinstance(rows[0], StaffedPeriod):
        rows = [*rounded(inputs.scenario, rows)]
    edges = plan_times(history, [0, *(row.end for row in rows)])
    words = [effort_texts(inputs, row) for row in rows]
    for task, hue in zip(inputs.kind.tasks, cycle(HUES)):
        paces, texts = [pace_of(row, task) for row in rows], [own[task.heading] for own in words]
        yield Series(task.heading, "bars", hue, edges[1:], paces, width=np.diff(edges), texts=texts)


def plot_effort(solution: Solution, inputs: Inputs | None = None, last: float = 0) -> Picture:
    effort = effort_chart("Effort, and the faults it is expected to find and fix", solution, inputs, last)
    path = solution.trajectory
    time = plan_times(inputs.history if inputs else None, path.time)
    counts = [Series("found", "line", "red", time, path.detected)]
    if kind_of(solution.problem).has_backlog:
        counts.append(Series("fixed", "dashes", "green", time, path.corrected))
    return Picture([effort, Chart("", effort.x, Scale("faults, cumulative", FREE), counts)], row_height=2.5)


def plot_hindsight(solution: Solution, actual: Actual) -> Picture:
    """With what the team really did drawn over it."""
    picture, task = plot_effort(solution, last=actual.release_time), kind_of(solution.problem).tasks[0]
    edges = [0, *(row.end for row in actual.schedule)]
    paces = [pace_of(row, task) for row in actual.schedule]
    theirs = (
        Series(f"the team's {task.heading}", "line", "ink", *steps(edges, paces)),
        Series("found by the team", "dots", "grey", edges[1:], [row.detected for row in actual.schedule]),
    )
    pairs = zip(picture.charts, theirs, strict=True)
    return replace(picture, charts=[replace(chart, series=[*chart.series, own]) for chart, own in pairs])


def plot_switching(solution: Solution, history: History | None = None) -> Picture:
    controls, functions = kind_of(solution.problem).controls, solution.switching
    time = plan_times(history, functions.time)
    series = [
        Series(f"{task.heading}, ∂H/∂{letter}", style, hue, time, functions.of(task.name))
        for task, letter, style, hue in zip(controls, cycle("uvw"), cycle(LINES), cycle(HUES))
    ]
    rule = "effort is at its upper bound where this is below 0"
    if controls[1:]:
        rule = "the team goes to the lowest one, if it is below 0"
    x, y = plan_scale(history, solution.release_time), Scale("net cost per unit of effort", FREE)
    switches = [Marker(at, "switch", "grey") for at in plan_times(history, solution.switch_times)]
    return Picture([Chart(f"Switching functions: {rule}", x, y, series, switches, [Marker(0, "", "grey")])])


def plot_laws(result: LawComparison, inputs: Inputs | None = None) -> Picture:
    both = result.constant, result.quadratic
    last = max(one.release_time for one in both)
    charts = [
        effort_chart(f"{one.law.capitalize()} law: cost {one.cost:,.0f}", one, inputs, last) for one in both
    ]
    return Picture(charts, row_height=2.5)
