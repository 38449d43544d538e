"""Searching over staffing levels within a fixed amount of simulation.

The fewest debuggers come from bisection, and a division of people from a local search by exchange.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

from ...basics.errors import InputError, NoAnswerError
from ...models.queues.queue_simulation import MAX_WORK, Estimate, QueueOutcome, simulate_queue, work_per_run
from .system import NamedQueue

REPLICATIONS = 100
FEWEST_REPLICATIONS = 5
USUAL_WORK = 1_500_000
"""The default number of replications shrinks to keep a question within this many reports."""
CLOSE_CALL_FACTOR = 5
_TIE_BREAK = 0.01
"""Late in a test many divisions leave the same backlog. Then waiting should decide, not the runs' luck."""


@dataclass(frozen=True)
class StaffingTarget:
    max_wait: float | None
    """The mean wait for a debugger, over all reports."""
    max_backlog: float | None
    """The mean number of reports still open at the deadline."""

    def _limits(self, outcome: QueueOutcome) -> list[tuple[Estimate, float]]:
        pairs = (outcome.waiting_time, self.max_wait), (outcome.backlog, self.max_backlog)
        return [(estimate, limit) for estimate, limit in pairs if limit is not None]

    def met(self, outcome: QueueOutcome) -> bool:
        """The whole confidence interval is within the target."""
        return all(estimate.upper <= limit for estimate, limit in self._limits(outcome))

    def close_call(self, outcome: QueueOutcome) -> bool:
        return not self.met(outcome) and all(each.lower <= limit for each, limit in self._limits(outcome))


@dataclass
class Budget:
    spent: float = 0.0


class Trials:
    """One queue's simulated outcomes, by number of debuggers."""

    def __init__(
        self, queue: NamedQueue, deadline: float, replications: int, seed: tuple[int, int], budget: Budget
    ) -> None:
        self.queue, self.deadline = queue, deadline
        self.outcomes: dict[int | None, QueueOutcome] = {}
        self._replications, self._seed, self._budget = replications, seed, budget
        self._work = work_per_run(queue.model, deadline)

    def at(self, debuggers: int | None) -> QueueOutcome:
        if debuggers not in self.outcomes:
            self._simulate(debuggers, self._replications)
        return self.outcomes[debuggers]

    def meets(self, target: StaffingTarget, debuggers: int | None) -> bool:
        """Whether the target is met, after more runs if it is a close call."""
        outcome, more = self.at(debuggers), CLOSE_CALL_FACTOR * self._replications
        if target.close_call(outcome) and outcome.replications < more and self._can_spare(more):
            self._simulate(debuggers, more)
        return target.met(self.at(debuggers))

    def try_nearby(self, debuggers: int) -> None:
        """Add a level to the trade-off, if the work can be spared."""
        if debuggers >= 1 and self._can_spare(self._replications):
            self.at(debuggers)

    def _can_spare(self, replications: int) -> bool:
        return self._budget.spent + replications * self._work <= MAX_WORK / 2

    def _simulate(self, debuggers: int | None, replications: int) -> None:
        self._budget.spent += replications * self._work
        if self._budget.spent > MAX_WORK:
            raise NoAnswerError(
                f"The search did not finish within the limit of {MAX_WORK:,} simulated reports. "
                "Use fewer --replications, or try a given staffing with --debuggers."
            )
        self.outcomes[debuggers] = simulate_queue(
            self.queue.model, debuggers, self.deadline, replications=replications, seed=self._seed
        )


def affordable_replications(queues: Sequence[NamedQueue], deadline: float, asked: int | None) -> int:
    work = sum(work_per_run(queue.model, deadline) * _levels_needed(queue, deadline) for queue in queues)
    most = int(MAX_WORK / work)
    if most < (asked or FEWEST_REPLICATIONS):
        reports = sum(work_per_run(queue.model, deadline) for queue in queues)
        advice = (
            f"Use at most {most:,} --replications."
            if most >= 2
            else "Check the units of a, b and release.latest, or take one queue at a time."
        )
        raise InputError(
            f"This is too much to simulate: each run costs about {reports:.3g} reports, and the limit is "
            f"{MAX_WORK:,} over all runs and staffing levels. {advice}"
        )
    return asked or max(FEWEST_REPLICATIONS, min(REPLICATIONS, int(USUAL_WORK / work)))


def _levels_needed(queue: NamedQueue, deadline: float) -> float:
    if queue.settings.debuggers is not None:
        return 1
    opening_load = sum(part.a * part.hazard for part in queue.model.components) / queue.model.rate
    return 3 + math.log2(4 + min(opening_load, float(queue.model.detected(deadline))))


def fewest(trials: Trials, target: StaffingTarget) -> int | None:
    """By bisection. None if even unlimited debuggers miss the target."""
    if not trials.meets(target, None):
        return None
    missing, enough = 0, trials.at(None).most_busy
    while not trials.meets(target, enough):  # Further runs may be busier than those seen so far.
        missing, enough = enough, 2 * enough
        if trials.at(missing).most_busy < missing:
            return None
    while enough - missing > 1:
        middle = (missing + enough) // 2
        missing, enough = (missing, middle) if trials.meets(target, middle) else (middle, enough)
    return enough


def burden(outcome: QueueOutcome, objective: str | None) -> Estimate:
    """What a division of the head count minimises, summed over the queues."""
    return outcome.backlog if objective == "backlog" else outcome.total_waiting


def best_division(queues: Sequence[Trials], head_count: int, objective: str | None) -> list[int]:
    """Move people between queues, in ever smaller groups, while that helps.

    The result is the best of all divisions where each further debugger helps less than the one before.
    """

    def score(place: int, debuggers: int) -> float:
        outcome = queues[place].at(debuggers)
        mean_queue = outcome.total_waiting.mean / queues[place].deadline
        return burden(outcome, objective).mean + _TIE_BREAK * mean_queue

    division = _by_load([each.queue.model.mean_load(each.deadline) for each in queues], head_count)
    group = max(1, max(division) // 4)
    while group and any(
        each.at(size).total_waiting.mean for each, size in zip(queues, division, strict=True)
    ):
        gains = {
            (giver, taker): (score(giver, division[giver]) - score(giver, division[giver] - group))
            + (score(taker, division[taker]) - score(taker, division[taker] + group))
            for giver, taker in permutations(range(len(queues)), 2)
            if division[giver] > group
        }
        if any(gain > 0 for gain in gains.values()):
            giver, taker = max(gains, key=gains.__getitem__)
            division[giver] -= group
            division[taker] += group
        else:
            group //= 2
    return division


def _by_load(loads: Sequence[float], head_count: int) -> list[int]:
    """One debugger for each queue, and the others in proportion to its load."""
    weights = loads if any(loads) else [1.0] * len(loads)
    ideal = [1 + (head_count - len(loads)) * weight / sum(weights) for weight in weights]
    division = [int(size) for size in ideal]
    by_remainder = sorted(range(len(loads)), key=lambda place: division[place] - ideal[place])
    for place in by_remainder[: head_count - sum(division)]:
        division[place] += 1
    return division
