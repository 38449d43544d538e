"""Schedules as steps of effort, and what they bring in many plausible futures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...basics.kernel import Array
from ..solving.solution import Trajectory


@dataclass(frozen=True, eq=False)
class Work:
    """Each step's length and totals of effort, with a row for each schedule."""

    length: Array
    testing: Array
    debugging: Array
    capacity: Array
    """The effort that the team could have spent in the step."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """At release, with a row for each schedule and a column for each future."""

    cost: Array
    faults_left: Array
    open: Array
    """The part of `faults_left` that has been found."""
    detected: Array
    reliability: Array


class Worlds(Protocol):
    def follow(self, work: Work) -> tuple[Outcomes, Outcomes]:
        """What each future expects, and the same with the chance scatter of counts around that."""


def work_of(trajectory: Trajectory, breaks: ArrayLike, capacity: tuple[float, ...], steps: int) -> Work:
    """`steps` equal steps, cut again at `breaks`."""
    time = np.array(trajectory.time)
    edges = np.union1d(np.linspace(0, time[-1], steps + 1), breaks)
    totals = [edges, available_by(edges, capacity)]
    for rate in map(np.array, (trajectory.testing, trajectory.debugging)):
        running = np.append(0, np.cumsum(np.diff(time) * (rate[1:] + rate[:-1]) / 2))
        totals.insert(-1, np.interp(edges, time, running))
    return Work(*np.diff(totals)[:, None, :])


def stacked(works: Sequence[Work]) -> Work:
    """The schedules of all, the shorter ones ending in empty steps."""
    steps = max(1, *(work.length.shape[1] for work in works))
    tables = (np.array(list(vars(work).values())) for work in works)
    return Work(*np.hstack([np.pad(own, ((0, 0), (0, 0), (0, steps - own.shape[2]))) for own in tables]))


def available_by(time: ArrayLike, capacity: tuple[float, ...]) -> Array:
    """The effort that the team can have spent by each time."""
    times = np.asarray(time, float)
    listed = np.interp(times, np.arange(len(capacity) + 1), np.append(0, np.cumsum(capacity)))
    return np.asarray(listed + capacity[-1] * np.maximum(times - len(capacity), 0))
