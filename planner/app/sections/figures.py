"""The few figures that stand out on the page."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...planning.planning import Plan
from ...planning.spread import Range
from ...situations.footing import Footing
from ...views.briefs.calendar import chance, period_name, schedule_unit, too_far, wait, when
from ...views.briefs.plan import round_money
from ...views.briefs.status import next_table
from ...weekly.status import Status


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    note: str = ""


def verdict_words(verdict: str) -> str:
    return verdict.replace("-", " ").capitalize()


def release_words(footing: Footing, time: float) -> str:
    """A date that the history cannot bear must not stand out as one."""
    return "not soon" if _is_too_far(footing, time) else when(footing.history, time) if time else "now"


def _is_too_far(footing: Footing, time: float) -> bool:
    return time != footing.scenario.release.window()[1] and bool(too_far(footing.history, time))


def headline(result: Status | None, plan: Plan | None) -> list[str]:
    """Short enough to stay in view on a phone."""
    verdict = [verdict_words(result.verdict)] if result else []
    if plan is None:
        return [*verdict, "no release date"]
    return [
        *verdict,
        f"release {release_words(plan._situation, plan.release_time)}",
        f"cost {round_money(plan.cost)}",
    ]


def status_figures(result: Status) -> Iterator[Figure]:
    footing, time = result._advice.footing, result.release_time
    history = footing.history
    if time is None:
        yield Figure("Best release", "No date yet", "" if result.growth else "the data cannot say")
    elif not result.next:
        yield Figure("Planned release", "Now")
    else:
        note = "too far off to date" if _is_too_far(footing, time) else f"in {wait(history, time)}"
        yield Figure("Planned release", release_words(footing, time).capitalize(), note)
    if result.next:
        _, testing, debugging, *_ = next_table(result)[1][0]
        note = f"testing / debugging ({schedule_unit(footing)})"
        yield Figure(f"Next {period_name(history)}", f"{testing} / {debugging}", note)
    if result.open is None:
        yield Figure("Bugs found", f"{result.found:,.0f}", "fixes are not on record")
    else:
        yield Figure("Open bugs", f"{result.open:,.0f}", f"of {result.found:,.0f} found")
    if result.deadline and (ready := result.deadline.chance_ready) is not None:
        yield Figure("Chance of being ready", chance(ready), f"by {when(history, result.deadline.time)}")


def plan_figures(plan: Plan) -> Iterator[Figure]:
    if spread := plan.spread:
        lower, usual, upper = map(round_money, (spread.cost.lower, spread.cost.median, spread.cost.upper))
        ends = f"typically {usual}; 90% range: {lower} to {upper}"
        yield Figure("Expected cost", round_money(plan.cost), ends)
        if plan.problem != "two-phase":  # That model has no backlog.
            yield _faults("Open at release", spread.open)
        yield _faults("Not yet found at release", spread.unfound)


def _faults(label: str, spread: Range) -> Figure:
    return Figure(label, f"{spread.mean:,.0f}", f"90% range: {spread.lower:,.0f} to {spread.upper:,.0f}")
