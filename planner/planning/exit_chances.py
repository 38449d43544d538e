"""Whether the exit criteria are met, the chance that they will be, and what would raise it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...basics.kernel import Array, Mask
from ...history import History
from ...history.record import period_name
from ...history.severity import UNRATED
from ...models.lifetimes.records import is_calendar
from ..from_history.fitted_model import FittedModel
from ..from_history.inputs import Inputs
from ..scenario.calendar import day_of
from ..scenario.criteria import CONFIDENCE, Criterion
from ..scenario.roles import by_period, heads, role_efforts
from .bug_forecast import BugCourse, BugForecast, Efforts, KnownBugs, OpenBug, oldest_open
from .robustness import DOUBTED, diminished

OLD_WEEKS, MORE_WEEKS = 4, 2
_WORTH_TRIAGE = 0.1
"""The rise in the chance from which triage is advised, if no more people would do as well."""


@dataclass(frozen=True)
class CountForecast:
    """A criterion's count, with its 90% interval and the chance that it is within the limit."""

    median: float
    lower: float
    upper: float
    chance: float


@dataclass(frozen=True)
class CriterionStatus:
    name: str
    limit: float
    now: float
    met: bool
    as_now: CountForecast
    """For a team that goes on as before."""
    planned: CountForecast
    """With the changes of people still to come, or under a plan's schedule."""
    oldest: tuple[OpenBug, ...]
    """The oldest open bugs that it counts."""


@dataclass(frozen=True)
class FirstMet:
    """By when all the criteria will have been met at once, with each chance. None beyond two years."""

    p50: float | None
    p85: float | None
    p95: float | None
    dates: tuple[date | None, ...]


@dataclass(frozen=True)
class ExitOption:
    name: str
    chance: float


