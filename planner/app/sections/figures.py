"""The few figures that stand out on the page."""

from collections.abc import Iterator
from dataclasses import dataclass

from ....history.record import period_name
from ...from_history.inputs import Inputs
from ...planning.planning import Plan
from ...planning.spread import Range
from ...solving.solution import Period
from ...views.briefs.calendar import chance, schedule_unit, too_far, wait, when
from ...views.briefs.plan import expected_cost, round_money
from ...weekly.advice import RELEASE
from ...weekly.status import Status
from ..charts.work import efforts
from ..question import has_backlog


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    note: str = ""


def verdict_words(verdict: str) -> str:
    return verdict.replace("-", " ").capitalize()


def release_words(inputs: Inputs, time: float) -> str:
    """A date that the history cannot bear must not stand out as one."""
    return "not soon" if _is_too_far(inputs, time) else when(inputs.history, time) if time else "now"


def _is_too_far(inputs: Inputs, time: float) -> bool:
    return time != inputs.scenario.release.window()[1] and bool(too_far(inputs.history, time))


def headline(result: Status | None, plan: Plan | None) -> list[str]:
    """Short enough to stay in view on a phone."""
    verdict = [verdict_words(result.verdict)] if result else []
    if plan is None:
        return [*verdict, "no plan" if result and result.growth else "no release date"]
    if not plan.release_time and verdict == [verdict_words(RELEASE)]:
        verdict = []  # It would be said twice.
    if plan.problem != "split":  # The verdict is not about this plan.
        verdict = [f"{plan.problem.capitalize()} problem"]
    return [
        *verdict,
        f"release {release_words(plan._situation, plan.release_time)}",
        f"cost {round_money(expected_cost(plan))}",
    ]


def status_figures(result: Status) -> Iterator[Figure]:
    inputs, time = result._advice.inputs, result.release_time
    history = inputs.history
    if time is None:
        yield Figure("Best release", "No date yet", "" if result.growth else "the data cannot say")
    elif not result.next:
        yield Figure("Planned release", "Now")
    else:
        note = "too far off to date" if _is_too_far(inputs, time) else wait(history, time)
        yield Figure("Planned release", release_words(inputs, time).capitalize(), note)
    if result.next:
        yield next_period(inputs, result.next[0])
    if result.open is None:
        yield Figure("Bugs found", f"{result.found:,.0f}", "fixes are not on record")
    else:
        yield Figure("Open bugs", f"{result.open:,.0f}", f"of {result.found:,.0f} found")
    if result.deadline and (ready := result.deadline.chance_ready) is not None:
        yield Figure("Chance of being ready", chance(ready), f"by {when(history, result.deadline.time)}")


def next_period(inputs: Inputs, row: Period) -> Figure:
    split = efforts(inputs, row)
    note = f"{' / '.join(split)} ({schedule_unit(inputs)})"
    return Figure(f"Next {period_name(inputs.history)}", " / ".join(split.values()), note)


def plan_figures(plan: Plan) -> Iterator[Figure]:
    if spread := plan.spread:
        lower, usual, upper = map(round_money, (spread.cost.lower, spread.cost.median, spread.cost.upper))
        ends = f"typically {usual}\n90% range: {lower} to {upper}"
        yield Figure("Expected cost", round_money(expected_cost(plan)), ends)
    for label, own in faults_at_release(plan).items():
        yield Figure(label, f"{own.mean:,.0f}", f"90% range: {own.lower:,.0f} to {own.upper:,.0f}")


def faults_at_release(plan: Plan) -> dict[str, Range]:
    if plan.spread is None:
        return {}
    waiting = {"Open at release": plan.spread.open} if has_backlog(plan) else {}
    return waiting | {"Not yet found at release": plan.spread.unfound}
