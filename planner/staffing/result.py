"""The answer of `staff`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...models.queues.queue_simulation import Estimate, QueueOutcome
from ...models.queues.queues import chance_of_free_debugger
from .search import StaffingTarget, Trials


@dataclass(frozen=True)
class QueueFormula:
    """The paper's formulas at the times of the simulation's timeline."""

    found: tuple[float, ...]
    fixed: tuple[float, ...]
    fixed_if_unlimited: tuple[float, ...]
    """Without the factor for the chance of a free debugger."""
    beta: float
    chance_free: float


@dataclass(frozen=True)
class StaffingLevel:
    """One row of the trade-off. The fields mean the same as in `QueueOutcome`."""

    debuggers: int
    replications: int
    meets_target: bool
    waiting_time: Estimate
    backlog: Estimate
    utilisation: Estimate
    fixed: Estimate
    formula_fixed: float


@dataclass(frozen=True)
class QueueStaffing:
    name: str
    components: tuple[str, ...]
    serious: bool
    debuggers: int
    given: bool
    """The number of debuggers was given, not searched for."""
    target: StaffingTarget
    meets_target: bool
    simulation: QueueOutcome
    formula: QueueFormula
    trade_off: tuple[StaffingLevel, ...]


@dataclass(frozen=True)
class StaffingTotal:
    """All queues together, at the deadline."""

    debuggers: int
    found: Estimate
    fixed: Estimate
    backlog: Estimate
    faults_left: Estimate
    formula_found: float
    formula_fixed: float


@dataclass(frozen=True)
class Staffing:
    question: str
    """`fewest`, `division` or `given`."""
    deadline: float
    components: tuple[str, ...]
    visits: tuple[float, ...]
    shares: tuple[float, ...]
    critical: tuple[str, ...]
    queues: tuple[QueueStaffing, ...]
    total: StaffingTotal
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    scenario: Mapping[str, Any] | None = None
    """From a history: the filled-in scenario, which gives the same answer without it."""


def describe_queue(trials: Trials, debuggers: int, target: StaffingTarget) -> QueueStaffing:
    queue, outcome = trials.queue, trials.at(debuggers)
    beta = queue.model.mean_load(trials.deadline) if queue.settings.beta is None else queue.settings.beta
    unlimited = queue.model.corrected(outcome.timeline.time, rho=queue.settings.rho)
    chance_free = chance_of_free_debugger(debuggers, beta)

    def level(size: int) -> StaffingLevel:
        tried = trials.at(size)
        return StaffingLevel(
            debuggers=size,
            replications=tried.replications,
            meets_target=target.met(tried),
            waiting_time=tried.waiting_time,
            backlog=tried.backlog,
            utilisation=tried.utilisation,
            fixed=tried.fixed,
            formula_fixed=chance_of_free_debugger(size, beta) * float(unlimited[-1]),
        )

    return QueueStaffing(
        name=queue.name,
        components=queue.components,
        serious=queue.model.isolation_rate is not None,
        debuggers=debuggers,
        given=queue.settings.debuggers is not None,
        target=target,
        meets_target=target.met(outcome),
        simulation=outcome,
        formula=QueueFormula(
            found=tuple(queue.model.detected(outcome.timeline.time).tolist()),
            fixed=tuple((chance_free * unlimited).tolist()),
            fixed_if_unlimited=tuple(unlimited.tolist()),
            beta=beta,
            chance_free=chance_free,
        ),
        trade_off=tuple(
            level(size) for size in sorted(filter(None, trials.outcomes)) if size <= 2 * debuggers + 1
        ),
    )


def add_up(queues: Sequence[QueueStaffing]) -> StaffingTotal:
    def total(figure: str) -> Estimate:
        parts: list[Estimate] = [getattr(queue.simulation, figure) for queue in queues]
        mean = sum(part.mean for part in parts)
        margin = math.hypot(*(part.upper - part.mean for part in parts))  # Queues are independent.
        return Estimate(mean, max(mean - margin, 0.0), mean + margin)

    return StaffingTotal(
        debuggers=sum(queue.debuggers for queue in queues),
        found=total("found"),
        fixed=total("fixed"),
        backlog=total("backlog"),
        faults_left=total("faults_left"),
        formula_found=sum(queue.formula.found[-1] for queue in queues),
        formula_fixed=sum(queue.formula.fixed[-1] for queue in queues),
    )
