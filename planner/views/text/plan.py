"""A plan in plain words."""

import math
from collections.abc import Callable

from ....basics.numbers import count, money, number
from ....history import History
from ...planning.baselines import Baseline
from ...planning.planning import Plan
from ...planning.risk import Range, Risk
from ...solving.solution import Period
from ...solving.stages import in_words
from .forecast import outlook_lines
from .layout import Table, bullets, paragraph, screen, section, table
from .solution import certificate_line, following_line, price_lines, schedule_csv, schedule_table, sentence

_TARGETS = {
    "max_faults_left": "at most {} faults left",
    "min_detected": "at least {} faults found",
    "reliability": "a reliability of {}",
}


def period_name(history: History) -> str:
    return history.time_unit if history.period == 1 else "period"


def when(history: History, periods: float) -> str:
    """A time in the plan: a date where the history has dates, or else a place on its time axis."""
    time = history.time[-1] + periods * history.period
    day = history.date_at(time)
    return (
        day.isoformat() if day else f"{history.time_unit} {number(time, 3 + (time >= 100) + (time >= 1000))}"
    )


def recommendation(plan: Plan) -> list[str]:
    history, left = plan._situation.history, count(plan.at_release.faults_left)
    expect = f"Expect {left} faults left at release, and a cost of {money(plan.cost)}."
    if plan.release_time == 0:
        return ["Release now: no further work that the scenario allows would save what it costs.", expect]
    periods = f"{number(plan.release_time, 2 + (plan.release_time >= 10))} {period_name(history)}"
    periods += "" if periods.startswith("1 ") else "s"
    length = "" if history.period == 1 else f" of {number(history.period)} {history.time_unit}s"
    steps = sentence(in_words(plan.arcs, lambda time: when(history, time)))
    return [f"Release in {periods}{length}. {steps}", expect]


def plan_schedule(plan: Plan, most: int = 12) -> Table:
    history = plan._situation.history
    if history.start_date and history.days_per_time_unit:
        return schedule_table(plan.schedule, "from", lambda row: _first_day(history, row), most)
    if history.period == 1 and plan.start_at % 1 == 0:
        return schedule_table(
            plan.schedule, history.time_unit, lambda row: f"{plan.start_at + row.period:.0f}", most
        )
    return schedule_table(plan.schedule, most=most)


def _first_day(history: History, row: Period) -> str:
    return when(history, row.start + 1e-4)


def plan_csv(plan: Plan) -> str:
    history = plan._situation.history
    extra: dict[str, list[object]] = {
        "history_time": [plan.start_at + r.end * history.period for r in plan.schedule]
    }
    if plan.release_date:
        extra["first_day"] = [_first_day(history, row) for row in plan.schedule]
    return schedule_csv(plan.schedule, {**extra})


def baseline_table(plan: Plan) -> Table:
    history = plan._situation.history
    own = Baseline("this plan", plan.cost, plan.release_time, plan.costs, plan.at_release.faults_left, True)
    courses = (own, *plan.baselines)
    kinds = [kind for kind in plan.costs if any(one.costs[kind] for one in courses)]
    rows = [
        [
            one.name + ("" if one.meets_conditions else " *"),
            when(history, one.release_time) if one.release_time else "now",
            count(one.faults_left),
            money(one.cost),
            *(money(one.costs[kind]) for kind in kinds),
        ]
        for one in courses
    ]
    return ["", "release", "faults left", "total", *kinds], rows


def baseline_footnote(plan: Plan) -> str:
    return (
        "" if all(one.meets_conditions for one in plan.baselines) else "* breaks a condition of the scenario"
    )


def model_lines(plan: Plan) -> list[str]:
    fit, lines = plan.fit, outlook_lines(plan._situation.history, plan._situation.outlook)
    if plan._situation.own_curve:
        lines = [lines[0], fit.description]
    elif not fit.change_points:
        lines.insert(1, "No change point was used.")
    if fit.faults_to_find:
        expected, lower, upper = fit.faults_to_find
        lines.append(
            f"Faults still to be found: {count(expected)} (90% interval {lower:,.0f} to {upper:,.0f})."
        )
    if fit.correction_interval:
        span = " to ".join(
            number(end, 2) if end < math.inf else "no limit" for end in fit.correction_interval
        )
        lines.append(f"Fitted correction rate: {number(fit.correction_rate)} (90% interval {span}).")
    return lines


def risk_lines(plan: Plan, risk: Risk) -> list[str]:
    history = plan._situation.history
    targets = " and ".join(_TARGETS[key].format(number(value, 4)) for key, value in risk.targets.items())
    lines = [
        f"Following this plan leaves {_span(risk.faults_left, '{:,.0f}'.format)} faults, and costs "
        f"{_span(risk.cost, money)} (90% ranges).",
        f"The chance of {targets} is {min(max(risk.chance, 0.01), 0.99):.0%}"
        + (" or more." if risk.chance > 0.99 else " or less." if risk.chance < 0.01 else "."),
    ]
    if risk.confident_time is not None and risk.confident_time > plan.release_time:
        lines.append(
            f"For {risk.confidence:.0%} confidence, work on in the same proportions and release at "
            f"{when(history, risk.confident_time)}."
        )
    if risk.release_time:
        span = _span(risk.release_time, lambda time: when(history, time) if time else "now")
        lines.append(f"Were the future known, the best release would be {span} (90% range).")
    return [*lines, *risk.notes]


def _span(spread: Range, show: Callable[[float], str]) -> str:
    low, high = show(spread.lower), show(spread.upper)
    return low if low == high else f"between {low} and {high}"


def plan_text(plan: Plan) -> str:
    history, footnote = plan._situation.history, baseline_footnote(plan)
    return screen(
        section(
            f"Plan for {history.name}, from the end of {when(history, 0)}",
            *map(paragraph, [*recommendation(plan), *price_lines(plan)]),
        ),
        section(
            f"Schedule ({plan.effort_unit} per {period_name(history)}; expected faults in total)",
            table(*plan_schedule(plan)) if plan.schedule else "",
            paragraph(following_line(plan)) if plan.schedule else "",
        ),
        section("Expected cost", table(*baseline_table(plan), left=(0, 1)), footnote and paragraph(footnote)),
        section("Risk", bullets(risk_lines(plan, plan.risk)) if plan.risk else ""),
        section("Grounds", bullets([*model_lines(plan), certificate_line(plan.certificate)])),
        section(
            "Assumptions (`effortplan init` prints a scenario that replaces them)", bullets(plan.assumptions)
        ),
    )
