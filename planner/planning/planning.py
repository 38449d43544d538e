"""From a bug history to a checked plan."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from ...basics.notes import Note, without
from ...basics.numbers import money, number
from ...basics.serialise import NOT_IN_JSON
from ...history import History, HistorySource, read_history
from ...models import ChangePoint, Fixing, Forecast, Response
from ...models.forecast.forecast_words import Member
from ..from_history.fitted_model import FittedModel, assess
from ..from_history.inputs import PROPORTION, record_of, scenario_of
from ..from_history.work import work_of
from ..scenario.calendar import day_of, naming_the_day
from ..scenario.criteria import SeverityClass
from ..scenario.loading import ScenarioSource
from ..solving.explanations import HORIZON_NOTE
from ..solving.kind import DEBUGGING, has_criteria
from ..solving.posing import Posed
from ..solving.solution import Solution
from .baselines import Baseline, baselines
from .change_range import ChangeCase, change_cases
from .exit_chances import ExitStatus
from .exit_plan import exit_under, solve_for_exit
from .risk import Risk, assess_risk, check_confidence
from .robustness import robustness
from .rota import staffed
from .spread import DRAWS, STEPS, Saving, Spread, beside_usual
from .timing import timing_of

EXAMPLE, EXAMPLE_CUT = "middle-size", 14
"""The bundled history that `plan` falls back on, cut where there is still work to plan."""

FAR_NOTE = "far-fetched"
FAR_FETCHED = 2
"""A plan stretches the data if it asks for this many times the history's length or testing."""
_TRUE_TO_THE_MEAN = 0.05
_OWN_CURVE = "The scenario's own curve, against testing effort, replaces the forecast."


@dataclass(frozen=True)
class PlanFit:
    """The forecast and the correction rate on which a plan rests."""

    model: str
    description: str
    members: tuple[Member, ...]
    rmse: float
    r_squared: float | None
    growth: bool
    evidence: str
    change_points: tuple[ChangePoint, ...]
    faults_to_find: tuple[float, float, float] | None
    """Central, lower and upper at 90%, however long testing goes on."""
    forecast: Forecast
    """What `fit` forecasts for the release time, if the team went on as before."""
    correction_rate: float
    correction_interval: tuple[float, float] | None
    """At 90%. None where the rate was given or assumed."""
    fixing: Fixing | None = None
    parameters: Mapping[str, float] | None = None
    """Of the one model on which the two-phase or effort problem is posed."""
    severity: Mapping[str, SeverityClass] | None = None
    """Each class of faults, as it enters the control problem."""
    response: Response | None = None
    """The testing elasticity, where it was fitted."""


@dataclass(frozen=True)
class Plan(Solution):
    """Times count in periods from the end of the history, apart from `start_at` and `release_at`."""

    start_at: float
    release_at: float
    """With `start_at`, on the history's own time axis."""
    release_date: date | None
    period_length: float
    effort_unit: str
    reading: tuple[str, ...]
    """How the history was read, and what the reader had to assume."""
    fit: PlanFit
    change_point: ChangePoint | None
    """The latest one."""
    baselines: tuple[Baseline, ...]
    """An even split, releasing now, and going on as now."""
    risk: Risk | None
    _situation: FittedModel = field(repr=False, compare=False, metadata=NOT_IN_JSON)
    spread: Spread | None = None
    saving: Saving | None = None
    across_change: tuple[ChangeCase, ...] = ()
    """The two-phase plan across the interval of t1."""
    exit: ExitStatus | None = None
    """The exit criteria at the planned release, from whole bugs simulated under the schedule."""


def example_history(until: float | None = None) -> History:
    return read_history(EXAMPLE).until(EXAMPLE_CUT if until is None else until)


def plan(
    history: HistorySource | None = None,
    scenario: ScenarioSource | None = None,
    *,
    until: float | None = None,
    risk: bool = False,
    confidence: float = 0.9,
    seed: int = 0,
    earlier: Sequence[HistorySource] = (),
) -> Plan:
    """Plan how to split the team from now on, and when to release, for the least expected cost.

    Exit criteria are constraints. With criteria and no costs, the plan is for the earliest date.

    Args:
        history: A `History`, or anything that `read_history` takes. The default is a bundled one.
        scenario: A `Scenario`, a TOML file or a dict of its shape. What it leaves out gets a default.
        until: Use the history as it stood at this time on its axis.
        risk: Add the chance of meeting the targets.
        confidence: With `risk`, the chance for which a release time is given.
        seed: Of the Monte Carlo samples behind the ranges.
        earlier: Earlier releases to learn from, oldest first.

    Returns:
        The certified schedule, with its baselines and ranges.

    Raises:
        InputError: If the history or the scenario cannot be used.
        NoAnswerError: If the conditions cannot be met, the certificate fails, or a plan from today has
            no reliability growth, no fixed date and no exit criteria.
    """
    check_confidence(confidence, seed)
    given = scenario_of(scenario)
    record = record_of(example_history(until) if history is None else history, until, earlier, given)
    fitted = assess(record, given)
    with naming_the_day(record):
        posed, solution = solve_for_exit(fitted)
        solution = explained(fitted, posed, solution)
    return plan_from(fitted, posed, solution, confidence if risk else None, seed)


