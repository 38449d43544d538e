"""One discrete-event simulation of a multi-server, first-come first-served debugger queue, in SimPy.

A hidden fault is found, isolated if it is serious, waits for a debugger and is worked on. All durations are
exponential. A fix that fails, or that brings a new fault, leaves a hidden fault to be found in its turn. An
open fault is not reported again.
"""

import math
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from .queues import DebuggerQueue

Floats = NDArray[np.float64]
NO_SUCCESSOR = -1


@dataclass(frozen=True)
class ReportSamples:
    """The random durations and outcomes of every report that could be made by the deadline.

    These are common random numbers: they are drawn before the run, so that all staffing levels face the same
    faults and differ by staffing alone.
    """

    originals: int
    """How many of the reports, the first ones, are of faults that were there from the start."""
    detection: Floats
    """The time for which the fault stays hidden."""
    isolation: Floats
    service: Floats
    succeeds: NDArray[np.bool_]
    clears: NDArray[np.bool_]
    """The fix succeeds and brings no new fault."""
    successor: NDArray[np.int64]
    """The next report of the fault that this fix leaves behind."""


def draw_reports(queue: DebuggerQueue, deadline: float, rng: np.random.Generator) -> ReportSamples:
    a, hazard, p, r = np.array([(part.a, part.hazard, part.p, part.r) for part in queue.components]).T
    # Only faults that show by the deadline are drawn, so a vast, slowly found stock costs nothing.
    detectable = -np.expm1(-hazard * deadline)
    owner = np.repeat(np.arange(len(a)), rng.poisson(a * detectable))
    found = detection = -np.log1p(-rng.random(len(owner)) * detectable[owner]) / hazard[owner]
    originals, drawn = len(owner), 0
    generations: list[tuple[NDArray[Any], ...]] = []
    while len(owner) or not generations:
        drawn += len(owner)
        isolation, service, next_detection = rng.standard_exponential((3, len(owner)))
        isolation /= queue.isolation_rate or math.inf
        service /= queue.rate
        next_detection /= hazard[owner]
        uniform = rng.random(len(owner))
        clears = uniform < (p * (1 - r))[owner]
        found = found + isolation + service + next_detection  # At the earliest: waiting only adds to it.
        returns = ~clears & (found <= deadline)
        successor = np.where(returns, drawn + returns.cumsum() - 1, NO_SUCCESSOR)
        generations.append((detection, isolation, service, uniform < p[owner], clears, successor))
        owner, found, detection = owner[returns], found[returns], next_detection[returns]
    return ReportSamples(originals, *map(np.concatenate, zip(*generations, strict=True)))


class QueueRun:
    """When each report is found, joins the queue and is started on; infinity if not found by the deadline.

    Testing stops at the deadline but the queue is worked off, so that no wait is cut short.
    Events carry callbacks, because a process and a resource request for each report are much slower.
    """

    def __init__(self, reports: ReportSamples, debuggers: int | None, deadline: float) -> None:
        self._detection, self._isolation = reports.detection.tolist(), reports.isolation.tolist()
        self._service, self._successor = reports.service.tolist(), reports.successor.tolist()
        self._deadline = deadline
        self._idle = math.inf if debuggers is None else debuggers
        self._waiting: deque[int] = deque()
        self._clock = simpy.Environment()
        self.found = [math.inf] * len(self._detection)
        self.joined = [math.inf] * len(self._detection)
        self.started = [math.inf] * len(self._detection)
        self._clock.process(self._originals(reports))
        self._clock.run()

    def _originals(self, reports: ReportSamples) -> Generator[simpy.Event, None, None]:
        """Schedule the original faults one after another, which keeps the list of pending events short."""
        self.found[: reports.originals] = self._detection[: reports.originals]
        joining = (reports.detection + reports.isolation)[: reports.originals]
        for report, moment in zip(joining.argsort().tolist(), np.sort(joining).tolist(), strict=True):
            arrival = simpy.Timeout(self._clock, max(moment - self._clock.now, 0.0), report)
            yield arrival
            self._join(arrival)

    def _after(self, delay: float, step: Callable[[simpy.Event], None], report: int) -> None:
        simpy.Timeout(self._clock, delay, report).callbacks.append(step)

    def _schedule_detection(self, report: int) -> None:
        found = self._clock.now + self._detection[report]
        if found <= self._deadline:
            self.found[report] = found
            self._after(self._detection[report] + self._isolation[report], self._join, report)

    def _join(self, event: Any) -> None:
        report = event.value
        self.joined[report] = self._clock.now
        if self._idle:
            self._idle -= 1
            self._start(report)
        else:
            self._waiting.append(report)

    def _start(self, report: int) -> None:
        self.started[report] = self._clock.now
        self._after(self._service[report], self._finish, report)

    def _finish(self, event: Any) -> None:
        if (successor := self._successor[event.value]) != NO_SUCCESSOR:
            self._schedule_detection(successor)
        if self._waiting:
            self._start(self._waiting.popleft())
        else:
            self._idle += 1
