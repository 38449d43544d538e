"""What a plan advises, in plain sentences."""

from collections.abc import Iterator

from ....basics.notes import only
from ....basics.numbers import number
from ....models.changes.change_searcher import LEVEL
from ....models.changes.trend import p_text
from ...from_history.fitted_model import FittedModel
from ...from_history.inputs import PROPORTION, Inputs
from ...planning.baselines import AS_NOW
from ...planning.planning import Plan
from ...planning.risk import Risk
from ...scenario.criteria import CONFIDENCE
from ...solving.classes import seeks_earliest
from ...weekly.reasons import top_class_words
from ..text.changepoint import moment
from ..text.solution import following_line
from .calendar import chance, on, periods, too_far, wait, when, window_line
from .conditions import placeholder_line, target_words
from .meeting import first_met_words, triage_words
from .tiles import is_too_far

_SAME_COST, _WORTH_HAVING, _NEAR_THE_AIM = 1e-6, 0.1, 0.05


def headline(plan: Plan, inputs: Inputs) -> str:
    worst = "" if plan.release_time else top_class_words(inputs.history)
    return f"{_when_to_release(plan, inputs)} {worst}".rstrip()


def _when_to_release(plan: Plan, inputs: Inputs) -> str:
    history, time = inputs.history, plan.release_time
    earliest, latest = inputs.scenario.release.window()
    if latest == 0:
        return "Release now, since the date has come."
    if time == 0 and plan.exit and plan.exit.met and seeks_earliest(inputs.scenario):
        return "Release now: the exit criteria are met."
    if time == 0:
        return "Release now: no further work that the scenario allows would save what it costs."
    length = wait(history, time)
    length += "" if history.period == 1 else f" of {number(history.period)} {history.time_unit}s"
    why = ", as fixed" if earliest == latest else ", at the deadline" if time == latest else ""
    doubt = too_far(history, time) * (not why)
    if seeks_earliest(inputs.scenario):
        aim = f"{inputs.given.exit.confidence or CONFIDENCE:.0%} sure of each exit criterion"
        if too_far(history, time):
            return f"Not soon: the first day that is {aim} is too far off for this history to date."
        return f"Release {length}, {on(history, time)}: the first day that is {aim}."
    if plan.risk and plan.risk.release_time and not doubt:
        doubt = f" {window_line(inputs, plan.risk.release_time)}".rstrip()
    return f"Release {length}, {on(history, time)}{why}.{doubt}"


def exit_lines(plan: Plan, inputs: Inputs) -> Iterator[str]:
    if not (exit := plan.exit) or not plan.release_time:
        return
    history, aim = inputs.history, inputs.given.exit.confidence or CONFIDENCE
    if not is_too_far(inputs, plan.release_time):
        yield "The plan goes by expected counts. Simulated bug by bug, the chance that the exit criteria"
        yield f"hold on that day is {chance(exit.chance)}."
        if exit.chance < aim - _NEAR_THE_AIM:
            later = exit.confident_time
            near = later is not None and not too_far(history, later)
            yield f"{aim:.0%} " + (
                f"is reached {on(history, later)}." if later and near else "is not in sight."
            )
    if first := " ".join(first_met_words(exit, history)):
        yield f"The first day on which all the criteria happen to be met: {first[0].lower()}{first[1:]}"
    if exit.needs_triage:
        yield triage_words(exit, history)


def phase_lines(plan: Plan, inputs: Inputs) -> Iterator[str]:
    point, history = plan.change_point, inputs.history
    if not inputs.kind.has_phases or point is None:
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


def saving_lines(plan: Plan, inputs: Inputs) -> list[str]:
    if not (saving := plan.saving) or not plan.schedule:
        return []
    usual = next(one for one in plan.baselines if one.name == AS_NOW)
    if seeks_earliest(inputs.scenario):
        if not usual.meets_conditions:
            return [f"To {AS_NOW} would not meet them in time."]
        if is_too_far(inputs, plan.release_time):
            return []
        gain = usual.release_time - plan.release_time
        return [
            f"To {AS_NOW} would take {periods(inputs.history, gain)} longer."
            if gain >= 0.5
            else f"To {AS_NOW} is as quick."
        ]
    if not usual.meets_conditions and saving.share <= 0:
        return [
            f"To {AS_NOW} would cost {_percent(-saving.share)} less, but breaks a condition of the scenario."
        ]
    if not inputs.kind.on_forecast and usual.meets_conditions and saving.share < _SAME_COST:
        return [f"To {AS_NOW} is already best. What matters {_what_matters(plan, inputs)}"]
    span = f"{_percent(saving.lower)} to {_percent(saving.upper)}"
    line = f'It saves {_percent(saving.share)} ({span}) against "{AS_NOW}".'
    if not usual.meets_conditions:
        return [f"{line} That would also break a condition of the scenario."]
    if saving.matters:
        return [line]
    choice = "split" if inputs.kind.tasks[1:] else "pace"
    noise = "within the noise:" if saving.share < _WORTH_HAVING else "a gain, but unsure: in some futures"
    return [f"{line} That is {noise} the {choice} hardly matters. What does {_what_matters(plan, inputs)}"]


def _what_matters(plan: Plan, inputs: Inputs) -> str:
    earliest, latest = inputs.scenario.release.window()
    if earliest == latest or plan.release_time == latest:
        return "is the date, and how many people you have until then."
    return "is when you stop, so plan again as the counts come in."


def _percent(share: float) -> str:
    return f"{round(100 * share, 1 if abs(share) < 0.02 else None) + 0:g}%"


def rounding_line(plan: Plan, inputs: Inputs) -> str:
    if seeks_earliest(inputs.scenario):
        return ""
    if not inputs.has_head_count:
        return following_line(plan)
    extra = plan.schedule_cost - plan.cost
    if abs(extra) <= 1e-5 * plan.cost:
        return "Rounding to whole and half people costs next to nothing."
    change = f"{round_money(abs(extra))} {'more' if extra > 0 else 'less'}"
    return f"Rounding to whole and half people costs {change} ({number(100 * abs(extra) / plan.cost, 1)}%)."


def main_caution(plan: Plan, fitted: FittedModel) -> str:
    if not plan.fit.growth:
        return "There is no growth yet, so the faults not yet found are a guess: any slowing is assumed."
    blind = "No fixes are on record, so the pace of fixing is assumed. " * (not fitted.knows_its_pace)
    return (
        placeholder_line(fitted) + blind + " ".join(only(PROPORTION, plan.assumptions)) * bool(plan.schedule)
    )


def risk_lines(plan: Plan, inputs: Inputs, risk: Risk) -> list[str]:
    history = inputs.history
    lines = [f"The chance of {target_words(risk.targets)} is {chance(risk.chance)}."]
    if risk.confident_time is not None and risk.confident_time > plan.release_time:
        lines.append(
            f"For {risk.confidence:.0%} confidence, work on and release {on(history, risk.confident_time)}."
        )
    if risk.release_time and not plan.release_time:
        lines.append(window_line(inputs, risk.release_time))
    return [*filter(None, lines), *risk.notes]
