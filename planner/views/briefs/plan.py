"""A plan in plain words."""

from collections.abc import Iterator, Mapping
from functools import partial

from ....basics.numbers import number
from ....history.record import period_name
from ....models.changes.change_searcher import LEVEL
from ....models.changes.trend import p_text
from ...from_history.defaults import TEAM_COST, default_costs
from ...from_history.inputs import PROPORTION, Inputs
from ...planning.baselines import AS_NOW
from ...planning.planning import Plan, true_to_the_mean
from ...planning.risk import Risk
from ...scenario.keys import Costs
from ...solving.posing import unit_costs
from ..text.changepoint import moment
from ..text.layout import Table, bullets, paragraph, screen, section, table
from ..text.solution import certificate_line, following_line, price_lines, schedule_csv
from .calendar import (
    chance,
    faults,
    first_day,
    on,
    on_one_screen,
    schedule_unit,
    team_table,
    too_far,
    wait,
    when,
    window_line,
)
from .grounds import baseline_footnote, baseline_table, change_table, model_lines

_SCREEN_LINES, _SCREEN_ROWS, _DETAIL_ROWS = 25, (6, 5, 4, 3), 60
_SAME_COST, _WORTH_HAVING = 1e-6, 0.1
_TARGETS = {
    "max_faults_left": "at most {} faults left",
    "min_detected": "at least {} faults found",
    "reliability": "a reliability of {}",
}


def target_words(targets: Mapping[str, float]) -> str:
    return " and ".join(_TARGETS[key].format(number(value, 4)) for key, value in targets.items())


def recommendation(plan: Plan) -> list[str]:
    return [_headline(plan), *expectations(plan), *saving_lines(plan), *_change_lines(plan)]


def _headline(plan: Plan) -> str:
    history, time = plan._situation.history, plan.release_time
    earliest, latest = plan._situation.scenario.release.window()
    if latest == 0:
        return "Release now, since the date has come."
    if time == 0:
        return "Release now: no further work that the scenario allows would save what it costs."
    length = wait(history, time)
    length += "" if history.period == 1 else f" of {number(history.period)} {history.time_unit}s"
    why = ", as fixed" if earliest == latest else ", at the deadline" if time == latest else ""
    doubt = too_far(history, time) * (not why)
    if plan.risk and plan.risk.release_time and not doubt:
        doubt = f" {window_line(plan._situation, plan.risk.release_time)}".rstrip()
    return f"Release {length}, {on(history, time)}{why}.{doubt}"


def expected_cost(plan: Plan) -> float:
    """The futures' mean stands in where the plan's own figure is far from it."""
    spread = plan.spread
    return plan.cost if spread is None or true_to_the_mean(plan.cost, spread) else spread.cost.mean


def expectations(plan: Plan) -> Iterator[str]:
    if not (spread := plan.spread):
        return
    cost = spread.cost
    known = plan.schedule[-1].open if plan.schedule else plan.at_release.detected - plan.at_release.corrected
    if plan.problem == "two-phase":
        yield f"Expect {faults(spread.unfound)} faults not yet found. This model has no backlog of fixes."
    else:
        still_open = faults(spread.open, known)
        yield f"Expect {still_open} faults still open, and {faults(spread.unfound)} not yet found."
    yield (
        f"Expected cost {round_money(expected_cost(plan))}; typically {round_money(cost.median)} "
        f"({round_money(cost.lower)} to {round_money(cost.upper)}). Ranges hold 90% of the futures."
    )


def _change_lines(plan: Plan) -> Iterator[str]:
    point, history = plan.change_point, plan._situation.history
    if plan.problem != "two-phase" or point is None:
        return
    test = (
        ""
        if point.p_value is None
        else f"; {p_text(point.p_value)}{', not significant' * bool(point.p_value > LEVEL)}"
    )
    place = "pinned" if point.pinned else f"95% interval {number(point.lower, 5)} to {number(point.upper, 5)}"
    yield f"The second phase began after {moment(history, point.time)} ({place}{test})."
    times = [one.release_time for one in plan.across_change if one.release_time is not None]
    costs = [one.cost for one in plan.across_change if one.cost is not None]
    if times:
        first, last = (when(history, time) if time else "now" for time in (min(times), max(times)))
        moves = f"stays at {first}" if first == last else f"moves from {first} to {last}"
        failed = " Some of it has no answer." * (len(times) < len(plan.across_change))
        span = f"{round_money(min(costs))} to {round_money(max(costs))}"
        yield f"Across that interval release {moves}, and the cost is {span}.{failed}"


def round_money(amount: float) -> str:
    return number(float(f"{amount:.3g}"))


def saving_lines(plan: Plan) -> list[str]:
    if not (saving := plan.saving) or not plan.schedule:
        return []
    usual = next(one for one in plan.baselines if one.name == AS_NOW)
    if not usual.meets_conditions and saving.share <= 0:
        return [
            f"To {AS_NOW} would cost {_percent(-saving.share)} less, but breaks a condition of the scenario."
        ]
    if plan.problem != "split" and usual.meets_conditions and saving.share < _SAME_COST:
        return [f"To {AS_NOW} is already best. What matters {_what_matters(plan)}"]
    span = f"{_percent(saving.lower)} to {_percent(saving.upper)}"
    line = f'It saves {_percent(saving.share)} ({span}) against "{AS_NOW}".'
    if not usual.meets_conditions:
        return [f"{line} That would also break a condition of the scenario."]
    if saving.matters:
        return [line]
    choice = "pace" if plan.problem == "effort" else "split"
    noise = "within the noise:" if saving.share < _WORTH_HAVING else "a gain, but unsure: in some futures"
    return [f"{line} That is {noise} the {choice} hardly matters. What does {_what_matters(plan)}"]


