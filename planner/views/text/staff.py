"""The answer of `staff` for a terminal, and as tables."""

from ....basics.numbers import number
from ....basics.serialise import to_csv
from ....history.table import listed
from ....models.queues.queue_simulation import Estimate, QueueOutcome
from ...staffing.result import QueueStaffing, Staffing, StaffingTotal
from .layout import bullets, paragraph, scenario_toml, screen, section, table

MOST_COMPONENTS_SHOWN = 20
TIMELINE_BANDS = ("found", "fixed", "backlog", "waiting", "waiting_time", "utilisation")
LEVEL_ESTIMATES = ("waiting_time", "backlog", "utilisation", "fixed")
ENDS = ("mean", "lower", "upper")

_SAME_ANSWER = "# This scenario gives the same answer without the history.\n"
_HEADLINES = {
    "fewest": "The fewest debuggers that meet the target",
    "division": "The best division of the head count",
    "given": "The given staffing",
}


def staffing_text(result: Staffing) -> str:
    return screen(
        _summary(result),
        _at_deadline(result),
        *map(_trade_off, result.queues),
        "" if result.scenario else _shares(result),
        section("Assumptions", bullets(result.assumptions)),
        _SAME_ANSWER + scenario_toml(result.scenario).rstrip() if result.scenario else "",
    )


def _rounded(value: float) -> str:
    return number(value, 3 if value >= 1 else 2)


def _interval(estimate: Estimate) -> str:
    if estimate.lower == estimate.upper:
        return _rounded(estimate.mean)
    return f"{_rounded(estimate.mean)} ± {number(estimate.upper - estimate.mean, 2)}"


def _target(queue: QueueStaffing) -> str:
    limits = ("mean wait", queue.target.max_wait), ("backlog", queue.target.max_backlog)
    return ", ".join(f"{name} <= {number(limit)}" for name, limit in limits if limit is not None)


def _summary(result: Staffing) -> str:
    rows = [
        [
            queue.name,
            "serious" if queue.serious else "simple",
            f"{queue.debuggers}{' (given)' if queue.given and result.question != 'given' else ''}",
            _interval(queue.simulation.waiting_time),
            number(
                max((wait for wait in queue.simulation.timeline.waiting_time.mean if wait >= 0), default=0)
            ),
            f"{queue.simulation.utilisation.mean:.0%}",
            f"{_target(queue)}: {'met' if queue.meets_target else 'not met'}",
        ]
        for queue in result.queues
    ]
    header = ["queue", "faults", "debuggers", "mean wait", "at its worst", "busy", "target"]
    sizes = " + ".join(str(queue.debuggers) for queue in result.queues)
    total = f" = {result.total.debuggers}" if len(result.queues) > 1 else ""
    return section(f"{_HEADLINES[result.question]}: {sizes}{total}", table(header, rows, left=(0, 1, 6)))


def _at_deadline(result: Staffing) -> str:
    parts: list[tuple[str, QueueOutcome | StaffingTotal, float, float]] = [
        (queue.name, queue.simulation, queue.formula.found[-1], queue.formula.fixed[-1])
        for queue in result.queues
        if len(result.queues) > 1
    ]
    parts.append(("all", result.total, result.total.formula_found, result.total.formula_fixed))
    rows = [
        [
            name,
            _interval(simulated.found),
            number(found),
            _interval(simulated.fixed),
            number(fixed),
            _interval(simulated.backlog),
            _interval(simulated.faults_left),
        ]
        for name, simulated, found, fixed in parts
    ]
    header = ["queue", "found", "by formula", "fixed", "by formula", "backlog", "faults left"]
    return section(f"At the deadline, time {number(result.deadline, 6)}", table(header, rows))


def _trade_off(queue: QueueStaffing) -> str:
    rows = [
        [
            f"{'> ' if level.debuggers == queue.debuggers else ''}{level.debuggers}",
            _interval(level.waiting_time),
            _interval(level.backlog),
            f"{level.utilisation.mean:.0%}",
            _interval(level.fixed),
            number(level.formula_fixed),
            "yes" if level.meets_target else "no",
        ]
        for level in queue.trade_off
    ]
    header = ["debuggers", "mean wait", "backlog", "busy", "fixed", "by formula", "target met"]
    plural = "s" if len(queue.components) > 1 else ""
    title = f"Trade-off for {queue.name} (component{plural} {listed(queue.components, 10)})"
    return section(title, table(header, rows, left=()))


def _shares(result: Staffing) -> str:
    least = sorted(result.shares)[-MOST_COMPONENTS_SHOWN:][0]
    rows = [
        [name, number(visits, 4), f"{share:.2%}"]
        for name, visits, share in zip(result.components, result.visits, result.shares, strict=True)
        if share >= least
    ][:MOST_COMPONENTS_SHOWN]
    hidden = len(result.shares) - len(rows)
    advice = (
        f"Suggested as critical, by their shares: {listed(result.critical, 20)}."
        if result.critical
        else "No component stands out as critical by its share."
    )
    more = f"--json lists the other {hidden} components. " if hidden else ""
    return section(
        "Shares of execution time", table(["component", "visits", "share"], rows), paragraph(more + advice)
    )


def trade_off_csv(result: Staffing) -> str:
    figures = [(name, end) for name in LEVEL_ESTIMATES for end in ENDS]
    header = ["queue", "debuggers", "chosen", "meets_target", *map("_".join, figures), "formula_fixed"]
    rows = (
        [
            queue.name,
            level.debuggers,
            level.debuggers == queue.debuggers,
            level.meets_target,
            *(getattr(getattr(level, name), end) for name, end in figures),
            level.formula_fixed,
        ]
        for queue in result.queues
        for level in queue.trade_off
    )
    return to_csv(header, rows)


def timeline_csv(result: Staffing) -> str:
    figures = [(name, end) for name in TIMELINE_BANDS for end in ENDS]
    rows = []
    for queue in result.queues:
        timeline = queue.simulation.timeline
        columns = [getattr(getattr(timeline, name), end) for name, end in figures]
        steps = zip(timeline.time, *columns, queue.formula.found, queue.formula.fixed, strict=True)
        rows += [[queue.name, *step] for step in steps]
    return to_csv(["queue", "time", *map("_".join, figures), "formula_found", "formula_fixed"], rows)
