"""How many debuggers each queue needs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...basics.errors import InputError, NoAnswerError
from ...basics.numbers import number
from ...history import HistorySource
from . import notes as staff_notes
from .result import Staffing, add_up, describe_queue
from .scenario import StaffingSettings, StaffScenario, StaffSource, load_staff_scenario, tables_of
from .search import Budget, StaffingTarget, Trials, affordable_replications, best_division, fewest
from .system import NamedQueue, build_system

NEARBY = (-1, 1, -2, 2, -3)
"""The levels around the answer that the trade-off shows, the most telling first."""


def staff(
    scenario: StaffSource | None = None,
    *,
    debuggers: Sequence[int] | None = None,
    head_count: int | None = None,
    objective: str | None = None,
    max_wait: float | None = None,
    max_backlog: float | None = None,
    replications: int | None = None,
    seed: int | None = None,
    history: HistorySource | None = None,
    by: str | None = None,
    developers: float | None = None,
) -> Staffing:
    """Find the fewest debuggers that meet a target, or divide or judge a given number.

    The arguments from `head_count` on replace the keys of `[staffing]`. Without a target, a report may wait
    on average as long as its fix takes.

    Args:
        scenario: A `components` scenario: a TOML file or a dict of its shape. With a history it may be
            left out, and what it leaves out is filled in.
        debuggers: A staffing to judge, with a number for each queue.
        head_count: The debuggers to divide between the queues.
        objective: What that division minimises: `wait` or `backlog`.
        max_wait: A target for the mean wait for a debugger.
        max_backlog: A target for each queue's mean open reports at the deadline.
        replications: The simulation runs for each staffing level.
        seed: Of those runs.
        history: An export from which to fill in the components and the pace of fixing.
        by: Its column of components.
        developers: The people who made its recent fixes.

    Returns:
        Each queue's debuggers and simulated outcome.

    Raises:
        InputError: If the scenario or an argument cannot be used.
        NoAnswerError: If no staffing meets the target.
    """
    filled = None
    if history is not None:
        from .from_export import filled_in

        filled = filled_in(history, by, tables_of(scenario), developers)
    elif scenario is None or (by, developers) != (None, None):
        raise InputError(
            "Give a SCENARIO, or an export with --history. --by and --developers need the export."
        )
    asked = _overridden(
        load_staff_scenario(filled.tables if filled else scenario or {}),
        debuggers,
        head_count=head_count,
        objective=objective,
        max_wait=max_wait,
        max_backlog=max_backlog,
        replications=replications,
        seed=seed,
    )
    settings = asked.staffing
    system = build_system(asked)
    shares, queues = system.shares, system.queues
    question = _question(queues, settings)
    runs, budget = affordable_replications(queues, asked.deadline, settings.replications), Budget()
    trials = [Trials(each, asked.deadline, runs, (settings.seed, i), budget) for i, each in enumerate(queues)]
    targets = [_target(queue, settings) for queue in queues]
    sizes = _sizes(trials, targets, settings)
    for step in NEARBY:
        for each, size in zip(trials, sizes, strict=True):
            each.try_nearby(size + step)
    staffed = tuple(map(describe_queue, trials, sizes, targets))
    return Staffing(
        question=question,
        deadline=asked.deadline,
        components=shares.names,
        visits=shares.visits,
        shares=shares.shares,
        critical=shares.critical,
        queues=staffed,
        total=add_up(staffed),
        assumptions=(
            *(filled.assumptions if filled else [staff_notes.flow(asked, shares)]),
            *staff_notes.assumptions(asked, runs),
        ),
        scenario=_as_asked(filled.tables, asked) if filled else None,
        warnings=(
            *(filled.warnings if filled else ()),
            *staff_notes.about_input(system, settings, runs),
            *staff_notes.about_answer(staffed, trials, settings),
        ),
    )


def _as_asked(tables: Mapping[str, Any], asked: StaffScenario) -> dict[str, Any]:
    """With the arguments that replaced its keys."""
    queues = [
        {**table, **({"debuggers": own.debuggers} if own.debuggers else {})}
        for table, own in zip(tables["queues"], asked.queues, strict=True)
    ]
    return {
        **tables,
        "queues": queues,
        "staffing": {key: own for key, own in vars(asked.staffing).items() if own is not None},
    }


def _overridden(scenario: StaffScenario, debuggers: Sequence[int] | None, **keys: object) -> StaffScenario:
    given = {key: value for key, value in keys.items() if value is not None}
    queues = scenario.queues
    if debuggers is not None:
        if len(debuggers) != len(queues):
            raise InputError(
                f"Give debuggers for each of the {len(queues)} queues, not for {len(debuggers)}."
            )
        queues = tuple(replace(queue, debuggers=size) for queue, size in zip(queues, debuggers, strict=True))
        given.setdefault("head_count", None)
    return replace(scenario, queues=queues, staffing=replace(scenario.staffing, **given))  # type: ignore[arg-type]


def _question(queues: Sequence[NamedQueue], settings: StaffingSettings) -> str:
    sizes = [queue.settings.debuggers for queue in queues]
    needed = sum(size or 1 for size in sizes)
    if None not in sizes:
        if settings.head_count not in (None, needed):
            raise InputError(
                f"The queues' debuggers add up to {needed}, but the head count is {settings.head_count}. "
                "Leave out one or the other."
            )
        return "given"
    if settings.head_count is None:
        return "fewest"
    if settings.head_count < needed:
        raise NoAnswerError(
            f"A head count of {settings.head_count} leaves a queue with nobody: these queues need at least "
            f"{needed}. Add people, or merge queues."
        )
    return "division"


def _target(queue: NamedQueue, settings: StaffingSettings) -> StaffingTarget:
    own = queue.settings
    max_wait = settings.max_wait if own.max_wait is None else own.max_wait
    max_backlog = settings.max_backlog if own.max_backlog is None else own.max_backlog
    if max_wait is None and max_backlog is None:
        max_wait = 1 / queue.model.rate
    return StaffingTarget(max_wait, max_backlog)


def _sizes(trials: list[Trials], targets: list[StaffingTarget], settings: StaffingSettings) -> list[int]:
    given = [each.queue.settings.debuggers for each in trials]
    for each, size in zip(trials, given, strict=True):
        if size:
            each.at(size)  # Before anything optional can use up the work allowed.
    if settings.head_count is None:
        return [
            size or _fewest(each, target) for size, each, target in zip(given, trials, targets, strict=True)
        ]
    free = [each for each, size in zip(trials, given, strict=True) if size is None]
    people = settings.head_count - sum(filter(None, given))
    division = iter(best_division(free, people, settings.objective) if free else ())
    return [size or next(division) for size in given]


def _fewest(trials: Trials, target: StaffingTarget) -> int:
    if size := fewest(trials, target):
        return size
    floor = trials.at(None).backlog
    raise NoAnswerError(
        f"No number of debuggers is sure to bring the backlog of {trials.queue.name} down to max_backlog = "
        f"{number(target.max_backlog)}. Even if no report waits, a mean of {number(floor.mean)} "
        f"({number(floor.lower)} to {number(floor.upper)}) are being isolated or fixed at the deadline. "
        "Raise max_backlog, or move release.latest.",
        {"queue": trials.queue.name, "constraint": "max_backlog", "best": floor.mean},
    )
