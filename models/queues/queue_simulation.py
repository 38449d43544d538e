"""Independent replications of the queue simulation, summarised with confidence intervals.

Means get Student's t intervals, and ratios of means the delta method. Staffing levels are compared under
common random numbers. See Law, "Simulation Modeling and Analysis".
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...basics.errors import InputError
from .queue_run import Floats, QueueRun, ReportSamples, draw_reports
from .queues import DebuggerQueue, require

CONFIDENCE = 0.95
STEPS = 50
MAX_WORK = 5_000_000
"""The most reports that one question may simulate."""
RUN_OVERHEAD = 60
"""What setting up and tallying a run costs, in reports."""


@dataclass(frozen=True)
class Estimate:
    """A mean over the runs, with its 95% confidence interval."""

    mean: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Band:
    """An estimate at each time. NaN where there was nothing to average."""

    mean: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]

    def at(self, index: int) -> Estimate:
        return Estimate(self.mean[index], self.lower[index], self.upper[index])


@dataclass(frozen=True)
class QueueTimeline:
    time: tuple[float, ...]
    found: Band
    """Reports so far."""
    fixed: Band
    """Successful fixes so far."""
    backlog: Band
    """Reports in isolation, waiting or being worked on."""
    waiting: Band
    """Reports that wait for a debugger."""
    waiting_time: Band
    """Mean wait of the reports that joined the queue in the step ending at this time."""
    utilisation: Band
    """Busy share of the debuggers' time in the step ending at this time."""


@dataclass(frozen=True)
class QueueOutcome:
    """The result of `simulate_queue`. Counts are at the deadline; waits and utilisation cover the whole test.

    An `Estimate` has a `mean`, and the `lower` and `upper` ends of its 95% confidence interval. The
    `timeline` has 51 evenly spaced times from 0 to the deadline.
    """

    debuggers: int | None
    replications: int
    found: Estimate
    fixed: Estimate
    backlog: Estimate
    backlog_p90: float
    """Nine runs in ten end with a backlog of at most this."""
    faults_left: Estimate
    """Faults still in the code, found or not."""
    waiting_time: Estimate
    chance_of_waiting: Estimate
    total_waiting: Estimate
    """The waits of all reports added up."""
    utilisation: Estimate
    """NaN for unlimited debuggers."""
    most_busy: int
    """The most debuggers at work at once in any run."""
    timeline: QueueTimeline


def work_per_run(queue: DebuggerQueue, deadline: float) -> float:
    """An upper bound on the expected cost of one run, in reports."""
    # A fault that keeps returning is drawn one report at a time, at several times the usual cost.
    returns = max(min(part.hazard * deadline, 1 / part.p / (1 - part.r)) for part in queue.components)
    return float(queue.detected(deadline)) + 10 * returns + RUN_OVERHEAD + len(queue.components) / 4


def simulate_queue(
    queue: DebuggerQueue,
    debuggers: int | None,
    deadline: float,
    *,
    replications: int = 100,
    seed: int | tuple[int, ...] = 0,
) -> QueueOutcome:
    """Simulate testing up to a deadline, from an empty queue.

    Args:
        queue: The components, and the rates of isolation and fixing.
        debuggers: The number of debuggers, or None for no limit.
        deadline: The time at which testing stops, in periods.
        replications: The number of independent runs, at least 2.
        seed: The seed of the random numbers. One seed gives every staffing level the same faults.

    Returns:
        The means over the runs, with confidence intervals.

    Raises:
        InputError: If a number is out of range, or the runs would take more than about 5 million reports.
    """
    require("The deadline", deadline, deadline > 0, "above 0")
    require("replications", replications, replications >= 2, "2 or more")
    if debuggers is not None:
        require("debuggers", debuggers, debuggers >= 1 and debuggers % 1 == 0, "a whole number, 1 or more")
    if not (work := replications * work_per_run(queue, deadline)) <= MAX_WORK:
        raise InputError(
            f"This would simulate about {work:.3g} reports, and the limit is {MAX_WORK:,}. "
            "Use fewer replications or an earlier deadline."
        )
    times = np.linspace(0, deadline, STEPS + 1)
    runs = []
    for stream in np.random.SeedSequence(seed).spawn(replications):
        reports = draw_reports(queue, deadline, np.random.default_rng(stream))
        runs.append(_run_totals(reports, QueueRun(reports, debuggers, deadline), times))
    unseen = sum(part.a * math.exp(-part.hazard * deadline) for part in queue.components)
    return _summarise(
        {key: np.array([run[key] for run in runs]) for key in runs[0]}, debuggers, times, unseen
    )


