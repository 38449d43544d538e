"""Are we ready, and what do we do next? Every readable history gets an answer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from ...basics.alongside import alongside
from ...basics.notes import without
from ...basics.serialise import NOT_IN_JSON
from ...control.solver.continuation import WarmSolver
from ...history import HistorySource
from ..from_history.defaults import PLACEHOLDER
from ..from_history.inputs import Inputs, record_of, scenario_of
from ..planning.baselines import usual_efforts
from ..planning.bug_forecast import BugCourse, KnownBugs
from ..planning.exit_chances import ExitStatus
from ..planning.planning import FAR_NOTE, Plan, explained, plan, plan_from, staleness
from ..planning.rota import rounded
from ..planning.spread import Range, range_of
from ..planning.timing import Timing, targets_of, timing_of
from ..scenario.calendar import day_of
from ..scenario.loading import ScenarioSource
from ..solving.solution import Period, Solution
from ..solving.solving import describe
from .advice import RELEASE, Advice, advise, weekly_inputs
from .aftermath import AfterRelease, after_release
from .backlog import Backlog, backlog_of
from .break_even import BreakEven, break_even
from .change import LastPeriod, period_before, with_move
from .meeting import SeverityStatus, exit_status, severities_of
from .reasons import reason_for
from .stop_rule import StopRule, stop_rule

_NEXT = 4


@dataclass(frozen=True)
class Deadline:
    time: float
    date: date | None
    ready: Range | None
    """The best release time, were the future known and the date free. None without growth."""
    chance_ready: float | None
    """That this is no later than the deadline."""
    targets: Mapping[str, float]
    chance_of_targets: float | None
    """That the targets are met, working until then. None without targets."""


@dataclass(frozen=True)
class Status:
    """Times count in periods from the end of the history, apart from `start_at`."""

    verdict: str
    """`keep-testing`, `finish-fixing` or `release`."""
    reason: str
    next: tuple[Period, ...]
    release: Range | None
    """The best release time, were the future known. None without growth."""
    release_time: float | None
    """That of the plan, which has the least mean cost."""
    release_date: date | None
    start_at: float
    effort_unit: str
    growth: bool
    found: float
    open: float | None
    """None without a record of fixes."""
    backlog: Backlog | None
    """None also where that record has no fixes to forecast from."""
    deadline: Deadline | None
    change: LastPeriod | None
    stop_rule: StopRule
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    _advice: Advice = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    _solution: Solution | None = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    exit: ExitStatus | None = None
    """None without exit criteria."""
    severities: tuple[SeverityStatus, ...] = ()
    after_release: AfterRelease | None = None
    break_even: BreakEven | None = None
    """Only without `costs.field`. Any release times above then rest on a placeholder, and are not shown."""


def status(
    history: HistorySource,
    scenario: ScenarioSource | None = None,
    *,
    until: float | None = None,
    earlier: Sequence[HistorySource] = (),
) -> Status:
    """Give this period's verdict, and what to do next.

    With exit criteria the verdict is `release` exactly when they are met. Without them it rests on costs, and
    is never `release` without evidence of growth.

    Args:
        history: A `History`, or anything that `read_history` takes.
        scenario: A `Scenario`, a TOML file or a dict of its shape. What it leaves out gets a default.
        until: Use the history as it stood at this time on its axis.
        earlier: Earlier releases to learn from, oldest first.

    Returns:
        An answer for every readable history. Conditions that cannot be met are set aside, with a warning.

    Raises:
        InputError: If the history or the scenario cannot be used.
    """
    given, solver = scenario_of(scenario), WarmSolver().optimise
    inputs = weekly_inputs(record_of(history, until, earlier, given), given)
    with alongside(lambda: period_before(inputs, solver)) as last_period:
        advice = advise(inputs, solver)
        unpriced = None if inputs.has_price else advice.fitted
        with alongside(lambda: break_even(unpriced) if unpriced else None) as prices:
            result, before = replace(_status(advice), break_even=prices()), last_period()
    return replace(result, change=with_move(*before, result.release_time)) if before else result


def _status(advice: Advice) -> Status:
    inputs, record = advice.inputs, advice.inputs.history
    fitted, solution, timing = advice.fitted, None, None
    if fitted and advice.solved:
        solution = explained(fitted, advice.solved[0], describe(*advice.solved))
        if advice.to_release or (targets_of(inputs.given) and inputs.given.release.window()[1] is not None):
            timing = timing_of(fitted, advice.solved[0], solution)
    told = solution or fitted or inputs
    known = record.corrected is not None or inputs.given.start.corrected is not None
    fixed = (fitted or inputs).scenario.start.corrected
    open_now = record.detected[-1] - ((record.corrected or record.detected)[-1] if fixed is None else fixed)
    exit, course = exit_status(fitted or inputs) if inputs.given.exit.criteria else (None, None)
    rows = solution.schedule[:_NEXT] if solution and not exit else _as_now(inputs, open_now, course)
    # Notes on a plan are dropped where it is not shown (no price), or not made (criteria and no price).
    warnings = told.warnings if inputs.has_price else without(FAR_NOTE, told.warnings)
    assumptions = without(PLACEHOLDER, told.assumptions) if exit and not solution else told.assumptions
    return Status(
        advice.verdict,
        reason_for(advice, solution, exit),
        () if advice.verdict == RELEASE else rows,
        timing.window(inputs.scenario) if timing and advice.to_release else None,
        advice.release_time,
        None if advice.release_time is None else day_of(advice.release_time, record),
        record.time[-1],
        inputs.clocks.unit,
        bool(fitted and fitted.outlook.growth),
        record.detected[-1],
        open_now if known else None,
        backlog_of(fitted) if fitted and known and fitted.knows_its_pace else None,
        _deadline(advice, timing),
        None,
        stop_rule(advice, solution),
        (*assumptions, *(exit.assumptions if exit else ())),
        (*_warnings(advice, warnings), *(exit.warnings if exit else ())),
        replace(advice, solved=None),
        solution,
        exit,
        severities_of(record),
        after_release(course.forecast if course else KnownBugs(fitted or inputs)),
    )


def plan_of(result: Status, confidence: float | None = None) -> Plan:
    """What `plan` answers for the same history and scenario, without solving again where that is the same.

    Without a `confidence` it is for a screen, and leaves out the fixes of `fit.forecast`.
    """
    advice, inputs = result._advice, result._advice.inputs
    if advice.fitted and result._solution and advice.to_release and not (advice.troubles or result.exit):
        posed = advice.fitted.pose()
        return plan_from(advice.fitted, posed, result._solution, confidence, fixes=bool(confidence))
    return plan(inputs.history, inputs.given, risk=confidence is not None, confidence=confidence or 0.9)


def _as_now(inputs: Inputs, open_now: float, course: BugCourse | None) -> tuple[Period, ...]:
    """The team goes on as it is. The counts are the means of the sampled bugs, or without those today's."""
    efforts, counts = usual_efforts(inputs.scenario, inputs.clocks.share, _NEXT), np.zeros((3, _NEXT))
    if course:
        counts = course.flows(np.arange(1.0, _NEXT + 1))
    found = inputs.history.detected[-1]
    rows = [
        Period(
            index + 1,
            index,
            index + 1,
            testing,
            debugging,
            found + new,
            found - open_now + fixed,
            open_now + new - closed,
        )
        for index, (testing, debugging, new, closed, fixed) in enumerate(
            np.column_stack([efforts, *counts]).tolist()
        )
    ]
    return tuple(rounded(inputs.scenario, rows) if inputs.has_head_count else rows)


def _deadline(advice: Advice, timing: Timing | None) -> Deadline | None:
    scenario = advice.inputs.scenario
    if (time := scenario.release.window()[1]) is None:
        return None
    targets, ready, in_time, met = targets_of(scenario), None, None, None
    if timing and advice.to_release:
        best = timing.best(targets)
        ready, in_time = range_of(best), float(np.mean(best <= min(time, timing.affordable)))
    if timing and targets:
        met = float(np.interp(min(time, timing.affordable), timing.time, timing.chances(targets)))
    return Deadline(time, day_of(time, advice.inputs.history), ready, in_time, targets, met)


def _warnings(advice: Advice, own: Sequence[str]) -> Iterator[str]:
    """Without a fitted, the one trouble is the verdict's reason."""
    yield from advice.troubles if advice.fitted else ()
    yield from own
    yield from () if advice.solved else staleness(advice.inputs.history)