def explained(fitted: FittedModel, posed: Posed, solution: Solution) -> Solution:
    """In people where they are known, and with all that the history made us assume."""
    told, check = fitted.assumptions, robustness(fitted, posed, solution)
    told = (*without(PROPORTION, told), check) if check else told
    solution = staffed(posed, solution) if fitted.has_head_count else solution
    stale = staleness(fitted.history)
    warnings = (
        *fitted.warnings,
        *_far_fetched(fitted, solution),
        *_idle_fixing(posed, solution),
        *stale,
        *solution.warnings,
    )
    kept = without(HORIZON_NOTE, solution.assumptions)
    return replace(solution, assumptions=(*told, *kept), warnings=warnings)


def plan_from(
    fitted: FittedModel,
    posed: Posed,
    solution: Solution,
    confidence: float | None = None,
    seed: int = 0,
    fixes: bool = True,
) -> Plan:
    """The solution beside its baselines and in its futures. A `confidence` asks for the risk too.

    Without `fixes`, `fit.forecast` has only the finds, which is quicker.
    """
    record, view = fitted.history, fitted.outlook
    release_at = record.time[-1] + solution.release_time * record.period
    others, usual = baselines(posed, fitted.clocks.share)
    work = work_of(posed, solution.trajectory, solution.switch_times, STEPS)
    outcomes, spread, saving = beside_usual(fitted.sample(DRAWS, seed), work, solution.cost, usual, posed)
    if not true_to_the_mean(solution.cost, spread):
        gap = (
            f"The mean cost over the futures is {money(spread.cost.mean)}, against {money(solution.cost)} "
            "on the mean curve, because fixing does not keep pace in all of them. Trust the former."
        )
        solution = replace(solution, warnings=(*solution.warnings, gap))
    risk, exit = None, exit_under(fitted, solution, seed) if has_criteria(fitted.scenario) else None
    if exit:
        solution = replace(
            solution,
            assumptions=(*solution.assumptions, *exit.assumptions),
            warnings=(*solution.warnings, *exit.warnings),
        )
    if confidence is not None:
        timing = timing_of(fitted, posed, solution, seed)
        risk = assess_risk(fitted, solution, outcomes, spread, timing, confidence, seed)
    return Plan(
        **vars(solution),
        start_at=record.time[-1],
        release_at=release_at,
        release_date=record.date_at(release_at),
        period_length=record.period,
        effort_unit=fitted.clocks.unit,
        reading=(*record.notes, *record.warnings),
        fit=_fit(fitted, view.along([release_at], fixes=fixes)[0]),
        change_point=fitted.change_point,
        baselines=others,
        risk=risk,
        _situation=fitted,
        spread=spread,
        saving=saving,
        across_change=change_cases(fitted, solution),
        exit=exit,
    )


def true_to_the_mean(cost: float, spread: Spread) -> bool:
    return abs(spread.cost.mean - cost) <= _TRUE_TO_THE_MEAN * spread.cost.mean


def _fit(fitted: FittedModel, forecast: Forecast) -> PlanFit:
    view, fixing, own = fitted.outlook, fitted.fixing, fitted.has_own_curve
    measured = fixing and fixing.fitted and fitted.given.correction.rate is None
    named = fitted.fit
    return PlanFit(
        named.model if named else (fitted.given.model.name or "") if own else view.curve.name,
        _OWN_CURVE if own else view.description,
        () if own else view.members,
        view.past.rmse,
        view.past.r_squared,
        view.growth,
        view.evidence,
        view.change_points,
        None if own else view.faults_left,
        forecast,
        fitted.scenario.correction.rate or 0.0,
        (fixing.rate_lower, fixing.rate_upper) if fixing and measured else None,
        fixing,
        named.parameters if named else None,
        fitted.origin.completed(fitted.scenario).severity or None,
        view.response,
    )


def _far_fetched(fitted: FittedModel, solution: Solution) -> Iterator[str]:
    history = fitted.history
    testing = sum(row.testing for row in solution.schedule) / float(fitted.clocks.testing[-1])
    length = solution.release_time * history.period / history.time[-1]
    if max(testing, length) > FAR_FETCHED:
        reach = f"{number(testing, 2)} times all the testing so far"
        reach = reach if testing >= length else f"{number(length, 2)} times as long as the whole history"
        words = "The plan asks for {reach}, which stretches the data. Plan again as the counts come in."
        yield Note(FAR_NOTE, words, reach=reach)


def _idle_fixing(posed: Posed, solution: Solution) -> Iterator[str]:
    idle = sum(row.debugging == 0 < row.testing and row.open >= 1 for row in solution.schedule)
    if idle > 1 and DEBUGGING in posed.kind.controls:
        yield (
            f"Nobody debugs in {idle} periods while bugs are open, because the scenario lets everyone test. "
            "To keep fixes flowing, count some of the team as --developers."
        )


def staleness(history: History) -> Iterator[str]:
    if not history.end_given and (stale := day_of(2, history)) and stale < date.today():
        yield (
            f"The history ends on {day_of(0, history)}, and the plan starts there, not today. "
            "If nothing was found since, give --as-of today; otherwise bring the file up to date."
        )