def _what_matters(plan: Plan) -> str:
    earliest, latest = plan._situation.scenario.release.window()
    if earliest == latest or plan.release_time == latest:
        return "is the date, and how many people you have until then."
    return "is when you stop, so plan again as the counts come in."


def _percent(share: float) -> str:
    return f"{round(100 * share, 1 if abs(share) < 0.02 else None) + 0:g}%"


def plan_schedule(plan: Plan, most: int = _DETAIL_ROWS) -> Table:
    return team_table(plan._situation, plan.schedule, most)


def rounding_line(plan: Plan) -> str:
    if not plan._situation.has_head_count:
        return following_line(plan)
    extra = plan.schedule_cost - plan.cost
    if abs(extra) <= 1e-5 * plan.cost:
        return "Rounding to whole and half people costs next to nothing."
    change = f"{round_money(abs(extra))} {'more' if extra > 0 else 'less'}"
    return f"Rounding to whole and half people costs {change} ({number(100 * abs(extra) / plan.cost, 1)}%)."


def placeholder_line(inputs: Inputs) -> str:
    """With a space to follow, or nothing."""
    given, costs = inputs.given.costs, unit_costs(inputs.scenario, 1)
    usual = default_costs(Costs(), inputs.history, inputs.clocks)
    # `init` writes the placeholders out, and they stay placeholders until they are edited.
    unedited = (given.fix, given.field, given.delay) == (usual["fix"], usual["field"], TEAM_COST / 2)
    if (given.field is None or unedited) and (team := costs["testing"] * inputs.clocks.capacity):
        length = number(float(f"{costs['field'] / team:.2g}"))
        price = f"{length} {period_name(inputs.history)}{'s' * (length != '1')}"
        return f"Placeholder costs: a field fault costs {price} of the team. Give yours (`effortplan init`). "
    if given.field is None or not (given.testing or given.debugging or given.delay):
        return "Some costs are placeholders. Give yours (`effortplan init`). "
    return ""


def main_caution(plan: Plan) -> str:
    fitted = plan._situation
    if not plan.fit.growth:
        return "There is no growth yet, so the faults not yet found are a guess: any slowing is assumed."
    blind = "No fixes are on record, so the pace of fixing is assumed. " * (not fitted.knows_its_pace)
    return (
        placeholder_line(fitted)
        + blind
        + PROPORTION * (PROPORTION in plan.assumptions and bool(plan.schedule))
    )


def plan_csv(plan: Plan) -> str:
    history = plan._situation.history
    extra: dict[str, list[object]] = {
        "history_time": [plan.start_at + r.end * history.period for r in plan.schedule]
    }
    if plan.release_date:
        extra["first_day"] = [first_day(history, row) for row in plan.schedule]
    return schedule_csv(plan.schedule, {**extra})


def risk_lines(plan: Plan, risk: Risk) -> list[str]:
    history = plan._situation.history
    lines = [f"The chance of {target_words(risk.targets)} is {chance(risk.chance)}."]
    if risk.confident_time is not None and risk.confident_time > plan.release_time:
        lines.append(
            f"For {risk.confidence:.0%} confidence, work on and release {on(history, risk.confident_time)}."
        )
    if risk.release_time and not plan.release_time:
        lines.append(window_line(plan._situation, risk.release_time))
    return [*filter(None, lines), *risk.notes]


def plan_text(plan: Plan, details: bool = False, risk: bool = False) -> str:
    """One screen, unless `details` or `risk` ask for more."""
    rows = (_DETAIL_ROWS,) if details else _SCREEN_ROWS[:1] if risk else _SCREEN_ROWS
    return on_one_screen(_SCREEN_LINES, plan._situation.history, partial(_text, plan, details, risk), rows)


def _text(plan: Plan, details: bool, risk: bool, rows: int) -> str:
    fitted, history = plan._situation, plan._situation.history
    schedule = table(*plan_schedule(plan, rows))
    rounding = paragraph(rounding_line(plan)) * (details or fitted.has_head_count)
    top = [
        section(
            f"Plan for {history.name}, from the end of {when(history, 0)}",
            *map(paragraph, [*recommendation(plan), *price_lines(plan) * details]),
        ),
        section(
            f"Schedule ({schedule_unit(fitted)}; expected faults in total)",
            *[schedule, rounding] * bool(plan.schedule),
        ),
        section("Risk", bullets(risk_lines(plan, plan.risk)) if plan.risk and (risk or details) else ""),
    ]
    if not details:
        rest = "--details has the baselines, the grounds and every assumption."
        return screen(*top, paragraph(f"{main_caution(plan)} {rest}".strip(), ""))
    return screen(
        *top,
        section(
            "Expected cost", table(*baseline_table(plan), left=(0, 1)), paragraph(baseline_footnote(plan))
        ),
        section(
            "Across the interval of t1", table(*change_table(plan), left=(0, 1)) if plan.across_change else ""
        ),
        section("Grounds", bullets([*model_lines(plan), certificate_line(plan.certificate)])),
        section(
            "Assumptions (`effortplan init` prints a scenario that replaces them)",
            bullets(line for line in plan.assumptions if line != plan.fit.description),
        ),
    )
