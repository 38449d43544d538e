"""From a bug history to a checked plan."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date

from ...basics.numbers import number
from ...basics.serialise import NOT_IN_JSON
from ...history import History, HistorySource, read_history
from ...models import ChangePoint, Forecast
from ...models.forecast.forecast_words import Member
from ..scenario.keys import ScenarioSource
from ..solving.solution import Solution
from ..solving.solving import certified_optimum, describe
from .baselines import Baseline, baselines
from .risk import Risk, assess_risk, check_confidence
from .situation import Situation, assess

EXAMPLE, EXAMPLE_CUT = "middle-size", 14
"""The bundled history that `plan` falls back on, cut where there is still work to plan."""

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
    """Expected, lower and upper at 90%, however long testing goes on."""
    forecast: Forecast
    """What `fit` forecasts for the release time, if the team went on as before."""
    correction_rate: float
    correction_interval: tuple[float, float] | None
    """At 90%. None where the rate was given or assumed."""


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
    risk: Risk | None
    _situation: Situation = field(repr=False, compare=False, metadata=NOT_IN_JSON)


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
) -> Plan:
    """How to split the team from now on, and when to release. Without a history, for a bundled one.

    With `risk`, the forecast's uncertainty is carried through to the plan, by draws from `seed`.
    """
    check_confidence(confidence, seed)
    record = example_history(until) if history is None else read_history(history)
    situation = assess(record if until is None else record.until(until), scenario)
    record, view, posed = situation.history, situation.outlook, situation.today(situation.scenario)
    solution = describe(posed, certified_optimum(posed))
    release_at = record.time[-1] + solution.release_time * record.period
    warnings = [*situation.warnings, *_far_fetched(situation, solution), *solution.warnings]
    kept = [line for line in solution.assumptions if not line.startswith("release.latest")]
    solution = replace(solution, assumptions=(*situation.assumptions, *kept), warnings=tuple(warnings))
    correction = situation.correction
    fit = PlanFit(
        posed.curve.name,
        _OWN_CURVE if situation.own_curve else view.description,
        () if situation.own_curve else view.members,
        view.past.rmse,
        view.past.r_squared,
        view.growth,
        view.evidence,
        view.change_points,
        None if situation.own_curve else view.faults_left,
        view.at(release_at),
        situation.scenario.correction.rate or 0.0,
        (correction.lower, correction.upper) if correction else None,
    )
    return Plan(
        **vars(solution),
        start_at=record.time[-1],
        release_at=release_at,
        release_date=record.date_at(release_at),
        period_length=record.period,
        effort_unit=situation.clocks.unit,
        reading=(*record.notes, *record.warnings),
        fit=fit,
        change_point=view.change_points[-1] if view.change_points else None,
        baselines=baselines(posed),
        risk=assess_risk(situation, solution, confidence, seed) if risk else None,
        _situation=situation,
    )


def _far_fetched(situation: Situation, solution: Solution) -> Iterator[str]:
    history = situation.history
    testing = sum(row.testing for row in solution.schedule) / situation.today.tested
    length = solution.release_time * history.period / history.time[-1]
    if max(testing, length) > 2:
        reach = f"{number(testing, 2)} times all the testing so far"
        reach = reach if testing >= length else f"{number(length, 2)} times as long as the whole history"
        yield f"The plan asks for {reach}, which stretches the data. Plan again as the counts come in."
    end, stale = history.date_at(history.time[-1]), history.date_at(history.time[-1] + 2 * history.period)
    if stale and stale < date.today():
        yield (
            f"The history ends on {end}, and the plan starts there, not today. "
            "If nothing was found since, give --as-of today; otherwise bring the file up to date."
        )
