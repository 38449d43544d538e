"""What the team really did, priced under the model on which its whole schedule was planned again."""

from dataclasses import dataclass, replace

import numpy as np

from ...control import follow
from ..from_history.fitted_model import FittedModel
from ..scenario.keys import Scenario
from ..solving.solution import Period
from ..solving.solving import at_release, schedule_of
from .baselines import Baseline


@dataclass(frozen=True)
class Actual(Baseline):
    """With a release at the end of the history. The costs and `faults_left` are what the model expects."""

    schedule: tuple[Period, ...]
    """The recorded efforts and counts. Without fixes on record, each fault found counts as fixed."""


def actual_of(fitted: FittedModel, scenario: Scenario) -> Actual:
    """Only the scenario's dates, budget and targets are held against the team, and not its capacity."""
    history, clocks = fitted.history, fitted.clocks
    edges = np.append(0, history.time) / history.period
    end, (earliest, latest) = float(edges[-1]), scenario.release.window()
    posed = fitted.pose(
        replace(scenario, release=replace(scenario.release, earliest=None, latest=None, on=end))
    )
    efforts = {task: np.diff(getattr(clocks, task), prepend=0) for task in ("testing", "debugging")}
    course = follow(
        posed.problem,
        edges,
        np.transpose([efforts[task.name] / np.diff(edges) for task in posed.kind.controls]),
    )
    counts = history.detected, history.corrected or history.detected, np.zeros(len(history.time))
    rows = schedule_of(edges, efforts, edges[1:], counts)
    return Actual(
        "what the team did",
        course.cost,
        end,
        course.costs,
        at_release(posed, course).faults_left,
        course.limits_held and earliest <= end and (latest is None or end <= latest),
        tuple(replace(row, period=index) for index, row in enumerate(rows, 1)),
    )