@dataclass(frozen=True)
class ExitStatus:
    """Times count in periods from the end of the history."""

    met: bool
    chance: float
    """That all the criteria hold at `time`."""
    first_met: FirstMet
    criteria: tuple[CriterionStatus, ...]
    time: float
    date: date | None
    confident_time: float | None
    """The first time from `time` on at which that chance reaches `exit.confidence`."""
    options: tuple[ExitOption, ...]
    old_bugs: float
    """The open bugs under the criteria that are at least four weeks old."""
    needs_triage: bool
    new_bugs: float
    """The bugs under the criteria that are expected to be reported by `time`."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


def assess_exit(
    inputs: Inputs, time: float, as_now: Efforts, planned: Efforts, seed: int = 0
) -> tuple[ExitStatus, BugCourse]:
    """`inputs` are a `FittedModel` where anything could be fitted."""
    known = KnownBugs(inputs)
    weeks = known.weeks
    later = time + MORE_WEEKS / weeks
    forecast = BugForecast(inputs, max(known.foreseeable, 1.1 * later), (as_now, planned), seed)
    course, history, exit = forecast.under(planned), inputs.history, inputs.given.exit
    usual = course if all(map(np.array_equal, as_now, planned)) else forecast.under(as_now)
    # A dated history is watched day by day.
    step = 1 / (7 * weeks) if is_calendar(history) and (day_of(0, history) or weeks < 1 / 7) else 1.0
    times = np.union1d(np.arange(0, known.foreseeable, step).round(9), [time])
    holds = course.holds(times)
    chances, ever = holds.mean(axis=0), np.maximum.accumulate(holds, axis=1).mean(axis=0)
    chance = float(chances[times.searchsorted(time)])
    p50, p85, p95 = first = [_first(times, ever >= level) for level in (0.5, 0.85, 0.95)]
    days = tuple(None if own is None else day_of(own, history) for own in first)

    teams = dict(_teams(inputs, planned)) if time and exit.open else {}
    options = [ExitOption(name, forecast.under(own).chance(time)) for name, own in teams.items()]
    doubted = []
    if options and inputs.scenario.response.debugging is None:
        best = max(options, key=lambda own: own.chance)
        lower = forecast.under(teams[best.name], diminished(inputs.scenario)).chance(time)
        doubted.append(
            f"The options assume fixes in proportion to people. At an elasticity of {DOUBTED}, the chance "
            f"with {best.name} is {lower:.0%} in place of {best.chance:.0%}."
        )
    by_people = max((own.chance for own in options), default=chance)
    options.append(ExitOption(f"{MORE_WEEKS} more {week_word(history)}s", course.chance(later)))
    old, triaged, in_the_way = _old_bugs(course, time)
    options += [ExitOption("the old bugs triaged today", triaged)] * bool(old)
    samples = forecast.samples
    counted = np.isin(samples.severity, [place for own in exit.criteria for place in forecast.places(own)])
    arrived = counted & (course.opened > 0) & (course.opened <= time)
    result = ExitStatus(
        met=not forecast.unmet(),
        chance=chance,
        first_met=FirstMet(p50, p85, p95, days),
        criteria=tuple(_criterion(own, usual, course, time) for own in exit.criteria),
        time=time,
        date=day_of(time, history),
        confident_time=_first(times, (times >= time) & (chances >= (exit.confidence or CONFIDENCE))),
        options=tuple(options),
        old_bugs=old,
        needs_triage=in_the_way or triaged > max(by_people, chance + _WORTH_TRIAGE),
        new_bugs=float(samples.count @ arrived) / samples.draws,
        assumptions=(*_assumptions(forecast), *doubted),
        warnings=tuple(_warnings(forecast)),
    )
    return result, course


def count_forecast(course: BugCourse, criterion: Criterion, time: float) -> CountForecast:
    counts = course.counts(criterion, np.array([time]))[:, 0]
    median, lower, upper = np.quantile(counts, (0.5, 0.05, 0.95), method="inverted_cdf").tolist()
    return CountForecast(median, lower, upper, float(np.mean(counts <= criterion.limit)))


def _first(times: Array, reached: Mask) -> float | None:
    return float(times[reached.argmax()]) if reached.any() else None


def _criterion(own: Criterion, usual: BugCourse, course: BugCourse, time: float) -> CriterionStatus:
    known = course.forecast
    now, classes = known.count(own), [known.classes[place] for place in known.places(own) if known.classes]
    oldest = () if own.is_new else oldest_open(known.inputs.history, classes)
    forecasts = (count_forecast(one, own, time) for one in (usual, course))
    return CriterionStatus(
        own.name, own.limit, now, now <= own.limit, next(forecasts), next(forecasts), oldest
    )


def _teams(inputs: Inputs, planned: Efforts) -> Iterator[tuple[str, Efforts]]:
    """Reports keep their pace in each, so that none passes by looking less."""
    if not inputs.has_head_count:
        for name, factor in (("25% more", 1.25), ("50% more", 1.5), ("25% fewer", 0.75)):
            yield f"{name} people fixing", planned._replace(debugging=factor * planned.debugging)
        return
    efforts, people = role_efforts(inputs.scenario), heads(inputs.scenario.team).sum(axis=0)
    rows = (planned.debugging, efforts[1:].sum(axis=0), efforts.sum(axis=0), people)
    debugging, all_who_can, whole, people = by_period(*map(tuple, rows))
    if (all_who_can > debugging * (1 + 1e-9)).any():
        yield "all the flexible people fixing", planned._replace(debugging=np.maximum(all_who_can, debugging))
    for name, change in (("1 more developer", 1), ("2 more developers", 2), ("1 developer fewer", -1)):
        extra = change * whole / np.maximum(people, 1e-300)
        yield name, planned._replace(debugging=np.maximum(debugging + extra, 0))


def _old_bugs(course: BugCourse, time: float) -> tuple[float, float, bool]:
    """Their number, the chance without them, and whether they alone will probably break a criterion."""
    known, samples = course.forecast, course.forecast.samples
    criteria = [own for own in known.inputs.given.exit.criteria if not own.is_new]
    old = np.isin(samples.severity, [place for own in criteria for place in known.places(own)])
    old &= samples.reported <= -OLD_WEEKS
    alone = course.without(~old)
    breaks = np.any([alone.counts(own, np.array([time])) > own.limit for own in criteria], axis=0)
    count = round(float(samples.count @ old) / samples.draws)
    return count, course.without(old).chance(time), bool(breaks.mean() > 0.5)


def week_word(history: History) -> str:
    """What stands for a week in this history."""
    return "week" if is_calendar(history) else period_name(history)


def _assumptions(forecast: BugForecast) -> Iterator[str]:
    history = forecast.inputs.history
    yield (
        "The chances assume that bugs close as those of their severity and age have done. A last "
        "push before the release is not counted on."
    )
    if isinstance(fitted := forecast.inputs, FittedModel) and not fitted.outlook.growth:
        yield "Finds are not slowing yet. The chances assume that they will, but later than is usual."
    if not history.ledger and history.corrected:
        yield "The history has counts and not each bug's dates, so the ages of the open bugs are estimated."


def _warnings(forecast: BugForecast) -> Iterator[str]:
    history, criteria = forecast.inputs.history, forecast.inputs.given.exit.criteria
    for name in forecast.empty:
        yield f"No bug in the file has the severity {name}, so it counts none. Check that the team uses it."
    unrated = Criterion(UNRATED, 0, False)
    by_class = any(own.parts(forecast.classes) and UNRATED not in own.subject for own in criteria)
    if (
        by_class
        and UNRATED in forecast.classes
        and history.severities[-1].corrected
        and (count := forecast.count(unrated))
    ):
        yield f"{count:,.0f} open bugs have no severity, so no criterion on a severity counts them."
    if not forecast.population.table.converged:
        yield "The fit of how long bugs stay open did not converge. Treat the chances as rough."
    if forecast.inputs.given.start.corrected is not None or any(
        own.open is not None for own in forecast.inputs.given.severity.values()
    ):
        yield "The exit criteria count the history's own open bugs, and not those that the scenario gives."
