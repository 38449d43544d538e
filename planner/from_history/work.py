"""Schedules as steps of effort, and what they bring in many Monte Carlo samples."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...basics.kernel import Array
from ..solving.posing import Posed
from ..solving.solution import Trajectory


@dataclass(frozen=True, eq=False)
class Work:
    """Each step's length and totals of effort, with a row for each schedule."""

    length: Array
    capacity: Array
    """The effort that the team could have spent in the step."""
    efforts: Mapping[str, Array]
    """By task."""

    @classmethod
    def between(cls, edges: Array, capacity: tuple[float, ...], spent: Mapping[str, Array]) -> "Work":
        """One schedule, from the effort spent on each task by each of its `edges`."""
        return cls.joined([cls(edges, available_by(edges, capacity), spent)], np.diff)

    @classmethod
    def joined(cls, works: Sequence["Work"], join: Callable[[list[Array]], Array]) -> "Work":
        """Each array is `join` of the works' own."""
        efforts = {task: join([work.efforts[task] for work in works]) for task in works[0].efforts}
        return cls(join([work.length for work in works]), join([work.capacity for work in works]), efforts)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """At release, with a row for each schedule and a column for each future."""

    cost: Array
    faults_left: Array
    open: Array
    """The part of `faults_left` that has been found."""
    detected: Array
    reliability: Array


class Samples(Protocol):
    def follow(self, work: Work) -> tuple[Outcomes, Outcomes]:
        """What each future expects, and the same with the chance scatter of counts around that."""


def work_of(posed: Posed, trajectory: Trajectory, breaks: ArrayLike, steps: int) -> Work:
    """`steps` equal steps, cut again at `breaks`."""
    time, spent = np.array(trajectory.time), {}
    edges = np.union1d(np.linspace(0, time[-1], steps + 1), breaks)
    for task in posed.kind.tasks:
        rate = np.array(trajectory.of(task.name))
        spent[task.name] = np.interp(
            edges, time, np.append(0, np.cumsum(np.diff(time) * (rate[1:] + rate[:-1]) / 2))
        )
    return Work.between(edges, posed.terms.capacity, spent)


def stacked(works: Sequence[Work]) -> Work:
    """The schedules of all, the shorter ones ending in empty steps."""
    steps = max(1, *(work.length.shape[1] for work in works))
    return Work.joined(
        works, lambda rows: np.vstack([np.pad(own, ((0, 0), (0, steps - own.shape[1]))) for own in rows])
    )


def available_by(time: ArrayLike, capacity: tuple[float, ...]) -> Array:
    """The effort that the team can have spent by each time."""
    times = np.asarray(time, float)
    listed = np.interp(times, np.arange(len(capacity) + 1), np.append(0, np.cumsum(capacity)))
    return np.asarray(listed + capacity[-1] * np.maximum(times - len(capacity), 0))
