"""What the team really did, priced under the model on which its whole schedule was planned again."""

from dataclasses import dataclass, replace

import numpy as np

from ...control import follow
from ..scenario.keys import Scenario
from ..situations.footing import Footing
from ..situations.from_start import pose_whole
from ..solving.solution import Period
from ..solving.solving import at_release
from .baselines import Baseline


@dataclass(frozen=True)
class Actual(Baseline):
    """With a release at the end of the history. The costs and `faults_left` are what the model expects."""

    schedule: tuple[Period, ...]
    """The recorded efforts and counts. Without fixes on record, each fault found counts as fixed."""


def actual_of(footing: Footing, scenario: Scenario) -> Actual:
    """Only the scenario's dates, budget and targets are held against the team, and not its capacity."""
    history, clocks = footing.history, footing.clocks
    edges = np.append(0, history.time) / history.period
    end, (earliest, latest) = float(edges[-1]), scenario.release.window()
    posed = pose_whole(
        replace(scenario, release=replace(scenario.release, earliest=None, latest=None, on=end))
    )
    efforts = np.diff([clocks.testing, clocks.debugging], prepend=0)
    controls = (efforts / np.diff(edges))[: len(posed.problem.phases[0].lower)]
    course = follow(posed.problem, edges, controls.T)
    fixed = history.corrected or history.detected
    rows = np.column_stack(
        [edges[:-1], edges[1:], *efforts, history.detected, fixed, np.subtract(history.detected, fixed)]
    )
    return Actual(
        "what the team did",
        course.cost,
        end,
        course.costs,
        at_release(posed, course).faults_left,
        course.limits_held and earliest <= end and (latest is None or end <= latest),
        tuple(Period(index, *row) for index, row in enumerate(rows.tolist(), 1)),
    )
