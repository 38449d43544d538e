"""What solving a scenario gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ...basics.serialise import INLINE
from ...control import Certificate

Series = tuple[float, ...]
Value = TypeVar("Value")


@dataclass(frozen=True)
class ByTask(Generic[Value]):
    """Testing and debugging have fields of their own. A problem's other tasks stand beside them in JSON."""

    others: Mapping[str, Value] = field(
        default_factory=dict, kw_only=True, hash=False, repr=False, metadata=INLINE
    )

    def of(self, task: str) -> Value:
        return self.others[task] if task in self.others else vars(self)[task]


def by_task(values: Mapping[str, Any], absent: object) -> dict[str, Any]:
    """The keywords of a `ByTask`."""
    others = dict(values)
    return {**{task: others.pop(task, absent) for task in ("testing", "debugging")}, "others": others}


@dataclass(frozen=True)
class Stage:
    """One arc of the optimal control."""

    start: float
    end: float
    kind: str
    """`bang` (controls at their bounds), `singular` or `interior`."""
    activity: str


@dataclass(frozen=True)
class Trajectory(ByTask[Series]):
    """Controls are linear between points, and a time repeats at a jump."""

    time: Series
    testing: Series
    debugging: Series
    detected: Series
    corrected: Series
    dismissed: Series = ()
    """Closed without a fix since the start of the plan."""


@dataclass(frozen=True)
class Switching(ByTask[Series]):
    """∂H/∂u for each control: the net cost of one more unit of that effort at that time."""

    time: Series
    testing: Series
    debugging: Series | None


@dataclass(frozen=True)
class Period(ByTask[float]):
    """One row of a schedule. Efforts are the period's own; counts are totals at its end."""

    period: int
    start: float
    end: float
    testing: float
    debugging: float
    detected: float
    corrected: float
    open: float
    """Found, and neither fixed nor closed without a fix."""


def dismissed_by(row: Period) -> float:
    """The bugs closed without a fix from the start of the plan to the end of this row."""
    return row.detected - row.corrected - row.open


@dataclass(frozen=True)
class AtRelease:
    detected: float
    corrected: float
    faults_left: float
    """Unfixed, whether found or not."""
    effort: float
    """Spent from the start of the plan."""
    reliability: float
    """Over `release.mission`, under the load `release.usage`."""
    dismissed: float = 0.0
    open_by_severity: Mapping[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Solution:
    problem: str
    law: str
    structure: str
    """The answer in words."""
    cost: float
    release_time: float
    switch_times: Series
    arcs: tuple[Stage, ...]
    costs: Mapping[str, float]
    """By kind."""
    at_release: AtRelease
    prices: Mapping[str, float]
    """By scenario key, the cost saved for each unit by which that condition is eased."""
    tied: bool
    """Whether other schedules cost the same. This one then tests earliest."""
    certificate: Certificate
    schedule: tuple[Period, ...]
    schedule_cost: float
    """The cost if each period's efforts are spread evenly over it."""
    trajectory: Trajectory
    switching: Switching
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
