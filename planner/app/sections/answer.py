"""The verdict, the plan and the forecast, which follow every change."""

from collections.abc import Iterator
from contextlib import suppress

from ....basics.errors import EffortplanError, InputError
from ....basics.numbers import number
from ....history.record import period_name
from ...from_history.fitted_model import FittedModel
from ...from_history.inputs import Inputs
from ...planning.planning import Plan
from ...solving.posing import Origin
from ...views.briefs import grounds, plan as words
from ...views.briefs.calendar import schedule_unit, when
from ...views.briefs.status import next_table, status_lines
from ...views.text.changepoint import change_point_text
from ...views.text.solution import certificate_line, price_lines
from ...weekly.status import Status
from ..charts.counts import forecast_charts
from ..charts.work import split_chart
from ..commands import command_line
from ..fields import SCENARIO_FIELDS, SET
from ..question import Message, Question, Send, plan_for, status_for
from ..rendering import part
from .comparison import comparison
from .figures import headline, plan_figures, status_figures, verdict_words

_SCHEDULE_ROWS = 7


def warm_up(send: Send) -> None:
    """To be given this job, a worker has to load all that an answer needs."""


def answer(question: Question, pinned: Question | str | None, send: Send) -> None:
    """`pinned` may be the reason that the pinned plan is lost."""
    weekly = planned = None
    try:
        weekly = status_for(question.weekly)
    except InputError as error:
        # Another problem's costs need not suit the split problem.
        if question == question.weekly:
            raise
        send(part("verdict", status=None, error=str(error)))
    else:
        send(_verdict(weekly, question))
    try:
        planned = plan_for(question)
    except EffortplanError as error:
        needs_date = error.details.get("growth") is False
        send(part("plan", plan=None, error=str(error), needs_date=needs_date))
        if not needs_date and (field := question.form.field_at_fault(error)):
            send({"remark": str(error), "field": field})
    else:
        send(_plan(planned, weekly.warnings if weekly else ()))
    inputs = planned._situation if planned else weekly._advice.inputs if weekly else None
    fitted = weekly._advice.fitted if weekly else planned._situation if planned else None
    send(
        {
            "headline": headline(weekly, planned),
            "planned": bool(planned),
            "defaults": dict(_defaults(inputs)) if inputs else {},
        }
    )
    send(part("units", period=period_name(question.history), unit=inputs and inputs.clocks.unit))
    send(part("comparison", **comparison(question, pinned)))
    send(_forecast(fitted, planned))
    lines = {"status": question.weekly, "plan": question, "backtest": question.weekly}
    send(part("commands", lines={name: command_line(name, own) for name, own in lines.items()}))


def _verdict(result: Status, question: Question) -> Message:
    inputs = result._advice.inputs
    return part(
        "verdict",
        status=result,
        title=verdict_words(result.verdict),
        history=inputs.history,
        now=when(inputs.history, 0),
        is_other_problem=question != question.weekly,
        figures=list(status_figures(result)),
        lines=status_lines(result),
        next=next_table(result) if result.next else None,
        unit=schedule_unit(inputs),
        placeholders=bool(words.placeholder_line(inputs)),
    )


def _plan(plan: Plan, already_told: tuple[str, ...]) -> Message:
    fitted, in_figures = plan._situation, list(words.expectations(plan))
    return part(
        "plan",
        plan=plan,
        recommendation=[
            *(line for line in words.recommendation(plan) if line not in in_figures),
            *price_lines(plan),
        ],
        figures=list(plan_figures(plan)),
        chart=split_chart("Who does what", fitted, plan.schedule) if plan.schedule else None,
        schedule=words.plan_schedule(plan, _SCHEDULE_ROWS),
        every_period=words.plan_schedule(plan, len(plan.schedule)),
        unit=schedule_unit(fitted),
        rounding=words.rounding_line(plan),
        caution=words.main_caution(plan),
        warnings=[line for line in plan.warnings if line not in already_told],
        baselines=grounds.baseline_table(plan),
        changes=grounds.change_table(plan) if plan.across_change else None,
        footnote=grounds.baseline_footnote(plan),
        grounds=[*grounds.model_lines(plan), certificate_line(plan.certificate)],
    )


def _forecast(fitted: FittedModel | None, plan: Plan | None) -> Message:
    if fitted is None:
        return part("forecast", view=None)
    history, view, charts = fitted.history, fitted.outlook, []
    with suppress(EffortplanError):
        charts = forecast_charts(history, view, plan)
    changes = [change_point_text(history, point) for point in view.change_points]
    return part("forecast", view=view, charts=charts, changes=changes)


def _defaults(inputs: Inputs) -> Iterator[tuple[str, str]]:
    """What stands in the empty fields, in a form that could be typed."""
    used = {f"costs.{key}": value for key, value in vars(Origin().completed(inputs.scenario).costs).items()}
    if inputs.has_head_count:
        used["history.people"] = inputs.scenario.history.people
    for key, value in used.items():
        if key in SCENARIO_FIELDS and inputs.kind.uses(key) and isinstance(value, float | int):
            yield SET + key, number(value, 4).replace(",", "")
