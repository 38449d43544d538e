"""A schedule over time, its switching functions, and the two cost laws."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...solving.solution import Solution
from ...studies.comparing import LawComparison
from .canvas import BLUE, GREEN, GREY, ORANGE, VERMILION, literal, new_figure
from .time_axis import PLAN_TIME, TimeAxis


@dataclass(frozen=True)
class EffortAxis:
    label: str = "effort per period"
    unit: float = 1.0
    """The effort per period that counts as 1."""


PLAIN_EFFORT = EffortAxis()


def plot_effort(solution: Solution, scale: EffortAxis = PLAIN_EFFORT, axis: TimeAxis = PLAN_TIME) -> Figure:
    figure, (effort, counts) = new_figure(2, height=5.4)
    _draw_effort(effort, solution, scale, axis)
    effort.set_title("Effort, and the faults it is expected to find and fix", loc="left")
    path = solution.trajectory
    style = "" if solution.release_time else "o"
    counts.plot(path.time, path.detected, f"{style}-", color=VERMILION, label="found")
    if solution.problem != "two-phase":
        counts.plot(path.time, path.corrected, f"{style}--", color=GREEN, label="fixed")
    counts.set(ylabel="faults, cumulative", xlim=effort.get_xlim())
    axis.mark(counts)
    _legend(counts)
    return figure


def plot_switching(
    solution: Solution, effort_unit: str = "unit of effort", axis: TimeAxis = PLAN_TIME
) -> Figure:
    figure, (axes,) = new_figure()
    functions, style = solution.switching, "" if solution.release_time else "o"
    axes.plot(functions.time, functions.testing, f"{style}-", color=BLUE, label="testing, ∂H/∂u")
    rule = "effort is at its upper bound where this is below 0"
    if functions.debugging:
        axes.plot(functions.time, functions.debugging, f"{style}--", color=ORANGE, label="debugging, ∂H/∂v")
        rule = "the team goes to the lower one, if it is below 0"
    axes.axhline(0, color=GREY, lw=0.8)
    for index, time in enumerate(solution.switch_times):
        axes.axvline(time, color=GREY, ls=":", label=None if index else "switch")
    axes.set_ylabel(literal(f"net cost per {effort_unit}"))
    axis.mark(axes)
    axes.set_title(f"Switching functions: {rule}", loc="left")
    _legend(axes)
    return figure


def plot_laws(result: LawComparison, scale: EffortAxis = PLAIN_EFFORT, axis: TimeAxis = PLAN_TIME) -> Figure:
    figure, panels = new_figure(2, height=5.4)
    end = max(result.constant.release_time, result.quadratic.release_time) or 1.0
    for axes, solution in zip(panels, (result.constant, result.quadratic), strict=True):
        _draw_effort(axes, solution, scale, axis)
        axes.set_title(f"{solution.law.capitalize()} law: cost {solution.cost:,.0f}", loc="left")
        axes.set_xlim(0, 1.03 * end)
    return figure


def _draw_effort(axes: Axes, solution: Solution, scale: EffortAxis, axis: TimeAxis) -> None:
    path = solution.trajectory
    time, (testing, debugging) = np.array(path.time), np.array([path.testing, path.debugging]) / scale.unit
    axes.fill_between(time, testing, color=BLUE, alpha=0.85, lw=0, label="testing")
    if solution.problem != "effort":
        top = testing + debugging
        axes.fill_between(
            time, testing, top, facecolor=ORANGE, hatch="//", edgecolor="white", lw=0, label="debugging"
        )
    axes.axvline(solution.release_time, color=GREY, ls="--", label="release")
    if solution.release_time == 0:
        axes.text(0.5, 0.5, "Release now: no further effort", ha="center", transform=axes.transAxes)
        axes.set_ylim(0, 1)
    quantity = "share of the team" if solution.problem == "two-phase" else scale.label
    axes.set(
        ylabel=literal(quantity),
        xlim=(0, 1.03 * solution.release_time) if solution.release_time else (-0.02, 1),
    )
    axes.set_ylim(bottom=0)
    axis.mark(axes)
    _legend(axes)


def _legend(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