def _run_totals(reports: ReportSamples, run: QueueRun, times: Floats) -> dict[str, Floats]:
    """One run's running totals at each time, and its overall figures as arrays of one."""
    made = np.isfinite(run.found)
    found, joined, started = (np.array(moments)[made] for moments in (run.found, run.joined, run.started))
    closed, waits = started + reports.service[made], started - joined

    def so_far(moments: Floats, weights: Floats | None = None) -> Floats:
        steps = np.bincount(times.searchsorted(moments), weights, minlength=len(times) + 1)
        return steps[:-1].cumsum(dtype=float)

    starts, closes, joins = so_far(started), so_far(closed), so_far(joined)
    busy_at_starts = np.arange(1, len(started) + 1) - np.sort(closed).searchsorted(np.sort(started), "right")
    return {
        "found": so_far(found),
        "fixed": so_far(closed[reports.succeeds[made]]),
        "closed": closes,
        "joined": joins,
        "waiting": joins - starts,
        "waited": so_far(joined, waits),
        "worked": (starts - closes) * times + so_far(closed, closed) - so_far(started, started),
        "total_waiting": np.array([waits.sum()]),
        "delayed": np.array([np.count_nonzero(waits)]),
        "left": np.array([reports.originals - np.count_nonzero(closed[reports.clears[made]] <= times[-1])]),
        "most_busy": np.array([busy_at_starts.max(initial=1)]),
    }


def _summarise(runs: dict[str, Floats], debuggers: int | None, times: Floats, unseen: float) -> QueueOutcome:
    def by_step(totals: Floats) -> Floats:
        return np.diff(totals, prepend=0.0)

    staffed = np.broadcast_to(times * (debuggers or 0), runs["worked"].shape)
    backlog, reports = runs["found"] - runs["closed"], runs["found"][:, -1:]
    timeline = QueueTimeline(
        time=tuple(times.tolist()),
        found=_band(runs["found"]),
        fixed=_band(runs["fixed"]),
        backlog=_band(backlog),
        waiting=_band(runs["waiting"]),
        waiting_time=_band(by_step(runs["waited"]), per=by_step(runs["joined"])),
        utilisation=_band(by_step(runs["worked"]), per=by_step(staffed), at_most=1),
    )
    # With no reports at all, nobody waited.
    reports = reports if reports.any() else np.ones_like(reports)
    return QueueOutcome(
        debuggers=debuggers,
        replications=len(backlog),
        found=timeline.found.at(-1),
        fixed=timeline.fixed.at(-1),
        backlog=timeline.backlog.at(-1),
        backlog_p90=float(np.quantile(backlog[:, -1], 0.9, method="inverted_cdf")),
        faults_left=_band(runs["left"] + unseen).at(0),
        waiting_time=_band(runs["total_waiting"], per=reports).at(0),
        chance_of_waiting=_band(runs["delayed"], per=reports, at_most=1).at(0),
        total_waiting=_band(runs["total_waiting"]).at(0),
        utilisation=_band(runs["worked"], per=staffed, at_most=1).at(-1),
        most_busy=int(runs["most_busy"].max()),
        timeline=timeline,
    )


def _band(values: Floats, per: Floats | None = None, at_most: float = math.inf) -> Band:
    """Student's interval for each column's mean, or by the delta method for the ratio of two means."""
    per = np.ones_like(values) if per is None else per
    size = np.where(per.any(axis=0), per.mean(axis=0), np.nan)
    mean = values.mean(axis=0) / size
    error = (values - mean * per).std(axis=0, ddof=1) / (size * math.sqrt(len(values)))
    margin = stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * error
    return Band(*(tuple(np.clip(line, 0, at_most).tolist()) for line in (mean, mean - margin, mean + margin)))
