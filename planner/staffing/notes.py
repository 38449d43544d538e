"""What a staffing answer assumes, and what its reader should beware of."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations

from ...basics.numbers import number
from ...history.table import listed
from ...models.queues.architecture import ExecutionShares
from .result import QueueStaffing
from .scenario import StaffingSettings, StaffScenario
from .search import Trials, burden
from .system import QueueSystem

FEW_RUNS = 30


def flow(scenario: StaffScenario, shares: ExecutionShares) -> str:
    equal_times = " Every visit takes equally long." if scenario.components.times is None else ""
    return f"Control enters at component {shares.entry} and leaves at {shares.exit}.{equal_times}"


def assumptions(scenario: StaffScenario, runs: int) -> Iterator[str]:
    settings = scenario.staffing
    if settings.max_wait is settings.max_backlog is None and any(
        queue.max_wait is queue.max_backlog is None for queue in scenario.queues
    ):
        yield (
            "The default target is that a report waits for a debugger, on average, no longer than a fix "
            "takes (1/rate). Set your own with --max-wait or --max-backlog."
        )
    if settings.head_count is not None:
        aim = "the backlog at the deadline" if settings.objective == "backlog" else "the time spent waiting"
        yield f"The head count is divided to minimise {aim}, over all queues together."
    yield (
        f"Figures are means of at least {runs} simulated tests (seed {settings.seed}), with 95% confidence "
        "intervals. A target counts as met when the whole interval is within it. One real test varies more."
    )
    yield "Debuggers stay with their queue for the whole test, and isolation takes none of their time."
    if any(queue.beta is None or queue.rho is None for queue in scenario.queues):
        yield (
            "Where the formula's rho and beta are not given, rho is p and beta is the queue's mean load. "
            "The formula is for comparison only: it leaves some faults unfixed for ever."
        )


def about_input(system: QueueSystem, settings: StaffingSettings, runs: int) -> Iterator[str]:
    if system.unused_columns:
        yield (
            f"These columns of the transitions are not used: {listed(system.unused_columns)}. "
            "Times per visit go in components.times."
        )
    if runs < FEW_RUNS:
        yield f"Only {runs} runs were simulated for each level, so the intervals are rough."
    if settings.objective is not None and settings.head_count is None:
        yield "objective is not used: it says how to divide a head count, and none is given."


def about_answer(
    queues: Sequence[QueueStaffing], trials: Sequence[Trials], settings: StaffingSettings
) -> Iterator[str]:
    for queue, tried in zip(queues, trials, strict=True):
        yield from _about_queue(queue, tried, searched=not queue.given and settings.head_count is None)
    if settings.head_count is not None:
        free = [(queue, tried) for queue, tried in zip(queues, trials, strict=True) if not queue.given]
        yield from _about_division(free, settings.objective)


def _about_queue(queue: QueueStaffing, trials: Trials, searched: bool) -> Iterator[str]:
    if not queue.meets_target:
        verdict = "is too close to its target to call" if queue.target.close_call(queue.simulation) else ""
        yield f"With {queue.debuggers} at work, {queue.name} {verdict or 'misses its target'}."
    one_fewer = trials.outcomes.get(queue.debuggers - 1)
    if searched and one_fewer and queue.target.close_call(one_fewer):
        yield (
            f"For {queue.name}, {queue.debuggers - 1} may be enough too: it is too close to the target to "
            "call. More --replications may settle it."
        )
    if searched and 0 in (queue.target.max_wait, queue.target.max_backlog):
        yield (
            f"A target of 0 for {queue.name} only means that no simulated run missed it. "
            "More runs may need more debuggers; a small number above 0 gives a steadier answer."
        )
    waiting = queue.simulation.timeline.waiting
    if waiting.lower[-1] > queue.debuggers and waiting.upper[-1] >= max(waiting.mean):
        yield (
            f"{number(waiting.mean[-1])} reports are waiting in {queue.name} at the deadline, as many as at "
            "any time: the queue has not begun to shrink."
        )


def _about_division(free: Sequence[tuple[QueueStaffing, Trials]], objective: str | None) -> Iterator[str]:
    if free and not any(queue.simulation.total_waiting.mean for queue, _ in free):
        needed = sum(queue.simulation.most_busy for queue, _ in free)
        yield f"No report ever waited. {needed} debuggers would do as well, so many divisions tie."
        return
    for (giver, from_trials), (taker, to_trials) in permutations(free, 2):
        moved = from_trials.outcomes.get(giver.debuggers - 1), to_trials.outcomes.get(taker.debuggers + 1)
        if all(moved):
            now = [burden(outcome, objective) for outcome in (giver.simulation, taker.simulation)]
            then = [burden(outcome, objective) for outcome in filter(None, moved)]
            # Levels of one queue share their luck, so this margin errs on the wide side.
            margin = math.hypot(*(each.upper - each.mean for each in (*now, *then)))
            if sum(each.mean for each in then) - sum(each.mean for each in now) <= margin:
                yield (
                    f"Moving one debugger from {giver.name} to {taker.name} may do as well: the difference "
                    "is within the simulation's error."
                )
                return
